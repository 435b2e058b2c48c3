"""One scan of a state's window runs every node that can run, and scores what is left."""

from typing import Any

import numpy as np

from canopus._core.base.jit import float32, helper, uint32
from canopus._core.ir.program import Node
from canopus._routing.layout.arrays import CouplingArrays
from canopus._routing.swaps.absorption import RUN, site_key
from canopus._routing.swaps.state import NO_NODE, SEALED, UNTOUCHED, Beam

FAR = 1e9  # above any penalty
_ALMOST_ONE = float32(0.9999)  # a waiting link holds back what follows, but adds no level
_FAINTEST = float32(1e-6)  # keeps weights clear of slow subnormal numbers


@helper
def write_log(log: np.ndarray, event: int, node: int, edge: int) -> None:
    """Append an event to the log of a replay.

    Row 0 counts the rows in use. Outside a replay the log is empty.
    """
    if len(log):
        log[0, 0] += 1
        row = log[0, 0]
        log[row, 0] = event
        log[row, 1] = node
        log[row, 2] = edge


@helper
def edge_between(arrays: CouplingArrays, p: int, q: int) -> int:
    for k in range(arrays.first_neighbour[p], arrays.first_neighbour[p + 1]):
        if arrays.neighbours[k].site == q:
            return arrays.neighbours[k].edge
    return 0


@helper
def _pass_through(summary: Any, wire: Any, group: int, tail: float) -> None:
    """Advance a wire past a node. A wire with no nodes left drops out of the hash."""
    if wire.group != group:
        wire.group = group
        wire.loose0 = wire.loose1 = wire.loose2 = NO_NODE
    wire.tail = tail
    wire.left -= 1
    if wire.left == 0:
        summary.hash -= np.uint64(wire.key) * site_key(wire.site)
        wire.key = 0


@helper
def _run_node(
    summary: Any,
    first: Any,
    second: Any,
    node: Any,
    k: int,
    prices: np.ndarray,
    arrays: CouplingArrays,
) -> None:
    """Run node `k` on its two wires, updating their clocks and the state's cost."""
    summary.hash += node.key
    _pass_through(summary, first, node.group_a, node.tail_a)
    _pass_through(summary, second, node.group_b, node.tail_b)
    if node.kind <= Node.RIGID:
        duration = node.cost
        if not arrays.uniform:
            edge = arrays.edges[edge_between(arrays, first.site, second.site)]
            duration = prices[k, edge.isa, 0]
            summary.cost += (duration * edge.weight - node.cost) * node.weight
        summary.done += 1
        first.share = node.share_a
        second.share = node.share_b
        first.clock = second.clock = max(first.clock, second.clock) + duration
        first.last = second.last = k if node.kind == Node.GATE else SEALED
    if node.kind == Node.GATE:
        first.loose0, first.loose1, first.loose2 = k, first.loose0, first.loose1
        second.loose0, second.loose1, second.loose2 = k, second.loose0, second.loose1
    elif node.kind == Node.FENCE:
        first.last = UNTOUCHED if first.last == UNTOUCHED else SEALED
        second.last = UNTOUCHED if second.last == UNTOUCHED else SEALED


@helper
def _bound(mark: Any, group: int, commute: bool) -> float:
    """Return 1 if nothing unfinished precedes this group on the wire, and less the more does."""
    if mark.group != group or not commute:
        mark.group = group
        mark.current = mark.next
    return mark.current


@helper
def _hold_back(mark: Any, wire: Any, tail: float, following: float, crowd: float) -> None:
    """Record that a node waits on this wire, which lowers the weights of those behind it."""
    if mark.next == 1:
        wire.tail = tail
    mark.next = max(min(mark.next, following), _FAINTEST)
    mark.crowd = max(crowd, _FAINTEST)


@helper
def scan(
    beam: Beam,
    parent: int,
    child: int,
    nodes: np.ndarray,
    prices: np.ndarray,
    arrays: CouplingArrays,
    penalty: np.ndarray,
    tuning: Any,
    log: np.ndarray,
) -> float:
    """Fill the child's window from the parent's and the schedule; return the weighted penalty."""
    summary = beam.summaries[child]
    wires = beam.wires[child]
    marks = beam.marks
    inherited = beam.windows[parent]
    window = beam.windows[child]
    references = beam.references
    for w in range(len(marks)):
        marks[w].current = marks[w].next = marks[w].crowd = 1
    decay = float32(tuning.decay)
    crowding = float32(tuning.crowding)
    commute = tuning.commute
    room = tuning.window
    waiting = summary.waiting
    cursor = summary.cursor
    read = size = 0
    total = 0.0
    nearest = FAR
    while size < room and (read < waiting or cursor < len(nodes)):
        k = inherited[read].node if read < waiting else uint32(cursor)
        cursor += read >= waiting
        read += 1
        node = nodes[k]
        first = wires[node.a]
        second = wires[node.b]
        mark_a = marks[node.a]
        mark_b = marks[node.b]
        bound = min(_bound(mark_a, node.group_a, commute), _bound(mark_b, node.group_b, commute))
        is_gate = node.kind <= Node.RIGID
        gap = arrays.gaps[first.site, second.site] if is_gate else np.uint16(0)
        if bound == 1 and gap & 1 == 0:
            _run_node(summary, first, second, node, k, prices, arrays)
            summary.credit += references[k].penalty
            references[k].fixed = 1
            write_log(log, RUN, k, 0)
            continue
        weight = min(bound, min(mark_a.crowd, mark_b.crowd))
        following = bound * (decay if is_gate else _ALMOST_ONE)
        crowd = weight * crowding if is_gate else weight
        _hold_back(mark_a, first, node.tail, following, crowd)
        _hold_back(mark_b, second, node.tail, following, crowd)
        total += weight * (penalty[gap] - references[k].penalty)
        if bound == 1:
            nearest = min(nearest, penalty[gap])
        window[size].node = k
        window[size].weight = weight * is_gate
        window[size].in_front = bound == 1
        size += 1
    summary.waiting = size
    summary.cursor = cursor
    summary.nearest = nearest
    return total - summary.credit


@helper
def set_references(
    beam: Beam,
    leader: int,
    nodes: np.ndarray,
    arrays: CouplingArrays,
    penalty: np.ndarray,
    tuning: Any,
) -> None:
    """Measure each waiting gate's penalty against its penalty in the leading state.

    Every state has the same hard gates ahead, so only a penalty above the leader's counts.
    Otherwise finishing a gate, which brings later ones nearer the front, would look like a loss.
    """
    wires = beam.wires[leader]
    window = beam.windows[leader]
    for slot in range(beam.summaries[leader].waiting):
        node = nodes[window[slot].node]
        reference = beam.references[window[slot].node]
        if node.kind <= Node.RIGID and not reference.fixed:
            reference.penalty = (
                tuning.reference * penalty[arrays.gaps[wires[node.a].site, wires[node.b].site]]
            )
