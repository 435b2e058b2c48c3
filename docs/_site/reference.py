"""An MkDocs hook that warns of what the reference lacks. A strict build then fails."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger

_Member = Any  # a Griffe object, or an alias that stands for one


def on_pre_build(config: MkDocsConfig) -> None:
    docs = Path(config.docs_dir)
    package = griffe.load("canopus", search_paths=[docs.parent])
    pages = "\n".join(page.read_text("utf-8") for page in docs.glob("reference/*.md"))
    for gap in gaps_in(package, pages.splitlines()):
        get_plugin_logger("reference").warning(gap)


def gaps_in(package: _Member, reference_lines: list[str]) -> Iterator[str]:
    """Say what is undocumented, in each module that has a public name and an `__all__`."""
    inner = (each for each in package.members.values() if not each.is_alias and each.is_module)
    for module in (package, *inner):
        if module.name.startswith("_") or not module.exports:
            continue
        if f"::: {module.path}" not in reference_lines:
            yield f"{module.path} has no page in docs/reference"
        for name in module.exports:
            for gap in _gaps_of_export(module[name]):
                yield f"{module.path}.{name} lacks {gap}"


def _gaps_of_export(member: _Member) -> Iterator[str]:
    text = _text_of(member)
    if not text:
        yield "a docstring"
        return
    if not member.is_attribute and ">>>" not in _section(text, "Examples?"):
        yield "an Example"
    if member.is_function:
        yield from _gaps_of_call(member, text)
        if not _section(text, "Raises"):
            yield "Raises"
    elif member.is_class:
        yield from _gaps_of_class(member, text)


def _gaps_of_class(kind: _Member, text: str) -> Iterator[str]:
    """A field has a docstring of its own, or an entry in that of its class."""
    if "__init__" in kind.members and "dataclass" not in kind.labels:
        yield from _gaps_of_call(kind["__init__"], text)
    listed = _entries(text, "Args") | _entries(text, "Attributes")
    for name, member in kind.members.items():
        if name.startswith("_") or name in listed:
            continue
        if not _text_of(member):
            yield f"a docstring for {name}"
        elif member.is_function:
            yield from (f"{gap} in {name}" for gap in _gaps_of_call(member, _text_of(member)))


def _gaps_of_call(function: _Member, text: str) -> Iterator[str]:
    described = _entries(text, "Args") | {"self", "cls"}
    if missing := [each.name for each in function.parameters if each.name not in described]:
        yield f"Args for {', '.join(missing)}"
    if str(function.returns) != "None" and not _section(text, "Returns|Yields"):
        yield "Returns"


def _text_of(member: _Member) -> str:
    return member.docstring.value if member.docstring else ""


def _section(text: str, title: str) -> str:
    """Return the indented lines under a heading, which may be a regular expression."""
    found = re.search(rf"^(?:{title}):\n((?: +.*\n?|\n)+)", text, re.MULTILINE)
    return found[1] if found else ""


def _entries(text: str, title: str) -> set[str]:
    return set(re.findall(r"^    \**(\w+): ", _section(text, title), re.MULTILINE))
