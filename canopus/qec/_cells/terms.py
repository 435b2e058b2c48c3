"""Tables of a tiling's terms, by the offset of a data sublattice from a sublattice of checks."""

import numpy as np

from canopus.qec._cells.axes import Tiling
from canopus.qec._cells.periodic import Kind
from canopus.qec._cells.schedule import NO_TERM

Pair = tuple[Kind, Kind]

# The two pairs of sublattices that the terms f join, and the two that the terms g join.
F_PAIRS = (Kind.X_CHECK, Kind.LEFT), (Kind.Z_CHECK, Kind.RIGHT)
G_PAIRS = (Kind.X_CHECK, Kind.RIGHT), (Kind.Z_CHECK, Kind.LEFT)

_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_MARGIN = 6  # sites around the terms, within which the sublattices stay. Chosen, not measured.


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
        self._tours = {pair: self._tour_table(pair) for pair in self.families}

    def label_at(self, pair: Pair, offsets: np.ndarray) -> np.ndarray:
        """Return the term whose two qubits each offset would put on one site, or NO_TERM."""
        x, y = np.moveaxis(offsets % self.size, -1, 0)
        return self._labels_at[pair][x, y]

    def tour(self, pair: Pair, done: np.ndarray | int, offsets: np.ndarray) -> np.ndarray:
        """Return the fewest steps from each offset past the pair's terms that are not `done`."""
        family = self.families[pair]
        x, y = np.moveaxis(offsets % self.size, -1, 0)
        return self._tours[pair][done >> family.start & 2 ** len(family) - 1, x, y]

    def all_offsets(self) -> np.ndarray:
        """Return every offset between two different sublattices."""
        offsets = np.indices(self.size).reshape(2, -1).T - self.size // 2
        return offsets[(offsets % 2).any(axis=1)]

    def _targets(self, pair: Pair) -> np.ndarray:
        sign = -2 if pair[0] == Kind.X_CHECK else 2
        return sign * self.tiling.terms[self.families[pair]]

    def _label_table(self, pair: Pair) -> np.ndarray:
        table = np.full(self.size, NO_TERM)
        table[tuple((self._targets(pair) % self.size).T)] = self.families[pair]
        return table

    def _tour_table(self, pair: Pair) -> np.ndarray:
        points = np.indices(self.size).transpose(1, 2, 0)
        stops = (self._targets(pair)[:, None] + _DIRECTIONS) % self.size
        gaps = abs(points - stops[:, :, None, None])
        distances = np.minimum(gaps, self.size - gaps).sum(axis=-1).astype(np.int16)
        table = np.zeros((2 ** len(stops), *self.size), np.int16)
        for done in reversed(range(len(table) - 1)):
            ways = [
                distances[k] + table[done | 1 << k][tuple(stops[k].T)][:, None, None]
                for k in range(len(stops))
                if not done >> k & 1
            ]
            table[done] = np.min(ways, axis=(0, 1))
        return table
