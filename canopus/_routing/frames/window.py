"""The window of unfinished rotations: running those of weight one, choosing moves for others."""

from typing import Any

import numpy as np

from canopus._core.base.jit import boolean, helper, int64
from canopus._routing.frames.moves import (
    CX_MOVES,
    distance_after,
    mixed,
    moves_to,
    offer,
    offer_moves,
    pattern_of,
    penalty,
    remeasure,
    sum_changes,
    support_of,
    usable_moves,
)
from canopus._routing.frames.paulis import anticommute, count_bits
from canopus._routing.frames.state import (
    BOTH_SITES,
    NEVER_READY,
    RUN,
    VISIT,
    Beam,
    Items,
    Scratch,
    record,
)
from canopus._routing.frames.steiner import NO_SITE, Graph

# A priority packs blockers, distance and item into one integer, in that order.
_BLOCKERS_SHIFT = 40
_DISTANCE_SHIFT = 26


@helper
def _load(beam: Beam, row: int, slot: int, items: Items, graph: Graph) -> None:
    """Put the next item in the slot, as the state's frame shows it."""
    summary = beam.summaries[row]
    held = beam.slots[row, slot]
    paulis = beam.paulis[row]
    # The last Clifford gate's rows enter first, and stay in the window throughout.
    item = (summary.cursor + len(items.prices)) % len(items.strings)
    string = items.strings[item]
    key = np.uint64(0)
    for site in range(len(paulis)):
        x = z = np.uint64(0)
        for word in range(len(string) - 1):
            x ^= beam.frames[row, site, 0, word] & string[word]
            z ^= beam.frames[row, site, 1, word] & string[word]
        paulis[site, slot] = (count_bits(x) & 1) + 2 * (count_bits(z) & 1)
        key += graph.keys[site] * np.uint64(paulis[site, slot] != 0)
    held.item = item
    held.key = key
    held.weight = 0
    remeasure(beam, row, slot, graph)
    held.blockers = NEVER_READY if held.item >= len(items.prices) else 0
    for rank in range(0 if held.blockers else summary.size):
        earlier = beam.slots[row, beam.ranks[row, rank]].item
        if earlier < min(item, items.in_order):
            held.blockers += anticommute(string, items.strings[earlier])
    summary.hash += mixed(held.item, key)
    summary.cursor += 1
    summary.size += 1


@helper
def finish(beam: Beam, row: int, rank: int, items: Items, scratch: Scratch, tuning: Any) -> None:
    """Run the rotation of this rank, on the one or two sites where it acts."""
    summary = beam.summaries[row]
    slots = beam.slots[row]
    ranks = beam.ranks[row]
    slot = ranks[rank]
    first = last = int64(NO_SITE)
    for site in range(beam.paulis.shape[1]):
        if beam.paulis[row, site, slot]:
            first = site if first == NO_SITE else first
            last = site
    item = slots[slot].item
    record(scratch, summary, first, last, RUN + item)
    summary.hash += mixed(item, np.uint64(1)) - mixed(item, slots[slot].key)
    summary.paid -= tuning.reward
    summary.done += 1
    summary.size -= 1
    for k in range(rank, summary.size):
        ranks[k] = ranks[k + 1]
    ranks[summary.size] = slot
    for k in range(summary.size if item < items.in_order else 0):
        held = slots[ranks[k]]
        if item < held.item < len(items.prices):
            held.blockers -= anticommute(items.strings[item], items.strings[held.item])


@helper
def _priority(held: Any) -> int:
    return (
        (int64(held.blockers) << _BLOCKERS_SHIFT)
        + (int64(held.distance) << _DISTANCE_SHIFT) * (held.blockers == 0)
        + held.item
    )


@helper
def _rank(beam: Beam, row: int) -> None:
    """Sort the window: ready rotations by distance, and then the others by how many block them."""
    slots = beam.slots[row]
    ranks = beam.ranks[row]
    for start in range(1, beam.summaries[row].size):
        slot = ranks[start]
        priority = _priority(slots[slot])
        k = start
        while k and _priority(slots[ranks[k - 1]]) > priority:
            ranks[k] = ranks[k - 1]
            k -= 1
        ranks[k] = slot


@helper
def _corrected_focus(beam: Beam, row: int, graph: Graph, tuning: Any) -> bool:
    """Measure the first few ranks if they were estimated, and return whether any was.

    Their distances must be exact, or no move might seem to cut them.
    """
    any_estimated = False
    for rank in range(min(tuning.focus, beam.summaries[row].size)):
        slot = int64(beam.ranks[row, rank])
        if beam.slots[row, slot].patches:
            remeasure(beam, row, slot, graph)
            any_estimated = True
    return any_estimated


