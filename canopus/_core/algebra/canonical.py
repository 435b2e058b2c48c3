"""Canonical gates Can(a, b, c) = exp(-i pi/2 (a XX + b YY + c ZZ)) and their coordinates.

Coordinates have shape (..., 3). The Weyl chamber is 1/2 >= a >= b >= |c|. Two-qubit matrices are in
Qiskit's order: the first qubit is the right-hand factor of a Kronecker product.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

ROUNDING = 1e-11  # coordinates closer than this differ by floating-point error only

IDENTITY = np.eye(2, dtype=complex)
PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
HADAMARD = (PAULIS[0] + PAULIS[2]) / math.sqrt(2)
SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]
CX = np.eye(4, dtype=complex)[[0, 3, 2, 1]]


def adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Multiply stacks of 2 x 2 matrices, in a third of the time that `@` takes on long ones."""
    return left[..., :, :1] * right[..., :1, :] + left[..., :, 1:] * right[..., 1:, :]


def side_by_side(pairs: np.ndarray) -> np.ndarray:
    """Return (..., 4, 4) matrices from (..., 2, 2, 2) gates on the first and the second qubit."""
    first = pairs[..., 0, :, :]
    second = pairs[..., 1, :, :]
    product = second[..., :, None, :, None] * first[..., None, :, None, :]
    return product.reshape(*pairs.shape[:-3], 4, 4)


def canonical_matrix(coordinates: ArrayLike) -> np.ndarray:
    """Return the (..., 4, 4) matrices of Can at (..., 3) coordinates."""
    a, b, c = np.moveaxis(np.asarray(coordinates, dtype=float) * (np.pi / 2), -1, 0)
    matrix = np.zeros((*a.shape, 4, 4), dtype=complex)
    even_parity = (0, 3), a - b, np.exp(-1j * c)
    odd_parity = (1, 2), a + b, np.exp(1j * c)
    for (i, j), angle, phase in (even_parity, odd_parity):
        matrix[..., i, i] = matrix[..., j, j] = phase * np.cos(angle)
        matrix[..., i, j] = matrix[..., j, i] = -1j * phase * np.sin(angle)
    return matrix


def reduce_to_chamber(coordinates: ArrayLike) -> np.ndarray:
    """Return the points of the Weyl chamber that equal the given ones up to one-qubit gates.

    >>> reduce_to_chamber([0.25, -0.875, 0.0]).tolist()
    [0.25, 0.125, 0.0]
    """
    points = np.asarray(coordinates, dtype=float)
    x, y, z = np.moveaxis(points - np.rint(points), -1, 0)
    mirrored = (x < 0) ^ (y < 0) ^ (z < 0)
    x = abs(x)
    y = abs(y)
    z = abs(z)
    low = np.minimum(x, y)
    high = np.maximum(x, y)
    a = np.maximum(high, z)
    b = np.clip(z, low, high)
    c = np.minimum(low, z)
    is_negative = mirrored & (a < 0.5) & (c > 0)  # on the wall a = 1/2, c and -c are equivalent
    return np.stack([a, b, np.where(is_negative, -c, c)], axis=-1)


def mirror(coordinates: np.ndarray) -> np.ndarray:
    """Return the chamber points of SWAP Can(a, b, c), for chamber points (Eq. 9 of the paper).

    >>> mirror(np.array([0.5, 0.0, 0.0])).tolist()  # CX and iSWAP mirror each other
    [0.5, 0.5, 0.0]
    """
    a, b, c = np.moveaxis(coordinates, -1, 0)
    return np.stack([0.5 - abs(c), 0.5 - b, np.where(c < 0, 0.5 - a, a - 0.5)], axis=-1)


def commutes_on_shared_qubit(coordinates: np.ndarray) -> np.ndarray:
    """Return which chamber points are XX rotations.

    Two canonical gates that share one qubit commute exactly when both are (Theorem 1).
    """
    return coordinates[..., 1] <= ROUNDING


def radius_of(infidelity: float) -> float:
    """Return how far a gate's coordinates may move within this process infidelity."""
    return max(ROUNDING, 2 / math.pi * math.asin(math.sqrt(infidelity)))
