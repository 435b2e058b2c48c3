"""List scheduling within each core's ancillas: Eqs. 14 to 20. A call takes all cores."""

from typing import Any, NamedTuple

import numpy as np

from canopus._base.heap import pop, push
from canopus._base.jit import helper, int64, kernel
from canopus.requp._ancillas import Pools, free_at, occupy
from canopus.requp._graph import CALL, Graph
from canopus.requp._partition import NO_CORE

_NODE_BITS = 26
_NODE_MASK = (1 << _NODE_BITS) - 1
_NEVER = 2**62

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
        ("last_call", "i8"),  # the node, if no gate has followed it; else -1
        ("done", "i8"),
    ]
)


class Timetable(NamedTuple):
    starts: np.ndarray  # (nodes,)
    cores: np.ndarray  # (nodes,) a gate that has NO_CORE gets the one where it starts soonest
    order: np.ndarray  # (nodes,) in which they were scheduled


class Queues(NamedTuple):
    ranks: np.ndarray  # (nodes,) 0 for the most urgent
    unmet: np.ndarray  # (nodes,) predecessors that are not scheduled
    heaps: np.ndarray  # (3, nodes)
    sizes: np.ndarray  # (3,)


_SOON, _READY, _CALLS = range(3)  # gates by time, gates by rank, and calls by rank


@helper
def _reconfiguration(graph: Graph, state: Any, before: int, after: int) -> int:
    """Between two callees' geometries; -1 or a gate stands for the module's own."""
    leaves = before >= 0 and graph.nodes[before].ancillas == CALL
    enters = after >= 0 and graph.nodes[after].ancillas == CALL
    old = graph.nodes[before].extent if leaves else state.extent
    new = graph.nodes[after].extent if enters else state.extent
    return max(abs(new - old), graph.nodes[after].entry if enters else state.fetch)


@helper
def _arrival(
    graph: Graph, table: Timetable, routing: np.ndarray, state: Any, node: int, core: int
) -> int:
    """Eq. 18: when all of a node's qubits can be on a core."""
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
    """The start, and the core. Of equal ones, that whose ancillas have waited least."""
    fixed, best, soonest, latest = table.cores[node], int64(0), _NEVER, -1
    for core in range(max(fixed, 0), len(routing) if fixed == NO_CORE else fixed + 1):
        free = free_at(pools, core, graph.nodes[node].ancillas)
        start = max(free, state.floor, _arrival(graph, table, routing, state, node, core))
        if start < soonest or (start == soonest and free > latest):
            best, soonest, latest = core, start, free
    return soonest, best


@helper
def _place(
    graph: Graph, table: Timetable, routing: np.ndarray, pools: Pools, state: Any, node: int
) -> None:
    own = graph.nodes[node]
    if own.ancillas == CALL:
        start = state.horizon + _reconfiguration(graph, state, state.last_call, node)
        start = max(start, _arrival(graph, table, routing, state, node, int64(NO_CORE)))
        state.floor = start + own.duration + _reconfiguration(graph, state, node, int64(-1))
        state.last_call = node
    else:
        start, core = _best_core(graph, table, routing, pools, state, node)
        if own.ancillas:
            occupy(pools, core, own.ancillas, start, start + own.duration)
        table.cores[node], state.last_call = core, -1
    table.starts[node], table.order[state.done] = start, node
    state.horizon = max(state.horizon, start + own.duration)
    state.done += 1


@helper
def _put(queues: Queues, which: int, key: int, node: int) -> None:
    queues.sizes[which] = push(queues.heaps[which], queues.sizes[which], (key << _NODE_BITS) + node)


@helper
def _take(queues: Queues, which: int) -> int:
    queues.sizes[which] -= 1
    return pop(queues.heaps[which], queues.sizes[which] + 1) & _NODE_MASK


@helper
def _enqueue(graph: Graph, table: Timetable, queues: Queues, state: Any, node: int) -> None:
    time = 0
    for edge in range(graph.first_before[node], graph.first_before[node + 1]):
        time = max(
            time, table.starts[graph.before[edge]] + graph.nodes[graph.before[edge]].duration
        )
    if graph.nodes[node].ancillas == CALL:
        _put(queues, int64(_CALLS), queues.ranks[node], node)
    else:
        _put(queues, int64(_SOON), time >> state.coarseness, node)


@helper
def _admit(queues: Queues, pools: Pools, state: Any) -> None:
    """Gates compete by rank once their predecessors end before some core has room."""
    room = _NEVER
    for core in range(len(pools.sizes)):
        room = min(room, free_at(pools, core, state.lightest))
    now = max(room, state.floor) >> state.coarseness
    if queues.sizes[_SOON] and not queues.sizes[_READY]:
        now = max(now, queues.heaps[_SOON, 0] >> _NODE_BITS)
    now += state.patience >> state.coarseness
    while queues.sizes[_SOON] and queues.heaps[_SOON, 0] >> _NODE_BITS <= now:
        node = _take(queues, int64(_SOON))
        _put(queues, int64(_READY), queues.ranks[node], node)


@helper
def _choose(
    graph: Graph, table: Timetable, routing: np.ndarray, pools: Pools, state: Any, queues: Queues
) -> int:
    """Calls run together, and so do gates, as each change between them idles the cores."""
    _admit(queues, pools, state)
    which = _READY if queues.sizes[_READY] else _CALLS
    if which == _READY and queues.sizes[_CALLS]:
        gate = queues.heaps[_READY, 0] & _NODE_MASK
        start, _ = _best_core(graph, table, routing, pools, state, gate)
        delays = start + graph.nodes[gate].duration > state.horizon
        if state.last_call >= 0 or state.done == 0 or (state.eager and delays):
            which = _CALLS
    return _take(queues, int64(which))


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
    state, chooses = states[0], len(queues.ranks) > 0
    for node in range(len(queues.ranks)):
        queues.unmet[node] = graph.first_before[node + 1] - graph.first_before[node]
        if not queues.unmet[node]:
            _enqueue(graph, table, queues, state, node)
    for step in range(len(graph.nodes)):
        node = (
            _choose(graph, table, routing, pools, state, queues) if chooses else table.order[step]
        )
        _place(graph, table, routing, pools, state, node)
        for edge in range(graph.first_after[node], graph.first_after[node + 1] * chooses):
            queues.unmet[graph.after[edge]] -= 1
            if not queues.unmet[graph.after[edge]]:
                _enqueue(graph, table, queues, state, int64(graph.after[edge]))
    return max(state.horizon, state.floor)  # a module ends in its own geometry


def coarseness_for(longest: int) -> int:
    return max(0, longest.bit_length() + _NODE_BITS - 62)
