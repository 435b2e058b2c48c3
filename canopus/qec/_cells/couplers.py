"""The couplers of a periodic chip, whose cell is drawn as two sites by two."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

Point = tuple[int, int]
CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
FAR = 1000  # steps, in place of infinity


def corner_of(points: np.ndarray) -> np.ndarray:
    """Return the position in `CORNERS` of each of (..., 2) points."""
    return points[..., 0] % 2 + 2 * (points[..., 1] % 2)


def centred(steps: np.ndarray, size: np.ndarray | Point | None) -> np.ndarray:
    """Return the shortest way to take each of (..., 2) steps on a torus of this size, if any."""
    if size is None:
        return steps
    return (steps + np.floor_divide(size, 2)) % size - np.floor_divide(size, 2)


@dataclass(frozen=True)
class Couplers:
    """For each corner of the cell, the steps to the sites that it is coupled to."""

    steps: tuple[tuple[Point, ...], ...]

    @classmethod
    def of(cls, couplers: Iterable[tuple[int, Point]], size: Point | None = None) -> "Couplers":
        """Gather couplers, each a corner and a step from it, on a plane or a torus of this size.

        One between two sites of the same corner is left out, as no two sublattices can use it.
        """
        steps: list[set[Point]] = [set() for _ in CORNERS]
        for corner, step in couplers:
            other = corner_of(CORNERS[corner] + step)
            for end, way in ((corner, np.array(step)), (other, -np.array(step))):
                if other != corner:
                    steps[end].add(tuple(centred(way, size).tolist()))
        return cls(tuple(tuple(sorted(each, reverse=True)) for each in steps))

    def __iter__(self) -> Iterator[tuple[int, Point]]:
        """Yield each coupler once, as its lower corner and the step from there."""
        for corner, steps in enumerate(self.steps):
            yield from ((corner, s) for s in steps if corner_of(CORNERS[corner] + s) > corner)

    def __len__(self) -> int:
        return sum(map(len, self.steps)) // 2

    @cached_property
    def likes(self) -> np.ndarray:
        """For each corner, the first one from which the whole chip looks the same."""

        def seen_from(corner: np.ndarray) -> list[tuple[Point, ...]]:
            return [self.steps[each] for each in corner_of(corner + CORNERS)]

        views = list(map(seen_from, CORNERS))
        return np.array(list(map(views.index, views)))

    @cached_property
    def ways(self) -> tuple[np.ndarray, np.ndarray]:
        """The (4, 4, most, 2) steps from each corner to each other, and their (4, 4) numbers."""
        table = np.zeros((4, 4, max(map(len, self.steps)), 2), np.int16)
        counts = np.zeros((4, 4), int)
        for corner, steps in enumerate(self.steps):
            for step in steps:
                other = corner_of(CORNERS[corner] + step)
                table[corner, other, counts[corner, other]] = step
                counts[corner, other] += 1
        return table[:, :, : counts.max()], counts

    def survives_half_turn(self, centre: int, size: Point | None) -> bool:
        """Return whether the chip stays the same if each point p goes to that corner less p."""
        turned = ((int(corner_of(CORNERS[centre] - CORNERS[c])), (-x, -y)) for c, (x, y) in self)
        return Couplers.of(turned, size) == Couplers.of(self, size)

    def hops_between_cells(self, size: Point) -> np.ndarray:
        """Return, by the cells between them, the fewest hops between two sites of one corner."""
        points = np.indices(size).reshape(2, -1).T
        arcs = [
            (own, np.ravel_multi_index(tuple((points[own] + step).T), size, "wrap"))
            for corner, steps in enumerate(self.steps)
            for own in [np.flatnonzero(corner_of(points) == corner)]
            for step in steps
        ]
        hops = _hops(arcs, len(points), np.ravel_multi_index(tuple(CORNERS.T), size))
        own = [each.reshape(size)[x::2, y::2] for each, (x, y) in zip(hops, CORNERS, strict=True)]
        return np.min(own, axis=0)

    def steps_to_meet(self, size: Point) -> list[tuple[int, Point, np.ndarray]]:
        """List each coupler's corner and step, with the moves that take two qubits to its ends.

        Those are by the like of the first qubit's corner, and the offset of the second from it.
        """
        likes = np.unique(self.likes).tolist()
        shape = max(likes) + 1, *size
        offsets = np.indices(size).reshape(2, -1).T

        def number(like: int, points: np.ndarray) -> np.ndarray:
            return np.ravel_multi_index((like, *points.T), shape, "wrap")

        arcs = []
        for like in likes:
            for step in self.steps[like]:
                reached = self.likes[corner_of(CORNERS[like] + step)]
                arcs.append((number(like, offsets), number(reached, offsets - step)))
            for corner, steps in enumerate(self.steps):
                own = offsets[corner_of(CORNERS[like] + offsets) == corner]
                arcs += [(number(like, own), number(like, own + step)) for step in steps]
        ends = [(like, step) for like in likes for step in self.steps[like]]
        sources = np.array([number(like, np.array(step)) for like, step in ends])
        tables = _hops(arcs, int(np.prod(shape)), sources).reshape(-1, *shape)
        return [(*end, table) for end, table in zip(ends, tables, strict=True)]


def _hops(arcs: list[tuple[np.ndarray, np.ndarray]], nodes: int, sources: np.ndarray) -> np.ndarray:
    tails, heads = np.hstack(arcs).astype(np.int32)
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes)).tocsr()
    hops = shortest_path(graph, "D", unweighted=True, indices=sources)
    return np.minimum(hops, FAR).astype(np.int16)


SQUARE = Couplers.of(product(range(4), [(1, 0), (0, 1)]))
HEXAGONAL = Couplers.of([*product(range(4), [(1, 0)]), (0, (0, 1)), (3, (0, 1))])
