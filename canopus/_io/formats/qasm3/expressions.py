"""Working out expressions, casts and indices."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Parameter, ParameterExpression

from canopus._io.formats.qasm3 import arithmetic, conditions
from canopus._io.formats.qasm3.context import Context
from canopus._io.formats.qasm3.values import (
    DEFAULT_BITS,
    WIDEST,
    Angle,
    Bits,
    Duration,
    NeedsValueError,
    NotSupportedError,
    ProgramError,
    Qubits,
    Unbound,
    Value,
    Whole,
    as_float,
    as_int,
    described,
)

_ASSOCIATIVE = ("&&", "||", "&", "|", "^")
_QISKITS_COUNTER = re.compile(r"_loop_i_\d+")  # which is a real number, though written as an `int`


@dataclass
class Counter:
    """The counter of a loop that is to stay a loop. It can stand only in the angles of gates."""

    parameter: Parameter
    is_real: bool  # whether its type lets a real parameter stand for it
    is_used: bool = False


class Evaluator:
    def __init__(
        self,
        context: Context,
        physical_qubit: Callable[[str], Qubits],
        call: Callable[[ast.FunctionCall], Value],
    ) -> None:
        """`call` is given each call of a `def`."""
        self._context = context
        self._physical_qubit = physical_qubit
        self._call_subroutine = call
        self.subroutines: dict[str, Any] = {}

    def value(self, node: Any, in_angle: bool = False) -> Value:
        """Work out an expression. `in_angle` tells that it is part of the angle of a gate."""
        match node:
            case ast.Identifier():
                return self._look_up(node.name, in_angle)
            case ast.IntegerLiteral():
                is_real = in_angle and self._context.has_real_angles
                return float(node.value) if is_real else Whole(node.value)
            case ast.FloatLiteral() | ast.BooleanLiteral():
                return node.value
            case ast.IndexedIdentifier():
                value = self._look_up(node.name.name, False)
                for index in node.indices:
                    value = self._indexed(value, index)
                return value
            case ast.IndexExpression():
                return self._indexed(self.value(node.collection), node.index)
            case ast.BinaryExpression():
                return self._binary(node, in_angle)
            case ast.UnaryExpression():
                return self._unary(node.op.name, self.value(node.expression, in_angle))
            case ast.FunctionCall():
                return self._call(node, in_angle)
            case ast.Cast():
                return self.converted(self.value(node.argument), node.type)
            case ast.BitstringLiteral():
                return Whole(node.value, node.width, is_string=True)
            case ast.DurationLiteral():
                return Duration(node.value, node.unit.name)
            case ast.Concatenation():
                return _joined(self.value(node.lhs), self.value(node.rhs))
        raise NotSupportedError("complex numbers, arrays and `durationof` are")

    def whole(self, node: Any, what: str) -> int:
        return as_int(self.value(node), what)

    def real(self, value: Value, what: str) -> float:
        _refuse_doubt(value)
        return as_float(value, what)

    def angle(self, node: Any) -> float | Unbound:
        """Work out the angle of a gate."""
        value = self.value(node, in_angle=True)
        if isinstance(value, Unbound):
            return replace(value, is_whole=False)
        radians = self.real(value, "an angle")
        if not math.isfinite(radians):
            raise ProgramError("an angle is NaN or infinite")
        return radians

    def qubits(self, node: Any) -> Qubits:
        value = self.value(node)
        if not isinstance(value, Qubits):
            raise ProgramError(f"expected qubits, not {described(value)}")
        return value

    def bits(self, node: Any) -> Bits:
        value = self.value(node)
        if not isinstance(value, Bits):
            raise ProgramError(f"expected bits, not {described(value)}")
        return value

    def duration(self, node: Any) -> tuple[float, str]:
        """Work out a duration, as a number and Qiskit's name of its unit."""
        value = self.value(node)
        if not isinstance(value, Duration):
            raise ProgramError(f"expected a duration, such as 100ns, not {described(value)}")
        if value.unit == "dt":
            return as_int(float(value.value), "a duration in dt"), "dt"
        return value.value, value.unit

    def range(self, node: ast.RangeDefinition, size: int | None = None) -> range:
        """Work out a range, which includes its end. In a register, negative ends count back."""
        what = "a loop" if size is None else "a slice"
        step = 1 if node.step is None else self.whole(node.step, f"{what}'s step")
        if step == 0:
            raise ProgramError(f"{what}'s step cannot be 0")
        ends = []
        for end, default in zip(
            (node.start, node.end), (0, -1) if step > 0 else (-1, 0), strict=True
        ):
            if end is None and size is None:
                raise ProgramError("a loop needs a start and an end")
            number = default if end is None else self.whole(end, f"an end of {what}")
            ends.append(number if size is None else _position(number, size))
        return range(ends[0], ends[1] + (1 if step > 0 else -1), step)

    def converted(self, value: Value, kind: Any) -> Value:
        """Convert a value to a declared type."""
        bits = self._bits_of(kind)
        if isinstance(kind, ast.BoolType):
            return conditions.truth(value)
        if isinstance(kind, ast.IntType | ast.UintType | ast.BitType):
            return _as_integer(value, kind, bits)
        if isinstance(kind, ast.FloatType | ast.AngleType) and isinstance(value, Unbound):
            return replace(value, is_whole=False)
        if isinstance(kind, ast.FloatType):
            return self.real(value, "a float")
        if isinstance(kind, ast.AngleType):
            return _as_angle(value, bits)
        if not isinstance(kind, ast.DurationType):
            raise NotSupportedError("complex numbers, arrays and `stretch` are")
        if not isinstance(value, Duration):
            raise ProgramError(f"expected a duration, not {described(value)}")
        return value

    def _bits_of(self, kind: Any) -> int | None:
        if getattr(kind, "size", None) is None:
            return 1 if isinstance(kind, ast.BitType) else None
        bits = self.whole(kind.size, "the size of a type")
        if bits < 1:
            raise ProgramError(f"the size of a type must be positive, not {bits}")
        return bits

    def _look_up(self, name: str, in_angle: bool) -> Value:
        for names in self._context.scope.maps:
            if name in names:
                meaning = names[name]
                break
        else:
            if name.startswith("$"):
                return self._physical_qubit(name)
            raise ProgramError(f"{name!r} is not defined")
        if not isinstance(meaning, Counter):
            return meaning
        if not (in_angle and meaning.is_real):
            raise NeedsValueError([meaning.parameter], "this")
        meaning.is_used = True
        return Unbound(meaning.parameter, is_whole=not _QISKITS_COUNTER.fullmatch(name))

    def _binary(self, node: ast.BinaryExpression, in_angle: bool) -> Value:
        symbol = node.op.name
        operands = _operands(node)
        if symbol not in ("&&", "||"):
            values = [self.value(each, in_angle) for each in operands]
            return conditions.folded(partial(_applied, symbol), values)
        truths = []
        for operand in operands:
            truths.append(conditions.truth(self.value(operand)))
            if truths[-1] is (symbol == "||"):
                return truths[-1]
        return conditions.folded(partial(conditions.logical, symbol), truths)

    @staticmethod
    def _unary(symbol: str, value: Value) -> Value:
        if symbol == "!":
            return conditions.negated(value)
        if symbol == "~" and conditions.is_measured(value):
            return conditions.inverted(value)
        return arithmetic.unary(symbol, value)

    def _call(self, node: ast.FunctionCall, in_angle: bool) -> Value:
        name = node.name.name
        if name in self.subroutines:
            return self._call_subroutine(node)
        arguments = [self.value(each, in_angle) for each in node.arguments]
        result = arithmetic.call(name, arguments)
        # `floor(n/2)` says that rounding is meant.
        if not isinstance(result, Whole) and name != "floor":
            _refuse_doubt(*arguments)
        return result

    def _indexed(self, value: Value, index: Any) -> Value:
        if isinstance(value, Qubits | Bits) and not value.is_single:
            positions, is_single = self._positions(index, len(value.members))
            return type(value)(_selected(value.members, positions), is_single)
        if isinstance(value, Angle):
            value = Whole(value.steps, value.bits)
        if isinstance(value, Whole):
            positions, _ = self._positions(index, value.width or DEFAULT_BITS)
            digits = ((value.value >> position & 1) << k for k, position in enumerate(positions))
            return Whole(sum(digits), len(positions), is_string=True)
        raise ProgramError("only a register, an angle or a whole number can take an index")

    def _positions(self, index: Any, size: int) -> tuple[Sequence[int], bool]:
        """Return the positions that an index names, and whether it is a single number."""
        if isinstance(index, ast.DiscreteSet):
            return [_position(self.whole(each, "an index"), size) for each in index.values], False
        if len(index) != 1:
            raise ProgramError(f"a register takes one index, not {len(index)}")
        if not isinstance(index[0], ast.RangeDefinition):
            return [_position(self.whole(index[0], "an index"), size)], True
        positions = self.range(index[0], size)
        if not positions:
            raise ProgramError(
                "the slice is empty; one that runs down needs a step, as in [3:-1:0]"
            )
        return positions, False


