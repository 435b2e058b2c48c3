"""Circuits that experts route by hand: commuting layers, swap networks and rungs."""

import random

import networkx as nx
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import XXPlusYYGate

from canopus import Device
from tests.support import assert_on_edges, assert_same_unitary, checked


def layers(width, edges, steps):
    circuit = QuantumCircuit(width)
    for step in range(steps):
        circuit.rx(0.3 + step / 10, range(width))
        for edge in edges:
            circuit.rzz(0.7, *edge)
    return circuit


@pytest.mark.parametrize("order", ["sorted", "reversed", "shuffled"])
def test_a_kicked_ising_model_in_any_order_of_its_edges(order):
    edges = sorted(Device.load("grid:6x6").edges, reverse=order == "reversed")
    if order == "shuffled":
        random.Random(0).shuffle(edges)
    cost = checked(layers(36, edges, 5), "grid:6x6", effort="default").cost
    assert cost.count <= 520  # four colours, gate by gate, take 600 at depth 40
    assert cost.depth <= 36


@pytest.mark.parametrize("isa", ["cx", "stab"])
def test_a_half_dense_graph_is_no_deeper_than_brick_layers(isa):
    width, steps = 24, 2
    edges = list(nx.gnp_random_graph(width, 0.5, seed=1).edges)
    cost = checked(layers(width, edges, steps), "chain", isa=isa, effort="default").cost
    # All pairs meet in as many layers as there are qubits, at three CX for each meeting.
    assert cost.depth <= 3 * steps * width
    assert cost.count <= 3 * steps * width * (width - 1) / 2


def test_a_half_dense_graph_keeps_its_unitary():
    circuit = layers(8, list(nx.gnp_random_graph(8, 0.5, seed=2).edges), 2)
    assert_same_unitary(circuit, checked(circuit, "chain", objective="depth").circuit)


def test_rungs_go_through_spare_sites_so_that_two_paths_fit():
    length, rungs = 12, (0, 4, 8)
    circuit = QuantumCircuit(2 * length)

    def bricks():
        for layer in range(length):
            for k in range(layer % 2, length - 1, 2):
                for first in (k, length + k):
                    circuit.append(XXPlusYYGate(0.4 + k / 20, 0.1 * layer), [first, first + 1])

    bricks()
    for k in rungs:
        circuit.cp(0.5, k, length + k)
    bricks()
    device = Device.load("heavy-hex:156")
    result = checked(circuit, device, effort="default")
    assert_on_edges(result.circuit, device.edges)
    # A rung takes two CX, and two SWAPs to the site between the paths and back.
    assert result.cost.count <= 2 * circuit.count_ops()["xx_plus_yy"] + 8 * len(rungs)
