"""The 24 one-qubit Clifford gates, and the gates of the Weyl chamber that can be Clifford."""

import numpy as np

from canopus._core.algebra.canonical import HADAMARD, IDENTITY, PAULIS, adjoint

_EXACT = 1e-12  # in coordinates: a few hundred times the rounding of one decomposition
_NEARLY = 1e-11  # in entries: above the rounding that builds up along a wire
_SNAPPED_AT_ONCE = 1024  # so that their overlaps with every Clifford gate stay in the cache

_S = np.diag([1, 1j])
# One gate for each way to permute the three Paulis.
AXIS_PERMUTATIONS = np.array(
    [IDENTITY, HADAMARD, _S, HADAMARD @ _S, _S @ HADAMARD, HADAMARD @ _S @ HADAMARD]
)
_CLIFFORDS = np.array([gate @ pauli for gate in AXIS_PERMUTATIONS for pauli in (IDENTITY, *PAULIS)])


def is_clifford_class(coordinates: np.ndarray) -> np.ndarray:
    """Return which chamber points are the identity, CX, iSWAP or SWAP."""
    return (abs(2 * coordinates - np.rint(2 * coordinates)) < 2 * _EXACT).all(axis=-1)


def snap_to_cliffords(gates: np.ndarray) -> None:
    """Take the rounding out of those of the (n, ..., 2, 2) gates that are Clifford, in place."""
    for first in range(0, len(gates), _SNAPPED_AT_ONCE):
        _snap(gates[first : first + _SNAPPED_AT_ONCE])


def _snap(gates: np.ndarray) -> None:
    # Most other gates show themselves by the size of one entry.
    weight = 2 * abs(gates[..., 0, 0]) ** 2
    likely = abs(weight - np.rint(weight)) < 4 * _NEARLY
    chosen = gates[likely]
    overlaps = chosen.reshape(-1, 4) @ _CLIFFORDS.reshape(-1, 4).conj().T
    nearest = (overlaps.real**2 + overlaps.imag**2).argmax(axis=1)
    phases = np.exp(1j * np.angle(overlaps[np.arange(len(nearest)), nearest]))
    exact = phases[:, None, None] * _CLIFFORDS[nearest]
    is_near = (abs(exact - chosen) < _NEARLY).all(axis=(1, 2))
    chosen[is_near] = exact[is_near]
    gates[likely] = chosen


def prefer_cliffords(coordinates: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
    """Change KAK forms in place, so that a Clifford gate has Clifford one-qubit gates.

    Some one-qubit gates pass through Can at these points, so the form leaves them free.
    """
    rows = np.flatnonzero(is_clifford_class(coordinates))
    if not len(rows):
        return
    halves = np.rint(2 * abs(coordinates[rows])).sum(axis=1)  # 1 for CX, 2 for iSWAP, 3 for SWAP
    passing = before[rows]  # through the identity and SWAP, anything passes
    for count, axis in ((1, 0), (2, 2)):  # X rotations pass through CX, and Z ones through iSWAP
        here = halves == count
        if here.any():
            passing[here] = _turn_off_paulis(passing[here], axis)
    before[rows] = adjoint(passing) @ before[rows]
    crosses = halves >= 2
    passing[crosses] = passing[crosses, ::-1]
    after[rows] = after[rows] @ passing


def _turn_off_paulis(gates: np.ndarray, axis: int) -> np.ndarray:
    """Find by what rotation about the axis each gate ends, if the rest of it is Clifford."""
    turned = gates[..., None, :, :] @ PAULIS @ adjoint(gates)[..., None, :, :]
    # Where X, Y and Z go, as complex numbers in the plane across the axis.
    across = PAULIS[(axis + 1) % 3] + 1j * PAULIS[(axis + 2) % 3]
    images = np.einsum("ab,...jba->...j", across, turned)
    # The fourth power forgets which of the four directions in that plane a Pauli is nearest to.
    half_angles = np.angle((images**4).sum(axis=-1))[..., None, None] / 8
    return np.cos(half_angles) * IDENTITY - 1j * np.sin(half_angles) * PAULIS[axis]
