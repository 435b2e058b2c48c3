"""A periodic code in coordinates: the cell of each qubit, in the group of its translations."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np

from canopus._core.base.graphs import hops_from
from canopus._core.base.hashing import distinct
from canopus.qec._cells.labels import Labelling, labellings

# Chosen, not measured.
_LABELLINGS_TRIED = 8  # a small code may have a false one
_MOST_DIMENSIONS = 4  # a small patch may not show every relation among its terms


class Kind(IntEnum):
    """The four qubits of a cell. All qubits of one kind are a sublattice."""

    X_CHECK = 0
    Z_CHECK = 1
    LEFT = 2
    RIGHT = 3


class PeriodicCode(NamedTuple):
    qubits: list[int]
    kinds: np.ndarray  # (qubits,)
    cells: np.ndarray  # (qubits, dimensions)
    terms: np.ndarray  # (labels, dimensions) from an X check to data, and from data to a Z check
    first_g: int  # the terms before this are the family f
    orders: tuple[int, ...]  # of each dimension of a torus; empty for a patch of the plane


def periodic_code(
    x_checks: Mapping[int, Sequence[int]], z_checks: Mapping[int, Sequence[int]]
) -> PeriodicCode | None:
    """Find the cell of a code, given each ancilla's data qubits. None if it has none."""
    if max(map(len, z_checks.values())) > max(map(len, x_checks.values())):
        x_checks, z_checks = z_checks, x_checks  # the search starts from a whole X check
    graph: dict[int, list[int]] = {}
    for check, qubits in (*x_checks.items(), *z_checks.items()):
        if len(set(qubits)) < len(qubits):
            return None
        graph[check] = sorted(qubits)
        for qubit in qubits:
            graph.setdefault(qubit, []).append(check)
    searches = (labellings(graph, sorted(x_checks), is_bold) for is_bold in (False, True))
    for labelling in (each for found in searches for each in islice(found, _LABELLINGS_TRIED)):
        if (code := _in_coordinates(labelling, set(x_checks), set(z_checks))) is not None:
            return code
    return None


def _in_coordinates(
    labelling: Labelling, x_checks: set[int], z_checks: set[int]
) -> PeriodicCode | None:
    """Give each label a dimension of its own, and divide by the cycles of the graph."""
    steps, first_g, count = labelling
    kinds = {}
    for node, others in steps.items():
        label, other = next(iter(others.items()))
        if node in x_checks or node in z_checks:
            kinds[node] = Kind.X_CHECK if node in x_checks else Kind.Z_CHECK
        else:
            kinds[node] = Kind.LEFT if (other in x_checks) == (label < first_g) else Kind.RIGHT
    # The first term of each family is zero, as each sublattice has an origin of its own.
    terms = np.delete(np.eye(count, dtype=np.int64), [0, first_g], axis=1)
    start = min(x_checks)
    cells = {start: np.zeros(count - 2, np.int64)}
    cycles = set()
    for node in hops_from({node: others.values() for node, others in steps.items()}, start):
        for label, other in steps[node].items():
            is_forward = node in x_checks or other in z_checks
            reached = cells[node] + (terms[label] if is_forward else -terms[label])
            cycles.add(tuple((reached - cells.setdefault(other, reached)).tolist()))

    basis, orders = quotient(sorted(cycles), count - 2)
    is_torus = all(orders)
    kept = [k for k, order in enumerate(orders) if (order > 1 if is_torus else order == 0)]
    if not 0 < len(kept) <= _MOST_DIMENSIONS:
        return None
    basis = basis[:, kept]
    basis = basis % [orders[k] for k in kept] if is_torus else reduced(basis)
    qubits = sorted(steps)
    places = np.array([cells[qubit] for qubit in qubits]) @ basis.astype(np.int64)
    code = PeriodicCode(
        qubits,
        np.array([kinds[qubit] for qubit in qubits]),
        places % [orders[k] for k in kept] if is_torus else places,
        terms @ basis.astype(np.int64),
        first_g,
        tuple(orders[k] for k in kept) if is_torus else (),
    )
    return code if is_one_to_one(code.kinds, code.cells) else None


def is_one_to_one(kinds: np.ndarray, cells: np.ndarray) -> bool:
    """Whether no two qubits of one kind share a cell."""
    return len(distinct(np.c_[kinds, cells])[0]) == len(kinds)


def quotient(relations: Sequence[Sequence[int]], size: int) -> tuple[np.ndarray, list[int]]:
    """Diagonalise the relations of an abelian group.

    Returns the matrix that takes a row of the old coordinates to the new ones, and the order of
    each new coordinate, which is 0 if it is free.
    """
    matrix = np.array([*relations, [0] * size], object)  # Python's integers cannot overflow
    basis = np.eye(size, dtype=int).astype(object)
    orders = [0] * size
    for k in range(size):
        while len(entries := np.argwhere(matrix[:, k:] != 0)):
            row, column = min(entries + np.array([0, k]), key=lambda at: abs(matrix[tuple(at)]))
            for table in (matrix, basis):
                table[:, [k, column]] = table[:, [column, k]]
            pivot = matrix[row].copy()
            matrix = np.delete(matrix, row, axis=0)
            matrix -= np.outer(matrix[:, k] // pivot[k], pivot)
            factors = pivot // pivot[k]
            factors[: k + 1] = 0
            matrix = np.vstack([matrix[(matrix != 0).any(axis=1)], pivot])
            for table in (matrix, basis):
                table -= np.outer(table[:, k], factors)
            if not (matrix[:-1, k].any() or matrix[-1, k + 1 :].any()):
                orders[k] = abs(matrix[-1, k])
                matrix = matrix[:-1]
                break
    return basis, orders


def reduced(basis: np.ndarray) -> np.ndarray:
    """Shorten each column by the others, so that small sums of them hold all good axes."""
    basis = basis.copy()
    is_changed = True
    while is_changed:
        is_changed = False
        for a, b in permutations(range(basis.shape[1]), 2):
            overlap = basis[:, a] @ basis[:, b]
            length = basis[:, b] @ basis[:, b]
            if 2 * abs(overlap) > length:
                basis[:, a] -= (2 * overlap + length) // (2 * length) * basis[:, b]
                is_changed = True
    return basis
