import dataclasses

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterExpression, ParameterVector
from qiskit.circuit.library import evolved_operator_ansatz, zz_feature_map
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector, random_pauli_list
from qiskit.transpiler import CouplingMap

import canopus
from tests.support import PLUGINS, assert_same_unitary, checked

S, T = Parameter("s"), Parameter("t")
BACKEND = GenericBackendV2(3, coupling_map=CouplingMap.from_line(3), seed=1)


@pytest.mark.parametrize("device", ["chain:3", BACKEND], ids=["chain", "backend"])
@pytest.mark.parametrize(
    "add",
    [
        lambda c: c.cry(T, 0, 2, ctrl_state=0),
        lambda c: c.cu(S, T, T, 0, 0, 2),
        lambda c: c.cu(S, T, -T, S, 0, 2, ctrl_state=0),
        lambda c: c.rzz(0 * T, 0, 2),
        lambda c: c.cp(T - T, 0, 2),
        lambda c: (c.rz(0.0, 0), c.rz(T - T, 0), c.p(0 * S, 1)),
        lambda c: c.u(T - T, T, -T, 1),
        lambda c: c.rz(T.log(), 0),
    ],
)
def test_open_controls_and_parameters_that_cancel(add, device):
    circuit = QuantumCircuit(3)
    add(circuit)
    routed = checked(circuit, device, initial_layout=[0, 1, 2]).circuit
    assert routed.parameters == circuit.parameters
    values = [0.7, 4.1][: circuit.num_parameters]
    assert_same_unitary(circuit.assign_parameters(values), routed.assign_parameters(values))


@pytest.mark.parametrize("wrong", [T.abs(), T.sin().arcsin(), T.tan().arctan(), T * T.sign()])
def test_verify_tries_negative_and_large_values(wrong):
    circuit = QuantumCircuit(1)
    circuit.rz(T, 0)
    result = checked(circuit)
    damaged = dataclasses.replace(result, circuit=result.circuit.assign_parameters({T: wrong}))
    with pytest.raises(canopus.VerificationError):
        canopus.verify(circuit, damaged)


def test_a_feature_map_with_hundreds_of_phases():
    circuit, backend = zz_feature_map(12, reps=2), GenericBackendV2(12, seed=1)
    values = np.random.default_rng(0).uniform(-3, 3, 12)
    routed = checked(circuit, backend).circuit.assign_parameters(values)
    expected = QuantumCircuit(12).compose(
        circuit.assign_parameters(values), routed.layout.final_index_layout()
    )
    np.testing.assert_allclose(Statevector(routed).data, Statevector(expected).data, atol=1e-8)


@pytest.mark.parametrize("device", ["chain:3", BACKEND], ids=["chain", "backend"])
def test_rotations_leave_no_phase_that_depends_on_their_angles(device):
    paulis = random_pauli_list(3, 100, seed=1, phase=False)
    terms = [SparsePauliOp(p) for p in paulis if p.x.any() or p.z.any()]
    circuit = evolved_operator_ansatz(terms)
    routed = checked(circuit, device).circuit
    assert not isinstance(routed.global_phase, ParameterExpression)
    values = np.random.default_rng(0).uniform(-3, 3, circuit.num_parameters)
    assert_same_unitary(circuit.assign_parameters(values), routed.assign_parameters(values))


@pytest.mark.quality
def test_thousands_of_phase_gates_through_the_plugins():
    circuit = QuantumCircuit(3)
    for k, angle in enumerate(angles := ParameterVector("a", 2000)):
        circuit.cp(angle, k % 3, (k + 1) % 3)
    routed = transpile(circuit, BACKEND, optimization_level=0, **PLUGINS)
    assert list(routed.parameters) == list(angles)
