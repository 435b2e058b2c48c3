"""The loss, against sums that are worked out by hand."""

import json
import math
from dataclasses import astuple
from math import log

import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Delay, Duration, Instruction, Measure, Parameter, Reset
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CZGate, RZGate, SXGate, efficient_su2
from qiskit.quantum_info import process_fidelity
from qiskit.transpiler import InstructionProperties, QubitProperties, Target
from qiskit_aer.noise import NoiseModel, thermal_relaxation_error
from qiskit_ibm_runtime.fake_provider import FakeKingston, FakeManilaV2

import canopus
from canopus import CanopusError, Device
from canopus._cli.main import main
from canopus._routing.swaps import strategy
from tests.support import checked, qft

US = 1e-6
T1, T2 = [100 * US, 50 * US, 200 * US], [80 * US, 40 * US, 90 * US]
DECAY = [1 / (4 * t1) + 1 / (2 * t2) for t1, t2 in zip(T1, T2, strict=True)]
MEASURE_2 = Instruction("measure_2", 1, 1, [])
LINE = [(0, 1), (1, 2)]


def lost(*errors):
    return -sum(log(1 - error) for error in errors)


def lost_in_gates(*errors, width=2):
    return lost(*[error * (2**width + 1) / 2**width for error in errors])


def parts(gates, readout, waiting, duration):
    return pytest.approx((gates + readout + waiting, gates, readout, waiting, duration, 0))


def chip(mid_errors=(0.03, 0.03, 0.03), reset_errors=(0.04, 0.04, 0.04)):
    lives = [QubitProperties(t1, t2) for t1, t2 in zip(T1, T2, strict=True)]
    target = Target(num_qubits=3, dt=1e-9, qubit_properties=lives)
    for operation, duration, errors in [
        (SXGate(), 0.05 * US, [0.001] * 3),
        (RZGate(Parameter("a")), 0.0, [0.0] * 3),
        (Measure(), 2 * US, [0.02] * 3),
        (MEASURE_2, 1 * US, mid_errors),
        (Reset(), 1.5 * US, reset_errors),
    ]:
        table = {(q,): InstructionProperties(duration, error) for q, error in enumerate(errors)}
        target.add_instruction(operation, table)
    pairs = {(0, 1): (0.1 * US, 0.01), (1, 2): (0.3 * US, 0.015)}
    target.add_instruction(CZGate(), {k: InstructionProperties(*v) for k, v in pairs.items()})
    target.add_instruction(Delay(Parameter("t")), {(q,): None for q in range(3)})
    return target


def test_operations_run_as_late_as_they_can():
    circuit = QuantumCircuit(3, 3)
    circuit.sx(2)  # it waits in its first state, which loses nothing
    circuit.cz(0, 1)
    circuit.cz(1, 2)
    circuit.cz(0, 1)  # qubit 0 has waited for the gate before
    circuit.measure(range(3), range(3))
    found = canopus.loss(circuit, chip())
    waiting = 0.3 * US * DECAY[0] + 0.1 * US * DECAY[2]
    assert astuple(found) == parts(
        lost_in_gates(0.001, width=1) + lost_in_gates(0.01, 0.015, 0.01),
        lost(0.02, 0.02, 0.02),
        waiting,
        2.5 * US,
    )


def test_a_reset_and_another_measurement_have_their_own_figures():
    circuit = QuantumCircuit(2, 1)
    circuit.cz(0, 1)
    circuit.append(MEASURE_2, [1], [0])
    circuit.reset(1)
    circuit.cz(0, 1)
    assert astuple(canopus.loss(circuit, chip())) == parts(
        lost_in_gates(0.01, 0.01), lost(0.03, 0.04), 2.5 * US * DECAY[0], 2.7 * US
    )


@pytest.mark.parametrize(
    "delay",
    [
        (4, "us"),
        (4000, "dt"),
        (4e-6, "s"),
        (expr.lift(Duration.us(4)), None),
        (expr.add(Duration.dt(1000), expr.mul(2.0, Duration.ns(1500))), None),
        (expr.div(expr.sub(Duration.us(9), Duration.us(1)), 2), None),
    ],
)
def test_a_delay_makes_its_qubit_wait_and_its_partner(delay):
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    circuit.delay(delay[0], 0, delay[1])
    circuit.cz(0, 1)
    assert astuple(canopus.loss(circuit, chip())) == parts(
        lost_in_gates(0.01, 0.01), 0, 4 * US * (DECAY[0] + DECAY[1]), 4.2 * US
    )


