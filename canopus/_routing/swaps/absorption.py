"""What a SWAP costs in a given state, and what it does to that state."""

from typing import Any

import numpy as np

from canopus._core.base.jit import helper
from canopus._routing.swaps.state import JUST_SWAPPED, NO_NODE, UNTOUCHED, WHOLE_SHARE

# What can happen in a step, as written in the log of a replay.
RUN = 0  # a node runs
BARE = 1  # a SWAP at full price
FREE = 2  # nothing has run on either site, so the start layout changes instead
MERGED = 3  # the last gate on the pair becomes its mirror
DEFERRED = 4  # an earlier gate on the pair commutes forward to here, and becomes its mirror


@helper
def site_key(site: int) -> np.uint64:
    """Hash an integer to 64 bits, with the multipliers of SplitMix64."""
    mixed = (np.uint64(site) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)


@helper
def hash_change(first: Any, second: Any) -> np.uint64:
    """Return what swapping two wires adds to the hash of their state."""
    keys = np.uint64(first.key) - np.uint64(second.key)
    return keys * (site_key(second.site) - site_key(first.site))


@helper
def _is_loose(wire: Any, node: int) -> bool:
    return node != NO_NODE and (node == wire.loose0 or node == wire.loose1 or node == wire.loose2)


@helper
def _shared_loose_gate(first: Any, second: Any) -> int:
    """Return a recent gate on both wires that could as well run now, or NO_NODE."""
    if _is_loose(second, first.loose0):
        return first.loose0
    if _is_loose(second, first.loose1):
        return first.loose1
    return first.loose2 if _is_loose(second, first.loose2) else NO_NODE


@helper
def price_swap(
    first: Any, second: Any, isa: int, prices: np.ndarray, tuning: Any
) -> tuple[int, int, float, float]:
    """Return how two neighbouring wires would swap, the absorbing gate, the cost and the end."""
    start = max(first.clock, second.clock)
    if first.last == second.last:
        if first.last == UNTOUCHED:
            return FREE, NO_NODE, 0.0, start
        if first.last >= 0 and tuning.absorb:
            extra = prices[first.last, isa, 1] - prices[first.last, isa, 0]
            return MERGED, first.last, extra, start + extra
    if tuning.defer:
        node = _shared_loose_gate(first, second)
        if node != NO_NODE:
            plain = prices[node, isa, 0]
            mirrored = prices[node, isa, 1]
            start = max(
                first.clock - plain * (first.last == node),
                second.clock - plain * (second.last == node),
            )
            return DEFERRED, node, mirrored - plain, start + mirrored
    bare = prices[len(prices) - 1, isa, 1]
    return BARE, NO_NODE, bare, start + bare


@helper
def weight_of_swap(first: Any, second: Any, edge: Any) -> float:
    """Return what a unit of cost counts for, in a SWAP of two wires across an edge."""
    return edge.weight * ((first.share + second.share) / WHOLE_SHARE)


@helper
def _forget(wire: Any, node: int) -> None:
    """Remove a node from the wire's loose gates."""
    if wire.loose0 == node:
        wire.loose0 = NO_NODE
    if wire.loose1 == node:
        wire.loose1 = NO_NODE
    if wire.loose2 == node:
        wire.loose2 = NO_NODE


@helper
def apply_swap(
    summary: Any,
    wires: np.ndarray,
    occupants: np.ndarray,
    edge: Any,
    move: int,
    prices: np.ndarray,
    tuning: Any,
) -> tuple[int, int]:
    """Swap across an edge; return how, and the gate that took the SWAP in."""
    first = wires[occupants[edge.p]]
    second = wires[occupants[edge.q]]
    how, node, cost, end = price_swap(first, second, edge.isa, prices, tuning)
    summary.cost += cost * weight_of_swap(first, second, edge)
    summary.hash += hash_change(first, second)
    occupants[edge.p], occupants[edge.q] = occupants[edge.q], occupants[edge.p]
    first.site = edge.q
    second.site = edge.p
    if how != FREE:
        first.clock = second.clock = end
        first.last = second.last = JUST_SWAPPED - move
        _forget(first, node)
    return how, node
