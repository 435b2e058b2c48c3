"""Mapping one module: several partitions and list schedules, of which the quickest is kept."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from canopus._core.base.errors import CanopusError
from canopus.requp._ancillas import Pools
from canopus.requp._geometry import Geometry, Processor
from canopus.requp._graph import CALL, NODE, Graph, heads, levels_of, tails_of
from canopus.requp._linking import NO_QUBIT, Linked
from canopus.requp._partition import NO_CORE, partition
from canopus.requp._scheduling import Queues, Timetable, initial_state, schedule

# A call is alone on the processor, so beyond the delays that it hides its length changes no choice.
# The kernels see it capped, and the rest is added in integers that cannot overflow.
_LONGEST_CALL = 2**34
_LONGEST_PROGRAM = 10**250  # microseconds; critical paths are floats, which end near 1e308
# In the ranking by work, a gate that fills a core counts 1 + this many times. Chosen, not measured.
_LOAD_WEIGHT = 2
_TIME_HEADROOM = 4  # times the serial time, as room in the heaps' keys for the other delays
_NO_QUEUES = Queues.of(np.zeros(0, int))

_LARGEST_EXACT = 6  # cores up to which every binding is tried: 720 of them
_QAP_ITERATIONS = 10  # of SciPy's approximate solver. Chosen, not measured.


class Mapped(NamedTuple):
    """A module with its best schedule. Times are in microseconds."""

    linked: Linked
    geometry: Geometry
    table: Timetable  # with calls capped
    latency: int
    critical_path: int
    durations: list[int]  # for each of `linked.names`
    widest: int  # the most gates at once

    def starts(self) -> list[int]:
        """Return each node's start, with calls at their true length."""
        kinds = self.linked.kinds.tolist()
        starts = self.table.starts.tolist()
        excess = 0
        for node in self.table.order.tolist():
            starts[node] += excess
            excess += _beyond_cap(self.durations[kinds[node]])
        return starts


class Totals(NamedTuple):
    """The logical qubits of the whole program."""

    data: int
    ancillas: int


class _Trial(NamedTuple):
    """One schedule of a module, with calls capped."""

    latency: int
    geometry: Geometry
    table: Timetable


