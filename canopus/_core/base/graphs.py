"""Small graphs as dictionaries, whose nodes keep their own numbers in every subgraph."""

from collections.abc import Iterable, Mapping, Sequence

Graph = dict[int, dict[int, float]]  # for each node, the weight of its edge to each neighbour


def graph_of(nodes: Iterable[int], edges: Iterable[tuple[int, int, float]]) -> Graph:
    graph: Graph = {node: {} for node in nodes}
    for a, b, weight in edges:
        graph[a][b] = graph[b][a] = graph[a].get(b, 0) + weight
    return graph


def within(graph: Graph, nodes: Iterable[int], above: float = 0) -> Graph:
    kept = set(nodes)
    return {a: {b: n for b, n in graph[a].items() if b in kept and n > above} for a in sorted(kept)}


def components(graph: Mapping[int, Iterable[int]]) -> list[list[int]]:
    """Return the connected parts, the largest first, and each in breadth-first order."""
    seen: set[int] = set()
    found = []
    for start in graph:
        if start not in seen:
            found.append(list(hops_from(graph, start)))
            seen.update(found[-1])
    return sorted(found, key=len, reverse=True)


def hops_from(
    graph: Mapping[int, Iterable[int]] | Sequence[Iterable[int]], start: int
) -> dict[int, int]:
    """Return the distance to each node that can be reached, in breadth-first order.

    Seeded results rest on that order, which rustworkx does not promise; NetworkX is slow to import.
    """
    hops = {start: 0}
    queue = [start]
    for node in queue:
        for other in graph[node]:
            if other not in hops:
                hops[other] = hops[node] + 1
                queue.append(other)
    return hops


def one_side(edges: Sequence[tuple[int, int, bool]]) -> set[int] | None:
    """Nodes that just the marked edges part from the others, if there are such.

    The least node of each component is not among them.
    """
    crossings: dict[int, dict[int, bool]] = {}
    for p, q, crosses in edges:
        crossings.setdefault(p, {})[q] = crossings.setdefault(q, {})[p] = crosses
    is_beyond: dict[int, bool] = {}
    for part in components(dict(sorted(crossings.items()))):
        for node in part:
            known = (is_beyond[q] != c for q, c in crossings[node].items() if q in is_beyond)
            is_beyond[node] = next(known, False)
    if any((is_beyond[p] != is_beyond[q]) != crosses for p, q, crosses in edges):
        return None
    return {node for node, beyond in is_beyond.items() if beyond}
