"""Operators and functions on the values that are known before the circuit runs."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from canopus._core.base.limits import MAX_ANGLE_TERMS
from canopus._io.formats.qasm3.values import (
    DEFAULT_BITS,
    WIDEST,
    Angle,
    Duration,
    NeedsValueError,
    ProgramError,
    Unbound,
    Value,
    Whole,
    as_float,
    as_int,
    described,
)

_Operators = dict[str, Callable[[Any, Any], Any]]
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_ROUNDED = (
    "a real number comes from dividing whole numbers, which OpenQASM 3 rounds toward zero; "
    "write 1.0/2 to divide exactly, or int(1/2) to round"
)
_EXCLUSIVE_OR = (
    "a real number comes from ^, which is exclusive or in OpenQASM 3; "
    "write ** for a power, or int(a ^ b) for exclusive or"
)


def _quotient(a: int, b: int) -> int:
    """Divide and round toward zero, where Python rounds down."""
    size = abs(a) // abs(b)
    return size if (a < 0) == (b < 0) else -size


def _whole_power(base: int, exponent: int) -> int:
    if abs(base) > 1 and exponent * math.log2(abs(base)) > WIDEST:
        raise OverflowError
    return base**exponent


def _shift_left(value: int, places: int) -> int:
    return value << min(places, WIDEST + 1)


COMPARISONS: _Operators = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_SUMS: _Operators = {"+": operator.add, "-": operator.sub}
_PRODUCTS: _Operators = {"*": operator.mul, "/": operator.truediv}
_BITWISE: _Operators = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_SHIFTS: _Operators = {"<<": _shift_left, ">>": operator.rshift}
_ON_REALS: _Operators = _SUMS | _PRODUCTS | {"**": math.pow, "%": math.fmod}
_ON_UNBOUND: _Operators = _SUMS | _PRODUCTS | {"**": operator.pow}
_ON_WHOLES: _Operators = {
    **_SUMS,
    **_BITWISE,
    **_SHIFTS,
    "*": operator.mul,
    "/": _quotient,
    "%": lambda a, b: a - b * _quotient(a, b),
    "**": _whole_power,
}
# Each function of one real number, with the method that applies it to an unbound one.
_REAL_FUNCTIONS: dict[str, tuple[Callable[[float], float], str | None]] = {
    "sin": (math.sin, "sin"),
    "cos": (math.cos, "cos"),
    "tan": (math.tan, "tan"),
    "arcsin": (math.asin, "arcsin"),
    "arccos": (math.acos, "arccos"),
    "arctan": (math.atan, "arctan"),
    "exp": (math.exp, "exp"),
    "log": (math.log, "log"),
    "abs": (abs, "abs"),
    "sqrt": (math.sqrt, None),
    "floor": (math.floor, None),
    "ceiling": (math.ceil, None),
}
_QISKITS_NAMES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_ARGUMENT_COUNTS = dict.fromkeys([*_REAL_FUNCTIONS, *_QISKITS_NAMES, "popcount"], 1)
_ARGUMENT_COUNTS |= dict.fromkeys(["mod", "pow", "rotl", "rotr"], 2)


def binary(symbol: str, left: Value, right: Value) -> Value:
    """Apply a binary operator other than `&&` and `||`."""
    if isinstance(left, bool):
        left = Whole(int(left))
    if isinstance(right, bool):
        right = Whole(int(right))
    kinds = {type(left), type(right)}
    result: Value | None = None
    if isinstance(left, Whole) and isinstance(right, Whole):
        result = _on_wholes(symbol, left, right)
    elif kinds <= {Whole, float}:
        function = COMPARISONS.get(symbol) or _ON_REALS.get(symbol)
        if function is not None:
            result = function(as_float(left, symbol), as_float(right, symbol))
    elif kinds <= {Whole, float, Angle}:
        result = _on_angles(symbol, left, right)
    elif kinds <= {Whole, float, Angle, Unbound}:
        result = _on_unbound(symbol, left, right)
    elif Duration in kinds:
        result = _on_durations(symbol, left, right)
    if result is None:
        raise ProgramError(f"{symbol} does not apply to {described(left)} and {described(right)}")
    return result


def unary(symbol: str, value: Value) -> Value:
    """Apply `-` or `~`."""
    if isinstance(value, bool):
        return Whole(-value) if symbol == "-" else not value
    if isinstance(value, Whole) and symbol == "-":
        return replace(value, value=-value.value, bits=None, is_string=False)  # as 0 - value
    if isinstance(value, Whole):
        return replace(value, value=_wrapped(~value.value, value.bits))
    if isinstance(value, Angle):
        steps = -value.steps if symbol == "-" else ~value.steps
        return replace(value, steps=_wrapped(steps, value.bits))
    if symbol == "-" and isinstance(value, float):
        return -value
    if symbol == "-" and isinstance(value, Unbound):
        return replace(value, expression=-value.expression)
    raise ProgramError(f"{symbol} does not apply to {described(value)}")


def call(name: str, arguments: Sequence[Value]) -> Value:
    """Apply a built-in function."""
    if name not in _ARGUMENT_COUNTS:
        raise ProgramError(f"the function {name!r} is not defined")
    if len(arguments) != _ARGUMENT_COUNTS[name]:
        wanted = _ARGUMENT_COUNTS[name]
        raise ProgramError(f"{name} takes {wanted} argument(s), not {len(arguments)}")
    first = arguments[0]
    if name in ("mod", "pow"):
        return binary("%" if name == "mod" else "**", first, arguments[1])
    if name == "popcount":
        return Whole(_bits_of(first).bit_count())
    if name in ("rotl", "rotr"):
        places = as_int(arguments[1], name)
        return _rotated(first, places if name == "rotl" else -places)
    function, method = _REAL_FUNCTIONS[_QISKITS_NAMES.get(name, name)]
    if isinstance(first, Unbound) and name == "sqrt":
        return binary("**", first, 0.5)
    if isinstance(first, Unbound) and method is not None:
        return _checked(Unbound(getattr(first.expression, method)(), first.size + 1))
    return float(function(as_float(first, name)))


def _wrapped(value: int, bits: int | None) -> int:
    return value if bits is None else value % 2**bits


def _bits_of(value: Value) -> int:
    """Return the bits of a number, in two's complement if it is negative."""
    number = as_int(value, "popcount")
    width = value.width if isinstance(value, Whole) else None
    return number if number >= 0 else _wrapped(number, width or DEFAULT_BITS)


