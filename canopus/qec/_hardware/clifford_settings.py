"""The angles at which a target's two-qubit gate is a Clifford gate, alone or repeated."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
import stim
from qiskit.circuit import Gate, ParameterExpression
from qiskit.transpiler import Target

from canopus._core.algebra.named_gate import is_known, matrix_of, named, with_angles
from canopus._core.device.native import UNITS
from canopus.qec._clifford.gates import singles_of

_MOST_PULSES = 32  # Chosen, not measured: it serves a rotation that is bounded by 0.05 radians.
_QUARTER_TURNS = (1, -1, 2, -2, 3, -3)
_SAME_ENTRY = 1e-6  # Stim's matrices have single precision


def clifford_pulses(target: Target, name: str) -> tuple[list[Gate], stim.Tableau] | None:
    """Return the fewest equal pulses of a gate, within its bounds, that entangle as a Clifford."""
    gate = target.operation_from_name(name)
    if not is_known(gate):
        return None
    is_bounded = target.gate_has_angle_bounds(name)
    for count in range(1, _MOST_PULSES + 1):
        for angles in _settings(gate, count):
            if is_bounded and not target.supported_angle_bound(name, angles):
                continue
            pulse = with_angles(gate, angles)
            tableau = _tableau_of(np.linalg.matrix_power(matrix_of(pulse), count))
            if tableau is not None and _entangles(tableau):
                return [named(name, pulse)] * count, tableau
    return None


def _settings(gate: Gate, count: int) -> Iterator[list[float]]:
    """Yield angles with one free one at a `count`-th of some quarter turns, and the others at 0."""
    free = [k for k, each in enumerate(gate.params) if isinstance(each, ParameterExpression)]
    if not free:
        yield list(gate.params)
    for quarters, unit, position in product(_QUARTER_TURNS, UNITS, free):
        angles = [0.0 if k in free else each for k, each in enumerate(gate.params)]
        angles[position] = quarters * math.pi / 2 / unit / count
        yield angles


def _tableau_of(matrix: np.ndarray) -> stim.Tableau | None:
    """Return the Clifford gate with this matrix, if there is one. Stim alone would round to it."""
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="little")
    except ValueError:
        return None
    rest = tableau.to_unitary_matrix(endian="little").conj().T @ matrix
    is_exact = np.allclose(rest, rest[0, 0] * np.eye(4), rtol=0, atol=_SAME_ENTRY)
    return tableau if is_exact else None


def _entangles(tableau: stim.Tableau) -> bool:
    swapped = tableau.then(stim.Tableau.from_named_gate("SWAP"))
    return singles_of(tableau) is None and singles_of(swapped) is None
