"""Noise from a device's figures or the user's own, and the plans that are chosen by it."""

import math

import pymatching
import pytest
import stim
from qiskit.transpiler import CouplingMap

import canopus
from canopus import CanopusError, Device, qec
from canopus.qec._noise import median_device
from canopus.qec._noise_models import check_noise

pytestmark = pytest.mark.filterwarnings("ignore:(routing|adapting) has lowered")

TIMES = {"durations": 1e-7, "readout_durations": 2e-6}
PAIR = Device([(0, 1)], errors=[4e-3], readout_errors=[0.02, 0.03], t1=1e-4, t2=5e-5, **TIMES)


def chance(text, device=PAIR, model="calibrated", p=0):
    """The chance that the last measurement is wrong, by Stim's analysis."""
    circuit = stim.Circuit(text.replace(";", "\n") + "\nDETECTOR rec[-1]")
    (error,) = qec.add_noise(circuit, p, model=model, device=device).detector_error_model()
    return error.args_copy()[0]


def odd(*chances):
    return (1 - math.prod(1 - 2 * each for each in chances)) / 2


def failures(circuit, device):
    noisy = qec.add_noise(circuit, 1e-3, model="calibrated", device=device)
    model = noisy.detector_error_model(decompose_errors=True, ignore_decomposition_failures=True)
    events, flips = noisy.compile_detector_sampler(seed=0).sample(20_000, separate_observables=True)
    guesses = pymatching.Matching.from_detector_error_model(model).decode_batch(events)
    return (guesses != flips).mean()


@pytest.mark.parametrize(("basis", "lifetime"), [("Z", 1e-4), ("X", 5e-5)])
def test_a_qubit_decays_while_its_neighbour_is_measured_and_reset(basis, lifetime):
    gate = 4e-3 * 5 / 4 * 8 / 15
    wait = (1 - math.exp(-4e-6 / lifetime)) / 2
    # Only qubit 0 is read, in the basis that the gates leave alone.
    cx = "CZ 0 1" if basis == "Z" else "XCZ 0 1"
    found = chance(f"R{basis} 0;R 1;{cx};MR 1;{cx};M{basis} 0")
    assert found == pytest.approx(odd(0.02, gate, wait, gate, 0.02))


def test_t2_is_cut_at_twice_t1():
    device = Device([(0, 1)], t1=1e-4, t2=1e-3, **TIMES)
    found = chance("RX 0;XCZ 0 1;M 1;XCZ 0 1;MX 0", device)
    assert found == pytest.approx((1 - math.exp(-2e-6 / 2e-4)) / 2, rel=0.01)


def test_a_backends_reset_fails_as_its_measurement_and_z_rotations_are_free():
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    backend = FakeManilaV2()
    readout, pulse = (backend.target[name][2,].error for name in ("measure", "sx"))
    assert chance("R 2;S 2;X 2;M 2", backend) == pytest.approx(odd(readout, pulse, readout))


def test_p_stands_in_for_what_is_not_stated():
    device = Device([(0, 1)], readout_errors=0.02)
    assert chance("CZ 0 1;M 0", device, p=0.015) == pytest.approx(odd(0.008, 0.02))


@pytest.mark.parametrize(("t1", "t2"), [(1e-4, 3e-4), (1e-4, None), (None, 1e-7), (1e-8, 1e-8)])
def test_any_lifetimes_give_a_file_that_stim_can_analyse(t1, t2):
    device = Device([(0, 1)], t1=t1, t2=t2, **TIMES)
    circuit = stim.Circuit("RX 0\nXCZ 0 1\nM 1\nXCZ 0 1\nMX 0\nDETECTOR rec[-1]")
    noisy = qec.add_noise(circuit, 0, model="calibrated", device=device)
    assert stim.Circuit(str(noisy)).detector_error_model().num_errors == 1


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("SI1000, measurement=3", odd(2e-3, 3e-3)),
        ({"base": "si1000", "measurement": 3}, odd(2e-3, 3e-3)),
        ({"measurement": 3}, odd(1e-3, 3e-3)),
        ("calibrated,measurement=3", odd(0.02, 3e-3)),
    ],
)
def test_the_users_rates_replace_a_models_and_a_devices(model, expected):
    for spelling in (model, check_noise(model, 1e-3).name):
        assert chance("R 0;M 0", model=spelling, p=1e-3) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "device", "message"),
    [
        ("si1000,measurment=3", None, "measurment"),
        ("si1000,measurement", None, "cannot read"),
        ("reset=1,reset=2", None, "twice"),
        ("reset=nan", None, "must be a number"),
        ({"reset": "3"}, None, "must be a number"),
        ({"reset": 600}, None, "over 0.5"),
        (3, None, "a name or a mapping"),
        ("calibrated", None, "needs the device"),
        ("calibrated", "chain:3", "states no error"),
        ("calibrated", PAIR, r"CX on qubits \[0, 2\].*route the circuit first"),
    ],
)
def test_bad_noise_is_refused(model, device, message):
    with pytest.raises(CanopusError, match=message):
        qec.add_noise(stim.Circuit("CX 0 2"), 1e-3, model=model, device=device)


def test_an_unrouted_circuit_can_have_a_devices_median_noise():
    device = median_device(PAIR, stim.Circuit("CZ 3 7"))
    assert chance("CZ 3 7;M 7", device) == pytest.approx(odd(4e-3 * 2 / 3, 0.025))


def grid(side, **figures):
    edges = [(p, q) for p, q in CouplingMap.from_grid(side, side).get_edges() if p < q]
    return Device(edges, errors=[2e-3] * len(edges), **figures)


@pytest.mark.parametrize(
    ("field", "good", "bad"), [("readout_errors", 0.005, 0.1), ("t1", 3e-4, 2e-5)]
)
@pytest.mark.parametrize("rows", [(0, 1), (5, 6)])
def test_routing_keeps_off_poor_qubits(field, good, bad, rows):
    device = grid(7, **TIMES, **{field: [bad if q // 7 in rows else good for q in range(49)]})
    memory = qec.memory_circuit("surface:3")
    result = qec.route(memory, device, effort="fast")
    canopus.verify(memory, result)
    measured = (each for each in result.circuit.flattened() if each.name == "M")
    assert not {t.value // 7 for each in measured for t in each.targets_copy()} & set(rows)


def test_slow_measurements_all_run_at_one_time():
    edges = [(q, q + 1) for q in range(16)]
    memory = qec.memory_circuit("surface:3", rounds=4)
    result = qec.route(memory, Device(edges, t1=1e-4, **TIMES), effort="fast")
    canopus.verify(memory, result)
    layers = str(result.circuit.flattened()).split("TICK")
    assert sum("MR" in layer for layer in layers) == 4


@pytest.mark.quality
def test_a_code_that_fits_is_adapted_to_save_slow_resets():
    device = grid(5, readout_errors=0.01, t1=1e-4, t2=1e-4, **TIMES)
    memory = qec.memory_circuit("surface:3", rounds=6)
    result = qec.adapt(memory, device, effort="fast")
    canopus.verify(memory, result)
    routed = qec.route(memory, device, effort="fast")
    assert failures(result.circuit, device) < 0.8 * failures(routed.circuit, device)
