"""The vendors' gate sets, and gates that are known only from their matrices or definitions."""

import re
from math import pi, tau
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit import library as gates
from qiskit.quantum_info import Operator
from qiskit.transpiler import Target

import canopus
from benchmarks import vendors
from benchmarks.vendor_targets import TARGETS, A, B, GPi, GPi2, ZZTurns, line, target_of
from canopus import CanopusError, VerificationError
from tests.support import (
    PLUGINS,
    assert_same_unitary,
    assert_target_runs,
    checked,
    qft,
    random_circuit,
    trotter_step,
)

T = Parameter("t")
RZ_SX = [gates.RZGate(A), gates.SXGate()]
MANUAL = (Path(__file__).parents[3] / "docs/qiskit.md").read_text("utf-8")
ROWS = re.findall(r"^\| ([^|]+) \| (`[^|]+) \| (`[^|]+) \| (\d) \|$", MANUAL, re.M)


class PhasedX(Gate):
    """Qiskit's `r` with both angles in half turns."""

    def __init__(self, angle, azimuth):
        super().__init__("phased_x", 1, [angle, azimuth])

    def _define(self):
        self.definition = circuit = QuantumCircuit(1)
        circuit.r(pi * self.params[0], pi * self.params[1], 0)


def from_a_circuit(name, gate):
    """A gate that is given its definition, and has no class of its own."""
    circuit = QuantumCircuit(gate.num_qubits, name=name)
    circuit.append(gate, circuit.qubits)
    return circuit.to_gate()


def assert_right(circuit, target, value=-5.0):
    routed = checked(circuit, target).circuit
    bound = routed.assign_parameters({T: value}, strict=False)
    assert_target_runs(bound, target)
    assert_same_unitary(circuit.assign_parameters({T: value}, strict=False), bound)
    return routed


def mixed_circuit():
    circuit = random_circuit(np.random.default_rng(0), 3, 12)
    circuit.ry(T, 0)
    circuit.cp(T, 1, 2)
    return circuit


def test_the_manual_lists_every_vendor():
    assert [name for name, *_ in ROWS] == list(TARGETS)


@pytest.mark.parametrize(("name", "singles", "doubles", "count"), ROWS, ids=[r[0] for r in ROWS])
def test_a_row_of_the_manual(name, singles, doubles, count):
    target = TARGETS[name](3)
    for width, cell in ((1, singles), (2, doubles)):
        own = {g.name for g in target.operations if isinstance(g, Gate) and g.num_qubits == width}
        assert set(re.findall(r"`(\w+)", cell)) == own
    circuit = QuantumCircuit(2)
    circuit.rzz(-0.7, 0, 1)
    assert vendors.entanglers(checked(circuit, target).circuit) == int(count)
    if "move" not in target:  # tests/routing/qiskit/test_resonators.py simulates that one
        assert_right(mixed_circuit(), target)


@pytest.mark.parametrize("name", TARGETS)
def test_no_more_entanglers_than_qiskit(name):
    ((ours, theirs, _),) = vendors.counts(name, [qft(4)])
    assert ours <= theirs


@pytest.mark.parametrize("level", [0, 1, 2, 3])
@pytest.mark.parametrize("name", ["IonQ Aria", "IonQ Forte", "Rigetti Ankaa"])
def test_the_plugins_write_gates_that_qiskit_does_not_know(name, level):
    target = TARGETS[name](3)
    routed = transpile(qft(3), target=target, optimization_level=level, **PLUGINS)
    assert_target_runs(routed, target)
    assert_same_unitary(qft(3), routed)


@pytest.mark.parametrize(
    ("singles", "bounds", "longest"),
    [
        ([GPi(A), GPi2(A)], None, 3),
        ([GPi(A), GPi2(A)], {"gpi": [(0, 1)], "gpi2": [(0, 1)]}, 3),
        ([GPi2(A)], None, 4),
        ([PhasedX(A, B)], None, 2),
        ([from_a_circuit("z_turns", gates.RZGate(tau * A)), gates.SXGate()], None, 5),
    ],
)
def test_one_qubit_gates_in_turns(singles, bounds, longest):
    target = target_of(1, singles, [], [], bounds)
    for tilt in (0, pi / 2, pi, 1.1):
        for after, before in ((0, 0), (0.4, -0.4), (0.4, 2.5)):
            circuit = QuantumCircuit(1)
            circuit.u(tilt, after, before, 0)
            assert len(assert_right(circuit, target)) <= longest


