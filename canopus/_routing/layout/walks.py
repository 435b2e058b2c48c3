"""Sites in the order in which a qubit that walks along a good path passes them."""

from collections.abc import Iterator

import numpy as np

from canopus._routing.layout.annealing import NOWHERE, Constraints, interactions
from canopus._routing.layout.arrays import CouplingArrays
from canopus._routing.layout.fitting import best_fit

# Chosen, not measured.
_SHORTEST_SHARE = 0.72  # on heavy-hex, a path passes about half as many sites as it has
_EDGE_LOAD = 2 / 3  # in SWAPs: the gates assumed on each edge, against the wires' own errors


def walks(
    count: int,
    constraints: Constraints,
    arrays: CouplingArrays,
    budget: int,
    rng: np.random.Generator,
) -> Iterator[list[int]]:
    """Yield lists of `count` sites: a whole path, and a shorter one with the sites beside it."""
    for length in (count, int(_SHORTEST_SHARE * count) + 1):
        path = best_path(length, constraints, arrays, budget, rng)
        if path is None:
            continue
        if length == count:
            yield path
        elif length < count:
            for way in (path, path[::-1]):
                sites = _with_neighbours(way, arrays)
                if len(sites) >= count:
                    yield sites[:count]


def best_path(
    length: int,
    constraints: Constraints,
    arrays: CouplingArrays,
    budget: int,
    rng: np.random.Generator,
    load: float = _EDGE_LOAD,
) -> list[int] | None:
    """Find a good path, for wires that need what those of `constraints` need on average.

    Each edge is taken to have gates that cost `load` SWAPs.
    """
    sites = len(arrays.gaps)
    chain = np.c_[np.arange(length - 1), np.arange(1, length)]
    alike = constraints._replace(
        pins=np.full(sites, NOWHERE),
        wire_parts=np.zeros(sites, np.int64),
        demands=np.tile(constraints.demands.mean(axis=0), (sites, 1)),
    )
    graph = interactions(chain, np.full(len(chain), load), sites)
    fit = best_fit(graph, alike, arrays, budget, rng, exact=True)
    return None if fit is None else fit.layout[:length].tolist()


def _with_neighbours(path: list[int], arrays: CouplingArrays) -> list[int]:
    """List each site of the path, followed by its new neighbours off the path."""
    on_path = set(path)
    passed: dict[int, None] = {}  # an ordered set
    for site in path:
        passed[site] = None
        for beside, _ in arrays.beside(site):
            if beside not in on_path:
                passed[beside] = None
    return list(passed)
