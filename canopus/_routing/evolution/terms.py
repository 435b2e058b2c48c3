"""The terms of a Hamiltonian, and what one pass over all of them is made of."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple


class PauliTerm(NamedTuple):
    """A Pauli string as two masks of qubits. Y is in both."""

    x: int
    z: int

    @classmethod
    def of(cls, letters: str, qubits: Sequence[int]) -> "PauliTerm":
        placed = list(zip(letters, qubits, strict=True))
        x = sum(1 << qubit for letter, qubit in placed if letter in "XY")
        return cls(x, sum(1 << qubit for letter, qubit in placed if letter in "ZY"))

    @property
    def support(self) -> int:
        return self.x | self.z

    def letter_on(self, qubit: int) -> str:
        return "IXZY"[(self.x >> qubit & 1) + 2 * (self.z >> qubit & 1)]

    def restricted_to(self, qubits: Sequence[int]) -> "PauliTerm":
        """Return the string on these qubits, numbered from zero."""
        return PauliTerm.of("".join(map(self.letter_on, qubits)), range(len(qubits)))

    def commutes_with(self, other: "PauliTerm") -> bool:
        return not ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2


class Exchange(NamedTuple):
    """Two modes change places. If both are of one species, that takes a CZ as well as a SWAP."""

    first: int
    second: int
    is_fermionic: bool


class Sweep(NamedTuple):
    """Each term once, by its position, with exchanges of modes in between."""

    steps: Sequence[int | Exchange]
    # The order of the modes' Jordan-Wigner strings at its start. None keeps the Hamiltonian's own.
    modes: Sequence[int] | None = None


def qubits_in(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def by_flips(terms: Sequence[PauliTerm]) -> dict[int, list[int]]:
    """Group the positions of terms by the qubits that they flip.

    Only terms of one group can cancel each other's change in the number of particles, so a group
    must stay together. The diagonal terms are under 0, and need not.
    """
    groups: dict[int, list[int]] = {}
    for position, term in enumerate(terms):
        groups.setdefault(term.x, []).append(position)
    return groups
