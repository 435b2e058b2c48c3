"""The order in which an embedding places wires, each next to those before it."""

import heapq
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from canopus._core.base.graphs import hops_from
from canopus._routing.layout.annealing import NOWHERE, Constraints, Interactions

# Chosen, not measured.
_FULL_TIE = 3  # an edge ties its wires fully if so many like it weigh as much as the median edge
_CENTRE_SEARCHES = 4  # breadth-first searches from far-apart wires, which locate a centre roughly

Ties = list[dict[int, float]]  # for each wire, its partners and how strongly each is tied to it


class Order(NamedTuple):
    """How to choose among wires that are equally tied to those already placed."""

    depth_first: bool  # keeps the frontier of a tree small; the other closes a lattice's cycles
    from_centre: bool


def growth_order(
    partners: Ties, constraints: Constraints, order: Order, rng: np.random.Generator
) -> np.ndarray:
    """List the pinned wires, and then each set of wires that interact, the largest first."""
    pinned = np.flatnonzero(constraints.pins != NOWHERE).tolist()
    placed: dict[int, None] = {}
    _grow(pinned, partners, order.depth_first, placed)
    starts = []
    seen = set(placed)
    for wire in rng.permutation([wire for wire, own in enumerate(partners) if own]).tolist():
        if wire not in seen:
            reached = hops_from(partners, wire)
            seen.update(reached)
            starts.append((-len(reached), _start(reached, partners, order.from_centre)))
    for _, wire in sorted(starts):
        _grow([wire], partners, order.depth_first, placed)
    return np.array(list(placed), np.int64)


def ties_of(graph: Interactions) -> Ties:
    """Return each wire's partners, with how strongly each is tied to it, from 0 to 1.

    A light edge ties its wires only loosely, so that it is the one to be missed.
    """
    weights = graph.partners["weight"]
    first = graph.first_partner.tolist()
    typical = median(weights.tolist()) if len(weights) else 0  # opaque gates weigh nothing
    ties = np.ones(len(weights))
    if typical:
        ties = np.minimum(1, _FULL_TIE * weights / typical).round(2)
    pairs = list(zip(graph.partners["wire"].tolist(), ties.tolist(), strict=True))
    return [dict(pairs[start:stop]) if start < stop else {} for start, stop in pairwise(first)]


def _start(reached: dict[int, int], partners: Ties, from_centre: bool) -> int:
    """Return a wire that is far out, or else about the one whose furthest wire is nearest."""
    end = next(reversed(reached))
    if not from_centre:
        return end
    furthest = dict.fromkeys(reached, 0)
    nearest = dict.fromkeys(reached, len(reached))
    for _ in range(_CENTRE_SEARCHES):
        for wire, depth in hops_from(partners, end).items():
            furthest[wire] = max(furthest[wire], depth)
            nearest[wire] = min(nearest[wire], depth)
        end = max(nearest, key=nearest.__getitem__)
    return min(furthest, key=lambda wire: (furthest[wire], -len(partners[wire])))


def _grow(seeds: list[int], partners: Ties, depth_first: bool, placed: dict[int, None]) -> None:
    """Add the seeds to `placed`, and then always the wire that is most tied to those in it."""
    ties: dict[int, float] = {}
    queue = [(-np.inf, k, 0, wire) for k, wire in enumerate(seeds)]
    while queue:
        wire = heapq.heappop(queue)[-1]
        if wire in placed:
            continue
        placed[wire] = None
        age = -len(placed) if depth_first else len(placed)
        for other, tie in partners[wire].items():
            if other not in placed:
                ties[other] = ties.get(other, 0.0) + tie
                heapq.heappush(queue, (-ties[other], age, len(partners[other]), other))
