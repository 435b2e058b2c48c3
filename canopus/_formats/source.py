"""OpenQASM text made ready for Qiskit's parsers, with every statement still on its own line."""

import ast
import operator
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from canopus._base.errors import CanopusError
from canopus._base.files import read_text
from canopus._base.limits import (
    MAX_CLASSICAL_BITS,
    MAX_FILE_BYTES,
    MAX_NESTING,
    MAX_OPERATIONS,
    MAX_QUBITS,
)

_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)')
_INCLUDE = re.compile(r"""\binclude\s*(["'])([^"'\n]*)\1\s*;""")
_VERSION = re.compile(r"\s*OPENQASM\s+(\d+)[\d.]*\s*;")
_ONLY_IN_VERSION_3 = re.compile(
    r"stdgates\.inc|=\s*measure\b|(?:\A|[;}])\s*(?:qubit|bit)\s*(?:\[[^\]]*\]\s*|\s)\w+\s*[;=]|\$\d"
    r"|(?:\A|[;}])\s*const\s+(?:u?int|float|angle|bool)\b"
)
_REGISTER = re.compile(r"\b([qc])reg\s+(\w+)\s*\[([^\]]*)\]|\b(qubit|bit)\s*\[([^\]]*)\]\s*(\w+)")
_PHYSICAL_QUBIT = re.compile(r"\$0*(\d+)")
_CONTROLS = re.compile(r"\b(?:neg)?ctrl\s*\(([^;@]*)\)\s*@(?=([^;]*))")
_LEADING_ZEROS = re.compile(r"(?<![\w.])0[0_]*(?=\d)")
_BIT_STRING = re.compile(r'"([01_]+)"')
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{([^{}]*)\}")
_CALL = re.compile(r"(?:\A|[;@])\s*(\w+)")
_BUILT_IN_INCLUDES = ("qelib1.inc", "stdgates.inc")
_MOST_INCLUDES = 1000
_LONGEST_SIZE = 1000  # characters
_LARGEST_SIZE = 10**30
_WIDEST_SHIFT = 128  # a larger shift or exponent is past the largest size all the same
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
    ast.Pow: lambda base, exponent: base ** min(exponent, _WIDEST_SHIFT),
    ast.LShift: lambda value, shift: value << min(shift, _WIDEST_SHIFT),
}


