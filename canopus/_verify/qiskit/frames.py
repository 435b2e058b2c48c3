"""Proving a tape equal to one whose stretches were routed in a Pauli frame.

Both sides of a stretch are brought to Pauli rotations followed by a Clifford gate, with Stim's
tableaus. The rotations must be the same, but for the order of those that commute, and so must the
Clifford gates, with their phases.
"""

import cmath
import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np
import stim

from canopus._core.algebra.canonical import IDENTITY, PAULIS
from canopus._core.base.errors import VerificationError
from canopus._core.ir.rotations import FramedStretch, FrameRewrite, X, Z
from canopus._core.ir.tape import NONE, ONE, OTHER, TWO, Tape
from canopus._verify.qiskit.ch_form import amplitude_of_zero
from canopus._verify.qiskit.forms import Bind, gate_matrix, on_two_qubits
from canopus._verify.qiskit.reading import KIND, REF, WIRES

_MATRICES = np.array([IDENTITY, PAULIS[0], PAULIS[2], PAULIS[1]])  # I, X, Z and Y, as in ROTATION
_PAIRS = np.array([[np.kron(second, first) for second in _MATRICES] for first in _MATRICES])
_ANGLE_ERROR = 1e-8  # in radians; the router may round by SNAP quarter turns, which is less
_PRODUCT_ERROR = 3 * _ANGLE_ERROR  # in an entry of a gate's matrix, as several rotations make it up

_Rotations = dict[int, tuple[stim.PauliString, float]]  # by group: its Pauli and its angle


def check_frames(before: Tape, rewrite: FrameRewrite, bind: Bind) -> tuple[np.ndarray, float]:
    """Raise unless the rewritten tape equals the first.

    Return where each wire's state ends, and by what phase the second tape is ahead.
    """
    after = rewrite.after
    labels = np.arange(before.num_wires)
    phase = after.phase - before.phase
    old = new = 0  # the first row of each tape that has not been checked
    for stretch in rewrite.stretches:
        old_rows = stretch.rows_before
        new_rows = stretch.rows_after
        wires = stretch.wires
        _check_copied(before, range(old, old_rows.start), after, range(new, new_rows.start), labels)
        if sorted(stretch.ends) != list(range(len(wires))) or len(set(wires)) < len(wires):
            raise VerificationError("a stretch does not give each qubit a place of its own")
        old_gates, old_lacking = _checked_gates(before, old_rows, stretch.before, wires, bind)
        new_gates, new_lacking = _checked_gates(after, new_rows, stretch.after, labels[wires], bind)
        gained = _compare(stretch._replace(before=old_gates, after=new_gates))
        phase += new_lacking - old_lacking + gained
        labels[wires] = labels[wires[stretch.ends]]
        old = old_rows.stop
        new = new_rows.stop
    _check_copied(before, range(old, len(before.rows)), after, range(new, len(after.rows)), labels)
    return labels, phase


def _check_copied(before: Tape, old: range, after: Tape, new: range, labels: np.ndarray) -> None:
    """Raise unless the new rows are the old ones, on the wires that `labels` gives."""
    rows = before.rows[old.start : old.stop].copy()
    rows[:, WIRES] = np.append(labels, NONE)[rows[:, WIRES]]
    singles, doubles, others = (rows[rows[:, KIND] == kind, REF] for kind in (ONE, TWO, OTHER))
    if not (
        old.start <= old.stop
        and new.start <= new.stop
        and np.array_equal(rows, after.rows[new.start : new.stop])
        and np.array_equal(before.singles[singles], after.singles[singles])
        and np.array_equal(before.doubles[doubles], after.doubles[doubles])
        and all(before.others[ref] is after.others[ref] for ref in others.tolist())
    ):
        raise VerificationError("gates outside the Pauli frames have changed")


