"""Hand-built targets in the shapes of the vendors' real ones, which `tests/vendors` runs."""

from dataclasses import replace
from itertools import permutations
from math import pi

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Measure, Reset
from qiskit.circuit import library as gates
from qiskit.circuit.classical import expr
from qiskit.transpiler import InstructionProperties, PassManager, QubitProperties, Target

import canopus
from benchmarks.vendor_targets import A, B, GPi, GPi2, Move, ZZTurns, all_pairs, line, target_of
from canopus import VerificationError, qec
from canopus._core.device.build import build_coupling
from tests.support import assert_target_runs, checked, qft
from tests.vendors.support import VALUES, T, assert_same_outcomes, partly_measured


def iqm_star(*, stand_ins):
    """With `id` on the resonator, site 4, and lifetimes for the qubits alone."""
    target = Target()
    target.qubit_properties = [QubitProperties(t1=4e-5, t2=2e-5)] * 4
    figures = InstructionProperties(4e-8, 0.01)
    target.add_instruction(gates.IGate(), {(site,): None for site in range(5)})
    for operation in (gates.RGate(A, B), Measure(), Reset()):
        target.add_instruction(operation, {(qubit,): figures for qubit in range(4)})
    spokes = [(qubit, 4) for qubit in range(4)]
    pairs = [*spokes, *permutations(range(4), 2)] if stand_ins else spokes
    target.add_instruction(Move(), dict.fromkeys(spokes, figures))
    target.add_instruction(gates.CZGate(), dict.fromkeys(pairs, figures))
    return target


def aqt():
    target = Target(num_qubits=4)
    for operation in (gates.RZGate(A), gates.RGate(A, B), gates.RXXGate(A), Measure()):
        target.add_instruction(operation)
    return target


def ionq():
    kinds = (
        type(kind.__name__, (kind,), {"__module__": "qiskit_ionq.ionq_gates"})
        for kind in (GPi, GPi2, ZZTurns)
    )
    *singles, zz = (kind(A) for kind in kinds)
    return target_of(4, singles, [zz], all_pairs(4))


def ibm(*spares):
    """A line of four qubits, with more gates that are slow and poor."""
    target = Target(num_qubits=4, qubit_properties=[QubitProperties(t1=1e-4, t2=1e-4)] * 4)
    good = [gates.RZGate(A), gates.SXGate(), gates.XGate(), gates.CZGate()]
    for name, gate in [*spares, *((gate.name, gate) for gate in good)]:
        places = line(4) if gate.num_qubits == 2 else [(qubit,) for qubit in range(4)]
        figures = (3e-8, 1e-3) if name in ("rz", "sx", "x", "cz") else (1e-6, 0.6)
        table = {place: InstructionProperties(*figures) for place in places}
        target.add_instruction(gate, table, name=name)
    return target


def as_if_on(result, target):
    """Claim that a code's routing was made for this target."""
    coupling = build_coupling(canopus.Device.load(target), canopus.ISA.load("cx"))
    return replace(result, _evidence=result._evidence._replace(coupling=coupling))


SPARES = [
    ("xslow", Gate("xslow", 1, [])),
    ("xslow", gates.XGate()),
    ("a_slow_x", gates.XGate()),
    ("id", gates.IGate()),
    ("cz_slow", Gate("cz_slow", 2, [])),
    ("cz_slow", gates.CZGate()),
]


@pytest.mark.parametrize("stand_ins", [False, True])
def test_a_star_as_iqm_lists_it(stand_ins):
    circuit = partly_measured(0)
    result = checked(circuit, iqm_star(stand_ins=stand_ins))
    assert_target_runs(result.circuit, iqm_star(stand_ins=False))
    assert_same_outcomes(circuit, result.circuit)
    assert result.loss.waiting > 0


def test_with_an_isa_no_qubit_is_on_the_resonator():
    target = iqm_star(stand_ins=False)
    result = checked(qft(4), target, isa="cz")
    assert all(result.circuit.qubits[4] not in each.qubits for each in result.circuit.data)
    assert result.loss == canopus.loss(result.circuit, target, isa="cz")


def test_no_qubit_of_a_code_is_on_the_resonator():
    circuit = stim.Circuit("R 0 1 2\nCX 0 1 2 1\nM 0 1 2")
    star = iqm_star(stand_ins=False)
    result = qec.route(circuit, star, isa="cz")
    canopus.verify(circuit, result)
    assert 4 not in (*result.initial_layout, *result.final_layout)

    alone = stim.Circuit("R 0\nM 0")
    with pytest.raises(VerificationError, match="defect"):
        canopus.verify(alone, as_if_on(qec.route(alone, "chain:5", initial_layout=[4]), star))


