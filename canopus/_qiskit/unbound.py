"""Gates whose angles are not bound yet."""

from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias

from qiskit.circuit import Gate, ParameterExpression, ParameterVector, QuantumCircuit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import RXGate, get_standard_gate_name_mapping
from qiskit.transpiler import TranspilerError
from qiskit.transpiler.passes import BasisTranslator

from canopus._errors import CanopusError
from canopus._lowering.tape import Other

Phase: TypeAlias = float | ParameterExpression
AXES = {"rx": 0, "ry": 1, "rz": 2, "p": 2, "u1": 2}
_CONTROLLED = {"cp": "z", "cu1": "z", "crz": "z", "crx": "x", "cry": "y"}


def as_rotations(gate: Gate) -> QuantumCircuit:
    """A standard gate on two or more qubits, with as few two-qubit rotations as it needs."""
    if gate.name not in _CONTROLLED:
        return gate.definition
    half, axis = gate.params[0] / 2, _CONTROLLED[gate.name]
    circuit = QuantumCircuit(2)
    if gate.name in ("cp", "cu1"):
        circuit.p(half, 0)
    if axis == "y":
        circuit.sdg(1)
    if axis != "z":
        circuit.h(1)
    circuit.rz(half, 1)
    circuit.rzz(-half, 0, 1)
    if axis != "z":
        circuit.h(1)
    if axis == "y":
        circuit.s(1)
    return circuit


def spin(rotation: Other) -> Other:
    """The X rotation, on its first qubit, by the angle of this XX rotation."""
    instruction = rotation.operation
    turned = instruction.replace(operation=RXGate(instruction.params[0]))
    return Other(turned, rotation.wires[:1], axis=0)


def translated(gate: Gate, basis: frozenset[str]) -> QuantumCircuit:
    """A standard one-qubit gate in another basis."""
    angles, circuit = _translation(gate.name, basis)
    return circuit.assign_parameters(dict(zip(angles, gate.params, strict=True)))


@cache
def _translation(name: str, basis: frozenset[str]) -> tuple[ParameterVector, QuantumCircuit]:
    example = get_standard_gate_name_mapping()[name]
    angles, circuit = ParameterVector("canopus", len(example.params)), QuantumCircuit(1)
    circuit.append(example.base_class(*angles), [0])
    try:
        return angles, BasisTranslator(SessionEquivalenceLibrary, sorted(basis))(circuit)
    except TranspilerError:
        raise CanopusError(f"the gate {name!r} cannot be built from {sorted(basis)}") from None


def total(phases: Sequence[Any]) -> Phase:
    """Summed as a balanced tree: a chain of thousands of expressions is slow and overflows."""
    if len(phases) <= 1:
        return phases[0] if phases else 0.0
    return total(phases[: len(phases) // 2]) + total(phases[len(phases) // 2 :])
