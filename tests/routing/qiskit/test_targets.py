"""Targets whose gates and qubits are not those of a usual backend."""

import dataclasses
from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, IfElseOp, Measure, Parameter, Reset
from qiskit.circuit import library as gates
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

import canopus
from canopus import CanopusError, VerificationError
from tests.support import (
    PLUGINS,
    assert_same_unitary,
    assert_target_runs,
    checked,
    qft,
    random_circuit,
)

A, B, C = map(Parameter, "abc")
LINE, EVERY = [(0, 1), (1, 2), (2, 3)], [(0,), (1,), (2,), (3,)]
RZ, SX, CZ = gates.RZGate(A), gates.SXGate(), gates.CZGate()


def target_of(*entries):
    """Each is an operation, or a tuple of one, its qubits and more keywords."""
    target = Target(num_qubits=4)
    for entry in entries:
        operation, *more = entry if isinstance(entry, tuple) else (entry,)
        places = more[0] if more else EVERY if operation.num_qubits == 1 else LINE
        keywords = more[1] if len(more) > 1 else {}
        target.add_instruction(operation, places and dict.fromkeys(places), **keywords)
    return target


TARGETS = {
    "h rz": target_of(gates.HGate(), RZ, CZ),
    "fixed rx": target_of(gates.RXGate(pi / 2), RZ, CZ),
    "named rx": target_of((gates.RXGate(-pi / 2), EVERY, {"name": "rx270"}), RZ, CZ),
    "named rz": target_of(SX, (RZ, EVERY, {"name": "frame"}), CZ),
    "t rx": target_of(gates.TGate(), gates.RXGate(A), CZ),
    "rx ry": target_of(gates.RXGate(A), gates.RYGate(A), gates.RXXGate(pi / 2)),
    "r": target_of(gates.RGate(A, B), CZ),
    "r rz": target_of(gates.RGate(A, B), RZ, CZ),
    "u1 u2": target_of(gates.U1Gate(A), gates.U2Gate(A, B), CZ),
    "p sx x": target_of(gates.PhaseGate(A), SX, gates.XGate(), CZ),
    "bounded rx": target_of((gates.RXGate(A), EVERY, {"angle_bounds": [(0, pi / 2)]}), RZ, CZ),
    "u on some": target_of((gates.UGate(A, B, C), EVERY[:2]), (RZ, EVERY[2:]), (SX, EVERY[2:]), CZ),
    "rzz45": target_of(RZ, SX, (gates.RZZGate(pi / 4), LINE, {"name": "rzz45"})),
    "named rzz": target_of(RZ, SX, (gates.RZZGate(A), LINE, {"name": "zz"})),
    "rxx named rzz": target_of(RZ, SX, (gates.RXXGate(A), LINE, {"name": "rzz"})),
    "bounded cp": target_of(RZ, SX, (gates.CPhaseGate(A), LINE, {"angle_bounds": [(-2, -0.1)]})),
    "global cz": target_of(RZ, SX, (CZ, None), (gates.CXGate(), LINE[:1])),
}


@pytest.mark.parametrize("name", TARGETS)
def test_the_target_runs_the_output(name):
    circuit, angle = random_circuit(np.random.default_rng(0), 4, 25), Parameter("t")
    circuit.u(angle, 0.3, 2 * angle, 0)
    circuit.cry(angle, 1, 3)
    routed = checked(circuit, TARGETS[name]).circuit.assign_parameters([-5])
    assert_target_runs(routed, TARGETS[name])
    assert_same_unitary(circuit.assign_parameters([-5]), routed)


def test_a_bounded_rz_takes_numbers_only():
    target = target_of((RZ, EVERY, {"angle_bounds": [(0, 2 * pi)]}), SX, CZ)
    routed = checked(qft(4), target).circuit
    assert_target_runs(routed, target)
    assert_same_unitary(qft(4), routed)
    circuit = QuantumCircuit(1)
    circuit.rz(A, 0)
    with pytest.raises(CanopusError, match="'rz' must be bound"):
        canopus.route(circuit, target)


def test_a_global_gate_joins_every_pair():
    assert checked(qft(4), TARGETS["global cz"]).cost.count == 12


def with_loop():
    circuit = QuantumCircuit(2)
    with circuit.for_loop(range(2)):
        circuit.cx(0, 1)
    return circuit


def with_one(operation):
    circuit = QuantumCircuit(2, 1)
    with circuit.if_test((0, 0)):
        circuit.append(operation, [0], [0] * operation.num_clbits)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "name"),
    [
        (with_loop(), "for_loop"),
        (with_one(Reset()), "reset"),
        (with_one(Measure()), "measure"),
        (with_one(Gate("pulse", 1, [])), "pulse"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*has no definition")
def test_what_no_qubit_has_is_refused(circuit, name):
    target = target_of(gates.UGate(A, B, C), gates.CXGate())
    target.add_instruction(IfElseOp, name="if_else")
    with pytest.raises(CanopusError, match=f"uses '{name}', which the target cannot run"):
        canopus.route(circuit, target)
    result = checked(circuit, target, isa="cx")
    coupling = dataclasses.replace(result._evidence.coupling, target=target)
    result._evidence = result._evidence._replace(coupling=coupling)
    with pytest.raises(VerificationError, match=f"{name} on .* is not native"):
        canopus.verify(circuit, result)


@pytest.mark.parametrize("plugins", [False, True])
@pytest.mark.parametrize("width", [2, 3, 4])
@pytest.mark.parametrize("readers", [[1, 2, 3], [0, 3], [2]])
def test_measurements_and_resets_go_where_they_can_run(readers, width, plugins):
    target = target_of(RZ, SX, CZ, (Measure(), [(q,) for q in readers]), (Reset(), [(3,)]))
    circuit = QuantumCircuit(width, width)
    circuit.x(0)
    circuit.cx(range(width - 1), range(1, width))
    circuit.reset(0)
    circuit.measure(range(width), range(width))
    if plugins:
        routed = transpile(circuit, target=target, optimization_level=1, **PLUGINS)
    else:
        routed = checked(circuit, target).circuit
    assert_target_runs(routed, target)
    counts = AerSimulator().run(routed, shots=4).result().get_counts()
    assert counts == {"1" * (width - 1) + "0": 4}


def test_a_qubit_without_universal_gates_is_left_alone():
    target = target_of(RZ, (SX, EVERY[1:]), CZ)
    for routed in (checked(qft(3), target).circuit, transpile(qft(3), target=target, **PLUGINS)):
        assert_target_runs(routed, target)
        assert_same_unitary(qft(3), routed)
