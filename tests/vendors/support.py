"""Circuits for the vendors' own packages, and what they must measure."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Statevector

from tests.support import random_circuit

T = Parameter("t")
VALUES = (-40.0, -np.pi, -0.3, 0.0, 2.5, 2 * np.pi, 17.0)


def partly_measured(seed, *, unbound=False):
    """Three of four qubits are measured, the first of them before the others' last gates."""
    circuit = QuantumCircuit(4, 3)
    circuit.compose(random_circuit(np.random.default_rng(seed), 4, 14), inplace=True)
    if unbound:
        circuit.rxx(T, 0, 1)
        circuit.r(T, -2 * T, 1)
        circuit.cp(3 * T, 1, 2)
        circuit.ry(T + 1, 0)
    circuit.measure(0, 0)
    circuit.cx(1, 2)
    circuit.rx(np.pi, 2)
    circuit.measure([1, 2], [1, 2])
    circuit.h(3)
    return circuit


def chances(circuit):
    """Return the exact chance of each outcome of a circuit whose measurements are final."""
    used = sorted({q for each in circuit.data for q in each.qubits}, key=circuit.qubits.index)
    gates = QuantumCircuit(used)
    measured = {}
    for each in circuit.data:
        if each.name == "measure":
            measured[circuit.find_bit(each.clbits[0]).index] = used.index(each.qubits[0])
        elif each.name == "move":
            gates.swap(*each.qubits)
        else:
            gates.append(each)
    return Statevector(gates).probabilities([measured[bit] for bit in sorted(measured)])


def assert_same_outcomes(circuit, routed):
    np.testing.assert_allclose(chances(routed), chances(circuit), atol=1e-6)


def assert_sampled(circuit, counts, within):
    shots = sum(counts.values())
    found = [counts.get(f"{k:03b}", 0) / shots for k in range(8)]
    np.testing.assert_allclose(found, chances(circuit), atol=within)
