"""The fewest graph-like faults that flip an observable and no detector."""

import numpy as np
import stim
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

_MOST_ENTRIES = 2**22  # of one table of distances, which bounds the memory


def graph_like_distance(model: stim.DetectorErrorModel) -> int | None:
    """Return that number, or None if no such faults flip an observable.

    Faults are edges between detectors, or to the boundary, and a logical error is a closed walk
    that flips an observable. Stim searches over all pairs of detectors, which takes longer than
    routing. A search from the boundary gives a bound at once, and the rest need only look so far.
    """
    boundary = model.num_detectors
    edges, flipping = _edges_of(model, boundary)
    shortest = np.inf
    for rows in flipping.values():
        flips = np.zeros(len(edges), int)
        flips[rows] = 1
        shortest = _shortest_walk(_double_cover(edges, flips, boundary), [boundary], shortest)
        inner = edges[:, 1] != boundary
        cover = _double_cover(edges[inner], flips[inner], boundary)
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


def _edges_of(
    model: stim.DetectorErrorModel, boundary: int
) -> tuple[np.ndarray, dict[str, list[int]]]:
    """Return the (faults, 2) ends of the graph-like faults, and the rows that flip each logical."""
    ends: list[list[int]] = []
    flipping: dict[str, list[int]] = {}
    for line in str(model.flattened()).splitlines():
        if not line.startswith("error") or line.count(" D") > 2:
            continue
        detectors = []
        for target in line.split()[1:]:
            if target[0] == "D":
                detectors.append(int(target[1:]))
            else:
                flipping.setdefault(target, []).append(len(ends))
        ends.append([*detectors, boundary, boundary][:2])
    return np.array(ends, int).reshape(-1, 2), flipping


def _double_cover(edges: np.ndarray, flips: np.ndarray, boundary: int) -> csr_array:
    """Return the graph whose node 2d + b is detector d, reached with b flips of the observable."""
    tails = np.concatenate([2 * edges[:, 0], 2 * edges[:, 0] + 1])
    heads = np.concatenate([2 * edges[:, 1] + flips, 2 * edges[:, 1] + 1 - flips])
    size = 2 * boundary + 2
    ends = tails.astype(np.int32), heads.astype(np.int32)  # SciPy 1.14 searches no wider indices
    one_way = csr_array((np.ones(len(tails)), ends), shape=(size, size))
    return one_way + one_way.T
