"""The KAK decomposition of two-qubit unitaries, in batches."""

from typing import NamedTuple

import numpy as np

from canopus._core.algebra.canonical import ROUNDING, adjoint, canonical_matrix, side_by_side
from canopus._core.algebra.clifford import prefer_cliffords

# In this basis one-qubit gates are real rotations and canonical gates are diagonal.
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)
# The columns of `_ORDERED` have the phases exp(i pi/2 (_SIGNS @ [a, b, c])), which descend.
_ORDERED = _MAGIC[:, [3, 1, 0, 2]]
_SIGNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
_OFF_DIAGONAL = 1 - np.eye(4)
_MIXES = 7  # one more than the pairs of four eigenvalues
_FIRST_MIX = 0.3  # in radians: an arbitrary angle, away from those of common gates
_DIAGONAL_ENOUGH = 2e-14  # off the diagonal: about a hundred times the precision of a float


class KAK(NamedTuple):
    """U = exp(i phase) (after[1] x after[0]) Can(coordinates) (before[1] x before[0])."""

    coordinates: np.ndarray  # (n, 3), in the Weyl chamber
    before: np.ndarray  # (n, 2, 2, 2)
    after: np.ndarray  # (n, 2, 2, 2)
    phase: np.ndarray  # (n,)

    def matrices(self) -> np.ndarray:
        core = canonical_matrix(self.coordinates) * np.exp(1j * self.phase)[:, None, None]
        return side_by_side(self.after) @ core @ side_by_side(self.before)


def kak(unitaries: np.ndarray) -> KAK:
    """Decompose (n, 4, 4) unitaries. Nothing is snapped to a special gate.

    The parts of a Clifford gate are Clifford gates.
    """
    phase = np.angle(np.linalg.det(unitaries)) / 4
    special = adjoint(_ORDERED) @ unitaries @ _ORDERED * np.exp(-1j * phase)[:, None, None]
    values, vectors = _diagonalise(special.swapaxes(1, 2) @ special)

    # U and iU both have determinant 1, and land on opposite sides of the wall a = 1/2.
    turns, order = _sort_into_alcove(values)
    other_turns, other_order = _sort_into_alcove(-values)
    a, _, c = (turns @ _SIGNS).T / 2
    beyond = np.where(abs(a - 0.5) < ROUNDING / 100, c < 0, a > 0.5)
    turns = np.where(beyond[:, None], other_turns, turns)
    order = np.where(beyond[:, None], other_order, order)
    special[beyond] *= 1j
    phase[beyond] -= np.pi / 2

    vectors = np.take_along_axis(vectors, order[:, None, :], axis=2)
    vectors[:, :, 0] *= np.sign(np.linalg.det(vectors))[:, None]
    rotation = (special @ vectors * np.exp(-1j * np.pi * turns)[:, None, :]).real
    before = _split_rotation(vectors.swapaxes(1, 2))
    after = _split_rotation(rotation)
    coordinates = turns @ _SIGNS / 2
    prefer_cliffords(coordinates, before, after)
    return KAK(coordinates, before, after, phase)


def _diagonalise(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues and real eigenvectors of symmetric unitaries.

    The real and imaginary parts commute, so a real mix of them has the eigenvectors unless it makes
    two distinct eigenvalues meet. Six pairs can spoil at most six of seven evenly spread mixes.
    """
    values = np.empty(symmetric.shape[:2], dtype=complex)
    vectors = np.empty(symmetric.shape)
    least = np.full(len(symmetric), np.inf)
    todo = np.arange(len(symmetric))
    for attempt in range(_MIXES):
        batch = symmetric[todo]
        angle = _FIRST_MIX + attempt * 3 * np.pi / _MIXES
        _, basis = np.linalg.eigh((batch * np.exp(1j * angle)).real)
        diagonal = basis.swapaxes(1, 2) @ batch @ basis
        residue = (abs(diagonal) * _OFF_DIAGONAL).max(axis=(1, 2))
        better = residue < least[todo]
        rows = todo[better]
        least[rows] = residue[better]
        vectors[rows] = basis[better]
        values[rows] = diagonal[better].diagonal(axis1=1, axis2=2)
        todo = todo[least[todo] > _DIAGONAL_ENOUGH]
        if not len(todo):
            break
    return values, vectors


def _sort_into_alcove(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return eigenphases in turns that descend, sum to 0 and span at most 1, and their columns."""
    turns = np.angle(values) / (2 * np.pi)
    descending = np.argsort(-turns, axis=1, kind="stable")
    excess = np.rint(turns.sum(axis=1)).astype(int)
    laps, rank = np.divmod(np.arange(4) + excess[:, None], 4)
    order = np.take_along_axis(descending, rank, axis=1)
    return np.take_along_axis(turns, order, axis=1) - laps, order


def _split_rotation(rotations: np.ndarray) -> np.ndarray:
    """Return the (n, 2, 2, 2) pairs in SU(2) that act as these rotations do in the magic basis."""
    product = (_ORDERED @ rotations @ adjoint(_ORDERED)).reshape(-1, 2, 2, 2, 2)
    outer = product.transpose(0, 1, 3, 2, 4).reshape(-1, 4, 4)
    largest = (abs(outer) ** 2).sum(axis=2).argmax(axis=1)
    first = outer[np.arange(len(outer)), largest]
    first /= np.sqrt(first[:, 0] * first[:, 3] - first[:, 1] * first[:, 2])[:, None]
    second = (outer @ first.conj()[:, :, None])[:, :, 0]
    second /= np.sqrt((abs(second) ** 2).sum(axis=1) / 2)[:, None]
    return np.stack([first, second], axis=1).reshape(-1, 2, 2, 2)
