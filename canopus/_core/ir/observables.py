"""Observables as plain sums of products of one-qubit operators."""

from collections.abc import Sequence
from typing import NamedTuple

PAULI_LETTERS = "XYZ"
# The axis of each Pauli, and of each projector onto one of its eigenstates, in Qiskit's letters.
AXES = {letter: axis for axis, own in enumerate(("X+-", "Yrl", "Z01")) for letter in own}


class Term(NamedTuple):
    """A product with one letter on each of some qubits, and the identity on the others."""

    letters: str
    qubits: Sequence[int]
    coefficient: float


Terms = Sequence[Term]


def acting(observables: Sequence[Terms]) -> list[Terms]:
    """Leave out the multiples of the identity, which no error changes."""
    return [terms for terms in observables if any(term.qubits for term in terms)]


def axes_by_qubit(observables: Sequence[Terms]) -> dict[int, set[int]]:
    """Return the axes along which the observables read each qubit, in the order of the qubits."""
    axes: dict[int, set[int]] = {}
    for terms in observables:
        for letters, qubits, _ in terms:
            for letter, qubit in zip(letters, qubits, strict=True):
                axes.setdefault(qubit, set()).add(AXES[letter])
    return dict(sorted(axes.items()))