@helper
def _weigh(beam: Beam, row: int, tuning: Any) -> tuple[float, float]:
    """Give each its rank's weight. Return the weighted distances by the old weights and the new."""
    old = new = 0.0
    weight = 1.0
    for rank in range(beam.summaries[row].size):
        held = beam.slots[row, beam.ranks[row, rank]]
        old += held.weight * held.distance
        own = (weight + tuning.lead * (rank == 0)) * (tuning.blocked if held.blockers else 1.0)
        least = tuning.home if held.blockers == NEVER_READY else tuning.floor
        held.weight = max(own * (rank < tuning.scored), least)
        new += held.weight * held.distance
        weight *= tuning.decay
    return old, new


@helper
def run_free_rotations(
    beam: Beam, row: int, items: Items, graph: Graph, scratch: Scratch, tuning: Any
) -> None:
    """Run every ready rotation of weight one, refill the window, and score what is left."""
    summary = beam.summaries[row]
    slots = beam.slots[row]
    ranks = beam.ranks[row]
    while True:
        # The slots that are not in use follow the others in `ranks`.
        while summary.cursor < len(items.strings) and summary.size < len(ranks):
            _load(beam, row, int64(ranks[summary.size]), items, graph)
        _rank(beam, row)
        if _corrected_focus(beam, row, graph, tuning):
            continue
        if slots[ranks[0]].blockers or slots[ranks[0]].distance:
            break
        finish(beam, row, int64(0), items, scratch, tuning)
    old, new = _weigh(beam, row, tuning)
    if summary.done > summary.done_when_weighed:
        summary.paid -= tuning.relief * (new - old)
    summary.score = summary.paid + new
    summary.done_when_weighed = summary.done


@helper
def _closing_moves(
    beam: Beam, row: int, focus: int, p: int, q: int, graph: Graph, scratch: Scratch, tuning: Any
) -> int:
    """Return a bit for each move on the edge that brings one of the first few rotations closer."""
    paulis = beam.paulis[row]
    is_minor = boolean(False)
    allowed = 0
    for rank in range(focus):
        slot = int64(beam.ranks[row, rank])
        now = beam.slots[row, slot].distance
        pattern = pattern_of(paulis, slot, p, q)
        old = support_of(pattern)
        for new in range(1, 4 if old else 1):
            if new != old:
                after = distance_after(beam, row, slot, p, q, new, graph, scratch, tuning, is_minor)
                allowed |= moves_to(pattern, new) * (after < now)
    return allowed


@helper
def _focus(beam: Beam, row: int, tuning: Any) -> int:
    """Return how many of the first ranks are ready and nearest, up to `tuning.focus`."""
    summary = beam.summaries[row]
    slots = beam.slots[row]
    ranks = beam.ranks[row]
    nearest = slots[ranks[0]].distance
    count = 1
    while count < min(tuning.focus, summary.size):
        if slots[ranks[count]].blockers or slots[ranks[count]].distance > nearest:
            break
        count += 1
    return count


@helper
def _offer_whole_gates(
    beam: Beam,
    row: int,
    focus: int,
    p: int,
    k: int,
    items: Items,
    graph: Graph,
    scratch: Scratch,
    count: int,
    tuning: Any,
) -> int:
    """Offer to run each rotation on just this edge as a two-qubit gate. The frame stays as is."""
    link = graph.links[k]
    for rank in range(focus):
        slot = beam.ranks[row, rank]
        held = beam.slots[row, slot]
        is_here = support_of(pattern_of(beam.paulis[row], slot, p, int64(link.site))) == BOTH_SITES
        if held.distance == 1 and is_here and items.prices[held.item] < np.inf:
            score = beam.summaries[row].score - held.weight - tuning.reward
            score += penalty(beam, row, p, link, items.prices[held.item], tuning)
            count = offer(scratch, count, row, p, k, RUN + rank, score, tuning)
    return count


@helper
def propose(
    beam: Beam, row: int, items: Items, graph: Graph, scratch: Scratch, count: int, tuning: Any
) -> int:
    """Offer the moves that bring a nearest ready rotation closer, so that every search ends."""
    focus = _focus(beam, row, tuning)
    scratch.counters[VISIT] += 1
    for p in range(len(scratch.visits)):
        is_touched = False
        for rank in range(focus):
            is_touched |= beam.paulis[row, p, beam.ranks[row, rank]] != 0
        for k in range(graph.first_link[p], graph.first_link[p + is_touched]):  # none if untouched
            q = int64(graph.links[k].site)
            usable = usable_moves(graph.links[k])
            if scratch.visits[q] == scratch.counters[VISIT]:
                continue
            allowed = _closing_moves(beam, row, focus, p, q, graph, scratch, tuning) & usable
            if allowed:
                has_iswap = usable >> CX_MOVES > 0
                sum_changes(beam, row, p, q, has_iswap, graph, scratch, tuning)
                count = offer_moves(beam, row, p, k, allowed, graph, scratch, count, tuning)
                count = _offer_whole_gates(
                    beam, row, focus, p, k, items, graph, scratch, count, tuning
                )
        scratch.visits[p] = scratch.counters[VISIT] * is_touched
    return count
