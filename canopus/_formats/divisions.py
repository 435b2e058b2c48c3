"""Divisions of whole numbers in OpenQASM 3 angles, which the language rounds toward zero.

Qiskit does too, except that it reads and writes a loop's counter as a real number. We read as it
does, whether or not the loop is unrolled, and write what both take the same way.
"""

import re
import warnings
from typing import Any

from openqasm3 import ast

from canopus._formats.constants import folded, literal, nodes_of, value_of

_GATE_WITH_ANGLES = re.compile(r"\s*\w+\(.*/.*\) .*;")
_COUNTER = re.compile(r"^\s*for int (\w+) in", re.MULTILINE)


def settle_divisions(program: ast.Program, name: str) -> None:
    """Make divisions with a counter real, and warn of the first of either kind."""
    found: dict[str, int] = {}
    _visit(program.statements, {}, found)
    for reading, line in found.items():
        warnings.warn(
            f"{name}, line {line}: an angle divides whole numbers, {reading}; "
            "write 2.0 for 2 to divide exactly",
            stacklevel=2,
        )


def with_real_counters(text: str) -> str:
    """OpenQASM 3 as Qiskit writes it, with no counter left to be divided as a whole number."""
    if not (counters := set(_COUNTER.findall(text))):
        return text
    counter = re.compile(rf"\b({'|'.join(sorted(counters))})\b(?=.*\) )")
    return "\n".join(
        counter.sub(r"(1.0*\1)", line) if _GATE_WITH_ANGLES.fullmatch(line) else line
        for line in text.split("\n")
    )


def _visit(statements: list[Any], integers: dict[str, bool], found: dict[str, int]) -> None:
    """`integers` has the names of whole numbers, and whether each is a counter."""
    integers = dict(integers)
    for node in statements:
        if isinstance(node, ast.QuantumGate):
            _settle(node, integers, found)
        elif isinstance(node, ast.ConstantDeclaration) and _is_integer_type(node.type):
            integers[node.identifier.name] = False
        elif not isinstance(node, ast.QuantumMeasurementStatement):
            for field in ("block", "body", "if_block", "else_block"):
                if isinstance(inner := getattr(node, field, None), list):
                    _visit(inner, _inside(node, integers), found)


def _inside(node: Any, integers: dict[str, bool]) -> dict[str, bool]:
    own: dict[str, Any] = {}
    if isinstance(node, ast.ForInLoop):
        own = {node.identifier.name: node.type or ast.IntType(None)}
    elif isinstance(node, ast.SubroutineDefinition):
        own = {each.name.name: getattr(each, "type", None) for each in node.arguments}
    elif isinstance(node, ast.QuantumGateDefinition):
        own = dict.fromkeys(each.name for each in node.arguments)
    is_loop = isinstance(node, ast.ForInLoop)
    outer = {name: counts for name, counts in integers.items() if name not in own}
    return outer | {name: is_loop for name, kind in own.items() if _is_integer_type(kind)}


def _is_integer_type(kind: Any) -> bool:
    return isinstance(kind, ast.IntType | ast.UintType)


def _settle(gate: Any, integers: dict[str, bool], found: dict[str, int]) -> None:
    for node in list(nodes_of(gate.arguments)):
        is_division = isinstance(node, ast.BinaryExpression) and node.op.name == "/"
        if not (is_division and _is_whole(node, integers)):
            continue
        names = [each.name for each in nodes_of(node) if isinstance(each, ast.Identifier)]
        if any(integers[name] for name in names):
            node.lhs = ast.BinaryExpression(ast.BinaryOperator["*"], literal(1.0, node), node.lhs)
            node.lhs.span = node.span
            found.setdefault("which is not rounded here, as in Qiskit", gate.span.start_line)
        elif names or _has_remainder(node):
            found.setdefault("which rounds toward zero", gate.span.start_line)


def _is_whole(node: Any, integers: dict[str, bool]) -> bool:
    if isinstance(node, ast.BinaryExpression):
        return _is_whole(node.lhs, integers) and _is_whole(node.rhs, integers)
    if isinstance(node, ast.UnaryExpression):
        return _is_whole(node.expression, integers)
    if isinstance(node, ast.Identifier):
        return node.name in integers
    return isinstance(node, ast.IntegerLiteral)


def _has_remainder(division: ast.BinaryExpression) -> bool:
    try:
        return bool(value_of(folded(division.lhs, {})) % value_of(folded(division.rhs, {})))
    except (ArithmeticError, TypeError, ValueError):  # reading it will say what is wrong
        return False