def _rotated(value: Value, places: int) -> Whole:
    if not isinstance(value, Whole) or value.bits is None:
        raise ProgramError("only a uint[n] or a bit[n] can be rotated")
    places %= value.bits
    turned = value.value << places | value.value >> (value.bits - places)
    return replace(value, value=_wrapped(turned, value.bits))


def _on_wholes(symbol: str, left: Whole, right: Whole) -> Value:
    """As in C, a sized unsigned number that meets a plain one becomes plain."""
    if symbol in COMPARISONS:
        return COMPARISONS[symbol](left.value, right.value)
    if symbol == "**" and right.value < 0:
        return math.pow(left.value, right.value)
    typed = [left] if symbol in _SHIFTS else [left, right]
    widest = max(each.width or 0 for each in typed) if all(each.width for each in typed) else None
    bits = widest if all(each.bits for each in typed) else None
    doubt = left.doubt or right.doubt
    if symbol == "/" and left.value % right.value != 0:
        doubt = _ROUNDED
    if symbol == "^" and bits is None:
        doubt = _EXCLUSIVE_OR
    return Whole(
        _wrapped(_ON_WHOLES[symbol](left.value, right.value), bits),
        bits,
        signed_bits=None if bits else widest,
        is_string=all(each.is_string for each in typed),
        doubt=doubt,
    )


def _on_angles(symbol: str, left: Any, right: Any) -> Value | None:
    """Arithmetic on the steps of an angle, which wraps at a full turn."""
    bits = max(each.bits for each in (left, right) if isinstance(each, Angle))

    def steps(value: Value) -> int:
        if isinstance(value, Angle):
            return value.steps << (bits - value.bits)
        return Angle.nearest(as_float(value, symbol), bits).steps

    if symbol in COMPARISONS:
        return COMPARISONS[symbol](steps(left), steps(right))
    if symbol in _SUMS or symbol in _BITWISE:
        return Angle(_wrapped(_ON_WHOLES[symbol](steps(left), steps(right)), bits), bits)
    if symbol == "/" and isinstance(left, Angle) and isinstance(right, Angle):
        return _on_wholes("/", Whole(steps(left)), Whole(steps(right)))
    if symbol == "*" and isinstance(right, Angle):
        left, right = right, left
    if isinstance(right, Whole) and (symbol in _PRODUCTS or symbol in _SHIFTS):
        return Angle(_wrapped(_ON_WHOLES[symbol](left.steps, right.value), bits), bits)
    if isinstance(right, float) and symbol in _PRODUCTS:
        return Angle.nearest(_PRODUCTS[symbol](left.radians, right), bits)
    return None


def _on_unbound(symbol: str, left: Value, right: Value) -> Unbound:
    unbound = [each for each in (left, right) if isinstance(each, Unbound)]
    is_whole = all(map(_is_whole_number, (left, right)))
    # A counter's multiple of an angle wraps, which only its value can tell.
    wraps = Angle in (type(left), type(right)) and unbound[0].is_whole
    may_round = is_whole and symbol == "/"
    if symbol not in _ON_UNBOUND or wraps or may_round:
        parameters = set().union(*(each.expression.parameters for each in unbound))
        raise NeedsValueError(parameters, symbol)
    a, b = (x.expression if isinstance(x, Unbound) else as_float(x, symbol) for x in (left, right))
    size = 1 + sum(each.size for each in unbound)
    return _checked(Unbound(_ON_UNBOUND[symbol](a, b), size, is_whole))


def _is_whole_number(value: Value) -> bool:
    return isinstance(value, Whole) or (isinstance(value, Unbound) and value.is_whole)


def _checked(value: Unbound) -> Unbound:
    """Refuse an expression that keeps doubling. Sums such as t + t simplify, and do not."""
    if value.size <= MAX_ANGLE_TERMS:
        return value
    text = str(value.expression)
    size = 1 + sum(map(text.count, "+-*/("))
    if size > MAX_ANGLE_TERMS:
        raise ProgramError(f"an unbound angle is over the limit of {MAX_ANGLE_TERMS} terms")
    return replace(value, size=size)


def _on_durations(symbol: str, left: Any, right: Any) -> Value | None:
    if symbol == "*" and isinstance(right, Duration):
        left, right = right, left
    if not isinstance(left, Duration):
        return None
    if not isinstance(right, Duration):
        if symbol not in _PRODUCTS:
            return None
        return replace(left, value=_PRODUCTS[symbol](left.value, as_float(right, symbol)))
    if left.unit != right.unit and "dt" in (left.unit, right.unit):
        raise ProgramError("a duration in dt cannot be combined with one in seconds")
    scale = 1.0 if left.unit == right.unit else _SECONDS[right.unit] / _SECONDS[left.unit]
    if symbol in _SUMS:
        return replace(left, value=_SUMS[symbol](left.value, scale * right.value))
    return left.value / (scale * right.value) if symbol == "/" else None
