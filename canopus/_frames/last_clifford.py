"""The last Clifford gate, up to a permutation.

Gather one qubit's X and Z on a site that does not cut the graph, drop that site, and repeat. Slots
are ranked so that a qubit's two rows stand together.
"""

from typing import Any

import numpy as np

from canopus._base.jit import helper, inlined, int64, subroutine
from canopus._frames.moves import (
    CX_MOVES,
    key_after,
    moves_to,
    offer_moves,
    pattern_of,
    sum_changes,
    support_of,
    usable_moves,
)
from canopus._frames.state import Beam, Items, Scratch, copy_state, record
from canopus._frames.steiner import NO_SITE, Graph, distance

_UNSEEN = -1
_FAINTEST = 0.01


@subroutine
def _distance_to(
    graph: Graph, paulis: np.ndarray, held: Any, slot: int, goal: int, p: int, q: int, new: int
) -> int:
    """To gather a row on the goal, were its support on the edge (p, q) `new`. p may be NO_SITE."""
    first = second = NO_SITE
    key, is_there = held.key, paulis[goal, slot] != 0
    if p != NO_SITE:
        old = support_of(pattern_of(paulis, slot, p, q))
        key = key_after(graph, key, p, q, old, new)
        first, second = p if (old ^ new) & 1 else NO_SITE, q if (old ^ new) & 2 else NO_SITE
        is_there ^= first == goal or second == goal
    if is_there:
        return distance(graph, key, paulis, slot, first, second)
    # The goal counts as part of the support, and it costs one more to make it so.
    own = paulis[goal, slot]
    paulis[goal, slot] = first != goal and second != goal
    found = distance(graph, key + graph.keys[goal], paulis, slot, first, second)
    paulis[goal, slot] = own
    return found + 1


@helper
def _gap(beam: Beam, row: int, slot: int, goal: int, graph: Graph) -> int:
    none = int64(NO_SITE)
    return _distance_to(
        graph, beam.paulis[row], beam.slots[row, slot], int64(slot), int64(goal), none, none, none
    )


@helper
def rescore(beam: Beam, row: int, graph: Graph, tuning: Any) -> bool:
    """Return whether the qubit in hand is finished."""
    summary = beam.summaries[row]
    left = _gap(beam, row, summary.first, summary.goal, graph) + _gap(
        beam, row, summary.second, summary.goal, graph
    )
    summary.score = summary.paid + tuning.in_hand * left
    for rank in range(summary.size):
        held = beam.slots[row, beam.ranks[row, rank]]
        summary.score += held.weight * held.distance
    return left == 0


@helper
def _mark_cuts(graph: Graph, work: np.ndarray) -> None:
    """Tarjan's walk. Row 0 of `work` ends as nonzero on the sites that cut the graph."""
    cuts, depths, lowest, cursors, stack = work[0], work[1], work[2], work[3], work[4]
    for site in range(len(cuts)):
        cuts[site], depths[site], cursors[site] = 0, _UNSEEN, graph.first_link[site]
        stack[0] = site if graph.active[site] else stack[0]
    root, top = stack[0], 0
    depths[root] = lowest[root] = 0
    while top or cursors[root] < graph.first_link[root + 1]:
        site = stack[top]
        if cursors[site] == graph.first_link[site + 1]:
            top -= 1
            cuts[stack[top]] += lowest[site] >= top
            lowest[stack[top]] = min(lowest[stack[top]], lowest[site])
            continue
        other = graph.links[cursors[site]].site
        cursors[site] += 1
        if depths[other] != _UNSEEN:
            lowest[site] = min(lowest[site], depths[other])
        elif graph.active[other]:
            top += 1
            stack[top], depths[other], lowest[other] = other, top, top
    cuts[root] = cuts[root] > 1


@helper
def _find_outlets(graph: Graph, work: np.ndarray) -> None:
    """Row 1 of `work` ends as the nearest site that cuts nothing, and row 2 as the hops to it."""
    cuts, outlets, hops, queue = work[0], work[1], work[2], work[3]
    read = size = 0
    for site in range(len(cuts)):
        outlets[site], hops[site] = NO_SITE, 0
        if graph.active[site] and not cuts[site]:
            outlets[site] = queue[size] = site
            size += 1
    while read < size:
        site = queue[read]
        read += 1
        for k in range(graph.first_link[site], graph.first_link[site + 1]):
            other = graph.links[k].site
            if graph.active[other] and outlets[other] == NO_SITE:
                outlets[other], hops[other], queue[size] = outlets[site], hops[site] + 1, other
                size += 1


@helper
def _goal_for(
    beam: Beam, row: int, pair: int, items: Items, work: np.ndarray, tuning: Any
) -> tuple[int, float]:
    """The best site for the qubit of this rank, and about what it costs to finish it there."""
    first, second = beam.ranks[row, 2 * pair], beam.ranks[row, 2 * pair + 1]
    paulis, slots = beam.paulis[row], beam.slots[row]
    goal, least = int64(NO_SITE), np.inf
    if tuning.keeps_places:
        goal = (slots[first].item - len(items.prices)) // 2
        least = np.inf if work[0, goal] else 4.0 * (paulis[goal, first] == 0)
    for site in range(0 if tuning.keeps_places else len(paulis)):
        x, z = paulis[site, first], paulis[site, second]
        if x or z:
            extra = 3.0 * work[2, site] + (x == 0 or z == 0) + 0.5 * (x == z)
            extra += 0.01 * beam.clocks[row, work[1, site]]
            if extra < least:
                goal, least = work[1, site], extra
    return goal, least + slots[first].distance + slots[second].distance


