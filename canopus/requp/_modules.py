"""Mapping one module: several partitions and list schedules, of which the quickest is kept."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from canopus._base.errors import CanopusError
from canopus.requp._ancillas import Pools
from canopus.requp._binding import bind
from canopus.requp._geometry import Geometry, Processor
from canopus.requp._graph import CALL, NODE, Graph, heads, levels_of, tails_of
from canopus.requp._linking import NO_QUBIT, Linked
from canopus.requp._partition import NO_CORE, partition
from canopus.requp._scheduling import STATE, Queues, Timetable, coarseness_for, schedule

# A call is alone on the processor, so beyond the delays that it hides its length changes no choice.
# The kernels see it capped, and the rest is added in integers that cannot overflow.
_LONGEST_CALL = 2**34
_LONGEST_PROGRAM = 10**250
_NO_QUEUES = Queues(np.zeros(0, int), np.zeros(0, int), np.zeros((3, 0), int), np.zeros(3, int))


class Mapped(NamedTuple):
    linked: Linked
    geometry: Geometry
    table: Timetable  # with calls capped
    latency: int
    critical_path: int
    durations: list[int]  # for each of `linked.names`
    widest: int  # the most gates at once

    def starts(self) -> list[int]:
        """With calls at their true length."""
        kinds, starts, hidden = self.linked.kinds.tolist(), self.table.starts.tolist(), 0
        for node in self.table.order.tolist():
            starts[node] += hidden
            hidden += max(0, self.durations[kinds[node]] - _LONGEST_CALL)
        return starts


class Totals(NamedTuple):
    """The logical qubits of the whole program."""

    data: int
    ancillas: int


class _Trial(NamedTuple):
    latency: int
    geometry: Geometry
    table: Timetable


class ModuleMapper:
    def __init__(
        self, linked: Linked, mapped: Mapping[str, Mapped], processor: Processor, totals: Totals
    ) -> None:
        self._linked, self._processor, self._totals = linked, processor, totals
        rows, self._durations, self._paths = [], [], []
        for name in linked.names:
            if (callee := mapped.get(name)) is None:
                duration, ancillas = processor.code.prices[name]
                rows.append((duration, ancillas, 0, 0))
            else:
                duration, shape = callee.latency, callee.geometry
                entry = processor.entry_us(shape, callee.linked.ancillas)
                rows.append(
                    (
                        min(duration, _LONGEST_CALL),
                        CALL,
                        processor.microseconds(shape.extent),
                        entry,
                    )
                )
            self._durations.append(duration)
            self._paths.append(duration if callee is None else callee.critical_path)
        self._graph = Graph.of(
            np.array(rows, NODE)[linked.kinds], linked.first_before, linked.before
        )
        self._is_gate = self._graph.nodes["ancillas"] != CALL
        self._gate_times = self._graph.nodes["duration"] * self._is_gate
        self._total_time = int(self._graph.nodes["duration"].sum())

    def run(self) -> Mapped:
        linked, graph = self._linked, self._graph
        best = min(self._trials(), key=lambda trial: trial.latency)
        counts = np.bincount(linked.kinds, minlength=len(linked.names)).tolist()
        hidden = (
            n * max(0, t - _LONGEST_CALL) for n, t in zip(counts, self._durations, strict=True)
        )
        if (latency := best.latency + sum(hidden)) > _LONGEST_PROGRAM:
            raise CanopusError(f"the module {linked.module.name} takes over 1e250 microseconds")
        paths = np.array(self._paths, float)[linked.kinds]
        critical_path = min(latency, int(tails_of(graph, paths).max(initial=0)))
        starts = np.sort(best.table.starts[self._is_gate])
        ends = np.sort((best.table.starts + graph.nodes["duration"])[self._is_gate])
        widest = (np.arange(len(starts)) + 1 - np.searchsorted(ends, starts, "right")).max(
            initial=0
        )
        return Mapped(linked, *best[1:], latency, critical_path, self._durations, int(widest))

    def _trials(self) -> Iterator[_Trial]:
        """A partition by level; and ones that the scheduler makes, as cores fall free."""
        graph, cores = self._graph, self._processor.cores
        tails = tails_of(graph, self._gate_times)
        ranks = _ranks(tails)
        parts = self._bound(partition(graph, levels_of(graph), cores, ranks))
        yield (by_level := self._listed(parts, self._geometry(parts), ranks, 0, False))
        if not self._is_gate.any():
            return

        unbound, typical = np.full(len(ranks), NO_CORE), int(self._gate_times.mean())
        # Counting work in place of time puts the gates that fill a core before those that fit in.
        load = graph.nodes["ancillas"] * self._gate_times / max(1, self._processor.capacity)
        by_work = _ranks(tails_of(graph, self._gate_times + 2 * load))
        styles = [(ranks, 0), (ranks, typical // 4), (by_work, 0), (by_work, typical // 2)]
        listed = [
            self._listed(unbound.copy(), by_level.geometry, order, patience, eager)
            for order, patience in styles
            for eager in (False, True)[: 1 + (not self._is_gate.all())]
        ]
        table = min(listed, key=lambda trial: trial.latency).table
        yield self._replayed(table, table.cores)
        if not np.array_equal(rebound := self._bound(table.cores), table.cores):
            yield self._replayed(table, rebound)

    def _bound(self, parts: np.ndarray) -> np.ndarray:
        cores = self._processor.cores
        sources, targets = parts[self._graph.before], parts[heads(self._graph.first_before)]
        crossing = (sources != targets) & (sources != NO_CORE) & (targets != NO_CORE)
        if cores < 3 or not crossing.any():
            return parts
        traffic = np.bincount(sources[crossing] * cores + targets[crossing], minlength=cores**2)
        return np.append(bind(traffic.reshape(cores, cores), self._processor.hops), NO_CORE)[parts]

    def _geometry(self, cores: np.ndarray) -> Geometry:
        """A core holds the qubits of its gates, and the cores together all of the module's."""
        linked, count, totals = self._linked, self._processor.cores, self._totals
        visits = (linked.qubits.astype(int) * count + cores[:, None])[linked.qubits != NO_QUBIT]
        busiest = int(np.bincount(np.unique(visits) % count).max(initial=0))
        busiest = max(busiest, -(-(linked.data + linked.ancillas) // count))
        spare_data = max(0, totals.data - linked.data)
        return self._processor.geometry(busiest, totals.ancillas - linked.ancillas, spare_data)

    def _listed(
        self, cores: np.ndarray, shape: Geometry, ranks: np.ndarray, patience: int, eager: bool
    ) -> _Trial:
        count = len(ranks)
        queues = Queues(ranks, np.empty(count, int), np.empty((3, count), int), np.zeros(3, int))
        table = Timetable(np.empty(count, int), cores, np.empty(count, int))
        return self._scheduled(table, shape, queues, patience, eager)

    def _replayed(self, table: Timetable, cores: np.ndarray) -> _Trial:
        """In the same order, with the geometry that these parts really need."""
        table = Timetable(table.starts.copy(), cores, table.order)
        return self._scheduled(table, self._geometry(cores), _NO_QUEUES, 0, False)

    def _scheduled(
        self, table: Timetable, shape: Geometry, queues: Queues, patience: int, eager: bool
    ) -> _Trial:
        processor, extent = self._processor, self._processor.microseconds(shape.extent)
        longest = 4 * (self._total_time + len(table.starts) * extent)
        settings = extent, processor.fetch_us(shape), processor.lightest, patience, eager
        state = np.array([(*settings, coarseness_for(longest), 0, 0, -1, 0)], STATE)
        pools = Pools.of(processor.cores, processor.capacity, processor.lightest)
        latency = schedule(self._graph, table, processor.routing_us(shape), pools, state, queues)
        return _Trial(latency, shape, table)


def _ranks(tails: np.ndarray) -> np.ndarray:
    ranks = np.empty(len(tails), int)
    ranks[np.argsort(-tails, kind="stable")] = np.arange(len(tails))
    return ranks