def _checked_gates(
    tape: Tape, span: range, gates: np.ndarray, wires: np.ndarray, bind: Bind
) -> tuple[np.ndarray, float]:
    """Raise unless each row of the span is the product of its rotations among `gates`.

    Return the rotations with their angles bound, and the phase that they lack.
    """
    rows = tape.rows[span.start : span.stop]
    matrices = _matrices(tape, rows, bind)
    gates = gates.copy()
    owners = gates["row"] - span.start
    for k in np.flatnonzero(np.isnan(gates["angle"])).tolist():
        unbound = tape.others[rows[owners[k], REF]].instruction
        gates["angle"][k] = bind(unbound.params[0])
    goes_back = np.diff(owners, prepend=0) < 0
    repeats_qubit = (gates["on_b"] > 0) & (gates["a"] == gates["b"])
    if goes_back.any() or repeats_qubit.any():
        raise VerificationError("the rotations of a stretch are out of order")

    paulis = np.zeros((2, len(gates)), np.int64)  # on the first and the second wire of each's row
    for end, on_end in (("a", "on_a"), ("b", "on_b")):
        is_there = wires[gates[end]] == rows[owners, WIRES].T
        if not is_there.any(axis=0).all():
            raise VerificationError("a rotation is not on the qubits of its gate")
        paulis += is_there * gates[on_end]

    places = np.arange(len(gates)) - np.searchsorted(owners, owners)  # among those of its row
    for place in range(places.max(initial=-1), -1, -1):  # undo them, the last first
        now = np.flatnonzero(places == place)
        half = gates["angle"][now, None, None] / 2
        undo = np.cos(half) * np.eye(4) + 1j * np.sin(half) * _PAIRS[paulis[0, now], paulis[1, now]]
        matrices[owners[now]] = undo @ matrices[owners[now]]
    beyond_phase = matrices - matrices[:, :1, :1] * np.eye(4)
    if not abs(beyond_phase).max(initial=0) < _PRODUCT_ERROR:
        raise VerificationError("a gate is not the product of its rotations")
    return gates, float(np.angle(matrices[:, 0, 0]).sum())


def _matrices(tape: Tape, rows: np.ndarray, bind: Bind) -> np.ndarray:
    """Return (rows, 4, 4), with the identity on a second qubit that is not there."""
    matrices = np.zeros((len(rows), 4, 4), complex)
    is_single = rows[:, KIND] == ONE
    is_double = rows[:, KIND] == TWO
    matrices[is_single, :2, :2] = matrices[is_single, 2:, 2:] = tape.singles[rows[is_single, REF]]
    matrices[is_double] = tape.doubles[rows[is_double, REF]]
    for k in np.flatnonzero(rows[:, KIND] == OTHER).tolist():
        matrix = gate_matrix(tape.others[rows[k, REF]], bind)
        if matrix is None:
            raise VerificationError("an operation that is not a gate lies inside a Pauli frame")
        matrices[k] = on_two_qubits(matrix)
    return matrices


@cache
def _undoing(on_a: int, on_b: int, quarters: int) -> stim.Tableau:
    """Return the inverse of so many quarter turns about a Pauli on one qubit or two."""
    pauli = _PAIRS[on_a, on_b] if on_b else _MATRICES[on_a]
    angle = quarters * math.pi / 4
    matrix = math.cos(angle) * np.eye(len(pauli)) + 1j * math.sin(angle) * pauli
    return stim.Tableau.from_unitary_matrix(matrix, endian="little")


class _Walk:
    """The Clifford gates so far, and the rotations as they would be before all of those."""

    def __init__(self, width: int) -> None:
        self.inverse = stim.Tableau(width)
        self.turns: list[tuple[int, ...]] = []  # as `amplitude_of_zero` takes them
        self._outputs = (None, self.inverse.x_output, self.inverse.z_output, self.inverse.y_output)

    def pauli(self, a: int, on_a: int, b: int, on_b: int) -> stim.PauliString:
        """Return what a Pauli on one qubit or two is before the Clifford gates."""
        image = self._outputs[on_a](a)  # type: ignore[misc]
        return image * self._outputs[on_b](b) if on_b else image  # type: ignore[misc]

    def turn(self, angle: float, a: int, on_a: int, b: int, on_b: int) -> None:
        """Add a rotation that must be a Clifford gate."""
        quarters = round(angle / (math.pi / 2))
        if not abs(angle - quarters * math.pi / 2) < _ANGLE_ERROR:
            raise VerificationError("a rotation that is not a Clifford gate was taken for one")
        self.inverse.prepend(_undoing(on_a, on_b, quarters % 4), (a, b) if on_b else (a,))
        fewest = (quarters + 3) % 8 - 3  # from -3 to 4, as eight make the identity
        self.turns.append((a, on_a, b, on_b, fewest))


