"""Proving a tape equal to one whose stretches were routed in a Pauli frame.

Both sides of a stretch are brought to Pauli rotations followed by a Clifford gate, with Stim's
tableaus. The rotations must be the same, but for the order of those that commute, and so must the
Clifford gates, with their phases.
"""

import cmath
import itertools
import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import stim

from canopus._algebra.canonical import IDENTITY, PAULIS
from canopus._base.errors import VerificationError
from canopus._ir.rotations import FramedStretch, FrameRewrite
from canopus._ir.tape import NONE, ONE, OTHER, TWO, Tape
from canopus._verify.qiskit.ch_form import amplitude_of_zero
from canopus._verify.qiskit.forms import Bind, gate_matrix

_MATRICES = np.array([IDENTITY, PAULIS[0], PAULIS[2], PAULIS[1]])
_PAIRS = np.array([[np.kron(second, first) for second in _MATRICES] for first in _MATRICES])
_ANGLE_ERROR = 1e-8


def check_frames(before: Tape, rewrite: FrameRewrite, bind: Bind) -> tuple[np.ndarray, float]:
    """Return where each wire's state ends, and by what phase the second tape is ahead."""
    after, labels, phase = (
        rewrite.after,
        np.arange(before.num_wires),
        rewrite.after.phase - before.phase,
    )
    old = new = 0
    for stretch in rewrite.stretches:
        rows, written = stretch.rows_before, stretch.rows_after
        _check_copied(before, range(old, rows.start), after, range(new, written.start), labels)
        wires, old, new = stretch.wires, rows.stop, written.stop
        if sorted(stretch.ends) != list(range(len(wires))) or len(set(wires)) < len(wires):
            raise VerificationError("a stretch does not give each qubit a place of its own")
        gates, lacking = _checked_gates(before, rows, stretch.before, wires, bind)
        new_gates, new_lacking = _checked_gates(after, written, stretch.after, labels[wires], bind)
        phase += new_lacking - lacking + _compare(stretch._replace(before=gates, after=new_gates))
        labels[wires] = labels[wires[stretch.ends]]
    _check_copied(before, range(old, len(before.rows)), after, range(new, len(after.rows)), labels)
    return labels, phase


def _check_copied(before: Tape, old: range, after: Tape, new: range, labels: np.ndarray) -> None:
    rows, copies = before.rows[old.start : old.stop].copy(), after.rows[new.start : new.stop]
    rows[:, 1:3] = np.append(labels, NONE)[rows[:, 1:3]]
    singles, doubles, others = (rows[rows[:, 0] == kind, 3] for kind in (ONE, TWO, OTHER))
    if not (
        min(old.stop - old.start, new.stop - new.start) >= 0
        and np.array_equal(rows, copies)
        and np.array_equal(before.singles[singles], after.singles[singles])
        and np.array_equal(before.doubles[doubles], after.doubles[doubles])
        and all(before.others[ref] is after.others[ref] for ref in others.tolist())
    ):
        raise VerificationError("gates outside the Pauli frames have changed")


def _checked_gates(
    tape: Tape, span: range, gates: np.ndarray, wires: np.ndarray, bind: Bind
) -> tuple[np.ndarray, float]:
    """Multiply the rotations of each row. Return them bound, and the phase that they lack."""
    gates, rows = gates.copy(), tape.rows[span.start : span.stop]
    owners, matrices = gates["row"] - span.start, _matrices(tape, rows, bind)
    for k in np.flatnonzero(np.isnan(gates["angle"])).tolist():
        gates["angle"][k] = bind(tape.others[rows[owners[k], 3]].instruction.params[0])
    if (np.diff(owners, prepend=0) < 0).any() or (
        (gates["on_b"] > 0) & (gates["a"] == gates["b"])
    ).any():
        raise VerificationError("the rotations of a stretch are out of order")
    paulis = np.zeros((2, len(gates)), np.int64)
    for end, on_end in (("a", "on_a"), ("b", "on_b")):
        is_there = wires[gates[end]] == rows[owners, 1:3].T
        if not is_there.any(axis=0).all():
            raise VerificationError("a rotation is not on the qubits of its gate")
        paulis += is_there * gates[on_end]
    places = np.arange(len(gates)) - np.searchsorted(owners, owners)
    for place in range(places.max(initial=-1), -1, -1):  # undo them, the last first
        now = np.flatnonzero(places == place)
        half = gates["angle"][now, None, None] / 2
        undo = np.cos(half) * np.eye(4) + 1j * np.sin(half) * _PAIRS[paulis[0, now], paulis[1, now]]
        matrices[owners[now]] = undo @ matrices[owners[now]]
    if not abs(matrices - matrices[:, :1, :1] * np.eye(4)).max(initial=0) < 3 * _ANGLE_ERROR:
        raise VerificationError("a gate is not the product of its rotations")
    return gates, float(np.angle(matrices[:, 0, 0]).sum())


def _matrices(tape: Tape, rows: np.ndarray, bind: Bind) -> np.ndarray:
    """(rows, 4, 4), with the identity on a second qubit that is not there."""
    matrices = np.zeros((len(rows), 4, 4), complex)
    singles, doubles = rows[:, 0] == ONE, rows[:, 0] == TWO
    matrices[singles, :2, :2] = matrices[singles, 2:, 2:] = tape.singles[rows[singles, 3]]
    matrices[doubles] = tape.doubles[rows[doubles, 3]]
    for k in np.flatnonzero(rows[:, 0] == OTHER).tolist():
        if (matrix := gate_matrix(tape.others[rows[k, 3]], bind)) is None:
            raise VerificationError("an operation that is not a gate lies inside a Pauli frame")
        matrices[k] = matrix if len(matrix) == 4 else np.kron(IDENTITY, matrix)
    return matrices


