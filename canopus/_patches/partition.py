"""Communities and partitions of an interaction graph, by NetworkX and METIS."""

from collections.abc import Sequence

import numpy as np

from canopus._patches.patch import Graph

_LARGEST_WEIGHT = 1000  # METIS takes whole numbers


def communities(graph: Graph) -> list[set[int]]:
    import networkx

    weighted = {a: {b: {"weight": n} for b, n in others.items()} for a, others in graph.items()}
    return list(networkx.community.louvain_communities(networkx.Graph(weighted), seed=0))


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
    owners = dict(zip(graph, _by_metis(graph, sizes, seed), strict=True))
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


def _relieve(graph: Graph, owners: dict[int, int], sizes: Sequence[int]) -> None:
    """METIS only comes close to the sizes, so move the least attached qubits out of full parts."""

    def pull(qubit: int, part: int) -> float:
        return sum(count for other, count in graph[qubit].items() if owners[other] == part)

    while (room := sizes - np.bincount(list(owners.values()), minlength=len(sizes))).min() < 0:
        full, roomy = int(room.argmin()), np.flatnonzero(room > 0).tolist()
        moves = ((q, part) for q in graph if owners[q] == full for part in roomy)
        qubit, part = max(moves, key=lambda move: pull(*move) - pull(move[0], full))
        owners[qubit] = part