def _fields(gates: np.ndarray) -> Iterator[tuple[Any, ...]]:
    """Return each rotation's angle, group and `is_clifford`, and then its qubits and Paulis."""
    names = ("angle", "group", "is_clifford", "a", "on_a", "b", "on_b")
    return zip(*(gates[name].tolist() for name in names), strict=True)


def _sign(first: stim.PauliString, second: stim.PauliString) -> int:
    """Return the sign between two Paulis, which must be equal but for that."""
    if first != second and first != -second:
        raise VerificationError("a rotation is about another Pauli than the input's")
    return 1 if first == second else -1


def _check_commutes(group: int, rotations: _Rotations, order: Iterable[int]) -> None:
    """Raise unless the group's rotation commutes with all that come before it in `order`."""
    pauli, _ = rotations[group]
    for other in order:
        if other == group:
            return
        if not pauli.commutes(rotations[other][0]):
            raise VerificationError("rotations that do not commute changed order")


def _compare(stretch: FramedStretch) -> float:
    """Raise unless the two sides are equal; return by what phase the second is ahead."""
    old = _Walk(len(stretch.wires))
    new = _Walk(len(stretch.wires))
    upcoming = deque(_merged(stretch.before, old).items())
    waiting: _Rotations = {}  # those of the input that the output has reached, and not yet run
    phase = 0.0
    for angle, group, is_clifford, *where in _fields(stretch.after):
        if is_clifford:
            new.turn(angle, *where)
            continue
        while group not in waiting and upcoming:
            reached, rotation = upcoming.popleft()
            waiting[reached] = rotation
        pauli, wanted = waiting[group]
        _check_commutes(group, waiting, waiting)
        excess = angle * _sign(new.pauli(*where), pauli) - wanted
        if not abs(math.remainder(excess, math.tau)) < _ANGLE_ERROR:
            raise VerificationError("a rotation has another angle than the input's")
        phase += excess / 2  # a whole turn is a sign
        del waiting[group]
    if waiting or upcoming:
        raise VerificationError("a rotation of the input is missing")
    return phase + _clifford_phase(old, new, stretch.ends.tolist())


def _merged(gates: np.ndarray, walk: _Walk) -> _Rotations:
    """Return the sum of each group's rotations, in the order of time, and walk the Clifford gates.

    A sum that is a Clifford gate runs where its last term is.
    """
    rotations: _Rotations = {}
    for angle, group, is_clifford, *where in _fields(gates):
        if group in rotations:
            _check_commutes(group, rotations, reversed(rotations))
            pauli, earlier = rotations[group]
            sign = _sign(walk.pauli(*where), pauli)
            rotations[group] = (pauli, earlier + sign * angle)
            angle += sign * earlier
        elif not is_clifford:
            rotations[group] = (walk.pauli(*where), angle)
        if is_clifford:
            rotations.pop(group, None)
            walk.turn(angle, *where)
    return rotations


def _clifford_phase(old: _Walk, new: _Walk, ends: list[int]) -> float:
    """Raise unless the Clifford gates are equal up to `ends`; return the second's extra phase."""
    for (qubit, end), pauli in itertools.product(enumerate(ends), (X, Z)):
        if old.pauli(qubit, pauli, 0, 0) != new.pauli(end, pauli, 0, 0):
            raise VerificationError("the Clifford gate of a stretch is not the input's")
    qubit_columns = [0, 2]
    quarters_column = 4
    forwards = np.array(new.turns, np.int64).reshape(-1, 5)
    backwards = np.array(old.turns[::-1], np.int64).reshape(-1, 5)
    backwards[:, qubit_columns] = np.array(ends)[backwards[:, qubit_columns]]
    backwards[:, quarters_column] *= -1
    amplitude = amplitude_of_zero(np.vstack([forwards, backwards]), len(ends))
    if not amplitude:
        raise VerificationError("the Clifford gate of a stretch is not the input's")
    return cmath.phase(amplitude)
