"""`preserve="state"` and `"outcomes"`, against exact simulation and counts made by hand."""

import json
from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import MCMTGate, RYGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector, random_clifford
from qiskit.transpiler import CouplingMap, TranspilerError

import canopus
from benchmarks.vendor_targets import TARGETS
from canopus._cli.main import main
from tests.routing.rewrites.simulation import outcomes, random_circuit, states
from tests.support import PLUGINS


def routed(circuit, device, preserve, effort="fast", **options):
    result = canopus.route(circuit, device, preserve=preserve, effort=effort, **options)
    canopus.verify(circuit, result)
    return result


def grover(width):
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for _ in range(2):
        circuit.ry(0.3, range(width))
        circuit.mcx(list(range(width - 1)), width - 1)
    return circuit


def ghz(width, source_of):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    for qubit in range(1, width):
        circuit.cx(source_of(qubit), qubit)
    return circuit


def assert_same_state(circuit, result):
    wanted = states(circuit, range(circuit.num_qubits))
    found = states(result.circuit, result.final_layout)
    for record in {*wanted, *found}:
        assert np.allclose(wanted[record], found[record], atol=1e-6)


@pytest.mark.parametrize("preserve", ["state", "outcomes"])
@pytest.mark.parametrize("seed", range(18))
def test_random_circuits_agree_with_exact_simulation(seed, preserve):
    circuit = random_circuit(seed)
    result = routed(circuit, "grid:2x4", preserve, isa=["cx", "zzphase", "sqisw"][seed % 3])
    values = np.linspace(0.3, 2, circuit.num_parameters)
    bound = circuit.assign_parameters(values)
    result.circuit.assign_parameters(values, inplace=True)
    assert np.allclose(outcomes(bound), outcomes(result.circuit), atol=1e-6)
    if preserve == "state":
        assert_same_state(bound, result)


@pytest.mark.parametrize("seed", range(4))
def test_it_is_never_worse_than_keeping_the_unitary(seed):
    circuit = random_circuit(seed)
    backend = GenericBackendV2(
        8, coupling_map=CouplingMap.from_grid(2, 4), control_flow=True, seed=1
    )
    losses = [routed(circuit, backend, each).loss.total for each in ("unitary", "outcomes")]
    assert losses[1] <= losses[0]


