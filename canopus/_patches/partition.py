"""Communities and partitions of an interaction graph, by NetworkX and METIS.

NetworkX is here only for Louvain's and Kernighan and Lin's methods, which rustworkx lacks.
"""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from canopus._base.graphs import Graph, components, within

_LARGEST_WEIGHT = 1000  # METIS takes whole numbers


def communities(graph: Graph) -> list[set[int]]:
    import networkx

    return list(networkx.community.louvain_communities(_weighted(graph), seed=0))


def partition(graph: Graph, sizes: Sequence[int], seed: int = 0) -> list[list[int]]:
    """Parts with few gates between them, within the first few of these sizes.

    If all of the sizes are too few, the first is used again.
    """
    sizes = list(sizes)
    while sum(sizes) < len(graph):
        sizes.append(sizes[0])
    sizes = sizes[: int(np.searchsorted(np.cumsum(sizes), len(graph))) + 1]
    if len(sizes) == 1:
        return [list(graph)]
    if find_spec("pymetis"):
        owners = dict(zip(graph, _by_metis(graph, sizes, seed), strict=True))
    else:  # it has no wheel for Windows
        owners = _by_bisection(graph, sizes, seed)
    _relieve(graph, owners, sizes)
    parts = ([qubit for qubit in graph if owners[qubit] == k] for k in range(len(sizes)))
    return [part for part in parts if part]


def _by_metis(graph: Graph, sizes: Sequence[int], seed: int) -> Sequence[int]:
    import pymetis

    index = {qubit: k for k, qubit in enumerate(graph)}
    starts = np.cumsum([0, *map(len, graph.values())])
    partners = [index[other] for others in graph.values() for other in others]
    weights = np.array([n for others in graph.values() for n in others.values()], float)
    weights = np.ceil(weights * min(1, _LARGEST_WEIGHT / weights.max(initial=1))).astype(int)
    shares = [size / sum(sizes) for size in sizes[:-1]]
    slack = int(1000 * (sum(sizes) / len(graph) - 1))
    _, owners = pymetis.part_graph(
        len(sizes),
        pymetis.CSRAdjacency(starts.tolist(), partners),
        eweights=weights.tolist() or None,
        tpwgts=[*shares, 1 - sum(shares)],
        recursive=True,
        options=pymetis.Options(seed=seed % 2**31, ufactor=min(max(slack, 1), 300), ncuts=4),
    )
    return list(owners)


def _by_bisection(graph: Graph, sizes: Sequence[int], seed: int) -> dict[int, int]:
    """Cut off one part after another: grown breadth-first, then improved by Kernighan and Lin."""
    import networkx

    owners: dict[int, int] = {}
    for part, size in enumerate(sizes[:-1]):
        left = within(graph, graph.keys() - owners.keys())
        count = min(size, math.ceil(len(left) * size / sum(sizes[part:])))
        order = [qubit for members in components(left) for qubit in members]
        halves = set(order[:count]), set(order[count:])
        if all(halves):
            better = networkx.community.kernighan_lin_bisection(_weighted(left), halves, seed=seed)
            halves = better if len(better[0]) == count else better[::-1]
        owners |= dict.fromkeys(halves[0], part)
    return {qubit: owners.get(qubit, len(sizes) - 1) for qubit in graph}


def _weighted(graph: Graph) -> Any:
    import networkx

    return networkx.Graph(
        {a: {b: {"weight": n} for b, n in others.items()} for a, others in graph.items()}
    )


def _relieve(graph: Graph, owners: dict[int, int], sizes: Sequence[int]) -> None:
    """METIS only comes close to the sizes, so move the least attached qubits out of full parts."""

    def gates_with(qubit: int, part: int) -> float:
        return sum(count for other, count in graph[qubit].items() if owners[other] == part)

    while (room := sizes - np.bincount(list(owners.values()), minlength=len(sizes))).min() < 0:
        full, roomy = int(room.argmin()), np.flatnonzero(room > 0).tolist()
        moves = ((q, part) for q in graph if owners[q] == full for part in roomy)
        qubit, part = max(moves, key=lambda move: gates_with(*move) - gates_with(move[0], full))
        owners[qubit] = part