def test_the_qubits_of_a_box_wait_until_it_ends():
    circuit = QuantumCircuit(2)
    with circuit.box(duration=4, unit="us"):
        circuit.cz(0, 1)
    waiting = 3.9 * US * (DECAY[0] + DECAY[1])
    assert astuple(canopus.loss(circuit, chip())) == parts(lost_in_gates(0.01), 0, waiting, 4 * US)


def test_the_chance_of_no_error_is_that_of_aers_model():
    backend = FakeManilaV2()
    circuit = QuantumCircuit(2)
    for _ in range(100):
        circuit.cx(0, 1)
    channel = NoiseModel.from_backend(backend)._local_quantum_errors["cx"][0, 1]
    expected = process_fidelity(channel.to_quantumchannel()) ** 100
    assert expected == pytest.approx(0.33, abs=0.005)
    assert canopus.loss(circuit, backend).success == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("t2", "effective"), [(80 * US, 80 * US), (900 * US, 200 * US)])
def test_waiting_loses_what_relaxation_does(t2, effective):
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(0.1, 0, "us")
    circuit.x(0)
    channel = thermal_relaxation_error(100 * US, effective, 0.1 * US).to_quantumchannel()
    found = canopus.loss(circuit, Device(LINE, t1=100 * US, t2=t2))
    assert found.total == pytest.approx(-log(process_fidelity(channel)), rel=1e-3)


@pytest.mark.parametrize("isa", [None, "cx"])
def test_a_result_keeps_the_loss_that_it_had_when_it_was_routed(isa):
    circuit = qft(3).measure_all(inplace=False)
    expected = checked(circuit, chip(), isa=isa).loss
    target = chip()
    result = checked(circuit, target, isa=isa)
    target.update_instruction_properties("cz", (0, 1), InstructionProperties(1 * US, 0.3))
    target["measure"][(1,)].error = 0.4
    target.qubit_properties = [QubitProperties(US, US)] * 3
    assert result.loss == expected

    device = Device(LINE, errors=[0.01, 0.01], readout_errors=0.02, t1=1e-4, durations=1e-7)
    first, second = checked(circuit, device), checked(circuit, device)
    expected = first.loss
    device.errors = device.readout_errors = device.t1 = None
    assert second.loss == expected


def test_a_loop_counts_its_trips_and_a_branch_its_dearest_arm():
    circuit = QuantumCircuit(3, 1)
    with circuit.for_loop(range(5)):
        circuit.cz(0, 1)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.sx(1)
    with otherwise:
        circuit.cz(1, 2)
    assert canopus.loss(circuit, chip()).gates == pytest.approx(lost_in_gates(*[0.01] * 5, 0.015))


def test_a_result_has_the_loss_of_its_circuit():
    target = chip()
    result = checked(qft(3).measure_all(inplace=False), target)
    sites = (tuple(result.circuit.find_bit(q).index for q in x.qubits) for x in result.circuit.data)
    listed = zip((item.name for item in result.circuit.data), sites, strict=True)
    factors = {"sx": 3 / 2, "rz": 3 / 2, "cz": 5 / 4, "measure": 1}
    errors = [factors[name] * target[name][q].error for name, q in listed if name != "barrier"]
    assert result.loss.gates + result.loss.readout == pytest.approx(lost(*errors))
    assert result.loss.waiting > 0
    assert result.loss == canopus.loss(result.circuit, target)


@pytest.mark.parametrize("best", range(3))
@pytest.mark.parametrize("name", ["measure_2", "reset"])
def test_the_layout_minds_resets_and_other_measurements(name, best):
    errors = [0.01 if qubit == best else 0.2 for qubit in range(3)]
    target = chip(reset_errors=errors) if name == "reset" else chip(mid_errors=errors)
    circuit = QuantumCircuit(1, 1)
    for _ in range(2):
        circuit.sx(0)
        circuit.append(MEASURE_2, [0], [0])
        circuit.reset(0)
    assert checked(circuit, target).initial_layout == [best]


