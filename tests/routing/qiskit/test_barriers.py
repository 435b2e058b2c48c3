import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CXGate, CZGate, HGate, IGate, RZZGate, XGate, iSwapGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, random_clifford
from qiskit.synthesis import two_qubit_cnot_decompose
from qiskit.transpiler import CouplingMap

from tests.support import PLUGINS, assert_same_unitary, assert_target_runs, checked, qft

BACKEND = GenericBackendV2(3, coupling_map=CouplingMap.from_line(3, bidirectional=False), seed=1)


def fenced(*gates):
    """Each between barriers, and then gates that need a SWAP on a chain."""
    circuit = QuantumCircuit(3)
    for gate in gates:
        circuit.barrier()
        circuit.compose(gate, range(gate.num_qubits), inplace=True)
    circuit.barrier()
    for pair in [(0, 2), (1, 2), (0, 1)]:
        circuit.cx(*pair)
    return circuit


def sections(circuit):
    found = [[]]
    for item in circuit.data:
        found.append([]) if item.name == "barrier" else found[-1].append(item)
    return found[1:-1]


def test_randomised_benchmarking_keeps_every_clifford_whole():
    circuit, least = QuantumCircuit(2), 0
    for seed in range(1, 200):
        clifford = random_clifford(2, seed=seed)
        least += two_qubit_cnot_decompose(Operator(clifford).data).count_ops().get("cx", 0)
        circuit.compose(clifford.to_circuit(), inplace=True)
        circuit.barrier()
    result = checked(circuit, "chain:2")
    assert result.cost.count == least == pytest.approx(1.5 * 199, rel=0.1)
    assert result.final_layout == result.initial_layout


@pytest.mark.parametrize("layout", [None, [0, 1, 2]])
def test_a_swap_between_barriers_is_run(layout):
    swap, three = QuantumCircuit(2), QuantumCircuit(2)
    swap.swap(0, 1)
    three.cx([0, 1, 0], [1, 0, 1])
    circuit = fenced(swap, three)
    routed = checked(circuit, "chain:3", initial_layout=layout).circuit
    assert [[i.name for i in part].count("cx") for part in sections(routed)] == [3, 3]
    assert_same_unitary(circuit, routed)


def test_swaps_before_the_readout_are_still_free():
    circuit = qft(2)
    circuit.swap(0, 1)
    circuit.measure_all()
    assert checked(circuit, "chain:2").cost.count == 2


@pytest.mark.parametrize("compiler", ["route", "backend", "level 0"])
def test_a_fenced_gate_stays_as_it_is(compiler):
    gates = [IGate(), XGate(label="flip"), CXGate(label="pulse")]
    circuit = fenced(*gates)
    if compiler == "level 0":
        options = {"optimization_level": 0, "initial_layout": [0, 1, 2]}
        routed = transpile(circuit, BACKEND, **options, **PLUGINS)
    else:
        device = BACKEND if compiler == "backend" else "chain:3"
        routed = checked(circuit, device, initial_layout=[0, 1, 2]).circuit
    kept = [[(i.name, i.label) for i in part] for part in sections(routed)]
    assert kept == [[(gate.name, gate.label)] for gate in gates]
    assert_same_unitary(circuit, routed)


@pytest.mark.parametrize("layout", [[0, 1, 2], [1, 0, 2], [0, 2, 1]])
def test_a_fenced_gate_that_is_not_native_hands_on_its_label(layout):
    gates = [HGate(label="a"), CZGate(label="b"), CXGate(label="c"), iSwapGate(label="d")]
    circuit = fenced(*gates, RZZGate(1e-3, label="e"))
    routed = checked(circuit, BACKEND, initial_layout=layout).circuit
    assert_target_runs(routed, BACKEND.target)
    assert_same_unitary(circuit, routed, atol=1e-9)
    labels = [item.label for item in routed.data if item.name in ("sx", "cx") and item.label]
    assert np.array_equal(labels, list("abcddee"))
