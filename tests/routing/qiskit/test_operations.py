import dataclasses

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, transpile
from qiskit.circuit import AnnotatedOperation, ForLoopOp, Gate, InverseModifier, Parameter, Qubit
from qiskit.circuit.library import (
    CXGate,
    LinearFunction,
    MCXGate,
    PauliEvolutionGate,
    PermutationGate,
    QFTGate,
    RYGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import (
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_statevector,
    random_unitary,
)
from qiskit_aer import AerSimulator

import canopus
from canopus import CanopusError
from tests.support import ISAS, assert_same_unitary, checked, pairs_used, qft

STANDARD = [g for g in get_standard_gate_name_mapping().values() if isinstance(g, Gate)]


@pytest.mark.parametrize(
    "operation",
    [
        *(UnitaryGate(random_unitary(2**n, seed=n)) for n in (1, 2, 3)),
        PermutationGate([1, 2, 3, 0]),
        PermutationGate([1, 0]),
        QFTGate(4),
        MCXGate(3, ctrl_state=5),
        CXGate(ctrl_state=0),
        RYGate(0.3).control(2, annotated=True),
        AnnotatedOperation(qft(3).to_gate(), InverseModifier()),
        LinearFunction([[1, 1, 0], [0, 1, 1], [0, 0, 1]]),
        PauliEvolutionGate(SparsePauliOp("XYZ"), 0.4),
        qft(3).to_instruction(),
    ],
    ids=lambda operation: operation.name,
)
def test_library_operations(operation):
    circuit = QuantumCircuit(4)
    circuit.h(range(4))
    circuit.append(operation, [2, 0, 3, 1][: operation.num_qubits])
    reference = circuit.decompose("linear_function")
    assert_same_unitary(reference, checked(circuit).circuit)


def test_cliffords_and_initialize():
    state, clifford = random_statevector(8, seed=1), random_clifford(3, seed=1)
    circuit = QuantumCircuit(3)
    circuit.initialize(state)
    circuit.append(clifford, range(3))
    result = checked(circuit, "chain:3")
    undone = result.circuit.copy()
    undone.append(PermutationGate(result.final_layout), range(3))
    assert Statevector(undone).equiv(state.evolve(clifford))


def test_permutations_cost_nothing():
    circuit = QuantumCircuit(5)
    circuit.append(PermutationGate([1, 2, 3, 4, 0]), range(5))
    circuit.swap(0, 3)
    result = checked(circuit)
    assert result.cost.count == 0
    assert_same_unitary(circuit, result.circuit)


def test_registers_of_any_name_loose_qubits_and_observables():
    registers = QuantumRegister(2, "ancilla"), [Qubit()], QuantumRegister(1, "idle")
    circuit = QuantumCircuit(*registers, ClassicalRegister(1, "q"))
    circuit.compose(qft(3).reverse_ops(), [2, 0, 1], inplace=True)
    observable = SparsePauliOp(["IXYZ", "ZZXI", "IXXX"], [1, 2, 3])
    expected = Statevector(circuit).expectation_value(observable)
    for _ in range(2):  # the second time, a circuit that was routed before
        routed = checked(circuit, "chain:6").circuit
        assert_same_unitary(circuit.remove_final_measurements(inplace=False), routed)
        observable, circuit = observable.apply_layout(routed.layout), routed
        assert Statevector(routed).expectation_value(observable) == pytest.approx(expected)


def test_measurements_inside_a_custom_instruction():
    inner = QuantumCircuit(2, 2)
    inner.x(0)
    inner.measure([0, 1], [0, 1])
    circuit = QuantumCircuit(3, 3)
    circuit.append(inner.to_instruction(), [2, 0], [2, 1])
    assert AerSimulator().run(checked(circuit).circuit, shots=3).result().get_counts() == {"100": 3}


@pytest.mark.parametrize("isa", ISAS)
def test_every_standard_gate_with_unbound_angles(isa):
    rng, circuit = np.random.default_rng(0), QuantumCircuit(4, global_phase=Parameter("phase"))
    for k, example in enumerate([*STANDARD, canopus.CanGate(0, 0, 0)]):
        angles = [2 * Parameter(f"t{k}_{j}") + 0.1 for j in range(len(example.params))]
        qubits = rng.choice(4, example.num_qubits, replace=False).tolist()
        circuit.append(example.base_class(*angles), qubits)
    routed = checked(circuit, "chain:4", isa=isa).circuit
    assert routed.parameters == circuit.parameters
    for values in (np.zeros(circuit.num_parameters), rng.uniform(-7, 7, circuit.num_parameters)):
        assert_same_unitary(circuit.assign_parameters(values), routed.assign_parameters(values))


def test_unbound_rzz_commutes_and_absorbs():
    circuit, angle = QuantumCircuit(3), Parameter("t")
    for pair in [(0, 2), (0, 1), (1, 2)]:
        circuit.rzz(angle, *pair)
        circuit.rz(angle, pair[0])
    assert canopus.cost(circuit).count == 6
    assert canopus.cost(circuit, "zz").count == 3
    result = checked(circuit, "chain:3", initial_layout=[0, 1, 2])
    assert result.cost.count == 7
    damaged = result.circuit.assign_parameters({angle: 2 * angle})
    with pytest.raises(canopus.VerificationError):
        canopus.verify(circuit, dataclasses.replace(result, circuit=damaged))


def test_opaque_gates_pass_through_with_a_warning():
    circuit = QuantumCircuit(3)
    circuit.append(Gate("pulse", 1, [Parameter("t")]), [1])
    circuit.append(Gate("link", 2, [0.5]), [2, 0])
    with pytest.warns(UserWarning, match="passed through and not priced") as caught:
        result = checked(circuit, "chain:3", initial_layout=[0, 1, 2])
    assert len(caught) == 2
    assert result.cost.count == 3
    (link,) = result.circuit.get_instructions("link")
    assert [result.circuit.find_bit(q).index for q in link.qubits] == result.final_layout[::-2]


def doubling(times):
    gate = Gate("level0", 1, [])
    gate.definition = qft(1)
    for level in range(1, times + 1):
        body = QuantumCircuit(1)
        for _ in range(2):
            body.append(gate, [0], copy=False)
        gate = Gate(f"level{level}", 1, [])
        gate.definition = body
    return gate


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (Gate("mystery", 3, []), "'mystery' acts on 3 qubits"),
        (RYGate(np.nan), "'ry' has a NaN"),
        (RYGate(np.inf), "'ry' has a NaN or infinite"),
        (canopus.CanGate(np.nan, 0, 0), "'can' has a NaN"),
        (UnitaryGate(np.ones((4, 4)), check_input=False), "'unitary' is not unitary"),
        (UnitaryGate(2 * np.eye(8), check_input=False), "'unitary' is not unitary"),
        (doubling(40), "past the limit of 10000000 operations"),
        (doubling(150), "nested past the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused_by_name(operation, message):
    circuit = QuantumCircuit(3)
    circuit.append(operation, range(operation.num_qubits), copy=False)
    with pytest.raises(CanopusError, match=message):
        canopus.route(circuit, "chain")


@pytest.mark.parametrize("name", ["delay", "barrier", "reset", "break_loop", "mcx", "qft", "rzz"])
def test_a_gate_is_what_it_is_defined_as_whatever_its_name(name):
    body = QuantumCircuit(2, name=name)
    body.h(0)
    body.cx(0, 1)
    circuit, plain = QuantumCircuit(3, 1), QuantumCircuit(3).compose(body, [0, 2])
    circuit.append(body.to_gate(), [0, 2])
    assert_same_unitary(plain, checked(circuit, initial_layout=[0, 1, 2]).circuit)
    dynamic = QuantumCircuit(3, 1)
    dynamic.if_test((0, 0), circuit, range(3), [0])
    assert checked(dynamic, initial_layout=[0, 1, 2]).cost.count >= 4


def test_an_openqasm_gate_named_delay():
    circuit = qasm2.loads(
        'include "qelib1.inc"; gate delay a,b { h a; cx a,b; } qreg q[2]; delay q[0],q[1];'
    )
    assert_same_unitary(circuit, checked(circuit).circuit)


def test_instructions_that_are_no_gates_need_no_edge():
    circuit = qft(4)
    expected = Statevector(circuit).probabilities([0, 3])
    circuit.save_probabilities([0, 3])
    circuit.save_statevector()
    result = checked(circuit, "chain:4")
    assert result.cost == checked(qft(4), "chain:4").cost
    data = AerSimulator().run(result.circuit, shots=1).result().data()
    assert data["probabilities"] == pytest.approx(expected)


@pytest.mark.quality
@pytest.mark.parametrize("controls", [5, 8, 12])
def test_idle_qubits_are_borrowed_as_qiskit_borrows_them(controls):
    circuit = QuantumCircuit(2 * controls)
    circuit.mcx(list(range(controls)), controls)
    theirs = transpile(circuit, basis_gates=["cx", "u"], qubits_initially_zero=False)
    result = checked(circuit, "full")
    assert result.cost.count <= theirs.count_ops()["cx"]
    if controls == 5:
        assert_same_unitary(circuit, result.circuit)  # so in any state of the borrowed qubits


@pytest.mark.quality
def test_qubits_out_of_reach_or_already_measured_are_not_borrowed():
    circuit = QuantumCircuit(9, 3)
    circuit.mcx(list(range(5)), 5)
    six_and_three = [(q, q + 1) for q in (0, 1, 2, 3, 4, 6, 7)]
    assert_same_unitary(circuit, checked(circuit, six_and_three).circuit)
    measured = QuantumCircuit(9, 3)
    measured.measure([6, 7, 8], range(3))
    result = checked(measured.compose(circuit), "full")
    assert {q for pair in pairs_used(result.circuit) for q in pair} == {*result.initial_layout[:6]}


def test_loops_nested_thirty_deep():
    circuit = qft(2)
    for _ in range(30):
        body, circuit = circuit, QuantumCircuit(2)
        circuit.append(ForLoopOp(range(2), None, body), [0, 1], copy=False)
    assert canopus.cost(circuit) == canopus.Cost(2**31, 2**31)
