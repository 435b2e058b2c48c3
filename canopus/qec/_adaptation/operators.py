"""Products of X or of Z, and how CX gates change them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

BASES = ("X", "Z")
OTHER = {"X": "Z", "Z": "X"}

Gate = tuple[int, int]  # the control and the target of a CX


class Operator(NamedTuple):
    """X on each of some qubits, or Z on each."""

    basis: str
    qubits: frozenset[int]

    def times(self, other: "Operator") -> "Operator":
        return Operator(self.basis, self.qubits ^ other.qubits)

    def anticommutes(self, other: "Operator") -> bool:
        return self.basis != other.basis and len(self.qubits & other.qubits) % 2 == 1


def product(basis: str, factors: Iterable[Operator]) -> Operator:
    return reduce(Operator.times, factors, Operator(basis, frozenset()))


def members(bits: int) -> Iterator[int]:
    """Yield the positions of an integer's set bits, in rising order."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def by_qubit(operators: Iterable[Operator]) -> dict[str, dict[int, int]]:
    """Return, for each basis and qubit, the operators that act there, as bits."""
    table: dict[str, dict[int, int]] = {basis: defaultdict(int) for basis in BASES}
    for k, (basis, qubits) in enumerate(operators):
        for qubit in qubits:
            table[basis][qubit] |= 1 << k
    return table


def conjugated(operators: Sequence[Operator], gates: Iterable[Gate]) -> list[Operator]:
    """Return what the operators become when the gates have run."""
    table = by_qubit(operators)
    for control, target in gates:
        table["X"][target] ^= table["X"][control]
        table["Z"][control] ^= table["Z"][target]
    supports: list[list[int]] = [[] for _ in operators]
    for basis in BASES:
        for qubit, acting in table[basis].items():
            for k in members(acting):
                supports[k].append(qubit)
    return [
        Operator(old.basis, frozenset(new)) for old, new in zip(operators, supports, strict=True)
    ]


def conflicts(operators: Iterable[Operator], others: Iterable[Operator]) -> list[int]:
    """Return, for each operator, those of the others with which it anticommutes, as bits."""
    table = by_qubit(others)
    rows = []
    for basis, qubits in operators:
        row = 0
        for qubit in qubits:
            row ^= table[OTHER[basis]][qubit]
        rows.append(row)
    return rows
