"""The last Clifford gate, up to a permutation.

Gather one qubit's X and Z on a site that does not cut the graph, drop that site, and repeat. Slots
are ranked so that a qubit's two rows stand together.
"""

from typing import Any

import numpy as np

from canopus._core.base.jit import helper, int64, subroutine
from canopus._routing.frames.cuts import CUTS, estimated_change, find_roles_with_goal, mark_cuts
from canopus._routing.frames.moves import (
    CX_MOVES,
    HASH_MULTIPLIER,
    key_after,
    moves_to,
    offer_moves,
    pattern_of,
    remeasure,
    sum_changes,
    support_of,
    usable_moves,
)
from canopus._routing.frames.state import VISIT, Beam, Items, Scratch, copy_state, record
from canopus._routing.frames.steiner import NO_SITE, Graph, distance

_LEAST_WEIGHT = 0.01  # of a row, so that even the furthest ones break ties. Chosen, not measured.
# The rows of `Scratch.work` after the cuts, once `_find_outlets` has run.
_OUTLETS = CUTS + 1
_HOPS = CUTS + 2

# Rough prices, in CX, that only rank the sites on which a qubit might be finished.
# Chosen, not measured.
_PER_HOP = 3.0  # a SWAP, to carry the qubit towards a site that cuts nothing
_AWAY_FROM_HOME = 4.0  # it must end where it began, and its first row does not act there
_SAME_PAULI = 0.5  # its two rows agree on the site, where they must come to anticommute
_PER_TIME = 0.01  # of sites that are otherwise equal, the one that is free earlier wins
_PER_RANK = 1e-6  # it makes all prices differ, so that they can be taken in rising order


@subroutine
def _distance_to(
    graph: Graph, paulis: np.ndarray, held: Any, slot: int, goal: int, p: int, q: int, new: int
) -> int:
    """Return the CX that gather a row on the goal, were its support on the edge (p, q) `new`.

    If p is NO_SITE, the row is taken as it is.
    """
    first = second = int64(NO_SITE)
    key = held.key
    is_there = paulis[goal, slot] != 0
    if p != NO_SITE:
        old = support_of(pattern_of(paulis, slot, p, q))
        key = key_after(graph, key, p, q, old, new)
        first = p if (old ^ new) & 1 else NO_SITE
        second = q if (old ^ new) & 2 else NO_SITE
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
    """Return the CX that gather the row in this slot on the goal."""
    none = int64(NO_SITE)
    return _distance_to(
        graph, beam.paulis[row], beam.slots[row, slot], int64(slot), int64(goal), none, none, none
    )


@helper
def rescore(beam: Beam, row: int, graph: Graph, tuning: Any) -> bool:
    """Score the state, and return whether the qubit in hand is finished."""
    summary = beam.summaries[row]
    first_gap = _gap(beam, row, summary.first, summary.goal, graph)
    second_gap = _gap(beam, row, summary.second, summary.goal, graph)
    left = first_gap + second_gap
    summary.score = summary.paid + tuning.in_hand * left
    for rank in range(summary.size):
        held = beam.slots[row, beam.ranks[row, rank]]
        summary.score += held.weight * held.distance
    return left == 0


@helper
def _find_outlets(graph: Graph, work: np.ndarray) -> None:
    """Find each site's outlet, the nearest site that cuts nothing, and the hops to it."""
    cuts = work[CUTS]
    outlets = work[_OUTLETS]
    hops = work[_HOPS]
    queue = work[3]
    read = size = 0
    for site in range(len(cuts)):
        outlets[site] = NO_SITE
        hops[site] = 0
        if graph.active[site] and not cuts[site]:
            outlets[site] = queue[size] = site
            size += 1
    while read < size:
        site = queue[read]
        read += 1
        for k in range(graph.first_link[site], graph.first_link[site + 1]):
            other = graph.links[k].site
            if graph.active[other] and outlets[other] == NO_SITE:
                outlets[other] = outlets[site]
                hops[other] = hops[site] + 1
                queue[size] = other
                size += 1


