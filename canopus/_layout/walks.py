"""Sites in the order in which a qubit that walks along a good path passes them."""

from collections.abc import Iterator

import numpy as np

from canopus._base.sharing import shared
from canopus._layout.annealing import NOWHERE, Constraints, interactions
from canopus._layout.arrays import CouplingArrays
from canopus._layout.fitting import best_fit

_SHORTEST_SHARE = 0.72  # on heavy-hex, a path passes about half as many sites as it has


def walks(
    count: int,
    constraints: Constraints,
    arrays: CouplingArrays,
    budget: int,
    rng: np.random.Generator,
) -> Iterator[list[int]]:
    """So many sites: a whole path, and a shorter one with the sites beside it."""
    for length in (count, int(_SHORTEST_SHARE * count) + 1):
        if (path := best_path(length, constraints, arrays, budget, rng)) is None:
            continue
        for way in (path, path[::-1]) if length < count else ():
            if len(sites := _with_neighbours(way, arrays)) >= count:
                yield sites[:count]
        if length == count:
            yield path


@shared
def best_path(
    length: int,
    constraints: Constraints,
    arrays: CouplingArrays,
    budget: int,
    rng: np.random.Generator,
) -> list[int] | None:
    """Find a good path, for wires that need what those of `constraints` need on average."""
    sites, chain = len(arrays.gaps), np.c_[np.arange(length - 1), np.arange(1, length)]
    alike = constraints._replace(
        pins=np.full(sites, NOWHERE),
        wire_parts=np.zeros(sites, np.int64),
        demands=np.tile(constraints.demands.mean(axis=0), (sites, 1)),
    )
    graph = interactions(chain, np.full(len(chain), 2 / 3), sites)
    fit = best_fit(graph, alike, arrays, budget, rng, exact=True)
    return None if fit is None else fit.layout[:length].tolist()


def _with_neighbours(path: list[int], arrays: CouplingArrays) -> list[int]:
    on_path, passed = set(path), dict[int, None]()
    for site in path:
        beside = arrays.neighbours["site"][
            arrays.first_neighbour[site] : arrays.first_neighbour[site + 1]
        ]
        passed |= dict.fromkeys([site, *(each for each in beside.tolist() if each not in on_path)])
    return list(passed)
