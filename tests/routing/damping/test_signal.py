"""The estimate of the signal, against density matrices and sums that are worked out by hand."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import (
    DensityMatrix,
    Kraus,
    Pauli,
    SparseObservable,
    SparsePauliOp,
    Statevector,
    pauli_basis,
    random_clifford,
)

import canopus
from canopus import CanopusError, Device
from canopus._core.ir.timeline import Timeline
from canopus._routing.damping.cores import cores_of
from canopus._routing.damping.estimate import Course, Starts
from canopus._routing.lowering.normalise import Policy, normalise
from canopus._routing.qiskit.reader import read
from tests.support import can, checked, dressed

ERROR = 0.01
US = 1e-6


def chain(size, **figures):
    return Device(Device.load(f"chain:{size}").edges, errors=[ERROR] * (size - 1), **figures)


def noisy_state(circuit):
    """Each two-qubit gate is followed by a random Pauli, at the average infidelity ERROR."""
    chance = 5 / 4 * ERROR
    weights = [1 - chance] + [chance / 15] * 15
    channel = Kraus([w**0.5 * p.to_matrix() for w, p in zip(weights, pauli_basis(2), strict=True)])
    state = DensityMatrix.from_int(0, 2**circuit.num_qubits)
    for item in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in item.qubits]
        state = state.evolve(item.operation, qubits)
        if len(qubits) == 2:
            state = state.evolve(channel, qubits)
    return state


def exact_signal(circuit, observable):
    ideal = Statevector(circuit).expectation_value(observable).real
    return noisy_state(circuit).expectation_value(observable).real / ideal


def in_other_bases(circuit, rng):
    """The same unitary, with a random turn about Z slid through each side of each CZ."""
    changed = circuit.copy_empty_like()
    for item in circuit.data:
        turns = [(rng.uniform(0, 6), qubit) for qubit in item.qubits if item.name == "cz"]
        for angle, qubit in turns:
            changed.rz(angle, qubit)
        changed.append(item)
        for angle, qubit in turns:
            changed.rz(-angle, qubit)
    return changed


@pytest.mark.parametrize("seed", range(4))
def test_it_is_exact_on_clifford_circuits_in_any_bases(seed):
    rng = np.random.default_rng(seed)
    clifford = random_clifford(4, seed=seed)
    result = checked(clifford.to_circuit(), "chain:4", isa="cz")
    circuit = in_other_bases(result.circuit, rng)
    stabilizers = [Pauli(each) for each in clifford.to_labels(mode="S")]
    placed = [SparsePauliOp(each).apply_layout(result.circuit.layout) for each in stabilizers]
    found = canopus.signal(circuit, placed, chain(4), isa="cz")
    assert found == pytest.approx([exact_signal(circuit, each) for each in placed], rel=1e-3)


@pytest.mark.parametrize("frames", [True, False])
@pytest.mark.parametrize("isa", ["cz", "iswap"])
def test_it_is_close_on_a_model_with_bound_angles(frames, isa):
    circuit = QuantumCircuit(5)
    for _ in range(2):
        circuit.rx(0.35, range(5))
        for p in range(5):
            for q in range(p):
                circuit.rzz(0.5 / (p - q), p, q)
    circuit.rx(0.2, range(5))
    result = checked(circuit, "chain:5", isa=isa, frames=frames)
    z = SparsePauliOp.from_sparse_list([("Z", [site], 1) for site in range(5)], 5)
    found = canopus.signal(result.circuit, z, chain(5), isa=isa)
    assert math.log(found) == pytest.approx(math.log(exact_signal(result.circuit, z)), rel=0.15)


@pytest.mark.parametrize("letters", [(2, -1), (0, 1), (-1, 1)])
@pytest.mark.parametrize("point", [(0.2, 0, 0), (0.5, 0, 0), (0.5, 0.5, 0.3)])
def test_paths_reach_each_qubit_with_the_weight_that_the_operator_has_there(letters, point):
    rng = np.random.default_rng(1)
    matrix = dressed(can(*point), rng)
    circuit = QuantumCircuit(2)
    circuit.unitary(matrix, [0, 1])
    blocks = normalise(read(circuit).tape, Policy(canopus.ISA.load("cx"))).blocks
    wires = np.array([[0, -1], [1, -1], [0, 1], [0, -1], [1, -1]])
    nothing = np.zeros(5, bool)
    timeline = Timeline(wires, nothing, ~nothing, np.zeros(5), np.zeros((5, 3)))
    cores = cores_of(blocks, np.zeros(0))
    own = np.array([-1, -1, 0, 1, 2])
    course = Course.of(timeline, np.zeros(2), cores, own, nothing, np.array([3, 4]))
    paths = np.tile(np.array(letters, np.int8)[:, None], 20_000)
    found = course.exposures(Starts(paths, np.zeros(20_000, int), False))[:2, 2] * 3 / 4

    pauli = Pauli("".join("XYZI"[k] for k in reversed(letters))).to_matrix()
    earlier = SparsePauliOp.from_operator(matrix.conj().T @ pauli @ matrix)
    expected = abs(earlier.coeffs) ** 2 @ (earlier.paulis.x | earlier.paulis.z)
    assert found == pytest.approx(expected, abs=0.012)


def test_readout_and_waiting_count_only_where_the_operator_is():
    device = Device([(0, 1)], readout_errors=[0.02, 0.1], t1=100 * US, t2=100 * US)
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.delay(3, 0, "us")
    found = canopus.signal(circuit, [["IZ", "ZI"], ["ZZ", "II"]], device)
    first = 0.96 * math.exp(-0.03)
    assert found == pytest.approx(np.array([[first, 0.8], [first * 0.8, 1]]))
    circuit.measure_all()
    assert canopus.signal(circuit, "IZ", device) == pytest.approx(first)


def test_a_reset_ends_an_operator():
    circuit = QuantumCircuit(2)
    for _ in range(5):
        circuit.cx(0, 1)
    assert canopus.signal(circuit, "IZ", chain(2)) == pytest.approx((1 - 4 / 3 * ERROR) ** 5, 1e-4)
    circuit.reset(0)
    assert canopus.signal(circuit, "IZ", chain(2)) == 1


def test_a_projector_is_half_the_identity():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    found = canopus.signal(circuit, SparseObservable("I0"), chain(2))
    assert found == pytest.approx(1 - 2 / 3 * ERROR, abs=3e-4)


def test_an_unbound_parameter_counts_as_one():
    def built(angle):
        circuit = QuantumCircuit(3)
        circuit.cx([0, 1], [1, 2])
        circuit.rx(angle, range(3))
        return circuit

    found = [canopus.signal(built(x), "IIZ", chain(3)) for x in (0.7 * Parameter("t"), 0.7)]
    assert found[0] == found[1] < 1


def test_what_has_no_signal_is_named():
    circuit = QuantumCircuit(3, 1)
    with pytest.raises(CanopusError, match="states no error rates"):
        canopus.signal(circuit, "IIZ", "chain:3")
    with pytest.raises(CanopusError, match="is on 2 qubits, but the circuit has 3"):
        canopus.signal(circuit, "IZ", chain(3))
    circuit.cx(0, 2)
    with pytest.raises(CanopusError, match="not native"):
        canopus.signal(circuit, "IIZ", chain(3))
    with circuit.if_test((0, 1)):
        circuit.x(0)
    with pytest.raises(CanopusError, match="through a branch"):
        canopus.signal(circuit, "IIZ", chain(3))
