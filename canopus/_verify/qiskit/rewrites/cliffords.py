"""Following the Clifford gates between the terms of a product formula, with their phase."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import stim

from canopus._core.algebra.canonical import IDENTITY, PAULIS
from canopus._core.base.errors import VerificationError
from canopus._verify.qiskit.ch_form import amplitude_of_zero

_MATRICES = IDENTITY, PAULIS[0], PAULIS[2], PAULIS[1]  # I, X, Z and Y, as in the rows of turns
_ERROR = 1e-9  # in an entry of a matrix, or in a phase, that is put down to rounding
_Turn = tuple[int, int, int]  # the Paulis on a gate's first and last qubit, and the quarter turns
_NAMED: dict[str, Sequence[_Turn]] = {
    "cz": ((2, 0, 1), (0, 2, 1), (2, 2, 7)),
    "swap": ((1, 1, 1), (2, 2, 1), (3, 3, 1)),
}


class _Clifford(NamedTuple):
    """A gate that is `phase` times its turns."""

    turns: Sequence[_Turn]
    phase: complex
    inverse: stim.Tableau


class Frame:
    """The product of the Clifford gates so far."""

    def __init__(self, width: int) -> None:
        self.undoing = stim.Tableau(width)
        self._turns: list[tuple[int, ...]] = []
        self._phase = 1 + 0j

    def add(self, instruction: Any, qubits: Sequence[int]) -> None:
        """Follow them with a CZ, a SWAP or the matrix of one turn."""
        gate = _clifford(instruction.name, instruction.matrix.tobytes(), len(qubits))
        self.undoing.prepend(gate.inverse, qubits)
        self._phase *= gate.phase
        a, b = qubits[0], qubits[-1]
        for on_a, on_b, quarters in gate.turns:
            self._turns.append((a, on_a, b, on_b, quarters) if on_a else (b, on_b, b, 0, quarters))

    def is_identity(self) -> bool:
        width = len(self.undoing)
        if self.undoing != stim.Tableau(width):
            return False
        amplitude = amplitude_of_zero(np.reshape(self._turns, (-1, 5)), width)
        return abs(self._phase * amplitude - 1) < _ERROR * (1 + len(self._turns))


@cache
def _clifford(name: str, entries: bytes, width: int) -> _Clifford:
    matrix = np.frombuffer(entries, complex).reshape(2**width, -1)
    singles = ([turn] for turn in product((1, 2, 3), range(4 if width > 1 else 1), range(4)))
    for turns in [_NAMED[name]] if name in _NAMED else singles if width <= 2 else []:
        rest = matrix
        for on_a, on_b, quarters in turns:
            pauli = np.kron(_MATRICES[on_b], _MATRICES[on_a])[: len(matrix), : len(matrix)]
            half = quarters * np.pi / 4
            rest = np.cos(half) * rest + 1j * np.sin(half) * pauli @ rest
        if abs(rest - rest[0, 0] * np.eye(len(rest))).max() < _ERROR:
            inverse = stim.Tableau.from_unitary_matrix(matrix.conj().T, endian="little")
            return _Clifford(turns, complex(rest[0, 0]), inverse)
    raise VerificationError(f"this {name} cannot be part of a product formula")
