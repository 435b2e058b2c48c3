"""Connected sets of sites, and layouts on them, for a search that uses no site but its qubits'."""

from collections.abc import Iterator

import numpy as np
import rustworkx

from canopus._device.coupling import CouplingGraph
from canopus._layout.annealing import Constraints, anneal, interactions
from canopus._layout.arrays import as_arrays, distance_penalties
from canopus._layout.walks import best_path

_CENTRES_TRIED = 12
_PATH_BUDGET = 20_000


def is_connected(coupling: CouplingGraph, sites: np.ndarray) -> bool:
    return rustworkx.is_connected(coupling.graph.subgraph(sites.tolist()))


def regions(coupling: CouplingGraph, size: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """A compact set, and then a path, if there are such."""
    centres = rng.permutation(np.flatnonzero(coupling.usable))[:_CENTRES_TRIED].tolist()
    blobs = [blob for centre in centres if len(blob := _blob(coupling, centre, size)) == size]
    if blobs:
        gaps = as_arrays(coupling).gaps
        yield np.array(min(blobs, key=lambda blob: (gaps[np.ix_(blob, blob)] >> 1).sum()))
    anywhere = Constraints.none(coupling.usable)
    if (path := best_path(size, anywhere, as_arrays(coupling), _PATH_BUDGET, rng)) is not None:
        yield np.array(path)


def _blob(coupling: CouplingGraph, centre: int, size: int) -> list[int]:
    """Grown by the site with the most edges to those before it, and then the nearest to them."""
    gaps, graph = as_arrays(coupling).gaps, coupling.graph
    blob, links = [centre], dict.fromkeys(graph.neighbors(centre), 1)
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
    """Ever more orders of the sites in which the pairs are near, the early ones most of all."""
    arrays, size = as_arrays(coupling.restricted_to(sites.tolist())), len(sites)
    penalty, anywhere = distance_penalties(arrays, 1.0), Constraints.none(np.ones(size, bool))
    while True:
        horizon = np.exp(rng.uniform(np.log(0.1), np.log(2.0))) * len(pairs)
        graph = interactions(pairs, np.exp(-np.arange(len(pairs)) / horizon) + 1e-3, size)
        layout, movers = rng.permutation(size), np.flatnonzero(np.diff(graph.first_partner))
        heat, random = (
            float(graph.partners["weight"].sum() / size),
            rng.integers(2**63, size=1, dtype=np.uint64),
        )
        anneal(
            movers,
            40 * size * min(size, 20),
            heat,
            graph,
            anywhere,
            arrays,
            penalty,
            random,
            layout,
            np.argsort(layout),
        )
        yield sites[layout]
