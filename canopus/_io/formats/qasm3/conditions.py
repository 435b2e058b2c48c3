"""Expressions on measured bits, as Qiskit's classical expressions."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from canopus._core.base.limits import MAX_NESTING
from canopus._io.formats.qasm3.arithmetic import COMPARISONS
from canopus._io.formats.qasm3.digits import Digit, digits_of, flipped, has_shift, operands_of
from canopus._io.formats.qasm3.values import (
    DEFAULT_BITS,
    WIDEST,
    Bits,
    Measured,
    NotSupportedError,
    ProgramError,
    Value,
    Whole,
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
_REVERSED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_EQUALITIES = ("==", "!=")
_Term = TypeVar("_Term")
# Of some neighbouring bits: that they make a comparison hold, and that the lower ones may.
_Run = tuple[bool | Measured, bool | Measured]


def folded(join: Callable[[_Term, _Term], _Term], terms: Sequence[_Term]) -> _Term:
    """Join terms as a balanced tree, since Qiskit walks an expression by recursion."""
    if len(terms) == 1:
        return terms[0]
    half = (len(terms) + 1) // 2
    return join(folded(join, terms[:half]), folded(join, terms[half:]))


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
    return folded(expr.bit_or, digits)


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
    expression = lifted(value)
    bits, is_signed = _type_of(value)
    if bits > _width(expression):
        expression = _as_uint(expression, bits)
    return Measured(expr.bit_not(expression), is_signed)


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
    if _may_be_negative(left) or _may_be_negative(right):
        raise NotSupportedError(f"{symbol} on a signed value of measured bits is")
    if symbol in ("<<", ">>") and is_measured(left):
        return _shifted(symbol, left, right)
    if symbol not in _OPERATORS:
        raise NotSupportedError(f"{symbol} on measured bits is")
    if not is_measured(left):
        left, right = right, left
    a = lifted(left)
    b = lifted(right)
    if a.type == types.Bool() and isinstance(b, expr.Value) and b.value <= 1:
        b = expr.lift(bool(b.value))
    if a.type != b.type or (symbol in _REVERSED and a.type == types.Bool()):
        width = max(_width(a), _width(b))
        a = _as_uint(a, width)
        b = _as_uint(b, width)
    result = _OPERATORS[symbol](a, b)
    if symbol in COMPARISONS:
        return Measured(result)
    bits, is_signed = _common_type(left, right)
    return Measured(result, is_signed, bits=bits)


def _shifted(symbol: str, value: Value, places: Value) -> Measured:
    """Shift within the size of the value's type."""
    expression = lifted(value)
    distance = lifted(places)
    distance = _as_uint(distance, _width(distance))
    width = _width(expression)
    bits, is_signed = _type_of(value)
    if symbol == ">>":
        shifted = expr.shift_right(_as_uint(expression, width), distance)
        return Measured(shifted, is_signed, bits=bits)
    is_constant = isinstance(distance, expr.Value)
    if (distance.value if is_constant else 1) >= bits:
        raise ProgramError(
            f"<< shifts out all {bits} bit(s) of its operand; cast that to a wider uint[n] first"
        )
    furthest = distance.value if is_constant else 2 ** _width(distance) - 1
    widened = _as_uint(expression, min(width + furthest, bits))
    return Measured(expr.shift_left(widened, distance), is_signed, bits=bits)


def as_number(value: Value, bits: int | None, *, is_signed: bool) -> Value:
    """Cast measured bits to an `int` or a `uint`. Only a top bit that is measured is a sign."""
    expression = lifted(value)
    width = _width(expression)
    source = value if isinstance(value, Bits) else None
    if bits is None:
        bits = max(DEFAULT_BITS, width + is_signed)
    if bits > max(WIDEST, width + 1):
        raise OverflowError
    if bits > width and _may_be_negative(value):
        raise NotSupportedError("widening a signed value of measured bits is")
    if bits < width:
        return Measured(_as_uint(expression, bits), is_signed)
    return Measured(expression, is_signed, source, bits)


