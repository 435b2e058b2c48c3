"""List scheduling within each core's ancillas: Eqs. 14 to 20. A call takes all cores."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from canopus._core.base.heap import pop, push
from canopus._core.base.jit import helper, int64, kernel
from canopus.requp._ancillas import Pools, free_at, occupy
from canopus.requp._graph import CALL, Graph
from canopus.requp._partition import NO_CORE

# A heap's entry is a key, which is a time or a rank, above a node's number.
_ENTRY_BITS = 62  # which leaves a signed 64-bit integer one bit to spare
_NODE_BITS = 26  # for up to 67 million statements in one module
_NODE_MASK = (1 << _NODE_BITS) - 1
_NEVER = 2**62  # later than any time
_NO_NODE = -1

STATE = np.dtype(
    [
        ("extent", "i8"),  # of the module's own geometry, as in NODE
        ("fetch", "i8"),  # the least reconfiguration delay back to that geometry
        ("lightest", "i8"),  # the fewest ancillas of a gate that needs any
        ("patience", "i8"),  # how long to wait for a gate that is more urgent
        ("eager", "i8"),  # whether a call goes before gates that would delay it
        ("coarseness", "i8"),  # the low bits of a time that do not fit beside a node's number
        ("horizon", "i8"),  # when all that is scheduled ends
        ("floor", "i8"),  # when gates may start again after the last call
        ("last_call", "i8"),  # the node, if no gate has followed it; else _NO_NODE
        ("done", "i8"),  # the number of nodes that are scheduled
    ]
)


class Timetable(NamedTuple):
    """When and where each node runs."""

    starts: np.ndarray  # (nodes,)
    cores: np.ndarray  # (nodes,) a gate that has NO_CORE gets the one where it starts soonest
    order: np.ndarray  # (nodes,) in which they were scheduled


class _Heap(IntEnum):
    """The heaps of nodes whose predecessors are all scheduled."""

    SOON = 0  # gates, by the time at which their predecessors end
    READY = 1  # gates that compete to go next, by rank
    CALLS = 2  # by rank


class Queues(NamedTuple):
    """The nodes that wait to be scheduled."""

    ranks: np.ndarray  # (nodes,) 0 for the most urgent
    unmet: np.ndarray  # (nodes,) predecessors that are not scheduled
    heaps: np.ndarray  # (heaps, nodes) a row for each `_Heap`
    sizes: np.ndarray  # (heaps,)

    @classmethod
    def of(cls, ranks: np.ndarray) -> "Queues":
        """Return empty queues for nodes with these ranks."""
        unmet = np.empty(len(ranks), int)
        heaps = np.empty((len(_Heap), len(ranks)), int)
        return cls(ranks, unmet, heaps, np.zeros(len(_Heap), int))


def initial_state(
    *, extent: int, fetch: int, lightest: int, patience: int, eager: bool, longest: int
) -> np.ndarray:
    """Return an array of one `STATE` with nothing scheduled, for times of up to `longest`."""
    coarseness = max(0, longest.bit_length() + _NODE_BITS - _ENTRY_BITS)
    horizon = floor = done = 0
    record = (extent, fetch, lightest, patience, eager, coarseness, horizon, floor, _NO_NODE, done)
    return np.array([record], STATE)


@helper
def _reconfiguration(graph: Graph, state: Any, before: int, after: int) -> int:
    """Return the time to change from one node's geometry to another's.

    A call has its callee's geometry. A gate, or `_NO_NODE`, has the module's own.
    """
    leaves = before >= 0 and graph.nodes[before].ancillas == CALL
    enters = after >= 0 and graph.nodes[after].ancillas == CALL
    old = graph.nodes[before].extent if leaves else state.extent
    new = graph.nodes[after].extent if enters else state.extent
    return max(abs(new - old), graph.nodes[after].entry if enters else state.fetch)


@helper
def _arrival(
    graph: Graph, table: Timetable, routing: np.ndarray, state: Any, node: int, core: int
) -> int:
    """Return when all of a node's qubits can be on a core: Eq. 18."""
    time = 0
    for edge in range(graph.first_before[node], graph.first_before[node + 1]):
        other = graph.before[edge]
        if core == NO_CORE or graph.nodes[other].ancillas == CALL:
            delay = _reconfiguration(graph, state, int64(other), node)
        else:
            delay = routing[table.cores[other], core]
        time = max(time, table.starts[other] + graph.nodes[other].duration + delay)
    return time


@helper
def _best_core(
    graph: Graph, table: Timetable, routing: np.ndarray, pools: Pools, state: Any, node: int
) -> tuple[int, int]:
    """Return a gate's earliest start and the core that gives it, which is its own if it has one.

    Of cores with equal starts, the one whose ancillas have waited least wins.
    """
    fixed = table.cores[node]
    best = int64(0)
    best_start = _NEVER
    best_free = -1
    for core in range(max(fixed, 0), len(routing) if fixed == NO_CORE else fixed + 1):
        free = free_at(pools, core, graph.nodes[node].ancillas)
        start = max(free, state.floor, _arrival(graph, table, routing, state, node, core))
        if start < best_start or (start == best_start and free > best_free):
            best = core
            best_start = start
            best_free = free
    return best_start, best


