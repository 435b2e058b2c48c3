"""Finding dense layers of rotations that commute, as in QAOA and the Fourier transform.

A sweep takes its qubits in turn, and each meets all those after it. A qubit may change its axis
once, between meeting the earlier qubits and meeting the later ones. In a *banded* sweep, as in a
truncated transform, each meets only the next few.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from canopus._core.algebra.canonical import commutes_on_shared_qubit
from canopus._core.base.hashing import distinct
from canopus._core.ir.tape import NONE, Blocks, Role
from canopus._routing.lowering.commutation import groups
from canopus._routing.lowering.program import first_rows

_FEWEST_QUBITS = 4  # smaller sweeps are left to the SWAP search
_LARGE_GROUP = 3  # rotations that commute on a wire: what a qubit has in the smallest full sweep

# Chosen, not measured.
_PATIENCE = 3  # layers in a row that start no sweep, for each qubit, before the search ends
_DENSE = 0.6  # the share of the pairs in a sweep's band that must have a gate
_NARROWEST = 2  # gates for each qubit; a sweep with no more is left to the SWAP search


class Sweep(NamedTuple):
    """A dense layer: its qubits in the order of their turns, and the row of each pair's gate."""

    wires: list[int]
    rows: dict[tuple[int, int], int]  # by positions in `wires`, in the order in which they run

    @property
    def density(self) -> float:
        """The share of all pairs that have a gate."""
        return len(self.rows) / _pairs(len(self.wires))


def find_sweeps(blocks: Blocks) -> list[Sweep | int]:
    """Return all rows in an order in which they can run, with each sweep as one item.

    The list is empty if there is no sweep.
    """
    numbers = groups(blocks, commute=True)
    if np.bincount(numbers[numbers != NONE]).max(initial=0) < _LARGE_GROUP:
        return []
    is_paired = blocks.wires[:, 1] != NONE
    is_turn = (
        is_paired
        & (blocks.of_others("role", Role.ROTATION) == Role.ROTATION)
        & commutes_on_shared_qubit(blocks.coordinates)
    )
    sizes = np.bincount(numbers[is_turn].ravel(), minlength=numbers.max(initial=0) + 1)
    is_dense = is_turn & (sizes[numbers].max(axis=1) >= _LARGE_GROUP)
    pairs = np.unique(np.sort(blocks.wires[is_dense], axis=1) @ [blocks.num_wires, 1])
    degrees = np.bincount(np.concatenate(np.divmod(pairs, blocks.num_wires)), minlength=1)
    members = np.flatnonzero(degrees >= max(degrees.max() / 2, _FEWEST_QUBITS - 1)).tolist()
    if len(members) < _FEWEST_QUBITS:
        return []
    is_dense &= np.isin(blocks.wires, members).all(axis=1)
    placed = _by_first_use(blocks.wires[is_dense])
    if not _is_dense(placed, len(members)):
        return []
    fewest = _DENSE * min(len(placed), _pairs(len(members)))
    found = _Scheduler(blocks, numbers, is_dense, fewest).run(members)
    return found if any(isinstance(each, Sweep) for each in found) else []


def rows_in(schedule: Sequence[Sweep | int]) -> list[int]:
    rows: list[int] = []
    for item in schedule:
        if isinstance(item, Sweep):
            rows += item.rows.values()
        else:
            rows.append(item)
    return rows


def reaches(pairs: Iterable[tuple[int, int]]) -> dict[int, int]:
    """Map each qubit of a sweep that meets later ones to the last of those."""
    return dict(sorted(pairs))


def _is_dense(pairs: Collection[tuple[int, int]], width: int) -> bool:
    """Return whether these pairs of positions are most of all pairs, or most of a wide band."""
    band = sum(k - j for j, k in reaches(pairs).items())
    is_band = len(pairs) > _NARROWEST * width and len(pairs) >= _DENSE * band
    return is_band or len(pairs) >= _DENSE * _pairs(width)


def _by_first_use(pairs: np.ndarray) -> set[tuple[int, int]]:
    """Return the distinct (gates, 2) pairs, with their wires numbered as they first appear."""
    _, places = distinct(pairs.ravel())
    return set(map(tuple, np.sort(places.reshape(-1, 2), axis=1).tolist()))


def _pairs(qubits: int) -> int:
    return qubits * (qubits - 1) // 2


