import dataclasses

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

import canopus
from canopus._routing.swaps.strategy import Search
from tests.dynamic import assert_same_outcomes, random_dynamic_circuit
from tests.support import ISAS, PLUGINS, checked, random_edges


@pytest.mark.quality
@pytest.mark.parametrize("seed", range(24))
def test_random_dynamic_circuits(seed):
    rng = np.random.default_rng(seed)
    circuit, edges = random_dynamic_circuit(rng), random_edges(rng, 4 + seed % 2)
    result = canopus.route(circuit, edges, isa=ISAS[seed % len(ISAS)], effort="fast")
    canopus.verify(circuit, result)
    assert_same_outcomes(circuit, result.circuit)


@pytest.mark.quality
@pytest.mark.parametrize("seed", range(100, 112))
def test_random_dynamic_circuits_through_the_plugins(seed):
    circuit = random_dynamic_circuit(np.random.default_rng(seed))
    routed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(5),
        optimization_level=seed % 4,
        layout_method="canopus",
        routing_method="canopus",
    )
    assert_same_outcomes(circuit, routed)


def test_repeat_until_success_in_aer():
    circuit = QuantumCircuit(4, 3)
    with circuit.while_loop((circuit.clbits[0], False)):
        circuit.reset(range(4))
        circuit.h(0)
        for pair in [(0, 3), (0, 1), (1, 2), (3, 2)]:
            circuit.cx(*pair)
        circuit.measure(0, 0)
    circuit.measure([2, 3], [1, 2])
    routed = canopus.route(circuit, "chain:6", initial_layout=[0, 2, 3, 5]).circuit
    assert AerSimulator().run(routed, shots=100).result().get_counts() == {"101": 100}


def test_final_measurements_stay_final():
    circuit = QuantumCircuit(3, 3)
    circuit.measure(1, 1)
    circuit.cx(0, 2)
    circuit.measure([0, 2], [0, 2])
    routed = canopus.route(circuit, "chain:3", initial_layout=[0, 1, 2]).circuit
    names = [item.name for item in routed.data if item.name != "u"]
    assert names == ["cx"] * 4 + ["measure"] * 3


@pytest.mark.parametrize("wall", ["barrier", "delay"])
def test_no_swap_merges_across_a_wall(wall):
    circuit = QuantumCircuit(3)
    circuit.cx(0, 1)
    circuit.barrier() if wall == "barrier" else circuit.delay(10, range(3))
    circuit.cx(0, 2)
    assert canopus.route(circuit, "chain:3", initial_layout=[0, 1, 2]).cost.count == 5


def test_writes_to_one_bit_keep_their_order():
    circuit = QuantumCircuit(4, 1)
    circuit.x(0)
    circuit.cx(0, 2)
    circuit.measure(2, 0)
    circuit.measure(3, 0)
    circuit.cx(2, 3)
    routed = canopus.route(circuit, "chain:4", initial_layout=[0, 1, 2, 3]).circuit
    assert AerSimulator().run(routed, shots=5).result().get_counts() == {"0": 5}


def test_branches_and_loops_are_priced_by_the_rules():
    circuit = QuantumCircuit(3, 1)
    with circuit.for_loop(range(10**9)):
        circuit.cx(0, 1)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.cx(1, 2)
    with otherwise:
        circuit.rzz(0.3, 1, 2)
    with circuit.while_loop((0, 1)):
        circuit.cx(0, 1)
    expected = canopus.Cost(10**9 + 3, 10**9 + 3)
    assert canopus.cost(circuit) == canopus.route(circuit, "chain").cost == expected


def test_a_loop_body_decides_the_layout():
    circuit = QuantumCircuit(6)
    with circuit.for_loop(range(10)):
        for pair in [(0, 4), (4, 2), (2, 5), (5, 1), (1, 3)]:
            circuit.cx(*pair)
    assert canopus.route(circuit, "heavy-hex:40").cost.count == 50


