"""Recognising a piece of the square lattice or a torus, such as a surface code or a chip."""

import math
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from canopus._core.base.graphs import hops_from

Cell = complex  # a point of the lattice, so that a product with 1j is a quarter turn
Neighbours = Mapping[int, Collection[int]]
_STEPS = (1, 1j, -1, -1j)
_TRIES_PER_NODE = 50  # it bounds the time on graphs that are no lattice. Chosen, not measured.


class SquareLattice(NamedTuple):
    """The nodes of a graph as cells of a plane, a cylinder or a torus."""

    cells: dict[int, Cell]  # of each node that has an edge
    periods: tuple[int, int]  # along each axis; 0 if it does not wrap

    def wrapped(self, cell: Cell) -> Cell:
        x, y = self.periods
        return complex(cell.real % x if x else cell.real, cell.imag % y if y else cell.imag)

    def are_adjacent(self, a: Cell, b: Cell) -> bool:
        return any(self.wrapped(a + step) == b for step in _STEPS)


def lattice_cells(neighbours: Neighbours) -> dict[int, Cell] | None:
    """Return a cell of the plane for each node that has an edge; or None if there are none such."""
    lattice = square_lattice(neighbours)
    return None if lattice is None or any(lattice.periods) else lattice.cells


def square_lattice(neighbours: Neighbours) -> SquareLattice | None:
    """Give each node that has an edge a cell, with neighbours adjacent; or return None.

    A square fixes the squares beside it, so this takes linear time where a general search stalls.
    """
    if any(len(others) > len(_STEPS) for others in neighbours.values()):
        return None
    lattice = _largest_spread(neighbours)
    if lattice is None:
        return None
    _attach_the_rest(lattice, neighbours)
    cells = lattice.cells
    nodes_with_edges = sum(1 for others in neighbours.values() if others)
    if len(set(cells.values())) != nodes_with_edges:
        return None
    if all(lattice.are_adjacent(cells[a], cells[b]) for a in cells for b in neighbours[a]):
        return lattice
    return None


def without_strays(neighbours: Neighbours) -> Neighbours:
    """Leave out the edges that seem no part of a square lattice.

    Those lie on no square though both of their ends do, or join two nodes with too many edges.
    """
    kept = {
        a: [b for b in others if min(len(others), len(neighbours[b])) <= len(_STEPS)]
        for a, others in neighbours.items()
    }
    squared = {a: [b for b in others if any(_squares_on(a, b, kept))] for a, others in kept.items()}
    return {
        a: [b for b in others if b in squared[a] or not (squared[a] and squared[b])]
        for a, others in kept.items()
    }


def _largest_spread(neighbours: Neighbours) -> SquareLattice | None:
    """Spread from each square not yet reached, and return the lattice with the most cells.

    Dead edges may cut a few squares off from the rest, and those must not be the seed.
    """
    spreads = []
    reached: set[int] = set()
    for square in _squares(neighbours):
        if not reached.issuperset(square):
            spreads.append(_spread(square, neighbours))
            reached.update(spreads[-1].cells)
    return max(spreads, key=lambda each: len(each.cells), default=None)


def _squares(neighbours: Neighbours) -> Iterator[tuple[int, int, int, int]]:
    for a, others in neighbours.items():
        for b in others:
            yield from _squares_on(a, b, neighbours)


def _squares_on(a: int, b: int, neighbours: Neighbours) -> Iterator[tuple[int, int, int, int]]:
    """Yield each cycle a, b, c, d through the edge from a to b."""
    for c in neighbours[b]:
        if c == a:
            continue
        for d in neighbours[a]:
            if d != b and d in neighbours[c]:
                yield a, b, c, d


def _spread(seed: tuple[int, ...], neighbours: Neighbours) -> SquareLattice:
    """Give cells to the squares that can be reached from the seed across shared sides.

    A node that is reached again in another cell shows a period.
    """
    first_cells: tuple[Cell, ...] = (0, 1, 1 + 1j, 1j)
    cells = dict(zip(seed, first_cells, strict=True))
    periods = (0, 0)
    queue = deque([(seed, first_cells)])
    seen = {frozenset(seed)}
    while queue:
        square, own = queue.popleft()
        for k in range(4):
            outwards = own[k - 1] - own[k - 2]
            for beyond in _squares_on(square[k - 1], square[k], neighbours):
                if frozenset(beyond) in seen:
                    continue
                seen.add(frozenset(beyond))
                reached = own[k - 1], own[k], own[k] + outwards, own[k - 1] + outwards
                queue.append((beyond, reached))
                for node, cell in zip(beyond, reached, strict=True):
                    gap = cell - cells.setdefault(node, cell)
                    periods = (
                        math.gcd(periods[0], int(gap.real)),
                        math.gcd(periods[1], int(gap.imag)),
                    )
    wrapped = SquareLattice(cells, periods).wrapped
    return SquareLattice({node: wrapped(cell) for node, cell in cells.items()}, periods)


def _attach_the_rest(lattice: SquareLattice, neighbours: Neighbours) -> None:
    """Give cells to the nodes that are left, the loose ends last, as they can go anywhere."""
    cells = lattice.cells
    rest = {node: [b for b in others if b not in cells] for node, others in neighbours.items()}
    groups = []
    seen = set(cells)
    for start in [node for anchor in cells for node in neighbours[anchor]]:
        if start not in seen:
            groups.append(list(hops_from(rest, start)))
            seen.update(groups[-1])

    def anchors(group: list[int]) -> int:
        return sum(other in cells for node in group for other in neighbours[node])

    taken = set(cells.values())
    for group in sorted(groups, key=anchors, reverse=True):
        _attach(group, lattice, neighbours, taken)


def _attach(
    group: list[int], lattice: SquareLattice, neighbours: Neighbours, taken: set[Cell]
) -> None:
    """Place connected nodes in turn, each beside its placed neighbours, by backtracking."""
    cells = lattice.cells

    def free_cells(node: int) -> Iterator[Cell]:
        first, *others = (cells[other] for other in neighbours[node] if other in cells)
        for cell in (lattice.wrapped(first + step) for step in _STEPS):
            if cell not in taken and all(lattice.are_adjacent(cell, other) for other in others):
                yield cell

    choices = [free_cells(group[0])]
    for _ in range(_TRIES_PER_NODE * len(group)):
        node = group[len(choices) - 1]
        if node in cells:
            taken.remove(cells.pop(node))
        cell = next(choices[-1], None)
        if cell is None:
            choices.pop()
        else:
            cells[node] = cell
            taken.add(cell)
            if len(choices) == len(group):
                return
            choices.append(free_cells(group[len(choices)]))
        if not choices:
            return
