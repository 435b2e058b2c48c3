from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

import canopus
from canopus._cli.main import main
from canopus.chiplets import _compile, compile_each, make_device
from canopus.explore._families import adder, qft


def checked(circuit, device, **options):
    result = compile_each(circuit, device, **{"effort": "fast"} | options)
    canopus.verify(circuit, result)
    return result


UNEQUAL = canopus.Device(
    [(0, 1), (1, 2), (2, 3), (4, 5), (6, 7), (3, 4), (5, 6)], chiplets=[7, 7, 7, 7, 2, 2, 5, 5]
)


@pytest.mark.parametrize("seed", range(12))
def test_the_joined_circuit_has_the_inputs_unitary(seed):
    device = (make_device(1, 2, "grid:2x2"), UNEQUAL, make_device(2, 2, "chain:2", links=1))[
        seed % 3
    ]
    circuit = random_circuit(8 - seed % 2, 5, max_operands=3, seed=seed)
    result = checked(circuit, device, isa=("cx", "sqisw")[seed // 6], seed=seed)
    padded = QuantumCircuit(8).compose(circuit, range(circuit.num_qubits))
    assert np.allclose(Operator.from_circuit(result.circuit), Operator(padded), atol=1e-4)


@pytest.mark.quality
def test_link_swaps_start_together_and_halos_take_nothing_else():
    device = make_device(2, 2, "grid:2x3", links=2)
    result = checked(qft(16), device, effort="default", gate_time=1.0)
    starts = []
    for chiplet, program in result.programs.items():
        sites, clocks = result.sites[chiplet], np.zeros(program.num_qubits)
        for item in program.data:
            wires = [program.find_bit(qubit).index for qubit in item.qubits]
            on_halo = any(device.chiplets[sites[wire]] != chiplet for wire in wires)
            assert on_halo == (item.name == "swap")
            if on_halo:
                starts.append((clocks[wires].max(), *sorted(sites[wire] for wire in wires)))
            time = (
                item.params[0] if item.name == "delay" else {"swap": 3, "cx": 1}.get(item.name, 0)
            )
            clocks[wires] = clocks[wires].max() + time
    expected = [(time, *sorted(pair)) for time, *pair in result.link_swaps]
    assert expected and sorted(starts) == sorted(2 * expected)
    assert result.latency == result.cost.depth and 0 < result.accuracy < 1


def test_subcircuits_that_share_gates_become_neighbours_that_fit():
    circuit, groups = QuantumCircuit(8), [[0, 1], [2, 3, 4, 5], [6, 7]]
    for pair in [(0, 1), (2, 3), (4, 5), (3, 4), (6, 7), (5, 6), (7, 0)]:
        circuit.cx(*pair)
    assert checked(circuit, UNEQUAL, subcircuits=groups).assignment == [5, 7, 2]


def test_more_subcircuits_than_chiplets_take_turns():
    circuit = QuantumCircuit(18, 18)
    circuit.x(0)
    for first in range(0, 18, 3):
        if first:
            circuit.cx(first - 1, first)
            circuit.measure(first - 1, first - 1)
        circuit.x(first + 1)
        circuit.ccx(first, first + 1, first + 2)
        circuit.measure([first, first + 1], [first, first + 1])
    circuit.measure(17, 17)
    groups = [range(first, first + 3) for first in range(0, 18, 3)]
    result = checked(circuit, make_device(1, 2, "grid:2x2"), subcircuits=groups)
    assert AerSimulator().run(result.circuit, shots=5).result().get_counts() == {"1" * 18: 5}
    assert set(result.assignment) == {0, 1} and -1 in result.initial_layout


def test_verify_catches_a_changed_circuit_program_or_input():
    result = checked(circuit := adder(8), make_device(1, 2, "grid:2x2"))
    spoilt = result.circuit.copy()
    spoilt.u(0.1, 0, 0, 0)
    for given, wrong in [
        (circuit, replace(result, circuit=spoilt)),
        (circuit, replace(result, programs=result.programs | {0: result.programs[1]})),
        (circuit, replace(result, final_layout=result.final_layout[::-1])),
        (circuit.inverse(), result),
    ]:
        with pytest.raises(canopus.VerificationError):
            canopus.verify(given, wrong)


def test_what_cannot_be_compiled_is_named():
    dynamic = QuantumCircuit(2, 1)
    with dynamic.if_test((0, 1)):
        dynamic.x(1)
    for circuit, device, cause in [
        (qft(9), make_device(1, 2, "grid:2x2"), "too few working qubits"),
        (qft(6), make_device(1, 2, "grid:2x2", links=0), "no path"),
        (dynamic, make_device(1, 2), "classical control"),
    ]:
        with pytest.raises(canopus.CanopusError, match=cause):
            compile_each(circuit, device)
    with pytest.warns(UserWarning, match="is split"):
        checked(qft(6), make_device(1, 2, "grid:2x2"), subcircuits=[range(6)])


@pytest.mark.quality
def test_the_command_line_writes_a_program_per_chiplet(save, tmp_path):
    device, source = str(tmp_path / "device.json"), str(save("in.qasm", qasm2.dumps(qft(7))))
    assert main(["chiplets", "1x2", "--chiplet", "grid:2x2", "-o", device]) == 0
    assert main(["route", source, "--device", device, "--programs", str(tmp_path / "out")]) == 0
    for chiplet in (0, 1):
        text = (tmp_path / f"out/chiplet-{chiplet}.qasm").read_text()
        load = qasm3.loads if "OPENQASM 3" in text else QuantumCircuit.from_qasm_str
        assert load(text).count_ops()["swap"] > 0


def test_the_least_loss_times_a_power_of_the_latency_wins(monkeypatch):
    device = make_device(2, 2, "chain:2", links=1, link_error=(1e-3, 1e-1), seed=14)
    entered = []
    enter = _compile.Finished
    monkeypatch.setattr(_compile, "Finished", lambda each: entered.append(each) or enter(each))
    winners = set()
    for weight in (0, 0.25, 1000):
        entered.clear()
        winner = compile_each(qft(6), device, latency_weight=weight, frames=False)
        losses = [canopus.loss(each.circuit, device, isa="cx").total for each in entered]
        scores = np.log(losses) + weight * np.log([each.latency for each in entered])
        assert winner is entered[scores.argmin()]
        winners.add(scores.argmin())
    assert len(winners) > 1


def test_accuracy_is_the_mean_product_of_fidelities():
    device = canopus.Device([(0, 1), (1, 2)], errors=[0.01, 0.1], chiplets=[0, 0, 1])
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    assert checked(circuit, device).accuracy == pytest.approx(0.99)
