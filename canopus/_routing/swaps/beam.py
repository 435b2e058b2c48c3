"""The beam search: one pass over a schedule, from a start layout."""

from typing import Any

import numpy as np

from canopus._core.base.heap import pop, push
from canopus._core.base.jit import helper, int64, kernel
from canopus._routing.layout.arrays import CouplingArrays
from canopus._routing.swaps.absorption import FREE, apply_swap, site_key
from canopus._routing.swaps.heuristic_cost import elapsed, score, tie_break
from canopus._routing.swaps.moves import POSITION_BITS, pack, propose
from canopus._routing.swaps.state import NO_NODE, SEALED, UNTOUCHED, WHOLE_SHARE, Beam, Scratch
from canopus._routing.swaps.window import FAR, scan, set_references, write_log

TRAIL_FULL = -1  # returned in place of a number of moves
WAS_FREE = 1 << 30  # marks a move in the trail that only changed the start layout
_POSITION = (1 << POSITION_BITS) - 1
_NO_MOVE = -1


@helper
def _start(beam: Beam, layout: np.ndarray, pinned: np.ndarray, nodes: np.ndarray) -> None:
    """Put the state before any node has run in row 0, which must be all zeros."""
    summary = beam.summaries[0]
    wires = beam.wires[0]
    least_share = WHOLE_SHARE // 2
    for k in range(len(nodes) - 1, -1, -1):
        first = wires[nodes[k].a]
        second = wires[nodes[k].b]
        first.left += 1
        second.left += 1
        first.tail = second.tail = nodes[k].tail
        first.share = nodes[k].share_a
        second.share = nodes[k].share_b
        least_share = min(least_share, int64(first.share), int64(second.share))
    for w in range(len(layout)):
        wire = wires[w]
        wire.site = layout[w]
        wire.share = wire.share if wire.left else least_share
        beam.occupants[0, layout[w]] = w
        wire.key = (site_key(w) >> np.uint64(20)) * (wire.left > 0)
        wire.last = SEALED if pinned[w] else UNTOUCHED
        wire.loose0 = wire.loose1 = wire.loose2 = NO_NODE
        summary.hash += np.uint64(wire.key) * site_key(wire.site)
    summary.trail = -1
    summary.record = FAR


@helper
def _copy(source: np.ndarray, destination: np.ndarray) -> None:
    for k in range(len(source)):
        destination[k] = source[k]


@helper
def _make_child(
    beam: Beam,
    parent: int,
    child: int,
    move: int,
    nodes: np.ndarray,
    prices: np.ndarray,
    arrays: CouplingArrays,
    penalty: np.ndarray,
    tuning: Any,
    log: np.ndarray,
) -> None:
    """Copy the parent's row to the child's, apply the move, run what is ready, and score it."""
    beam.summaries[child] = beam.summaries[parent]
    _copy(beam.wire_words[parent], beam.wire_words[child])
    _copy(beam.occupants[parent], beam.occupants[child])
    summary = beam.summaries[child]
    wires = beam.wires[child]
    summary.move = move
    if move != _NO_MOVE:
        edge = arrays.edges[move]
        occupants = beam.occupants[child]
        how, node = apply_swap(summary, wires, occupants, edge, move, prices, tuning)
        write_log(log, how, node, move)
        summary.move += WAS_FREE * (how == FREE)
    weighted_penalty = scan(beam, parent, child, nodes, prices, arrays, penalty, tuning, log)
    summary.score = score(summary, wires, weighted_penalty, tuning)
    summary.stall += 1
    if summary.done > beam.summaries[parent].done or summary.nearest < summary.record:
        summary.stall = 0
        summary.record = summary.nearest


@helper
def _is_new(seen: np.ndarray, key: np.uint64) -> bool:
    """Remember a key, and return whether it is new.

    Keys may push each other out, which only lets a duplicate through.
    """
    slot = (key >> np.uint64(24)) & np.uint64(len(seen) - 1)
    new = seen[slot] != key
    seen[slot] = key
    return new