class ModuleMapper:
    """Schedules one module, given the `mapped` modules that it calls."""

    def __init__(
        self, linked: Linked, mapped: Mapping[str, Mapped], processor: Processor, totals: Totals
    ) -> None:
        self._linked = linked
        self._processor = processor
        self._totals = totals
        # These three have an entry for each of `linked.names`.
        records = []
        self._durations = []
        self._critical_paths = []
        for name in linked.names:
            callee = mapped.get(name)
            if callee is None:
                duration, ancillas = processor.code.prices[name]
                records.append((duration, ancillas, 0, 0))
                self._durations.append(duration)
                self._critical_paths.append(duration)
            else:
                records.append(_call_record(callee, processor))
                self._durations.append(callee.latency)
                self._critical_paths.append(callee.critical_path)
        nodes = np.array(records, NODE)[linked.kinds]
        self._graph = Graph.of(nodes, linked.first_before, linked.before)
        self._is_gate = nodes["ancillas"] != CALL
        self._gate_times = np.where(self._is_gate, nodes["duration"], 0)
        self._total_time = int(nodes["duration"].sum())

    def run(self) -> Mapped:
        """Return the quickest of the trials, with calls at their true length."""
        linked = self._linked
        best = min(self._trials(), key=lambda trial: trial.latency)
        counts = np.bincount(linked.kinds, minlength=len(linked.names)).tolist()
        latency = best.latency
        for count, duration in zip(counts, self._durations, strict=True):
            latency += count * _beyond_cap(duration)
        if latency > _LONGEST_PROGRAM:
            raise CanopusError(f"the module {linked.module.name} takes over 1e250 microseconds")
        paths = np.array(self._critical_paths, float)[linked.kinds]
        longest_path = int(tails_of(self._graph, paths).max(initial=0))
        return Mapped(
            linked=linked,
            geometry=best.geometry,
            table=best.table,
            latency=latency,
            critical_path=min(latency, longest_path),
            durations=self._durations,
            widest=self._most_gates_at_once(best.table),
        )

    def _most_gates_at_once(self, table: Timetable) -> int:
        starts = np.sort(table.starts[self._is_gate])
        ends = np.sort((table.starts + self._graph.nodes["duration"])[self._is_gate])
        started = np.arange(len(starts)) + 1
        ended = np.searchsorted(ends, starts, "right")
        return int((started - ended).max(initial=0))

    def _trials(self) -> Iterator[_Trial]:
        """Yield the schedule of a partition by level, then of one that the scheduler makes."""
        graph = self._graph
        ranks = _ranks(tails_of(graph, self._gate_times))
        parts = partition(graph, levels_of(graph), self._processor.cores, ranks)
        cores = self._bind_to_cores(parts)
        by_level = self._list_schedule(cores, self._geometry(cores), ranks, patience=0, eager=False)
        yield by_level
        if not self._is_gate.any():
            return

        unpartitioned = self._unpartitioned_trials(ranks, by_level.geometry)
        table = min(unpartitioned, key=lambda trial: trial.latency).table
        yield self._replay(table, table.cores)
        rebound = self._bind_to_cores(table.cores)
        if not np.array_equal(rebound, table.cores):
            yield self._replay(table, rebound)

    def _unpartitioned_trials(self, by_time: np.ndarray, shape: Geometry) -> Iterator[_Trial]:
        """Yield list schedules in which each gate takes the core where it starts soonest."""
        graph = self._graph
        # Counting work in place of time puts the gates that fill a core before those that fit in.
        load = graph.nodes["ancillas"] * self._gate_times / max(1, self._processor.capacity)
        by_work = _ranks(tails_of(graph, self._gate_times + _LOAD_WEIGHT * load))
        # Each ranking runs with no patience, and with a part of a typical gate's time.
        typical = int(self._gate_times.mean())
        styles = [(by_time, 0), (by_time, typical // 4), (by_work, 0), (by_work, typical // 2)]
        has_calls = not self._is_gate.all()
        eagerness = (False, True) if has_calls else (False,)
        for ranks, patience in styles:
            for eager in eagerness:
                unbound = np.full(len(ranks), NO_CORE)
                yield self._list_schedule(unbound, shape, ranks, patience, eager)

    def _bind_to_cores(self, parts: np.ndarray) -> np.ndarray:
        """Return each node's core, with the parts placed so that qubits travel least."""
        cores = self._processor.cores
        sources = parts[self._graph.before]
        targets = parts[heads(self._graph.first_before)]
        crossing = (sources != targets) & (sources != NO_CORE) & (targets != NO_CORE)
        if cores < 3 or not crossing.any():  # every binding is as good as another
            return parts
        traffic = np.bincount(sources[crossing] * cores + targets[crossing], minlength=cores**2)
        core_of = bind(traffic.reshape(cores, cores), self._processor.hops)
        return np.append(core_of, NO_CORE)[parts]  # NO_CORE, as an index, is the last

    def _geometry(self, cores: np.ndarray) -> Geometry:
        """Return the geometry that the module needs with its gates on these cores.

        A core holds the qubits of its gates, and the cores together all of the module's.
        """
        linked = self._linked
        count = self._processor.cores
        # Each pair of a qubit and a core that it visits, as one number.
        visits = (linked.qubits.astype(int) * count + cores[:, None])[linked.qubits != NO_QUBIT]
        qubits_per_core = np.bincount(np.unique(visits) % count)
        even_share = -(-(linked.data + linked.ancillas) // count)  # rounded up
        busiest = max(int(qubits_per_core.max(initial=0)), even_share)
        spare_ancillas = self._totals.ancillas - linked.ancillas
        spare_data = max(0, self._totals.data - linked.data)
        return self._processor.geometry(busiest, spare_ancillas, spare_data)

    def _list_schedule(
        self, cores: np.ndarray, shape: Geometry, ranks: np.ndarray, patience: int, eager: bool
    ) -> _Trial:
        """Schedule the nodes by rank. Gates that have `NO_CORE` get a core, in place."""
        count = len(ranks)
        table = Timetable(np.empty(count, int), cores, np.empty(count, int))
        return self._schedule(table, shape, Queues.of(ranks), patience, eager)

    def _replay(self, table: Timetable, cores: np.ndarray) -> _Trial:
        """Schedule in the table's order on these cores, with the geometry that they really need."""
        table = Timetable(table.starts.copy(), cores, table.order)
        return self._schedule(table, self._geometry(cores), _NO_QUEUES, patience=0, eager=False)

    def _schedule(
        self, table: Timetable, shape: Geometry, queues: Queues, patience: int, eager: bool
    ) -> _Trial:
        """Run the scheduling kernel, which fills the table."""
        processor = self._processor
        extent = processor.microseconds(shape.extent)
        # All nodes one after another, each with a way across the processor.
        serial_time = self._total_time + len(table.starts) * extent
        state = initial_state(
            extent=extent,
            fetch=processor.fetch_us(shape),
            lightest=processor.lightest,
            patience=patience,
            eager=eager,
            longest=_TIME_HEADROOM * serial_time,
        )
        pools = Pools.of(processor.cores, processor.capacity, processor.lightest)
        latency = schedule(self._graph, table, processor.routing_us(shape), pools, state, queues)
        return _Trial(latency, shape, table)


def _call_record(callee: Mapped, processor: Processor) -> tuple[int, int, int, int]:
    """Return the fields of `NODE` for a call."""
    duration = min(callee.latency, _LONGEST_CALL)
    extent = processor.microseconds(callee.geometry.extent)
    entry = processor.entry_us(callee.geometry, callee.linked.ancillas)
    return duration, CALL, extent, entry


def _beyond_cap(duration: int) -> int:
    """Return the part of a call's duration that the kernels do not see."""
    return max(0, duration - _LONGEST_CALL)


def _ranks(tails: np.ndarray) -> np.ndarray:
    """Return each node's rank, with 0 for the longest path to the end."""
    ranks = np.empty(len(tails), int)
    ranks[np.argsort(-tails, kind="stable")] = np.arange(len(tails))
    return ranks


@cache
def _all_orders(cores: int) -> np.ndarray:
    return np.array(list(permutations(range(cores))))


def bind(traffic: np.ndarray, hops: np.ndarray) -> np.ndarray:
    """Return the core for each part that gives the least travel, exactly or nearly: Eqs. 11 to 13.

    Args:
        traffic: (parts, parts) counts of the qubits that go from one part to another.
        hops: (cores, cores) distances.
    """
    if len(hops) <= _LARGEST_EXACT:
        orders = _all_orders(len(hops))
    else:
        from scipy.optimize import quadratic_assignment

        options = {"rng": np.random.default_rng(0), "maxiter": _QAP_ITERATIONS}
        found = quadratic_assignment(traffic + traffic.T, hops, options=options).col_ind
        orders = np.array([np.arange(len(hops)), found])
    lengths = hops[orders[:, :, None], orders[:, None, :]].reshape(len(orders), -1)
    travel = lengths @ traffic.ravel()
    return orders[travel.argmin()]
