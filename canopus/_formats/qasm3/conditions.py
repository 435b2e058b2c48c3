"""Expressions on measured bits, as Qiskit's classical expressions."""

from functools import reduce
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from canopus._formats.qasm3.arithmetic import COMPARISONS
from canopus._formats.qasm3.values import (
    Bits,
    Measured,
    NotSupportedError,
    ProgramError,
    Value,
    as_float,
    as_int,
)

_OPERATORS = {
    "==": expr.equal,
    "!=": expr.not_equal,
    "<": expr.less,
    "<=": expr.less_equal,
    ">": expr.greater,
    ">=": expr.greater_equal,
    "&": expr.bit_and,
    "|": expr.bit_or,
    "^": expr.bit_xor,
}
_SHIFTS = {"<<": expr.shift_left, ">>": expr.shift_right}
_REVERSED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_EQUALITIES = ("==", "!=")


def is_measured(value: Value) -> bool:
    return isinstance(value, Bits | Measured)


def lifted(value: Value) -> expr.Expr:
    """Convert a value to an expression whose type is a truth value or an unsigned number."""
    if isinstance(value, Measured):
        return value.expression
    if not isinstance(value, Bits):
        number = as_int(value, "an operand beside measured bits")
        if number < 0:
            raise NotSupportedError("a negative operand beside measured bits is")
        return expr.lift(number)
    if value.is_single or value.register is not None:
        return expr.lift(value.members[0] if value.is_single else value.register)
    kind = types.Uint(len(value.members))
    digits = [expr.shift_left(expr.cast(bit, kind), k) for k, bit in enumerate(value.members)]
    return reduce(expr.bit_or, digits)


def truth(value: Value) -> bool | Measured:
    """Convert a value to whether it is other than zero."""
    if is_measured(value):
        return _against_constant("!=", value, 0)
    return as_float(value, "a condition") != 0


def negated(value: Value) -> bool | Measured:
    if is_measured(value):
        return _against_constant("==", value, 0)
    return not truth(value)


def inverted(value: Value) -> Measured:
    return Measured(expr.bit_not(lifted(value)), _is_signed(value))


def logical(symbol: str, left: bool | Measured, right: bool | Measured) -> bool | Measured:
    """Apply `&&` or `||`."""
    decisive = symbol == "||"
    if isinstance(left, bool):
        return left if left == decisive else right
    if isinstance(right, bool):
        return right if right == decisive else left
    join = expr.logic_or if symbol == "||" else expr.logic_and
    return Measured(join(left.expression, right.expression))


def binary(symbol: str, left: Value, right: Value) -> bool | Measured:
    """Apply any other operator, of which one side at least is measured."""
    if symbol in COMPARISONS and not is_measured(left):
        return binary(_REVERSED.get(symbol, symbol), right, left)
    if symbol in COMPARISONS and not is_measured(right):
        return _against_constant(symbol, left, as_int(right, "what bits are compared with"))
    if _is_signed(left) or _is_signed(right):
        raise NotSupportedError(f"{symbol} on a signed value of measured bits is")
    a = lifted(left)
    b = lifted(right)
    if symbol in _SHIFTS and is_measured(left):
        return Measured(_SHIFTS[symbol](_as_uint(a, _width(a)), _as_uint(b, _width(b))))
    if symbol not in _OPERATORS:
        raise NotSupportedError(f"{symbol} on measured bits is")
    if a.type != b.type or (symbol in _REVERSED and a.type == types.Bool()):
        width = max(_width(a), _width(b))
        a = _as_uint(a, width)
        b = _as_uint(b, width)
    return Measured(_OPERATORS[symbol](a, b))


def as_number(value: Value, bits: int | None, *, is_signed: bool) -> Value:
    """Cast measured bits to an `int` or a `uint`. Only a top bit that is measured is a sign."""
    expression = lifted(value)
    source = value if isinstance(value, Bits) else None
    if bits is None or bits > _width(expression):
        if _is_signed(value):
            raise NotSupportedError("widening a signed value of measured bits is")
        return value if bits is None else Measured(_as_uint(expression, bits), source=source)
    if bits < _width(expression):
        source = None
    return Measured(_as_uint(expression, bits), is_signed, source)


def as_condition(value: Measured) -> Any:
    """Prefer Qiskit's older form, a pair, which more backends and OpenQASM 2 can hold."""
    node = value.expression
    if isinstance(node, expr.Var):
        return node.var, True
    if isinstance(node, expr.Unary) and isinstance(getattr(node.operand, "var", None), Clbit):
        return node.operand.var, False
    if isinstance(node, expr.Binary) and node.op is expr.Binary.Op.EQUAL:
        register = getattr(node.left, "var", None)
        if isinstance(register, ClassicalRegister) and isinstance(node.right, expr.Value):
            return register, node.right.value
    return node


def stored(value: Value, target: expr.Expr) -> expr.Expr:
    """Convert a value to the type of the bits that it is assigned to."""
    source = lifted(value)
    if _width(source) > _width(target):
        raise ProgramError(f"a value of {_width(source)} bits does not fit in {_width(target)}")
    if target.type != types.Bool():
        return _as_uint(source, _width(target))
    holds = truth(value)
    return expr.lift(holds) if isinstance(holds, bool) else holds.expression


def _is_signed(value: Value) -> bool:
    return isinstance(value, Measured) and value.is_signed


def _width(expression: expr.Expr) -> int:
    return getattr(expression.type, "width", 1)


def _as_uint(expression: expr.Expr, width: int) -> expr.Expr:
    kind = types.Uint(width)
    if isinstance(expression, expr.Value):
        return expr.Value(int(expression.value), kind)
    return expression if expression.type == kind else expr.cast(expression, kind)


def _against_constant(symbol: str, value: Value, number: int) -> bool | Measured:
    source = value.source if isinstance(value, Measured) else value
    is_loose = isinstance(source, Bits) and source.register is None
    width = len(source.members) if isinstance(source, Bits) else _width(lifted(value))
    flipped = 0
    if _is_signed(value):
        half = 2 ** (width - 1)
        if symbol not in _EQUALITIES:
            # With its sign bit flipped, a signed number sorts as an unsigned one does.
            flipped = half
            number += half
        elif -half <= number < 0:
            # 3 stands for the same bits as -1, as in the specification's own `int[2](c) == 3`.
            number += 2 * half
    if not 0 <= number < 2**width:
        return COMPARISONS[symbol](0, number)
    if is_loose or lifted(value).type == types.Bool():
        bits = source.members if isinstance(source, Bits) else [lifted(value)]
        return _bit_by_bit(symbol, list(map(expr.lift, bits)), flipped, number)
    expression = lifted(source or value)
    if flipped:
        expression = expr.bit_xor(expression, expr.lift(flipped, expression.type))
    return Measured(_OPERATORS[symbol](expression, expr.lift(number, expression.type)))


def _bit_by_bit(symbol: str, bits: list[expr.Expr], flipped: int, number: int) -> bool | Measured:
    """Compare bits that are no whole register, without the shifts that few backends have."""
    holds: bool | Measured = symbol in ("==", "<=", ">=")  # while all bits so far are equal
    for k, bit in enumerate(bits):
        digit = number >> k & 1
        is_equal = Measured(bit if digit != flipped >> k & 1 else expr.logic_not(bit))
        differs = Measured(expr.logic_not(bit) if digit != flipped >> k & 1 else bit)
        # A higher bit that differs decides, whatever the lower ones are.
        if COMPARISONS[symbol](1 - digit, digit):
            holds = logical("||", holds, differs)
        else:
            holds = logical("&&", holds, is_equal)
    return holds
