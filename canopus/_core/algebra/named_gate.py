"""A target's gates: under its names for them, at other angles, and as matrices."""

from typing import Any

import numpy as np
from qiskit.circuit import Gate, Parameter, ParameterExpression, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator


class NamedGate(Gate):
    """A gate under another name.

    Qiskit ignores a new name on its own gates, and a target knows gates by name alone.
    """

    def __init__(self, name: str, gate: Gate) -> None:
        super().__init__(name, gate.num_qubits, list(gate.params))
        self._example = gate

    @property
    def gate(self) -> Gate:
        return with_angles(self._example, self.params)

    def _define(self) -> None:
        circuit = QuantumCircuit(self.num_qubits)
        circuit.append(self.gate, circuit.qubits)
        self.definition = circuit

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(matrix_of(self.gate), dtype=dtype)


def named(name: str, gate: Gate) -> Gate:
    """Return the gate under this name, wrapped only if its own differs."""
    return gate if gate.name == name else NamedGate(name, gate)


def unnamed(gate: Gate) -> Gate:
    return gate.gate if isinstance(gate, NamedGate) else gate


def with_angles(gate: Gate, angles: list[Any]) -> Gate:
    """Return a copy of the gate with these parameters, or the gate itself if there are none."""
    if not angles:
        return gate
    changed = gate.to_mutable()
    changed.params = angles
    changed.definition = None
    if not hasattr(gate, "__array__") and changed.definition is None and gate.definition:
        # The gate was given its definition, and cannot build another.
        pairs = zip(gate.params, angles, strict=True)
        values = {old: new for old, new in pairs if isinstance(old, Parameter)}
        changed.definition = gate.definition.assign_parameters(values, strict=False)
    return changed


def matrix_of(gate: Gate) -> np.ndarray:
    """Return the matrix that a gate states, or else that of its definition."""
    return np.asarray(
        gate.to_matrix() if hasattr(gate, "__array__") else Operator(gate).data, complex
    )


def is_known(gate: Gate) -> bool:
    """Return whether the gate has a matrix or a definition, once its free angles are bound."""
    angles = [0.0 if isinstance(each, ParameterExpression) else each for each in gate.params]
    try:
        matrix_of(with_angles(gate, angles))
    except (QiskitError, TypeError):
        return False
    return True


def labelled(gate: Gate, label: str | None) -> Gate:
    if label is None:
        return gate
    gate = gate.to_mutable()
    gate.label = label
    return gate
