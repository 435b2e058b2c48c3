"""The moves worth trying from a state, each with a cheap estimate of the score that it leads to."""

import math
from typing import Any

import numpy as np

from canopus._core.base.heap import push
from canopus._core.base.jit import helper, int64
from canopus._routing.layout.arrays import CouplingArrays
from canopus._routing.swaps.absorption import hash_change, price_swap, weight_of_swap
from canopus._routing.swaps.heuristic_cost import mass_change, tie_break
from canopus._routing.swaps.state import JUST_SWAPPED, Beam, Scratch

# A heap entry is a score in fixed point, above a position. Together they fit in 63 bits.
POSITION_BITS = 23
_LARGEST_SCORE = 1e7
_SCORE_SCALE = 2**14
# A gate that weighs less is too far ahead to suggest moves. Chosen, not measured.
_NEGLIGIBLE_WEIGHT = 0.02
_LEAST_MASS_RATIO = 0.1  # keeps the logarithm finite when a move takes wires off the peak


@helper
def pack(score: float, position: int) -> int:
    """Return one integer that sorts by score, then by position."""
    clipped = max(-_LARGEST_SCORE, min(score, _LARGEST_SCORE))
    return (int64(clipped * _SCORE_SCALE) << POSITION_BITS) + position


@helper
def _add_effects(
    scratch: Scratch,
    touched: int,
    site: int,
    partner: int,
    waiting: Any,
    arrays: CouplingArrays,
    penalty: np.ndarray,
) -> int:
    """Record what each move of one end of a gate does to it; return the count of touched edges."""
    gaps = arrays.gaps[partner]
    gap = gaps[site]
    for k in range(arrays.first_neighbour[site], arrays.first_neighbour[site + 1]):
        way = arrays.neighbours[k]
        if way.site == partner:
            continue
        effect = scratch.effects[way.edge]
        new_gap = gaps[way.site]
        if not effect.seen:
            effect.seen = 1
            effect.closer = 0
            effect.unlocked = 0
            effect.penalty = 0
            effect.nearest = np.inf
            scratch.touched[touched] = way.edge
            touched += 1
        effect.penalty += waiting.weight * (penalty[new_gap] - penalty[gap])
        if waiting.in_front and new_gap < gap:
            effect.closer = 1
            effect.unlocked += new_gap & 1 == 0
            effect.nearest = min(effect.nearest, penalty[new_gap])
    return touched


@helper
def _estimate(
    summary: Any,
    wires: np.ndarray,
    a: int,
    b: int,
    edge: Any,
    effect: Any,
    prices: np.ndarray,
    tuning: Any,
) -> float:
    """Estimate the score after swapping wires `a` and `b`, without scanning the window."""
    _, _, cost, end = price_swap(wires[a], wires[b], edge.isa, prices, tuning)
    mass = mass_change(summary, wires[a], end, tuning) * (a < tuning.active)
    mass += mass_change(summary, wires[b], end, tuning) * (b < tuning.active)
    depth = tuning.softness * math.log(max(1 + mass / summary.mass, _LEAST_MASS_RATIO))
    distance = tuning.lookahead * effect.penalty
    distance += tuning.nearest * min(0.0, effect.nearest - summary.nearest)
    loss = cost * weight_of_swap(wires[a], wires[b], edge)
    change = loss + distance + tuning.depth * depth - tuning.unlock * effect.unlocked
    return summary.score + change


@helper
def _is_halo(site: int, arrays: CouplingArrays) -> bool:
    """Return whether the site is a halo qubit: one whose only edge allows no SWAP."""
    first = arrays.first_neighbour[site]
    is_end = arrays.first_neighbour[site + 1] == first + 1
    return is_end and arrays.edges[arrays.neighbours[first].edge].barred != 0


@helper
def _forced_edge(node: Any, wires: np.ndarray, arrays: CouplingArrays) -> int:
    """Return the edge that takes a gate's less busy wire furthest towards the other."""
    mover = wires[node.a]
    goal = wires[node.b]
    if goal.clock < mover.clock:
        mover, goal = goal, mover
    if _is_halo(mover.site, arrays):
        mover, goal = goal, mover
    gaps = arrays.gaps[goal.site]
    best = int64(arrays.first_neighbour[mover.site])
    for k in range(best, arrays.first_neighbour[mover.site + 1]):
        if gaps[arrays.neighbours[k].site] < gaps[arrays.neighbours[best].site]:
            best = k
    return arrays.neighbours[best].edge


@helper
def _offer(
    scratch: Scratch, count: int, parent: int, move: int, state_hash: np.uint64, estimate: float
) -> int:
    """Put a move on the heap, and return the new count."""
    entry = scratch.moves[count]
    entry.hash = state_hash
    entry.parent = parent
    entry.move = move
    return push(scratch.heap, count, pack(estimate, count))


@helper
def propose(
    beam: Beam,
    parent: int,
    scratch: Scratch,
    count: int,
    baseline: float,
    nodes: np.ndarray,
    prices: np.ndarray,
    arrays: CouplingArrays,
    penalty: np.ndarray,
    tuning: Any,
) -> int:
    """Add at least one move to the `count` on the heap, and return the new count."""
    summary = beam.summaries[parent]
    wires = beam.wires[parent]
    occupants = beam.occupants[parent]
    window = beam.windows[parent]
    touched = int64(0)
    before = count
    for slot in range(summary.waiting if summary.stall < tuning.patience else 0):
        if window[slot].weight > _NEGLIGIBLE_WEIGHT:
            node = nodes[window[slot].node]
            p = wires[node.a].site
            q = wires[node.b].site
            touched = _add_effects(scratch, touched, p, q, window[slot], arrays, penalty)
            touched = _add_effects(scratch, touched, q, p, window[slot], arrays, penalty)
    for k in range(touched):
        move = int64(scratch.touched[k])
        effect = scratch.effects[move]
        edge = arrays.edges[move]
        effect.seen = 0
        a = occupants[edge.p]
        b = occupants[edge.q]
        undoes = wires[a].last == wires[b].last == JUST_SWAPPED - move
        if (effect.closer or effect.penalty < 0) and not (undoes or edge.barred):
            state_hash = summary.hash + hash_change(wires[a], wires[b])
            estimate = _estimate(summary, wires, a, b, edge, effect, prices, tuning) - baseline
            estimate += tie_break(state_hash, tuning)
            count = _offer(scratch, count, parent, move, state_hash, estimate)
    if count == before:
        # The release valve. The oldest node is always a ready gate, and each of these moves
        # brings its wires closer, so the search always ends.
        move = _forced_edge(nodes[window[0].node], wires, arrays)
        count = _offer(scratch, count, parent, move, ~summary.hash, summary.score - baseline)
    return count
