import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import PauliEvolutionGate, evolved_operator_ansatz, quantum_volume
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, random_clifford
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import CouplingMap

import canopus
from canopus._routing.lowering import stretches
from canopus.explore._families import adder, phase_estimation
from tests.dynamic import assert_same_outcomes
from tests.support import (
    ISAS,
    PLUGINS,
    assert_on_edges,
    assert_same_unitary,
    assert_target_runs,
    checked,
    is_framed,
    pairs_used,
    pauli_terms,
    qft,
    random_edges,
    spin_glass,
    trotter_step,
)


@pytest.mark.parametrize("seed", range(18))
def test_the_unitary_is_the_inputs_phase_included(seed):
    rng = np.random.default_rng(seed)
    width, isa = int(rng.integers(3, 7)), ISAS[seed % len(ISAS)]
    circuit = trotter_step(width, 25, seed).compose(random_clifford(width, seed=seed).to_circuit())
    circuit.t(range(width))
    circuit.compose(trotter_step(width, 6, seed + 1), inplace=True)
    edges = random_edges(rng, width + seed % 2)
    result = checked(circuit, edges, isa=isa)
    assert is_framed(result)
    assert_on_edges(result.circuit, edges)
    assert_same_unitary(circuit.decompose("PauliEvolution"), result.circuit)


@pytest.mark.quality
@pytest.mark.parametrize(
    ("circuit", "most"),
    [(trotter_step(8, 80), 0.55), (random_clifford(12, seed=1).to_circuit(), 0.7), (adder(8), 1.0)],
    ids=["pauli terms", "clifford", "adder"],
)
@pytest.mark.parametrize("device", ["heavy-hex:30", "grid:4x4"])
def test_frames_beat_swaps_alone(circuit, most, device):
    framed, plain = (
        checked(circuit, device, frames=flag, effort="default") for flag in (True, False)
    )
    assert not is_framed(plain)
    assert framed.cost.count <= most * plain.cost.count


@pytest.mark.parametrize("option", ["frames", "commute", "absorb"])
def test_switching_them_off(option):
    assert not is_framed(checked(trotter_step(5, 30), **{option: False}))


def test_t_gates_that_add_up_to_a_clifford_gate():
    circuit = QuantumCircuit(5)
    for _ in range(4):
        circuit.ccx(0, 2, 4)
        circuit.cx(3, 1)
        circuit.ccx(2, 0, 4)
        circuit.cx(4, 3)
        circuit.cx(1, 0)
    result = checked(circuit)
    assert is_framed(result)
    assert_same_unitary(circuit, result.circuit)


def test_an_ansatz_is_routed_once_and_bound_many_times():
    ansatz = evolved_operator_ansatz(list(map(SparsePauliOp, pauli_terms(5, 30).paulis)))
    result = checked(ansatz)
    assert is_framed(result)
    assert result.circuit.parameters == ansatz.parameters
    for values in np.random.default_rng(0).uniform(-5, 5, (2, ansatz.num_parameters)):
        bound = ansatz.assign_parameters(values)
        assert_same_unitary(bound, result.circuit.assign_parameters(values))
    assert result.cost.count == pytest.approx(checked(bound).cost.count, rel=0.1)


@pytest.mark.quality
def test_a_cheap_iswap_is_a_move():
    circuit = trotter_step(7, 60)
    plain, richer = (
        [checked(circuit, "chain", isa=isa, seed=seed) for seed in range(3)]
        for isa in ("cx", "stab")
    )
    assert all(each.circuit.count_ops()["iswap"] > 0.2 * each.cost.count for each in richer)
    assert sum(each.cost.count for each in richer) < 0.85 * sum(each.cost.count for each in plain)


def test_moves_avoid_a_poor_edge():
    edges = canopus.Device.load("grid:2x3").edges
    errors = [0.1 if edge == (1, 4) else 0.002 for edge in edges]
    result = checked(trotter_step(6, 50), canopus.Device(edges, errors=errors))
    assert is_framed(result)
    assert not {(1, 4), (4, 1)} & set(pairs_used(result.circuit))


@pytest.mark.parametrize("between", ["barrier", "nothing", "beside"])
def test_a_circuit_that_is_part_something_else(between):
    other = quantum_volume(6, 8, seed=1)
    circuit = QuantumCircuit(12 if between == "beside" else 6)
    circuit.compose(other, range(6), inplace=True)
    if between == "barrier":
        circuit.barrier()
    circuit.compose(trotter_step(6, 60), circuit.qubits[-6:], inplace=True)
    framed, plain = (checked(circuit, "chain", frames=flag) for flag in (True, False))
    assert framed.cost.count < 0.75 * plain.cost.count
    if between != "beside":
        assert_same_unitary(circuit.decompose("PauliEvolution"), framed.circuit)


