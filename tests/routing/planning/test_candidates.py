"""Each candidate wins where it should. One that stopped winning would still leave a right output.

So each is taken out of the contest, and the result on a circuit that suits it must get worse.
"""

from inspect import unwrap
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary

from benchmarks.workloads import ising_steps, ladder
from canopus import Device
from canopus._routing.planning import planner
from canopus._routing.planning.candidates import (
    as_written,
    coloured_layers,
    lines,
    parity_chains,
    pauli_frames,
    repeats,
    swap_networks,
    toffolis,
)
from canopus._routing.planning.finishing.readout import with_better_readout
from canopus._routing.planning.finishing.relocation import relocated
from tests.support import checked, qft, trotter_step

ONLY_ISWAP = '[[gates]]\ngate = "iswap"\ncost = 1\n'


def regular(degree, size):
    return nx.random_regular_graph(degree, size, seed=0)


def qaoa_layer(graph):
    circuit = QuantumCircuit(len(graph))
    for k, edge in enumerate(graph.edges):
        circuit.rzz(0.3 + k / 100, *edge)
    circuit.rx(0.4, circuit.qubits)
    return circuit


def graph_state(graph):
    circuit = QuantumCircuit(len(graph))
    for edge in graph.edges:
        circuit.cz(*edge)
    return circuit


def cx_and_t(width, length):
    rng = np.random.default_rng(0)
    circuit = QuantumCircuit(width)
    for _ in range(length):
        control, target = rng.choice(width, 2, replace=False).tolist()
        circuit.cx(control, target)
        circuit.t(target)
    return circuit


def haar_gates(width, length):
    rng = np.random.default_rng(0)
    circuit = QuantumCircuit(width)
    for _ in range(length):
        circuit.unitary(random_unitary(4, seed=rng), rng.choice(width, 2, replace=False).tolist())
    return circuit


def toffoli_ladder(width):
    circuit = QuantumCircuit(width)
    circuit.ccx(range(width - 2), range(1, width - 1), range(2, width))
    return circuit


def iswaps_and_czs(device, sweeps):
    """It fits the device as it is, but not once each iSWAP is a CZ and a change of labels."""
    rng = np.random.default_rng(0)
    device = Device.load(device)
    circuit = QuantumCircuit(device.num_qubits)
    for _ in range(sweeps):
        for edge in rng.permutation(device.edges).tolist():
            (circuit.iswap if rng.random() < 0.5 else circuit.cz)(*edge)
            circuit.ry(0.3, edge)
    return circuit


NO_FRAMES = {"frames": False}
# By proposer: a circuit, a device, options, and the figure that is worse by this factor without it.
CASES = {
    parity_chains.for_dense_layers: (qft(12), "chain", {}, "count", 1.25),
    swap_networks.on_parities: (qaoa_layer(regular(8, 16)), "chain", {}, "count", 1.2),
    swap_networks.by_swaps: (qaoa_layer(regular(8, 20)), "chain", NO_FRAMES, "depth", 1.4),
    coloured_layers.where_they_fit: (qaoa_layer(nx.path_graph(12)), "chain", {}, "depth", 4),
    coloured_layers.with_swaps: (qaoa_layer(nx.cycle_graph(25)), "grid:5x5", {}, "depth", 1.3),
    pauli_frames.where_ladders_dominate: (trotter_step(6, 40), "chain", {}, "count", 2),
    pauli_frames.from_the_leaders_layout: (cx_and_t(6, 30), "chain", {}, "count", 1.15),
    repeats.one_step_replayed: (
        ising_steps(nx.grid_2d_graph(5, 5), 12),
        "heavy-hex",
        {"effort": "fast"},
        "count",
        1.15,
    ),
    lines.on_a_line: (ladder(48), "heavy-hex:65", {"effort": "fast"}, "depth", 1.4),
    toffolis.rebuilt_toffolis: (
        toffoli_ladder(9),
        "chain",
        {"isa": "zzphase", **NO_FRAMES},
        "count",
        1.25,
    ),
    as_written.cheapest_mirrors: (
        haar_gates(6, 12),
        list(combinations(range(6), 2)),
        {"isa": "ashn"},
        "count",
        1.05,
    ),
    as_written.commuting_mirrors: (
        graph_state(regular(3, 12)),
        "chain",
        {"isa": "iswap.toml", **NO_FRAMES},
        "depth",
        1.2,
    ),
    as_written.own_swaps: (iswaps_and_czs("grid:5x5", 4), "grid:5x5", {}, "count", 1.05),
}


@pytest.mark.parametrize(
    "proposer", [each for tier in planner._TIERS for each in tier], ids=lambda each: each.__name__
)
def test_a_circuit_that_suits_a_proposer_is_worse_without_it(proposer, monkeypatch, save):
    monkeypatch.chdir(save("iswap.toml", ONLY_ISWAP).parent)
    circuit, device, options, figure, factor = CASES[unwrap(proposer)]
    best = checked(circuit, device, **options).cost
    others = [[each for each in tier if each is not proposer] for tier in planner._TIERS]
    monkeypatch.setattr(planner, "_TIERS", others)
    without = checked(circuit, device, **options).cost
    assert getattr(without, figure) > factor * getattr(best, figure)


def test_every_case_is_of_a_proposer_in_the_contest():
    assert set(CASES) == {unwrap(each) for tier in planner._TIERS for each in tier}


def leave_out(step, monkeypatch):
    others = [each for each in planner._IMPROVEMENTS if each is not step]
    monkeypatch.setattr(planner, "_IMPROVEMENTS", others)


def test_a_finished_plan_moves_to_better_sites(monkeypatch):
    circuit = cx_and_t(6, 30).measure_all(inplace=False)
    edges = Device.load("grid:8x8").edges

    def losses():
        for seed in range(4):
            errors = np.random.default_rng(seed).lognormal(-4, 0.8, 64)
            device = Device(edges, errors=[0.002] * len(edges), readout_errors=errors)
            yield checked(circuit, device, **NO_FRAMES).loss.total

    best = sum(losses())
    leave_out(relocated, monkeypatch)
    assert sum(losses()) > 1.02 * best


def test_a_swap_before_a_poor_readout_pays(monkeypatch):
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.measure_all()
    device = Device([(0, 1), (1, 2)], errors=[0.002] * 2, readout_errors=[0.2, 0.01, 0.01])
    best = checked(circuit, device, initial_layout=[0, 1])
    leave_out(with_better_readout, monkeypatch)
    without = checked(circuit, device, initial_layout=[0, 1])
    assert sorted(best.final_layout) == [1, 2]
    assert without.loss.total > 3 * best.loss.total
