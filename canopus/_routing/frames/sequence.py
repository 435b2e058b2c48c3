"""A circuit as Pauli rotations followed by one Clifford gate."""

import math
from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, int64, kernel
from canopus._core.ir.rotations import QUARTER, SNAP, is_clifford
from canopus._routing.frames.paulis import (
    anticommute,
    assign,
    new_strings,
    new_tableau,
    pull_back,
    relative_sign,
    turn,
)

# How many rotations back a merge is looked for. It keeps a long commuting run from taking quadratic
# time, at the risk of a missed merge. Chosen, not measured.
_FURTHEST_MERGE = 1024


class RotationSequence(NamedTuple):
    """Rotations about Pauli strings on the input's qubits, and the Clifford gate after them."""

    gates: np.ndarray  # of ROTATION: the input, with `group` and `is_clifford` filled in
    quarters: np.ndarray  # (gates,) the Clifford turn that follows each
    groups: np.ndarray  # (rotations,) the first of each one's gates
    strings: np.ndarray  # (rotations + 2 qubits, words) and then the Clifford gate's tableau
    angles: np.ndarray  # (rotations,)

    @property
    def num_qubits(self) -> int:
        return (len(self.strings) - len(self.angles)) // 2


def rotation_sequence(gates: np.ndarray, num_qubits: int) -> RotationSequence:
    """Move the Clifford gates to the end, and merge rotations about the same Pauli string."""
    gates = gates.copy()
    tableau = new_tableau(num_qubits)
    quarters = np.zeros(len(gates), np.int64)
    room = int(np.count_nonzero(~is_clifford(gates["angle"]))) + 1
    strings = new_strings(room, num_qubits)
    angles = np.zeros(room)
    groups = np.zeros(room, np.int64)
    count = _walk(gates, quarters, tableau, strings, angles, groups)
    all_strings = np.vstack([strings[:count], tableau])
    return RotationSequence(gates, quarters, groups[:count], all_strings, angles[:count])


@helper
def _is_clifford(angle: float) -> bool:
    return abs(angle / QUARTER - np.rint(angle / QUARTER)) < SNAP


@helper
def _partner(strings: np.ndarray, angles: np.ndarray, count: int) -> int:
    """Return an earlier rotation that the one at `count` can merge with, or `count`."""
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
    """Fill in the arrays of a `RotationSequence`, and return the number of rotations.

    The string after the last rotation's holds the gate in hand.
    """
    count = int64(0)
    for g in range(len(gates)):
        gate = gates[g]
        image = strings[count]
        pull_back(tableau, gate, image)
        angle = gate.angle
        own = count  # the rotation that the gate becomes or joins
        gate.group = -1
        if not _is_clifford(angle):
            own = count if math.isnan(angle) else _partner(strings, angles, count)
            if own == count:
                gate.group = groups[own] = g
                angles[own] = angle
                count += 1
            else:
                sign = relative_sign(strings[own], image)
                gate.group = groups[own]
                angle += sign * angles[own]
                angles[own] = sign * angle
        gate.is_clifford = _is_clifford(angle)
        if gate.is_clifford:
            quarters[g] = int64(np.rint(angle / QUARTER)) & 7
            turn(tableau, gate, quarters[g], image)
            count -= gate.group >= 0  # a rotation that merged into a Clifford gate is removed
            for k in range(own, count):
                assign(strings[k], strings[k + 1])
                angles[k] = angles[k + 1]
                groups[k] = groups[k + 1]
    return count
