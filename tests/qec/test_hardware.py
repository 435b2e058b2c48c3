import warnings

import numpy as np
import pytest
import stim
from qiskit import qpy
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import canopus
from canopus._cli.main import main
from canopus.qec import decode, memory_circuit, to_qiskit

PAIRS = [name for name, x in stim.gate_data().items() if x.is_unitary and x.is_two_qubit_gate]
SINGLES = [name for name, x in stim.gate_data().items() if x.is_unitary and x.is_single_qubit_gate]
REPETITION = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=1)


def backend_with(gate, edges, **options):
    size = np.max(edges) + 1
    return GenericBackendV2(size, ["rz", "sx", "x", gate], coupling_map=edges, seed=0, **options)


def is_native(circuit, target):
    for item in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        if item.name != "barrier" and not target.instruction_supported(item.name, qubits):
            return False
    return True


def on_aer(circuit, shots, noise=None):
    options = {"backend_options": {"method": "stabilizer", "noise_model": noise}}
    return SamplerV2(seed=1, options=options).run([circuit], shots=shots).result()


@pytest.mark.parametrize("gate", [None, "cz", "cx", "ecr", "iswap", "rxx"])
def test_every_gate_keeps_its_unitary(gate):
    backend = gate and backend_with(gate, [[1, 0]])
    lines = [f"{name} 0 1" for name in PAIRS] + [f"{name} 1 0" for name in PAIRS]
    lines = [f"{line}\n{SINGLES[k % len(SINGLES)]} {k % 2}\nTICK" for k, line in enumerate(lines)]
    circuit = stim.Circuit("\n".join([*lines, "SPP X0*Y1"]))
    native = to_qiskit(circuit, backend)
    matrix = circuit.to_tableau().to_unitary_matrix(endian="little")
    assert Operator(native).equiv(matrix, atol=1e-6)
    assert backend is None or is_native(native, backend.target)


@pytest.mark.parametrize(
    ("gate", "name", "count"),
    [("iswap", "CXSWAP", 1), ("iswap", "SWAP", 3), ("cz", "CXSWAP", 2), ("ecr", "YCX", 1)],
)
def test_gates_take_the_fewest_pulses_and_never_cancel(gate, name, count):
    native = to_qiskit(stim.Circuit(f"REPEAT 6 {{\n{name} 0 1\n}}"), backend_with(gate, [[1, 0]]))
    assert native.count_ops()[gate] == 6 * count


def test_ticks_are_barriers_unless_declined():
    circuit = stim.Circuit("CX 0 1\nTICK\nTICK\nCX 0 1\nTICK")
    assert [item.name for item in to_qiskit(circuit)] == ["cx", "barrier", "cx"]
    assert [item.name for item in to_qiskit(circuit, barriers=False)] == ["cx", "cx"]


def test_bits_are_in_stims_order():
    circuit = stim.Circuit("""
        RX 3\nRY 1\nZ 3\nMX 3\nMY 1 !1\nMPAD 0\nX 2\nMR 2 2\nMRX !3\nMX 3\nM !0 0
        CX rec[-2] 2 rec[-1] 0\nCZ rec[-2] 3\nM 2 0\nMX 3\nR 0 1\nH 0\nCY 0 1\nMPP X0*Y1 !Z0*Z1
    """)
    backend = backend_with("cz", [[0, 1], [1, 2], [2, 3]], control_flow=True)
    bits = on_aer(to_qiskit(circuit, backend), 20)[0].data.rec.to_bool_array(order="little")
    assert (bits == circuit.compile_sampler(seed=0).sample(20)).all()


