"""From the steps of a search to rotations on one or two qubits, with their signs and the phase."""

from typing import Any, NamedTuple

import numpy as np

from canopus._base.jit import helper, int64, kernel
from canopus._frames.form import Form
from canopus._frames.moves import TURNS
from canopus._frames.paulis import new_strings, new_tableau, pull_back, relative_sign, turn
from canopus._frames.phase import phase_of_identity
from canopus._frames.state import RUN
from canopus._ir.rotations import QUARTER, ROTATION, X, Y, Z


class Framed(NamedTuple):
    """The input equals exp(i phase) times these gates, with each qubit read from its end."""

    gates: np.ndarray  # of ROTATION, with no `row`; an unbound one is about its own Pauli
    ends: np.ndarray
    phase: float


def emit(form: Form, steps: np.ndarray) -> Framed:
    width = form.num_qubits
    gates, ends = np.zeros(3 * len(steps) + 1, ROTATION), np.zeros(width, np.int64)
    gates = gates[: _emit(steps, form, gates, ends, new_tableau(width), new_strings(2, width))]

    cliffords = gates[gates["is_clifford"]][::-1].copy()
    origins = np.argsort(ends)
    cliffords["a"], cliffords["b"] = origins[cliffords["a"]], origins[cliffords["b"]]
    there = form.quarters != 0
    quarters = np.append(
        form.quarters[there], np.rint(-cliffords["angle"] / QUARTER).astype(int) & 7
    )
    return Framed(
        gates,
        ends,
        phase_of_identity(
            np.concatenate([form.gates[there], cliffords], dtype=ROTATION), quarters, width
        ),
    )


@helper
def _set(gate: Any, p: int, q: int, pattern: int) -> None:
    gate.a, gate.b, gate.on_a, gate.on_b = p, q if pattern > 3 else p, pattern & 3, pattern >> 2


@helper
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
    gate = gates[count]
    _set(gate, p, q, pattern)
    gate.angle, gate.group, gate.is_clifford = quarters * QUARTER, -1, True
    pull_back(tableau, gate, image)
    turn(tableau, gate, quarters & 7, image)
    return count + 1


@helper
def _find(
    gate: Any, p: int, q: int, string: np.ndarray, tableau: np.ndarray, image: np.ndarray
) -> int:
    """Make the gate's Pauli the one on these qubits that is the string; return the sign."""
    for pattern in range(1, 4 if p == q else 16):
        _set(gate, p, q, pattern)
        pull_back(tableau, gate, image)
        sign = relative_sign(image, string)
        if sign:
            return sign
    return 0


@helper
def _alignment(found: int, sign: int, wanted: int) -> tuple[int, int]:
    """The axis and the quarter turns that take a Pauli with this sign to the wanted one."""
    if found == wanted:
        return X if wanted == Z else Z, 0 if sign > 0 else 2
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
    form: Form,
    gates: np.ndarray,
    ends: np.ndarray,
    tableau: np.ndarray,
    scratch: np.ndarray,
) -> int:
    count, image = int64(0), scratch[0]
    for step in steps:
        p, q, item = int64(step.p), int64(step.q), step.what - RUN
        if step.what < 0:
            qubit = -1 - step.what
            ends[qubit] = p
            for row, wanted in ((1, Z), (0, X)):  # with Z in place, only turns about Z are needed
                string = form.strings[len(form.angles) + 2 * qubit + row]
                count = _align(gates, count, p, string, int64(wanted), tableau, image)
        elif item < 0:
            for k in range(2 if TURNS[step.what, 1] else 1):
                count = _add_turn(gates, count, p, q, TURNS[step.what, k], int64(1), tableau, image)
        else:
            is_unbound = np.isnan(form.angles[item])
            if is_unbound:
                own = int64(form.gates[form.groups[item]].on_a)
                count = _align(gates, count, p, form.strings[item], own, tableau, image)
            gate = gates[count]
            gate.angle = form.angles[item] * _find(gate, p, q, form.strings[item], tableau, image)
            gate.group, count = form.groups[item], count + 1
            if is_unbound:
                undone = gates[count - 2]
                quarters = -int64(np.rint(undone.angle / QUARTER))
                count = _add_turn(gates, count, p, p, int64(undone.on_a), quarters, tableau, image)
    return count
