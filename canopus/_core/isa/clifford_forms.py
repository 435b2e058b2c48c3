"""Clifford gates from native Clifford gates, with nothing but Clifford gates between them."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from canopus._core.algebra.canonical import ROUNDING, adjoint, canonical_matrix, side_by_side
from canopus._core.algebra.clifford import AXIS_PERMUTATIONS, is_clifford_class
from canopus._core.algebra.kak import kak
from canopus._core.isa.family import NativeGate, Template

_LONGEST = 3  # gates; no Clifford gate needs more
_LAYERS = np.array(list(product(AXIS_PERMUTATIONS, repeat=2)))


def clifford_template(point: np.ndarray, gates: Sequence[NativeGate]) -> Template | None:
    """Try every layer of Clifford gates between the native ones. None if there is no such form."""
    points = np.array([point, *(gate.coordinates for gate in gates)])
    if len(gates) > _LONGEST or not is_clifford_class(points).all():
        return None
    choices = np.array(list(product(range(len(_LAYERS)), repeat=len(gates) - 1)))
    first, *cores = canonical_matrix(points[1:])
    matrices = first[None]
    for core, choice in zip(cores, choices.T, strict=True):
        matrices = core @ side_by_side(_LAYERS[choice]) @ matrices
    parts = kak(matrices)
    fitting = np.flatnonzero((abs(parts.coordinates - point) < ROUNDING).all(axis=1))
    if not len(fitting):
        return None
    best = fitting[0]
    layers = [adjoint(parts.before[best]), *_LAYERS[choices[best]], adjoint(parts.after[best])]
    return Template(gates, np.array(layers), -float(parts.phase[best]))