@helper
def _select(
    beam: Beam, scratch: Scratch, first: int, end: int, baseline: float, salt: int, tuning: Any
) -> int:
    """List the best distinct states among the rows from `first` to `end`; return how many."""
    count = int64(0)
    for row in range(first, end):
        summary = beam.summaries[row]
        rank = summary.score - baseline + tie_break(summary.hash, tuning)
        count = push(scratch.heap, count, pack(rank, row))
    alive = 0
    while count and alive < tuning.width:
        row = pop(scratch.heap, count) & _POSITION
        count -= 1
        if _is_new(scratch.seen, beam.summaries[row].hash ^ site_key(salt)) or alive == 0:
            scratch.alive[alive] = row
            alive += 1
    return alive


@helper
def _read_trail(trail: np.ndarray, last: int) -> int:
    """Gather the moves that led to entry `last` at the front of the trail; return how many."""
    following = -1
    while last >= 0:
        previous = trail[last].previous
        trail[last].previous = following
        last, following = previous, last
    length = 0
    while following >= 0:
        trail[length].move = trail[following].move
        following = trail[following].previous
        length += 1
    return length


@kernel
def search(
    nodes: np.ndarray,
    prices: np.ndarray,
    arrays: CouplingArrays,
    penalty: np.ndarray,
    settings: np.ndarray,
    layout: np.ndarray,
    pinned: np.ndarray,
    beam: Beam,
    scratch: Scratch,
    script: np.ndarray,
    log: np.ndarray,
) -> tuple[float, float, int]:
    """Route the nodes, and return the best route's added cost, depth and number of moves.

    That number is TRAIL_FULL if the pass was cut short. `layout` becomes the route's last layout.

    The moves are left at the front of the trail. Given back as `script`, they are replayed in place
    of a search, and `log` receives what happens.
    """
    tuning = settings[0]
    _start(beam, layout, pinned, nodes)
    best = np.inf
    best_depth = 0.0
    best_previous = -1
    best_move = _NO_MOVE
    step = 0
    length = int64(0)
    baseline = 0.0
    count = int64(1)
    scratch.heap[0] = 0
    scratch.moves[0].parent = 0
    while count:
        if length + tuning.width >= len(scratch.trail) or scratch.stop[0]:
            return 0.0, 0.0, TRAIL_FULL
        first = end = tuning.children * (1 - step % 2)
        while count and end - first < tuning.children:
            offer = scratch.moves[pop(scratch.heap, count) & _POSITION]
            count = 0 if len(script) else count - 1
            if not _is_new(scratch.seen, offer.hash ^ site_key(2 * step)) and end > first:
                continue
            move = script[step] if len(script) else int64(offer.move) if step else _NO_MOVE
            _make_child(beam, offer.parent, end, move, nodes, prices, arrays, penalty, tuning, log)
            summary = beam.summaries[end]
            wires = beam.wires[end]
            depth = 0.0 if summary.waiting and best == np.inf else elapsed(wires)
            value = summary.cost + tuning.final_depth * depth  # which further moves hardly lower
            if value < best and summary.waiting:
                end += 1
            elif value < best:
                best = value
                best_depth = depth
                best_previous = summary.trail
                best_move = summary.move
                for w in range(len(layout)):
                    layout[w] = wires[w].site
        alive = _select(beam, scratch, first, end, baseline, 2 * step + 1, tuning)
        count = int64(0)
        if alive:
            set_references(beam, scratch.alive[0], nodes, arrays, penalty, tuning)
        for k in range(alive):
            row = scratch.alive[k]
            baseline = beam.summaries[scratch.alive[0]].score
            summary = beam.summaries[row]
            entry = scratch.trail[length]
            entry.previous = summary.trail
            entry.move = summary.move
            summary.trail = length
            length += 1
            if count + len(arrays.edges) < len(scratch.moves):
                count = propose(
                    beam, row, scratch, count, baseline, nodes, prices, arrays, penalty, tuning
                )
        step += 1
    scratch.trail[length].previous = best_previous
    scratch.trail[length].move = best_move
    return best - tuning.final_depth * best_depth, best_depth, _read_trail(scratch.trail, length)