@pytest.mark.parametrize(
    ("lacks", "text", "is_right"),
    [
        ("measure", "R 0\nM 0", False),
        ("reset", "R 0\nM 0", True),
        ("reset", "R 0\nH 0\nM 0\nR 0\nM 0", False),
        ("reset", "REPEAT 3 {\nR 0\nH 0\nM 0\n}", False),
    ],
)
def test_verify_knows_which_sites_measure_and_reset(lacks, text, is_right):
    target = ibm()
    for operation in (Measure(), Reset()):
        sites = range(3 if operation.name == lacks else 4)
        target.add_instruction(operation, {(site,): None for site in sites})
    circuit = stim.Circuit(text)
    result = as_if_on(qec.route(circuit, "chain:4", initial_layout=[3]), target)
    if is_right:
        canopus.verify(circuit, result)
    else:
        with pytest.raises(VerificationError, match=f"site 3, which cannot {lacks}"):
            canopus.verify(circuit, result)


@pytest.mark.parametrize(
    ("make", "bounds"),
    [
        (aqt, {"r": [(0, pi), (0, 2 * pi)], "rxx": [(0, pi / 2)]}),
        (ionq, {"gpi": [(-1, 1)], "gpi2": [(-1, 1)], "zz": [(0, 0.25)]}),
    ],
)
def test_unbound_angles_stay_within_bounds_that_the_target_does_not_state(make, bounds):
    circuit = partly_measured(0, unbound=True)
    routed = checked(circuit, make()).circuit
    for value in VALUES:
        bound = routed.assign_parameters([value])
        assert_same_outcomes(circuit.assign_parameters([value]), bound)
        for each in (each for each in bound.data if each.name in bounds):
            for angle, (low, high) in zip(each.params, bounds[each.name], strict=True):
                assert low <= angle <= high


def test_verify_refuses_an_unbound_phase_that_can_leave_its_bounds():
    circuit = QuantumCircuit(1)
    circuit.rz(T, 0)
    result = checked(circuit, ionq())
    data = result.circuit.data
    k = next(k for k, each in enumerate(data) if each.is_parameterized())
    data[k] = data[k].replace(operation=type(data[k].operation)(T / (4 * pi)))
    with pytest.raises(VerificationError, match="bounds"):
        canopus.verify(circuit, result)


@pytest.mark.parametrize("tilt", [0.3, pi / 2, 2.9, pi])
def test_a_bounded_tilt_is_one_pulse(tilt):
    circuit = QuantumCircuit(1)
    circuit.u(tilt, 0.4, 2.5, 0)
    assert checked(circuit, aqt()).circuit.count_ops()["r"] == 1


def test_final_measurements_go_last():
    passes = PassManager([canopus.CanopusLayout(aqt()), canopus.CanopusRouting(aqt())])
    for seed in range(3):
        circuit = partly_measured(seed)
        outputs = [
            checked(circuit, d).circuit for d in (aqt(), "chain:4", iqm_star(stand_ins=True))
        ]
        for routed in (*outputs, passes.run(circuit)):
            assert [each.name for each in routed.data[-3:]] == ["measure"] * 3
            assert_same_outcomes(circuit, routed)


@pytest.mark.parametrize("use", ["if", "store"])
def test_a_measurement_whose_bit_is_read_stays_before_its_reader(use):
    circuit = QuantumCircuit(3, 2)
    circuit.measure(0, 0)
    if use == "if":
        with circuit.if_test(expr.equal(circuit.cregs[0], 1)):
            circuit.x(1)
    else:
        circuit.store(circuit.clbits[1], circuit.clbits[0])
    circuit.h(2)
    names = [each.name for each in checked(circuit, "chain:3").circuit.data]
    assert names.index("measure") < names.index("if_else" if use == "if" else "store")


@pytest.mark.parametrize("spare", SPARES, ids=range(len(SPARES)))
def test_a_gate_that_is_never_written_sets_no_error(spare):
    circuit = qft(4)
    circuit.x(range(4))
    assert spare[0] not in checked(circuit, ibm(spare)).circuit.count_ops()
    plain, other = (build_coupling(canopus.Device.load(t), None) for t in (ibm(), ibm(spare)))
    np.testing.assert_allclose(other.pulse, plain.pulse)
    np.testing.assert_allclose(other.weights, plain.weights)


@pytest.mark.parametrize("isa", [None, "cz"])
@pytest.mark.parametrize("spare", SPARES, ids=range(len(SPARES)))
def test_a_gate_that_is_never_written_changes_no_result(spare, isa):
    plain, other = (checked(qft(4), target, isa=isa) for target in (ibm(), ibm(spare)))
    assert other.circuit == plain.circuit
    assert other.loss == plain.loss


@pytest.mark.parametrize("base", [gates.CZGate(), gates.RXXGate(pi / 4)], ids=["cz", "partial"])
def test_a_second_target_gets_its_own_gate(base):
    for label in ("first", "second", None):
        kind = type("Bond", (Gate,), {"__array__": lambda *_, **__: base.to_matrix()})
        bond = kind("bond", 2, [], label=label)
        target = target_of(3, [gates.RZGate(A), gates.SXGate()], [bond], line(3))
        written = [each for each in checked(qft(3), target).circuit.data if each.name == "bond"]
        assert {(type(each.operation), each.label) for each in written} == {(kind, label)}