def as_parameter(angle: float | Unbound) -> float | ParameterExpression:
    return angle.expression if isinstance(angle, Unbound) else angle


def _selected(members: tuple[Any, ...], positions: Sequence[int]) -> tuple[Any, ...]:
    if isinstance(positions, range):
        return members[positions.start :: positions.step][: len(positions)]
    return tuple(members[position] for position in positions)


def _position(index: int, size: int) -> int:
    if not -size <= index < size:
        raise ProgramError(f"the index {index} is out of range of a register of {size}")
    return index % size


def _operands(node: ast.BinaryExpression) -> list[Any]:
    """Return both sides, or every term of a chain such as `a ^ b ^ c`."""
    terms = [node.rhs]
    rest = node.lhs
    while node.op.name in _ASSOCIATIVE and getattr(rest, "op", None) is node.op:
        terms.append(rest.rhs)  # type: ignore[attr-defined]
        rest = rest.lhs  # type: ignore[attr-defined]
    return [rest, *reversed(terms)]


def _applied(symbol: str, left: Value, right: Value) -> Value:
    if conditions.is_measured(left) or conditions.is_measured(right):
        return conditions.binary(symbol, left, right)
    result = arithmetic.binary(symbol, left, right)
    if not all(isinstance(each, Whole | bool) for each in (left, right, result)):
        _refuse_doubt(left, right)
    return result


