"""Finding one graph in another by backtracking with restarts, on a fixed budget.

A general subgraph matcher tries sites in a fixed order, and needs millions of steps to lay a path
in a grid. Trying the most hemmed-in site first finds such layouts almost without backtracking.
"""

from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, int64, kernel
from canopus._routing.layout.annealing import NOWHERE, Interactions, draw, kernel_seed

# Work is counted in steps, each about one try of a wire on a site. Chosen, not measured.
_SHORTEST_ATTEMPT = 2000
_STEPS_PER_WIRE = 20  # added to the shortest attempt, so that it can place every wire
_STEPS_TO_RESTART = 1000  # charged for the Python around an attempt
_COMPARISONS_PER_STEP = 16  # in ordering the wires, which takes quadratic time
_SITES_PER_STEP = 8  # that are looked at for one wire

# A pin outranks any number of earlier partners, and one of those outranks any degree.
_PINNED_RANK = 1e9
_PARTNER_RANK = 1e4


class _PartialLayout(NamedTuple):
    """The state of one attempt."""

    layout: np.ndarray  # (sites,) wire -> site, or NOWHERE
    occupants: np.ndarray  # (sites,)
    room: np.ndarray  # (sites,) free neighbours
    needs: np.ndarray  # (sites,) each wire's partners that are not placed
    order: np.ndarray  # (wires to place,)
    anchors: np.ndarray  # (wires to place,) an earlier partner of each, or NOWHERE
    tried: np.ndarray  # (wires to place,) the rank of the last site tried
    preference: np.ndarray  # (sites,) distinct numbers that order otherwise equal sites


def first_embedding(
    graph: Interactions, pins: np.ndarray, host: Interactions, budget: int, rng: np.random.Generator
) -> np.ndarray | None:
    """Find a site of the host for each pinned or interacting wire, with every pair on an edge."""
    needs = np.diff(graph.first_partner).astype(np.int64)
    room = np.diff(host.first_partner).astype(np.int64)
    wires = np.flatnonzero((needs > 0) | (pins != NOWHERE))
    attempt = 0
    while budget > 0:
        attempt += 1
        # Mostly short attempts, with ever longer ones between them.
        multiple = attempt & -attempt  # 1, 2, 1, 4, 1, 2, 1, 8, ...
        allowance = min(budget, multiple * (_SHORTEST_ATTEMPT + _STEPS_PER_WIRE * len(wires)))
        layout, occupants = np.full((2, len(needs)), NOWHERE)
        anchors, tried = np.full((2, len(wires)), NOWHERE)
        order = rng.permutation(wires)
        preference = rng.permutation(len(needs))
        partial = _PartialLayout(
            layout, occupants, room.copy(), needs.copy(), order, anchors, tried, preference
        )
        spent = _embed(partial, graph, pins, host, allowance, kernel_seed(rng))
        budget -= abs(spent) + _STEPS_TO_RESTART + len(wires) ** 2 // _COMPARISONS_PER_STEP
        if spent > 0:
            return layout
        if -spent < allowance:
            return None  # every layout was ruled out
    return None


@helper
def _order_wires(
    partial: _PartialLayout, graph: Interactions, pins: np.ndarray, random: np.ndarray
) -> None:
    """Order the wires: pinned ones first, then always one with the most partners before it."""
    order = partial.order
    known = partial.layout  # `layout` is borrowed, to count earlier partners
    by_degree = 1 if draw(random) < 0.5 else -1
    for k in range(len(order)):
        best = k
        most = -np.inf
        for j in range(k, len(order)):
            wire = order[j]
            rank = _PINNED_RANK * (pins[wire] != NOWHERE) + _PARTNER_RANK * known[wire]
            rank += partial.needs[wire] * (by_degree if known[wire] == NOWHERE else 1)
            if rank > most:
                best = j
                most = rank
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
def _is_edge(host: Interactions, p: int, q: int) -> bool:
    found = False
    for k in range(host.first_partner[p], host.first_partner[p + 1]):
        found |= host.partners[k].wire == q
    return found


@helper
def _fits(
    partial: _PartialLayout, wire: int, site: int, graph: Interactions, host: Interactions
) -> bool:
    """Return whether the site is free, has room, and is beside the wire's placed partners."""
    if partial.occupants[site] != NOWHERE or partial.room[site] < partial.needs[wire]:
        return False
    for e in range(graph.first_partner[wire], graph.first_partner[wire + 1]):
        there = partial.layout[graph.partners[e].wire]
        if there != NOWHERE and not _is_edge(host, site, there):
            return False
    return True


@helper
def _next_site(
    partial: _PartialLayout,
    level: int,
    graph: Interactions,
    pins: np.ndarray,
    host: Interactions,
) -> tuple[int, int]:
    """Return the best site not yet tried for the wire of this level, and the steps spent."""
    wire = partial.order[level]
    anchor = partial.anchors[level]
    sites = len(partial.room)
    beside_anchor = anchor != NOWHERE and pins[wire] == NOWHERE
    start, stop = (0, sites) if pins[wire] == NOWHERE else (pins[wire], pins[wire] + 1)
    if beside_anchor:
        home = partial.layout[anchor]
        start = host.first_partner[home]
        stop = host.first_partner[home + 1]
    best = NOWHERE
    least = sites * sites + sites
    for k in range(start, stop):
        site = int64(host.partners[k].wire) if beside_anchor else k
        rank = partial.room[site] * sites + partial.preference[site]
        if partial.tried[level] < rank < least and _fits(partial, wire, site, graph, host):
            best = site
            least = rank
    partial.tried[level] = least
    return best, 1 + (stop - start) // _SITES_PER_STEP


@helper
def _place_or_lift(
    partial: _PartialLayout,
    wire: int,
    site: int,
    sign: int,
    graph: Interactions,
    host: Interactions,
) -> bool:
    """Place (sign 1) or lift (-1) a wire. False if a neighbour is left too little room."""
    partial.layout[wire] = site if sign > 0 else NOWHERE
    partial.occupants[site] = wire if sign > 0 else NOWHERE
    for e in range(graph.first_partner[wire], graph.first_partner[wire + 1]):
        partial.needs[graph.partners[e].wire] -= sign
    roomy = True
    for k in range(host.first_partner[site], host.first_partner[site + 1]):
        beside = host.partners[k].wire
        partial.room[beside] -= sign
        neighbour = partial.occupants[beside]
        roomy &= neighbour == NOWHERE or partial.room[beside] >= partial.needs[neighbour]
    return roomy


@kernel
def _embed(
    partial: _PartialLayout,
    graph: Interactions,
    pins: np.ndarray,
    host: Interactions,
    allowance: int,
    random: np.ndarray,
) -> int:
    """Search depth first, and return the steps spent, negated if no layout was found."""
    _order_wires(partial, graph, pins, random)
    level = int64(0)
    spent = 1
    while 0 <= level < len(partial.order) and spent < allowance:
        wire = partial.order[level]
        if partial.layout[wire] != NOWHERE:
            _place_or_lift(partial, wire, partial.layout[wire], int64(-1), graph, host)
        site, effort = _next_site(partial, level, graph, pins, host)
        spent += effort
        if site == NOWHERE:
            partial.tried[level] = NOWHERE
            level -= 1
        elif _place_or_lift(partial, wire, site, int64(1), graph, host):
            level += 1
    return spent if level == len(partial.order) else -spent
