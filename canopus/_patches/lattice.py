"""Recognising a piece of the square lattice, such as a surface code or a chip made for one."""

from collections import deque
from collections.abc import Collection, Iterator, Mapping

Cell = complex
Neighbours = Mapping[int, Collection[int]]
_STEPS = (1, 1j, -1, -1j)


def lattice_cells(neighbours: Neighbours) -> dict[int, Cell] | None:
    """A cell for each node that has an edge, a step from each neighbour's; None if none are found.

    A square fixes the squares beside it, so this takes linear time where a general search stalls.
    """
    if any(len(others) > len(_STEPS) for others in neighbours.values()):
        return None
    squares = (s for a, others in neighbours.items() for b in others for s in _on(a, b, neighbours))
    if (seed := next(squares, None)) is None:
        return None
    cells: dict[int, Cell] = dict(zip(seed, (0, 1, 1 + 1j, 1j), strict=True))
    _spread(seed, cells, neighbours)
    _attach_the_rest(cells, neighbours)
    is_whole = len(set(cells.values())) == sum(map(bool, neighbours.values()))
    if is_whole and all(abs(cells[a] - cells[b]) == 1 for a in cells for b in neighbours[a]):
        return cells
    return None


def _on(a: int, b: int, neighbours: Neighbours) -> Iterator[tuple[int, int, int, int]]:
    for c in neighbours[b]:
        if c != a:
            yield from ((a, b, c, d) for d in neighbours[a] if d != b and d in neighbours[c])


def _spread(seed: tuple[int, ...], cells: dict[int, Cell], neighbours: Neighbours) -> None:
    queue, seen = deque([seed]), {frozenset(seed)}
    while queue:
        square = queue.popleft()
        for k in range(4):
            behind, a, b = square[k - 2], square[k - 1], square[k]
            outwards = cells[a] - cells[behind]
            for beyond in _on(a, b, neighbours):
                if (key := frozenset(beyond)) not in seen:
                    seen.add(key)
                    cells.setdefault(beyond[2], cells[b] + outwards)
                    cells.setdefault(beyond[3], cells[a] + outwards)
                    queue.append(beyond)


def _attach_the_rest(cells: dict[int, Cell], neighbours: Neighbours) -> None:
    taken, queue = set(cells.values()), deque(cells)
    while queue:
        anchor = queue.popleft()
        for node in (each for each in neighbours[anchor] if each not in cells):
            placed = [cells[other] for other in neighbours[node] if other in cells]
            for cell in (cells[anchor] + step for step in _STEPS):
                if cell not in taken and all(abs(cell - other) == 1 for other in placed):
                    cells[node] = cell
                    taken.add(cell)
                    queue.append(node)
                    break
