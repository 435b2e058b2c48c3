"""The search for a layout that needs no SWAP: backtracking with restarts, on a fixed budget.

A general subgraph matcher tries sites in a fixed order, and needs millions of steps to lay a path
in a grid. Trying the most hemmed-in site first finds such layouts almost without backtracking.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from canopus._jit import helper, int64, kernel
from canopus._search.placement import NOWHERE, Ground, Interactions, draw
from canopus._search.terrain import Terrain


class _Board(NamedTuple):
    layout: np.ndarray  # (sites,) wire -> site, or NOWHERE
    occupants: np.ndarray  # (sites,)
    room: np.ndarray  # (sites,) free neighbours
    needs: np.ndarray  # (sites,) each wire's partners that are not placed
    order: np.ndarray  # (wires to place,)
    anchors: np.ndarray  # (wires to place,) an earlier partner of each, or NOWHERE
    tried: np.ndarray  # (wires to place,) the rank of the last site tried
    taste: np.ndarray  # (sites,) distinct numbers that order otherwise equal sites


def could_embed(graph: Interactions, terrain: Terrain) -> bool:
    """A quick test that most circuits fail: the k-th busiest wire fits the k-th busiest site."""
    return bool(
        (np.sort(np.diff(graph.first_partner)) <= np.sort(np.diff(terrain.first_exit))).all()
    )


def embeddings(
    graph: Interactions, ground: Ground, terrain: Terrain, budget: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Layouts of the pinned and the interacting wires with every pair on an edge."""
    needs = np.diff(graph.first_partner).astype(np.int64)
    room = np.diff(terrain.first_exit).astype(np.int64)
    wires = np.flatnonzero((needs > 0) | (ground.pins != NOWHERE))
    sites = len(needs)
    badness = np.zeros(sites)
    np.add.at(badness, terrain.edges["p"], terrain.edges["weight"])
    np.add.at(badness, terrain.edges["q"], terrain.edges["weight"])
    badness /= np.maximum(room, 1)
    attempt = 0
    while budget > 0:
        attempt += 1
        # Mostly short attempts, with ever longer ones between them.
        allowance = min(budget, (attempt & -attempt) * (2000 + 20 * len(wires)))
        taste = np.argsort(np.argsort(badness * rng.uniform(1, 2, sites)))
        (layout, occupants), (anchors, tried) = (
            np.full((2, n), NOWHERE) for n in (sites, len(wires))
        )
        order = rng.permutation(wires)
        board = _Board(layout, occupants, room.copy(), needs.copy(), order, anchors, tried, taste)
        random = rng.integers(2**63, size=1, dtype=np.uint64)
        hug = terrain.uniform or attempt % 2 == 0
        spent = _embed(board, graph, ground.pins, terrain, allowance, hug, random)
        budget -= abs(spent) + 200 + len(wires) ** 2 // 16
        if spent > 0:
            yield board.layout
        elif -spent < allowance:
            return  # every layout was ruled out


@helper
def _order_wires(board: _Board, graph: Interactions, pins: np.ndarray, random: np.ndarray) -> None:
    """Pinned wires first, then always one with the most partners before it."""
    order, known = board.order, board.layout  # `layout` is borrowed, to count earlier partners
    by_degree = 1 if draw(random) < 0.5 else -1
    for k in range(len(order)):
        best, most = k, -np.inf
        for j in range(k, len(order)):
            wire = order[j]
            rank = 1e9 * (pins[wire] != NOWHERE) + 1e4 * known[wire]
            rank += board.needs[wire] * (by_degree if known[wire] == NOWHERE else 1)
            if rank > most:
                best, most = j, rank
        order[k], order[best] = order[best], order[k]
        for e in range(graph.first_partner[order[k]], graph.first_partner[order[k] + 1]):
            partner = graph.partners[e].wire
            known[partner] += 1
            if board.occupants[partner] == NOWHERE:  # borrowed too, for the first such partner
                board.occupants[partner] = order[k]
        board.anchors[k] = board.occupants[order[k]]
    for site in range(len(known)):
        known[site] = board.occupants[site] = NOWHERE


@helper
def _fits(board: _Board, wire: int, site: int, graph: Interactions, terrain: Terrain) -> bool:
    if board.occupants[site] != NOWHERE or board.room[site] < board.needs[wire]:
        return False
    for e in range(graph.first_partner[wire], graph.first_partner[wire + 1]):
        there = board.layout[graph.partners[e].wire]
        if there != NOWHERE and terrain.gaps[site, there] & 1:
            return False
    return True


@helper
def _next_site(
    board: _Board, level: int, graph: Interactions, pins: np.ndarray, terrain: Terrain, hug: bool
) -> tuple[int, int]:
    """The best site not yet tried for the wire of this level, and how many were looked at."""
    wire, anchor, sites = board.order[level], board.anchors[level], len(board.room)
    beside_anchor = anchor != NOWHERE and pins[wire] == NOWHERE
    start, stop = (0, sites) if pins[wire] == NOWHERE else (pins[wire], pins[wire] + 1)
    if beside_anchor:
        home = board.layout[anchor]
        start, stop = terrain.first_exit[home], terrain.first_exit[home + 1]
    best, least = NOWHERE, sites * sites + sites
    for k in range(start, stop):
        site = int64(terrain.exits[k].site) if beside_anchor else k
        rank = board.room[site] * sites * hug + board.taste[site]
        if board.tried[level] < rank < least and _fits(board, wire, site, graph, terrain):
            best, least = site, rank
    board.tried[level] = least
    return best, 1 + (stop - start) // 8


@helper
def _settle(
    board: _Board, wire: int, site: int, sign: int, graph: Interactions, terrain: Terrain
) -> bool:
    """Place (sign 1) or lift (-1) a wire. False if a neighbour is left too little room."""
    board.layout[wire] = site if sign > 0 else NOWHERE
    board.occupants[site] = wire if sign > 0 else NOWHERE
    for e in range(graph.first_partner[wire], graph.first_partner[wire + 1]):
        board.needs[graph.partners[e].wire] -= sign
    roomy = True
    for k in range(terrain.first_exit[site], terrain.first_exit[site + 1]):
        beside = terrain.exits[k].site
        board.room[beside] -= sign
        neighbour = board.occupants[beside]
        roomy &= neighbour == NOWHERE or board.room[beside] >= board.needs[neighbour]
    return roomy


@kernel
def _embed(
    board: _Board,
    graph: Interactions,
    pins: np.ndarray,
    terrain: Terrain,
    allowance: int,
    hug: bool,
    random: np.ndarray,
) -> int:
    """The steps spent, negated if no layout was found."""
    _order_wires(board, graph, pins, random)
    level, spent = int64(0), 1
    while 0 <= level < len(board.order) and spent < allowance:
        wire = board.order[level]
        if board.layout[wire] != NOWHERE:
            _settle(board, wire, board.layout[wire], int64(-1), graph, terrain)
        site, effort = _next_site(board, level, graph, pins, terrain, hug)
        spent += effort
        if site == NOWHERE:
            board.tried[level] = NOWHERE
            level -= 1
        elif _settle(board, wire, site, int64(1), graph, terrain):
            level += 1
    return spent if level == len(board.order) else -spent