@pytest.mark.parametrize("source_of", [lambda q: q - 1, lambda q: 0, lambda q: (q - 1) // 2])
def test_a_ghz_state_grows_as_a_tree_however_it_is_written(source_of):
    result = routed(ghz(30, source_of), "heavy-hex:156", "state")
    assert result.cost.count == 29
    assert result.cost.depth <= 9  # a line from its middle would take 15


def test_a_complete_graph_state_costs_what_a_ghz_state_does():
    circuit = QuantumCircuit(16)
    circuit.h(range(16))
    circuit.cz(*zip(*combinations(range(16), 2), strict=True))
    assert routed(circuit, "grid:5x5", "state").cost.count == 15


def test_a_random_stabilizer_state_is_cheaper_than_its_clifford_gate():
    circuit = random_clifford(9, seed=1).to_circuit()
    result = routed(circuit, "grid:3x3", "state")
    assert result.cost.count < 0.7 * routed(circuit, "grid:3x3", "unitary").cost.count
    wanted = QuantumCircuit(9).compose(circuit, result.final_layout)
    assert Statevector(result.circuit).equiv(Statevector(wanted))


@pytest.mark.parametrize("through_a_file", [False, True])
def test_spare_qubits_serve_a_multi_controlled_gate(through_a_file):
    circuit = (
        qasm2.loads(qasm2.dumps(grover(6)), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        if through_a_file
        else grover(6)
    )
    result = routed(circuit, "grid:3x4", "state")
    assert result.cost.count <= 70  # 6k - 6 for each, and a few SWAPs
    assert routed(circuit, "grid:3x4", "unitary").cost.count > 100
    assert_same_state(circuit, result)
    observable = SparsePauliOp("ZXIZIY")
    placed = observable.apply_layout(result.circuit.layout)
    assert Statevector(result.circuit).expectation_value(placed) == pytest.approx(
        Statevector(circuit).expectation_value(observable), abs=1e-6
    )


def test_only_the_light_cone_is_kept_and_every_parameter_stays():
    circuit = QuantumCircuit(20, 1)
    for step in range(3):
        for qubit in range(20):
            circuit.rx(Parameter(f"x{step}_{qubit:02}"), qubit)
        circuit.rzz(0.7, range(19), range(1, 20))
    circuit.rx(0.4, range(20))
    circuit.measure(10, 0)
    result = routed(circuit, "chain:20", "outcomes")
    assert result.cost.count == 2 * (2 + 4 + 6)
    assert result.circuit.parameters == circuit.parameters


def test_a_qubit_is_zero_again_after_a_reset():
    circuit = QuantumCircuit(6)
    circuit.rx(0.3, range(6))
    circuit.reset(range(6))
    circuit.compose(ghz(6, lambda qubit: 0), inplace=True)
    assert routed(circuit, "chain:6", "state").cost == canopus.Cost(5, 3)


def test_barriers_keep_a_benchmark_from_being_compiled_away():
    circuit = QuantumCircuit(2, 1)
    for _ in range(4):
        circuit.barrier()
        circuit.cx(0, 1)
    circuit.barrier()
    circuit.measure(0, 0)
    assert routed(circuit, "chain:2", "outcomes").cost.count == 4


def test_pinned_qubits_stay_pinned():
    sites = [0, 2, 4, 6, 8]
    result = routed(ghz(5, lambda qubit: 0), "grid:3x3", "state", initial_layout=sites)
    assert result.initial_layout == sites


def test_refusals_name_their_cause():
    with pytest.raises(canopus.CanopusError, match=r'"outcomes".*has no measurement'):
        canopus.route(grover(4), "chain", preserve="outcomes")
    with pytest.raises(canopus.CanopusError, match="unknown value of preserve 'counts'"):
        canopus.route(grover(4), "chain", preserve="counts")


def test_transpile_has_a_one_line_way():
    circuit = grover(6)
    options = {"coupling_map": CouplingMap.from_grid(3, 4), "basis_gates": ["cx", "u"]}
    options |= PLUGINS | {"optimization_level": 1, "seed_transpiler": 0}
    output = transpile(circuit, init_method="canopus_state", **options)
    assert output.count_ops()["cx"] < 0.7 * transpile(circuit, **options).count_ops()["cx"]
    found = states(output, output.layout.final_index_layout())
    assert np.allclose(found[()], states(circuit, range(6))[()], atol=1e-6)
    assert len(output.layout.initial_index_layout(filter_ancillas=True)) == 6
    with pytest.raises(TranspilerError, match="qubits_initially_zero is False"):
        transpile(circuit, init_method="canopus_state", qubits_initially_zero=False, **options)


def test_the_command_line_says_what_it_kept(save, capsys):
    path = save("ghz.qasm", qasm2.dumps(ghz(8, lambda qubit: 0)))
    assert main(["route", str(path), "--device", "chain", "--preserve", "state", "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert (figures["count"], figures["depth"], figures["preserve"]) == (7, 4, "state")
    assert main(["route", str(path), "--preserve", "outcomes"]) == 2


def test_gates_that_qiskit_builds_anew_each_time():
    circuit = QuantumCircuit(4)
    circuit.ry(0.4, range(4))
    circuit.append(MCMTGate(RYGate(0.4), 2, 2, ctrl_state=1), range(4))
    assert_same_state(circuit, routed(circuit, "grid:2x3", "state"))


def test_the_init_stage_serves_a_vendors_own_gates():
    circuit = grover(4)
    target = TARGETS["Rigetti Ankaa"](6)
    options = PLUGINS | {"init_method": "canopus_state", "optimization_level": 1}
    output = transpile(circuit, target=target, seed_transpiler=0, **options)
    assert set(output.count_ops()) <= set(target.operation_names)
    found = states(output, output.layout.final_index_layout())
    assert np.allclose(found[()], states(circuit, range(4))[()], atol=1e-6)


@pytest.mark.quality
def test_a_ghz_state_of_a_thousand_qubits():
    circuit = QuantumCircuit(1000)
    circuit.h(0)
    circuit.cx(range(999), range(1, 1000))
    result = canopus.route(circuit, "grid:32x32", preserve="state")
    canopus.verify(circuit, result)
    assert result.cost.count == 999
    assert result.cost.depth < 40  # the far corner is 32 hops from the middle


def test_a_long_run_on_one_pair_takes_one_gate_from_zeros():
    circuit = QuantumCircuit(2)
    for layer in range(300):
        circuit.ry(0.1 * layer, 0)
        circuit.rx(0.3 * layer, 1)
        circuit.cx(0, 1)
    circuit.measure_all()
    result = canopus.route(circuit, "chain", preserve="outcomes")
    canopus.verify(circuit, result)
    assert result.cost.count == 1
