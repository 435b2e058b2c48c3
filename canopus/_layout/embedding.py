"""The search for a layout that needs no SWAP: backtracking with restarts, on a fixed budget.

A general subgraph matcher tries sites in a fixed order, and needs millions of steps to lay a path
in a grid. Trying the most hemmed-in site first finds such layouts almost without backtracking.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from canopus._base.jit import helper, int64, kernel
from canopus._layout.annealing import NOWHERE, Constraints, Interactions, draw
from canopus._layout.arrays import CouplingArrays


class _PartialLayout(NamedTuple):
    layout: np.ndarray  # (sites,) wire -> site, or NOWHERE
    occupants: np.ndarray  # (sites,)
    room: np.ndarray  # (sites,) free neighbours
    needs: np.ndarray  # (sites,) each wire's partners that are not placed
    order: np.ndarray  # (wires to place,)
    anchors: np.ndarray  # (wires to place,) an earlier partner of each, or NOWHERE
    tried: np.ndarray  # (wires to place,) the rank of the last site tried
    preference: np.ndarray  # (sites,) distinct numbers that order otherwise equal sites


def could_embed(graph: Interactions, arrays: CouplingArrays) -> bool:
    """A quick test that most circuits fail: the k-th busiest wire fits the k-th busiest site."""
    return bool(
        (np.sort(np.diff(graph.first_partner)) <= np.sort(np.diff(arrays.first_neighbour))).all()
    )


def embeddings(
    graph: Interactions,
    constraints: Constraints,
    arrays: CouplingArrays,
    budget: int,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Layouts of the pinned and the interacting wires with every pair on an edge."""
    needs = np.diff(graph.first_partner).astype(np.int64)
    room = np.diff(arrays.first_neighbour).astype(np.int64)
    wires = np.flatnonzero((needs > 0) | (constraints.pins != NOWHERE))
    sites = len(needs)
    badness = np.zeros(sites)
    np.add.at(badness, arrays.edges["p"], arrays.edges["weight"])
    np.add.at(badness, arrays.edges["q"], arrays.edges["weight"])
    badness /= np.maximum(room, 1)
    attempt = 0
    while budget > 0:
        attempt += 1
        # Mostly short attempts, with ever longer ones between them.
        allowance = min(budget, (attempt & -attempt) * (2000 + 20 * len(wires)))
        preference = np.argsort(np.argsort(badness * rng.uniform(1, 2, sites)))
        (layout, occupants), (anchors, tried) = (
            np.full((2, n), NOWHERE) for n in (sites, len(wires))
        )
        order = rng.permutation(wires)
        partial = _PartialLayout(
            layout, occupants, room.copy(), needs.copy(), order, anchors, tried, preference
        )
        random = rng.integers(2**63, size=1, dtype=np.uint64)
        crowded_first = arrays.uniform or attempt % 2 == 0
        spent = _embed(partial, graph, constraints.pins, arrays, allowance, crowded_first, random)
        budget -= abs(spent) + 200 + len(wires) ** 2 // 16
        if spent > 0:
            yield partial.layout
        elif -spent < allowance:
            return  # every layout was ruled out


@helper
def _order_wires(
    partial: _PartialLayout, graph: Interactions, pins: np.ndarray, random: np.ndarray
) -> None:
    """Pinned wires first, then always one with the most partners before it."""
    order, known = partial.order, partial.layout  # `layout` is borrowed, to count earlier partners
    by_degree = 1 if draw(random) < 0.5 else -1
    for k in range(len(order)):
        best, most = k, -np.inf
        for j in range(k, len(order)):
            wire = order[j]
            rank = 1e9 * (pins[wire] != NOWHERE) + 1e4 * known[wire]
            rank += partial.needs[wire] * (by_degree if known[wire] == NOWHERE else 1)
            if rank > most:
                best, most = j, rank
        order[k], order[best] = order[best], order[k]
        for e in range(graph.first_partner[order[k]], graph.first_partner[order[k] + 1]):
            partner = graph.partners[e].wire
            known[partner] += 1
            if partial.occupants[partner] == NOWHERE:  # borrowed too, for the first such partner
                partial.occupants[partner] = order[k]
        partial.anchors[k] = partial.occupants[order[k]]
    for site in range(len(known)):
        known[site] = partial.occupants[site] = NOWHERE