def test_inputs_stretches_name_and_metadata_are_kept():
    switch = expr.Var.new("switch", types.Bool())
    circuit = QuantumCircuit(3, inputs=[switch], name="mine", metadata={"run": 7})
    circuit.delay(circuit.add_stretch("gap"), 0)
    with circuit.if_test(switch):
        circuit.cx(0, 2)
    result = canopus.route(circuit, "chain:3")
    canopus.verify(circuit, result)
    routed = result.circuit
    assert (routed.name, routed.metadata) == ("mine", {"run": 7})
    assert list(routed.iter_input_vars()) == [switch]
    assert routed.has_stretch("gap")


def test_verify_looks_inside_bodies_and_at_conditions():
    circuit = QuantumCircuit(3, 1)
    with circuit.if_test((0, 1)):
        circuit.ccx(0, 1, 2)
    result = canopus.route(circuit, "chain:3")
    (item,) = result.circuit.data
    shorter, negated = item.operation.blocks[0].copy(), item.operation.copy()
    shorter.data.pop(3)
    negated.condition = (circuit.clbits[0], 0)
    for operation in (item.operation.replace_blocks([shorter]), negated):
        damaged = result.circuit.copy_empty_like()
        damaged.append(item.replace(operation=operation))
        with pytest.raises(canopus.VerificationError):
            canopus.verify(circuit, dataclasses.replace(result, circuit=damaged))


@pytest.mark.parametrize("content", ["nothing", "store", "phase"])
@pytest.mark.parametrize("plugins", [False, True])
def test_a_branch_that_touches_no_qubit(content, plugins):
    circuit = QuantumCircuit(3, 2)
    circuit.x(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        if content == "store":
            circuit.store(circuit.clbits[1], True)
        if content == "phase":
            circuit.append(GlobalPhaseGate(0.3), [])
    circuit.cx(0, 2)
    circuit.measure(2, 0)
    if plugins:
        options = {"coupling_map": CouplingMap.from_line(3), "initial_layout": [0, 1, 2]}
        routed = transpile(circuit, optimization_level=0, **options, **PLUGINS)
    else:
        routed = checked(circuit, "chain:3", initial_layout=[0, 1, 2]).circuit
    (branch,) = routed.get_instructions("if_else")
    (body,) = branch.operation.blocks
    assert body.global_phase == pytest.approx(0.3 * (content == "phase"))
    assert dict(body.count_ops()) == ({"store": 1} if content == "store" else {})


@pytest.mark.parametrize("between", ["measure", "reset", "barrier"])
@pytest.mark.parametrize("seed", range(3))
def test_gates_of_a_body_that_only_seem_to_cancel_still_choose_the_layout(between, seed):
    order = np.random.default_rng(seed).permutation(8).tolist()
    circuit = QuantumCircuit(8, 8)
    with circuit.for_loop(range(1)):
        for _ in range(2):
            circuit.cz(order[:-1], order[1:])
            getattr(circuit, between)(*[range(8)] * (2 if between == "measure" else 1))
    result = canopus.route(circuit, "chain:8", effort="fast")
    canopus.verify(circuit, result)
    assert result.cost.count == 14


def test_a_body_that_needs_no_edge_is_not_searched(monkeypatch):
    circuit = QuantumCircuit(3, 3)
    circuit.ry(0.4, range(3))
    circuit.measure(0, 0)
    with circuit.if_test((0, 0)):
        circuit.rx(0.9, 1)
        circuit.measure(1, 1)
        circuit.reset(1)
        with circuit.if_test((1, 1)):
            circuit.ry(1.3, 2)
        circuit.barrier(1, 2)
        circuit.sx([1, 2])
    circuit.measure([1, 2], [0, 2])
    searched = []
    start = Search.__init__
    monkeypatch.setattr(Search, "__init__", lambda *given: searched.append(0) or start(*given))
    assert_same_outcomes(circuit, checked(circuit, "chain:3").circuit)
    assert len(searched) == 1
