import dataclasses

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CZGate, UGate
from qiskit.converters import circuit_to_dag, dag_to_circuit

import canopus
from canopus import VerificationError
from canopus._routing.lowering import program
from tests.support import qft, random_circuit


@pytest.fixture(scope="module", params=["cx", "het"])
def case(request):
    circuit = random_circuit(np.random.default_rng(5), 5, 16)
    circuit.measure_all()
    return circuit, canopus.route(circuit, "chain:6", isa=request.param, effort="fast")


def assert_caught(case, position, replacements, message=None):
    circuit, result = case
    damaged = result.circuit.copy()
    damaged.data = [*damaged.data[:position], *replacements, *damaged.data[position + 1 :]]
    with pytest.raises(VerificationError, match=message):
        canopus.verify(circuit, dataclasses.replace(result, circuit=damaged))


def positions(case, width):
    found = [(k, i) for k, i in enumerate(case[1].circuit.data) if len(i.qubits) == width]
    return found[:: len(found) // 15 + 1] + found[-1:]


def test_accepts_the_output_in_any_equivalent_order(case):
    circuit, result = case
    reordered = dag_to_circuit(circuit_to_dag(result.circuit))
    assert list(reordered.data) != list(result.circuit.data)
    canopus.verify(circuit, dataclasses.replace(result, circuit=reordered))


def test_catches_a_dropped_or_doubled_gate(case):
    for k, item in positions(case, 1) + positions(case, 2):
        assert_caught(case, k, [])
        assert_caught(case, k, [item, item])


def test_catches_a_changed_angle(case):
    for k, item in positions(case, 1):
        if item.name == "u":
            theta, phi, lam = item.params
            assert_caught(case, k, [item.replace(operation=UGate(theta + 1e-6, phi, lam))])
            assert_caught(case, k, [item.replace(operation=UGate(np.nan, phi, lam))])


def test_catches_a_wrong_qubit(case):
    qubits = case[1].circuit.qubits
    for k, item in positions(case, 1) + positions(case, 2):
        numbers = [qubits.index(qubit) for qubit in item.qubits]
        step = -1 if max(numbers) == 5 else 1
        assert_caught(case, k, [item.replace(qubits=[qubits[n + step] for n in numbers])])


def test_catches_a_gate_off_the_edges_or_the_isa(case):
    (k, item), qubits = positions(case, 2)[0], case[1].circuit.qubits
    assert_caught(case, k, [item.replace(qubits=[qubits[0], qubits[5]])], "not on a working edge")
    assert_caught(case, k, [item.replace(operation=CZGate())], "not native")


def test_catches_a_measurement_into_the_wrong_bit(case):
    k, item = positions(case, 1)[-1]
    assert_caught(case, k, [item.replace(clbits=case[1].circuit.clbits[:1])])


@pytest.mark.parametrize("field", ["initial_layout", "final_layout"])
def test_catches_a_wrong_layout(case, field):
    circuit, result = case
    first, second, *rest = getattr(result, field)
    for layout in ([second, first, *rest], [first, first, *rest], [first], [99, second, *rest]):
        with pytest.raises(VerificationError):
            canopus.verify(circuit, dataclasses.replace(result, **{field: layout}))


def test_catches_a_wrong_phase_cost_or_input(case):
    circuit, result = case
    turned = result.circuit.copy()
    turned.global_phase += 1e-3
    with pytest.raises(VerificationError, match="global phase"):
        canopus.verify(circuit, dataclasses.replace(result, circuit=turned))
    with pytest.raises(VerificationError, match="not the stated"):
        canopus.verify(circuit, dataclasses.replace(result, cost=canopus.Cost(1, 1)))
    for other in (qft(5).measure_all(inplace=False), circuit.reverse_bits(), qft(4)):
        with pytest.raises(VerificationError):
            canopus.verify(other, result)


def test_catches_a_router_that_reorders_gates_which_do_not_commute(monkeypatch):
    circuit = QuantumCircuit(4)
    for pair in [(0, 3), (0, 1), (1, 2), (2, 3)]:
        circuit.cz(*pair)
        circuit.h(pair)
    monkeypatch.setattr(program, "groups", lambda blocks, _: np.zeros_like(blocks.wires))
    result = canopus.route(circuit, "chain:4", initial_layout=[0, 1, 2, 3])
    with pytest.raises(VerificationError, match="do not commute"):
        canopus.verify(circuit, result)


@pytest.mark.quality
def test_far_past_what_can_be_simulated():
    circuit = random_circuit(np.random.default_rng(1), 120, 300)
    result = canopus.route(circuit, "heavy-hex:156", effort="fast")
    canopus.verify(circuit, result)
    assert_caught((circuit, result), len(result.circuit.data) // 2, [])