def test_the_whole_loop_on_aer_agrees_with_stim():
    backend = backend_with("cz", [list(edge) for edge in canopus.Device.load("grid:3x3").edges])
    memory = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=3)
    routed = canopus.qec.route(memory, backend, effort="fast")
    native = to_qiskit(routed, backend)
    assert is_native(native, backend.target)
    assert not decode(routed, on_aer(native, 20)).detection_events.any()

    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.06 * 16 / 15, 2), "cz")
    noise.add_all_qubit_readout_error(ReadoutError([[0.96, 0.04], [0.04, 0.96]]))
    same = stim.Circuit()
    for item in routed.circuit.flattened():
        if item.num_measurements:
            same.append(item.name, item.targets_copy(), 0.04)
        elif item.name in PAIRS:
            for pair in item.target_groups():
                same.append(item.name, pair)
                same.append("DEPOLARIZE2", pair, 0.06)
        else:
            same.append(item)
    found = decode(same, on_aer(native, 3000, noise))
    expected = decode(same, same.compile_sampler(seed=0).sample(50_000))
    assert found.low < expected.rate < found.high < found.observable_flips.mean()
    rates = found.detection_events.mean(axis=0)
    assert rates == pytest.approx(expected.detection_events.mean(axis=0), abs=0.03)


@pytest.mark.parametrize("suffix", ["qasm", "qpy"])
def test_the_command_writes_a_circuit_for_the_chip(suffix, save, tmp_path, capsys):
    path = save("memory.stim", str(memory_circuit("surface:2", basis="X")))
    command = ["route", str(path), "--device", "fake_guadalupe", "--effort", "fast", "-o"]
    assert main([*command, str(tmp_path / "out.stim")]) == 0
    assert main([*command, str(tmp_path / f"out.{suffix}")]) == 0
    if suffix == "qpy":
        with (tmp_path / "out.qpy").open("rb") as stream:
            (native,) = qpy.load(stream)
    else:
        native = canopus.load(tmp_path / "out.qasm")
    assert is_native(native, canopus.Device.load("fake_guadalupe")._target)
    result = AerSimulator(method="stabilizer").run(native, shots=30, seed_simulator=0).result()
    found = decode(stim.Circuit.from_file(tmp_path / "out.stim"), result)
    assert (found.shots, found.failures, found.detection_events.any()) == (30, 0, False)
    assert main([*command, str(tmp_path / f"noisy.{suffix}"), "--noise", "1e-3"]) == 2
    assert "cannot hold noise" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "backend", "cause"),
    [
        ("CX 0 2", "chain:3", "CX 0 2 is on no edge of chain:3"),
        ("H 5", "chain:3", "uses qubit 5"),
        ("H 1", canopus.Device([(0, 1)], defective=[1]), "defective"),
        ("M 0\nCX rec[-1] 1", backend_with("cz", [[0, 1]]), "no if_else"),
        ("CX rec[-1] 1", None, "before its first"),
        ("MPAD 1", None, "MPAD 1"),
        ("REPEAT 1000000000 {\nH 0\n}", None, "over the limit"),
    ],
)
def test_what_a_backend_cannot_run_is_named(text, backend, cause):
    with pytest.raises(canopus.CanopusError, match=cause):
        to_qiskit(stim.Circuit(text), backend)


def test_noise_and_sweep_bits_are_not_dropped_in_silence():
    with warnings.catch_warnings(record=True, action="always") as caught:
        to_qiskit(stim.Circuit("X_ERROR(0.1) 0\nCX sweep[0] 0\nM 0"))
    assert ["noise" in str(caught[0].message), "sweep" in str(caught[1].message)] == [True, True]


@pytest.mark.parametrize(
    ("shots", "cause"),
    [
        ({"000": 5}, "3 bits, but the circuit makes 5"),
        (np.zeros((4, 6)), "6 bits"),
        ({}, "at least one outcome"),
        ({"0000z": 1}, "cannot read"),
        ([[0, 1, 2, 0, 0]], "zeros and ones"),
        (None, "not None"),
    ],
)
def test_shots_of_another_circuit_are_refused(shots, cause):
    with pytest.raises(canopus.CanopusError, match=cause):
        decode(REPETITION, shots)
