import json
from dataclasses import replace

import pytest
import stim
from qiskit.transpiler import CouplingMap

import canopus
from canopus._cli.main import main
from canopus.qec import add_noise, memory_circuit, route
from tests.qec.stim.support import (
    NATIVE,
    assert_same_flows,
    assert_valid,
    parities,
    random_circuit,
    two_qubit_gates,
)


def checked(circuit, device, **options):
    result = route(circuit, device, **{"effort": "fast"} | options)
    canopus.verify(circuit, result)
    return result


@pytest.mark.parametrize("seed", range(60))
def test_random_circuits_keep_their_flows(seed):
    circuit, isa = random_circuit(seed), ("cx", "stab")[seed % 2]
    device = canopus.Device.load(("chain:5", "grid:2x4", "heavy-hex:7")[seed % 3])
    result = checked(circuit, device, isa=isa, seed=seed)
    assert_same_flows(circuit, result)
    assert_valid(result, device, NATIVE[isa])


def test_an_isa_of_iswap_alone(save):
    isa, circuit = save("isa.toml", '[[gates]]\ngate = "iswap"\ncost = 1'), random_circuit(1)
    result = checked(circuit, "chain:5", isa=isa)
    assert_same_flows(circuit, result)
    assert_valid(result, canopus.Device.load("chain:5"), NATIVE["stab"] - NATIVE["cx"])


def test_one_way_edges_are_kept():
    result = checked(stim.Circuit("CX 0 1 1 0 2 0 1 2"), CouplingMap([(0, 1), (2, 1)]))
    pairs = {tuple(t.value for t in g) for x in result.circuit for g in x.target_groups()}
    assert {pair for pair in pairs if len(pair) == 2} == {(0, 1), (2, 1)}


@pytest.mark.parametrize(
    ("code", "rounds"), [("bb18", 2), ("bb18", 7), *(("surface:3", k) for k in (1, 2, 3, 6, 7))]
)
def test_detectors_keep_their_meaning(code, rounds):
    circuit = memory_circuit(code, rounds=rounds)
    result = checked(circuit, "heavy-hex:40", isa="stab")
    assert parities(result.circuit, result.measurement_order) == parities(circuit)
    assert not result.circuit.compile_detector_sampler().sample(20, append_observables=True).any()
    assert result.cost.count == two_qubit_gates(result.circuit)


@pytest.mark.quality
def test_a_loop_stays_a_loop_and_comes_home_for_free():
    one, few, many = (checked(memory_circuit("bb18", rounds=n), "grid") for n in (1, 6, 10**9))
    assert len(str(many.circuit).splitlines()) == len(str(few.circuit).splitlines())
    assert many.cost.count == 10**9 * one.cost.count
    assert many.final_layout == many.initial_layout


def test_a_long_loop_whose_detectors_depend_on_all_earlier_trips():
    circuit = stim.Circuit(f"R 0 1\nREPEAT {10**12} {{\nCX 0 1\nMR 1\nDETECTOR rec[-1]\n}}")
    assert checked(circuit, "chain:2").cost.count == 10**12


def test_the_trips_of_a_long_loop_decide_what_is_deterministic():
    text = "REPEAT {} {{\nC_XYZ 0\n}}\nM 0\nDETECTOR rec[-1]"  # the gate has period three
    assert route(stim.Circuit(text.format(3 * 10**9)), "chain:1").circuit.num_detectors == 1
    with pytest.raises(canopus.CanopusError, match="detector 0"):
        route(stim.Circuit(text.format(3 * 10**9 + 1)), "chain:1")


def test_detectors_that_look_far_back_through_nested_loops():
    round_ = "R 3\nCX 0 3 1 3\nR 4\nCX 1 4 2 4\nR 5\nCX 0 5 2 5 1 5\nM 3 4 5\n"
    inner = f"REPEAT 3 {{\n{round_}DETECTOR(0.1234567891) rec[-1] rec[-13]\nSHIFT_COORDS(1)\n}}\n"
    circuit = stim.Circuit(
        f"{round_ * 4}REPEAT 9 {{\n{inner}CZ 0 2\nDETECTOR[t] rec[-2] rec[-8]\n}}"
    )
    result = checked(circuit, "chain:6")
    assert parities(result.circuit, result.measurement_order) == parities(circuit)
    assert "DETECTOR[t]" in str(result.circuit)


def test_sweep_bits_and_pauli_observables():
    text = "R 0 1 2\nCX sweep[3] 0\nCX 0 1 1 2 0 2 2 1\nOBSERVABLE_INCLUDE(0) Z0 Z1\nX_ERROR(0) 2"
    with pytest.warns(UserWarning, match="noise"):
        routed = checked(stim.Circuit(text), "chain:3").circuit
    assert routed.num_sweep_bits == 4
    assert routed.detector_error_model().num_observables == 1


@pytest.mark.parametrize("distance", [3, 7, 15])
def test_surface_codes_need_no_swap(distance):
    circuit = memory_circuit(f"surface:{distance}", rounds=3)
    result = checked(circuit, f"grid:{2 * distance + 1}x{2 * distance + 1}")
    assert two_qubit_gates(result.circuit) == two_qubit_gates(circuit)
    assert len(set(result.initial_layout)) == circuit.num_qubits
    assert len(add_noise(result.circuit, 1e-3).shortest_graphlike_error()) == distance


