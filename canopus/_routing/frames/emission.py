"""From the steps of a search to rotations on one or two qubits, with their signs and the phase."""

from typing import Any, NamedTuple

import numpy as np

from canopus._core.base.jit import helper, int64, kernel, subroutine
from canopus._core.ir.rotations import QUARTER, ROTATION, X, Y, Z
from canopus._routing.frames.moves import PATTERNS, TURNS
from canopus._routing.frames.paulis import new_strings, new_tableau, pull_back, relative_sign, turn
from canopus._routing.frames.phase import phase_of_identity
from canopus._routing.frames.sequence import RotationSequence
from canopus._routing.frames.state import RUN

_MOST_GATES_PER_STEP = 3  # an unbound rotation, and a one-qubit turn on each side of it


class Framed(NamedTuple):
    """The input equals exp(i phase) times these gates, with each qubit read from its end."""

    gates: np.ndarray  # of ROTATION, with no `row`; an unbound one is about its own Pauli
    ends: np.ndarray  # (qubits,) the site on which each ends
    phase: float


def emit(sequence: RotationSequence, steps: np.ndarray) -> Framed:
    """Return the gates that carry out a pass's steps."""
    width = sequence.num_qubits
    gates = np.zeros(_MOST_GATES_PER_STEP * len(steps) + 1, ROTATION)
    ends = np.zeros(width, np.int64)
    count = _emit(steps, sequence, gates, ends, new_tableau(width), new_strings(2, width))
    gates = gates[:count]
    return Framed(gates, ends, _global_phase(sequence, gates, ends))


def _global_phase(sequence: RotationSequence, gates: np.ndarray, ends: np.ndarray) -> float:
    """Return the phase of the input's Clifford turns followed by the inverse of the output's."""
    is_turn = sequence.quarters != 0
    inverse = gates[gates["is_clifford"]][::-1].copy()
    origins = np.argsort(ends)
    inverse["a"] = origins[inverse["a"]]
    inverse["b"] = origins[inverse["b"]]
    inverse_quarters = np.rint(-inverse["angle"] / QUARTER).astype(int) & 7
    turns = np.concatenate([sequence.gates[is_turn], inverse], dtype=ROTATION)
    quarters = np.append(sequence.quarters[is_turn], inverse_quarters)
    return phase_of_identity(turns, quarters, sequence.num_qubits)


@helper
def _set(gate: Any, p: int, q: int, pattern: int) -> None:
    """Make the gate's Pauli this pattern on the edge (p, q)."""
    gate.a = p
    gate.b = q if pattern > 3 else p
    gate.on_a = pattern & 3
    gate.on_b = pattern >> 2


@subroutine
def _add_turn(
    gates: np.ndarray,
    count: int,
    p: int,
    q: int,
    pattern: int,
    quarters: int,
    tableau: np.ndarray,
    image: np.ndarray,
) -> int:
    """Append a Clifford turn to the gates and to the tableau; return the new number of gates."""
    gate = gates[count]
    _set(gate, p, q, pattern)
    gate.angle = quarters * QUARTER
    gate.group = -1
    gate.is_clifford = True
    pull_back(tableau, gate, image)
    turn(tableau, gate, quarters & 7, image)
    return count + 1


@subroutine
def _find(
    gate: Any, p: int, q: int, string: np.ndarray, tableau: np.ndarray, image: np.ndarray
) -> int:
    """Make the gate's Pauli the one on these qubits that is the string; return the sign."""
    for pattern in range(1, 4 if p == q else PATTERNS):
        _set(gate, p, q, pattern)
        pull_back(tableau, gate, image)
        sign = relative_sign(image, string)
        if sign:
            return sign
    return 0


@helper
def _alignment(found: int, sign: int, wanted: int) -> tuple[int, int]:
    """Return the axis and the quarter turns that take a Pauli with this sign to the wanted one."""
    if found == wanted:
        axis = X if wanted == Z else Z
        return axis, 0 if sign > 0 else 2
    is_cyclic = (
        (found == X and wanted == Y) or (found == Y and wanted == Z) or (found == Z and wanted == X)
    )
    return found ^ wanted, sign if is_cyclic else -sign


@helper
def _align(
    gates: np.ndarray,
    count: int,
    qubit: int,
    string: np.ndarray,
    wanted: int,
    tableau: np.ndarray,
    image: np.ndarray,
) -> int:
    """Add the one-qubit turn after which the string is the wanted Pauli."""
    sign = _find(gates[count], qubit, qubit, string, tableau, image)
    axis, quarters = _alignment(int64(gates[count].on_a), sign, wanted)
    return _add_turn(gates, count, qubit, qubit, axis, quarters, tableau, image)


@kernel
def _emit(
    steps: np.ndarray,
    sequence: RotationSequence,
    gates: np.ndarray,
    ends: np.ndarray,
    tableau: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """Fill in `gates` and `ends`, and return the number of gates."""
    count = int64(0)
    image = scratch[0]
    for step in steps:
        p = int64(step.p)
        q = int64(step.q)
        item = step.what - RUN
        if step.what < 0:  # a qubit of the last Clifford gate is finished
            qubit = -1 - step.what
            ends[qubit] = p
            for row, wanted in ((1, Z), (0, X)):  # with Z in place, only turns about Z are needed
                string = sequence.strings[len(sequence.angles) + 2 * qubit + row]
                count = _align(gates, count, p, string, int64(wanted), tableau, image)
        elif item < 0:  # a move
            for k in range(2 if TURNS[step.what, 1] else 1):
                count = _add_turn(gates, count, p, q, TURNS[step.what, k], int64(1), tableau, image)
        else:  # a rotation
            string = sequence.strings[item]
            is_unbound = np.isnan(sequence.angles[item])
            if is_unbound:
                own = int64(sequence.gates[sequence.groups[item]].on_a)
                count = _align(gates, count, p, string, own, tableau, image)
            gate = gates[count]
            gate.angle = sequence.angles[item] * _find(gate, p, q, string, tableau, image)
            gate.group = sequence.groups[item]
            count += 1
            if is_unbound:
                undone = gates[count - 2]
                quarters = -int64(np.rint(undone.angle / QUARTER))
                count = _add_turn(gates, count, p, p, int64(undone.on_a), quarters, tableau, image)
    return count
