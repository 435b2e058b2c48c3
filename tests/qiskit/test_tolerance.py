import warnings

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

import canopus
from tests.support import PLUGINS, assert_same_unitary, checked, qft


def trotter(steps):
    circuit = QuantumCircuit(3)
    for _ in range(steps):
        for pair in [(0, 1), (1, 2), (0, 2)]:
            circuit.rzz(5e-5, *pair)
        circuit.rx(1e-3, range(3))
    return circuit


@pytest.mark.parametrize("level", [0, 1])
def test_the_plugins_are_exact_at_low_levels(level):
    options = {"coupling_map": CouplingMap.from_line(3), "basis_gates": ["cx", "u"]}
    routed = transpile(trotter(200), optimization_level=level, **options, **PLUGINS)
    assert_same_unitary(trotter(200), routed)


def test_many_small_moves_are_warned_of():
    with pytest.warns(UserWarning, match="may together cost 2.2e-04 .* `tolerance`"):
        assert checked(trotter(200)).cost.count == 0
    looped = QuantumCircuit(3)
    looped.for_loop(range(200), None, trotter(1), range(3), [])
    with pytest.warns(UserWarning, match="2.2e-04"):
        checked(looped)
    with warnings.catch_warnings(action="error"):
        assert_same_unitary(trotter(200), checked(trotter(200), tolerance=0).circuit)
        checked(qft(30), "chain")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("gap", [6.561537387649403e-10, 1e-11, 3e-8, 1e-5])
def test_points_just_off_a_wall_of_the_chamber(save, sign, gap):
    isa = save("root.toml", '[[gates]]\ncanonical = ["1/4", "1/4", "1/4"]\ncost = 1\n')
    for point in [(0.5, 0.5 - gap, sign * gap), (0.5 - gap, gap, sign * gap), (0.5, gap, 0)]:
        circuit = QuantumCircuit(2)
        circuit.append(canopus.CanGate(*point), [0, 1])
        assert_same_unitary(circuit, checked(circuit, "chain:2", isa=isa).circuit, atol=1e-4)
