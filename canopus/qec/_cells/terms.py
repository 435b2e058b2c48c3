"""Tables of a tiling's terms, by the offset of a data sublattice from a sublattice of checks."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from canopus.qec._cells.axes import Tiling
from canopus.qec._cells.couplers import FAR, Couplers, Point, corner_of
from canopus.qec._cells.periodic import Kind
from canopus.qec._cells.schedule import NO_TERM

Pair = tuple[Kind, Kind]

# The two pairs of sublattices that the terms f join, and the two that the terms g join.
F_PAIRS = (Kind.X_CHECK, Kind.LEFT), (Kind.Z_CHECK, Kind.RIGHT)
G_PAIRS = (Kind.X_CHECK, Kind.RIGHT), (Kind.Z_CHECK, Kind.LEFT)

_MARGIN = 6  # sites around the terms, within which the sublattices stay. Chosen, not measured.

_steps_to_meet = lru_cache(maxsize=4)(Couplers.steps_to_meet)  # the tilings of a torus share it


class Terms:
    def __init__(self, tiling: Tiling) -> None:
        self.tiling = tiling
        self.labels = len(tiling.terms)
        reach = 2 * np.ptp(tiling.terms, axis=0) + _MARGIN
        # A plane is a torus so large that nothing wraps.
        self.size = 4 * reach if tiling.shape is None else 2 * np.array(tiling.shape)
        self.families = dict.fromkeys(F_PAIRS, range(tiling.first_g))
        self.families |= dict.fromkeys(G_PAIRS, range(tiling.first_g, self.labels))
        self._labels_at = {pair: self._label_table(pair) for pair in self.families}
        meetings = _steps_to_meet(tiling.couplers, tuple(self.size.tolist()))
        self._tours = {pair: self._tour_table(pair, meetings) for pair in self.families}

    def label_at(self, pair: Pair, offsets: np.ndarray) -> np.ndarray:
        """Return the term whose two qubits each offset would put on one site, or NO_TERM."""
        x, y = np.moveaxis(offsets % self.size, -1, 0)
        return self._labels_at[pair][x, y]

    def tour(
        self, pair: Pair, done: np.ndarray | int, check: np.ndarray, data: np.ndarray
    ) -> np.ndarray:
        """Return the fewest steps from these offsets past the pair's terms that are not `done`."""
        family = self.families[pair]
        x, y = np.moveaxis((data - check) % self.size, -1, 0)
        like = self.tiling.couplers.likes[corner_of(check)]
        return self._tours[pair][done >> family.start & 2 ** len(family) - 1, like, x, y]

    def all_offsets(self) -> np.ndarray:
        """Return every offset between two different sublattices."""
        offsets = np.indices(self.size).reshape(2, -1).T - self.size // 2
        return offsets[(offsets % 2).any(axis=1)]

    def targets(self, pair: Pair) -> np.ndarray:
        """Return, for each of the pair's terms, the offset that puts its two qubits on one site."""
        sign = -2 if pair[0] == Kind.X_CHECK else 2
        return sign * self.tiling.terms[self.families[pair]]

    def _label_table(self, pair: Pair) -> np.ndarray:
        table = np.full(self.size, NO_TERM)
        table[tuple((self.targets(pair) % self.size).T)] = self.families[pair]
        return table

    def _tour_table(
        self, pair: Pair, meetings: Sequence[tuple[int, Point, np.ndarray]]
    ) -> np.ndarray:
        targets = self.targets(pair)
        stops = [
            (k, (like, *(target + step) % self.size), np.roll(steps, target, (1, 2)))
            for k, target in enumerate(targets)
            for like, step, steps in meetings
        ]
        table = np.zeros((2 ** len(targets), *meetings[0][2].shape), np.int16)
        for done in reversed(range(len(table) - 1)):
            table[done] = FAR
            for k, stop, steps in stops:
                if not done >> k & 1:
                    np.minimum(table[done], steps + table[done | 1 << k][stop], out=table[done])
        return table
