from functools import cache
from itertools import permutations

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit.library import efficient_su2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider

import canopus
from tests.support import PLUGINS, checked, pairs_used, qft


@cache
def chip(name):
    return getattr(fake_provider, name)()


def ghz(size):
    circuit = QuantumCircuit(size)
    circuit.h(0)
    circuit.cx(range(size - 1), range(1, size))
    return circuit


def star(size):
    circuit = QuantumCircuit(size)
    circuit.h(range(size))
    circuit.cx(range(size - 1), size - 1)
    return circuit


def loss(circuit, target):
    return sum(
        -np.log1p(-(target[i.name][tuple(circuit.find_bit(q).index for q in i.qubits)].error or 0))
        for i in circuit.data
        if i.name != "barrier"
    )


@pytest.mark.quality
@pytest.mark.parametrize("name", ["FakeKingston", "FakeMarrakesh"])
@pytest.mark.parametrize(
    "circuit",
    [ghz(10), ghz(23), star(20), qft(7), efficient_su2(12, entanglement="circular", reps=1)],
    ids=["ghz10", "ghz23", "star", "qft", "ring"],
)
def test_the_loss_is_within_3_percent_of_qiskits_or_lower(name, circuit):
    backend, circuit = chip(name), circuit.measure_all(inplace=False)
    ours, theirs = (transpile(circuit, backend, seed_transpiler=1, **k) for k in (PLUGINS, {}))
    assert loss(ours, backend.target) <= 1.03 * loss(theirs, backend.target)


@pytest.mark.quality
def test_the_layout_is_within_5_percent_of_the_best_with_no_swap():
    backend = GenericBackendV2(9, coupling_map=CouplingMap.from_grid(3, 3), seed=4)
    circuit, edges = ghz(4).measure_all(inplace=False), set(backend.coupling_map.get_edges())
    paths = (p for p in permutations(range(9), 4) if {p[:2], p[1:3], p[2:]} <= edges)
    options = {"backend": backend, "optimization_level": 1}
    least = min(
        loss(transpile(circuit, initial_layout=p, **options), backend.target) for p in paths
    )
    assert loss(checked(circuit, backend).circuit, backend.target) <= 1.05 * least


def test_a_qubit_leaves_a_poor_readout_before_it_is_measured():
    backend = GenericBackendV2(4, coupling_map=CouplingMap.from_line(4), seed=1)
    backend.target.update_instruction_properties("measure", (1,), InstructionProperties(error=0.3))
    circuit = QuantumCircuit(3)
    circuit.x(1)
    circuit.cx(1, [0, 2])
    circuit.x(0)
    circuit.measure_all()
    result = checked(circuit, backend, initial_layout=[0, 1, 2])
    assert result.final_layout == [0, 2, 3]
    assert AerSimulator().run(result.circuit, shots=2).result().get_counts() == {"110": 2}


def test_one_qubit_errors_place_a_qubit_that_has_no_partner():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    device = canopus.Device([(0, 1), (1, 2)], qubit_errors=[0.01, 0.02, 0.001])
    assert checked(circuit, device).initial_layout == [2]


@pytest.mark.quality
@pytest.mark.parametrize(("size", "name"), [(40, "FakeTorino"), (110, "FakeKingston")])
def test_long_chains_need_no_swap_on_chips_with_dead_edges(size, name):
    routed = canopus.route(ghz(size), chip(name), effort="fast", objective="loss").circuit
    assert len(pairs_used(routed)) == size - 1


@pytest.mark.quality
def test_swaps_on_a_long_chain_are_there_for_the_readouts():
    backend = chip("FakeKingston")
    by_default, with_no_swap = (
        canopus.route(ghz(110), backend, effort="fast", objective=objective).circuit
        for objective in ("balanced", "loss")
    )
    for routed in (by_default, with_no_swap):
        routed.add_register(ClassicalRegister(110))
        routed.measure(routed.layout.final_index_layout(), range(110))
    assert loss(by_default, backend.target) < loss(with_no_swap, backend.target)


@pytest.mark.quality
@pytest.mark.parametrize(
    ("size", "device"), [(124, "heavy-hex:156"), (800, CouplingMap.from_heavy_hex(21))]
)
def test_the_longest_chains_on_heavy_hex(size, device):
    assert canopus.route(ghz(size), device).cost.count == size - 1


@pytest.mark.quality
def test_the_centre_of_a_star_walks_past_the_others():
    assert checked(star(100), chip("FakeTorino").coupling_map).cost.count <= 200


def test_bodies_that_would_cancel_still_decide_the_layout():
    circuit, order = QuantumCircuit(8, 2), [3, 7, 0, 5, 2, 6, 1, 4]
    for bit in range(2):
        with circuit.if_test((bit, 1)):
            circuit.cz(order[:-1], order[1:])
    assert checked(circuit, "heavy-hex:156").cost.count == 14


@pytest.mark.quality
@pytest.mark.parametrize("size", [1, 3, 10])
def test_qubits_that_no_gate_joins_lose_within_2_percent_of_qiskits(size):
    circuit, backend = QuantumCircuit(size), chip("FakeFez")
    circuit.h(range(size))
    circuit.measure_all()
    ours, theirs = (transpile(circuit, backend, seed_transpiler=0, **s) for s in (PLUGINS, {}))
    assert loss(ours, backend.target) <= 1.02 * loss(theirs, backend.target)


def test_a_target_is_read_again_once_it_has_changed():
    target = GenericBackendV2(5, coupling_map=CouplingMap.from_line(5), seed=1).target
    circuit = ghz(2).measure_all(inplace=False)
    spoilt = canopus.route(circuit, target).initial_layout[0]
    target["measure"][spoilt,].error = 0.4
    assert spoilt not in canopus.route(circuit, target).initial_layout
