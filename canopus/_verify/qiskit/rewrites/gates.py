"""Matrices and runs of a circuit's operations."""

import random
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import ControlledGate, Gate, ParameterExpression
from qiskit.quantum_info import Operator

from canopus._core.base.errors import VerificationError
from canopus._core.results.rewrites import Edit, Placed
from canopus._verify.qiskit.reading import states_matrix

ERROR = 1e-8  # the largest difference in an entry that is put down to rounding
DRAWS = 3  # of the unbound angles
WIDEST = 3  # qubits in a matrix


def has_matrix(placed: Placed) -> bool:
    """Return whether it is a small gate. Only a standard one may have unbound angles."""
    if placed.instruction.is_standard_gate():
        return 0 < len(placed.wires) <= WIDEST
    return states_matrix(*placed) and not placed.instruction.is_parameterized()


def has_fixed_matrix(placed: Placed) -> bool:
    return has_matrix(placed) and not placed.instruction.is_parameterized()


def is_controlled(placed: Placed) -> bool:
    """Return whether it is a standard gate under controls, with no qubit besides."""
    gate = placed.instruction.operation
    if not isinstance(gate, ControlledGate):
        return False
    base = placed.instruction.replace(operation=gate.base_gate)
    width = gate.num_ctrl_qubits + gate.base_gate.num_qubits
    # `cu` has a phase that its base gate lacks.
    return base.is_standard_gate() and base.name != "u" and gate.num_qubits == width


def matrix_of(
    gates: Sequence[Placed], wires: Sequence[int], draws: random.Random | None = None
) -> np.ndarray:
    """Multiply gates, in Qiskit's order of qubits. `draws` gives a value to each unbound angle."""
    total = Operator(np.eye(2 ** len(wires)))
    for placed in gates:
        is_known = has_fixed_matrix(placed) if draws is None else has_matrix(placed)
        if not is_known or not set(placed.wires) <= set(wires):
            raise VerificationError(f"{placed.instruction.name} cannot be part of a rewritten run")
        gate = placed.instruction.operation
        if draws is not None and placed.instruction.is_parameterized():
            gate = _bound(gate, draws)
        # Qiskit lets through a matrix that is unitary to eight places.
        left, _, right = np.linalg.svd(gate.to_matrix())
        total = total.compose(left @ right, [wires.index(wire) for wire in placed.wires])
    return total.data


def _bound(gate: Gate, draws: random.Random) -> Gate:
    angles = [
        draws.uniform(-6, 6) if isinstance(angle, ParameterExpression) else angle
        for angle in gate.params
    ]
    return gate.base_class(*angles)


def equal_up_to_phase(first: np.ndarray, second: np.ndarray) -> bool:
    overlap = np.vdot(first, second)
    return abs(overlap) > ERROR and abs(first * overlap / abs(overlap) - second).max() < ERROR


class Runs:
    """Checks that an edit takes operations that follow each other on each of their wires."""

    def __init__(self, operations: Sequence[Placed]) -> None:
        self._operations = operations
        self._ranks: dict[tuple[int, int], int] = {}
        counts: dict[int, int] = {}
        for position, placed in enumerate(operations):
            for wire in placed.wires:
                counts[wire] = self._ranks[position, wire] = counts.get(wire, 0) + 1

    def wires_of(self, edit: Edit) -> tuple[int, ...]:
        """Return the wires of a run, which must begin and end with a gate on all of them."""
        first = edit.positions[0]
        last = edit.positions[-1]
        wires = self._operations[first].wires
        taken = [self._operations[position].wires for position in edit.positions]
        if edit.anchor != first or set(taken[-1]) != set(wires):
            raise VerificationError(f"the rewritten run at operation {first} is out of place")
        for wire in wires:
            length = self._ranks[last, wire] - self._ranks[first, wire] + 1
            if length != sum(wire in each for each in taken):
                raise VerificationError(f"the rewritten run at operation {first} has a gap")
        return wires
