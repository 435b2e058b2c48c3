"""The two-qubit Clifford gates on an edge, up to one-qubit gates: what they do, and their scores.

A string's pattern on the edge (p, q) is its Pauli on p, plus four times its Pauli on q. The first
nine moves are quarter turns about the patterns of weight two, each of CX's class. The next nine are
pairs of such turns that commute, of iSWAP's class.
"""

from typing import Any

import numpy as np

from canopus._base.heap import push
from canopus._base.jit import helper, int64
from canopus._frames.state import Beam, Scratch, record
from canopus._frames.steiner import NO_SITE, Graph, distance

POSITION_BITS = 20
CX_MOVES, ALL_MOVES = 9, 18
_PAIRS = [(a, b) for a in (1, 2, 3) for b in (1, 2, 3)]
# (moves, 2) the patterns that each turns about; 0 for none.
TURNS = np.array(
    [(a + 4 * b, 0) for a, b in _PAIRS]
    + [[(a + k) % 3 + 1 + 4 * ((b + k) % 3 + 1) for k in range(2)] for a, b in _PAIRS]
)


def _turned(pattern: int, axis: int) -> int:
    exchanged = (axis & 5) << 1 | (axis & 10) >> 1
    return pattern ^ axis * ((pattern & exchanged).bit_count() & 1)


_RESULTS = np.array(
    [[_turned(_turned(p, a), b) for p in range(16)] for a, b in TURNS.tolist()], "u1"
)
_SUPPORT = np.array([(p & 3 > 0) + 2 * (p > 3) for p in range(16)], "u1")
_SUPPORT_AFTER = _SUPPORT[_RESULTS]
# For a pattern and a support, a bit for each move that takes the one to the other.
_MOVES_TO = np.array(
    [
        [(_SUPPORT_AFTER[:, p] == s) @ (1 << np.arange(ALL_MOVES)) for s in range(4)]
        for p in range(16)
    ]
)


@helper
def pattern_of(paulis: np.ndarray, slot: int, p: int, q: int) -> int:
    return int64(paulis[p, slot]) + 4 * int64(paulis[q, slot])


@helper
def support_of(pattern: int) -> int:
    return int64(_SUPPORT[pattern])


@helper
def moves_to(pattern: int, support: int) -> int:
    return _MOVES_TO[pattern, support]


@helper
def key_after(graph: Graph, key: np.uint64, p: int, q: int, old: int, new: int) -> np.uint64:
    key += graph.keys[p] * np.uint64(new & 1) + graph.keys[q] * np.uint64(new >> 1)
    return key - graph.keys[p] * np.uint64(old & 1) - graph.keys[q] * np.uint64(old >> 1)


@helper
def distance_after(
    graph: Graph, key: np.uint64, paulis: np.ndarray, slot: int, p: int, q: int, old: int, new: int
) -> int:
    """With the support on the edge changed from `old` to `new`."""
    first, second = p if (old ^ new) & 1 else NO_SITE, q if (old ^ new) & 2 else NO_SITE
    return distance(graph, key_after(graph, key, p, q, old, new), paulis, slot, first, second)


@helper
def mixed(item: int, key: np.uint64) -> np.uint64:
    return key * (np.uint64(2 * item + 1) * np.uint64(0x9E3779B97F4A7C15))


@helper
def sum_changes(
    beam: Beam,
    row: int,
    p: int,
    q: int,
    has_iswap: bool,
    graph: Graph,
    changes: np.ndarray,
    tuning: Any,
) -> None:
    """Sum what each change of support on the edge would do to the score, pattern by pattern."""
    paulis, slots, ranks = beam.paulis[row], beam.slots[row], beam.ranks[row]
    for pattern in range(16):
        changes[pattern, 1] = changes[pattern, 2] = changes[pattern, 3] = 0
    for rank in range(beam.summaries[row].size):
        slot, held = ranks[rank], slots[ranks[rank]]
        if held.weight == 0:
            continue
        pattern = pattern_of(paulis, slot, p, q)
        old = support_of(pattern)
        for new in range(1, 4 if old else 1):
            if new != old and (has_iswap or new ^ old != 3):
                after = distance_after(graph, held.key, paulis, slot, p, q, old, new)
                changes[pattern, new] += held.weight * (after - held.distance)
                if after == 0 and held.blockers == 0:
                    changes[pattern, new] -= tuning.reward