def test_noise_is_removed_with_a_warning():
    circuit = stim.Circuit(
        "HERALDED_ERASE(0.1) 0\nDEPOLARIZE2(0.1) 0 1\nM(0.1) 0\nDETECTOR rec[-2]"
    )
    with pytest.warns(UserWarning, match="noise in 3 instruction"):
        result = checked(circuit, "chain:2")
    assert not result.circuit.compile_sampler().sample(100).any()


@pytest.fixture(scope="module")
def routed_memory():
    circuit = memory_circuit("bb18", rounds=5)
    return circuit, checked(circuit, "grid")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("RX ", "R "),
        ("RX ", "H "),
        ("RX ", "Y 0\nTICK\nRX "),
        ("MX ", "MRX "),
        ("\nM ", "\nM !"),
        ("CX ", "CY "),
        ("CX ", "ISWAP "),
        ("rec[-1]", "rec[-2]"),
        ("REPEAT 2", "REPEAT 3"),
        ("DETECTOR(0, 0)", "DETECTOR(1, 0)"),
        ("    CX ", "    XCZ "),
    ],
)
def test_verify_catches(old, new, routed_memory):
    circuit, result = routed_memory
    text = str(result.circuit)
    assert old in text
    with pytest.raises(canopus.VerificationError):
        canopus.verify(circuit, replace(result, circuit=stim.Circuit(text.replace(old, new, 1))))


@pytest.mark.quality
def test_verify_catches_a_wrong_layout_or_order():
    result = checked(circuit := memory_circuit("bb18"), "grid")
    with pytest.raises(canopus.VerificationError):
        canopus.verify(circuit, replace(result, initial_layout=result.initial_layout[::-1]))
    result.measurement_order.reverse()
    with pytest.raises(canopus.VerificationError, match="measurement_order"):
        canopus.verify(circuit, result)


def test_verify_catches_a_reset_that_makes_an_outcome_known():
    result = checked(circuit := stim.Circuit("H 0\nM 0"), "chain:1")
    with pytest.raises(canopus.VerificationError):
        canopus.verify(circuit, replace(result, circuit=stim.Circuit("R 0\nTICK\nM 0\nTICK")))


def test_the_command_line_reads_and_writes_stim(save, tmp_path, capsys):
    circuit, out = memory_circuit("surface:3"), tmp_path / "out.stim"
    source = save("memory.txt", f"# é; a comment\n{circuit}".replace("\n", "\r\n").encode("utf-16"))
    assert main(["route", str(source), "--effort", "fast", "-o", str(out), "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    routed = stim.Circuit.from_file(out)
    assert (figures["before"]["count"], figures["count"]) == (72, two_qubit_gates(routed))
    assert parities(routed, figures["measurement_order"]) == parities(circuit)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("H 0\nREPEAT 2 {\n  CX 0\n}", [], "line 3"),
        ("H 0\nREPEAT 2 {\n  H 0\n", [], "line 2"),
        ("REPEAT 2 {\n" * 50_000, [], "nested"),
        ("", [], "no circuit"),
        ("M 0\nDETECTOR rec[-1]\nH 0\nM 0\nDETECTOR rec[-1]", [], "without noise: detector 1"),
        ("CX rec[-1] 0", [], "before its first"),
        ("MPP X0*Z0", [], "not Hermitian"),
        ("H 0", ["--isa", "sqisw"], "sqrt-iswap, which is not a Clifford"),
        ("H 0", ["--isa", "zz"], "not Clifford"),
        ("H 0 1 2", ["--device", "chain:2"], "uses 3 qubits"),
        ("H 16000000", [], "numbers end at"),
    ],
    ids=range(11),
)
def test_bad_input_is_named(text, options, cause, save, capsys):
    assert main(["route", str(save("in.stim", text)), *options]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("rounds", [1, 2, 3])
@pytest.mark.parametrize("closing", ["MPP", "CZ"])
def test_what_closes_a_flat_memory_puts_no_swap_into_its_rounds(rounds, closing):
    memory = stim.Circuit.generated("surface_code:rotated_memory_z", distance=5, rounds=rounds)
    memory = memory.flattened()
    readout = max(k for k, item in enumerate(memory) if item.name == "M")
    data = [target.value for target in memory[readout].targets_copy()]
    pairs = [(data[k], data[-1 - k]) for k in range(12)] * (1 + (closing == "MPP"))
    text = " ".join(f"Z{a}*Z{b}" if closing == "MPP" else f"{a} {b}" for a, b in pairs)
    circuit = memory[:readout] + stim.Circuit(f"{closing} {text}")
    result = canopus.qec.route(circuit, "grid:9x9", effort="fast")
    canopus.verify(circuit, result)
    gates = measured = 0
    for item in result.circuit.flattened():
        if measured < 24 * rounds:
            gates += len(item.targets_copy()) // 2 * stim.gate_data(item.name).is_two_qubit_gate
        measured += item.num_measurements
    assert gates == 80 * rounds
