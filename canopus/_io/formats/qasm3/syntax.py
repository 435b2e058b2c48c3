"""The syntax tree of a file, from the reference parser.

That parser takes milliseconds for a statement. Long files are mostly statements that differ only
in their numbers, so each such pattern is parsed once and then filled in.
"""

import contextlib
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import openqasm3
from openqasm3 import ast

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_NESTING
from canopus._io.formats.source import VERSION_LINE, error_at, line_of, parser_error

_LONGEST_NUMBER = 4000  # digits; Python converts at most 4,300
_NUMBER = re.compile(r"(?<![\w.$])((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?![\w.])")
# What nests or ends a statement, and the strings, annotations and pragmas in which it does not.
_PUNCTUATION = re.compile(r"""[;{}]|"[^"\n]*"|'[^'\n]*'|(?:@[^\W\d]|#?\bpragma\b).*""")
# The whole of a statement that holds no other, up to its semicolon.
_SIMPLE = re.compile(
    r"""\s*(?!(?:if|else|for|while|OPENQASM|pragma)\b)([^\W\d](?:[^;{}"'#@]|@ )*;)"""
)
_FILLED_KINDS = (
    ast.QuantumGate,
    ast.QuantumMeasurementStatement,
    ast.QuantumReset,
    ast.QuantumBarrier,
)
_NOT_COPIED = ("span", "annotations")
_LITERALS = (ast.IntegerLiteral, ast.FloatLiteral)

_Filler = Callable[[Sequence[str]], Any]  # makes a node from the numbers of a statement


def parse(text: str, name: str) -> list[Any]:
    """Parse text that has no comments into its statements."""
    if too_long := re.search(rf"(?<![\w.$])\d{{{_LONGEST_NUMBER}}}", text):
        raise error_at(too_long, name, "a number is too long to read as a size or a value")
    if version := VERSION_LINE.match(text):
        # The parser refuses version 2, and any version that is newer than itself.
        text = "OPENQASM 3;" + "\n" * version[0].count("\n") + text[version.end() :]
    statements: list[Any] = []
    fillers: dict[tuple[str, ...], _Filler | None] = {}
    parsed = 0  # characters so far
    line = 1  # at that point
    for simple in _simple_statements(text, name):
        parts = _NUMBER.split(simple[1])
        numbers = parts[1::2]
        parts[1::2] = ["" if number.isdigit() else ".0" for number in numbers]
        pattern = tuple(parts)
        if pattern not in fillers:
            fillers[pattern] = _filler(pattern)
        if (fill := fillers[pattern]) is None:
            continue
        if parsed < simple.start():
            statements += _parse(text[parsed : simple.start()], name, line)
        line += text.count("\n", parsed, simple.start(1))
        statement = fill(numbers)
        statement.span = ast.Span(line, 0, line, 0)
        statements.append(statement)
        line += simple[1].count("\n")
        parsed = simple.end()
    return statements + _parse(text[parsed:], name, line)


def nodes_of(node: Any) -> Iterator[Any]:
    """Yield a node, or each of a list of them, and all that they hold."""
    if isinstance(node, ast.QASMNode):
        yield node
        node = list(vars(node).values())
    if isinstance(node, list):
        for child in node:
            yield from nodes_of(child)


def _simple_statements(text: str, name: str) -> Iterator[re.Match[str]]:
    """Find the simple statements that follow a semicolon outside every block."""
    depth = 0
    for mark in _PUNCTUATION.finditer(text):
        if mark[0] in "{}":
            depth += 1 if mark[0] == "{" else -1
            if depth > MAX_NESTING:
                raise error_at(mark, name, f"blocks are nested past the limit of {MAX_NESTING}")
        elif mark[0] == ";" and depth == 0 and (simple := _SIMPLE.match(text, mark.end())):
            yield simple


def _filler(pattern: Sequence[str]) -> _Filler | None:
    """Parse a pattern with 1, 2, 3 and so on as its numbers, which shows where each one goes."""
    counter = itertools.count(1)
    text = "".join(f"{next(counter)}{part}" if k % 2 else part for k, part in enumerate(pattern))
    try:
        (statement,) = _parse(text, "", 1)
    except (CanopusError, ValueError):
        return None
    numbers = sorted(node.value for node in nodes_of(statement) if isinstance(node, _LITERALS))
    if not isinstance(statement, _FILLED_KINDS) or numbers != [*range(1, next(counter))]:
        return None
    return _copier(statement)


def _copier(node: Any) -> _Filler:
    """Make a function that copies a node with other numbers. It shares the parts that have none."""
    if isinstance(node, _LITERALS):
        position = int(node.value) - 1
        if isinstance(node, ast.IntegerLiteral):
            return lambda numbers: ast.IntegerLiteral(int(numbers[position]))
        return lambda numbers: ast.FloatLiteral(float(numbers[position]))
    if isinstance(node, list):
        members = list(map(_copier, node))
        return lambda numbers: [member(numbers) for member in members]
    if not isinstance(node, ast.QASMNode) or isinstance(node, ast.Identifier):
        return lambda _: node
    fields = {key: _copier(value) for key, value in vars(node).items() if key not in _NOT_COPIED}
    return lambda numbers: type(node)(**{key: field(numbers) for key, field in fields.items()})


def _parse(text: str, name: str, first_line: int) -> list[Any]:
    """Run the reference parser on a part of a file."""
    if not text.strip():
        return []
    complaints = io.StringIO()  # the parser prints the place of some errors instead of raising it
    try:
        with contextlib.redirect_stderr(complaints):
            statements = openqasm3.parse(text).statements
    except RecursionError:
        # The parser does not say where it was, but only a very long statement takes it so deep.
        longest = max(re.finditer(r"\S[^;]*", text), key=lambda statement: len(statement[0]))
        message = f"{line_of(text, longest.start())},0: the program is nested too deeply"
        raise parser_error(name, message, first_line) from None
    except Exception as error:
        raise parser_error(name, complaints.getvalue() or _message_of(error), first_line) from None
    if first_line > 1:
        for node in nodes_of(statements):
            if isinstance(node, ast.Statement | ast.Pragma) and node.span is not None:
                node.span = replace(node.span, start_line=node.span.start_line + first_line - 1)
    return statements


def _message_of(error: BaseException) -> str:
    cause: object = error
    while isinstance(cause, BaseException):
        if token := getattr(cause, "offendingToken", None):
            return f"{token.line},0: unexpected {token.text!r}"
        inner = (each for each in cause.args if isinstance(each, BaseException))
        cause = cause.__cause__ or next(inner, None)
    return str(error) or type(error).__name__
