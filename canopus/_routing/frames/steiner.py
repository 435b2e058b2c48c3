"""How many CX it takes to gather a Pauli string onto one site.

That is one for each site of its support but the last, and two for each other site of a Steiner tree
on the support. Trees are grown by shortest paths, and remembered by a sum of random keys.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, int64, subroutine, uint32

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
# A megabyte for each pass; a smaller table grows more trees again. Chosen, not measured.
_MOST_MEMORY_BITS = 17


class _Mark(IntEnum):
    """A site's part in the tree that is being grown. Adding 1 queues or joins a site."""

    OUTSIDE = 0
    QUEUED = 1  # outside, and reached by the search for a path
    WANTED = 2  # in the support, and not yet in the tree
    JOINED = 3
    CLOSED = 4  # it holds a finished qubit


class Graph(NamedTuple):
    """The sites of one search, with its own working memory."""

    first_link: np.ndarray  # (sites + 1,)
    links: np.ndarray  # of LINK
    active: np.ndarray  # (sites,) false once a site holds a finished qubit
    keys: np.ndarray  # (sites + 1,) the last changes whenever `active` does
    memory: np.ndarray  # keys with distances in their low bits; its size is a power of two
    marks: np.ndarray  # (sites,) of _Mark
    members: np.ndarray  # (sites,) which are in the tree that `mark_tree` grew last
    # These three have a spare entry, as one is written before it is known to be needed.
    rim: np.ndarray  # (sites + 1,) the tree's sites that may have a neighbour outside it
    queue: np.ndarray  # (sites + 1,)
    parents: np.ndarray  # (sites + 1,) the site from which each entry of the queue was reached
    trees_grown: np.ndarray  # (1,)


def new_graph(first_link: np.ndarray, links: np.ndarray) -> Graph:
    sites = len(first_link) - 1
    keys = np.random.default_rng(0).integers(2**64, size=sites + 1, dtype=np.uint64)
    marks = np.zeros(sites, np.uint8)
    rim, queue, parents = np.zeros((3, sites + 1), np.uint32)
    memory = np.zeros(2 ** min(sites + 2, _MOST_MEMORY_BITS), np.uint64)
    active = np.ones(sites, bool)
    members = np.zeros(sites, bool)
    trees_grown = np.zeros(1, np.int64)
    return Graph(
        first_link.astype(np.uint32),
        links,
        active,
        keys,
        memory,
        marks,
        members,
        rim,
        queue,
        parents,
        trees_grown,
    )


@helper
def _flood(graph: Graph, start: int, size: int) -> int:
    """Join the wanted sites that touch `rim[start:size]`, and so on; return the rim's size."""
    while start < size:
        site = graph.rim[start]
        start += 1
        for k in range(graph.first_link[site], graph.first_link[site + 1]):
            other = uint32(graph.links[k].site)
            # With no branch, as this test is too irregular to be predicted.
            joins = graph.marks[other] == _Mark.WANTED
            graph.marks[other] += joins
            graph.rim[size] = other
            size += joins
    return size


@helper
def _reach(graph: Graph, site: int, end: int) -> tuple[int, bool, bool]:
    """Queue the site's neighbours that are outside the tree.

    Return the queue's new end, whether the site has such neighbours, and if it has a wanted one.
    """
    is_open = is_beside_wanted = False
    for k in range(graph.first_link[site], graph.first_link[site + 1]):
        other = uint32(graph.links[k].site)
        mark = graph.marks[other]
        is_new = mark == _Mark.OUTSIDE
        graph.marks[other] = mark + is_new
        graph.queue[end] = other
        graph.parents[end] = site
        end += is_new
        is_open |= mark <= _Mark.QUEUED
        is_beside_wanted |= mark == _Mark.WANTED
    return end, is_open, is_beside_wanted


@helper
def _reach_out(graph: Graph, size: int) -> tuple[int, int]:
    """Add the shortest path to beside a wanted site. Return where it starts and ends in the rim.

    Sites that the tree has closed in leave the rim, so that no later search looks at them.
    """
    end = start = int64(0)
    for k in range(size):
        site = graph.rim[start] = graph.rim[k]
        end, is_open, _ = _reach(graph, site, end)
        start += is_open
    last = int64(NO_SITE)
    read = 0
    while last == NO_SITE and read < end:
        site = graph.queue[read]
        read += 1
        end, _, is_beside_wanted = _reach(graph, site, end)
        last = int64(site) if is_beside_wanted else last
    size = start
    for k in range(end - 1, -1, -1):
        site = graph.queue[k]
        graph.marks[site] = _Mark.OUTSIDE
        if site == last:
            graph.marks[site] = _Mark.JOINED
            graph.rim[size] = site
            size += 1
            last = int64(graph.parents[k])
    return start, size


@subroutine
def _measure(graph: Graph, paulis: np.ndarray, slot: int, first: int, second: int) -> int:
    """Grow a Steiner tree, and return the distance. The arguments are those of `distance`."""
    wanted = root = 0
    graph.trees_grown[0] += 1
    for site in range(len(graph.marks)):
        is_wanted = (paulis[site, slot] != 0) != ((site == first) | (site == second))
        unwanted = _Mark.OUTSIDE if graph.active[site] else _Mark.CLOSED
        graph.marks[site] = _Mark.WANTED if is_wanted else unwanted
        wanted += is_wanted
        root = site if is_wanted else root
    graph.marks[root] = _Mark.JOINED
    graph.rim[0] = root
    joined = size = _flood(graph, int64(0), int64(1))
    passed = 0
    while joined < wanted:
        start, stop = _reach_out(graph, size)
        size = _flood(graph, start, stop)
        passed += stop - start
        joined += size - stop
    return 2 * (joined + passed) - wanted - 1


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
