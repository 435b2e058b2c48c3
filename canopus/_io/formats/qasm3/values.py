"""The values that an expression can have while a file is read."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, TypeAlias

from qiskit.circuit import ClassicalRegister, Clbit, Parameter, ParameterExpression, Qubit
from qiskit.circuit.classical import expr

DEFAULT_BITS = 64  # of an `int`, `uint` or `angle` that states no size
WIDEST = 4096  # bits of the largest whole number that is worked out


class ProgramError(Exception):
    """A fault in the statement that is being read. The interpreter adds the file and the line."""


class NotSupportedError(ProgramError):
    """A valid statement that the reader does not take."""

    def __init__(self, what: str) -> None:
        super().__init__(f"{what} not supported; a QPY file can hold any Qiskit circuit")


class NeedsValueError(ProgramError):
    """An unbound value stands where only a number will do. A loop answers by unrolling."""

    def __init__(self, parameters: Collection[Parameter], what: str) -> None:
        super().__init__(f"{what} needs a number, not the unbound {min(map(str, parameters))!r}")
        self.parameters = parameters


@dataclass(frozen=True, slots=True)
class Whole:
    """An `int`, a `uint` or a string of bits."""

    value: int
    bits: int | None = None  # set only for an unsigned number of a stated size, which wraps
    signed_bits: int | None = None  # the stated size of an `int`, which does not wrap
    is_string: bool = False  # a `bit[n]`
    doubt: str | None = None  # why, used as a real number, it may not be what its writer meant

    @property
    def width(self) -> int | None:
        """The size that its type states."""
        return self.bits or self.signed_bits

    def __post_init__(self) -> None:
        if self.value.bit_length() > WIDEST:
            raise OverflowError


@dataclass(frozen=True, slots=True)
class Angle:
    """An `angle[bits]`: so many of the 2**bits steps of a full turn."""

    steps: int
    bits: int

    @classmethod
    def nearest(cls, radians: float, bits: int) -> "Angle":
        return cls(round(radians / math.tau * 2**bits) % 2**bits, bits)

    @property
    def radians(self) -> float:
        return self.steps / 2**self.bits * math.tau


@dataclass(frozen=True, slots=True)
class Unbound:
    """A real number that depends on inputs, or on the counters of loops that stay loops."""

    expression: ParameterExpression
    size: int = 1  # a bound on the terms of the expression, written out
    is_whole: bool = False  # made of counters and whole numbers alone


@dataclass(frozen=True, slots=True)
class Duration:
    value: float
    unit: str


@dataclass(frozen=True, slots=True)
class Qubits:
    members: tuple[Qubit, ...]
    is_single: bool = False  # one qubit, and not a register of one


@dataclass(frozen=True, slots=True)
class Bits:
    members: tuple[Clbit, ...]
    is_single: bool = False
    register: ClassicalRegister | None = None  # if they are the whole of one


@dataclass(frozen=True, slots=True)
class Measured:
    """A value that is worked out from bits while the circuit runs.

    The expression may be narrower than the value's type, whose other bits are then zero.
    """

    expression: expr.Expr
    is_signed: bool = False
    source: Bits | None = None  # if it is only a cast of these
    bits: int | None = None  # the size of its type; None for that of the expression


Value: TypeAlias = bool | float | Whole | Angle | Unbound | Duration | Qubits | Bits | Measured
_DESCRIPTIONS = {
    bool: "a truth value",
    float: "a real number",
    Whole: "a whole number",
    Angle: "an angle",
    Unbound: "an unbound number",
    Duration: "a duration",
    Qubits: "qubits",
    Bits: "measured bits",
    Measured: "measured bits",
}


def described(value: Value) -> str:
    """Name the kind of a value, for a message."""
    return _DESCRIPTIONS[type(value)]


def as_int(value: Value, what: str) -> int:
    """Convert a value that must be whole. `floor` gives a real number, so 2.0 will do."""
    if isinstance(value, Whole):
        return value.value
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    if isinstance(value, Unbound):
        raise NeedsValueError(value.expression.parameters, what)
    raise ProgramError(f"{what} must be a constant whole number, not {described(value)}")


def as_float(value: Any, what: str) -> float:
    """Convert a constant number of any type."""
    if isinstance(value, float | bool):
        return float(value)
    if isinstance(value, Whole):
        return float(value.value)
    if isinstance(value, Angle):
        return value.radians
    if isinstance(value, Unbound):
        raise NeedsValueError(value.expression.parameters, what)
    raise ProgramError(f"{what} must be a constant number, not {described(value)}")
