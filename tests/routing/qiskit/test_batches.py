"""Lists of circuits, whose variants share one search."""

import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import pauli_twirl_2q_gates
from qiskit.circuit.library import HGate, PauliEvolutionGate, RYGate, SdgGate, efficient_su2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManager

import canopus
from canopus._routing.swaps.router import Router
from tests.support import PLUGINS, assert_same_unitary, is_framed, pauli_terms, qft, trotter_step

GRAPH = nx.random_regular_graph(3, 10, seed=1)
BACKEND = GenericBackendV2(12, coupling_map=CouplingMap.from_grid(3, 4), seed=0)


def qaoa(angles, basis=None):
    circuit = QuantumCircuit(10)
    circuit.h(range(10))
    for (a, b), angle in zip(GRAPH.edges, np.broadcast_to(angles, 15), strict=True):
        circuit.cx(a, b)
        circuit.rz(angle, b)
        circuit.cx(a, b)
    circuit.rx(0.3, range(10))
    if basis is not None:
        circuit.h(basis)
    circuit.measure_all()
    return circuit


def pattern(circuit):
    pairs = (each.qubits for each in circuit.data if len(each.qubits) == 2)
    return [{circuit.find_bit(qubit).index for qubit in pair} for pair in pairs]


@pytest.fixture
def passes(monkeypatch):
    """A list that grows by one with each pass of the SWAP search."""
    made = []
    attempt = Router.attempt
    monkeypatch.setattr(Router, "attempt", lambda *given: made.append(0) or attempt(*given))
    return made


def test_variants_share_one_search_and_one_pattern(passes):
    variants = [qaoa(0.4), qaoa(1.1), qaoa(0.4, basis=[1, 5])]
    variants += pauli_twirl_2q_gates(qaoa(0.7), num_twirls=2, seed=0)
    alone = canopus.route(variants[0], BACKEND, effort="fast")
    for_one = len(passes)
    results = canopus.route(variants, BACKEND, effort="fast")
    assert len(passes) == 2 * for_one
    assert results[0].circuit == alone.circuit
    for circuit, result in zip(variants, results, strict=True):
        canopus.verify(circuit, result)
        assert pattern(result.circuit) == pattern(alone.circuit)


def test_variants_share_a_layout_where_prices_depend_on_angles():
    rng = np.random.default_rng(0)
    variants = [qaoa(0.0), *(qaoa(rng.uniform(0.1, 1.5, 15)) for _ in range(3))]
    results = canopus.route(variants, "grid:3x4", isa="zz", effort="fast")
    assert len({tuple(each.initial_layout) for each in results}) == 1
    assert len({tuple(each.final_layout) for each in results[1:]}) == 1
    for circuit, result in zip(variants, results, strict=True):
        canopus.verify(circuit, result)


def test_other_circuits_and_earlier_calls_change_nothing():
    circuits = [qaoa(0.4), qft(5), qaoa(0.9)]
    alone = canopus.route(circuits[1], BACKEND, effort="fast")
    assert canopus.route(circuits, BACKEND, effort="fast")[1].circuit == alone.circuit
    assert canopus.route(circuits[1], BACKEND, effort="fast").circuit == alone.circuit
    assert canopus.route([], BACKEND) == []


def test_transpile_shares_searches_and_gives_what_it_would_alone(passes):
    options = PLUGINS | {"optimization_level": 1, "seed_transpiler": 0, "num_processes": 1}
    alone = transpile(qaoa(0.9), BACKEND, **options)
    for_one = len(passes)
    assert transpile([qaoa(0.4), qaoa(0.9)], BACKEND, **options)[1] == alone
    assert len(passes) == 2 * for_one


def test_transpile_shares_a_search_among_twirls(passes):
    options = PLUGINS | {"optimization_level": 1, "seed_transpiler": 0, "num_processes": 1}
    twirls = pauli_twirl_2q_gates(qaoa(0.7), num_twirls=4, seed=0)
    alone = transpile(twirls[-1], BACKEND, **options)
    for_one = len(passes)
    assert transpile(twirls, BACKEND, **options)[-1] == alone
    assert len(passes) == 2 * for_one


