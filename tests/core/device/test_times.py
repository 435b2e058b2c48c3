"""Errors and times in device files and ISA files."""

import json
from dataclasses import astuple
from math import log

import pytest
from qiskit import QuantumCircuit

import canopus
from canopus import ISA, CanopusError, Device
from canopus.explore import sweep
from canopus.explore._cases import losses, ranking
from canopus.explore._families import qaoa
from canopus.explore._variants import gates_of, with_gate
from tests.support import checked, qft

LINE = [[0, 1], [1, 2]]
FIGURES = {
    "errors": [0.01, 0.02],
    "qubit_errors": [0.001, 0.002, 0.003],
    "readout_errors": [0.03, 0.04, 0.05],
    "t1": [1e-4, 2e-4, 3e-4],
    "t2": [5e-5, 6e-5, 7e-5],
    "durations": [1e-7, 3e-7],
    "qubit_durations": [2e-8, 3e-8, 4e-8],
    "readout_durations": [1e-6, 2e-6, 3e-6],
}
CX = '[[gates]]\ngate = "cx"\ncost = 1\n'
EIGHTH_TURN = '[[gates]]\ngate = "rzz(pi/4)"\ncost = 0.3\n'


def device_file(save, **fields):
    return save("chip.json", json.dumps({"edges": LINE} | fields))


def lost(*errors, factor=5 / 4):
    return -sum(log(1 - factor * error) for error in errors)


def test_every_figure_of_a_file_reaches_the_loss(save):
    circuit = QuantumCircuit(3, 1)
    circuit.h(0)
    circuit.rz(0.3, 0)
    circuit.cx(0, 1)
    circuit.cx(1, 2)
    circuit.cx(0, 1)
    circuit.measure(1, 0)
    gates = lost(0.001, factor=3 / 2) + lost(0.01, 0.02, 0.01)
    waiting = 3e-7 * (1 / 4e-4 + 1 / 10e-5)
    readout = lost(0.04, factor=1)
    expected = gates + readout + waiting, gates, readout, waiting, 2e-8 + 5e-7 + 2e-6
    assert astuple(canopus.loss(circuit, device_file(save, **FIGURES)))[:5] == pytest.approx(
        expected
    )


def test_one_number_holds_for_all_and_t2_is_twice_t1_unless_stated(save):
    device = Device.load(device_file(save, t1=1e-4, durations=1e-7))
    assert (device.t1, device.durations) == ((1e-4,) * 3, (1e-7,) * 2)
    circuit = QuantumCircuit(3)
    circuit.cx([0, 1, 0], [1, 2, 1])
    assert canopus.loss(circuit, device).total == pytest.approx(1e-7 * (1 / 4e-4 + 1 / 4e-4))


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("readout_errors", 1.5, r"readout_errors\[0\] is 1.5, .* error rate from 0 to 1"),
        ("readout_errors", [0.1, 0.1], r"readout_errors needs one entry per qubit \(3\)"),
        ("t1", [1e-4, 0, 1e-4], r"t1\[1\] is 0, .* time in seconds"),
        ("t1", "100us", "t1 must be a list"),
        ("t1", 1e-320, r"t1\[0\] is 1e-320"),
        pytest.param("durations", 10**400, r"durations\[0\] is 1000", id="huge"),
        ("t2", float("nan"), r"t2\[0\] is nan"),
        ("t2", [1e-4, 1e-4, None], r"t2\[2\] is None"),
        ("durations", 68, r"durations\[0\] is 68, .* time in seconds"),
        ("durations", [1e-7] * 3, r"durations needs one entry per edge \(2\)"),
        ("qubit_durations", -1e-8, r"qubit_durations\[0\] is -1e-08"),
        ("readout_durations", True, r"readout_durations\[0\] is True"),
    ],
)
def test_a_bad_figure_of_a_device_is_named(save, key, value, cause):
    with pytest.raises(CanopusError, match=f"chip.json: {cause}"):
        Device.load(device_file(save, **{key: value}))


@pytest.mark.parametrize("half", [{"t1": 2e-5, "t2": 1e-5}, {"durations": 1e-6}])
def test_lifetimes_or_durations_alone_change_no_choice(half):
    edges = Device.load("grid:3x3").edges
    errors = [0.002 * (1 + k % 5) for k in range(len(edges))]
    plain, other = (checked(qaoa(8), Device(edges, errors=errors, **more)) for more in ({}, half))
    assert other.circuit == plain.circuit
    assert plain.loss.waiting == plain.loss.duration == other.loss.waiting == 0


def test_an_isas_figures_are_those_of_the_median_edge(save):
    isa = save("isa.toml", f"{CX}error = 0.004\nduration = 5e-8")
    circuit = QuantumCircuit(4)
    circuit.cx(2, 3)
    plain = canopus.loss(circuit, "chain:4", isa=isa)
    assert (plain.total, plain.duration) == pytest.approx((lost(0.004), 5e-8))
    uneven = Device([*LINE, [2, 3]], errors=[0.01, 0.02, 0.06], durations=[1e-7, 1e-7, 2e-7])
    scaled = canopus.loss(circuit, uneven, isa=isa)
    assert (scaled.total, scaled.duration) == pytest.approx((lost(0.012), 1e-7))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{CX}error = 1.5", "gate 1: the error must be an error rate"),
        (f"{CX}error = 'low'", "gate 1, error: 'low' is not a finite number"),
        (f"{CX}duration = 68", "gate 1: the duration must be a time in seconds"),
        (f"{CX}duration = nan", "gate 1, duration: nan is not a finite number"),
        (f"{CX}error = 0.01\n{EIGHTH_TURN}", "gate 2: 'error' is missing"),
        (f"{CX}{EIGHTH_TURN}duration = 1e-7", "gate 1: 'duration' is missing"),
    ],
)
def test_a_bad_figure_of_an_isa_is_named(save, text, cause):
    with pytest.raises(CanopusError, match=f"isa.toml, {cause}"):
        ISA.load(save("isa.toml", text))


def test_an_isas_errors_choose_its_gates_unless_the_count_is_asked_for(save):
    isa = save("isa.toml", f"{CX}error = 0.004\n{EIGHTH_TURN}error = 0.004")
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    by_errors, by_cost = (checked(circuit, isa=isa, objective=o) for o in ("balanced", "count"))
    assert (by_errors.cost.count, by_errors.loss.total) == pytest.approx((1, lost(0.004)))
    assert (by_cost.cost.count, by_cost.loss.total) == pytest.approx((0.6, 2 * lost(0.004)))


@pytest.mark.quality
def test_a_sweep_ranks_by_loss_as_well_as_by_cost(save):
    whole = save("whole.toml", f"{CX}error = 0.004")
    halves = save("halves.toml", f"{EIGHTH_TURN}error = 0.004")
    options = {"devices": "chain", "effort": "fast", "workers": 1}
    rows = sweep(qft(4), isas=[halves, whole], **options)
    assert [row.loss for row in rows] == pytest.approx([row.gates * lost(0.004) for row in rows])
    assert list(ranking(rows)) == ["halves", "whole"]
    assert list(losses(rows)) == ["whole", "halves"]


def test_a_gate_can_be_added_to_an_isa_that_states_errors(save):
    (iswap,) = gates_of(ISA.load("iswap"))
    stated = ISA.load(save("isa.toml", f"{CX}error = 0.004\nduration = 5e-8"))
    ours, plain = (checked(qft(4), isa=with_gate(isa, iswap)) for isa in (stated, ISA.load("cx")))
    assert ours.cost == plain.cost
