"""Laying a code's translations on the grid, where a cell takes two sites by two.

The choice matters: a shear can halve the gates, as it puts the terms closer together.
"""

from collections.abc import Iterator
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from canopus.qec._cells.periodic import PeriodicCode, is_one_to_one

# Chosen, not measured.
_LARGEST_FACTOR = 2  # in an axis of the plane, as a sum of the reduced ones
_AXES_PAIRED = 14  # those along which the terms lie closest


class Tiling(NamedTuple):
    """A code in two dimensions."""

    cells: np.ndarray  # (qubits, 2)
    terms: np.ndarray  # (labels, 2)
    first_g: int
    shape: tuple[int, int] | None  # of a torus, in cells
    tour: int  # the length of the shortest paths through each family of terms, in cells


def tilings(code: PeriodicCode, shape: tuple[int, int] | None) -> list[Tiling]:
    """List the ways to lay a code on the plane or on a torus of this shape, the tightest first."""
    sizes = (0, 0) if shape is None else shape
    firsts, seconds = (_best_axes(code, size) for size in sizes)
    found = []
    for (i, first), (j, second) in product(enumerate(firsts), enumerate(seconds)):
        if sizes[0] == sizes[1] and j <= i:
            continue  # its mirror image comes too
        matrix = np.c_[first, second]
        is_sparse = shape is None and len(matrix) == 2 and round(abs(np.linalg.det(matrix))) != 1
        cells = _wrapped(code.cells @ matrix, shape)
        if not is_sparse and is_one_to_one(code.kinds, cells):
            terms = _wrapped(code.terms @ matrix, shape)
            tour = sum(_tour(family, sizes) for family in np.split(terms, [code.first_g]))
            found.append(Tiling(cells, terms, code.first_g, shape, tour))
    return sorted(found, key=lambda tiling: (tiling.tour, np.ptp(tiling.cells, axis=0).prod()))


def _wrapped(points: np.ndarray, shape: tuple[int, int] | None) -> np.ndarray:
    return points if shape is None else points % shape


def _best_axes(code: PeriodicCode, size: int) -> list[np.ndarray]:
    """Return maps from the code's cells to a line, or to a ring of this size."""

    def spread(axis: np.ndarray) -> int:
        families = np.split((code.terms @ axis)[:, None], [code.first_g])
        return sum(int(_distances(family, (size,)).sum()) for family in families)

    return sorted(_axes(code, size), key=spread)[:_AXES_PAIRED]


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


def _tour(points: np.ndarray, sizes: tuple[int, ...]) -> int:
    orders = np.array(list(permutations(range(len(points)))))
    return int(_distances(points, sizes)[orders[:, :-1], orders[:, 1:]].sum(axis=1).min())
