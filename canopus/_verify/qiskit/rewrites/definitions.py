"""Checking that a gate was replaced by its definition, or by an equal gate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import AnnotatedOperation, CircuitInstruction, ControlledGate, QuantumCircuit
from qiskit.quantum_info import random_statevector

from canopus._core.base.errors import VerificationError
from canopus._core.base.qiskit_synthesis import definition_of, flattened
from canopus._core.results.rewrites import Edit, Placed
from canopus._verify.qiskit.meanings import Builder
from canopus._verify.qiskit.rewrites.gates import equal_up_to_phase, is_controlled
from canopus._verify.qiskit.sameness import is_same

_WIDEST_SIMULATED = 20  # qubits
_SEED = 20_261  # any but the rewriter's


def check_definitions(operations: Sequence[Placed], edits: Sequence[Edit]) -> None:
    """Definitions are taken on trust and built circuits are not, as in the proof of a routing."""
    builder = Builder()
    for edit in edits:
        placed = only_gate(operations, edit)
        operation = placed.instruction.operation
        if _matches(definition_of(operation), placed, edit.replacement):
            continue
        if not _matches(builder.checked(operation), placed, edit.replacement):
            raise VerificationError(f"{operation.name} was opened into other gates than its own")


def only_gate(operations: Sequence[Placed], edit: Edit) -> Placed:
    """Return the one operation that an edit replaces where it stands."""
    if list(edit.positions) != [edit.anchor]:
        raise VerificationError(f"the rewrite at operation {edit.anchor} is out of place")
    return operations[edit.anchor]


def _matches(inner: QuantumCircuit | None, outer: Placed, gates: Sequence[Placed]) -> bool:
    if inner is None or len(inner.data) != len(gates) or inner.has_control_flow_op():
        return False
    bits: dict[Any, Any] = dict(zip(inner.qubits, outer.wires, strict=True))
    bits.update(zip(inner.clbits, outer.instruction.clbits, strict=True))
    return all(
        [bits[qubit] for qubit in own.qubits] == list(wires)
        and [bits[clbit] for clbit in own.clbits] == list(given.clbits)
        and _is_same(own, given)
        for own, (given, wires) in zip(inner.data, gates, strict=True)
    )


def _is_same(own: CircuitInstruction, given: CircuitInstruction) -> bool:
    """Qiskit numbers the gates that it builds, so two builds of one may differ in their names."""
    if is_same(own.replace(clbits=given.clbits), given):
        return True
    first, second = own.operation, given.operation
    if isinstance(first, AnnotatedOperation) and isinstance(second, AnnotatedOperation):
        bases = CircuitInstruction(first.base_op), CircuitInstruction(second.base_op)
        return first.modifiers == second.modifiers and _is_same(*bases)
    inner = getattr(given.operation, "definition", None)
    if inner is None or type(own.operation) is not type(given.operation) or inner.num_clbits:
        return False
    gates = [
        Placed(each, tuple(inner.find_bit(qubit).index for qubit in each.qubits))
        for each in inner.data
    ]
    outer = Placed(own, tuple(range(inner.num_qubits)))
    return _matches(own.operation.definition, outer, gates)


def check_same_gates(operations: Sequence[Placed], edits: Sequence[Edit]) -> None:
    """Two gates that agree on a random state are equal, but for a chance of nothing."""
    for edit in edits:
        placed = only_gate(operations, edit)
        width = len(placed.wires)
        if width > _WIDEST_SIMULATED:
            raise VerificationError(f"{placed.instruction.name} is too wide to be simulated")
        start = random_statevector(2**width, seed=_SEED)
        wanted = start.evolve(flattened(placed.instruction.operation.definition)).data
        state = start.data.reshape((2,) * width).T.copy()  # axis k is the gate's qubit k
        for gate in edit.replacement:
            _apply(gate, [placed.wires.index(wire) for wire in gate.wires], state)
        if not equal_up_to_phase(state.T.ravel(), wanted):
            raise VerificationError(f"{placed.instruction.name} was taken for another gate")


def _apply(placed: Placed, axes: list[int], state: np.ndarray) -> None:
    """Apply a gate on one qubit, under any number of controls, in place."""
    gate = placed.instruction.operation
    bits: list[int] = []
    if isinstance(gate, ControlledGate) and is_controlled(placed):
        bits = [gate.ctrl_state >> k & 1 for k in range(gate.num_ctrl_qubits)]
        gate = gate.base_gate
    active = np.moveaxis(state, axes, range(len(axes)))[tuple(bits)]
    active[...] = np.tensordot(gate.to_matrix(), active, axes=1)
