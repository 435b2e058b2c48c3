"""What both versions of OpenQASM share: comments, the version line, includes and errors."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from canopus._core.base.errors import CanopusError
from canopus._core.base.files import read_text
from canopus._core.base.limits import MAX_FILE_BYTES, MAX_INCLUDES

VERSION_LINE = re.compile(r"\s*OPENQASM\s+(\d+)[\d.]*\s*;")
_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)')
_POSITION = re.compile(r"(?:<input>:|L|line )?(\d+)(?:,|:C?)\d+:? *(.*)", re.DOTALL)
_BUILT_IN_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")


def line_of(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def error_at(match: re.Match[str], name: str, cause: str) -> CanopusError:
    return CanopusError(f"{name}, line {line_of(match.string, match.start())}: {cause}")


def parser_error(name: str, message: str, first_line: int = 1) -> CanopusError:
    """Convert the message of another library's parser, which may start with a position."""
    message = message.strip().splitlines()[0]
    if found := _POSITION.match(message):
        return CanopusError(f"{name}, line {int(found[1]) + first_line - 1}: {found[2]:.200}")
    return CanopusError(f"{name}: {message:.200}")


def without_comments(text: str, name: str) -> str:
    """Blank out comments, and keep every statement on its line."""

    def blank(match: re.Match[str]) -> str:
        found = match[0]
        if found.startswith("/*") and not found[2:].endswith("*/"):
            raise error_at(match, name, "the comment never ends")
        return found if found.startswith('"') else " " + "\n" * found.count("\n")

    return _STRING_OR_COMMENT.sub(blank, text)


def pragma_warning(command: str) -> str:
    """Return the warning for a dropped pragma. One that acts on qubits raises ValueError."""
    if re.match(r"\s*braket\s+unitary\b", command):
        raise ValueError("Braket's `unitary` pragma is a gate that is not read; decompose it")
    if re.match(r"\s*braket\s+noise\b", command):
        raise ValueError("Braket's `noise` pragma is a channel, and is not supported; remove it")
    return "each #pragma is dropped"


def is_built_in(file_name: str) -> bool:
    """Return whether this is a library whose gates are known without reading it."""
    return file_name.lower() in _BUILT_IN_INCLUDES


class Includes:
    """Opens the files that one program includes, within the limits."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._open: list[Path] = []
        self._files = 0
        self._characters = 0

    @contextmanager
    def opened(self, file_name: str, place: str) -> Iterator[tuple[str, str]]:
        """Give a file's name and its text, with no comments. It lies beside its includer."""
        folder = self._open[-1].parent if self._open else self._folder
        path = folder / file_name.replace("\\", "/")
        if any(path.resolve() == each.resolve() for each in self._open):
            raise CanopusError(f"{place}: {file_name} includes itself")
        try:
            text = without_comments(read_text(path), str(path))
        except CanopusError as error:
            raise CanopusError(f"{place}: {error}") from None
        self._files += 1
        self._characters += len(text)
        if self._files > MAX_INCLUDES or self._characters > MAX_FILE_BYTES:
            raise CanopusError(
                f"{place}: the includes are over the limit of {MAX_INCLUDES} files or "
                f"{MAX_FILE_BYTES // 2**20} MiB"
            )
        self._open.append(path)
        try:
            yield str(path), text
        finally:
            self._open.pop()
