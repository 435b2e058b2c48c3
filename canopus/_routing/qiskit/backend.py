"""Refusing what a backend cannot run."""

from collections.abc import Sequence

from qiskit.circuit import Barrier, BoxOp, CircuitInstruction, Gate, QuantumCircuit, Store
from qiskit.transpiler import Target

from canopus._core.base.errors import CanopusError
from canopus._core.base.qiskit_private import instructions_of
from canopus._core.device.target import why_not_universal
from canopus._routing.instructions.operations import is_a


def check_supported(circuit: QuantumCircuit, target: Target, physical: Sequence[int]) -> None:
    """Refuse a routed circuit that holds an operation which the target cannot run.

    Its standard gates are the target's own, unless the target has no Euler basis.
    """
    index = dict(zip(circuit.qubits, physical, strict=True))
    names = set(target.operation_names)
    for instruction in instructions_of(circuit):
        if instruction.is_standard_gate() and instruction.name in names:
            continue
        qubits = tuple(index[qubit] for qubit in instruction.qubits)
        if not supports(target, instruction, qubits):
            raise _refusal(target, instruction, qubits)
        if instruction.is_control_flow():
            for body in instruction.operation.blocks:
                check_supported(body, target, qubits)


def supports(target: Target, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> bool:
    """Return whether the target can run the instruction on these physical qubits."""
    if is_a(
        instruction, Barrier | Store | BoxOp
    ):  # IBM's backends take boxes, but do not list them
        return True
    name = instruction.name
    if name in target and isinstance(target.operation_from_name(name), type):
        return True  # an operation that is listed as a class runs at any width
    angles = instruction.params if isinstance(instruction.operation, Gate) else None
    return target.instruction_supported(name, qubits, parameters=angles)


def _refusal(
    target: Target, instruction: CircuitInstruction, qubits: Sequence[int]
) -> CanopusError:
    name = instruction.name
    if instruction.is_standard_gate():
        return CanopusError(f"{why_not_universal(target, 1)}; pass an `isa` to get `u` gates")
    where = f" with these arguments on qubits {list(qubits)}" if name in target else ""
    return CanopusError(f"the circuit uses {name!r}, which the target cannot run{where}")
