import warnings

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, process_fidelity
from qiskit.transpiler import CouplingMap

import canopus
from canopus._core.ir.settings import check_tolerance
from tests.support import PLUGINS, assert_same_unitary, checked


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


def infidelity(circuit, result):
    return 1 - process_fidelity(Operator.from_circuit(result.circuit), Operator(circuit))


def between_turns(angles):
    circuit = QuantumCircuit(2)
    for angle in angles:
        circuit.rzz(angle, 0, 1)
        circuit.barrier(0)
    return circuit


@pytest.mark.parametrize("circuit", [trotter(200), between_turns([5e-5] * 100)])
def test_the_whole_circuit_stays_within_the_default_tolerance(circuit):
    with warnings.catch_warnings(action="error"):
        assert infidelity(circuit, checked(circuit, f"chain:{circuit.num_qubits}")) < 1e-6
    assert canopus.cost(circuit).count > 0


def test_the_shortest_moves_are_still_made():
    circuit = between_turns([5e-5, 1e-6] * 100)
    result = checked(circuit, "chain:2")
    assert result.cost.count == 2 * 100
    assert 1e-9 < infidelity(circuit, result) < 1e-6
    assert checked(between_turns([5e-5] * 10), "chain:2").cost.count == 0


def looped(trips):
    circuit = QuantumCircuit(3, 1)
    if trips is None:
        circuit.while_loop((0, 0), trotter(1), range(3), [])
    else:
        circuit.for_loop(range(trips), None, trotter(1), range(3), [])
    return circuit


@pytest.mark.parametrize(("trips", "is_dropped"), [(2, True), (200, False), (None, False)])
def test_a_loop_shares_the_tolerance_among_its_trips(trips, is_dropped):
    assert (checked(looped(trips)).cost.count == 0) == is_dropped


def test_branches_share_the_tolerance():
    circuit = QuantumCircuit(3, 1)
    for _ in range(30):
        circuit.if_test((0, 0), trotter(1), range(3), [])
    bodies = [each.operation.blocks[0] for each in checked(circuit, "full:3").circuit.data]
    assert 0 < sum("cx" not in body.count_ops() for body in bodies) * 3 * 2.5e-5 < 1e-3


@pytest.mark.parametrize("circuit", [trotter(200), looped(200)])
def test_a_raised_tolerance_is_warned_of_and_verify_checks_the_sum(circuit):
    with pytest.warns(UserWarning, match="may together cost 2.2e-04 .* `tolerance`"):
        result = checked(circuit, tolerance=2e-9)
    assert result.cost.count == 0
    result._evidence = result._evidence._replace(tolerance=check_tolerance(1e-9))
    with pytest.raises(canopus.VerificationError, match=r"may together cost 2\.2e-04"):
        canopus.verify(circuit, result)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("gap", [6.561537387649403e-10, 1e-11, 3e-8, 1e-5])
def test_points_just_off_a_wall_of_the_chamber(save, sign, gap):
    isa = save("root.toml", '[[gates]]\ncanonical = ["1/4", "1/4", "1/4"]\ncost = 1\n')
    for point in [(0.5, 0.5 - gap, sign * gap), (0.5 - gap, gap, sign * gap), (0.5, gap, 0)]:
        circuit = QuantumCircuit(2)
        circuit.append(canopus.CanGate(*point), [0, 1])
        assert_same_unitary(circuit, checked(circuit, "chain:2", isa=isa).circuit, atol=1e-4)
