"""Logical operators that share no site, as many as a planar code's distance.

Each is a cut across the matching graph, so every logical error crosses them all.
"""

from collections.abc import Iterator, Sequence

from canopus._adaptation.mending import SubsystemCode
from canopus._adaptation.operators import Operator, by_qubit, members
from canopus._base.graphs import graph_of, hops_from, one_side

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
    inner = [(each[0], each[1], site in logical) for site, each in ends.items() if len(each) == 2]
    if (beyond := one_side(inner)) is None:  # the stabilizers on one side of the given operator
        return {}
    return {
        site: [*each, _SIDES[(each[0] in beyond) != (site in logical)]][:2] if each else _SIDES
        for site, each in ends.items()
        if each or site in logical
    }


def _cuts(edges: dict[int, Sequence[int]]) -> list[frozenset[int]]:
    """A stabilizer that is on no shortest path goes half-way between where it could."""
    nodes = {end for ends in edges.values() for end in ends}.union(_SIDES)
    graph = graph_of(nodes, ((p, q, 1) for p, q in edges.values()))
    left, right = (hops_from(graph, side) for side in _SIDES)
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
