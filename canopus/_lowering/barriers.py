"""What barriers protect: a block between them keeps its SWAP, and a lone gate stays as it is."""

from collections.abc import Sequence

import numpy as np

from canopus._ir.tape import NONE, Other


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