def _refuse_doubt(*values: Value) -> None:
    """Refuse whole numbers that are used as real ones, if other tools work them out differently."""
    for value in values:
        if isinstance(value, Whole) and value.doubt is not None:
            raise ProgramError(value.doubt)


def _as_angle(value: Value, bits: int | None) -> Angle:
    """Convert radians, or take a string of bits for the binary digits of a fraction of a turn."""
    _refuse_doubt(value)
    if not isinstance(value, Whole) or value.bits is None:
        return Angle.nearest(as_float(value, "an angle"), min(bits or DEFAULT_BITS, DEFAULT_BITS))
    if not value.is_string:
        raise ProgramError("a uint[n] is no angle; cast it to bit[n], or to float for radians")
    if bits not in (None, value.bits):
        raise ProgramError(f"{value.bits} bits cannot be cast to an angle[{bits}]")
    return Angle(value.value, value.bits)


def _joined(left: Any, right: Any) -> Value:
    if type(left) is not type(right) or not isinstance(left, Qubits | Bits):
        raise ProgramError(f"++ does not apply to {described(left)} and {described(right)}")
    members = left.members + right.members
    if len(set(members)) < len(members):
        raise ProgramError("++ joins registers that overlap")
    return type(left)(members)


def _as_integer(value: Value, kind: Any, bits: int | None) -> Value:
    is_signed = isinstance(kind, ast.IntType)
    if conditions.is_measured(value):
        return conditions.as_number(value, bits, is_signed=is_signed)
    width = min(bits or DEFAULT_BITS, WIDEST)
    if isinstance(value, Angle):
        if not isinstance(kind, ast.BitType):
            raise ProgramError("an angle can be cast to bits, but not to a whole number")
        if value.bits != width:
            raise ProgramError(f"an angle[{value.bits}] cannot be cast to {width} bit(s)")
        value = Whole(value.steps, value.bits)
    number = value.value if isinstance(value, Whole) else int(as_float(value, "a whole number"))
    lowest = -(2 ** (width - 1)) if is_signed else 0
    other_sign = getattr(value, "bits" if is_signed else "signed_bits", None)
    if other_sign == width:
        number = (number - lowest) % 2**width + lowest  # the same bits, read the other way
    if not lowest <= number < lowest + 2**width:
        raise ProgramError(f"{number} does not fit its type")
    if bits is None:
        return Whole(number)
    if is_signed:
        return Whole(number, signed_bits=width)
    return Whole(number, width, is_string=isinstance(kind, ast.BitType))
