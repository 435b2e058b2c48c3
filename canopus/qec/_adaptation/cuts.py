"""Logical operators that share no site, as many as a planar code's distance.

Each is a cut across the matching graph, so every logical error crosses them all.
"""

from collections.abc import Iterator, Sequence

from canopus._core.base.graphs import graph_of, hops_from, one_side
from canopus.qec._adaptation.mending import SubsystemCode
from canopus.qec._adaptation.operators import Operator, by_qubit, members

_SIDES = (-1, -2)  # the two boundaries, beside stabilizers that are numbered from zero


def disjoint_logicals(code: SubsystemCode) -> Iterator[list[Operator]]:
    """Yield, for each logical operator with two boundaries, equivalent ones that share no site."""
    stabilizers = [code.stabilizer(k) for k in range(len(code.stabilizers))]
    for basis, acting in by_qubit(stabilizers).items():
        for logical in code.logicals[basis]:
            sites = sorted({*acting, *logical.qubits})
            stabilizers_on = {site: list(members(acting[site])) for site in sites}
            edges = _matching_edges(stabilizers_on, logical.qubits)
            if edges:
                yield [Operator(basis, cut) for cut in _cuts(edges)]


def _matching_edges(
    stabilizers_on: dict[int, list[int]], logical: frozenset[int]
) -> dict[int, Sequence[int]]:
    """Return each site's edge of the matching graph, between stabilizers or boundaries.

    There are none if a site is in three stabilizers, or a logical error needs no boundary.
    """
    if any(len(ends) > 2 for ends in stabilizers_on.values()):
        return {}
    inner = [
        (ends[0], ends[1], site in logical)
        for site, ends in stabilizers_on.items()
        if len(ends) == 2
    ]
    beyond = one_side(inner)  # the stabilizers on one side of the given operator
    if beyond is None:
        return {}
    edges: dict[int, Sequence[int]] = {}
    for site, ends in stabilizers_on.items():
        if len(ends) == 2:
            edges[site] = ends
        elif ends:
            ends_beyond = (ends[0] in beyond) != (site in logical)
            edges[site] = [ends[0], _SIDES[1] if ends_beyond else _SIDES[0]]
        elif site in logical:
            edges[site] = _SIDES
    return edges


def _cuts(edges: dict[int, Sequence[int]]) -> list[frozenset[int]]:
    """Return a cut for each step of a shortest path between the boundaries, as a set of sites.

    Nodes get levels by their hops, and a cut is the edges that cross from one level to the next.
    A stabilizer that is on no shortest path goes half-way between where it could.
    """
    nodes = {end for ends in edges.values() for end in ends}.union(_SIDES)
    graph = graph_of(nodes, ((p, q, 1) for p, q in edges.values()))
    from_left = hops_from(graph, _SIDES[0])
    from_right = hops_from(graph, _SIDES[1])
    distance = from_left.get(_SIDES[1])
    if distance is None:
        return []
    levels = {}
    for node, hops in from_left.items():
        highest = min(hops, distance)
        lowest = max(distance - from_right[node], 0)
        levels[node] = (highest + lowest) // 2
    spans = {site: sorted(levels.get(end, 0) for end in ends) for site, ends in edges.items()}
    return [
        frozenset(site for site, (low, high) in spans.items() if low <= level < high)
        for level in range(distance)
    ]
