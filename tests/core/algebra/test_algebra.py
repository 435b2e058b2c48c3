import numpy as np
import pytest
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.library import CXGate, SwapGate, UGate, iSwapGate
from qiskit.quantum_info import Operator, random_unitary
from qiskit.synthesis import TwoQubitWeylDecomposition

from canopus import CanGate
from canopus._core.algebra.canonical import (
    canonical_matrix,
    commutes_on_shared_qubit,
    mirror,
    reduce_to_chamber,
)
from canopus._core.algebra.euler import euler_angles
from canopus._core.algebra.kak import kak
from tests.support import can, dressed, lattice_points


def invariants(matrix):
    """Makhlin's invariants, which are equal exactly for locally equivalent gates."""
    magic = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / np.sqrt(2)
    turned = magic.conj().T @ matrix @ magic
    m, det = turned.T @ turned, np.linalg.det(matrix)
    return np.trace(m) ** 2 / (16 * det), (np.trace(m) ** 2 - np.trace(m @ m)) / (4 * det)


def test_can_gate_is_the_exponential_by_matrix_and_by_definition():
    for point in np.random.default_rng(0).uniform(-2, 2, (20, 3)):
        gate = CanGate(*point)
        np.testing.assert_allclose(gate.to_matrix(), can(*point), atol=1e-12)
        np.testing.assert_allclose(Operator(gate.definition).data, can(*point), atol=1e-12)
        np.testing.assert_allclose(gate.inverse().to_matrix() @ can(*point), np.eye(4), atol=1e-12)


def test_can_gate_binds_parameters():
    circuit = QuantumCircuit(2)
    circuit.append(CanGate(Parameter("a"), 0.2, 0.1), [0, 1])
    np.testing.assert_allclose(
        Operator(circuit.assign_parameters([0.3])), can(0.3, 0.2, 0.1), 0, 1e-12
    )


def test_reduction_keeps_the_class_and_lands_in_the_chamber():
    points = np.random.default_rng(1).uniform(-3, 3, (200, 3))
    for point, (a, b, c) in zip(points, reduce_to_chamber(points), strict=True):
        assert 0.5 >= a >= b >= abs(c)
        np.testing.assert_allclose(invariants(can(a, b, c)), invariants(can(*point)), atol=1e-10)


def test_mirror_is_the_gate_followed_by_a_swap():
    points = lattice_points(5)
    for point, (a, b, c) in zip(points, mirror(points), strict=True):
        assert 0.5 >= a >= b >= abs(c) - 1e-15
        swapped = SwapGate().to_matrix() @ can(*point)
        np.testing.assert_allclose(invariants(can(a, b, c)), invariants(swapped), atol=1e-10)


def test_theorem_1_against_commutators():
    points = lattice_points(2)[1:]  # the identity commutes with anything
    for first in points:
        for second in points:
            left, right = np.kron(np.eye(2), can(*first)), np.kron(can(*second), np.eye(2))
            predicted = commutes_on_shared_qubit(np.array([first, second])).all()
            assert predicted == np.allclose(left @ right, right @ left)


@pytest.mark.parametrize("blur", [0, 1e-13, 1e-9, 1e-6])
def test_kak_rebuilds_gates_at_and_near_special_points(blur):
    rng = np.random.default_rng(2)
    points = lattice_points(4) + blur * rng.normal(size=lattice_points(4).shape)
    unitaries = np.array([dressed(matrix, rng) for matrix in canonical_matrix(points)])
    parts = kak(unitaries)
    np.testing.assert_allclose(parts.matrices(), unitaries, atol=1e-12)
    np.testing.assert_allclose(abs(parts.coordinates), abs(reduce_to_chamber(points)), atol=1e-12)


def test_kak_agrees_with_qiskit():
    unitaries = np.array([random_unitary(4, seed=seed).data for seed in range(50)])
    for unitary, point in zip(unitaries, kak(unitaries).coordinates, strict=True):
        theirs = TwoQubitWeylDecomposition(unitary, fidelity=None)
        np.testing.assert_allclose(point * np.pi / 2, [theirs.a, theirs.b, -theirs.c], atol=1e-10)


def test_kak_of_named_gates():
    matrices = np.array([gate.to_matrix() for gate in (CXGate(), iSwapGate(), SwapGate())])
    np.testing.assert_allclose(kak(matrices).coordinates, np.tri(3) / 2, atol=1e-14)


def test_euler_angles_keep_the_phase():
    special = [np.eye(2), -1j * np.eye(2), np.diag([1, 1j]), [[0, 1], [1, 0]], [[0, -1j], [1, 0]]]
    unitaries = np.array([*special, *(random_unitary(2, seed=s).data for s in range(30))], complex)
    angles, phases = euler_angles(unitaries)
    assert not angles[:2].any()
    for unitary, turn, phase in zip(unitaries, angles, phases, strict=True):
        np.testing.assert_allclose(
            np.exp(1j * phase) * UGate(*turn).to_matrix(), unitary, atol=1e-13
        )
