"""A larger ISA can run all that a smaller one can, so it must cost no more than search noise."""

from statistics import geometric_mean

import numpy as np
import pytest
from qiskit import QuantumCircuit

import canopus
from canopus.explore._families import adder, grover, qaoa, swap_test
from tests.support import qft

CX = '[[gates]]\ngate = "cx"\ncost = 1\n'


def with_gate(save, point, cost):
    return save("larger.toml", f"{CX}[[gates]]\ncanonical = {list(point)}\ncost = {cost}\n")


def test_a_cheap_mirror_does_not_hide_toffolis(save):
    circuit = QuantumCircuit(4)
    circuit.ccx([0, 1, 0], [1, 2, 1], [2, 3, 2])
    plain = canopus.route(circuit, "chain").cost
    larger = canopus.route(circuit, "chain", isa=with_gate(save, (0.5, 0.5, 0.25), 1.75)).cost
    assert larger.count <= plain.count
    assert larger.depth <= plain.depth


@pytest.mark.quality
@pytest.mark.parametrize("seed", range(6))
def test_adding_a_gate_costs_within_5_percent_and_1_on_average(save, seed):
    rng = np.random.default_rng(seed)
    a, b, c = point = (np.sort(rng.integers([2, 0, 0], 5))[::-1] / 8).tolist()
    isa = canopus.ISA.load(with_gate(save, point, rng.uniform(0.8, 1.3) * (2 * a + b + c)))
    ratios = []
    for circuit in (adder(8), grover(7), swap_test(7), qft(7), qaoa(8)):
        plain, larger = (canopus.route(circuit, "chain", isa=each).cost for each in ("cx", isa))
        ratios.append(larger.count / plain.count * (larger.depth / plain.depth) ** 0.6)
    assert max(ratios) <= 1.05
    assert geometric_mean(ratios) <= 1.01