def test_measurements_and_branches_cut_the_circuit():
    step, circuit = trotter_step(4, 14).decompose("PauliEvolution"), QuantumCircuit(4, 4)
    circuit.compose(step, inplace=True)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.compose(step, inplace=True)
    circuit.compose(step, inplace=True)
    circuit.measure(range(1, 4), range(1, 4))
    framed, plain = (checked(circuit, "chain", frames=flag) for flag in (True, False))
    assert framed.cost.count < 0.8 * plain.cost.count
    assert_same_outcomes(circuit, framed.circuit)


def test_between_barriers_no_permutation_is_left_out():
    circuit = QuantumCircuit(5)
    for seed in range(3):
        circuit.barrier()
        circuit.compose(trotter_step(5, 20, seed), inplace=True)
        circuit.swap(0, 3)
    circuit.barrier()
    result = checked(circuit)
    assert is_framed(result)
    assert result.final_layout == result.initial_layout


@pytest.mark.quality
def test_a_pinned_layout_is_kept():
    result = checked(trotter_step(5, 40), "grid:3x3", initial_layout=[0, 8, 2, 6, 4])
    assert is_framed(result)
    assert result.initial_layout == [0, 8, 2, 6, 4]
    assert_same_unitary(trotter_step(5, 40).decompose("PauliEvolution"), result.circuit)


@pytest.mark.parametrize("level", range(4))
def test_through_the_plugins_even_where_the_edges_fit(level):
    backend = GenericBackendV2(5, coupling_map=CouplingMap.from_line(5), seed=1)
    labels = np.random.default_rng(0).choice(list("XYZ"), (30, 5))
    circuit = QuantumCircuit(5)
    circuit.append(PauliEvolutionGate(SparsePauliOp(list(map("".join, labels))), 0.3), range(5))
    ours, theirs = (
        transpile(circuit, backend, optimization_level=level, **k) for k in (PLUGINS, {})
    )
    assert_target_runs(ours, backend.target)
    assert_same_unitary(circuit.decompose(), ours, atol=1e-6)
    assert len(pairs_used(ours)) < 0.6 * len(pairs_used(theirs))


def test_more_qubits_than_a_word_holds():
    terms = [("XZZY", range(k, k + 4), 0.3) for k in range(66)]
    terms += [("YZZX", range(k, k + 4), 0.2) for k in range(66)]
    circuit = QuantumCircuit(70)
    operator = SparsePauliOp.from_sparse_list(sorted(terms, key=lambda term: term[1][0]), 70)
    circuit.append(PauliEvolutionGate(operator), range(70))
    assert is_framed(checked(circuit, "chain"))


@pytest.mark.quality
@pytest.mark.parametrize("width", [10, 15, 18])
def test_the_fourier_transform_on_a_chain(width):
    shuffled = QuantumCircuit(width).compose(
        qft(width), np.random.default_rng(0).permutation(width).tolist()
    )
    plain = transpile(shuffled, basis_gates=["cx", "u"], optimization_level=1)
    for circuit in (synth_qft_full(width), qft(width).inverse(), plain):
        cost = checked(circuit, "chain").cost
        assert cost.count <= width**2 - 1
        assert cost.depth <= 5 * width - 3


@pytest.mark.parametrize("isa", ["cx", "stab", "sqisw"])
@pytest.mark.parametrize(
    "circuit",
    [
        synth_qft_full(7),
        phase_estimation(7),
        spin_glass(7, [0.3, 0.5]),
        spin_glass(7, ParameterVector("t", 3)),
    ],
    ids=["fourier", "estimation", "glass", "unbound"],
)
def test_dense_layers(circuit, isa):
    result, values = checked(circuit, "chain", isa=isa), [0.4, -2.0, 5.0][: circuit.num_parameters]
    plain = canopus.route(circuit, "chain", isa=isa, frames=False).cost
    assert is_framed(result) or result.cost == plain  # with its mirrors, √iSWAP may do as well
    assert_same_unitary(circuit.assign_parameters(values), result.circuit.assign_parameters(values))


@pytest.mark.parametrize("objective", ["balanced", "count", "depth"])
def test_a_frame_that_goes_first_does_not_cut_a_better_search_short(objective):
    ours, swaps = (
        canopus.route(qft(7), "heavy-hex:27", isa="zz", objective=objective, frames=frames).cost
        for frames in (True, False)
    )
    assert ours.count <= swaps.count + 1e-9 or ours.depth < swaps.depth


def test_a_long_run_of_unlike_gates_is_only_sampled(monkeypatch):
    rng = np.random.default_rng(0)
    circuit = QuantumCircuit(20)
    for _ in range(3000):
        pair = rng.choice(20, 2, replace=False).tolist()
        circuit.cx(*pair)
        circuit.ry(rng.uniform(0.1, 1.4), pair)
    decomposed = []
    as_rotations = stretches.as_rotations
    monkeypatch.setattr(
        stretches,
        "as_rotations",
        lambda tape, rows: decomposed.append(len(rows)) or as_rotations(tape, rows),
    )
    canopus.route(circuit, "grid:4x5", effort="fast")
    assert 0 < sum(decomposed) < len(circuit) / 4
