"""The fewest graph-like faults that flip an observable and no detector."""

from collections import defaultdict

import numpy as np
import stim
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from canopus.qec._adaptation.operators import members
from canopus.qec._adaptation.walks import double_cover
from canopus.qec._faults.error_models import edges_of

_MOST_ENTRIES = 2**22  # of one table of distances, which bounds the memory


def graph_like_distance(model: stim.DetectorErrorModel) -> int | None:
    """Return that number, or None if no such faults flip an observable.

    Faults are edges between detectors, or to the boundary, and a logical error is a closed walk
    that flips an observable. Stim searches over all pairs of detectors, which takes longer than
    routing. A search from the boundary gives a bound at once, and the rest need only look so far.
    """
    boundary = model.num_detectors
    faults = list(edges_of(model.flattened()))
    edges = np.array([[*each.detectors, boundary, boundary][:2] for each in faults], int)
    flipping = defaultdict(list)  # by observable, the faults that flip it
    for row, fault in enumerate(faults):
        for observable in members(fault.observables):
            flipping[observable].append(row)
    shortest = np.inf
    for rows in flipping.values():
        flips = np.zeros(len(edges), int)
        flips[rows] = 1
        shortest = _shortest_walk(_cover(edges, flips, boundary), [boundary], shortest)
        inner = edges[:, 1] != boundary
        cover = _cover(edges[inner], flips[inner], boundary)
        starts = np.unique(edges[inner & (flips == 1), 0]).tolist()
        step = max(1, _MOST_ENTRIES // cover.shape[0])
        for first in range(0, len(starts), step):
            shortest = _shortest_walk(cover, starts[first : first + step], shortest)
    return int(shortest) if np.isfinite(shortest) else None


def _shortest_walk(cover: csr_array, starts: list[int], bound: float) -> float:
    """Return the length of the shortest logical error through a start, or the bound if less.

    Half-way along it is a detector that is reached both with a flip and without.
    """
    hops = dijkstra(cover, indices=2 * np.array(starts), unweighted=True, limit=bound / 2)
    return min(bound, float((hops[:, ::2] + hops[:, 1::2]).min()))


def _cover(edges: np.ndarray, flips: np.ndarray, boundary: int) -> csr_array:
    """Return the graph whose node 2d + b is detector d, reached with b flips of the observable."""
    arcs = np.array(double_cover(edges[:, 0], edges[:, 1], flips), np.int32)  # as SciPy 1.14 needs
    size = 2 * boundary + 2
    return csr_array((np.ones(arcs.shape[1]), tuple(arcs)), shape=(size, size))
