"""Following a script: a list of events on edges, which any program with such gates can replay.

An event does the next run of gates on the two wires that it finds, if that is ready. It may also
swap the wires.
"""

from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, kernel
from canopus._core.ir.layering import Rows
from canopus._core.ir.program import Node, Plan, Program
from canopus._core.ir.tape import NONE

EVENT = np.dtype(
    [("tick", "i8"), ("p", "i8"), ("q", "i8"), ("runs", "?"), ("swaps", "?")], align=True
)
_STEP = np.dtype([("node", "i8"), ("event", "i8"), ("swaps", "?")], align=True)
_NODE = np.dtype(
    [("a", "i8"), ("b", "i8"), ("group_a", "i8"), ("group_b", "i8"), ("ends_run", "?")], align=True
)
# `group` is the one that may run, and `next` the position of the wire's next node with no edge.
_WIRE = np.dtype([("group", "i8"), ("next", "i8"), ("stop", "i8")])


class Script(NamedTuple):
    """Events in the order of their ticks. Those of one tick share no site."""

    start: np.ndarray  # a layout, as in a plan
    events: np.ndarray  # of EVENT

    @property
    def end(self) -> np.ndarray:
        occupants = np.argsort(self.start)
        for p, q in self.events[self.events["swaps"]][["p", "q"]].tolist():
            occupants[p], occupants[q] = occupants[q], occupants[p]
        return np.argsort(occupants)


def events_of(
    pairs: np.ndarray, ticks: np.ndarray, runs: np.ndarray, swaps: np.ndarray
) -> np.ndarray:
    """Make one event of the steps that have the same tick and the same pair of sites."""
    keys, slots = np.unique(np.c_[ticks, np.sort(pairs, axis=1)], axis=0, return_inverse=True)
    events = np.zeros(len(keys), EVENT)
    events["tick"], events["p"], events["q"] = keys.T
    events["runs"] = np.bincount(slots, runs) > 0
    events["swaps"] = np.bincount(slots, swaps) % 2
    return events


def swaps_in_ticks(pairs: np.ndarray) -> np.ndarray:
    """Return the events of SWAPs on these pairs in turn, each as early as it can be."""
    never = np.zeros(len(pairs), bool)
    return events_of(pairs, Rows(pairs, never).ticks(), never, ~never)