@cache
def _undoing(on_a: int, on_b: int, quarters: int) -> stim.Tableau:
    pauli = _PAIRS[on_a, on_b] if on_b else _MATRICES[on_a]
    angle = quarters * math.pi / 4
    matrix = math.cos(angle) * np.eye(len(pauli)) + 1j * math.sin(angle) * pauli
    return stim.Tableau.from_unitary_matrix(matrix, endian="little")


class _Walk:
    """The Clifford gates so far, and the rotations as they would be before all of those."""

    def __init__(self, width: int) -> None:
        self.inverse, self.turns = stim.Tableau(width), list[tuple[int, ...]]()
        self._outputs = (None, self.inverse.x_output, self.inverse.z_output, self.inverse.y_output)

    def pauli(self, a: int, on_a: int, b: int, on_b: int) -> stim.PauliString:
        image = self._outputs[on_a](a)  # type: ignore[misc]
        return image * self._outputs[on_b](b) if on_b else image  # type: ignore[misc]

    def turn(self, angle: float, a: int, on_a: int, b: int, on_b: int) -> None:
        quarters = round(angle / (math.pi / 2))
        if not abs(angle - quarters * math.pi / 2) < _ANGLE_ERROR:
            raise VerificationError("a rotation that is not a Clifford gate was taken for one")
        self.inverse.prepend(_undoing(on_a, on_b, quarters % 4), (a, b) if on_b else (a,))
        self.turns.append((a, on_a, b, on_b, (quarters + 3) % 8 - 3))


def _fields(gates: np.ndarray) -> Iterator[tuple[Any, ...]]:
    names = ("angle", "group", "is_clifford", "a", "on_a", "b", "on_b")
    return zip(*(gates[name].tolist() for name in names), strict=True)


def _sign(first: stim.PauliString, second: stim.PauliString) -> int:
    if first != second and first != -second:
        raise VerificationError("a rotation is about another Pauli than the input's")
    return 1 if first == second else -1


def _check_commutes(
    pauli: stim.PauliString, passed: Iterator[tuple[stim.PauliString, float]]
) -> None:
    if not all(pauli.commutes(other) for other, _ in passed):
        raise VerificationError("rotations that do not commute changed order")


def _compare(stretch: FramedStretch) -> float:
    """Return by what phase the second side is ahead."""
    old, new = _Walk(len(stretch.wires)), _Walk(len(stretch.wires))
    rotations = _merged(stretch.before, old)
    waiting, upcoming, phase = (
        dict[int, tuple[stim.PauliString, float]](),
        iter(rotations.items()),
        0.0,
    )
    for angle, group, is_clifford, *where in _fields(stretch.after):
        if is_clifford:
            new.turn(angle, *where)
            continue
        while group not in waiting and (following := next(upcoming, None)):
            waiting[following[0]] = following[1]
        pauli, wanted = waiting[group]
        _check_commutes(pauli, (waiting[k] for k in itertools.takewhile(group.__ne__, waiting)))
        excess = angle * _sign(new.pauli(*where), pauli) - wanted
        if not abs(math.remainder(excess, math.tau)) < _ANGLE_ERROR:
            raise VerificationError("a rotation has another angle than the input's")
        phase += excess / 2
        del waiting[group]
    if waiting or any(True for _ in upcoming):
        raise VerificationError("a rotation of the input is missing")
    return phase + _clifford_phase(old, new, stretch.ends.tolist())


def _merged(gates: np.ndarray, walk: _Walk) -> dict[int, tuple[stim.PauliString, float]]:
    """By group, in the order of time. A sum that is a Clifford gate runs where its last term is."""
    rotations: dict[int, tuple[stim.PauliString, float]] = {}
    for angle, group, is_clifford, *where in _fields(gates):
        if group in rotations:
            pauli, earlier = rotations[group]
            _check_commutes(
                pauli,
                (rotations[k] for k in itertools.takewhile(group.__ne__, reversed(rotations))),
            )
            sign = _sign(walk.pauli(*where), pauli)
            rotations[group], angle = (pauli, earlier + sign * angle), angle + sign * earlier
        elif not is_clifford:
            rotations[group] = walk.pauli(*where), angle
        if is_clifford:
            rotations.pop(group, None)
            walk.turn(angle, *where)
    return rotations


def _clifford_phase(old: _Walk, new: _Walk, ends: list[int]) -> float:
    for (qubit, end), pauli in itertools.product(enumerate(ends), (1, 2)):
        if old.pauli(qubit, pauli, 0, 0) != new.pauli(end, pauli, 0, 0):
            raise VerificationError("the Clifford gate of a stretch is not the input's")
    there, back = (
        np.array(turns, np.int64).reshape(-1, 5) for turns in (new.turns, old.turns[::-1])
    )
    back[:, [0, 2]], back[:, 4] = np.array(ends)[back[:, [0, 2]]], -back[:, 4]
    amplitude = amplitude_of_zero(np.vstack([there, back]), len(ends))
    if not amplitude:
        raise VerificationError("the Clifford gate of a stretch is not the input's")
    return cmath.phase(amplitude)
