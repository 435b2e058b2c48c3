"""Communities and partitions of an interaction graph, by NetworkX and METIS.

NetworkX is here only for Louvain's and Kernighan and Lin's methods, which rustworkx lacks.
"""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from itertools import product
from typing import Any

import numpy as np

from canopus._core.base.graphs import Graph, components, within

_LARGEST_WEIGHT = 1000  # METIS takes whole numbers, so larger weights are scaled down to this

# Chosen, not measured.
_MOST_IMBALANCE = 300  # thousandths by which METIS may exceed a part's share, if there is room
_METIS_TRIES = 4  # partitions of which METIS keeps the best

_METIS_SEEDS = 2**31  # its seed must fit a signed 32-bit integer


def communities(graph: Graph) -> list[set[int]]:
    """Return the graph's communities, by the Louvain method."""
    import networkx

    return list(networkx.community.louvain_communities(_to_networkx(graph), seed=0))


def partition(graph: Graph, sizes: Sequence[int], seed: int = 0) -> list[list[int]]:
    """Cut the graph into parts with few gates between them, within the first few of these sizes.

    If all of the sizes are too few, the first is used again.
    """
    sizes = list(sizes)
    while sum(sizes) < len(graph):
        sizes.append(sizes[0])
    needed = int(np.searchsorted(np.cumsum(sizes), len(graph))) + 1
    sizes = sizes[:needed]
    if len(sizes) == 1:
        return [list(graph)]
    if find_spec("pymetis"):
        owners = dict(zip(graph, _by_metis(graph, sizes, seed), strict=True))
    else:  # it has no wheel for Windows
        owners = _by_bisection(graph, sizes, seed)
    _enforce_sizes(graph, owners, sizes)
    parts: list[list[int]] = [[] for _ in sizes]
    for qubit in graph:
        parts[owners[qubit]].append(qubit)
    return [part for part in parts if part]


def _by_metis(graph: Graph, sizes: Sequence[int], seed: int) -> Sequence[int]:
    """Return the part of each qubit, in the graph's order. Parts may exceed their sizes."""
    import pymetis

    index = {qubit: k for k, qubit in enumerate(graph)}
    starts = np.cumsum([0, *map(len, graph.values())])
    partners = [index[other] for others in graph.values() for other in others]
    weights = np.array([n for others in graph.values() for n in others.values()], float)
    scale = min(1, _LARGEST_WEIGHT / weights.max(initial=1))
    weights = np.ceil(weights * scale).astype(int)
    shares = [size / sum(sizes) for size in sizes[:-1]]
    spare_thousandths = int(1000 * (sum(sizes) / len(graph) - 1))
    imbalance = min(max(spare_thousandths, 1), _MOST_IMBALANCE)
    _, owners = pymetis.part_graph(
        len(sizes),
        pymetis.CSRAdjacency(starts.tolist(), partners),
        eweights=weights.tolist() or None,
        tpwgts=[*shares, 1 - sum(shares)],
        recursive=True,
        options=pymetis.Options(seed=seed % _METIS_SEEDS, ufactor=imbalance, ncuts=_METIS_TRIES),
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
        inside = set(order[:count])
        outside = set(order[count:])
        if inside and outside:
            first, second = networkx.community.kernighan_lin_bisection(
                _to_networkx(left), (inside, outside), seed=seed
            )
            inside = first if len(first) == count else second
        owners |= dict.fromkeys(inside, part)
    return {qubit: owners.get(qubit, len(sizes) - 1) for qubit in graph}


def _to_networkx(graph: Graph) -> Any:
    import networkx

    adjacency = {}
    for qubit, others in graph.items():
        adjacency[qubit] = {other: {"weight": gates} for other, gates in others.items()}
    return networkx.Graph(adjacency)


def _enforce_sizes(graph: Graph, owners: dict[int, int], sizes: Sequence[int]) -> None:
    """Move the least attached qubits out of overfull parts, as METIS only nears the sizes."""

    def gates_with(qubit: int, part: int) -> float:
        return sum(count for other, count in graph[qubit].items() if owners[other] == part)

    def gain(move: tuple[int, int]) -> float:
        qubit, part = move
        return gates_with(qubit, part) - gates_with(qubit, owners[qubit])

    while True:
        room = sizes - np.bincount(list(owners.values()), minlength=len(sizes))
        if room.min() >= 0:
            return
        fullest = int(room.argmin())
        members = [qubit for qubit in graph if owners[qubit] == fullest]
        with_room = np.flatnonzero(room > 0).tolist()
        qubit, part = max(product(members, with_room), key=gain)
        owners[qubit] = part