def opening_and_rest(events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Set apart the SWAPs that no gate comes before, as those from pinned sites."""
    touched: set[int] = set()
    is_opening = np.zeros(len(events), bool)
    for position, (p, q, runs) in enumerate(events[["p", "q", "runs"]].tolist()):
        if runs or p in touched or q in touched:
            touched |= {p, q}
        else:
            is_opening[position] = True
    return events[is_opening], events[~is_opening]


def backwards(events: np.ndarray) -> np.ndarray:
    turned = events[::-1].copy()
    turned["tick"] = events["tick"].max(initial=0) - turned["tick"]
    return turned


def in_turn(*parts: np.ndarray) -> np.ndarray:
    """Join lists of events, each after the last tick of the one before."""
    lengths = np.array([part["tick"].max(initial=NONE) + 1 for part in parts])
    events = np.concatenate(parts, dtype=EVENT)
    events["tick"] += np.repeat(np.cumsum(lengths) - lengths, list(map(len, parts)))
    return events


class _Queues(NamedTuple):
    """A program's nodes, by the pair or the wire on which they wait their turn."""

    nodes: np.ndarray  # of _NODE
    left: np.ndarray  # by commuting group, the nodes that have not run
    wires: np.ndarray  # of _WIRE
    passive: np.ndarray  # the nodes that need no edge, by wire
    keys: np.ndarray  # of the pairs of wires that have gates, in ascending order
    next_gates: np.ndarray  # by pair, the position of its next one in `gates`
    stops: np.ndarray
    gates: np.ndarray  # the nodes that need an edge, by pair


def follow(script: Script, program: Program) -> Plan | None:
    """Return the plan that ends with the program's last gate.

    None if the script ends first, or would merge a SWAP into a rigid gate. Each tick opens with a
    step that waits for the tick before, if it has one. So the ticks can be read from the order.
    """
    queues = _queues(program)
    steps = np.zeros(len(program.kinds) + len(script.events), _STEP)
    occupants = np.argsort(script.start)
    occupants[occupants >= program.num_qubits] += program.num_wires  # past the classical wires
    woken = np.zeros(2 * len(program.kinds) + program.num_wires, np.int64)
    latest_ticks = np.full(len(occupants), NONE)
    count = _follow(script.events, queues, occupants, latest_ticks, woken, steps)
    if count == NONE:
        return None
    steps = steps[:count]
    if (np.append(program.kinds, Node.GATE)[steps["node"][steps["swaps"]]] == Node.RIGID).any():
        return None
    occupants[occupants >= program.num_qubits] -= program.num_wires
    pairs = np.c_[script.events["p"], script.events["q"]]
    pairs = np.vstack([pairs, [0, 0]])[steps["event"]]
    return Plan(
        script.start, np.argsort(occupants), steps["node"].copy(), steps["swaps"].copy(), pairs
    )


def _queues(program: Program) -> _Queues:
    wires = program.wires.ravel()
    slots = np.argsort(wires, kind="stable")
    is_new = np.diff(wires[slots], prepend=NONE) != 0
    is_new |= np.diff(program.groups.ravel()[slots], prepend=NONE) != 0
    groups = np.empty(len(slots), np.int64)
    groups[slots] = np.cumsum(is_new) - 1
    nodes = np.zeros(len(program.kinds), _NODE)
    nodes["a"], nodes["b"] = program.wires.T
    nodes["group_a"], nodes["group_b"] = groups.reshape(-1, 2).T
    is_alone = nodes["a"] == nodes["b"]
    rows = np.c_[nodes["a"], np.where(is_alone, NONE, nodes["b"])]
    nodes["ends_run"] = Rows(rows, np.zeros(len(rows), bool)).ends_of_runs()

    needs_edge = program.kinds <= Node.RIGID
    is_second_copy = (slots % 2 == 1) & (wires[slots] == wires[slots - 1])
    passive = slots[~needs_edge[slots // 2] & ~is_second_copy]
    states = np.zeros(program.num_wires, _WIRE)
    states["group"][wires[slots[::-1]]] = groups[slots[::-1]]
    bounds = np.searchsorted(wires[passive], np.arange(program.num_wires + 1))
    states["next"], states["stop"] = bounds[:-1], bounds[1:]

    gates = np.flatnonzero(needs_edge)
    gate_keys = np.sort(program.wires[gates], axis=1) @ [program.num_wires, 1]
    order = np.argsort(gate_keys, kind="stable")
    keys, firsts, counts = np.unique(gate_keys[order], return_index=True, return_counts=True)
    left = np.bincount(groups)
    return _Queues(nodes, left, states, passive // 2, keys, firsts, firsts + counts, gates[order])


@helper
def _is_ready(queues: _Queues, number: int) -> bool:
    node = queues.nodes[number]
    return queues.wires[node.a].group == node.group_a and queues.wires[node.b].group == node.group_b


@helper
def _finish(queues: _Queues, number: int) -> None:
    node = queues.nodes[number]
    queues.left[node.group_a] -= 1
    queues.wires[node.a].group += queues.left[node.group_a] == 0
    queues.left[node.group_b] -= 1
    queues.wires[node.b].group += queues.left[node.group_b] == 0


@helper
def _run_passive(
    queues: _Queues, woken: np.ndarray, waiting: int, steps: np.ndarray, count: int
) -> int:
    """Run what needs no edge on the first `waiting` wires of `woken`. Return the count of steps."""
    while waiting:
        wire = queues.wires[woken[waiting - 1]]
        if wire.next == wire.stop or not _is_ready(queues, queues.passive[wire.next]):
            waiting -= 1
            continue
        number = queues.passive[wire.next]
        _finish(queues, number)
        steps[count].node = number
        steps[count].event = NONE
        count += 1
        wire.next += 1
        other = queues.nodes[number].a + queues.nodes[number].b - woken[waiting - 1]
        if other != woken[waiting - 1]:
            queues.wires[other].next += 1
            woken[waiting] = other
            waiting += 1
    return count


@helper
def _pair_of(queues: _Queues, a: int, b: int) -> int:
    """Return the position of two wires among the pairs that have gates, or NONE."""
    key = min(a, b) * len(queues.wires) + max(a, b)
    low = 0
    high = len(queues.keys) - 1
    while low < high:
        middle = (low + high) // 2
        if queues.keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low if max(a, b) < len(queues.wires) and queues.keys[low] == key else NONE


@kernel
def _follow(
    events: np.ndarray,
    queues: _Queues,
    occupants: np.ndarray,
    latest_ticks: np.ndarray,
    woken: np.ndarray,
    steps: np.ndarray,
) -> int:
    """Fill `steps` and return their number, or NONE if gates are left."""
    for wire in range(len(queues.wires)):
        woken[wire] = wire
    count = _run_passive(queues, woken, len(queues.wires), steps, 0)
    gates_left = len(queues.gates)
    last_tick = NONE  # that had a step
    first = 0
    while gates_left and first < len(events):
        tick = events[first].tick
        stop = first
        while stop < len(events) and events[stop].tick == tick:
            stop += 1
        before = count
        for turn in range(2 * (stop - first)):
            position = first + turn % (stop - first)
            event = events[position]
            latest = max(latest_ticks[event.p], latest_ticks[event.q])
            if latest == tick or (turn < stop - first and latest != last_tick):
                continue
            a = occupants[event.p]
            b = occupants[event.q]
            pair = _pair_of(queues, a, b) if event.runs else NONE
            last_step = NONE
            while pair != NONE and queues.next_gates[pair] < queues.stops[pair]:
                number = queues.gates[queues.next_gates[pair]]
                if not _is_ready(queues, number):
                    break
                _finish(queues, number)
                queues.next_gates[pair] += 1
                gates_left -= 1
                steps[count].node = number
                steps[count].event = position
                last_step = count
                woken[0] = a
                woken[1] = b
                count = _run_passive(queues, woken, 2, steps, count + 1)
                if queues.nodes[number].ends_run:
                    break
            if event.swaps:
                if last_step == NONE:
                    last_step = count
                    steps[count].node = NONE
                    steps[count].event = position
                    count += 1
                steps[last_step].swaps = True
                occupants[event.p] = b
                occupants[event.q] = a
            if last_step != NONE:
                latest_ticks[event.p] = latest_ticks[event.q] = tick
        if count > before:
            last_tick = tick
        first = stop
    return NONE if gates_left else count
