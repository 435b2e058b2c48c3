import numpy as np
import pytest
from qiskit import QuantumCircuit

import canopus
from tests.support import assert_same_unitary, qft


def routed(circuit, **options):
    result = canopus.route(circuit, "full", **options)
    canopus.verify(circuit, result)
    return result


def test_gates_cancel_through_others_that_commute():
    circuit = QuantumCircuit(3)
    circuit.cx(0, 1)
    circuit.t(0)
    circuit.cz(0, 2)
    circuit.h(1)
    circuit.cz(0, 1)
    assert [routed(circuit, commute=flag).cost.count for flag in (True, False)] == [1, 3]
    assert_same_unitary(circuit, routed(circuit).circuit)


def test_a_one_qubit_gate_off_the_axis_stops_that():
    circuit = QuantumCircuit(3)
    circuit.cz(0, 1)
    circuit.rx(1e-4, 0)
    circuit.cz(0, 2)
    circuit.rx(-1e-4, 0)
    circuit.cz(0, 1)
    assert routed(circuit).cost.count == 3


def test_a_circuit_and_its_inverse_cancel():
    circuit = qft(6)
    assert routed(circuit.compose(circuit.inverse())).cost.count == 0


def test_input_swaps_become_relabelling():
    circuit = QuantumCircuit(3)
    circuit.swap(0, 1)
    circuit.h(1)
    circuit.iswap(1, 2)
    assert [routed(circuit, absorb=flag).cost.count for flag in (True, False)] == [1, 5]
    assert_same_unitary(circuit, routed(circuit).circuit)


@pytest.mark.parametrize(
    ("angle", "tolerance", "count"),
    [
        (6e-5, 1e-9, 0),  # rzz(t) is sin(t/2)^2 from the identity: here 9e-10
        (7e-5, 1e-9, 2),
        (6e-5, 0, 2),
        (np.pi / 2 - 6e-5, 1e-9, 1),
        (np.pi / 2 + 7e-5, 1e-9, 2),
        (0.01, 1e-4, 0),
    ],
)
def test_tolerance_is_an_infidelity(angle, tolerance, count):
    circuit = QuantumCircuit(2)
    circuit.rzz(angle, 0, 1)
    assert routed(circuit, tolerance=tolerance).cost.count == count
    assert canopus.cost(circuit, "cx", tolerance=tolerance).count == count


def test_cost_merges_runs_and_ignores_one_qubit_gates_and_barriers():
    circuit = QuantumCircuit(4, 1)
    circuit.cx(0, 1)
    circuit.swap(0, 1)
    circuit.barrier()
    circuit.measure(0, 0)
    circuit.cx(2, 3)
    assert canopus.cost(circuit, "cx") == canopus.Cost(3, 2)
    assert canopus.cost(circuit, "sqisw") == canopus.Cost(3, 1.5)
