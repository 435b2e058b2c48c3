"""Gates as products of Pauli rotations, with as few as can be at angles that are not Clifford."""

import itertools
from typing import NamedTuple, TypeVar

import numpy as np

from canopus._core.algebra.canonical import IDENTITY, PAULIS, ROUNDING, SWAP, adjoint, side_by_side
from canopus._core.algebra.kak import kak
from canopus._core.base.hashing import distinct
from canopus._core.ir.rotations import QUARTER, ROTATION, X, Y, Z, is_clifford
from canopus._core.ir.tape import NONE, ONE, OTHER, TWO, Tape

_Axes = TypeVar("_Axes", int, np.ndarray)

_CODES = np.array([X, Y, Z])  # of PAULIS
_BY_CODE = np.array([IDENTITY, PAULIS[0], PAULIS[2], PAULIS[1]])
# By pattern: the Pauli on the first qubit, plus four times that on the second.
PATTERNS = side_by_side(np.array([[_BY_CODE[p & 3], _BY_CODE[p >> 2]] for p in range(16)]))
# The twelve orders of three axes for Euler angles.
_ORDERS = np.array([o for o in itertools.product(range(3), repeat=3) if o[0] != o[1] != o[2]])
_ON_BOTH = 5  # times a Pauli's code: the pattern with that Pauli on both qubits
_LONGEST_WORD = 15  # three Euler angles on each qubit, before and after three canonical ones
_NON_CLIFFORD_WEIGHT = 4  # so that one such angle outweighs all three being Clifford rotations
_ON_AXIS = 1e-12  # a vector this near an axis has no direction about it, but for rounding


class Words(NamedTuple):
    """For each gate, rotations in the order of time. Those with the angle 0 are only padding."""

    patterns: np.ndarray  # (gates, length)
    angles: np.ndarray  # (gates, length)

    def matrices(self) -> np.ndarray:
        product = np.tile(np.eye(4, dtype=complex), (len(self.angles), 1, 1))
        for patterns, angles in zip(self.patterns.T, self.angles.T, strict=True):
            if angles.any():
                product = rotation_matrices(patterns, angles) @ product
        return product


