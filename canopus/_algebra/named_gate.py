"""A gate under the name that a target gives it."""

from typing import Any

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit


class NamedGate(Gate):
    """Qiskit ignores a new name on its own gates, and a target knows gates by name alone."""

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
        return np.asarray(self.gate.to_matrix(), dtype=dtype)


def named(name: str, gate: Gate) -> Gate:
    return gate if gate.name == name else NamedGate(name, gate)


def unnamed(gate: Gate) -> Gate:
    return gate.gate if isinstance(gate, NamedGate) else gate


def with_angles(gate: Gate, angles: list[Any]) -> Gate:
    if not angles:
        return gate
    gate = gate.to_mutable()
    gate.params, gate.definition = angles, None
    return gate


def labelled(gate: Gate, label: str | None) -> Gate:
    if label is None:
        return gate
    gate = gate.to_mutable()
    gate.label = label
    return gate
