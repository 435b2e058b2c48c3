"""What barriers protect: a block between them keeps its SWAP, and a lone gate stays as it is."""

from collections.abc import Sequence

import numpy as np

from canopus._core.algebra.canonical import ROUNDING
from canopus._core.algebra.kak import kak
from canopus._core.ir.tape import NONE, OTHER, TWO, Other, Tape
from canopus._core.isa.isa import ISA


def between_barriers(wires: np.ndarray, refs: np.ndarray, others: Sequence[Other]) -> np.ndarray:
    """Return which rows have barriers on both sides, on both their wires.

    The circuit's start counts as one, unless the barrier that follows only precedes the readout.
    """
    is_barrier = np.array([other.is_barrier for other in others] + [False])[refs]
    paired = wires[:, 1] != NONE
    if not is_barrier.any() or not paired[is_barrier.argmax() :].any():
        return np.zeros(len(refs), bool)
    rows = np.arange(len(refs))
    size = wires.max() + 2  # with a spare entry at the end, for the wire NONE
    # For each wire, the rows of its first and last barrier, and of its last two-qubit gate.
    first = np.full(size, len(refs))
    last = np.full(size, NONE)
    last_gate = np.full(size, NONE)
    np.minimum.at(first, wires[is_barrier, 0], rows[is_barrier])
    np.maximum.at(last, wires[is_barrier, 0], rows[is_barrier])
    np.maximum.at(last_gate, wires[paired], rows[paired, None])
    opened = (first[wires] < rows[:, None]) | (first[wires] < last_gate[wires])
    closed = last[wires] > rows[:, None]
    return (opened & closed).all(axis=1)


def with_fenced_gates_moved(tape: Tape, isa: ISA, radius: float) -> tuple[Tape, np.ndarray]:
    """Apply the tolerance to the fenced gates that are not native, and so must be rebuilt.

    Return the new tape, and how far each of those gates moved.
    """
    refs = [
        k for k, each in enumerate(tape.others) if each.matrix is not None and len(each.wires) == 2
    ]
    if not refs:
        return tape, np.zeros(0)
    others = list(tape.others)
    parts = kak(np.array([others[ref].matrix for ref in refs]))
    is_native = np.array([isa._price(others[ref].gate) is not None for ref in refs])
    _, cheapest = isa._cheapest(parts.coordinates, radius)
    points = np.where(is_native[:, None], parts.coordinates, cheapest)
    matrices = parts._replace(coordinates=points).matrices()
    for ref, matrix in zip(refs, matrices, strict=True):
        others[ref] = others[ref]._replace(matrix=matrix)
    # Where no two-qubit gate is left, there is nothing to keep.
    is_local = points[:, 0] <= ROUNDING
    position = np.full(len(others), NONE)
    position[refs] = np.where(is_local, len(tape.doubles) + np.arange(len(refs)), NONE)
    rows = tape.rows.copy()
    gone = np.flatnonzero(rows[:, 0] == OTHER)
    gone = gone[position[rows[gone, 3]] != NONE]
    rows[gone, 0] = TWO
    rows[gone, 3] = position[rows[gone, 3]]
    doubles = np.concatenate([tape.doubles, matrices])
    moved = tape._replace(rows=rows, doubles=doubles, others=others)
    return moved, np.linalg.norm(points - parts.coordinates, axis=1)
