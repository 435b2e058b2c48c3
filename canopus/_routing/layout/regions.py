"""Connected sets of sites, and layouts on them, for a search that uses no site but its qubits'."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import rustworkx

from canopus._core.device.coupling import CouplingGraph
from canopus._routing.layout.annealing import Constraints, anneal, fading_interactions, kernel_seed
from canopus._routing.layout.arrays import CouplingArrays, as_arrays, distance_penalties
from canopus._routing.layout.walks import best_path

# All of these are chosen, not measured.
_CENTRES_TRIED = 12  # for a compact set
_PATH_BUDGET = 20_000  # partial layouts
# A gate's weight falls by e over a horizon, which is drawn between these shares of the gates.
_SHORTEST_HORIZON = 0.1
_LONGEST_HORIZON = 2.0
_STEPS_PER_PAIR = 40  # of annealing, for each wire and each site that it might take
_MOST_SITES_PER_WIRE = 20  # in that count, so that the time is linear on large sets


def is_connected(coupling: CouplingGraph, sites: np.ndarray) -> bool:
    return rustworkx.is_connected(coupling.graph.subgraph(sites.tolist()))


def regions(coupling: CouplingGraph, size: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield a compact set of so many sites, and then a path, if there are such."""
    centres = rng.permutation(np.flatnonzero(coupling.usable))[:_CENTRES_TRIED].tolist()
    if blob := _tightest_blob(coupling, tuple(centres), size):
        yield np.array(blob)
    anywhere = Constraints.none(coupling.usable)
    path = best_path(size, anywhere, as_arrays(coupling), _PATH_BUDGET, rng)
    if path is not None:
        yield np.array(path)


@lru_cache(maxsize=1)  # the next circuit of a list asks the same
def _tightest_blob(coupling: CouplingGraph, centres: tuple[int, ...], size: int) -> list[int]:
    """Return the most compact of the sets that grow to this size; empty if none does."""
    gaps = as_arrays(coupling).gaps
    grown = (_blob(coupling, centre, size) for centre in centres)
    blobs = [blob for blob in grown if len(blob) == size]
    return min(blobs, key=lambda blob: (gaps[np.ix_(blob, blob)] >> 1).sum(), default=[])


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
    while True:
        yield sites[_annealed(pairs, arrays, rng)]


def _annealed(pairs: np.ndarray, arrays: CouplingArrays, rng: np.random.Generator) -> np.ndarray:
    """Return a layout that fills the sites, annealed from a random one."""
    size = len(arrays.gaps)
    horizon = np.exp(rng.uniform(np.log(_SHORTEST_HORIZON), np.log(_LONGEST_HORIZON))) * len(pairs)
    graph = fading_interactions(pairs, np.arange(len(pairs)) / horizon, size)
    layout = rng.permutation(size)
    movers = np.flatnonzero(np.diff(graph.first_partner))
    steps = _STEPS_PER_PAIR * size * min(size, _MOST_SITES_PER_WIRE)
    temperature = float(graph.partners["weight"].sum() / size)
    anywhere = Constraints.none(np.ones(size, bool))
    arguments = graph, anywhere, arrays, distance_penalties(arrays, 1.0), kernel_seed(rng)
    anneal(movers, steps, temperature, *arguments, layout, np.argsort(layout))
    return layout
