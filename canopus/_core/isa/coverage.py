"""Convex regions of the Weyl chamber, and the compiled look-up in them.

Every monodromy polytope is bounded along the same seven directions, so a region is two rows of
seven numbers, cut by the chamber's walls.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, kernel

DIRECTIONS = np.array(
    [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1], [1, 1, -1], [1, -1, 1], [1, -1, -1]], dtype=float
)
_WALLS = np.array([[-1, 1, 0], [0, -1, 1], [0, -1, -1]], dtype=float)
_LENGTHS = np.linalg.norm(np.vstack([DIRECTIONS, -DIRECTIONS, _WALLS]), axis=1)
_NORMALS = np.vstack([DIRECTIONS, -DIRECTIONS, _WALLS]) / _LENGTHS[:, None]
_FACES = len(_NORMALS)
_INSIDE = 4e-16  # a point this near a face, a few units of rounding, counts as inside
# Sweeps over the faces, which end a projection that has not converged. Chosen, not measured.
_MOST_SWEEPS = 1000
_SAME_COST = 1e-9  # allows for rounding in sums of gate costs
_CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 1, -1]]) / 2


class Region(NamedTuple):
    """Chamber points x with lower <= DIRECTIONS @ x <= upper, all built by one sentence."""

    sentence: tuple[int, ...]  # positions in the ISA's list of gates
    lower: tuple[float, ...]
    upper: tuple[float, ...]


class Coverage:
    """The regions of a gate set, cheapest first. Together they fill the chamber."""

    def __init__(self, regions: Sequence[Region], gate_costs: Sequence[float]) -> None:
        self.regions = regions
        self.costs = np.array([sum(gate_costs[g] for g in r.sentence) for r in regions], float)
        limits = np.array([[*r.upper, *np.negative(r.lower), 0, 0, 0] for r in regions])
        limits[:, 0] = np.minimum(limits[:, 0], 0.5)
        self._limits = limits / _LENGTHS

    def locate(self, points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the cheapest region within `radius` of each (n, 3) point, and where in it."""
        points = np.array(points, dtype=float, order="C")
        found = np.full(len(points), -1)
        moved = points.copy()
        scratch = np.empty((3, _FACES))
        _locate(points, _NORMALS, self._limits, self.costs, radius, found, moved, scratch)
        if (found < 0).any():
            raise AssertionError(f"no region holds {points[found.argmin()]}")
        return found, moved

    def faces(self, region: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a region's normals and limits: it is where normals @ x <= limits."""
        return _NORMALS, self._limits[region]

    def points_near(self, point: np.ndarray, region: int) -> Iterator[np.ndarray]:
        """Yield a point of a region, then points ever so slightly further inside it."""
        yield point
        alone = Coverage([self.regions[region]._replace(sentence=())], [])
        centre = alone.locate(_CORNERS, radius=2.0)[1].mean(axis=0)
        for step in (1e-12, 1e-11, 1e-10, 1e-9, 1e-8):
            yield point + step * (centre - point)


@helper
def _excess(heights: np.ndarray, limits: np.ndarray, radius: float) -> float:
    """Return how far a point is beyond a region's worst face; stop early once past `radius`."""
    worst = 0.0
    for face in range(_FACES):
        if heights[face] - limits[face] > worst:
            worst = heights[face] - limits[face]
            if worst > radius:
                break
    return worst


@helper
def _project(
    heights: np.ndarray, limits: np.ndarray, normals: np.ndarray, push: np.ndarray
) -> tuple[float, float, float]:
    """Return the shortest step into a region, by Hildreth's method."""
    x = y = z = 0.0
    for face in range(_FACES):
        push[face] = 0.0
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for face in range(_FACES):
            nx, ny, nz = normals[face, 0], normals[face, 1], normals[face, 2]
            change = max(heights[face] - limits[face] + nx * x + ny * y + nz * z, -push[face])
            push[face] += change
            x, y, z = x - change * nx, y - change * ny, z - change * nz
            largest = max(largest, abs(change))
        if largest < _INSIDE:
            break
    return x, y, z


@kernel
def _locate(
    points: np.ndarray,
    normals: np.ndarray,
    limits: np.ndarray,
    costs: np.ndarray,
    radius: float,
    found: np.ndarray,
    moved: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Fill `found` and `moved` for `Coverage.locate`. At equal cost, the nearest region wins."""
    heights = scratch[0]
    for i in range(len(points)):
        a, b, c = points[i, 0], points[i, 1], points[i, 2]
        for face in range(_FACES):
            heights[face] = normals[face, 0] * a + normals[face, 1] * b + normals[face, 2] * c
        reach = radius
        for region in range(len(costs)):
            if found[i] >= 0 and (reach == 0 or costs[region] > costs[found[i]] + _SAME_COST):
                break
            excess = _excess(heights, limits[region], reach)
            if excess > reach:
                continue
            x = y = z = 0.0
            if excess > _INSIDE:
                x, y, z = _project(heights, limits[region], normals, scratch[1])
            distance = np.sqrt(x * x + y * y + z * z)
            if distance <= reach:
                found[i], reach = region, distance
                moved[i, 0], moved[i, 1], moved[i, 2] = a + x, b + y, c + z