@helper
def _place(
    graph: Graph, table: Timetable, routing: np.ndarray, pools: Pools, state: Any, node: int
) -> None:
    """Enter a node in the timetable, as early as it can start."""
    own = graph.nodes[node]
    if own.ancillas == CALL:
        start = state.horizon + _reconfiguration(graph, state, state.last_call, node)
        start = max(start, _arrival(graph, table, routing, state, node, int64(NO_CORE)))
        state.floor = start + own.duration + _reconfiguration(graph, state, node, int64(_NO_NODE))
        state.last_call = node
    else:
        start, core = _best_core(graph, table, routing, pools, state, node)
        if own.ancillas:
            occupy(pools, core, own.ancillas, start, start + own.duration)
        table.cores[node] = core
        state.last_call = _NO_NODE
    table.starts[node] = start
    table.order[state.done] = node
    state.horizon = max(state.horizon, start + own.duration)
    state.done += 1


@helper
def _size(queues: Queues, heap: _Heap) -> int:
    return queues.sizes[heap.value]


@helper
def _least_entry(queues: Queues, heap: _Heap) -> int:
    return queues.heaps[heap.value, 0]


@helper
def _put(queues: Queues, heap: _Heap, key: int, node: int) -> None:
    row = heap.value
    queues.sizes[row] = push(queues.heaps[row], queues.sizes[row], (key << _NODE_BITS) + node)


@helper
def _take(queues: Queues, heap: _Heap) -> int:
    """Remove and return the node with the least key."""
    row = heap.value
    queues.sizes[row] -= 1
    return pop(queues.heaps[row], queues.sizes[row] + 1) & _NODE_MASK


@helper
def _enqueue(graph: Graph, table: Timetable, queues: Queues, state: Any, node: int) -> None:
    """Queue a node whose predecessors are all scheduled."""
    time = 0
    for edge in range(graph.first_before[node], graph.first_before[node + 1]):
        other = graph.before[edge]
        time = max(time, table.starts[other] + graph.nodes[other].duration)
    if graph.nodes[node].ancillas == CALL:
        _put(queues, _Heap.CALLS, queues.ranks[node], node)
    else:
        _put(queues, _Heap.SOON, time >> state.coarseness, node)


@helper
def _admit(queues: Queues, pools: Pools, state: Any) -> None:
    """Move gates from SOON to READY, if their predecessors end before some core has room."""
    room = _NEVER
    for core in range(len(pools.sizes)):
        room = min(room, free_at(pools, core, state.lightest))
    now = max(room, state.floor) >> state.coarseness
    if _size(queues, _Heap.SOON) and not _size(queues, _Heap.READY):
        now = max(now, _least_entry(queues, _Heap.SOON) >> _NODE_BITS)
    now += state.patience >> state.coarseness
    while _size(queues, _Heap.SOON) and _least_entry(queues, _Heap.SOON) >> _NODE_BITS <= now:
        node = _take(queues, _Heap.SOON)
        _put(queues, _Heap.READY, queues.ranks[node], node)


@helper
def _choose(
    graph: Graph, table: Timetable, routing: np.ndarray, pools: Pools, state: Any, queues: Queues
) -> int:
    """Remove and return the node to schedule next.

    Calls run together, and so do gates, as each change between them idles the cores.
    """
    _admit(queues, pools, state)
    heap = _Heap.READY if _size(queues, _Heap.READY) else _Heap.CALLS
    if heap == _Heap.READY and _size(queues, _Heap.CALLS):
        gate = _least_entry(queues, _Heap.READY) & _NODE_MASK
        start, _ = _best_core(graph, table, routing, pools, state, gate)
        delays = start + graph.nodes[gate].duration > state.horizon
        if state.last_call >= 0 or state.done == 0 or (state.eager and delays):
            heap = _Heap.CALLS
    return _take(queues, heap)


@kernel
def schedule(
    graph: Graph,
    table: Timetable,
    routing: np.ndarray,
    pools: Pools,
    states: np.ndarray,
    queues: Queues,
) -> int:
    """Fill the timetable, and return the latency. With no ranks, keep the timetable's order."""
    state = states[0]
    chooses = len(queues.ranks) > 0
    for node in range(len(queues.ranks)):
        queues.unmet[node] = graph.first_before[node + 1] - graph.first_before[node]
        if not queues.unmet[node]:
            _enqueue(graph, table, queues, state, node)
    for step in range(len(graph.nodes)):
        if chooses:
            node = _choose(graph, table, routing, pools, state, queues)
        else:
            node = table.order[step]
        _place(graph, table, routing, pools, state, node)
        if not chooses:
            continue
        for edge in range(graph.first_after[node], graph.first_after[node + 1]):
            queues.unmet[graph.after[edge]] -= 1
            if not queues.unmet[graph.after[edge]]:
                _enqueue(graph, table, queues, state, int64(graph.after[edge]))
    return max(state.horizon, state.floor)  # a module ends in its own geometry
