"""Stretches so wide that the effects of moves are estimated."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, random_clifford

from benchmarks.workloads import hopping
from canopus._routing.frames import search, tuning
from tests.support import assert_same_unitary, checked, is_framed, random_edges, trotter_step


@pytest.mark.parametrize("isa", ["cx", "stab"])
@pytest.mark.parametrize("device", ["chain:38", "grid:6x7", "heavy-hex:57"])
def test_a_wide_clifford_gate_keeps_its_tableau(device, isa):
    gate = random_clifford(38, seed=1)
    result = checked(gate.to_circuit(), device, isa=isa)
    assert is_framed(result)
    assert result.cost.count < 2 * 38**2  # SWAPs take over twice as many
    expected = QuantumCircuit(result.circuit.num_qubits)
    expected.compose(gate.to_circuit(), result.initial_layout, inplace=True)
    sites = list(range(expected.num_qubits))
    for start, end in enumerate(result.circuit.layout.routing_permutation()):
        here = sites.index(start)
        if here != end:
            expected.swap(here, end)
            sites[here], sites[end] = sites[end], sites[here]
    assert Clifford(result.circuit) == Clifford(expected)


@pytest.mark.parametrize("seed", range(6))
def test_estimates_change_no_unitary(seed, monkeypatch):
    """Even the shortest trees are trusted here, so that the circuit is small enough to simulate."""
    monkeypatch.setattr(search, "_WIDE", 3)
    monkeypatch.setitem(tuning._ESTIMATING, "far", 1)
    circuit = trotter_step(7, 40, seed)
    edges = random_edges(np.random.default_rng(seed), 7)
    result = checked(circuit, edges, isa=("cx", "stab")[seed % 2])
    assert is_framed(result)
    assert_same_unitary(circuit.decompose("PauliEvolution"), result.circuit)


@pytest.mark.quality
def test_patched_trees_are_far_fewer_and_as_good(monkeypatch):
    graphs = []
    new_graph = search.new_graph

    def recorded(*links):
        graphs.append(new_graph(*links))
        return graphs[-1]

    def trees_and_cost():
        graphs.clear()
        cost = checked(random_clifford(50, seed=0).to_circuit(), "grid:8x8").cost.count
        return np.mean([graph.trees_grown[0] for graph in graphs[:2]]), cost

    monkeypatch.setattr(search, "new_graph", recorded)
    trees, cost = trees_and_cost()
    monkeypatch.setitem(tuning._ESTIMATING, "far", np.inf)
    all_trees, cost_with_all = trees_and_cost()
    assert trees < 0.4 * all_trees
    assert cost < 1.05 * cost_with_all


@pytest.mark.quality
def test_long_strings_are_framed_even_at_fast():
    circuit = hopping(44, 60)
    framed, plain = (checked(circuit, "heavy-hex:57", frames=flag) for flag in (True, False))
    assert framed.cost.count < 0.8 * plain.cost.count