def rotation_matrices(patterns: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Return (n, 4, 4) matrices. For a pattern below 4, the top left is the one-qubit gate."""
    half = angles[:, None, None] / 2
    return np.cos(half) * PATTERNS[0] - 1j * np.sin(half) * PATTERNS[patterns]


def bloch_rotations(matrices: np.ndarray) -> np.ndarray:
    """Return (n, 3, 3) rotations, in which column j is where the gate takes the j-th Pauli."""
    turned = matrices[:, None] @ PAULIS @ adjoint(matrices)[:, None]
    return np.einsum("iab,njba->nij", PAULIS, turned).real / 2


def _one_qubit_words(matrices: np.ndarray) -> Words:
    """Return euler angles about three axes, in whichever of the twelve orders suits each gate."""
    angles = _euler_angles(bloch_rotations(matrices))
    angles = np.where(is_clifford(angles), np.rint(angles / QUARTER) * QUARTER, angles)
    non_clifford = (~is_clifford(angles)).sum(axis=2)
    effort = _NON_CLIFFORD_WEIGHT * non_clifford + np.count_nonzero(angles, axis=2)
    best = effort.argmin(axis=1)
    return Words(_CODES[_ORDERS[best]], angles[np.arange(len(best)), best])


def _euler_angles(rotations: np.ndarray) -> np.ndarray:
    """Return the (n, orders, 3) Euler angles of rotations of the Bloch sphere.

    The last angle is taken from what the others leave, so it is always right.
    """
    i, j, k = _ORDERS.T
    across = 3 - i - j  # the axis that is neither i nor j
    orders = np.arange(len(_ORDERS))
    # Two turns take the vector that ends on axis k there: first off axis j, and then about it.
    on_i, on_j, on_across = (rotations[:, k, axis] for axis in (i, j, across))
    radius = np.hypot(on_j, on_across)
    is_cyclic = (j - i) % 3 == 1
    first = np.where(radius < _ON_AXIS, 0.0, np.arctan2(on_j, on_across))
    first *= np.where(is_cyclic, 1, -1)
    bearing = np.where(is_cyclic, np.arctan2(on_i, radius), np.arctan2(radius, on_i))
    second = np.where((k - j) % 3 == 1, 0.0, QUARTER) - bearing
    rest = rotations[:, None] @ _about(i, -first) @ _about(j, -second)
    u, v = _other_axes(k)
    third = np.arctan2(rest[:, orders, v, u], rest[:, orders, u, u])
    return np.stack([first, second, third], -1)


def _other_axes(axis: _Axes) -> tuple[_Axes, _Axes]:
    """Return the two axes that follow this one in cyclic order."""
    return (axis + 1) % 3, (axis + 2) % 3


def _about(axes: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Return (n, orders, 3, 3) rotations of the Bloch sphere."""
    matrices = np.zeros((*angles.shape, 3, 3))
    orders = np.arange(len(axes))
    u, v = _other_axes(axes)
    matrices[:, orders, axes, axes] = 1
    matrices[:, orders, u, u] = matrices[:, orders, v, v] = np.cos(angles)
    matrices[:, orders, v, u] = np.sin(angles)
    matrices[:, orders, u, v] = -np.sin(angles)
    return matrices


def _local_words(pairs: np.ndarray) -> Words:
    """Return the words of (n, 2, 2, 2) gates on the first and the second qubit."""
    patterns, angles = (each.reshape(-1, 6) for each in _one_qubit_words(pairs.reshape(-1, 2, 2)))
    return Words(patterns * np.repeat([1, 4], 3), angles)


def _two_qubit_words(matrices: np.ndarray) -> Words:
    """Decompose by KAK, with whatever commutes with the canonical gate moved to after it."""
    parts = kak(matrices)
    coordinates = parts.coordinates
    before = parts.before
    after = parts.after
    for axis, signs, is_symmetry in _symmetries(coordinates):
        _turn_to_paulis(before, after, axis, signs, np.flatnonzero(is_symmetry))
    is_swap = abs(coordinates[:, 2]) > 0.5 - ROUNDING
    for k in np.flatnonzero(is_swap).tolist():
        before[k] = _before_swap(matrices[k])
        coordinates[k] = 0.5
        after[k] = IDENTITY
    is_local = coordinates[:, 0] <= ROUNDING
    before[is_local] = after[is_local] @ before[is_local]
    after[is_local] = IDENTITY
    angles = np.pi * np.where(abs(coordinates) > ROUNDING, coordinates, 0.0)
    core = Words(np.tile(_ON_BOTH * _CODES, (len(angles), 1)), angles)
    words = (_local_words(before), core, _local_words(after))
    return Words(*(np.hstack(parts) for parts in zip(*words, strict=True)))


def _before_swap(matrix: np.ndarray) -> np.ndarray:
    """Return the one-qubit gates which, followed by a SWAP, make up this matrix."""
    local = kak((SWAP @ matrix)[None])
    return local.after[0] @ local.before[0]


def _symmetries(coordinates: np.ndarray) -> list[tuple[int, tuple[int, int], np.ndarray]]:
    """List the turns that can pass through canonical gates.

    Each is an axis, the signs of equal turns about it on the two qubits, and a mask of the gates.
    """
    a, b, c = coordinates.T
    crosses = b > 0.5 - ROUNDING  # a turn about Z comes out on the other qubit
    return [
        (0, (1, 0), b <= ROUNDING),
        (0, (0, 1), b <= ROUNDING),
        (0, (1, 1), (b > ROUNDING) & (abs(b - c) <= ROUNDING)),
        (0, (1, -1), (b > ROUNDING) & (abs(b + c) <= ROUNDING)),
        (2, (1, 1), (b > ROUNDING) & (abs(a - b) <= ROUNDING) & ~crosses),
        (2, (1, 0), crosses),
        (2, (0, 1), crosses),
    ]


def _turn_to_paulis(
    before: np.ndarray, after: np.ndarray, axis: int, signs: tuple[int, int], rows: np.ndarray
) -> None:
    """Use a symmetry to put one of the other two axes into a plane of Paulis."""
    if not len(rows):
        return
    u, v = _other_axes(axis)
    side = 0 if signs[0] else 1
    images = bloch_rotations(before[rows, side])
    column = abs(images[:, axis]).argmin(axis=1)
    each = np.arange(len(rows))
    angles = -np.arctan2(images[each, v, column], images[each, u, column])
    turns = np.stack(
        [rotation_matrices(np.full(len(rows), _CODES[axis]), s * angles)[:, :2, :2] for s in signs],
        axis=1,
    )
    before[rows] = turns @ before[rows]
    after[rows] = after[rows] @ adjoint(turns[:, ::-1] if axis == 2 else turns)


def as_rotations(tape: Tape, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return these rows as ROTATIONs on the tape's wires, and the phase that each row lacks."""
    kinds = tape.rows[rows, 0]
    refs = tape.rows[rows, 3]
    patterns = np.zeros((len(rows), _LONGEST_WORD), np.uint8)
    angles = np.zeros((len(rows), _LONGEST_WORD))
    phases = np.zeros(len(rows))
    for kind, table, decompose in (
        (ONE, tape.singles, _one_qubit_words),
        (TWO, tape.doubles, _two_qubit_words),
    ):
        here = np.flatnonzero(kinds == kind)
        if not len(here):
            continue
        used, positions = np.unique(refs[here], return_inverse=True)
        examples, copies = distinct(table, used)
        copies = copies[positions]
        words = decompose(table[examples])
        length = words.angles.shape[1]
        patterns[here, :length] = words.patterns[copies]
        angles[here, :length] = words.angles[copies]
        size = table.shape[1]
        overlaps = (words.matrices()[:, :size, :size].conj() * table[examples]).sum(axis=(1, 2))
        phases[here] = np.angle(overlaps)[copies]
    for k in np.flatnonzero(kinds == OTHER).tolist():
        code = _CODES[tape.others[refs[k]].axis]
        is_single = tape.rows[rows[k], 2] == NONE
        patterns[k, 0] = code if is_single else _ON_BOTH * code
        angles[k, 0] = np.nan
    return _flatten(tape, rows, patterns, angles), phases


def _flatten(tape: Tape, rows: np.ndarray, patterns: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Return the rows' words as one array of ROTATION, without their padding."""
    owners, places = np.nonzero(angles)
    patterns = patterns[owners, places]
    gates = np.zeros(len(owners), ROTATION)
    gates["row"] = rows[owners]
    gates["angle"] = angles[owners, places]
    first, second = tape.rows[gates["row"], 1:3].T
    on_first = patterns & 3
    on_second = patterns >> 2
    gates["a"] = np.where(on_first, first, second)
    gates["on_a"] = np.where(on_first, on_first, on_second)
    gates["on_b"] = np.where(on_first, on_second, 0)
    gates["b"] = np.where(gates["on_b"], second, gates["a"])
    return gates