def test_an_error_says_which_circuit_it_is_about():
    with pytest.raises(canopus.CanopusError, match="circuit 1 of the list: expected a Quantum"):
        canopus.route([qft(3), "qft"], "chain")
    with pytest.raises(canopus.CanopusError, match="circuit 2 of the list: the circuit has 5"):
        canopus.route([qft(3), qft(4), qft(5)], "chain:4")


def test_a_bound_circuit_is_no_variant_of_its_template():
    template = efficient_su2(5, reps=1, entanglement="full")
    bound = template.assign_parameters(np.linspace(0.1, 2, 20))
    together = canopus.route([template, bound], BACKEND, effort="fast")
    assert together[1].circuit == canopus.route(bound, BACKEND, effort="fast").circuit


@pytest.mark.parametrize("device", ["chain:6", "grid:2x3"])
def test_bases_and_input_states_share_one_pauli_frame(device):
    rng = np.random.default_rng(0)
    choices = [[], [HGate()], [SdgGate(), HGate()], [RYGate(0.3)]]

    def local_layer():
        layer = QuantumCircuit(6)
        for qubit, choice in enumerate(rng.integers(len(choices), size=6)):
            for gate in choices[choice]:
                layer.append(gate, [qubit])
        return layer

    step = trotter_step(6, 25).decompose("PauliEvolution")
    variants = [step, *(local_layer().compose(step).compose(local_layer()) for _ in range(4))]
    results = canopus.route(variants, device, effort="fast")
    for circuit, result in zip(variants, results, strict=True):
        assert is_framed(result)
        assert_same_unitary(circuit, result.circuit)
        assert pattern(result.circuit) == pattern(results[0].circuit)
    measured = [each.measure_all(inplace=False) for each in variants]
    results = canopus.route(measured, BACKEND, effort="fast")
    for circuit, result in zip(measured, results, strict=True):
        canopus.verify(circuit, result)
        assert pattern(result.circuit) == pattern(results[0].circuit)


def toffolis(angle):
    circuit = QuantumCircuit(6)
    for k in range(4):
        circuit.ry(angle * (k + 1), k)
        circuit.ccx(k, k + 1, k + 2)
    return circuit


def dense_layer(degree):
    graph = nx.random_regular_graph(degree, 10, seed=0)

    def build(angle):
        circuit = QuantumCircuit(10)
        for pair in graph.edges:
            circuit.rzz(angle, *pair)
        circuit.rx(angle, range(10))
        return circuit

    return build


def ladders(angle):
    circuit = QuantumCircuit(6)
    circuit.append(PauliEvolutionGate(pauli_terms(6, 25), angle), range(6))
    return circuit


@pytest.mark.parametrize("frames", [True, False])
@pytest.mark.parametrize("build", [toffolis, dense_layer(5), dense_layer(9), ladders])
def test_each_kind_of_plan_is_replayed_with_no_search(build, frames, passes):
    circuits = [build(0.3), build(-0.8)]
    alone = canopus.route(circuits[0], "chain", effort="fast", frames=frames)
    for_one = len(passes)
    results = canopus.route(circuits, "chain", effort="fast", frames=frames)
    assert len(passes) == 2 * for_one
    assert pattern(results[1].circuit) == pattern(alone.circuit)
    canopus.verify(circuits[1], results[1])


def test_a_plan_is_not_replayed_where_gates_no_longer_commute():
    def layer(turn):
        circuit = QuantumCircuit(10)
        for a, b in GRAPH.edges:
            circuit.rzz(0.4, a, b)
            turn(circuit, 0.3, a)
        return circuit

    circuits = [layer(QuantumCircuit.rz), layer(QuantumCircuit.rx)]
    for circuit, result in zip(circuits, canopus.route(circuits, "chain"), strict=True):
        canopus.verify(circuit, result)


def test_a_pass_plans_anew_once_its_target_has_changed():
    target = GenericBackendV2(4, coupling_map=CouplingMap.from_line(4), seed=0).target
    manager = PassManager(canopus.CanopusLayout(target))
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)

    def sites():
        manager.run(circuit)
        return tuple(manager.property_set["layout"].get_physical_bits())

    before = sites()
    for pair in (before, before[::-1]):
        target.update_instruction_properties("cx", pair, InstructionProperties(error=0.3))
    assert set(sites()) != set(before)
