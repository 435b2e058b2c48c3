"""The pairs that a circuit has before its qubits must move, for a circuit that nearly fits."""

import numpy as np
import rustworkx

from canopus._routing.layout.arrays import UNREACHED, CouplingArrays

# Chosen, not measured.
_MOST_DROPPED = 0.3  # the share of the pairs; with more, the opening tells little of the rest
_FEWEST_USES = 3  # gates for each pair, on average; with fewer, no layout lasts
_SITES_SAMPLED = 8  # from which the device's shortest cycle is sought


def opening_pairs(pairs: np.ndarray, arrays: CouplingArrays) -> np.ndarray:
    """Take the (gates, 2) pairs in turn, and keep those that the device may hold with the earlier.

    A pair is dropped if it gives a wire too many partners, or closes a cycle that is shorter than
    any of the device's, or odd where those are even. Nothing is kept if many or none are dropped.
    """
    keys = np.sort(pairs, axis=1) @ [len(arrays.gaps), 1]
    distinct = pairs[np.sort(np.unique(keys, return_index=True)[1])].tolist()
    most_kept = len(arrays.edges)
    if len(pairs) < _FEWEST_USES * len(distinct) or (1 - _MOST_DROPPED) * len(distinct) > most_kept:
        return pairs[:0]
    most_partners = np.diff(arrays.first_neighbour).max()
    girth, is_even = _cycles_of(arrays)
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(len(arrays.gaps)))
    for a, b in distinct:
        if max(graph.degree(a), graph.degree(b)) < most_partners:
            cycle = _cycle_through(graph, a, b)
            if not cycle or (cycle >= girth and not (is_even and cycle % 2)):
                graph.add_edge(a, b, 1)
    is_telling = (1 - _MOST_DROPPED) * len(distinct) <= graph.num_edges() < len(distinct)
    return np.array(graph.edge_list()) if is_telling else pairs[:0]


def _cycle_through(graph: rustworkx.PyGraph, a: int, b: int) -> int:
    """Return the length of the shortest cycle that an edge from a to b would close, or 0."""
    lengths = rustworkx.dijkstra_shortest_path_lengths(graph, a, float, goal=b)
    return int(lengths[b]) + 1 if b in lengths else 0


def _cycles_of(arrays: CouplingArrays) -> tuple[float, bool]:
    """Return the length of the device's shortest cycle, and whether all its cycles are even."""
    p = arrays.edges["p"]
    q = arrays.edges["q"]
    girth = np.inf
    is_even = True
    for hops in arrays.hops[:: 1 + len(arrays.hops) // _SITES_SAMPLED]:
        near = hops[p].astype(int) // 2
        far = hops[q].astype(int) // 2
        is_reached = hops[p] < UNREACHED
        odd = near[is_reached & (near == far)]
        ways_back = np.bincount(np.where(near < far, q, p)[near != far], minlength=len(hops))
        even = hops[ways_back > 1].astype(int) // 2
        girth = min(girth, *(2 * odd + 1), *(2 * even), np.inf)
        is_even &= not len(odd)
    return girth, is_even