@helper
def _pair_priority(slots: np.ndarray, first: int, second: int) -> int:
    return (int64(slots[first].distance + slots[second].distance) << 32) + slots[first].item


@helper
def _rank_pairs(beam: Beam, row: int, graph: Graph, tuning: Any) -> None:
    slots, ranks, size = beam.slots[row], beam.ranks[row], beam.summaries[row].size
    for k in range(size):
        held = slots[ranks[k]]
        if held.distance:
            held.distance = distance(
                graph, held.key, beam.paulis[row], int64(ranks[k]), NO_SITE, NO_SITE
            )
    for k in range(2, size, 2):
        first, second = ranks[k], ranks[k + 1]
        while k and _pair_priority(slots, ranks[k - 2], ranks[k - 1]) > _pair_priority(
            slots, first, second
        ):
            ranks[k], ranks[k + 1] = ranks[k - 2], ranks[k - 1]
            k -= 2
        ranks[k], ranks[k + 1] = first, second
    weight = tuning.others
    for k in range(0, size, 2):
        slots[ranks[k]].weight = slots[ranks[k + 1]].weight = max(weight, _FAINTEST)
        weight *= (
            tuning.others_decay if slots[ranks[k]].distance + slots[ranks[k + 1]].distance else 1.0
        )


@inlined
def open_stage(beam: Beam, items: Items, graph: Graph, scratch: Scratch, tuning: Any) -> int:
    """From the state in the last row, make one for each qubit that may be next; return how many."""
    best = len(beam.summaries) - 1
    _rank_pairs(beam, best, graph, tuning)
    _mark_cuts(graph, scratch.work)
    _find_outlets(graph, scratch.work)
    count, previous = 0, -1.0
    while count < min(tuning.goals, best):
        chosen, goal, least = NO_SITE, NO_SITE, np.inf
        for pair in range(beam.summaries[best].size // 2):
            site, cost = _goal_for(beam, best, pair, items, scratch.work, tuning)
            cost += 1e-6 * pair
            if previous < cost < least:
                chosen, goal, least = pair, site, cost
        if chosen == NO_SITE:
            break
        copy_state(beam, best, count)
        summary, first, second = (
            beam.summaries[count],
            beam.ranks[best, 2 * chosen],
            beam.ranks[best, 2 * chosen + 1],
        )
        if _gap(beam, count, second, goal, graph) < _gap(beam, count, first, goal, graph):
            first, second = second, first
        summary.first, summary.second, summary.goal = first, second, goal
        scratch.alive[count], count, previous = count, count + 1, least
        if rescore(beam, count - 1, graph, tuning):
            break
    return count


@helper
def close_stage(beam: Beam, items: Items, graph: Graph, scratch: Scratch) -> None:
    """Drop the finished qubit and its site from the state in the last row."""
    summary, ranks = beam.summaries[-1], beam.ranks[-1]
    qubit = (beam.slots[-1, summary.first].item - len(items.prices)) // 2
    record(scratch, summary, summary.goal, summary.goal, -1 - qubit)
    graph.active[summary.goal] = False
    graph.keys[-1] += graph.keys[summary.goal] * np.uint64(0x9E3779B97F4A7C15)
    kept = 0
    for rank in range(summary.size):
        if ranks[rank] != summary.first and ranks[rank] != summary.second:
            ranks[kept] = ranks[rank]
            kept += 1
    summary.size = kept


@helper
def _effects(
    beam: Beam,
    row: int,
    slot: int,
    p: int,
    q: int,
    graph: Graph,
    changes: np.ndarray,
    weight: float,
) -> tuple[int, int]:
    """Add a row in hand to `changes`. Return the moves that bring it closer, and that do not."""
    paulis, goal = beam.paulis[row], beam.summaries[row].goal
    pattern, now = pattern_of(paulis, slot, p, q), _gap(beam, row, slot, goal, graph)
    closer = further = 0
    for new in range(1, 4 if pattern else 1):
        if new != support_of(pattern):
            change = _distance_to(graph, paulis, beam.slots[row, slot], slot, goal, p, q, new) - now
            changes[pattern, new] += weight * change
            closer |= moves_to(pattern, new) * (change < 0)
            further |= moves_to(pattern, new) * (change > 0)
    return closer, further


@inlined
def propose_for_qubit(
    beam: Beam, row: int, graph: Graph, scratch: Scratch, count: int, tuning: Any
) -> int:
    """Offer the moves that bring the first row closer, or the second at no loss to the first."""
    summary, paulis = beam.summaries[row], beam.paulis[row]
    scratch.counters[1] += 1
    for p in range(len(scratch.visits)):
        is_touched = paulis[p, summary.first] != 0 or paulis[p, summary.second] != 0
        for k in range(graph.first_link[p], graph.first_link[p + is_touched]):
            q, usable = int64(graph.links[k].site), usable_moves(graph.links[k])
            if scratch.visits[q] == scratch.counters[1] or not graph.active[q]:
                continue
            for weight in (0.0, tuning.in_hand):  # the first time, only to see if any move helps
                closer, further = _effects(
                    beam, row, summary.first, p, q, graph, scratch.changes, weight
                )
                also = _effects(beam, row, summary.second, p, q, graph, scratch.changes, weight)[0]
                allowed = (closer | also & ~further) & usable
                if not allowed:
                    break
                if weight:
                    count = offer_moves(beam, row, p, k, allowed, graph, scratch, count, tuning)
                else:
                    sum_changes(
                        beam, row, p, q, usable >> CX_MOVES > 0, graph, scratch.changes, tuning
                    )
        scratch.visits[p] = scratch.counters[1] * is_touched
    return count
