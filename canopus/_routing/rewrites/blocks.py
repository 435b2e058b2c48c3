"""Cheaper two-qubit blocks that agree with a given one wherever it matters.

In this file the first wire is the left tensor factor.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from canopus._core.algebra.canonical import IDENTITY, PAULIS, SWAP, adjoint, mirror
from canopus._core.algebra.kak import kak
from canopus._core.isa.isa import ISA
from canopus._routing.rewrites.listing import EXACT

_YY = np.kron(PAULIS[1], PAULIS[1])
_LEAST_SAVING = 1e-6  # in the ISA's units of cost


def cheapest(block: np.ndarray, others: Sequence[np.ndarray], isa: ISA) -> np.ndarray | None:
    """Return the cheapest of the other blocks; None unless it is cheaper than the first.

    A block may cost what its mirror does, as the planner can leave the SWAP to the layout.
    """
    points = kak(np.array([block, *others])).coordinates
    own = isa.cost(*points.T)
    either = np.minimum(own, isa.cost(*mirror(points).T))
    best = int(np.lexsort((own.round(6), either.round(6)))[0])
    return others[best - 1] if either[best] < either[0] - _LEAST_SAVING else None


def within_two_cx(block: np.ndarray, first: np.ndarray, second: np.ndarray) -> list[float]:
    """Return angles t for which two CX make the block times exp(i t first (x) second).

    The factors are Pauli matrices along any axes. Two CX suffice when the trace of U YY U^T YY is
    real (Shende, Bullock and Markov, "Recognizing small-circuit structure in two-qubit operators").
    """
    special = block / np.linalg.det(block) ** 0.25
    rest = _YY @ special.T @ _YY
    plain = np.trace(special @ rest)
    turned = np.trace(special @ np.kron(first, second) @ rest)
    angle = math.atan2(-plain.imag, turned.real) / 2
    return [angle, angle + math.pi / 2]


def rotation(pauli: np.ndarray, angle: float) -> np.ndarray:
    """Return exp(i angle pauli)."""
    return math.cos(angle) * np.eye(len(pauli)) + 1j * math.sin(angle) * pauli


def taking(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return a gate of determinant 1 that takes one state of a qubit to another."""
    return _from_zero(end) @ adjoint(_from_zero(start))


def _from_zero(state: np.ndarray) -> np.ndarray:
    return np.array([[state[0], -state[1].conjugate()], [state[1], state[0].conjugate()]])


def columns(block: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Return the (4, 2) map from the first qubit, when the second comes in this state."""
    return block @ np.kron(IDENTITY, state[:, None])


def as_product(isometry: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the map onto the first qubit and the state of the second, if they stay apart."""
    by_second = isometry.reshape(2, 2, -1).swapaxes(0, 1)
    left, values, _ = np.linalg.svd(by_second.reshape(2, -1))
    if values[1] > EXACT:
        return None
    state = left[:, 0]
    return np.tensordot(state.conj(), by_second, axes=1), state


def with_second_known(block: np.ndarray, state: np.ndarray) -> list[np.ndarray]:
    """Return blocks that do the same when the second qubit comes in this state."""
    wanted = columns(block, state)
    axis = 2 * np.outer(state, state.conj()) - IDENTITY
    found = [*_controlled(wanted, state)]
    found += [SWAP @ each for each in _controlled(SWAP @ wanted, state)]
    for pauli in PAULIS:
        for angle in within_two_cx(block, pauli, axis):
            undone = np.kron(rotation(pauli, -angle), IDENTITY)
            found.append(block @ rotation(np.kron(pauli, axis), angle) @ undone)
    return [each for each in found if abs(columns(each, state) - wanted).max() < EXACT]


def with_both_known(block: np.ndarray, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    """Return blocks that make the same entangled state from these two."""
    left, values, right = np.linalg.svd((block @ np.kron(first, second)).reshape(2, 2))
    outputs = np.stack([np.kron(left[:, k], right[k]) for k in range(2)], axis=1)
    isometry = outputs @ taking(first, values.astype(complex))
    return list(_controlled(isometry, second))


def _controlled(isometry: np.ndarray, state: np.ndarray) -> Iterator[np.ndarray]:
    """Yield controlled gates with these columns, if the map copies an axis of the first qubit.

    One turns the second qubit no further than it must, and the other is a CX in other bases.
    """
    seen = adjoint(isometry) @ np.kron(PAULIS, IDENTITY) @ isometry
    transfer = np.einsum("jab,iba->ij", PAULIS, seen).real / 2
    outputs, values, inputs = np.linalg.svd(transfer)
    if values[0] < 1 - EXACT:
        return
    before = np.linalg.eigh(np.tensordot(inputs[0], PAULIS, axes=1))[1].T
    after = np.linalg.eigh(np.tensordot(outputs[:, 0], PAULIS, axes=1))[1].T
    ends = [after[k].conj() @ (isometry @ before[k]).reshape(2, 2) for k in range(2)]
    overlap = np.vdot(ends[0], ends[1])
    phase = overlap / abs(overlap) if abs(overlap) > EXACT else 1.0
    halfway = ends[0] + ends[1] / phase
    halfway /= np.linalg.norm(halfway)
    reflection = 2 * np.outer(halfway, halfway.conj()) - IDENTITY
    start = taking(state, ends[0])
    for turn in (taking(ends[0], ends[1] / phase), reflection):
        idle = np.kron(np.outer(after[0], before[0].conj()), start)
        active = np.kron(np.outer(after[1], before[1].conj()), phase * turn @ start)
        yield idle + active
