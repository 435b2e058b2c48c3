"""Cutting a list of operations into layers of two-qubit gates, and counting the distinct ones.

A *run* is a stretch of gates on one pair, which only one-qubit operations interrupt. A *tick* holds
runs that share no wire. Between barriers, it gives a layer for each native gate of its longest run.
"""

from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import kernel
from canopus._core.ir.tape import NONE


class Layering(NamedTuple):
    """A way to cut rows into layers. The lesser of two is the better."""

    distinct: int
    is_loose: bool  # no barrier parts the ticks, and each gate runs as early as it can
    length: int  # in layers
    ticks: np.ndarray  # (rows,)


class Rows(NamedTuple):
    """Operations in order. A two-qubit gate has one row, and any other a row for each wire."""

    wires: np.ndarray  # (rows, 2)
    continues: np.ndarray  # (rows,) whether each belongs to the same operation as the last

    @property
    def is_gate(self) -> np.ndarray:
        return self.wires[:, 1] != NONE

    def ends_of_runs(self) -> np.ndarray:
        """Return which rows are the last gate of a run."""
        parts_runs = self.is_gate | self.continues | np.append(self.continues[1:], False)
        rows = np.flatnonzero(parts_runs)
        flat = self.wires[rows].ravel()
        order = np.argsort(flat, kind="stable")
        is_linked = flat[order[1:]] == flat[order[:-1]]
        following = np.full(len(flat), NONE)
        following[order[:-1][is_linked]] = order[1:][is_linked] // 2
        first, second = following.reshape(-1, 2).T
        ends = self.is_gate
        ends[rows] &= (first != second) | (first == NONE)
        return ends

    def ticks(self, *, in_order: bool = False) -> np.ndarray:
        """Put each run in the earliest tick, or, `in_order`, in none before an earlier run's."""
        return self._earliest(self.ends_of_runs(), np.zeros(len(self.wires)), in_order)

    def is_last(self) -> np.ndarray:
        """Return which gates no other run has to wait for."""
        return self.is_gate & (self._reversed().ticks()[::-1] == 0)

    def best_layering(self, sizes: np.ndarray, *, is_in_ticks: bool) -> Layering:
        """Return the way with the fewest distinct layers, given each row's native gates.

        Rows that are in ticks already, as those of a replay are, keep them.
        """
        ways = [self._layering(sizes, self.ticks(in_order=True), is_loose=False)]
        if not is_in_ticks:
            ways.append(self._layering(sizes, self.ticks(), is_loose=False))
            ways.append(self._layering(sizes, np.zeros(len(sizes), np.int64), is_loose=True))
        best = min(ways, key=lambda each: each[:3])
        return best._replace(ticks=self._with_others_late(best.ticks))

    def _layering(self, sizes: np.ndarray, ticks: np.ndarray, *, is_loose: bool) -> Layering:
        sizes = sizes * self.is_gate
        starts = self._earliest(sizes, ticks * sizes.sum(), in_order=False)
        rows = np.repeat(np.arange(len(sizes)), sizes)
        moments = starts[rows] + np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]
        order = np.argsort(moments, kind="stable")
        firsts = np.flatnonzero(np.diff(moments[order], prepend=NONE))
        # A layer is known by the sum of random keys for its pairs.
        keys = np.random.default_rng(0).integers(2**63, size=(2, self.wires.max(initial=0) + 1))
        low, high = np.sort(self.wires[rows[order]], axis=1).T
        sums = np.add.reduceat(keys[0, low] * keys[1, high], firsts)
        return Layering(len(np.unique(sums)), is_loose, len(firsts), ticks)

    def _with_others_late(self, ticks: np.ndarray) -> np.ndarray:
        """Move all but the gates to the latest tick that they can have."""
        last = ticks[self.is_gate].max(initial=0)
        floors = np.where(self.is_gate, last - ticks, 0)[::-1]
        return last - self._reversed()._earliest(np.zeros(len(ticks)), floors, in_order=False)[::-1]

    def _reversed(self) -> "Rows":
        return Rows(self.wires[::-1], np.roll(self.continues, -1)[::-1])

    def _earliest(self, lengths: np.ndarray, floors: np.ndarray, in_order: bool) -> np.ndarray:
        """Return when each row starts, if none does before its floor."""
        starts = np.array(floors, np.int64)
        free = np.zeros(self.wires.max(initial=0) + 1, np.int64)
        wires = np.array(self.wires, np.int64, order="C")
        _start_early(wires, self.continues.copy(), lengths.astype(np.int64), in_order, free, starts)
        return starts


@kernel
def _start_early(
    wires: np.ndarray,
    continues: np.ndarray,
    lengths: np.ndarray,
    in_order: bool,
    free: np.ndarray,
    starts: np.ndarray,
) -> None:
    """Raise each of `starts` to when its operation's wires are all free."""
    latest = 0
    first = 0
    while first < len(wires):
        stop = first + 1
        while stop < len(wires) and continues[stop]:
            stop += 1
        start = 0
        for row in range(first, stop):
            start = max(start, starts[row], free[wires[row, 0]])
            if wires[row, 1] != NONE:
                start = max(start, free[wires[row, 1]], latest)
                latest = start if in_order else 0
        for row in range(first, stop):
            starts[row] = start
            free[wires[row, 0]] = start + lengths[row]
            if wires[row, 1] != NONE:
                free[wires[row, 1]] = start + lengths[row]
        first = stop
