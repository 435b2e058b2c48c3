import subprocess
import sys

import dill
import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, generate_preset_pass_manager, transpile
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManager, TranspilerError
from qiskit.transpiler.passes import (
    CheckMap,
    InverseCancellation,
    SabreLayout,
    SetLayout,
    TrivialLayout,
)
from qiskit.transpiler.preset_passmanagers import generate_embed_passmanager

import canopus
from canopus import CanopusLayout, CanopusRouting
from tests.support import assert_on_edges, assert_same_unitary, pairs_used, qft, random_circuit

BOTH = {"layout_method": "canopus", "routing_method": "canopus"}
LINE = CouplingMap.from_line(6)


@pytest.fixture(scope="module")
def backend():
    return GenericBackendV2(6, coupling_map=CouplingMap.from_line(6, bidirectional=False), seed=1)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize(
    "methods", [BOTH, {"layout_method": "canopus"}, {"routing_method": "canopus"}]
)
@pytest.mark.parametrize("width", [4, 6])
def test_plugins_at_every_level(backend, level, methods, width):
    circuit = random_circuit(np.random.default_rng(level), width, 20)
    circuit.name, circuit.metadata = "mine", {"run": 1}
    routed = transpile(circuit, backend, optimization_level=level, seed_transpiler=1, **methods)
    assert_on_edges(routed, backend.coupling_map.get_edges(), directed=True)
    assert set(routed.count_ops()) <= set(backend.operation_names)
    assert (routed.name, routed.metadata) == ("mine", {"run": 1})
    assert_same_unitary(circuit, routed, atol=1e-6)


def test_fewer_gates_than_sabre():
    options = {"coupling_map": CouplingMap.from_grid(3, 4), "basis_gates": ["cz", "rz", "sx"]}
    ours = transpile(qft(12), optimization_level=1, **options, **BOTH)
    theirs = transpile(qft(12), optimization_level=3, seed_transpiler=0, **options)
    assert ours.count_ops()["cz"] < 0.95 * theirs.count_ops()["cz"]


def test_initial_layout_seed_and_unbound_angles(backend):
    circuit = qft(4)
    circuit.rzz(Parameter("t"), 0, 3)
    manager = generate_preset_pass_manager(
        2, backend, initial_layout=[5, 0, 2, 3], seed_transpiler=3, **BOTH
    )
    routed = manager.run(circuit)
    assert routed.layout.initial_index_layout(True) == [5, 0, 2, 3]
    assert routed == dill.loads(dill.dumps(manager)).run(circuit)
    assert_same_unitary(circuit.assign_parameters([2]), routed.assign_parameters([2]))


@pytest.mark.quality
def test_a_list_of_circuits_in_parallel(backend):
    from qiskit.utils import should_run_in_parallel

    circuits = [qft(width) for width in (3, 4, 5)]
    one_by_one = [transpile(circuit, backend, seed_transpiler=1, **BOTH) for circuit in circuits]
    with should_run_in_parallel.override(True):
        assert (
            transpile(circuits, backend, num_processes=2, seed_transpiler=1, **BOTH) == one_by_one
        )


@pytest.mark.filterwarnings("ignore:Qiskit runs no routing stage")
def test_nothing_happens_without_a_coupling_map():
    assert transpile(qft(4), **BOTH) == transpile(qft(4))
    assert transpile(qft(3), initial_layout=[2, 0, 1], **BOTH) == transpile(
        qft(3), initial_layout=[2, 0, 1]
    )


@pytest.mark.parametrize("basis", [["cx", "h", "s", "sdg", "t", "tdg"], ["cx", "h", "s"]])
def test_discrete_bases_stay_exact(basis):
    circuit = QuantumCircuit(4)
    for pair in [(0, 1), (0, 2), (0, 3), (1, 3)]:
        circuit.h(pair[0])
        circuit.cx(*pair)
    routed = transpile(circuit, coupling_map=CouplingMap.from_line(4), basis_gates=basis, **BOTH)
    assert set(routed.count_ops()) <= set(basis)
    assert Operator.from_circuit(routed).equiv(circuit)


@pytest.mark.parametrize("width", [5, 6])
@pytest.mark.parametrize("embed", [True, False])
def test_the_two_passes_equal_route(width, embed):
    manager = PassManager([CanopusLayout(LINE, isa="het", seed=2)])
    if embed:
        manager += generate_embed_passmanager(LINE)
    manager.append(CanopusRouting(LINE, isa="het", seed=2))
    routed, result = manager.run(qft(width)), canopus.route(qft(width), LINE, isa="het", seed=2)
    assert canopus.cost(routed, "het") == canopus.cost(result.circuit, "het")
    assert routed.layout.final_index_layout() == result.final_layout
    assert_same_unitary(qft(width), routed)


def test_a_change_between_the_passes_is_noticed():
    circuit = qft(5)
    circuit.x([0, 0])
    manager = PassManager([CanopusLayout(LINE)]) + generate_embed_passmanager(LINE)
    manager.append([InverseCancellation(), CanopusRouting(LINE)])
    assert_same_unitary(circuit, manager.run(circuit))