@helper
def toll(beam: Beam, row: int, p: int, link: Any, price: float, tuning: Any) -> float:
    """What a gate on the link adds to the score by its cost and its time."""
    early, late = beam.clocks[row, p], beam.clocks[row, link.site]
    rise = max(0.0, max(early, late) + price - beam.summaries[row].depth)
    return (
        tuning.price * price * link.weight
        + tuning.depth * rise
        + tuning.waiting * min(abs(early - late), 8.0)
    )


@helper
def offer(
    scratch: Scratch, count: int, row: int, p: int, link: int, what: int, score: float, tuning: Any
) -> int:
    if count == len(scratch.offers):
        return count
    entry = scratch.offers[count]
    entry.row, entry.p, entry.link, entry.what = row, p, link, what
    noise = mixed(count, tuning.seed + np.uint64(scratch.counters[1])) >> np.uint64(48)
    score += tuning.noise * int64(noise) / 2**16
    return push(scratch.heap, count, (int64(score * 2**12) << POSITION_BITS) + count)


@helper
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
    link, score = graph.links[k], beam.summaries[row].score
    tolls = (
        toll(beam, row, p, link, 1.0, tuning),
        toll(beam, row, p, link, float(link.iswap), tuning),
    )
    for move in range(ALL_MOVES):
        if allowed >> move & 1:
            change = 0.0
            for pattern in range(1, 16):
                change += scratch.changes[pattern, _SUPPORT_AFTER[move, pattern]]
            total = score + change + tolls[int(move >= CX_MOVES)]
            count = offer(scratch, count, row, p, k, move, total, tuning)
    return count


@helper
def usable_moves(link: Any) -> int:
    """One of iSWAP's class is two of CX's, so it must be cheaper than those."""
    return 2**ALL_MOVES - 1 if link.iswap < 1.99 else 2**CX_MOVES - 1


@helper
def pay(beam: Beam, row: int, p: int, link: Any, price: float, tuning: Any) -> None:
    summary, clocks = beam.summaries[row], beam.clocks[row]
    summary.paid += toll(beam, row, p, link, price, tuning)
    summary.cost += price * link.weight
    clocks[p] = clocks[link.site] = max(clocks[p], clocks[link.site]) + price
    summary.depth = max(summary.depth, clocks[p])


@helper
def _turn_frame(here: np.ndarray, there: np.ndarray, axis: int) -> None:
    for word in range(here.shape[1]):
        opposed = here[1, word] * np.uint64(axis & 1) ^ here[0, word] * np.uint64(axis >> 1 & 1)
        opposed ^= there[1, word] * np.uint64(axis >> 2 & 1) ^ there[0, word] * np.uint64(axis >> 3)
        for plane in range(2):
            here[plane, word] ^= opposed * np.uint64(axis >> plane & 1)
            there[plane, word] ^= opposed * np.uint64(axis >> (2 + plane) & 1)


@helper
def apply_move(
    beam: Beam, row: int, p: int, link: Any, move: int, graph: Graph, scratch: Scratch, tuning: Any
) -> None:
    summary, paulis, q = beam.summaries[row], beam.paulis[row], int64(link.site)
    pay(beam, row, p, link, 1.0 if move < CX_MOVES else float(link.iswap), tuning)
    record(scratch, summary, p, q, move)
    for k in range(2):
        _turn_frame(beam.frames[row, p], beam.frames[row, q], TURNS[move, k])
    for rank in range(summary.size):
        slot = beam.ranks[row, rank]
        pattern, held = pattern_of(paulis, slot, p, q), beam.slots[row, slot]
        result = _RESULTS[move, pattern]
        paulis[p, slot], paulis[q, slot] = result & 3, result >> 2
        if support_of(result) != support_of(pattern):
            key = key_after(graph, held.key, p, q, support_of(pattern), support_of(result))
            summary.hash += mixed(held.item, key - held.key)
            held.key, held.distance = key, distance(graph, key, paulis, slot, NO_SITE, NO_SITE)
