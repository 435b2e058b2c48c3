import json
from dataclasses import replace

import pytest
import stim

import canopus
from canopus._cli.main import main
from canopus.qec import add_noise, route
from tests.qec.stim.support import parities


def checked(circuit, device):
    result = route(circuit, device, effort="fast")
    canopus.verify(circuit, result)
    return result


def with_last(result, old, new):
    head, found, tail = str(result.circuit).rpartition(old)
    assert found
    return replace(result, circuit=stim.Circuit(head + new + tail))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("M 1", "M(1) 1"),
        ("M 1", "M[t](1e-9) 1"),
        ("MPAD 0", "MPAD(1) 0"),
        ("TICK\nM 1", "X_ERROR(1) 1\nM 1"),
        ("TICK\nM 1", "E(1) X1\nM 1"),
        ("TICK\nM 1", "QUBIT_COORDS(0) 1\nM 1"),
        ("TICK\nM 1", "II 0 1\nM 1"),
        ("TICK", "X_ERROR(1) 1"),
        ("TICK", "QUBIT_COORDS(0) 1"),
    ],
)
def test_verify_inspects_a_round_that_it_has_seen_before(old, new):
    circuit = stim.Circuit("R 0 1\nCX 0 1\nMPAD 0\nM 1\n" * 4)
    result = route(circuit, "chain:2", initial_layout=[0, 1])
    canopus.verify(circuit, result)
    with pytest.raises(canopus.VerificationError, match=r"noise|layer"):
        canopus.verify(circuit, with_last(result, old, new))


def test_shifts_that_agree_to_six_digits_stay_apart():
    shifts = (f"M 0\nSHIFT_COORDS({x})\nDETECTOR(0) rec[-1]\n" for x in (1.0000001, 1.0000002))
    result = checked(circuit := stim.Circuit("".join(shifts)), "chain:1")
    assert result.circuit.get_detector_coordinates() == circuit.get_detector_coordinates()
    assert parities(result.circuit, result.measurement_order) == parities(circuit)


@pytest.mark.parametrize(
    "line",
    [
        "MPP X0*X0",
        "MPP !X0*X0 Z1",
        "MPP X5*X5",
        "MPP X0*Z0*X0*Z0",
        "MPP X5*Z1*X5",
        "MPP X0*Y0*X2*Y2",
        "MPP X0*!Y0*X0 Y0",
        "SPP X5*X5",
        "SPP_DAG X5*X1*X5\nSPP X1",
        "CZ rec[-1] rec[-2]",
        "CZ rec[-1] sweep[0]",
        "CZ sweep[1] sweep[0]",
        "CZ rec[-1] rec[-2] 0 2 rec[-1] 1",
    ],
)
def test_operations_that_cancel_or_touch_no_qubit(line):
    circuit = stim.Circuit(f"R 0 1 2\nX 1\nM 0 1\n{line}\nM 1 2")
    result = checked(circuit, "chain:3")

    def outcomes(each, order):
        shots = each.compile_sampler(seed=1).sample(200)
        return {tuple(sorted(zip(order, shot.tolist(), strict=True))) for shot in shots}

    expected = outcomes(circuit, range(circuit.num_measurements))
    assert outcomes(result.circuit, result.measurement_order) == expected
    assert outcomes(add_noise(circuit, 0), range(circuit.num_measurements)) == expected


def test_verify_catches_the_wrong_constant_for_a_product_that_cancels():
    result = checked(circuit := stim.Circuit("MPP X0*Z0*X0*Z0"), "chain:1")
    with pytest.raises(canopus.VerificationError):
        canopus.verify(circuit, with_last(result, "MPAD 1", "MPAD 0"))


def test_a_gate_that_would_change_a_bit_is_refused():
    with pytest.raises(canopus.CanopusError, match="cannot change a classical bit"):
        route(stim.Circuit("M 0 1\nCX rec[-1] rec[-2]"), "chain:2")


def test_noise_keeps_tags():
    noisy = add_noise(stim.Circuit("H[a] 0\nM[b] 0"), 1e-3)
    assert [(item.name, item.tag) for item in noisy if item.tag] == [("H", "a"), ("M", "b")]


@pytest.mark.parametrize("qubit", [30_000, 199_999])
def test_only_used_qubits_count_on_the_command_line(qubit, save, tmp_path, capsys):
    source, out = save("in.stim", f"X 0\nCX 0 {qubit}\nM {qubit}"), tmp_path / "out.stim"
    assert main(["route", str(source), "--device", "chain:2", "-o", str(out), "--json"]) == 0
    figures, routed = json.loads(capsys.readouterr().out), stim.Circuit.from_file(out)
    assert figures["count"] == figures["before"]["count"] == 1
    assert routed.num_qubits == 2
    assert routed.compile_sampler().sample(5).all()
