"""Closed forms for gates of CX's class, the basis of most hardware, and for Clifford gates.

They are quicker than general synthesis, and their one-qubit gates need fewer pulses.
"""

from collections.abc import Sequence
from itertools import product
from math import cos, pi, sin

import numpy as np
from qiskit.circuit.library import CXGate

from canopus._core.algebra.canonical import (
    CX,
    IDENTITY,
    PAULIS,
    ROUNDING,
    adjoint,
    canonical_matrix,
    side_by_side,
)
from canopus._core.algebra.clifford import AXIS_PERMUTATIONS, is_clifford_class
from canopus._core.algebra.kak import kak
from canopus._core.algebra.named_gate import unnamed
from canopus._core.isa.family import NativeGate, Template

_CZ = np.diag([1, 1, 1, -1]).astype(complex)
_X, _, _Z = PAULIS
_PARTS = kak(np.array([CX, _CZ, _CZ @ CX]))
_INTO_CX, _INTO_CZ, _INTO_BOTH = _PARTS.before
_FROM_CX, _FROM_CZ, _FROM_BOTH = _PARTS.after

_LONGEST = 3  # gates; no Clifford gate needs more
_LAYERS = np.array(list(product(AXIS_PERMUTATIONS, repeat=2)))


def _turn(axis: np.ndarray, half_turns: float) -> np.ndarray:
    """Return the rotation about a Pauli axis by so many half turns."""
    return cos(pi / 2 * half_turns) * IDENTITY - 1j * sin(pi / 2 * half_turns) * axis


_Y_TO_Z = _turn(_X, 0.5)


def cx_template(point: np.ndarray, gates: Sequence[NativeGate]) -> Template:
    """Build Can(a, b, 0) from two gates, or any point from three.

    CX turns XX into X on its control, ZZ into Z on its target, and YY into -XZ; CZ then turns that
    XZ into X. A CZ next to a CX is again one gate of the class.
    """
    a, b, c = point.tolist()
    if len(gates) == 2:
        middle = _INTO_CX @ np.array([_turn(_X, a), _turn(_Z, b)]) @ _FROM_CX
        layers = [_INTO_CX @ _Y_TO_Z, middle, adjoint(_Y_TO_Z) @ _FROM_CX]
        return Template(gates, np.array(layers), 2 * _PARTS.phase[0])
    first = _INTO_CZ @ np.array([_turn(_X, -b), IDENTITY]) @ _FROM_BOTH
    second = _INTO_CX @ np.array([_turn(_X, a), _turn(_Z, c)]) @ _FROM_CZ
    return Template(gates, np.array([_INTO_BOTH, first, second, _FROM_CX]), _PARTS.phase.sum())


def plain_swap(template: Template) -> Template | None:
    """Rewrite a template for SWAP as three CX with nothing between them, if its gates are CX."""
    if [unnamed(gate.operation) for gate in template.gates] != [CXGate()] * 3:
        return None
    gate = template.gates[0]
    turned = gate.flip()
    layers = [gate.before, turned.before @ gate.after, gate.before @ turned.after, gate.after]
    return Template([gate, turned, gate], np.array(layers), 3 * gate.phase - pi / 4)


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
