"""Where the ISA's gates are Clifford, a Clifford circuit stays one, gate by gate."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.random import random_clifford_circuit
from qiskit.quantum_info import Clifford, random_clifford
from qiskit.transpiler import CouplingMap, Target

from tests.support import PLUGINS, checked


def assert_clifford_angles(circuit):
    quarters = np.array([float(x) for item in circuit.data for x in item.params]) / (np.pi / 2)
    np.testing.assert_allclose(quarters, np.rint(quarters), atol=1e-13)


def fan_out():
    circuit = QuantumCircuit(4)
    circuit.h(0)
    circuit.cx([0, 0, 0, 1], [1, 2, 3, 2])
    return circuit


def complete_graph():
    circuit = QuantumCircuit(6)
    circuit.h(range(6))
    for a in range(6):
        for b in range(a):
            circuit.cz(a, b)
    return circuit


CIRCUITS = [fan_out(), complete_graph(), random_clifford(6, seed=1).to_circuit()]
CIRCUITS += [random_clifford_circuit(5, 60, seed=seed) for seed in range(3)]


def line_of(gate):
    return Target.from_configuration(["rz", "sx", "x", gate], 6, CouplingMap.from_line(6))


@pytest.mark.parametrize("circuit", CIRCUITS)
@pytest.mark.parametrize("isa", ["cx", "cz", "ecr", "iswap", "stab"])
@pytest.mark.parametrize("frames", [True, False])
def test_in_an_isa(circuit, isa, frames):
    assert_clifford_angles(checked(circuit, "chain:6", isa=isa, frames=frames).circuit)


@pytest.mark.parametrize("circuit", CIRCUITS)
@pytest.mark.parametrize("gate", ["cx", "cz", "ecr", "iswap"])
def test_on_a_backend(circuit, gate):
    assert_clifford_angles(checked(circuit, line_of(gate)).circuit)


@pytest.mark.parametrize("circuit", CIRCUITS)
@pytest.mark.parametrize("level", [0, 1])
def test_through_the_plugins(circuit, level):
    routed = transpile(circuit, target=line_of("cz"), optimization_level=level, **PLUGINS)
    assert_clifford_angles(routed)
    Clifford(routed)


def test_the_clifford_blocks_of_another_circuit():
    circuit = fan_out()
    circuit.t(2)
    circuit.compose(fan_out(), [3, 1, 0, 2], inplace=True)
    routed = checked(circuit, line_of("cz"), frames=False).circuit
    eighths = np.array([x for item in routed.data for x in item.params]) / (np.pi / 4)
    np.testing.assert_allclose(eighths, np.rint(eighths), atol=1e-12)
