from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import (
    CPhaseGate,
    CXGate,
    CZGate,
    ECRGate,
    HGate,
    RXGate,
    RXXGate,
    RZGate,
    RZZGate,
    SwapGate,
    SXGate,
    iSwapGate,
)
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeSherbrooke
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import canopus
from canopus import CanopusError, Device
from tests.support import assert_same_unitary, pairs_used, qft, random_circuit

LINE = [(1, 0), (1, 2), (3, 2)]
ANGLE = Parameter("angle")
IBM_SINGLES = (RZGate(ANGLE), SXGate())


def target_with(*gates, singles=IBM_SINGLES, bounds=None):
    """Each of `gates` is an operation, and the error on each pair where it runs."""
    target = Target(num_qubits=4)
    for operation in (*singles, Measure()):
        target.add_instruction(operation, {(q,): None for q in range(4)})
    for operation, errors in gates:
        errors = errors if isinstance(errors, dict) else dict.fromkeys(errors)
        properties = {pair: InstructionProperties(error=e) for pair, e in errors.items()}
        limits = bounds if operation.params else None
        target.add_instruction(operation, properties, angle_bounds=limits)
    return target


def accepted(circuit, target, **options):
    result = canopus.route(circuit, target, effort="fast", **options)
    canopus.verify(circuit, result)
    for item in result.circuit.data:
        qubits = tuple(result.circuit.find_bit(qubit).index for qubit in item.qubits)
        assert target.instruction_supported(item.name, qubits, parameters=item.params)
    assert result.cost.count == len(pairs_used(result.circuit))
    return result


TARGETS = {
    "cx": target_with((CXGate(), LINE)),
    "cz": target_with((CZGate(), LINE)),
    "ecr": target_with((ECRGate(), LINE)),
    "iswap": target_with((iSwapGate(), LINE)),
    "cp": target_with((CPhaseGate(ANGLE), LINE)),
    "rxx": target_with((RXXGate(ANGLE), LINE), singles=(RZGate(ANGLE), RXGate(ANGLE))),
    "rzz": target_with((CZGate(), LINE), (RZZGate(ANGLE), LINE), bounds=[(0, pi / 2)]),
    "narrow-rzz": target_with((RZZGate(ANGLE), LINE), bounds=[(-0.6, 0)]),
    "mixed": target_with((CXGate(), LINE[:2]), (iSwapGate(), LINE[1:]), (SwapGate(), LINE[:1])),
}


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("seed", range(3))
def test_targets_accept_the_output_as_it_is(name, seed):
    circuit = random_circuit(np.random.default_rng(seed), 4, 20)
    assert_same_unitary(circuit, accepted(circuit, TARGETS[name]).circuit)


@pytest.mark.parametrize("name", TARGETS)
def test_unbound_angles_stay_within_bounds_at_every_value(name):
    circuit, angle = QuantumCircuit(3), Parameter("t")
    circuit.u(angle, 0.2, angle, 0)
    circuit.rzz(angle, 0, 1)
    circuit.cp(angle, 2, 1)
    circuit.rxx(angle, 0, 2)
    routed = accepted(circuit, TARGETS[name]).circuit
    assert name == "rxx" or not any(i.is_parameterized() for i in routed.data if len(i.qubits) == 2)
    assert_same_unitary(circuit.assign_parameters([-5]), routed.assign_parameters([-5]))


def test_fractional_rzz_halves_the_count():
    circuit = QuantumCircuit(2)
    circuit.rzz(-2.5, 0, 1)
    assert [accepted(circuit, TARGETS[name]).cost.count for name in ("cz", "rzz")] == [2, 1]


@pytest.mark.parametrize("backend", [FakeFez, FakeSherbrooke])
def test_ibm_backends(backend):
    backend, circuit = backend(), qft(12)
    circuit.measure_all()
    result = canopus.route(circuit, backend, effort="fast")
    canopus.verify(circuit, result)
    assert is_isa_circuit(result.circuit, backend.target) == ""
    name = "cz" if "cz" in backend.target else "ecr"
    errors = [backend.target[name][pair].error for pair in pairs_used(result.circuit)]
    assert np.mean(errors) < np.median([each.error for each in backend.target[name].values()])


def test_a_simulator_has_every_edge():
    circuit = qft(4)
    result = canopus.route(circuit, AerSimulator())
    canopus.verify(circuit, result)
    assert result.cost.count == 6


def test_dead_edges_are_never_used():
    ring = {(0, 1): 0.01, (1, 2): 0.01, (2, 3): 1.0, (3, 0): 0.01}
    result = accepted(qft(4), target_with((CZGate(), ring)))
    assert (2, 3) not in pairs_used(result.circuit)


def test_errors_steer_layout_and_route():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    ring = Device.load("ring:6").edges  # the last edge is (0, 5)
    best = canopus.route(circuit, Device(ring, errors=[0.02, 0.02, 0.02, 0.001, 0.02, 0.02]))
    assert sorted(best.initial_layout) == [3, 4]
    device = Device(ring, errors=[0.2, 0.2, 0.001, 0.001, 0.001, 0.001])
    detour = canopus.route(circuit, device, initial_layout=[0, 2])
    assert not any(1 in pair for pair in pairs_used(detour.circuit))


def test_targets_that_cannot_run_everything():
    with pytest.raises(CanopusError, match="cannot build every two-qubit gate"):
        canopus.route(qft(3), target_with((SwapGate(), LINE)))
    with pytest.raises(CanopusError, match=r"one-qubit gates \(h\)"):
        canopus.route(qft(3), target_with((CXGate(), LINE), singles=(HGate(),)))
