"""MkDocs hooks that make pages of the files that lie beside `docs/`, and mend links to them."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_PAGES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CHANGELOG.md": "changelog.md",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.docs_dir).parent
    for source, page in _PAGES.items():
        text = re.sub(r'(\]\(|src=")docs/', r"\1", (root / source).read_text("utf-8"))
        files.append(File.generated(config, page, content=text))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """On the site those pages are inside `docs/`, so a link to one climbs a folder less."""
    for source, page in _PAGES.items():
        link = rf"\]\(((?:\.\./)*?)(?:\.\./)?{re.escape(source)}"
        markdown = re.sub(link, rf"](\1{page}", markdown)
    return markdown
