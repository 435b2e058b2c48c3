"""Circuits for Qiskit's operations: their definitions, or ones that are built to equal them."""

import math
from typing import Any

from qiskit.circuit import AnnotatedOperation, Gate, QuantumCircuit, library
from qiskit.quantum_info import Clifford
from qiskit.transpiler.passes import HighLevelSynthesis

from canopus._core.base.errors import CanopusError
from canopus._core.base.qiskit_modifiers import MCX_GATES, Modifying, class_of

# Qiskit's synthesis of these is cheaper than their definitions, or they have none. For other gates
# it gives the definition again, or agrees with it on some inputs only, as for a multiplier.
_SYNTHESISED = (
    *MCX_GATES,
    library.FullAdderGate,
    library.ModularAdderGate,
    library.PermutationGate,
)


def is_high_level(operation: Any) -> bool:
    """Return whether `built` has a circuit for this operation."""
    kind = class_of(operation)
    if kind in MCX_GATES:
        return operation.name == "mcx"  # open controls are X gates round a closed gate
    return kind in (*_SYNTHESISED, library.WeightedSumGate) or issubclass(kind, AnnotatedOperation)


def built(operation: Any, spare: int = 0) -> QuantumCircuit | None:
    """Return a circuit that equals a high-level operation; None for any other operation.

    The circuit has `spare` more qubits, which it may borrow in whatever state they are.
    """
    if not is_high_level(operation):
        return None
    width = operation.num_qubits + spare
    if isinstance(operation, AnnotatedOperation):
        return _widened(Modifying(circuit_for).circuit(operation), width, operation.num_clbits)
    if isinstance(operation, library.WeightedSumGate):
        return _widened(_weighted_sum(operation), width, 0)
    circuit = QuantumCircuit(width)
    circuit.append(operation, range(operation.num_qubits), copy=False)
    result = HighLevelSynthesis(qubits_initially_zero=False)(circuit)
    is_unchanged = [each.name for each in result.data] == [operation.name]
    return None if is_unchanged else result


def definition_of(operation: Any) -> QuantumCircuit | None:
    """Return the circuit that an operation states, on all its bits; None if it states none."""
    if isinstance(operation, Clifford):
        return operation.to_circuit()
    definition = getattr(operation, "definition", None)
    if definition is None:
        is_matrix = isinstance(operation, Gate) and hasattr(operation, "__array__")
        if is_matrix and not is_high_level(operation) and not operation.is_parameterized():
            return library.UnitaryGate(operation.to_matrix()).definition
        return None
    if definition.num_qubits > operation.num_qubits or definition.num_clbits > operation.num_clbits:
        raise CanopusError(f"the definition of {operation.name!r} has more bits than it acts on")
    return _widened(definition, operation.num_qubits, operation.num_clbits)


def circuit_for(operation: Any) -> QuantumCircuit | None:
    """Return the cheapest circuit for an operation on its own qubits; None if it is opaque."""
    circuit = built(operation)
    return definition_of(operation) if circuit is None else circuit


def flattened(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return a circuit of gates in those that Qiskit simulates as they are routed.

    It would take the exact exponential for a Pauli evolution, and not the product formula.
    """
    whole = Gate(circuit.name, circuit.num_qubits, [])
    whole.definition = circuit
    return Modifying(circuit_for).circuit(whole)


def _widened(circuit: QuantumCircuit, num_qubits: int, num_clbits: int) -> QuantumCircuit:
    """Add idle bits at the end, where a definition leaves out the ancillas that it does not use."""
    if (circuit.num_qubits, circuit.num_clbits) == (num_qubits, num_clbits):
        return circuit
    return QuantumCircuit(num_qubits, num_clbits).compose(circuit, copy=False)


def _weighted_sum(gate: library.WeightedSumGate) -> QuantumCircuit:
    """Add the weights in the Fourier basis, as Qiskit's own circuit needs ancillas in 0."""
    if len(gate.params) != gate.num_state_qubits or any(w < 0 or w % 1 for w in gate.params):
        raise CanopusError(f"{gate.name!r} needs a whole weight, 0 or more, for each state qubit")
    size = gate.num_sum_qubits
    total = range(gate.num_state_qubits, gate.num_qubits)
    fourier = QuantumCircuit(gate.num_qubits)
    for high in reversed(range(size)):
        fourier.h(total[high])
        for low in reversed(range(high)):
            fourier.cp(math.pi / 2 ** (high - low), total[low], total[high])
    circuit = fourier.copy()
    for control, weight in enumerate(gate.params):
        for place, target in enumerate(total):
            period = 2 ** (place + 1)
            if int(weight) % period:
                circuit.cp(math.tau * (int(weight) % period / period), control, target)
    return circuit.compose(fourier.inverse())
