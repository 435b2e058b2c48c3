"""Ordinary circuits on which a search could stand aside, each beside a figure that is in reach."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, process_fidelity
from qiskit.synthesis import synth_qft_full

import canopus
from benchmarks.chips import target_of
from benchmarks.properties import case_for, nearly_fitting, ratios_for
from benchmarks.workloads import ising_steps, ladder, xxz_steps
from tests.support import checked

NOISY_CHAIN = canopus.Device([(k, k + 1) for k in range(7)], errors=[0.01] * 7)


@pytest.mark.parametrize("is_inverse", [False, True])
def test_a_banded_transform_takes_two_cx_for_each_rotation(is_inverse):
    circuit = synth_qft_full(20, do_swaps=False, approximation_degree=15, inverse=is_inverse)
    result = checked(circuit, "chain", objective="count", effort="fast")
    assert result.cost.count == 2 * circuit.count_ops()["cp"]


def test_a_band_with_unbound_angles_and_gaps_keeps_its_unitary():
    angle = Parameter("angle")
    circuit = QuantumCircuit(9)
    for j in range(9):
        circuit.ry(0.3 * j, j)
        for k in range(j + 1, min(9, j + 4)):
            if (j, k) != (2, 4):
                circuit.rzz(angle * (k - j), j, k)
    result = checked(circuit, "chain:9", objective="count", effort="fast")
    assert result.cost.count <= 2 * circuit.count_ops()["rzz"] + 9
    bound = [each.assign_parameters([0.7]) for each in (result.circuit, circuit)]
    assert Operator.from_circuit(bound[0]) == Operator(bound[1])


def test_a_layout_that_is_hidden_behind_a_few_swaps_is_found():
    edges = np.array(canopus.Device.load("heavy-hex:65").edges)
    circuit, told = nearly_fitting(edges, 6, np.random.default_rng(0))
    found, known = (
        checked(
            circuit, edges.tolist(), initial_layout=each, effort="fast", frames=False
        ).cost.count
        for each in (None, told)
    )
    assert found < 1.05 * known


@pytest.mark.parametrize(("line", "is_closed"), [("chain:48", False), ("ring:48", True)])
def test_a_ladder_on_a_chip_is_as_good_as_on_a_line_that_the_chip_holds(line, is_closed):
    circuit = ladder(48, is_closed=is_closed)
    chip, alone = (checked(circuit, each, effort="fast").cost for each in ("heavy-hex:156", line))
    assert chip.count < 1.05 * alone.count
    assert chip.depth < 1.15 * alone.depth


def test_the_count_takes_no_swap_to_avoid_a_poor_edge():
    circuit = xxz_steps(nx.grid_2d_graph(6, 6), 2, barriers=True)
    result = checked(circuit, target_of("fake_berlin"), objective="count", effort="fast")
    assert result.cost.count == 3 * 60 * 2


def test_the_count_still_chooses_good_edges():
    device = canopus.Device([(0, 1), (1, 2), (2, 3)], errors=[0.02, 0.03, 0.001])
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    assert set(checked(circuit, device, objective="count").initial_layout) == {2, 3}


def test_no_site_that_a_swap_has_left_waits_for_a_last_pulse():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure_all()
    loss = checked(circuit, target_of("fake_fez"), initial_layout=[0, 15]).loss
    assert loss.waiting < 0.05 * loss.gates


@pytest.mark.parametrize(
    "circuit",
    [synth_qft_full(8), ising_steps(nx.path_graph(8), 3, 0.03).remove_final_measurements(False)],
    ids=["fourier", "small steps"],
)
def test_a_chosen_truncation_lowers_the_loss_and_states_its_infidelity(circuit):
    exact, result = (canopus.route(circuit, NOISY_CHAIN, tolerance=each) for each in (0, "auto"))
    canopus.verify(circuit, result)
    found = 1 - process_fidelity(Operator.from_circuit(result.circuit), Operator(circuit))
    assert found <= 1.02 * result.infidelity < 1.3 * found
    on_the_chip = canopus.loss(result.circuit, NOISY_CHAIN).total
    assert result.loss.total == pytest.approx(on_the_chip - math.log(1 - result.infidelity))
    assert result.loss.total < exact.loss.total
    with pytest.raises(canopus.VerificationError, match="what was dropped costs"):
        canopus.verify(circuit, replace(result, infidelity=0.9 * result.infidelity))


def test_a_chosen_truncation_needs_errors():
    with pytest.raises(canopus.CanopusError, match="states none"):
        canopus.route(synth_qft_full(4), "chain", tolerance="auto")


@pytest.mark.parametrize("seed", [0, 1, 4, 6])
def test_an_easier_problem_gets_no_much_worse_answer(seed):
    ratios = dict(ratios_for(case_for(seed, 21), seed, "fast"))
    assert max(ratios.values()) < 1.2, ratios
