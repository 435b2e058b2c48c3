"""Laying a code's translations on a chip, where a cell takes two sites by two.

The choice matters: a shear can halve the gates, as it puts the terms closer together.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from canopus.qec._cells.couplers import SQUARE, Couplers
from canopus.qec._cells.periodic import PeriodicCode, is_one_to_one

# Chosen, not measured.
_LARGEST_FACTOR = 2  # in an axis of the plane, as a sum of the reduced ones
_AXES_PAIRED = 14  # those along which the terms lie closest
_RING_AXES = 64  # likewise on a torus with other couplers, which may favour any
_MARGIN = 8  # cells


class Tiling(NamedTuple):
    """A code in two dimensions."""

    cells: np.ndarray  # (qubits, 2)
    terms: np.ndarray  # (labels, 2)
    first_g: int
    shape: tuple[int, int] | None  # of a torus, in cells
    tour: int  # the length of the shortest paths through each family of terms, in cells
    couplers: Couplers

    @property
    def size(self) -> tuple[int, int] | None:
        """The shape of a torus in sites."""
        return self.shape and (2 * self.shape[0], 2 * self.shape[1])


def tilings(code: PeriodicCode, shape: tuple[int, int] | None, couplers: Couplers) -> list[Tiling]:
    """List the ways to lay a code on the plane or on a torus of this shape, the tightest first."""
    sizes = (0, 0) if shape is None else shape
    firsts, seconds = (_best_axes(code, size, couplers) for size in sizes)
    # On the plane, a torus so large that no two terms are nearer the other way round.
    widest = max(np.ptp(code.terms @ axis) for axis in [*firsts, *seconds, 0 * code.terms[0]])
    across, up = shape or (2 * widest + _MARGIN,) * 2
    hops = couplers.hops_between_cells((2 * across, 2 * up))
    found = []
    for (i, first), (j, second) in product(enumerate(firsts), enumerate(seconds)):
        if couplers == SQUARE and sizes[0] == sizes[1] and j <= i:
            continue  # its mirror image comes too
        matrix = np.c_[first, second]
        is_sparse = shape is None and len(matrix) == 2 and round(abs(np.linalg.det(matrix))) != 1
        cells = _wrapped(code.cells @ matrix, shape)
        if not is_sparse and is_one_to_one(code.kinds, cells):
            terms = _wrapped(code.terms @ matrix, shape)
            tour = sum(_tour(family, hops) for family in np.split(terms, [code.first_g]))
            found.append(Tiling(cells, terms, code.first_g, shape, (tour + 1) // 2, couplers))
    return sorted(found, key=lambda tiling: (tiling.tour, np.ptp(tiling.cells, axis=0).prod()))


def tilings_of_any_shape(code: PeriodicCode, couplers: Couplers) -> list[Tiling]:
    """List a patch's tilings of the plane, or another code's of every torus, the tightest first."""
    shapes = (shapes_of(code) or [(math.prod(code.orders), 1)]) if code.orders else [None]
    found = (each for shape in shapes for each in tilings(code, shape, couplers))
    return sorted(found, key=lambda each: each.tour)


def shapes_of(code: PeriodicCode) -> list[tuple[int, int]]:
    """List the shapes of a torus with as many cells as the code's, and at least two each way."""
    cells = math.prod(code.orders)
    return [(cells // k, k) for k in range(2, math.isqrt(cells) + 1) if not cells % k]


def _wrapped(points: np.ndarray, shape: tuple[int, int] | None) -> np.ndarray:
    return points if shape is None else points % shape


def _best_axes(code: PeriodicCode, size: int, couplers: Couplers) -> list[np.ndarray]:
    """Return maps from the code's cells to a line, or to a ring of this size.

    A square grid favours short ones, and treats an axis and its opposite alike.
    """

    def spread(axis: np.ndarray) -> int:
        families = np.split((code.terms @ axis)[:, None], [code.first_g])
        return sum(int(_distances(family, (size,)).sum()) for family in families)

    axes = sorted(_axes(code, size), key=spread)
    if couplers == SQUARE:
        return axes[:_AXES_PAIRED]
    signed = (
        sign * axis for axis in axes[: _RING_AXES if size else _AXES_PAIRED] for sign in (1, -1)
    )
    return list({tuple(axis % size if size else axis): axis for axis in signed}.values())


def _axes(code: PeriodicCode, size: int) -> Iterator[np.ndarray]:
    """Yield one of each axis and its opposite."""
    if size:
        choices = [range(0, size, size // int(np.gcd(size, order))) for order in code.orders]
    else:
        choices = [range(-_LARGEST_FACTOR, _LARGEST_FACTOR + 1)] * code.cells.shape[1]
    for axis in product(*choices):
        opposite = tuple(-k % size if size else -k for k in axis)
        if axis >= opposite and np.gcd.reduce([size, *axis]) == 1:
            yield np.array(axis)


def _distances(points: np.ndarray, sizes: tuple[int, ...]) -> np.ndarray:
    """Between each two points, along the grid. A size of 0 is a dimension that does not wrap."""
    gaps = abs(points[:, None] - points)
    for k, size in enumerate(sizes):
        if size:
            gaps[..., k] = np.minimum(gaps[..., k] % size, -gaps[..., k] % size)
    return gaps.sum(axis=2)


def _tour(points: np.ndarray, hops: np.ndarray) -> int:
    """Return the hops of the shortest path through these cells."""
    x, y = np.moveaxis((points[:, None] - points) % hops.shape, -1, 0)
    orders = _orders(len(points))
    return int(hops[x, y][orders[:, :-1], orders[:, 1:]].sum(axis=1).min())


@cache
def _orders(count: int) -> np.ndarray:
    return np.array(list(permutations(range(count))))
