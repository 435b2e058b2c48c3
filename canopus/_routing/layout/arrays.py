"""A coupling graph as the kernels see it. A site is a physical qubit."""

from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from canopus._core.base.heap import pop, push
from canopus._core.base.jit import int64, kernel
from canopus._core.device.coupling import CouplingGraph

EDGE = np.dtype(
    [
        ("p", "u4"),
        ("q", "u4"),
        ("isa", "u2"),
        ("barred", "u2"),
        ("weight", "f4"),  # the loss of a gate here, with that of the waiting that it leads to
        ("gate_loss", "f4"),  # without the waiting, for a search that knows who waits where
    ],
    align=True,
)
NEIGHBOUR = np.dtype([("site", "u4"), ("edge", "u4")], align=True)
_FURTHEST = 2**15 - 1  # so that a gap, which is twice a distance plus 1, fits in 16 bits
UNREACHED = 2 * _FURTHEST
# Distances are integers, so this trades their precision against range. Chosen, not measured.
_LENGTH_OF_GOOD_EDGE = 12
# The gate times that a qubit waits for each of its gates. On IBM's chips, 1.5 to 4 all lower the
# loss by about 1%.
_WAITS_PER_GATE = 2.0
_MOST_WAITING = 200.0  # as much as the worst edge weighs


class CouplingArrays(NamedTuple):
    """The edges, neighbours and distances of a coupling graph."""

    edges: np.ndarray  # (edges,) of EDGE
    first_neighbour: np.ndarray  # (sites + 1,) where each site's neighbours start
    neighbours: np.ndarray  # (2 * edges,) of NEIGHBOUR
    gaps: np.ndarray  # (sites, sites) twice the distance, plus 1 unless they share an edge
    hops: np.ndarray  # (sites, sites) likewise, with every edge of length 1
    uniform: bool  # every edge is alike
    unit: int  # the distance across an edge of weight 1

    def beside(self, site: int) -> list[tuple[int, int]]:
        """Return each neighbour of a site, with the edge to it."""
        start, stop = self.first_neighbour[site : site + 2].tolist()
        return list(self.neighbours[start:stop].tolist())


_KNOWN: WeakKeyDictionary[CouplingGraph, CouplingArrays] = WeakKeyDictionary()


def as_arrays(coupling: CouplingGraph) -> CouplingArrays:
    """Return the graph's arrays, which are computed once and kept while it lives."""
    if coupling not in _KNOWN:
        _KNOWN[coupling] = _as_arrays(coupling)
    return _KNOWN[coupling]


def _as_arrays(coupling: CouplingGraph) -> CouplingArrays:
    edges = np.zeros(len(coupling.edges), EDGE)
    edges["p"], edges["q"] = coupling.edges.T
    weights = _with_waiting(coupling)
    edges["isa"] = coupling.edge_isa
    edges["weight"] = weights
    edges["gate_loss"] = coupling.weights
    edges["barred"] = coupling.links & (not coupling.swaps_on_links)

    first_neighbour, neighbours = _neighbour_table(coupling)

    swap_prices = np.array([isa.swap_cost for isa in coupling.isas])
    lengths = weights * swap_prices[coupling.edge_isa] / swap_prices[0]
    uniform = len(coupling.isas) == 1 and bool((lengths == 1).all())
    unit = 1 if uniform else _LENGTH_OF_GOOD_EDGE
    gaps = np.empty((coupling.num_qubits,) * 2, "u2")
    heap = np.empty(len(neighbours) + 1, np.int64)
    while not _fill_gaps(first_neighbour, neighbours, _rounded_lengths(lengths * unit), gaps, heap):
        # Too far for 16 bits: measure more coarsely, in the end by counting edges.
        if unit > 1:
            unit //= 2
        else:
            lengths = np.sqrt(lengths)
    if uniform:
        hops = gaps
    else:
        hops = np.empty_like(gaps)
        _fill_gaps(first_neighbour, neighbours, np.ones(len(edges), np.int64), hops, heap)
    return CouplingArrays(edges, first_neighbour, neighbours, gaps, hops, uniform, unit)


def _neighbour_table(coupling: CouplingGraph) -> tuple[np.ndarray, np.ndarray]:
    """Return the `first_neighbour` and `neighbours` of `CouplingArrays`."""
    tails = coupling.edges.T.ravel()
    heads = coupling.edges.T[::-1].ravel()
    order = np.argsort(tails, kind="stable")
    neighbours = np.zeros(len(order), NEIGHBOUR)
    neighbours["site"] = heads[order]
    neighbours["edge"] = order % max(len(coupling.edges), 1)
    first_neighbour = np.searchsorted(tails[order], np.arange(coupling.num_qubits + 1))
    return first_neighbour.astype("u4"), neighbours


def _with_waiting(coupling: CouplingGraph) -> np.ndarray:
    """Add to each edge's weight what its sites lose by decaying faster than most do."""
    if coupling.times is None:
        return coupling.weights
    excess = np.maximum(coupling.times.decay - coupling.typical_decay, 0)
    waiting = _WAITS_PER_GATE * coupling.times.gates * excess[coupling.edges].sum(axis=1)
    return coupling.weights + np.minimum(waiting, _MOST_WAITING)


def _rounded_lengths(lengths: np.ndarray) -> np.ndarray:
    return np.maximum(1, np.rint(lengths)).astype(np.int64)


def distance_penalties(arrays: CouplingArrays, exponent: float) -> np.ndarray:
    """Return about how many SWAPs each gap costs, raised to a power."""
    shortest = min(1.0, float(arrays.edges["weight"].min(initial=1.0)))
    return _penalties(int(arrays.gaps.max()), arrays.unit, shortest, exponent)


@lru_cache(maxsize=32)
def _penalties(widest: int, unit: int, shortest: float, exponent: float) -> np.ndarray:
    distance = np.arange(widest + 1) // 2 / unit
    return (np.maximum(distance - shortest, 0) ** exponent).astype("f4")


@kernel
def _fill_gaps(
    first_neighbour: np.ndarray,
    neighbours: np.ndarray,
    lengths: np.ndarray,
    gaps: np.ndarray,
    heap: np.ndarray,
) -> bool:
    """Run Dijkstra's algorithm from every site; return False if a distance does not fit."""
    for source in range(len(gaps)):
        row = gaps[source]
        for site in range(len(row)):
            row[site] = _FURTHEST
        row[source] = 0
        size = push(heap, int64(0), source)
        while size:
            entry = pop(heap, size)
            size -= 1
            distance = entry >> 16
            site = entry & 0xFFFF
            if distance > row[site]:
                continue
            for k in range(first_neighbour[site], first_neighbour[site + 1]):
                further = distance + lengths[neighbours[k].edge]
                if further >= _FURTHEST:
                    return False
                if further < row[neighbours[k].site]:
                    row[neighbours[k].site] = further
                    size = push(heap, size, (further << 16) + int64(neighbours[k].site))
        for site in range(len(row)):
            row[site] = 2 * row[site] + 1
        for k in range(first_neighbour[source], first_neighbour[source + 1]):
            row[neighbours[k].site] -= 1
    return True
