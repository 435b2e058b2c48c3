"""A circuit as Pauli rotations followed by one Clifford gate."""

import math
from typing import NamedTuple

import numpy as np

from canopus._base.jit import helper, int64, kernel
from canopus._frames.paulis import (
    anticommute,
    assign,
    new_strings,
    new_tableau,
    pull_back,
    relative_sign,
    turn,
)
from canopus._ir.rotations import QUARTER, SNAP, is_clifford

_FURTHEST_MERGE = 1024  # in rotations


class Form(NamedTuple):
    gates: np.ndarray  # of ROTATION: the input, with `group` and `is_clifford` filled in
    quarters: np.ndarray  # (gates,) the Clifford turn that follows each
    groups: np.ndarray  # (rotations,) the first of each one's gates
    strings: np.ndarray  # (rotations + 2 qubits, words) and then the Clifford gate's tableau
    angles: np.ndarray  # (rotations,)

    @property
    def num_qubits(self) -> int:
        return (len(self.strings) - len(self.angles)) // 2


def pauli_form(gates: np.ndarray, num_qubits: int) -> Form:
    gates, tableau = gates.copy(), new_tableau(num_qubits)
    most = int(np.count_nonzero(~is_clifford(gates["angle"])))
    strings, angles = new_strings(most + 1, num_qubits), np.zeros(most + 1)
    groups, quarters = np.zeros(most + 1, np.int64), np.zeros(len(gates), np.int64)
    count = _walk(gates, quarters, tableau, strings, angles, groups)
    return Form(
        gates, quarters, groups[:count], np.vstack([strings[:count], tableau]), angles[:count]
    )


@helper
def _is_clifford(angle: float) -> bool:
    return abs(angle / QUARTER - np.rint(angle / QUARTER)) < SNAP


@helper
def _partner(strings: np.ndarray, angles: np.ndarray, count: int) -> int:
    """An earlier rotation that the one at `count` can merge with, or `count`."""
    for k in range(count - 1, max(count - _FURTHEST_MERGE, 0) - 1, -1):
        if relative_sign(strings[k], strings[count]) and not math.isnan(angles[k]):
            return k
        if anticommute(strings[k], strings[count]):
            break
    return count


@kernel
def _walk(
    gates: np.ndarray,
    quarters: np.ndarray,
    tableau: np.ndarray,
    strings: np.ndarray,
    angles: np.ndarray,
    groups: np.ndarray,
) -> int:
    """Return the number of rotations. The string after the last holds the gate in hand."""
    count = int64(0)
    for g in range(len(gates)):
        gate, image = gates[g], strings[count]
        pull_back(tableau, gate, image)
        angle, own = gate.angle, count
        gate.group = -1
        if not _is_clifford(angle):
            own = count if math.isnan(angle) else _partner(strings, angles, count)
            if own == count:
                gate.group, groups[own], angles[own] = g, g, angle
                count += 1
            else:
                sign = relative_sign(strings[own], image)
                gate.group, angle = groups[own], angle + sign * angles[own]
                angles[own] = sign * angle
        gate.is_clifford = _is_clifford(angle)
        if gate.is_clifford:
            quarters[g] = int64(np.rint(angle / QUARTER)) & 7
            turn(tableau, gate, quarters[g], image)
            count -= gate.group >= 0
            for k in range(own, count):
                assign(strings[k], strings[k + 1])
                angles[k], groups[k] = angles[k + 1], groups[k + 1]
    return count
