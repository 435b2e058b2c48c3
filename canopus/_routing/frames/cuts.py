"""The sites that cut a Steiner tree, and the change in distance that they foretell.

On a wide stretch, a tree for every string and every move would take nearly all of the time. One
tree for each string is enough to estimate all moves: a site joins the support for one CX less if
the tree passes through it, and leaves it for one less unless it cuts the tree. On a graph with no
cycle this is exact.

Trees are slowest, and one CX matters least, for a string that is far from done. So for such a
string a move that seems to take it further is not measured. And unless the string is among the
first ranks, its tree is patched after a move, and grown again only now and then.
"""

from enum import IntEnum

import numpy as np

from canopus._core.base.jit import helper, subroutine
from canopus._routing.frames.state import BOTH_SITES
from canopus._routing.frames.steiner import Graph, mark_tree

CUTS = 0  # the row of `Scratch.work` that `mark_cuts` leaves its result in
_UNSEEN = -1


class _Role(IntEnum):
    """A site's part in a string's tree."""

    OUTSIDE = 0
    MEMBER = 1
    CUT = 2


@subroutine
def mark_cuts(graph: Graph, members: np.ndarray, work: np.ndarray) -> None:
    """Make `work[CUTS]` nonzero where a site cuts the members apart, by Tarjan's walk."""
    cuts = work[CUTS]
    depths = work[1]
    lowest = work[2]  # the least depth that a site's subtree has an edge to
    cursors = work[3]  # each site's next link
    stack = work[4]
    for site in range(len(cuts)):
        cuts[site] = 0
        depths[site] = _UNSEEN
        cursors[site] = graph.first_link[site]
        stack[0] = site if members[site] else stack[0]
    root = stack[0]
    top = 0
    depths[root] = lowest[root] = 0
    while top or cursors[root] < graph.first_link[root + 1]:
        site = stack[top]
        if cursors[site] == graph.first_link[site + 1]:
            top -= 1
            cuts[stack[top]] += lowest[site] >= top
            lowest[stack[top]] = min(lowest[stack[top]], lowest[site])
            continue
        other = graph.links[cursors[site]].site
        cursors[site] += 1
        if depths[other] != _UNSEEN:
            lowest[site] = min(lowest[site], depths[other])
        elif members[other]:
            top += 1
            stack[top] = other
            depths[other] = lowest[other] = top
    cuts[root] = cuts[root] > 1


@helper
def find_roles(
    graph: Graph, paulis: np.ndarray, slot: int, work: np.ndarray, roles: np.ndarray
) -> None:
    """Fill in each site's role in the tree of the string in this slot."""
    mark_tree(graph, paulis, slot)
    mark_cuts(graph, graph.members, work)
    for site in range(len(roles)):
        roles[site] = _Role.MEMBER if graph.members[site] else _Role.OUTSIDE
        if work[CUTS, site]:
            roles[site] = _Role.CUT


@helper
def find_roles_with_goal(
    graph: Graph, paulis: np.ndarray, slot: int, goal: int, work: np.ndarray, roles: np.ndarray
) -> None:
    """Fill in each site's role in a tree that must hold the goal, as well as the string."""
    own = paulis[goal, slot]
    paulis[goal, slot] = 1
    find_roles(graph, paulis, slot, work, roles)
    paulis[goal, slot] = own
    roles[goal] = _Role.CUT


@helper
def estimated_change(roles: np.ndarray, p: int, q: int, old: int, new: int, distance: int) -> int:
    """Estimate by how much a string's distance changes with its support on the edge (p, q)."""
    joins = roles[q if old & 1 else p]
    leaves = roles[q if new & 1 else p]
    by_joining = 1 if joins == _Role.OUTSIDE else -1
    by_leaving = 1 if leaves == _Role.CUT else -1
    if new == BOTH_SITES:
        return by_joining
    if old == BOTH_SITES:
        return by_leaving
    if joins == _Role.OUTSIDE:  # the site that is left now leads to the new one
        return 2 if distance else 0
    return by_joining + by_leaving


@helper
def _add_leaf(roles: np.ndarray, site: int, parent: int) -> None:
    """Hang a site on the tree, unless it is there."""
    if roles[site] == _Role.OUTSIDE:
        roles[site] = _Role.MEMBER
        roles[parent] = _Role.CUT


@helper
def _drop_leaf(graph: Graph, roles: np.ndarray, site: int, parent: int) -> None:
    """Take a site off the tree, unless it cuts it."""
    if roles[site] == _Role.MEMBER:
        roles[site] = _Role.OUTSIDE
        neighbours = 0
        for k in range(graph.first_link[parent], graph.first_link[parent + 1]):
            neighbours += roles[graph.links[k].site] != _Role.OUTSIDE
        if neighbours < 2:
            roles[parent] = _Role.MEMBER


@helper
def patch_roles(graph: Graph, roles: np.ndarray, p: int, q: int, old: int, new: int) -> None:
    """Change the roles of p and q to follow a string's support. Cycles are not noticed."""
    if old != BOTH_SITES:
        _add_leaf(roles, q if old & 1 else p, p if old & 1 else q)
    if new != BOTH_SITES:
        _drop_leaf(graph, roles, q if new & 1 else p, p if new & 1 else q)
