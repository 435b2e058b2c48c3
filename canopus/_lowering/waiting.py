"""How long each wire waits, when every operation runs as late as it can."""

from collections.abc import Sequence

import numpy as np

from canopus._base.jit import kernel
from canopus._ir.tape import NONE, Other


def waits(
    wires: np.ndarray, durations: np.ndarray, refs: np.ndarray, others: Sequence[Other], size: int
) -> np.ndarray:
    """Return how long each of the first `size` wires waits, from its first row to the end.

    `wires` is (rows, 2), and `refs` gives each row's position in `others`. Delays count as waiting.
    """
    delays = np.array([*(other.delay for other in others), 0.0])[refs]
    clocks = np.zeros(max(size, wires.max(initial=0) + 1))
    waited = np.zeros(len(clocks))
    _walk_back(np.ascontiguousarray(wires, np.int64), durations, delays, refs, clocks, waited)
    return waited[:size]


@kernel
def _walk_back(
    wires: np.ndarray,
    durations: np.ndarray,
    delays: np.ndarray,
    refs: np.ndarray,
    clocks: np.ndarray,
    waited: np.ndarray,
) -> None:
    """`clocks` counts back from the end. The rows of one operation run at once."""
    stop = len(wires)
    while stop:
        start = stop - 1
        while start and refs[start] != NONE and refs[start - 1] == refs[start]:
            start -= 1
        end = 0.0
        duration = 0.0
        for row in range(start, stop):
            duration = max(duration, durations[row] + delays[row])
            for side in range(1 if wires[row, 1] == NONE else 2):
                end = max(end, clocks[wires[row, side]])
        for row in range(start, stop):
            for side in range(1 if wires[row, 1] == NONE else 2):
                wire = wires[row, side]
                waited[wire] += end - clocks[wire] + delays[row]
                clocks[wire] = end + duration
        stop = start
