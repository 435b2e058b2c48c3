"""Logical operators that share no site, as many as a planar code's distance.

Each is a cut across the matching graph, so every logical error crosses them all.
"""

from collections.abc import Iterator, Sequence

import networkx as nx

from canopus._adaptation.mending import SubsystemCode
from canopus._adaptation.operators import Operator, by_qubit, members

_SIDES = (-1, -2)  # the two boundaries, beside stabilizers that are numbered from zero


def disjoint_logicals(code: SubsystemCode) -> Iterator[list[Operator]]:
    """Those of each logical operator that has two boundaries."""
    stabilizers = [code.stabilizer(k) for k in range(len(code.stabilizers))]
    for basis, acting in by_qubit(stabilizers).items():
        for logical in code.logicals[basis]:
            ends = {
                site: list(members(acting[site])) for site in sorted({*acting, *logical.qubits})
            }
            if edges := _matching_edges(ends, logical.qubits):
                yield [Operator(basis, cut) for cut in _cuts(edges)]


def _matching_edges(
    ends: dict[int, list[int]], logical: frozenset[int]
) -> dict[int, Sequence[int]]:
    """By site. None if a site is in three stabilizers, or a logical error needs no boundary."""
    if any(len(each) > 2 for each in ends.values()):
        return {}
    inner = {site: each for site, each in ends.items() if len(each) == 2}
    graph = nx.Graph((p, q, {"flips": site in logical}) for site, (p, q) in inner.items())
    beyond: set[int] = set()  # the stabilizers on one side of the given operator
    for part in nx.connected_components(graph):
        for known, new in nx.bfs_edges(graph, min(part)):
            beyond |= {new} if (known in beyond) != graph[known][new]["flips"] else set()
    if any(((p in beyond) != (q in beyond)) != (site in logical) for site, (p, q) in inner.items()):
        return {}
    return {
        site: [*each, _SIDES[(each[0] in beyond) != (site in logical)]][:2] if each else _SIDES
        for site, each in ends.items()
        if each or site in logical
    }


def _cuts(edges: dict[int, Sequence[int]]) -> list[frozenset[int]]:
    """A stabilizer that is on no shortest path goes half-way between where it could."""
    graph = nx.Graph(map(tuple, edges.values()))
    graph.add_nodes_from(_SIDES)
    left, right = (nx.single_source_shortest_path_length(graph, side) for side in _SIDES)
    if (distance := left.get(_SIDES[1])) is None:
        return []
    levels = {
        node: (min(left[node], distance) + max(distance - right[node], 0)) // 2 for node in left
    }
    spans = {site: sorted(levels.get(end, 0) for end in ends) for site, ends in edges.items()}
    return [
        frozenset(site for site, (low, high) in spans.items() if low <= level < high)
        for level in range(distance)
    ]
