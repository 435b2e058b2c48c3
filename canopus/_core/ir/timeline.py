"""A timed list of operations, and what it loses. Plans and finished circuits both give one."""

from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import kernel
from canopus._core.ir.tape import NONE

GATES, READOUT, WAITING = range(3)  # the parts of a loss
_UNUSED = -1.0  # in place of the time of a wire's next use


class Timeline(NamedTuple):
    """Operations in order, each of which runs as late as it can. A wide one takes several rows."""

    wires: np.ndarray  # (rows, 2) sites, then classical wires; the second may be NONE
    continues: np.ndarray  # (rows,) whether each is part of the same operation as the row before
    is_use: np.ndarray  # (rows,) false for one that only passes time, as a delay does
    durations: np.ndarray  # (rows,) in seconds
    losses: np.ndarray  # (rows, 3) by part; only a body has waiting of its own

    def waits(self) -> tuple[np.ndarray, float]:
        """Return how long each row's (rows, 2) wires wait for their next use, and the whole time.

        A wire does not wait before its first use or after its last.
        """
        size = self.wires.max(initial=0) + 1
        clocks = np.zeros(size)
        waits = np.zeros(self.wires.shape)
        _walk_back(
            np.ascontiguousarray(self.wires, np.int64),
            self.continues,
            self.is_use,
            self.durations,
            clocks,
            np.full(size, _UNUSED),
            waits,
        )
        return waits, float(clocks.max())

    def by_site(self, values: np.ndarray, sites: int) -> np.ndarray:
        """Sum (rows, 2) values over each of the first so many wires."""
        return np.bincount(self.wires.ravel() + 1, values.ravel(), sites + 1)[1 : sites + 1]

    def loss(self, decay: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the parts of the loss and the duration, given what each site loses in a second."""
        waits, duration = self.waits()
        parts = self.losses.sum(axis=0)
        parts[WAITING] += self.by_site(waits, len(decay)) @ decay
        return parts, duration


@kernel
def _walk_back(
    wires: np.ndarray,
    continues: np.ndarray,
    is_use: np.ndarray,
    durations: np.ndarray,
    clocks: np.ndarray,
    next_use: np.ndarray,
    waits: np.ndarray,
) -> None:
    """Fill in `waits`. Times count back from the end, and the rows of one operation run at once."""
    stop = len(wires)
    while stop:
        start = stop - 1
        while continues[start]:
            start -= 1
        end = 0.0
        duration = 0.0
        for row in range(start, stop):
            duration = max(duration, durations[row])
            for side in range(1 if wires[row, 1] == NONE else 2):
                end = max(end, clocks[wires[row, side]])
        for row in range(start, stop):
            for side in range(1 if wires[row, 1] == NONE else 2):
                wire = wires[row, side]
                clocks[wire] = end + duration
                if is_use[row]:
                    if next_use[wire] != _UNUSED:
                        waits[row, side] = end - next_use[wire]
                    next_use[wire] = end + duration
        stop = start
