"""Building a tape from rows of another, and from rotations."""

import numpy as np

from canopus._ir.rotations import FramedStretch, FrameRewrite
from canopus._ir.tape import NONE, ONE, OTHER, TWO, Tape
from canopus._lowering.pauli_words import rotation_matrices


class Splicer:
    """The new tape keeps the old one's tables, and adds to them."""

    def __init__(self, source: Tape) -> None:
        self._source, self._others = source, list(source.others)
        self._tables = {ONE: [source.singles], TWO: [source.doubles]}
        self._counts = {ONE: len(source.singles), TWO: len(source.doubles)}
        self._rows: list[np.ndarray] = []
        self.length, self.phase = 0, source.phase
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
        copied = self._source.rows[rows].copy()
        copied[:, 1:3] = np.append(self.labels, NONE)[copied[:, 1:3]]
        return self._add(copied)

    def add_singles(self, matrices: np.ndarray, wires: np.ndarray) -> range:
        kinds, nothing = np.full((2, len(wires)), [[ONE], [NONE]])
        return self._add(np.c_[kinds, wires, nothing, self._store(ONE, matrices)])

    def add_rotations(self, gates: np.ndarray, wires: np.ndarray, unbound: np.ndarray) -> range:
        """A row for each, which is noted in the gate. `unbound` gives those gates' operations."""
        is_unbound, is_pair = np.isnan(gates["angle"]), gates["on_b"] > 0
        kinds, refs = np.where(is_unbound, OTHER, is_pair), np.zeros(len(gates), np.int64)
        for kind, size in ((ONE, 2), (TWO, 4)):
            own = gates[kinds == kind]
            matrices = rotation_matrices(own["on_a"] + 4 * own["on_b"], own["angle"])
            refs[kinds == kind] = self._store(kind, matrices[:, :size, :size])
        refs[is_unbound] = unbound
        for ref in refs[is_unbound & ~is_pair].tolist():
            self._others[ref] = self._others[ref].on_one_qubit()
        gates["row"] = self.length + np.arange(len(gates))
        return self._add(
            np.c_[kinds, wires[gates["a"]], np.where(is_pair, wires[gates["b"]], NONE), refs]
        )

    def tape(self) -> Tape:
        singles, doubles = (np.concatenate(self._tables[kind]) for kind in (ONE, TWO))
        rows = np.concatenate(self._rows, dtype=np.int32)
        return Tape(*self._source[:2], rows, singles, doubles, self._others, self.phase)


class Framer:
    """Rewrites a tape stretch by stretch, in the order of its rows."""

    def __init__(self, source: Tape) -> None:
        self._source, self._splicer = source, Splicer(source)
        self._stretches: list[FramedStretch] = []
        self.labels = self._splicer.labels

    def __bool__(self) -> bool:
        return bool(self._stretches)

    def _copy_up_to(self, row: int) -> None:
        self._splicer.copy(slice(self._stretches[-1].rows_before.stop if self else 0, row))

    def replace(
        self,
        rows: range,
        wires: np.ndarray,
        before: np.ndarray,
        after: np.ndarray,
        ends: np.ndarray,
        phase: float,
    ) -> None:
        """The rows equal exp(i phase) times `after`, whose groups are positions in `before`."""
        self._copy_up_to(rows.start)
        unbound = self._source.rows[before["row"][after["group"][np.isnan(after["angle"])]], 3]
        written = self._splicer.add_rotations(after, self.labels[wires], unbound)
        self._stretches.append(FramedStretch(rows, written, wires, before, after, ends))
        self._splicer.phase += phase
        self.labels[wires] = self.labels[wires[ends]]

    def finish(self) -> FrameRewrite:
        self._copy_up_to(len(self._source.rows))
        return FrameRewrite(self._splicer.tape(), self._stretches)
