"""Building a tape from rows of another, and from rotations."""

import numpy as np

from canopus._core.ir.rotations import FramedStretch, FrameRewrite
from canopus._core.ir.tape import NONE, ONE, OTHER, TWO, Tape
from canopus._routing.lowering.pauli_words import rotation_matrices


class Splicer:
    """Builds a new tape row by row. It keeps the old one's tables, and adds to them."""

    def __init__(self, source: Tape) -> None:
        self._source = source
        self._others = list(source.others)
        self._tables = {ONE: [source.singles], TWO: [source.doubles]}
        self._counts = {ONE: len(source.singles), TWO: len(source.doubles)}
        self._rows: list[np.ndarray] = []
        self.length = 0
        self.phase = source.phase
        self.labels = np.arange(source.num_wires)  # where the state of each old wire is by now

    def _add(self, rows: np.ndarray) -> range:
        self._rows.append(rows)
        self.length += len(rows)
        return range(self.length - len(rows), self.length)

    def _store(self, kind: int, matrices: np.ndarray) -> np.ndarray:
        self._tables[kind].append(matrices)
        self._counts[kind] += len(matrices)
        return np.arange(self._counts[kind] - len(matrices), self._counts[kind])

    def copy(self, rows: np.ndarray | slice) -> range:
        """Add rows of the old tape, on the wires where their states are by now."""
        copied = self._source.rows[rows].copy()
        copied[:, 1:3] = np.append(self.labels, NONE)[copied[:, 1:3]]
        return self._add(copied)

    def add_singles(self, matrices: np.ndarray, wires: np.ndarray) -> range:
        kinds = np.full(len(wires), ONE)
        nothing = np.full(len(wires), NONE)
        return self._add(np.c_[kinds, wires, nothing, self._store(ONE, matrices)])

    def add_rotations(self, gates: np.ndarray, wires: np.ndarray, unbound: np.ndarray) -> range:
        """Add a row for each rotation, and note that row in `gates`.

        `unbound` gives the operations of those whose angle is unbound.
        """
        is_unbound = np.isnan(gates["angle"])
        is_pair = gates["on_b"] > 0
        kinds = np.where(is_unbound, OTHER, np.where(is_pair, TWO, ONE))
        refs = np.zeros(len(gates), np.int64)
        for kind, size in ((ONE, 2), (TWO, 4)):
            own = gates[kinds == kind]
            matrices = rotation_matrices(own["on_a"] + 4 * own["on_b"], own["angle"])
            refs[kinds == kind] = self._store(kind, matrices[:, :size, :size])
        refs[is_unbound] = unbound
        for ref in refs[is_unbound & ~is_pair].tolist():
            self._others[ref] = self._others[ref].on_one_qubit()
        gates["row"] = self.length + np.arange(len(gates))
        second_wires = np.where(is_pair, wires[gates["b"]], NONE)
        return self._add(np.c_[kinds, wires[gates["a"]], second_wires, refs])

    def tape(self) -> Tape:
        singles, doubles = (np.concatenate(self._tables[kind]) for kind in (ONE, TWO))
        rows = np.concatenate(self._rows, dtype=np.int32)
        return Tape(*self._source[:2], rows, singles, doubles, self._others, self.phase)


class Framer:
    """Rewrites a tape stretch by stretch, in the order of its rows."""

    def __init__(self, source: Tape) -> None:
        self._source = source
        self._splicer = Splicer(source)
        self._stretches: list[FramedStretch] = []
        self.labels = self._splicer.labels

    def __bool__(self) -> bool:
        return bool(self._stretches)

    def _copy_up_to(self, row: int) -> None:
        start = self._stretches[-1].rows_before.stop if self._stretches else 0
        self._splicer.copy(slice(start, row))

    def replace(
        self,
        rows: range,
        wires: np.ndarray,
        before: np.ndarray,
        after: np.ndarray,
        ends: np.ndarray,
        phase: float,
    ) -> None:
        """Write the rotations `after` in the place of these rows.

        The rows equal exp(i phase) times `after`, whose groups are positions in `before`.
        """
        self._copy_up_to(rows.start)
        unbound_groups = after["group"][np.isnan(after["angle"])]
        unbound = self._source.rows[before["row"][unbound_groups], 3]
        written = self._splicer.add_rotations(after, self.labels[wires], unbound)
        self._stretches.append(FramedStretch(rows, written, wires, before, after, ends))
        self._splicer.phase += phase
        self.labels[wires] = self.labels[wires[ends]]

    def finish(self) -> FrameRewrite:
        self._copy_up_to(len(self._source.rows))
        return FrameRewrite(self._splicer.tape(), self._stretches)
