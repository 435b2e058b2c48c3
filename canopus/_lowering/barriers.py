"""What barriers protect: a block between them keeps its SWAP, and a lone gate stays as it is."""

from collections.abc import Sequence

import numpy as np

from canopus._algebra.canonical import ROUNDING
from canopus._algebra.kak import kak
from canopus._ir.tape import NONE, OTHER, TWO, Other, Tape
from canopus._isa.isa import ISA


def between_barriers(wires: np.ndarray, refs: np.ndarray, others: Sequence[Other]) -> np.ndarray:
    """Which rows have barriers on both sides, on both their wires.

    The circuit's start counts as one, unless the barrier that follows only precedes the readout.
    """
    is_barrier = np.array([*(other.is_barrier for other in others), False])[refs]
    if not is_barrier.any():
        return is_barrier
    rows, size = np.arange(len(refs)), wires.max() + 2
    first, last, last_gate = np.full(size, len(refs)), np.full(size, NONE), np.full(size, NONE)
    np.minimum.at(first, wires[is_barrier, 0], rows[is_barrier])
    np.maximum.at(last, wires[is_barrier, 0], rows[is_barrier])
    paired = wires[:, 1] != NONE
    np.maximum.at(last_gate, wires[paired], rows[paired, None])
    opened = (first[wires] < rows[:, None]) | (first[wires] < last_gate[wires])
    return (opened & (last[wires] > rows[:, None])).all(axis=1)


def with_fenced_gates_moved(tape: Tape, isa: ISA, radius: float) -> tuple[Tape, float]:
    """The tolerance applies to those that must be rebuilt. Also returns how far they moved."""
    refs = [
        k for k, each in enumerate(tape.others) if each.matrix is not None and len(each.wires) == 2
    ]
    if not refs:
        return tape, 0.0
    others = list(tape.others)
    parts = kak(np.array([others[ref].matrix for ref in refs]))
    is_native = np.array([isa._price(others[ref].gate) is not None for ref in refs])
    points = np.where(
        is_native[:, None], parts.coordinates, isa._cheapest(parts.coordinates, radius)[1]
    )
    matrices = parts._replace(coordinates=points).matrices()
    for ref, matrix in zip(refs, matrices, strict=True):
        others[ref] = others[ref]._replace(matrix=matrix)
    # Where no two-qubit gate is left, there is nothing to keep.
    rows, position = tape.rows.copy(), np.full(len(others), NONE)
    position[refs] = np.where(
        points[:, 0] <= ROUNDING, len(tape.doubles) + np.arange(len(refs)), NONE
    )
    gone = np.flatnonzero(rows[:, 0] == OTHER)
    gone = gone[position[rows[gone, 3]] != NONE]
    rows[gone, 0], rows[gone, 3] = TWO, position[rows[gone, 3]]
    moved = tape._replace(
        rows=rows, doubles=np.concatenate([tape.doubles, matrices]), others=others
    )
    return moved, float(np.linalg.norm(points - parts.coordinates, axis=1).sum())