def line_of(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def prepare(text: str, name: str, folder: Path, flattens: bool = True) -> tuple[int, str]:
    """The OpenQASM version, and the text with no comments and with its includes in place."""
    text = _Includer().expand(_without_comments(text, name), name, folder, ())
    if not text.strip():
        raise CanopusError(f"{name} holds no circuit")
    version = _version(text, name)
    _check_physical_qubits(text, name)
    if version == 2 or not needs_unrolling(text):  # which checks these itself
        _check_sizes(text, name)
        _check_controls(text, name)
    if version == 3:
        _check_nesting(text, name)
    if flattens or version == 3:
        _check_definitions(text, name)
    return version, text


def needs_unrolling(text: str) -> bool:
    return bool(re.search(r"\b(const|def)\b", text))


def _check_nesting(text: str, name: str) -> None:
    depth = 0
    for brace in re.finditer("[{}]", text):
        if (depth := depth + (1 if brace[0] == "{" else -1)) > MAX_NESTING:
            raise _error(brace, name, f"blocks are nested past the limit of {MAX_NESTING}")


def _version(text: str, name: str) -> int:
    if stated := _VERSION.match(text):
        if stated[1] not in ("2", "3"):
            place = f"{name}, line {line_of(text, stated.start(1))}"
            raise CanopusError(f"{place}: OpenQASM {stated[1]} is not known; use 2 or 3")
        return int(stated[1])
    return 3 if _ONLY_IN_VERSION_3.search(text) else 2


def _without_comments(text: str, name: str) -> str:
    def blank(match: re.Match[str]) -> str:
        found = match[0]
        if found.startswith("/*") and not found[2:].endswith("*/"):
            raise CanopusError(
                f"{name}, line {line_of(text, match.start())}: the comment never ends"
            )
        return found if found.startswith('"') else " " + "\n" * found.count("\n")

    return _STRING_OR_COMMENT.sub(blank, text)


class _Includer:
    def __init__(self) -> None:
        self._files = self._characters = 0

    def expand(self, text: str, name: str, folder: Path, open_files: tuple[Path, ...]) -> str:
        def include(match: re.Match[str]) -> str:
            if match[2].lower() in _BUILT_IN_INCLUDES:
                return match[0].lower()
            place = f"{name}, line {line_of(text, match.start())}"
            path = folder / match[2].replace("\\", "/")
            if path.resolve() in open_files:
                raise CanopusError(f"{place}: {match[2]} includes itself")
            try:
                inner = _without_comments(read_text(path), str(path))
            except CanopusError as error:
                raise CanopusError(f"{place}: {error}") from None
            self._files, self._characters = self._files + 1, self._characters + len(inner)
            if self._files > _MOST_INCLUDES or self._characters > MAX_FILE_BYTES:
                raise CanopusError(
                    f"{place}: the includes are over the limit of {_MOST_INCLUDES} files or "
                    f"{MAX_FILE_BYTES // 2**20} MiB"
                )
            inner = self.expand(inner, str(path), path.parent, (*open_files, path.resolve()))
            if version := _VERSION.match(inner):
                inner = inner[version.end() :]
            return inner.replace("\n", " ") + "\n" * match[0].count("\n")

        return _INCLUDE.sub(include, text)


def _check_definitions(text: str, name: str) -> None:
    """The importer of version 3 expands each definition as it reads it, used or not."""
    sizes: dict[str, int] = {}
    for match in _DEFINITION.finditer(text):
        size = sizes[match[1]] = 1 + sum(sizes.get(word, 1) for word in _CALL.findall(match[2]))
        if size > MAX_OPERATIONS:
            raise CanopusError(
                f"{name}, line {line_of(text, match.start())}: the gate {match[1]!r} expands past "
                f"the limit of {MAX_OPERATIONS} operations"
            )


def _check_sizes(text: str, name: str) -> None:
    """The parsers build every bit and every broadcast gate before anything can be counted."""
    totals, sizes = {"q": 0, "c": 0}, {}
    for match in _REGISTER.finditer(text):
        kind = match[1] or ("q" if match[4] == "qubit" else "c")
        what, limit = ("qubits", MAX_QUBITS) if kind == "q" else ("bits", MAX_CLASSICAL_BITS)
        size = _size(match[3] or match[5] or "", match, name)
        totals[kind] += size
        if totals[kind] > limit:
            raise _error(
                match, name, f"{_shown(totals[kind])} {what} are over the limit of {limit}"
            )
        if kind == "q":
            sizes[match[2] or match[6]] = size
    operations = text.count(";")
    if operations * max(sizes.values(), default=1) > MAX_OPERATIONS:
        whole_registers = re.finditer(r"(?<!\w)(\w+)\s*(?:;|->)", text)
        operations += sum(sizes.get(match[1], 0) for match in whole_registers)
    if operations > MAX_OPERATIONS:
        raise CanopusError(f"{name} has more operations than the limit of {MAX_OPERATIONS}")


def _check_physical_qubits(text: str, name: str) -> None:
    """The importer builds every qubit up to the one that is named."""
    for match in _PHYSICAL_QUBIT.finditer(text):
        if int(match[1][:18]) >= MAX_QUBITS:
            raise _error(match, name, f"{match[0]:.40} is over the limit of {MAX_QUBITS} qubits")


def _check_controls(text: str, name: str) -> None:
    """The importer builds a controlled gate before it looks at the qubits that it is given."""
    for match in _CONTROLS.finditer(text):
        if (count := _size(match[1], match, name)) > match[2].count(",") + 1:
            raise _error(match, name, f"{_shown(count)} controls are more than the gate has qubits")


def _size(expression: str, match: re.Match[str], name: str) -> int:
    """What cannot be worked out is refused, so that no size reaches a parser unchecked."""
    words = " ".join(expression.split())
    python = _BIT_STRING.sub(r"0b\1", _LEADING_ZEROS.sub("", words))
    try:
        if (
            len(python) <= _LONGEST_SIZE
            and (size := _value(ast.parse(python, mode="eval").body)) >= 0
        ):
            return int(size)
    except OverflowError:
        return _LARGEST_SIZE
    except (SyntaxError, ValueError, TypeError, ZeroDivisionError, RecursionError):
        pass
    raise _error(
        match, name, f"cannot read {words[:40]!r} as a size; write a whole number from 0 up"
    )


def _value(node: ast.expr) -> Any:
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        value = node.value
    elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        value = -_value(node.operand)
    elif isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        value = _OPERATORS[type(node.op)](_value(node.left), _value(node.right))
    else:
        raise ValueError("not arithmetic on numbers")
    if abs(value) >= _LARGEST_SIZE:
        raise OverflowError
    return value


def _shown(size: int) -> str:
    return str(size) if size < _LARGEST_SIZE else f"{_LARGEST_SIZE:.0e} or more"


def _error(match: re.Match[str], name: str, cause: str) -> CanopusError:
    return CanopusError(f"{name}, line {line_of(match.string, match.start())}: {cause}")
