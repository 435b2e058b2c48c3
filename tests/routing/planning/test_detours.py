"""Qubits go to where they can be measured, on a chain whose first sites cannot."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Measure
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer import AerSimulator

from tests.support import assert_target_runs, checked


@pytest.mark.parametrize("measuring", [[2, 3], [3]])
@pytest.mark.parametrize("midway", [False, True])
def test_each_outcome_is_that_of_its_own_qubit(measuring, midway):
    target = Target.from_configuration(["rz", "sx", "x", "cx"], 4, CouplingMap.from_line(4))
    target.add_instruction(Measure(), {(site,): None for site in measuring})
    circuit = QuantumCircuit(2, 3)
    circuit.x(0)
    if midway:
        circuit.measure(0, 2)
    circuit.cx(0, 1)
    circuit.x(0)
    circuit.measure([0, 1], [0, 1])
    routed = checked(circuit, target, initial_layout=[0, 1]).circuit
    assert_target_runs(routed, target)
    assert AerSimulator().run(routed, shots=4).result().get_counts() == {f"{midway:d}10": 4}
