"""The pieces of `index.md`."""

import re
from argparse import Namespace
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

from canopus._io.plots.saving import save


def section(title: str, *paragraphs: str) -> str:
    return "\n\n".join([f"## {title}", *paragraphs])


def picture(arguments: Namespace, name: str, figure: Figure) -> str:
    save(figure, arguments.output / f"{name}.png")
    return f"![{name}]({name}.png)"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(as_text, line))} |" for line in lines)


def as_text(value: object) -> str:
    """With the characters that Markdown or HTML would act on as character references."""
    return re.sub(r"[<>&|`*\[\]\\\n\r]", lambda found: f"&#{ord(found[0])};", str(value))
