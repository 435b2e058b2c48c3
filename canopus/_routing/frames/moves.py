"""The two-qubit Clifford gates on an edge, up to one-qubit gates: what they do, and their scores.

A string's pattern on the edge (p, q) is its Pauli on p, plus four times its Pauli on q. Its support
there has bit 0 for p and bit 1 for q. The first nine moves are quarter turns about the patterns of
weight two, each of CX's class. The next nine are pairs of such turns that commute, of iSWAP's
class.
"""

from typing import Any

import numpy as np

from canopus._core.base.heap import push
from canopus._core.base.jit import helper, int64, subroutine
from canopus._routing.frames.cuts import estimated_change, find_roles, patch_roles
from canopus._routing.frames.state import (
    BOTH_SITES,
    POSITION_BITS,
    VISIT,
    Beam,
    Scratch,
    record,
)
from canopus._routing.frames.steiner import NO_SITE, Graph, distance

PATTERNS = 16
CX_MOVES = 9
ALL_MOVES = 18
HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio, which mixes bits

_UNDER_TWO_CX = 1.99  # with room for rounding
# In CX; a cap, or a site that has long been idle would be shunned for it. Chosen, not measured.
_LONGEST_WAIT = 8.0
_SCORE_STEPS = 2**12  # per unit of score, as the heap holds integers
_NOISE_BITS = 16
_X_BITS = 0b0101  # of a pattern
_Z_BITS = 0b1010


def _axes_of_moves() -> np.ndarray:
    """Return (moves, 2): the patterns that each move turns about, or 0 for no second turn."""
    single = []
    double = []
    for a in (1, 2, 3):
        for b in (1, 2, 3):
            single.append([a + 4 * b, 0])
            # The two Paulis other than a, each with one of the two other than b.
            double.append([(a + k) % 3 + 1 + 4 * ((b + k) % 3 + 1) for k in range(2)])
    return np.array(single + double)


def _turned(pattern: int, axis: int) -> int:
    """Return the pattern after a quarter turn about the axis, up to a sign."""
    exchanged = (axis & _X_BITS) << 1 | (axis & _Z_BITS) >> 1
    anticommutes = (pattern & exchanged).bit_count() % 2 == 1
    return pattern ^ axis if anticommutes else pattern


def _results_of_moves() -> np.ndarray:
    """Return (moves, patterns): the pattern that each move makes of each."""
    results = np.zeros((ALL_MOVES, PATTERNS), np.uint8)
    for move, (first, second) in enumerate(TURNS.tolist()):
        for pattern in range(PATTERNS):
            results[move, pattern] = _turned(_turned(pattern, first), second)
    return results


def _moves_by_support() -> np.ndarray:
    """Return (patterns, supports): a bit for each move that takes the one to the other."""
    moves = np.zeros((PATTERNS, 4), np.int64)
    for move in range(ALL_MOVES):
        for pattern in range(PATTERNS):
            moves[pattern, _SUPPORT_AFTER[move, pattern]] |= 1 << move
    return moves


TURNS = _axes_of_moves()
_RESULTS = _results_of_moves()
_SUPPORT = np.array([0, 1, 1, 1] + [2, 3, 3, 3] * 3, np.uint8)  # by pattern
_SUPPORT_AFTER = _SUPPORT[_RESULTS]
_MOVES_TO = _moves_by_support()


@helper
def pattern_of(paulis: np.ndarray, slot: int, p: int, q: int) -> int:
    return int64(paulis[p, slot]) + 4 * int64(paulis[q, slot])


@helper
def support_of(pattern: int) -> int:
    return int64(_SUPPORT[pattern])


@helper
def moves_to(pattern: int, support: int) -> int:
    """Return a bit for each move that leaves the pattern with this support."""
    return _MOVES_TO[pattern, support]


@helper
def key_after(graph: Graph, key: np.uint64, p: int, q: int, old: int, new: int) -> np.uint64:
    """Return a string's key once its support on the edge has changed from `old` to `new`."""
    key += graph.keys[p] * np.uint64(new & 1) + graph.keys[q] * np.uint64(new >> 1)
    return key - graph.keys[p] * np.uint64(old & 1) - graph.keys[q] * np.uint64(old >> 1)