def test_a_fenced_identity_leaves_pulses():
    circuit = QuantumCircuit(1)
    circuit.barrier()
    circuit.id(0)
    circuit.barrier()
    assert assert_right(circuit, TARGETS["IonQ Forte"](1)).count_ops()["gpi"] == 2


@pytest.mark.parametrize(
    "gate",
    [ZZTurns(A), from_a_circuit("yy", gates.RYYGate(-pi * A)), gates.CPhaseGate(A)],
    ids=lambda gate: gate.name,
)
def test_five_rotations_take_five_entanglers(gate):
    circuit = QuantumCircuit(6)
    for qubit, angle in enumerate((0.3, -0.8, 1.4, 2.9, -4.0)):
        circuit.rzz(angle, qubit, qubit + 1)
    target = target_of(6, RZ_SX, [gate], line(6))
    assert assert_right(circuit, target).count_ops()[gate.name] == 5


def test_a_gate_whose_bounds_are_below_zero():
    for gate, bounds in ((ZZTurns(A), (-0.1, 0)), (gates.CPhaseGate(A), (-2, 0))):
        assert_right(mixed_circuit(), target_of(3, RZ_SX, [gate], line(3), {gate.name: [bounds]}))


def test_an_unbound_rotation_in_turns_is_one_gate():
    circuit = QuantumCircuit(2)
    circuit.rxx(T, 0, 1)
    target = target_of(2, [GPi(A), GPi2(A)], [ZZTurns(A)], line(2))
    assert assert_right(circuit, target).count_ops()["zz"] == 1


@pytest.mark.parametrize("name", ["gpi2", "ms"])
def test_verify_reads_the_definitions_of_the_output(name):
    result = checked(qft(3), TARGETS["IonQ Aria"](3))
    data = result.circuit.data
    k = next(k for k, each in enumerate(data) if each.name == name)
    *rest, last = data[k].params
    data[k] = data[k].replace(operation=type(data[k].operation)(*rest, last / 2 + 0.01))
    with pytest.raises(VerificationError, match="differ"):
        canopus.verify(qft(3), result)


@pytest.mark.parametrize(
    ("singles", "doubles", "cause"),
    [
        ([gates.RZGate(A), Gate("kick", 1, [])], [gates.CZGate()], "is given for kick"),
        (RZ_SX, [Gate("bond", 2, [A])], "is given for bond"),
        ([GPi(A)], [gates.CZGate()], r"\(gpi\) cannot build every rotation exactly; pass"),
    ],
)
def test_a_refusal_names_its_cause(singles, doubles, cause):
    with pytest.raises(CanopusError, match=cause):
        canopus.route(qft(3), target_of(3, singles, doubles, line(3)))


def test_with_no_coupling_map_the_plugins_warn_and_route_gains():
    circuit = trotter_step(4, 12)
    with pytest.warns(UserWarning, match=r"call canopus\.route"):
        plain = transpile(circuit, basis_gates=["rz", "sx", "cz"], **PLUGINS)
    target = Target.from_configuration(["rz", "sx", "cz"])
    ours = checked(circuit, target).circuit
    assert Operator.from_circuit(ours).equiv(Operator.from_circuit(plain))
    assert ours.count_ops()["cz"] < plain.count_ops()["cz"]


def test_a_circuit_that_fits_is_left_to_qiskit_but_not_by_route():
    circuit, target = QuantumCircuit(2), TARGETS["IBM Heron"](2)
    circuit.cz([0] * 3, [1] * 3)
    assert transpile(circuit, target=target, optimization_level=0, **PLUGINS).size() == 3
    assert assert_right(circuit, target).count_ops()["cz"] == 1
