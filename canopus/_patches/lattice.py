"""Recognising a piece of the square lattice, such as a surface code or a chip made for one."""

from collections import deque
from collections.abc import Collection, Iterator, Mapping

Cell = complex  # a point of the lattice, so that a product with 1j is a quarter turn
Neighbours = Mapping[int, Collection[int]]
_STEPS = (1, 1j, -1, -1j)


def lattice_cells(neighbours: Neighbours) -> dict[int, Cell] | None:
    """Return a cell for each node that has an edge, with neighbours adjacent; or None on failure.

    A square fixes the squares beside it, so this takes linear time where a general search stalls.
    """
    if any(len(others) > len(_STEPS) for others in neighbours.values()):
        return None
    seed = next(_squares(neighbours), None)
    if seed is None:
        return None
    cells: dict[int, Cell] = dict(zip(seed, (0, 1, 1 + 1j, 1j), strict=True))
    _spread(seed, cells, neighbours)
    _attach_the_rest(cells, neighbours)
    nodes_with_edges = sum(1 for others in neighbours.values() if others)
    if len(set(cells.values())) != nodes_with_edges:
        return None
    if all(abs(cells[a] - cells[b]) == 1 for a in cells for b in neighbours[a]):
        return cells
    return None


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


def _spread(seed: tuple[int, ...], cells: dict[int, Cell], neighbours: Neighbours) -> None:
    """Give cells to the squares that can be reached from the seed across shared sides."""
    queue = deque([seed])
    seen = {frozenset(seed)}
    while queue:
        square = queue.popleft()
        for k in range(4):
            behind = square[k - 2]
            a = square[k - 1]
            b = square[k]
            outwards = cells[a] - cells[behind]
            for beyond in _squares_on(a, b, neighbours):
                corners = frozenset(beyond)
                if corners not in seen:
                    seen.add(corners)
                    _, _, c, d = beyond
                    cells.setdefault(c, cells[b] + outwards)
                    cells.setdefault(d, cells[a] + outwards)
                    queue.append(beyond)


def _attach_the_rest(cells: dict[int, Cell], neighbours: Neighbours) -> None:
    """Give each node that is left the first free cell beside all of its placed neighbours."""
    taken = set(cells.values())
    queue = deque(cells)
    while queue:
        anchor = queue.popleft()
        for node in neighbours[anchor]:
            if node in cells:
                continue
            placed = [cells[other] for other in neighbours[node] if other in cells]
            for step in _STEPS:
                cell = cells[anchor] + step
                if cell not in taken and all(abs(cell - other) == 1 for other in placed):
                    cells[node] = cell
                    taken.add(cell)
                    queue.append(node)
                    break