def as_condition(value: Measured) -> Any:
    """Prefer Qiskit's older form, a pair, which more backends and OpenQASM 2 can hold."""
    node = _shallow(value.expression)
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
    source = _shallow(lifted(value))
    if _width(source) > _width(target):
        raise ProgramError(f"a value of {_width(source)} bits does not fit in {_width(target)}")
    if _width(source) < _width(target) and _may_be_negative(value):
        raise NotSupportedError("widening a signed value of measured bits is")
    if target.type != types.Bool():
        return _as_uint(source, _width(target))
    holds = truth(value)
    return expr.lift(holds) if isinstance(holds, bool) else holds.expression


def _shallow(expression: expr.Expr) -> expr.Expr:
    """Refuse an expression that is too deep for Qiskit to walk."""
    level = [expression]
    for _ in range(MAX_NESTING):
        level = [part for node in level for part in operands_of(node)]
    if level:
        raise ProgramError(f"the expression is nested past the limit of {MAX_NESTING}")
    return expression


def _type_of(value: Value) -> tuple[int, bool]:
    """Return the size of a measured value's type, and whether that has a sign."""
    if isinstance(value, Measured):
        return value.bits or _width(value.expression), value.is_signed
    return _width(lifted(value)), False


def _common_type(measured: Value, other: Value) -> tuple[int, bool]:
    """Return the wider type, as in C. A plain number takes the other's if it fits, as in Qiskit."""
    own = _type_of(measured)
    if is_measured(other):
        others = _type_of(other)
    elif isinstance(other, Whole) and other.width is not None:
        others = other.width, other.bits is None
    else:
        needed = _width(lifted(other))
        others = own if needed + own[1] <= own[0] else (max(DEFAULT_BITS, needed + 1), True)
    return max(own, others, key=lambda kind: (kind[0], not kind[1]))


def _may_be_negative(value: Value) -> bool:
    if not isinstance(value, Measured) or not value.is_signed:
        return False
    return value.bits in (None, _width(value.expression))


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
    sign = 0
    if _may_be_negative(value):
        half = 2 ** (width - 1)
        if symbol not in _EQUALITIES:
            # With its sign bit flipped, a signed number sorts as an unsigned one does.
            sign = half
            number += half
        elif -half <= number < 0:
            # 3 stands for the same bits as -1, as in the specification's own `int[2](c) == 3`.
            number += 2 * half
    if not 0 <= number < 2**width:
        return COMPARISONS[symbol](0, number)
    if is_loose or lifted(value).type == types.Bool():
        bits = source.members if isinstance(source, Bits) else [lifted(value)]
        return _bit_by_bit(symbol, list(map(expr.lift, bits)), sign, number)
    expression = _shallow(lifted(source or value))
    digits = digits_of(expression) if has_shift(expression) else None
    if digits is not None:
        return _bit_by_bit(symbol, [digits.get(k, False) for k in range(width)], sign, number)
    if sign:
        expression = expr.bit_xor(expression, expr.lift(sign, expression.type))
    return Measured(_OPERATORS[symbol](expression, expr.lift(number, expression.type)))


def _bit_by_bit(symbol: str, bits: list[Digit], sign: int, number: int) -> bool | Measured:
    """Compare bits that are no whole register, without the shifts that few backends have."""
    digits = [digit == "1" for digit in reversed(f"{number:0{len(bits)}b}")]
    pairs = []  # for each bit: that it differs from the number's, and that it is the same
    for k, (bit, digit) in enumerate(zip(bits, digits, strict=True)):
        pair = [each if isinstance(each, bool) else Measured(each) for each in (bit, flipped(bit))]
        is_sign = k == sign.bit_length() - 1
        pairs.append(pair[::-1] if digit != is_sign else pair)
    either = partial(logical, "||")
    both = partial(logical, "&&")
    if symbol == "!=":
        return folded(either, [differs for differs, _ in pairs])
    if symbol == "==":
        return folded(both, [is_same for _, is_same in pairs])

    def joined(low: _Run, high: _Run) -> _Run:
        return either(high[0], both(high[1], low[0])), both(high[1], low[1])

    runs: list[_Run] = [(symbol in ("<=", ">="), True)]  # what holds if every bit is the same
    for digit, (differs, is_same) in zip(digits, pairs, strict=True):
        decides = COMPARISONS[symbol](not digit, digit)
        runs.append((differs, True) if decides else (False, is_same))
    return folded(joined, runs)[0]
