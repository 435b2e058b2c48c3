"""Connected sets of sites, and layouts on them, for a search that uses no site but its qubits'."""

from collections.abc import Iterator

import numpy as np
import rustworkx

from canopus._device.coupling import CouplingGraph
from canopus._layout.annealing import Constraints, anneal, interactions
from canopus._layout.arrays import as_arrays, distance_penalties
from canopus._layout.walks import best_path

_CENTRES_TRIED = 12  # for a compact set; more would take longer, for a slightly tighter one
_PATH_BUDGET = 20_000  # partial layouts
# A gate's weight falls by e over a horizon, which is drawn between these shares of the gates.
_SHORTEST_HORIZON = 0.1
_LONGEST_HORIZON = 2.0
_LEAST_WEIGHT = 1e-3  # so that the last gates still count
_STEPS_PER_PAIR = 40  # of annealing, for each wire and each site that it might take
_MOST_SITES_PER_WIRE = 20  # in that count, so that the time is linear on large sets


def is_connected(coupling: CouplingGraph, sites: np.ndarray) -> bool:
    return rustworkx.is_connected(coupling.graph.subgraph(sites.tolist()))


def regions(coupling: CouplingGraph, size: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield a compact set of so many sites, and then a path, if there are such."""
    centres = rng.permutation(np.flatnonzero(coupling.usable))[:_CENTRES_TRIED].tolist()
    grown = [_blob(coupling, centre, size) for centre in centres]
    blobs = [blob for blob in grown if len(blob) == size]
    if blobs:
        gaps = as_arrays(coupling).gaps
        yield np.array(min(blobs, key=lambda blob: (gaps[np.ix_(blob, blob)] >> 1).sum()))
    anywhere = Constraints.none(coupling.usable)
    path = best_path(size, anywhere, as_arrays(coupling), _PATH_BUDGET, rng)
    if path is not None:
        yield np.array(path)


def _blob(coupling: CouplingGraph, centre: int, size: int) -> list[int]:
    """Grow a set from the centre, by the site with the most edges to it, then the nearest."""
    gaps = as_arrays(coupling).gaps
    graph = coupling.graph
    blob = [centre]
    links = dict.fromkeys(graph.neighbors(centre), 1)
    spread = (gaps[centre] >> 1).astype(float)
    while links and len(blob) < size:
        site = min(links, key=lambda each: (-links[each], spread[each], each))
        blob.append(site)
        del links[site]
        spread += gaps[site] >> 1
        for other in set(graph.neighbors(site)).difference(blob):
            links[other] = links.get(other, 0) + 1
    return blob


def annealed_on(
    coupling: CouplingGraph,
    sites: np.ndarray,
    pairs: np.ndarray,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Yield endless orders of the sites in which the pairs are near, early ones most of all."""
    arrays = as_arrays(coupling.restricted_to(sites.tolist()))
    size = len(sites)
    penalty = distance_penalties(arrays, 1.0)
    anywhere = Constraints.none(np.ones(size, bool))
    steps = _STEPS_PER_PAIR * size * min(size, _MOST_SITES_PER_WIRE)
    while True:
        horizon = np.exp(rng.uniform(np.log(_SHORTEST_HORIZON), np.log(_LONGEST_HORIZON))) * len(
            pairs
        )
        weights = np.exp(-np.arange(len(pairs)) / horizon) + _LEAST_WEIGHT
        graph = interactions(pairs, weights, size)
        layout = rng.permutation(size)
        movers = np.flatnonzero(np.diff(graph.first_partner))
        temperature = float(graph.partners["weight"].sum() / size)
        random = rng.integers(2**63, size=1, dtype=np.uint64)
        anneal(
            movers,
            steps,
            temperature,
            graph,
            anywhere,
            arrays,
            penalty,
            random,
            layout,
            np.argsort(layout),
        )
        yield sites[layout]
