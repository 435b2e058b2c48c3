"""A number made of measured bits, taken apart into a truth value for each binary digit.

A comparison of those needs no shifts, which few backends have.
"""

from typing import TypeAlias

from qiskit.circuit import ClassicalRegister
from qiskit.circuit.classical import expr

Digit: TypeAlias = bool | expr.Expr
_Op: TypeAlias = expr.Binary.Op
_SHIFTS = {_Op.SHIFT_LEFT: 1, _Op.SHIFT_RIGHT: -1}
_BITWISE = (_Op.BIT_AND, _Op.BIT_OR, _Op.BIT_XOR)


def has_shift(node: expr.Expr) -> bool:
    return getattr(node, "op", None) in _SHIFTS or any(map(has_shift, operands_of(node)))


def operands_of(node: expr.Expr) -> list[expr.Expr]:
    return [getattr(node, side) for side in ("left", "right", "operand") if hasattr(node, side)]


def flipped(digit: Digit) -> Digit:
    return not digit if isinstance(digit, bool) else expr.logic_not(digit)


def digits_of(node: expr.Expr) -> dict[int, Digit] | None:
    """Return the digits that may be other than zero, by place. None for a measured shift."""
    width = getattr(node.type, "width", None)
    if width is None:
        return {0: node}
    if isinstance(node, expr.Value):
        return {k: True for k in range(width) if node.value >> k & 1}
    if isinstance(node, expr.Var) and isinstance(node.var, ClassicalRegister):
        return dict(enumerate(map(expr.lift, node.var)))
    first, *others = operands_of(node)
    digits = digits_of(first)
    if digits is None:
        return None
    if isinstance(node, expr.Unary):
        return {k: flipped(digits.get(k, False)) for k in range(width)}
    if isinstance(node, expr.Cast):
        return {k: digit for k, digit in digits.items() if k < width}
    (second,) = others
    if node.op in _SHIFTS and isinstance(second, expr.Value):
        places = _SHIFTS[node.op] * second.value
        return {k + places: digit for k, digit in digits.items() if 0 <= k + places < width}
    more = digits_of(second) if node.op in _BITWISE else None
    if more is None:
        return None
    return {k: _joined(node.op, digits.get(k, False), more.get(k, False)) for k in digits | more}


def _joined(operator: _Op, left: Digit, right: Digit) -> Digit:
    if isinstance(left, bool):
        left, right = right, left
    if not isinstance(right, bool):
        return expr.Binary(operator, left, right, left.type)  # type: ignore[union-attr]
    if operator is _Op.BIT_AND:
        return left if right else False
    if not right:
        return left
    return True if operator is _Op.BIT_OR else flipped(left)