@pytest.mark.parametrize("short_lived", [0, 2])
def test_a_qubit_that_waits_keeps_off_a_short_lived_site(short_lived):
    t1 = [5 * US if qubit == short_lived else 300 * US for qubit in range(3)]
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.delay(20, 0, "us")
    circuit.cx(1, 0)
    device = Device(LINE, errors=[0.01, 0.01], t1=t1, durations=0.1 * US)
    assert short_lived not in checked(circuit, device).initial_layout


def test_what_has_no_loss_is_named():
    circuit = QuantumCircuit(3)
    circuit.cz(0, 2)
    with pytest.raises(CanopusError, match=r"'cz' on qubits \[0, 2\] is not native"):
        canopus.loss(circuit, chip())
    with pytest.raises(CanopusError, match="states no error rates or times"):
        canopus.loss(circuit, "ring:3")
    assert checked(circuit, "ring:3").loss is None


def test_the_command_line_shows_both_losses(save, capsys):
    fields = {"edges": LINE, "errors": [0.01, 0.01], "readout_errors": 0.02}
    device = save("chip.json", json.dumps(fields | {"t1": 1e-4, "durations": 1e-7}))
    source = save("in.qasm", qasm2.dumps(qft(3).measure_all(inplace=False)))
    arguments = ["route", str(source), "--device", str(device), "--compare", "--effort", "fast"]
    assert main([*arguments, "--json"]) == 0
    ours = json.loads(capsys.readouterr().out)
    for figures in (ours, ours["qiskit"]):
        assert figures["loss"]["gates"] == pytest.approx(figures["count"] * lost_in_gates(0.01))
        assert figures["loss"]["readout"] == pytest.approx(3 * lost(0.02))
        assert figures["loss"]["duration"] == pytest.approx(figures["depth"] * 1e-7)
    assert main(arguments) == 0
    assert f"{ours['loss']['total']:.3f}" in "".join(capsys.readouterr())


def test_the_delays_that_scheduling_adds_lose_nothing_more():
    circuit = QuantumCircuit(3, 2)
    circuit.sx(0)
    circuit.cz(0, 1)
    circuit.sx(1)
    circuit.cz(0, 1)
    circuit.measure([0, 1], [0, 1])
    scheduled = transpile(circuit, target=chip(), optimization_level=0, scheduling_method="alap")
    assert scheduled.count_ops()["delay"] == 3  # before a gate, between two, and on a spare qubit
    plain = canopus.loss(circuit, chip())
    assert astuple(canopus.loss(scheduled, chip())) == pytest.approx(astuple(plain))


def test_a_device_file_prices_a_delay_or_says_why_not():
    device = Device(LINE, t1=100 * US)
    timed, in_steps, prepared = (QuantumCircuit(3) for _ in range(3))
    timed.x(0)
    timed.delay(30, 0, "us")
    timed.x(0)
    assert canopus.loss(timed, device).total == pytest.approx(0.15)
    in_steps.delay(1000, 0)
    with pytest.raises(CanopusError, match="states no dt"):
        canopus.loss(in_steps, device)
    prepared.initialize([0, 1, 0, 0], [0, 2])
    with pytest.raises(CanopusError, match=r"'initialize' on qubits .* is not native"):
        canopus.loss(prepared, device)


@pytest.mark.quality
def test_swaps_do_not_put_the_measurements_of_a_fitting_code_out_of_step():
    data, ancillas = range(0, 81, 2), range(1, 81, 2)
    circuit = QuantumCircuit(81, 40)
    for _ in range(80):
        circuit.cx(data[:-1], ancillas)
        circuit.cx(data[1:], ancillas)
        circuit.measure(ancillas, range(40))
        circuit.reset(ancillas)
    backend = FakeKingston()
    theirs = canopus.loss(transpile(circuit, backend, seed_transpiler=0), backend)
    assert canopus.route(circuit, backend, effort="fast").loss.total < theirs.total


@pytest.mark.quality
def test_the_search_goes_on_for_a_deep_chain_that_does_not_fit(monkeypatch):
    circuit = efficient_su2(120, reps=38)
    circuit.measure_all()
    backend = FakeKingston()
    ours = canopus.route(circuit, backend).loss.total
    monkeypatch.setattr(strategy, "_PILOT_TRIALS", math.inf)
    assert ours <= 1.01 * canopus.route(circuit, backend).loss.total
