"""OpenQASM 3 expressions with names replaced by what they stand for, and constants worked out."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from typing import Any

from openqasm3 import ast

Scope = Mapping[str, ast.QASMNode]
Number = int | float

_LITERALS: dict[type, Any]
_LITERALS = {bool: ast.BooleanLiteral, int: ast.IntegerLiteral, float: ast.FloatLiteral}
_LARGEST = 2**4096
_BUILT_IN = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e}
BUILT_IN: Scope = {name: ast.FloatLiteral(value) for name, value in _BUILT_IN.items()}


def _divide(a: Number, b: Number) -> Number:
    if isinstance(a, float) or isinstance(b, float):
        return a / b
    return abs(a) // abs(b) * (-1 if (a < 0) != (b < 0) else 1)


def _power(base: Number, exponent: Number) -> Number:
    if abs(base) > 1 and exponent * math.log2(abs(base)) > _LARGEST.bit_length():
        raise OverflowError
    is_whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return base**exponent if is_whole else math.pow(base, exponent)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": _divide, "**": _power},
    **{"%": lambda a, b: a - b * int(_divide(a, b)), "<<": lambda a, b: a * _power(2, b)},
    **{">>": operator.rshift, "&": operator.and_, "|": operator.or_, "^": operator.xor},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne},
    **{"&&": lambda a, b: bool(a and b), "||": lambda a, b: bool(a or b)},
}
_UNARY: dict[str, Callable[..., Any]] = {"-": operator.neg, "!": operator.not_}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{"arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "ceiling": math.ceil},
    "mod": _OPERATIONS["%"],
}


def nodes_of(node: Any) -> Iterator[Any]:
    """A node, or a list of them, and all that they hold."""
    if isinstance(node, ast.QASMNode):
        yield node
        node = list(vars(node).values())
    for child in node if isinstance(node, list) else ():
        yield from nodes_of(child)


def value_of(node: Any) -> Any:
    """None unless the node is a number."""
    return node.value if type(node) in _LITERALS.values() else None


def literal(value: Number, like: ast.QASMNode) -> ast.Expression:
    if abs(value) > _LARGEST:
        raise OverflowError
    node = _LITERALS[type(value)](value)
    node.span = like.span
    return node


def converted(value: Number, kind: Any) -> Number:
    """To a type whose size has been folded."""
    bits = value_of(getattr(kind, "size", None))
    if isinstance(kind, ast.IntType | ast.UintType):
        lowest = -(2 ** (min(bits or 64, 4096) - 1)) * isinstance(kind, ast.IntType)
        if not lowest <= int(value) < lowest + 2 ** min(bits or 64, 4096):
            raise ValueError(f"{value} does not fit its type")
        return int(value)
    if isinstance(kind, ast.AngleType):
        step = math.tau / 2 ** min(bits or 64, 64)
        return round(value / step) * step % math.tau
    if isinstance(kind, ast.FloatType | ast.BoolType):
        return float(value) if isinstance(kind, ast.FloatType) else bool(value)
    raise ValueError("a constant of this type is not supported")


def folded(node: Any, scope: Scope) -> Any:
    """A copy of a node, or of a list of them, that holds no statements."""
    if isinstance(node, list):
        return [folded(each, scope) for each in node]
    if isinstance(node, ast.Identifier):
        if node.name not in scope:
            return node
        meaning = copy(scope[node.name])
        meaning.span = node.span
        return meaning
    if not isinstance(node, ast.QASMNode):
        return node
    node = copy(node)
    is_call = isinstance(node, ast.QuantumGate | ast.FunctionCall)
    for field, child in vars(node).items():
        if not (is_call and field == "name"):
            setattr(node, field, folded(child, scope))
    if isinstance(node, ast.IndexedIdentifier) and not isinstance(node.name, ast.Identifier):
        inner = as_operand(node.name)
        node.name, node.indices = inner.name, [*inner.indices, *node.indices]
    return node if (value := _evaluated(node)) is None else literal(value, node)


def as_operand(node: Any) -> Any:
    """Qubits that were read as an expression, in the form that a gate takes."""
    if isinstance(node, ast.IndexExpression):
        inner = as_operand(node.collection)
        is_indexed = isinstance(inner, ast.IndexedIdentifier)
        name, indices = (inner.name, inner.indices) if is_indexed else (inner, [])
        return ast.IndexedIdentifier(name, [*indices, node.index])
    if not isinstance(node, ast.Identifier | ast.IndexedIdentifier):
        raise ValueError("expected qubits")
    return node


def _evaluated(node: ast.QASMNode) -> Number | None:
    function: Callable[..., Any] | None
    if isinstance(node, ast.BinaryExpression):
        function, operands = _OPERATIONS.get(node.op.name), [node.lhs, node.rhs]
    elif isinstance(node, ast.UnaryExpression):
        function, operands = _UNARY.get(node.op.name), [node.expression]
    elif isinstance(node, ast.FunctionCall):
        function, operands = _FUNCTIONS.get(node.name.name), node.arguments
    elif isinstance(node, ast.Cast) and (value := value_of(node.argument)) is not None:
        return converted(value, node.type)
    else:
        return None
    values = list(map(value_of, operands))
    return None if function is None or None in values else function(*values)