def test_routing_alone_and_twice():
    ring = CouplingMap([(0, 2), (2, 4), (4, 1), (1, 3), (3, 5)])
    routed = PassManager([CanopusRouting("chain:6"), CanopusRouting(ring)]).run(qft(5))
    assert_on_edges(routed, ring.get_edges(), directed=True)
    assert_same_unitary(qft(5), routed)
    manager = PassManager([TrivialLayout(LINE)]) + generate_embed_passmanager(LINE)
    manager.append([CanopusRouting(LINE), CheckMap(LINE)])
    assert_same_unitary(qft(5), manager.run(qft(5)))
    assert manager.property_set["is_swap_mapped"]


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("layout", [None, [0, 1, 2, 3]])
def test_routing_alone_leaves_a_dead_edge_that_qiskits_layout_holds(level, layout):
    backend = GenericBackendV2(4, coupling_map=CouplingMap.from_ring(4), seed=1)
    for pair in [(1, 2), (2, 1)]:
        backend.target.update_instruction_properties("cx", pair, InstructionProperties(error=1))
    ring = QuantumCircuit(4)
    for qubit in range(4):
        ring.ry(qubit + 1, qubit)
        ring.cx(qubit, (qubit + 1) % 4)
    options = {"optimization_level": level, "initial_layout": layout, "seed_transpiler": 1}
    routed = transpile(ring, backend, routing_method="canopus", **options)
    assert {1, 2} not in map(set, pairs_used(routed))
    assert layout in (None, routed.layout.initial_index_layout())
    assert_same_unitary(ring, routed)


def test_routing_alone_comes_within_a_tenth_of_both_plugins():
    backend = GenericBackendV2(8, coupling_map=CouplingMap.from_line(8), seed=1)
    circuit = QuantumCircuit(7).compose(qft(6), [0, 1, 2, 4, 5, 6])
    alone = transpile(circuit, backend, routing_method="canopus", seed_transpiler=1)
    both = transpile(qft(6), backend, seed_transpiler=1, **BOTH)
    assert alone.count_ops()["cx"] <= 1.1 * both.count_ops()["cx"]
    assert_same_unitary(circuit, alone)


def test_dead_edges_are_used_only_when_nothing_else_fits():
    backend = GenericBackendV2(6, coupling_map=LINE, seed=1)
    for pair in [(3, 4), (4, 3)]:
        backend.target.update_instruction_properties("cx", pair, InstructionProperties(error=1))
    assert all(4 not in pair for pair in pairs_used(transpile(qft(4), backend, **BOTH)))
    with pytest.warns(UserWarning, match="reported dead"):
        assert_same_unitary(qft(5), transpile(qft(5), backend, **BOTH))


def test_errors_are_both_qiskits_and_ours():
    with pytest.raises(TranspilerError, match="7 qubits") as caught:
        PassManager([CanopusLayout(LINE)]).run(qft(7))
    assert isinstance(caught.value, canopus.CanopusError)


@pytest.mark.quality
def test_an_unrelated_transpile_loads_nothing_heavy():
    code = (
        "import sys, qiskit; qiskit.transpile(qiskit.QuantumCircuit(2), coupling_map=[[0, 1]]);"
        "print(sorted(m for m in sys.modules if m.startswith(('canopus', 'numba'))))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    light = [
        "canopus",
        "canopus._routing",
        "canopus._routing.qiskit",
        "canopus._routing.qiskit.init_plugins",
        "canopus._routing.qiskit.plugins",
    ]
    assert loaded.strip() == str(light)


@pytest.mark.parametrize("applied", [False, True])
@pytest.mark.parametrize("between", [[], [InverseCancellation()]])
@pytest.mark.parametrize("width", [2, 3])
def test_a_layout_is_applied_exactly_once(applied, between, width):
    line, circuit = CouplingMap.from_line(3), random_circuit(np.random.default_rng(1), width, 12)
    manager = PassManager([SetLayout([2, 0, 1][:width])])
    if applied:
        manager += generate_embed_passmanager(line)
    manager.append([*between, CanopusRouting(line)])
    routed = manager.run(circuit)
    assert routed.layout.initial_index_layout(True) == [2, 0, 1][:width]
    assert_same_unitary(circuit, routed)


def test_routing_after_sabres_layout():
    manager = PassManager([SabreLayout(LINE, seed=1), CanopusRouting(LINE)])
    assert_same_unitary(qft(6), manager.run(qft(6)))


@pytest.mark.parametrize("level", range(4))
def test_a_basis_that_qiskits_equivalences_do_not_reach(level):
    circuit, basis = QuantumCircuit(3), ["rz", "ry", "rzx"]
    circuit.ccx(0, 1, 2)
    options = {"coupling_map": CouplingMap.from_line(3), "optimization_level": level}
    routed = transpile(circuit, basis_gates=basis, **options, **BOTH)
    assert set(routed.count_ops()) <= set(basis)
    assert_same_unitary(circuit, routed)


@pytest.mark.parametrize("register", ["q", "data"])
@pytest.mark.parametrize("width", [3, 4])
@pytest.mark.parametrize("order", [1, -1])
def test_a_layout_that_is_written_back_is_not_applied_again(register, width, order):
    line = CouplingMap.from_line(4)
    circuit = QuantumCircuit(QuantumRegister(width, register))
    circuit.compose(random_circuit(np.random.default_rng(2), width, 12), inplace=True)
    embed = PassManager([SetLayout([2, 0, 3, 1][:width])]) + generate_embed_passmanager(line)
    placed, properties = embed.run(circuit), {}
    placed.layout.write_into_property_set(properties)
    properties = dict(list(properties.items())[::order])
    routed = PassManager([CanopusRouting(line)]).run(placed, property_set=properties)
    assert routed.layout.initial_index_layout(True) == [2, 0, 3, 1][:width]
    assert_same_unitary(circuit, routed)
