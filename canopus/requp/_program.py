"""A hierarchical program, whatever it was read from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

# Each gate, and the entry of a code file that prices it.
GATES = {"H": "H", "X": "X", "Y": "Y", "Z": "Z", "S": "S", "Sdag": "S", "T": "T", "Tdag": "T"}
GATES |= {"CNOT": "CNOT", "PrepZ": "Prep", "PrepX": "Prep"}
GATES |= {"MeasX": "Meas", "MeasY": "Meas", "MeasZ": "Meas"}
MAIN = "main"

Operand = tuple[str, int | None]  # a variable, and an index if it has one


class Variable(NamedTuple):
    """A qubit or a classical bit, or an array of those."""

    is_array: bool
    length: int | None  # None for an array parameter that does not state it
    is_quantum: bool = True


class Statement(NamedTuple):
    """A call if the program has a module of this name, and else a gate."""

    name: str
    operands: tuple[Operand, ...]
    result: Operand | None = None  # the bit that a measurement writes
    value: int = 0  # that a preparation gives


@dataclass
class Module:
    """A module as it was written. Its `variables` start with its parameters."""

    name: str
    parameters: list[str] = field(default_factory=list)
    variables: dict[str, Variable] = field(default_factory=dict)
    statements: list[Statement] = field(default_factory=list)
    places: list[int] = field(default_factory=list)  # of each statement, for `Program.where`

    @property
    def own_qubits(self) -> dict[str, int]:
        """The length of each quantum variable that it declares: ancillas, or for main, data."""
        declared = list(self.variables.items())[len(self.parameters) :]
        return {name: each.length or 0 for name, each in declared if each.is_quantum}


class Program(NamedTuple):
    """The modules by name, among them `MAIN`."""

    modules: Mapping[str, Module]
    where: Callable[[int], str]  # describes one of `Module.places`, for an error message


def text_of(operands: Sequence[Operand]) -> tuple[str, ...]:
    """Return each operand as it is written, such as "a" or "a[3]"."""
    return tuple(name if index is None else f"{name}[{index}]" for name, index in operands)
