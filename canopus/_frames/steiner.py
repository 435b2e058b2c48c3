"""How many CX it takes to gather a Pauli string onto one site.

That is one for each site of its support but the last, and two for each other site of a Steiner tree
on the support. Trees are grown by shortest paths, and remembered by a sum of random keys.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from canopus._base.jit import helper, int64, subroutine

NO_SITE = -1
LINK = np.dtype(
    [
        ("site", "i4"),  # at its far end
        ("weight", "f4"),  # of errors
        ("iswap", "f4"),  # the price of that class, in CX
    ],
    align=True,
)

# An entry of `Graph.memory` is a key with a distance in its low bits.
_DISTANCE_BITS = np.uint64(16)
_DISTANCE_MASK = np.uint64(0xFFFF)
_PLACE_SHIFT = np.uint64(40)  # the key's bits from here up choose the entry
_MOST_MEMORY_BITS = 17  # a megabyte for each pass; a smaller table grows more trees again


class _Mark(IntEnum):
    """A site's part in the tree that is being grown."""

    OUTSIDE = 0
    WANTED = 1  # in the support, and not yet in the tree
    JOINED = 2


class Graph(NamedTuple):
    """The sites of one search, with its own working memory."""

    first_link: np.ndarray  # (sites + 1,)
    links: np.ndarray  # of LINK
    active: np.ndarray  # (sites,) false once a site holds a finished qubit
    keys: np.ndarray  # (sites + 1,) the last changes whenever `active` does
    memory: np.ndarray  # keys with distances in their low bits; its size is a power of two
    marks: np.ndarray  # (sites,) of _Mark
    members: np.ndarray  # (sites,) which are in the tree that `mark_tree` grew last
    parents: np.ndarray  # (sites,) all NO_SITE between uses
    queue: np.ndarray  # (sites,)
    tree: np.ndarray  # (sites + 1,) the last counts the trees that were grown


def new_graph(first_link: np.ndarray, links: np.ndarray) -> Graph:
    sites = len(first_link) - 1
    keys = np.random.default_rng(0).integers(2**64, size=sites + 1, dtype=np.uint64)
    marks, parents, queue = np.full((3, sites), NO_SITE, np.int32)
    tree = np.zeros(sites + 1, np.int64)
    memory = np.zeros(2 ** min(sites + 2, _MOST_MEMORY_BITS), np.uint64)
    active = np.ones(sites, bool)
    members = np.zeros(sites, bool)
    return Graph(first_link, links, active, keys, memory, marks, members, parents, queue, tree)


@helper
def _flood(graph: Graph, start: int, size: int) -> tuple[int, int]:
    """Join the wanted sites that touch the tree from `start` on; return its size, their count."""
    joined = 0
    while start < size:
        site = graph.tree[start]
        start += 1
        for k in range(graph.first_link[site], graph.first_link[site + 1]):
            other = graph.links[k].site
            if graph.marks[other] == _Mark.WANTED:
                graph.marks[other] = _Mark.JOINED
                graph.tree[size] = other
                size += 1
                joined += 1
    return size, joined


@helper
def _reach_out(graph: Graph, size: int) -> int:
    """Add the shortest path to beside a wanted site; return the tree's size."""
    for k in range(size):
        graph.queue[k] = graph.parents[graph.tree[k]] = graph.tree[k]
    read = 0
    end = size
    last = NO_SITE
    while last == NO_SITE and read < end:
        site = graph.queue[read]
        read += 1
        for k in range(graph.first_link[site], graph.first_link[site + 1]):
            other = graph.links[k].site
            if graph.marks[other] == _Mark.WANTED:
                last = site
            elif graph.parents[other] == NO_SITE and graph.active[other]:
                graph.parents[other] = site
                graph.queue[end] = other
                end += 1
    while last != NO_SITE and graph.marks[last] != _Mark.JOINED:
        graph.marks[last] = _Mark.JOINED
        graph.tree[size] = last
        size += 1
        last = graph.parents[last]
    for k in range(end):
        graph.parents[graph.queue[k]] = NO_SITE
    return size


@subroutine
def _measure(graph: Graph, paulis: np.ndarray, slot: int, first: int, second: int) -> int:
    """Grow a Steiner tree, and return the distance. The arguments are those of `distance`."""
    wanted = root = 0
    graph.tree[-1] += 1
    for site in range(len(graph.marks)):
        is_wanted = (paulis[site, slot] != 0) != ((site == first) | (site == second))
        graph.marks[site] = _Mark.WANTED if is_wanted else _Mark.OUTSIDE
        wanted += is_wanted
        root = site if is_wanted else root
    graph.marks[root] = _Mark.JOINED
    graph.tree[0] = root
    size, joined = _flood(graph, 0, 1)
    while joined + 1 < wanted:
        start = size
        size = _reach_out(graph, size)
        size, more = _flood(graph, start, size)
        joined += more
    return 2 * size - wanted - 1


@helper
def mark_tree(graph: Graph, paulis: np.ndarray, slot: int) -> None:
    """Set `graph.members` to the sites of the tree on a column of `paulis`."""
    _measure(graph, paulis, int64(slot), int64(NO_SITE), int64(NO_SITE))
    for site in range(len(graph.marks)):
        graph.members[site] = graph.marks[site] == _Mark.JOINED


@helper
def distance(
    graph: Graph, key: np.uint64, paulis: np.ndarray, slot: int, first: int, second: int
) -> int:
    """Return the CX that gather a column of `paulis` on one site.

    The sites `first` and `second` join or leave its support, unless they are NO_SITE. `key` is
    that of the support which results.
    """
    key += graph.keys[-1]
    place = (key >> _PLACE_SHIFT) & np.uint64(len(graph.memory) - 1)
    entry = graph.memory[place]
    if (entry ^ key) >> _DISTANCE_BITS:  # it holds another key
        found = _measure(graph, paulis, int64(slot), int64(first), int64(second))
        entry = graph.memory[place] = (key >> _DISTANCE_BITS << _DISTANCE_BITS) + np.uint64(found)
    return int64(entry & _DISTANCE_MASK)
