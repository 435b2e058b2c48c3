"""The score of a plan, against the loss that is reported for its circuit."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from qiskit_ibm_runtime.fake_provider import FakeKingston

from canopus import Device
from canopus._core.device.build import coupling_for
from canopus._core.ir.settings import check_settings
from canopus._routing.qiskit.planning import plan_circuit
from canopus._routing.qiskit.result import result_of
from tests.support import qft, trotter_step

US = 1e-6


def scored_and_reported(circuit, device):
    settings = check_settings("fast", "loss", 0)
    coupling = coupling_for(Device.load(device), None, settings)
    job = plan_circuit(circuit, coupling, {}, settings)
    scored = math.exp(job.score) * coupling.isas[0].swap_cost * coupling.good_loss
    return scored, result_of(job).loss


def uneven_chain(size):
    """Its one-qubit gates are free, as a plan can only estimate how many it will have."""
    rng = np.random.default_rng(0)
    return Device(
        Device.load(f"chain:{size}").edges,
        errors=rng.uniform(0.002, 0.01, size - 1),
        durations=rng.uniform(0.1, 0.4, size - 1) * US,
        readout_errors=rng.uniform(0.005, 0.02, size),
        readout_durations=rng.uniform(1, 2, size) * US,
        t1=rng.uniform(30, 90, size) * US,
    )


def ladder(ending):
    circuit = QuantumCircuit(6, 6)
    circuit.h(0)
    circuit.cx(range(5), range(1, 6))
    ending(circuit)
    return circuit


def interrupted(circuit):
    circuit.measure(2, 2)
    circuit.reset(2)
    circuit.delay(3, 4, "us")
    circuit.barrier(0, 1, 2)
    circuit.cx([1, 3, 0], [2, 4, 5])
    circuit.measure(range(6), range(6))


@pytest.mark.parametrize(
    "circuit",
    [
        ladder(lambda _: None),
        ladder(lambda circuit: circuit.rx(0.3, range(6))),
        ladder(lambda circuit: circuit.measure([4, 5], [0, 1])),
        ladder(interrupted),
        qft(6).measure_all(inplace=False),
        trotter_step(5, 12).measure_all(inplace=False),
    ],
)
def test_the_score_is_the_reported_loss(circuit):
    scored, reported = scored_and_reported(circuit, uneven_chain(7))
    assert reported.waiting > 0 or circuit.count_ops().keys() == {"h", "cx"}
    assert scored == pytest.approx(reported.total, rel=1e-4)


@pytest.mark.parametrize(
    "circuit",
    [qft(10).measure_all(inplace=False), efficient_su2(20, reps=2), trotter_step(6, 20)],
)
def test_on_a_real_chip_they_differ_only_by_the_estimate_of_pulses(circuit):
    scored, reported = scored_and_reported(circuit, FakeKingston())
    assert scored == pytest.approx(reported.total, rel=0.1)
