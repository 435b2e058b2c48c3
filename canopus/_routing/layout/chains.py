"""Layouts for wires that form a long chain or a ring: in order, along a path or a cycle."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from canopus._core.base.graphs import hops_from
from canopus._routing.layout.annealing import NOWHERE, Constraints, Interactions
from canopus._routing.layout.arrays import CouplingArrays
from canopus._routing.layout.growth_order import Ties, ties_of
from canopus._routing.layout.long_paths import PathAnnealer
from canopus._routing.layout.walks import best_path

# Chosen, not measured.
_FEWEST_WIRES = 24  # a shorter chain is left to the SWAP search
_FEWEST_ON_A_LINE = 12
_MOST_WIRES = 500  # annealing takes time in the square of the length
_ROUND = 2.0  # the second mode of a ring is as slow as its first, and a chain's four times as fast
_THICKEST = 3  # wires per hop of a chain's length; a ladder or an adder has 2

# The prices of a misfit, in SWAPs for each gate on a pair. It adds depth too, so the lower
# price suits shallow circuits. Both were chosen on rings of 70 to 110 qubits on three IBM chips.
_MISFIT_PRICES = (5.0, 15.0)
_MOST_STRETCH = 1.5  # sites of a cycle per wire; there an Ising ring costs as much as when folded
# The share of a thick chain's wires; on heavy-hex, the others have room beside the path.
# Chosen, not measured.
_PATH_SHARE = 0.72


def chain_layouts(
    graph: Interactions,
    gates: int,
    constraints: Constraints,
    arrays: CouplingArrays,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Yield partial layouts if the wires form one long chain or ring, with so many gates in all."""
    ties = ties_of(graph)
    wires, is_ring = chain_order(ties)
    if len(wires) < _FEWEST_WIRES:
        return
    is_thick = max(len(ties[wire]) for wire in wires) > 2
    lengths = (len(wires), int(_PATH_SHARE * len(wires)) if is_thick else len(wires))
    prices = _edge_prices(graph, wires, constraints, arrays)
    gates_per_pair = 2 * gates / len(graph.partners)
    in_part = constraints.site_parts == constraints.wire_parts[wires[0]]
    starts = np.flatnonzero(constraints.usable & in_part).tolist()
    for length, misfit in zip(lengths, _MISFIT_PRICES, strict=True):
        annealer = PathAnnealer(arrays, prices / (misfit * gates_per_pair), rng)
        path = annealer.anneal(length, True, starts) if is_ring else []
        # `wires` goes round a ring both ways at once, which folds it flat along an open path.
        if 0 < len(path) <= _MOST_STRETCH * length:
            order = wires[::2] + wires[1::2][::-1]
        else:
            order = wires
            path = annealer.anneal(length, False, starts)
        sites = _resized(path, len(wires), arrays, prices)
        layout = np.full(len(arrays.gaps), NOWHERE)
        layout[order[: len(sites)]] = sites
        yield layout


def chain_order(ties: Ties) -> tuple[list[int], bool]:
    """List the wires that interact from one end to the other, and tell whether they form a ring.

    A ring is listed both ways round at once. The list is empty if the wires form no chain.
    """
    wires = [wire for wire, partners in enumerate(ties) if partners]
    if not 3 <= len(wires) <= _MOST_WIRES:
        return [], False
    depths = hops_from(ties, next(reversed(hops_from(ties, wires[0]))))
    length = max(depths.values())
    if len(depths) < len(wires) or len(wires) > 2 * _THICKEST * length:
        return [], False
    is_tied = np.zeros((len(ties),) * 2)
    for wire in wires:
        is_tied[wire, list(ties[wire])] = 1
    is_tied = is_tied[np.ix_(wires, wires)]
    rates, modes = np.linalg.eigh(np.diag(is_tied.sum(axis=1)) - is_tied)
    if rates[2] > _ROUND * rates[1]:
        return (list(depths) if len(wires) <= _THICKEST * length else []), False
    if rates[3:4].sum() < _ROUND * rates[2] or 2 * len(wires) > length**2:  # a lattice or a star
        return [], False
    around = [
        wires[k] for k in np.argsort(np.arctan2(modes[:, 1], modes[:, 2]).round(9), kind="stable")
    ]
    return [around[k // 2 if k % 2 == 0 else -1 - k // 2] for k in range(len(around))], True


def line_for(
    graph: Interactions,
    constraints: Constraints,
    arrays: CouplingArrays,
    budget: int,
    rng: np.random.Generator,
) -> tuple[dict[int, int], list[tuple[int, int]]] | None:
    """Lay a thick chain's wires in order on a path, or a thick ring's on a cycle.

    Return the site of each and the edges of that line, or None if there is no such chain or line.
    """
    ties = ties_of(graph)
    wires, is_ring = chain_order(ties)
    if len(wires) < _FEWEST_ON_A_LINE or max(map(len, ties)) <= 2:
        return None
    if is_ring:
        prices = _edge_prices(graph, wires, constraints, arrays) / graph.partners["weight"].sum()
        annealer = PathAnnealer(arrays, len(wires) * prices / _MISFIT_PRICES[1], rng)
        starts = np.flatnonzero(constraints.site_parts == constraints.wire_parts[wires[0]])
        cycle = annealer.anneal(len(wires), True, starts.tolist())
        if len(wires) <= len(cycle) <= _MOST_STRETCH * len(wires):
            sites = _resized(cycle, len(wires), arrays, prices)
            layout = dict(zip(wires[::2] + wires[1::2][::-1], sites, strict=True))
            return layout, list(pairwise([*cycle, cycle[0]]))
    load = float(graph.partners["weight"].sum()) / len(wires)
    path = best_path(len(wires), constraints.renumbered(np.array(wires)), arrays, budget, rng, load)
    return None if path is None else (dict(zip(wires, path, strict=True)), list(pairwise(path)))


def _edge_prices(
    graph: Interactions, wires: list[int], constraints: Constraints, arrays: CouplingArrays
) -> np.ndarray:
    """Return the SWAPs that an average link of the chain costs on each edge, less the median."""
    load = graph.partners["weight"].sum() / (2 * len(wires))
    site_costs = constraints.site_costs @ constraints.demands[wires].mean(axis=0)
    edges = arrays.edges
    prices = load * edges["weight"] + (site_costs[edges["p"]] + site_costs[edges["q"]]) / 2
    return prices - np.median(prices)


def _resized(path: list[int], count: int, arrays: CouplingArrays, prices: np.ndarray) -> list[int]:
    """Skip sites of a path that is too long, evenly, or add the best ones beside a short one."""
    if len(path) >= count:
        return [path[k * len(path) // count] for k in range(count)]
    path = list(path)
    while len(path) < count and (offers := _sites_beside(path, arrays, prices)):
        for beside in sorted(offers, key=offers.__getitem__)[: count - len(path)]:
            _, anchor = offers[beside]
            path.insert(path.index(anchor) + 1, beside)
    return path


def _sites_beside(
    path: list[int], arrays: CouplingArrays, prices: np.ndarray
) -> dict[int, tuple[float, int]]:
    """Map each site beside the path to the price of an edge to it, and that edge's other end."""
    on_path = set(path)
    offers: dict[int, tuple[float, int]] = {}
    for site in path:
        for beside, edge in arrays.beside(site):
            if beside not in on_path:
                offers.setdefault(beside, (prices[edge], site))
    return offers