@helper
def _fits(
    partial: _PartialLayout, wire: int, site: int, graph: Interactions, arrays: CouplingArrays
) -> bool:
    if partial.occupants[site] != NOWHERE or partial.room[site] < partial.needs[wire]:
        return False
    for e in range(graph.first_partner[wire], graph.first_partner[wire + 1]):
        there = partial.layout[graph.partners[e].wire]
        if there != NOWHERE and arrays.gaps[site, there] & 1:
            return False
    return True


@helper
def _next_site(
    partial: _PartialLayout,
    level: int,
    graph: Interactions,
    pins: np.ndarray,
    arrays: CouplingArrays,
    crowded_first: bool,
) -> tuple[int, int]:
    """The best site not yet tried for the wire of this level, and how many were looked at."""
    wire, anchor, sites = partial.order[level], partial.anchors[level], len(partial.room)
    beside_anchor = anchor != NOWHERE and pins[wire] == NOWHERE
    start, stop = (0, sites) if pins[wire] == NOWHERE else (pins[wire], pins[wire] + 1)
    if beside_anchor:
        home = partial.layout[anchor]
        start, stop = arrays.first_neighbour[home], arrays.first_neighbour[home + 1]
    best, least = NOWHERE, sites * sites + sites
    for k in range(start, stop):
        site = int64(arrays.neighbours[k].site) if beside_anchor else k
        rank = partial.room[site] * sites * crowded_first + partial.preference[site]
        if partial.tried[level] < rank < least and _fits(partial, wire, site, graph, arrays):
            best, least = site, rank
    partial.tried[level] = least
    return best, 1 + (stop - start) // 8


@helper
def _settle(
    partial: _PartialLayout,
    wire: int,
    site: int,
    sign: int,
    graph: Interactions,
    arrays: CouplingArrays,
) -> bool:
    """Place (sign 1) or lift (-1) a wire. False if a neighbour is left too little room."""
    partial.layout[wire] = site if sign > 0 else NOWHERE
    partial.occupants[site] = wire if sign > 0 else NOWHERE
    for e in range(graph.first_partner[wire], graph.first_partner[wire + 1]):
        partial.needs[graph.partners[e].wire] -= sign
    roomy = True
    for k in range(arrays.first_neighbour[site], arrays.first_neighbour[site + 1]):
        beside = arrays.neighbours[k].site
        partial.room[beside] -= sign
        neighbour = partial.occupants[beside]
        roomy &= neighbour == NOWHERE or partial.room[beside] >= partial.needs[neighbour]
    return roomy


@kernel
def _embed(
    partial: _PartialLayout,
    graph: Interactions,
    pins: np.ndarray,
    arrays: CouplingArrays,
    allowance: int,
    crowded_first: bool,
    random: np.ndarray,
) -> int:
    """The steps spent, negated if no layout was found."""
    _order_wires(partial, graph, pins, random)
    level, spent = int64(0), 1
    while 0 <= level < len(partial.order) and spent < allowance:
        wire = partial.order[level]
        if partial.layout[wire] != NOWHERE:
            _settle(partial, wire, partial.layout[wire], int64(-1), graph, arrays)
        site, effort = _next_site(partial, level, graph, pins, arrays, crowded_first)
        spent += effort
        if site == NOWHERE:
            partial.tried[level] = NOWHERE
            level -= 1
        elif _settle(partial, wire, site, int64(1), graph, arrays):
            level += 1
    return spent if level == len(partial.order) else -spent