@helper
def distance_after(
    beam: Beam,
    row: int,
    slot: int,
    p: int,
    q: int,
    new: int,
    graph: Graph,
    scratch: Scratch,
    tuning: Any,
    is_minor: bool,
) -> int:
    """Return an item's distance, were its support on the edge changed to `new`.

    It is an estimate for a minor item, and for a far one that seems to move further still.
    """
    held = beam.slots[row, slot]
    paulis = beam.paulis[row]
    old = support_of(pattern_of(paulis, slot, p, q))
    if is_minor or held.distance > tuning.far:
        roles = beam.roles[row, slot]
        if not held.has_roles:
            find_roles(graph, paulis, slot, scratch.work, roles)
            held.has_roles = True
        change = estimated_change(roles, p, q, old, new, held.distance)
        if is_minor or change > 0:
            return held.distance + change
    first = p if (old ^ new) & 1 else NO_SITE
    second = q if (old ^ new) & 2 else NO_SITE
    return distance(graph, key_after(graph, held.key, p, q, old, new), paulis, slot, first, second)


@helper
def mixed(item: int, key: np.uint64) -> np.uint64:
    """Return a hash of the item and the key. It is linear in the key, so sums can be updated."""
    return key * (np.uint64(2 * item + 1) * HASH_MULTIPLIER)


@subroutine
def sum_changes(
    beam: Beam,
    row: int,
    p: int,
    q: int,
    has_iswap: bool,
    graph: Graph,
    scratch: Scratch,
    tuning: Any,
) -> None:
    """Sum what each change of support on the edge would do to the score, pattern by pattern."""
    paulis = beam.paulis[row]
    slots = beam.slots[row]
    ranks = beam.ranks[row]
    changes = scratch.changes
    for pattern in range(PATTERNS):
        changes[pattern, 1] = changes[pattern, 2] = changes[pattern, 3] = 0
    for rank in range(beam.summaries[row].size):
        slot = int64(ranks[rank])
        held = slots[slot]
        if held.weight == 0:
            continue
        pattern = pattern_of(paulis, slot, p, q)
        old = support_of(pattern)
        is_minor = held.weight < tuning.exact_weight
        for new in range(1, 4 if old else 1):
            # Only a move of iSWAP's class takes a Pauli off one site and onto the other.
            if new != old and (has_iswap or new ^ old != BOTH_SITES):
                after = distance_after(beam, row, slot, p, q, new, graph, scratch, tuning, is_minor)
                changes[pattern, new] += held.weight * (after - held.distance)
                if after == 0 and held.blockers == 0:
                    changes[pattern, new] -= tuning.reward


@helper
def penalty(beam: Beam, row: int, p: int, link: Any, price: float, tuning: Any) -> float:
    """Return what a gate on the link adds to the score by its cost and its time."""
    here = beam.clocks[row, p]
    there = beam.clocks[row, link.site]
    rise = max(0.0, max(here, there) + price - beam.summaries[row].depth)
    return (
        tuning.price * price * link.weight
        + tuning.depth * rise
        + tuning.waiting * min(abs(here - there), _LONGEST_WAIT)
    )


@helper
def offer(
    scratch: Scratch, count: int, row: int, p: int, link: int, what: int, score: float, tuning: Any
) -> int:
    """Add an offer to the heap, if there is room, and return the new number of offers."""
    if count == len(scratch.offers):
        return count
    entry = scratch.offers[count]
    entry.row = row
    entry.p = p
    entry.link = link
    entry.what = what
    random_bits = mixed(count, tuning.seed + np.uint64(scratch.counters[VISIT]))
    noise = random_bits >> np.uint64(64 - _NOISE_BITS)
    score += tuning.noise * int64(noise) / 2**_NOISE_BITS
    return push(scratch.heap, count, (int64(score * _SCORE_STEPS) << POSITION_BITS) + count)


