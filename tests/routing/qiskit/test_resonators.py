"""Targets whose qubits meet through a resonator."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import IfElseOp, Measure, Parameter
from qiskit.circuit import library as gates
from qiskit.quantum_info import Statevector, random_statevector
from qiskit.transpiler import InstructionProperties, Target

import canopus
from benchmarks.vendor_targets import A, B, Move, star
from canopus import CanopusError, VerificationError
from tests.support import PLUGINS, assert_target_runs, checked, qft, random_circuit

STAR = star(4)
# A move as hardware has it: with a phase that only the way home undoes, and no use for |11>.
PHASE = np.exp(0.7j)
MOVE = gates.UnitaryGate([[1, 0, 0, 0], [0, 0, 1 / PHASE, 0], [0, PHASE, 0, 0], [0, 0, 0, 1j]])


def move_as_swap():
    circuit = QuantumCircuit(2, name="move")
    circuit.swap(0, 1)
    return circuit.to_gate()


def two_stars():
    """The resonators are sites 0 and 1. Qubit 4 reaches both, and qubit 2 cannot move."""
    target = Target(num_qubits=7)
    qubits = {(q,): InstructionProperties(2e-8, 1e-3) for q in range(2, 7)}
    spokes = [(2, 0), (3, 0), (4, 0), (4, 1), (5, 1), (6, 1)]
    figures = InstructionProperties(5e-8, 1e-2)
    target.add_instruction(gates.RGate(A, B), qubits)
    target.add_instruction(Measure(), qubits)
    target.add_instruction(gates.CZGate(), dict.fromkeys([*spokes, (2, 6)], figures))
    target.add_instruction(Move(), dict.fromkeys(spokes[1:], figures))
    return target


def assert_same_state(circuit, routed, target):
    """From a random state, with the resonators empty."""
    assert_target_runs(routed, target)
    physical = routed.copy_empty_like()
    for each in routed.data:
        physical.append(MOVE if each.name == "move" else each.operation, each.qubits)
    start = gates.StatePreparation(random_statevector(2**circuit.num_qubits, seed=1))
    found, expected = QuantumCircuit(routed.num_qubits), QuantumCircuit(routed.num_qubits)
    found.append(start, routed.layout.initial_index_layout(filter_ancillas=True))
    expected.append(start, routed.layout.final_index_layout())
    expected.compose(circuit, routed.layout.final_index_layout(), inplace=True)
    found.compose(physical, inplace=True)
    np.testing.assert_allclose(Statevector(found).data, Statevector(expected).data, atol=1e-7)


def native_circuit():
    circuit = QuantumCircuit(5, 1)
    circuit.r(1.0, 0.5, [0, 1, 2])
    circuit.append(Move(), [1, 4])
    circuit.cz([0, 2], 4)
    circuit.append(Move(), [1, 4])
    circuit.measure(1, 0)
    return circuit


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("target", [STAR, star(4, move_as_swap()), two_stars()], ids=range(3))
def test_routing_through_resonators(target, seed):
    circuit, angle = random_circuit(np.random.default_rng(seed), 4, 16), Parameter("t")
    circuit.crx(angle, 0, 3)
    routed = checked(circuit, target).circuit.assign_parameters([2.0])
    assert_same_state(circuit.assign_parameters([2.0]), routed, target)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("options", [PLUGINS, {"routing_method": "canopus"}], ids=["both", "one"])
@pytest.mark.parametrize("target", [STAR, star(4, move_as_swap())], ids=["opaque", "defined"])
def test_the_plugins_route_through_a_resonator(target, level, options):
    routed = transpile(
        qft(4), target=target, optimization_level=level, seed_transpiler=0, **options
    )
    assert_same_state(qft(4), routed, target)


def test_a_state_meets_all_its_partners_in_one_stay():
    circuit = QuantumCircuit(4)
    for partner in (0, 1, 3):
        circuit.cx(2, partner)
        circuit.t(2)
        circuit.x(2)
    result = checked(circuit, STAR)
    assert_same_state(circuit, result.circuit, STAR)
    assert result.circuit.count_ops()["move"] == 2
    assert result.cost.count == result.cost.depth == 5


def test_the_loss_counts_the_moves():
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    result = checked(circuit, two_stars(), initial_layout=[2, 3])
    assert result.loss == canopus.loss(result.circuit, two_stars())
    pulses = result.circuit.count_ops().get("r", 0)
    assert result.loss.success == pytest.approx((1 - 0.01 * 5 / 4) ** 3 * 0.9985**pulses)


def test_a_native_circuit_passes_as_it_is():
    circuit = native_circuit()
    result = checked(circuit, STAR)
    assert list(result.circuit.data) == list(circuit.data)
    for level in (0, 1):
        routed = transpile(circuit, target=STAR, optimization_level=level, **PLUGINS)
        assert_target_runs(routed, STAR)
        assert routed.layout.final_index_layout() == [0, 1, 2, 3, 4]
        assert routed.count_ops()["move"] == routed.count_ops()["cz"] == 2
    del result.circuit.data[0]
    with pytest.raises(VerificationError, match="has changed"):
        canopus.verify(circuit, result)


def test_refusals_name_their_cause():
    circuit = native_circuit()
    circuit.cz(0, 1)
    with pytest.raises(CanopusError, match=r"native and placed.*'cz' on qubits \[0, 1\]"):
        canopus.route(circuit, STAR)
    with pytest.raises(CanopusError, match="site 4 is a resonator"):
        canopus.route(qft(5), STAR)
    with pytest.raises(CanopusError, match="site 4 is a resonator"):
        canopus.route(qft(2), STAR, initial_layout=[0, 4])


def test_branches_may_hold_one_qubit_gates_only():
    target = star(3)
    target.add_instruction(IfElseOp, name="if_else")
    circuit = QuantumCircuit(3, 1)
    circuit.cx(0, 1)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x(0)
    circuit.cx(0, 2)
    checked(circuit, target)
    with circuit.if_test((0, 1)):
        circuit.cx(0, 2)
    with pytest.raises(CanopusError, match="holds a two-qubit gate"):
        canopus.route(circuit, target)


def never_home(data, moves):
    del data[moves[-1]]


def never_out(data, moves):
    del data[moves[1]], data[moves[0]]


def home_to_another_qubit(data, moves):
    data[moves[1]] = data[moves[1]].replace(qubits=data[moves[1] - 1].qubits)


def idle_gate_on_the_emptied_qubit(data, moves):
    qubit = data[moves[0]].qubits[0]
    data.insert(moves[1], data[moves[0]].replace(operation=gates.RGate(0, 0), qubits=[qubit]))


def another_qubit_moves(data, moves):
    used = {qubit for each in data[moves[0] : moves[1]] for qubit in each.qubits}
    other = next(each.qubits[0] for each in data if each.qubits[0] not in used)
    for k in moves[:2]:
        data[k] = data[k].replace(qubits=[other, data[k].qubits[1]])


@pytest.mark.parametrize(
    "damage",
    [
        never_home,
        never_out,
        home_to_another_qubit,
        idle_gate_on_the_emptied_qubit,
        another_qubit_moves,
    ],
)
def test_verify_catches_a_wrong_move(damage):
    circuit = QuantumCircuit(4)
    circuit.h(range(4))
    circuit.cz([0, 2], [1, 3])
    result = checked(circuit, STAR)
    data = list(result.circuit.data)
    damage(data, [k for k, each in enumerate(data) if each.name == "move"])
    result.circuit.data = data
    with pytest.raises(VerificationError, match=r"resonator|moved out|missing|differ"):
        canopus.verify(circuit, result)