class _Scheduler:
    """Runs the operations in order, and gathers dense ones into sweeps where it can.

    Each wire has a queue of groups of operations, which are known by their first rows.
    """

    def __init__(
        self, blocks: Blocks, numbers: np.ndarray, is_dense: np.ndarray, fewest: float
    ) -> None:
        """A sweep must have at least `fewest` gates."""
        self._fewest = fewest
        firsts = first_rows(blocks).tolist()
        self._stops = dict(zip(firsts, [*firsts[1:], len(numbers)], strict=True))
        self._is_dense = is_dense.tolist()
        self._pair_of = (np.sort(blocks.wires, axis=1) @ [blocks.num_wires, 1]).tolist()
        self._wires: dict[int, list[int]] = {first: [] for first in firsts}
        self._queues = [deque[set[int]]() for _ in range(blocks.num_wires)]
        latest_group = [NONE] * blocks.num_wires
        wires = blocks.wires.tolist()
        group_numbers = numbers.tolist()
        for first, stop in self._stops.items():
            for row in range(first, stop):
                for wire, group in zip(wires[row], group_numbers[row], strict=True):
                    if wire == NONE:
                        continue
                    if group != latest_group[wire]:
                        self._queues[wire].append(set())
                    latest_group[wire] = group
                    self._queues[wire][-1].add(first)
                    self._wires[first].append(wire)
        # For each operation, the queues in which it has yet to reach the first group.
        self._behind = {first: len(wires) for first, wires in self._wires.items()}
        self._ready: set[int] = set()
        for queue in filter(None, self._queues):
            self._reach_front(queue[0])
        self._order: list[Sweep | int] = []

    def run(self, members: list[int]) -> list[Sweep | int]:
        """Return the schedule, with sweeps over these wires."""
        line: list[int] = []
        failures = 0
        self._run_ready(list(self._wires), dense_too=False)
        while self._ready:
            if failures > _PATIENCE * len(members):
                done = set(rows_in(self._order))
                return self._order + [row for row in range(len(self._is_dense)) if row not in done]
            sweep = self._best_sweep(members, line) if self._has_enough() else None
            if sweep is not None and self._suits(sweep):
                self._order.append(sweep)
                failures = 0
                line = [*sweep.wires[-2:], *sweep.wires[-3::-1]]
                freed = [row for done in sweep.rows.values() for row in self._remove(done)]
                self._run_ready(freed, dense_too=False)
            else:
                self._run_ready(sorted(self._ready), dense_too=True)
                failures += 1
        return self._order

    def _has_enough(self) -> bool:
        """Return whether the first groups join enough pairs for a sweep, which takes no others."""
        front = set[int]().union(*(queue[0] for queue in self._queues if queue))
        pairs = {self._pair_of[row] for row in front if self._is_dense[row]}
        return len(pairs) >= self._fewest

    def _suits(self, sweep: Sweep) -> bool:
        return len(sweep.rows) >= self._fewest and _is_dense(sweep.rows, len(sweep.wires))

    def _best_sweep(self, members: list[int], line: list[int]) -> Sweep:
        """Plan a sweep from either end of the line that the last one left, or else in any order."""
        # The qubit that goes first is the second on the path.
        orders = [[way[1], way[0], *way[2:]] for way in (line[::-1], line) if way]
        options = [self._plan(members, order) for order in orders]
        if not any(map(self._suits, options)):
            return self._plan(members, None)
        return max(options, key=lambda each: len(each.rows))

    def _reach_front(self, group: set[int]) -> None:
        """Note that this group is now the first of its queue."""
        for row in group:
            self._behind[row] -= 1
            if not self._behind[row]:
                self._ready.add(row)

    def _remove(self, row: int) -> list[int]:
        """Take an operation off its queues, and return those that this may have freed."""
        freed: list[int] = []
        self._ready.remove(row)
        for queue in (self._queues[wire] for wire in self._wires[row]):
            queue[0].remove(row)
            if not queue[0]:
                queue.popleft()
                if queue:
                    self._reach_front(queue[0])
                    freed += sorted(queue[0])
        return freed

    def _run_ready(self, rows: list[int], *, dense_too: bool) -> None:
        """Run these if they are ready, and then all that they free that is not dense."""
        given = len(rows)
        for k, row in enumerate(rows):
            may_run = not self._is_dense[row] or (dense_too and k < given)
            if may_run and row in self._ready:
                self._order += range(row, self._stops[row])
                rows += self._remove(row)

    def _plan(self, members: list[int], order: Sequence[int] | None) -> Sweep:
        """Return the sweep that can run now, with the qubits in this order.

        With no order, the next qubit is always the one that meets the most others.
        """
        left = {
            wire: set(self._queues[wire][0]) if self._queues[wire] else set() for wire in members
        }

        def meetings(wire: int) -> dict[int, int]:
            """Return, by partner, the rows in which this wire can meet those that are left."""
            group = left[wire]
            if not group and len(self._queues[wire]) > 1:
                group = self._queues[wire][1]
            met = {}
            for row in sorted(group):
                if self._is_dense[row]:
                    other = sum(self._wires[row]) - wire
                    if row in left.get(other, ()):
                        met[other] = row
            return met

        wires: list[int] = []
        rows: list[dict[int, int]] = []
        while left:
            wire = order[len(wires)] if order else _busiest(list(left), meetings)
            met = meetings(wire)
            for other, row in met.items():
                left[other].remove(row)
            del left[wire]
            wires.append(wire)
            rows.append(met)
        place = {wire: k for k, wire in enumerate(wires)}
        pairs = {(j, place[other]): row for j, met in enumerate(rows) for other, row in met.items()}
        return Sweep(wires, dict(sorted(pairs.items())))


def _busiest(wires: list[int], meetings: Callable[[int], dict[int, int]]) -> int:
    counts = {}
    for wire in wires:
        counts[wire] = len(meetings(wire))
        if counts[wire] == len(wires) - 1:
            break
    return max(counts, key=counts.__getitem__)