@helper
def _goal_for(
    beam: Beam, row: int, pair: int, items: Items, work: np.ndarray, tuning: Any
) -> tuple[int, float]:
    """Return the best site for the qubit of this rank, and about what it costs to end there."""
    first = beam.ranks[row, 2 * pair]
    second = beam.ranks[row, 2 * pair + 1]
    paulis = beam.paulis[row]
    slots = beam.slots[row]
    goal = int64(NO_SITE)
    least = np.inf
    if tuning.keeps_places:
        goal = (slots[first].item - len(items.prices)) // 2
        least = np.inf if work[CUTS, goal] else _AWAY_FROM_HOME * (paulis[goal, first] == 0)
    for site in range(0 if tuning.keeps_places else len(paulis)):
        x = paulis[site, first]
        z = paulis[site, second]
        if x or z:
            outlet = work[_OUTLETS, site]
            extra = _PER_HOP * work[_HOPS, site] + (x == 0 or z == 0) + _SAME_PAULI * (x == z)
            extra += _PER_TIME * beam.clocks[row, outlet]
            if extra < least:
                goal = outlet
                least = extra
    return goal, least + slots[first].distance + slots[second].distance


@helper
def _pair_priority(slots: np.ndarray, first: int, second: int) -> int:
    """Return a key that sorts qubits by the distance of their two rows, and then by number."""
    return (int64(slots[first].distance + slots[second].distance) << 32) + slots[first].item


@helper
def _rank_pairs(beam: Beam, row: int, graph: Graph, tuning: Any) -> None:
    """Measure the rows again, sort the qubits nearest first, and weigh them by rank."""
    slots = beam.slots[row]
    ranks = beam.ranks[row]
    size = beam.summaries[row].size
    for k in range(size):
        slots[ranks[k]].has_roles = False
        if slots[ranks[k]].distance:
            remeasure(beam, row, int64(ranks[k]), graph)
    for k in range(2, size, 2):
        first = ranks[k]
        second = ranks[k + 1]
        priority = _pair_priority(slots, first, second)
        while k and _pair_priority(slots, ranks[k - 2], ranks[k - 1]) > priority:
            ranks[k] = ranks[k - 2]
            ranks[k + 1] = ranks[k - 1]
            k -= 2
        ranks[k] = first
        ranks[k + 1] = second
    weight = tuning.others
    for k in range(0, size, 2):
        slots[ranks[k]].weight = slots[ranks[k + 1]].weight = max(weight, _LEAST_WEIGHT)
        if slots[ranks[k]].distance + slots[ranks[k + 1]].distance:
            weight *= tuning.others_decay