@subroutine
def offer_moves(
    beam: Beam,
    row: int,
    p: int,
    k: int,
    allowed: int,
    graph: Graph,
    scratch: Scratch,
    count: int,
    tuning: Any,
) -> int:
    """Offer the allowed moves on link k, whose changes have been summed."""
    link = graph.links[k]
    score = beam.summaries[row].score
    cx_penalty = penalty(beam, row, p, link, 1.0, tuning)
    iswap_penalty = penalty(beam, row, p, link, float(link.iswap), tuning)
    for move in range(ALL_MOVES):
        if allowed >> move & 1:
            change = 0.0
            for pattern in range(1, PATTERNS):
                change += scratch.changes[pattern, _SUPPORT_AFTER[move, pattern]]
            total = score + change + (cx_penalty if move < CX_MOVES else iswap_penalty)
            count = offer(scratch, count, row, p, k, move, total, tuning)
    return count


@helper
def usable_moves(link: Any) -> int:
    """Return a bit for each move that is worth trying on the link.

    One of iSWAP's class is two of CX's, so it must be cheaper than those.
    """
    return 2**ALL_MOVES - 1 if link.iswap < _UNDER_TWO_CX else 2**CX_MOVES - 1


@helper
def pay(beam: Beam, row: int, p: int, link: Any, price: float, tuning: Any) -> None:
    """Add a gate on the link to the state's cost, clocks and depth."""
    summary = beam.summaries[row]
    clocks = beam.clocks[row]
    summary.paid += penalty(beam, row, p, link, price, tuning)
    summary.cost += price * link.weight
    clocks[p] = clocks[link.site] = max(clocks[p], clocks[link.site]) + price
    summary.depth = max(summary.depth, clocks[p])


@helper
def _turn_frame(here: np.ndarray, there: np.ndarray, axis: int) -> None:
    """Apply a quarter turn about a pattern to the frame's rows for two sites."""
    for word in range(here.shape[1]):
        opposed = here[1, word] * np.uint64(axis & 1) ^ here[0, word] * np.uint64(axis >> 1 & 1)
        opposed ^= there[1, word] * np.uint64(axis >> 2 & 1) ^ there[0, word] * np.uint64(axis >> 3)
        for plane in range(2):
            here[plane, word] ^= opposed * np.uint64(axis >> plane & 1)
            there[plane, word] ^= opposed * np.uint64(axis >> (2 + plane) & 1)


@helper
def remeasure(beam: Beam, row: int, slot: int, graph: Graph) -> None:
    """Give the item in this slot its exact distance, and forget its tree."""
    held = beam.slots[row, slot]
    held.has_roles = False
    held.patches = 0
    none = int64(NO_SITE)
    held.distance = distance(graph, held.key, beam.paulis[row], slot, none, none)


@helper
def apply_move(
    beam: Beam, row: int, p: int, link: Any, move: int, graph: Graph, scratch: Scratch, tuning: Any
) -> None:
    """Pay for the move, and apply it to the frame and to every item in the window."""
    summary = beam.summaries[row]
    paulis = beam.paulis[row]
    q = int64(link.site)
    pay(beam, row, p, link, 1.0 if move < CX_MOVES else float(link.iswap), tuning)
    record(scratch, summary, p, q, move)
    for k in range(2):
        _turn_frame(beam.frames[row, p], beam.frames[row, q], TURNS[move, k])
    for rank in range(summary.size):
        slot = int64(beam.ranks[row, rank])
        held = beam.slots[row, slot]
        pattern = pattern_of(paulis, slot, p, q)
        result = _RESULTS[move, pattern]
        paulis[p, slot] = result & 3
        paulis[q, slot] = result >> 2
        old = support_of(pattern)
        new = support_of(result)
        if new == old:
            continue
        key = key_after(graph, held.key, p, q, old, new)
        summary.hash += mixed(held.item, key - held.key)
        held.key = key
        is_minor = held.weight < tuning.exact_weight and rank >= tuning.focus
        if is_minor and held.has_roles and held.patches < tuning.most_patches:
            roles = beam.roles[row, slot]
            held.distance += estimated_change(roles, p, q, old, new, held.distance)
            if held.distance > tuning.far:
                patch_roles(graph, roles, p, q, old, new)
                held.patches += 1
                continue
        remeasure(beam, row, slot, graph)