@subroutine
def open_stage(beam: Beam, items: Items, graph: Graph, scratch: Scratch, tuning: Any) -> int:
    """From the state in the last row, make one for each qubit that may be next; return how many."""
    best = len(beam.summaries) - 1
    _rank_pairs(beam, best, graph, tuning)
    mark_cuts(graph, graph.active, scratch.work)
    _find_outlets(graph, scratch.work)
    count = int64(0)
    previous = -1.0  # the price of the qubit that was chosen last
    while count < min(tuning.goals, best):
        chosen = goal = int64(NO_SITE)
        least = np.inf
        for pair in range(beam.summaries[best].size // 2):
            site, cost = _goal_for(beam, best, pair, items, scratch.work, tuning)
            cost += _PER_RANK * pair
            if previous < cost < least:
                chosen = pair
                goal = site
                least = cost
        if chosen == NO_SITE:
            break
        copy_state(beam, best, count)
        summary = beam.summaries[count]
        first = int64(beam.ranks[best, 2 * chosen])
        second = int64(beam.ranks[best, 2 * chosen + 1])
        if _gap(beam, count, second, goal, graph) < _gap(beam, count, first, goal, graph):
            first, second = second, first
        summary.first = first
        summary.second = second
        summary.goal = goal
        scratch.alive[count] = count
        count += 1
        previous = least
        if rescore(beam, count - 1, graph, tuning):
            break
    return count


@helper
def close_stage(beam: Beam, items: Items, graph: Graph, scratch: Scratch) -> None:
    """Drop the finished qubit and its site from the state in the last row."""
    summary = beam.summaries[-1]
    ranks = beam.ranks[-1]
    qubit = (beam.slots[-1, summary.first].item - len(items.prices)) // 2
    record(scratch, summary, summary.goal, summary.goal, -1 - qubit)
    graph.active[summary.goal] = False
    graph.keys[-1] += graph.keys[summary.goal] * HASH_MULTIPLIER  # remembered distances lapse
    kept = 0
    for rank in range(summary.size):
        if ranks[rank] != summary.first and ranks[rank] != summary.second:
            ranks[kept] = ranks[rank]
            kept += 1
    summary.size = kept


@helper
def _in_hand(summary: Any, hand: int) -> int:
    """Return the slot of the first row in hand, or of the second."""
    return summary.second if hand else summary.first


@helper
def _effects(
    beam: Beam,
    row: int,
    hand: int,
    p: int,
    q: int,
    graph: Graph,
    scratch: Scratch,
    weight: float,
    tuning: Any,
) -> tuple[int, int]:
    """Add a row in hand to the changes. Return the moves that bring it closer, and take it away."""
    paulis = beam.paulis[row]
    goal = beam.summaries[row].goal
    slot = _in_hand(beam.summaries[row], hand)
    held = beam.slots[row, slot]
    pattern = pattern_of(paulis, slot, p, q)
    old = support_of(pattern)
    now = _gap(beam, row, slot, goal, graph)
    closer = further = 0
    for new in range(1, 4 if old else 1):
        if new == old:
            continue
        change = 0
        if held.distance > tuning.far:
            change = estimated_change(scratch.roles[hand], p, q, old, new, held.distance)
        if change <= 0:
            change = _distance_to(graph, paulis, held, slot, goal, p, q, new) - now
        scratch.changes[pattern, new] += weight * change
        closer |= moves_to(pattern, new) * (change < 0)
        further |= moves_to(pattern, new) * (change > 0)
    return closer, further


@helper
def propose_for_qubit(
    beam: Beam, row: int, graph: Graph, scratch: Scratch, count: int, tuning: Any
) -> int:
    """Offer the moves that bring the first row closer, or the second at no loss to the first."""
    summary = beam.summaries[row]
    paulis = beam.paulis[row]
    first = int64(0)
    second = int64(1)
    for hand in (first, second):
        slot = _in_hand(summary, hand)
        if beam.slots[row, slot].distance > tuning.far:
            roles = scratch.roles[hand]
            find_roles_with_goal(graph, paulis, slot, summary.goal, scratch.work, roles)
    scratch.counters[VISIT] += 1
    for p in range(len(scratch.visits)):
        is_touched = paulis[p, summary.first] != 0 or paulis[p, summary.second] != 0
        for k in range(graph.first_link[p], graph.first_link[p + is_touched]):  # none if untouched
            q = int64(graph.links[k].site)
            usable = usable_moves(graph.links[k])
            if scratch.visits[q] == scratch.counters[VISIT] or not graph.active[q]:
                continue
            for weight in (0.0, tuning.in_hand):  # the first time, only to see if any move helps
                closer, further = _effects(beam, row, first, p, q, graph, scratch, weight, tuning)
                second_closer, _ = _effects(beam, row, second, p, q, graph, scratch, weight, tuning)
                allowed = (closer | (second_closer & ~further)) & usable
                if not allowed:
                    break
                if weight:
                    count = offer_moves(beam, row, p, k, allowed, graph, scratch, count, tuning)
                else:
                    has_iswap = usable >> CX_MOVES > 0
                    sum_changes(beam, row, p, q, has_iswap, graph, scratch, tuning)
        scratch.visits[p] = scratch.counters[VISIT] * is_touched
    return count
