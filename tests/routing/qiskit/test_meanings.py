"""A gate means its matrix or its definition, whatever Qiskit's synthesis would make of it."""

import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    PowerModifier,
    library,
)
from qiskit.quantum_info import (
    Operator,
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_statevector,
    random_unitary,
)
from qiskit.synthesis import QDrift

import canopus
from canopus._core.base import qiskit_synthesis
from canopus._verify.qiskit.meanings import check_meaning
from tests.routing.qiskit.test_library import BUILDERS, build
from tests.support import assert_same_unitary, checked

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::PendingDeprecationWarning"
)
INVERSE, ROOT = InverseModifier(), PowerModifier(0.5)
GATES = [
    name
    for name in BUILDERS
    if isinstance(getattr(library, name), type) and issubclass(getattr(library, name), Gate)
]


def alone(*gates, spare=0):
    circuit = QuantumCircuit(max(2, gates[0].num_qubits + spare))
    for gate in gates:
        circuit.append(gate, range(gate.num_qubits))
    return circuit


def weighted_sum(weights, size):
    count = len(weights)
    matrix = np.zeros((2 ** (count + size),) * 2)
    for start in range(len(matrix)):
        added = sum(weight for k, weight in enumerate(weights) if start >> k & 1)
        matrix[(start + (added << count)) % len(matrix), start] = 1
    return matrix


def meaning(gate):
    if isinstance(gate, library.WeightedSumGate):
        return library.UnitaryGate(weighted_sum(gate.params, gate.num_sum_qubits))
    is_formula = isinstance(gate, library.PauliEvolutionGate)
    return library.UnitaryGate(Operator(gate.definition if is_formula else gate))


def users_x():
    gate = Gate("x", 1, [])
    gate.definition = QuantumCircuit(1, global_phase=0.3)
    gate.definition.ry(0.7, 0)
    return gate


class MatrixOnly(Gate):
    def __init__(self, width):
        super().__init__("h", width, [])

    def __array__(self, dtype=None, copy=None):
        return random_unitary(2**self.num_qubits, seed=1).data


def assert_routed_as(gate, reference, device="chain", **options):
    """On a random state, global phase included."""
    routed = checked(alone(gate), device, **options).circuit
    state = random_statevector(2**routed.num_qubits, seed=0)
    wanted = state.evolve(Operator(reference), list(range(gate.num_qubits)))
    starts, ends = routed.layout.initial_index_layout(), routed.layout.final_index_layout()
    placed = state.evolve(library.PermutationGate(np.argsort(starts)))
    found = placed.evolve(routed).evolve(library.PermutationGate(ends))
    np.testing.assert_allclose(found.data, wanted.data, atol=1e-6)


@pytest.mark.quality
@pytest.mark.parametrize("name", GATES)
def test_every_gate_of_the_library_plain_and_annotated(name):
    rng = np.random.default_rng(list(name.encode()))
    for circuit in filter(None, (build(name, False, opened) for opened in (False, True))):
        gate = circuit.data[0].operation
        if gate.num_qubits == 0:
            reference = gate
        else:
            reference = meaning(gate)
            assert_routed_as(gate, reference)
        control = ControlModifier(1, int(rng.integers(2)))
        forms = [[control], [INVERSE, control], [control, PowerModifier(-2)]]
        if 0 < gate.num_qubits < 6:
            forms += [[INVERSE], [PowerModifier(3)]]
        if 0 < gate.num_qubits < 4:  # the circuit of a wider matrix takes long to simulate
            forms += [[ROOT, INVERSE], [INVERSE, PowerModifier(rng.uniform(-2, 2))]]
        if gate.num_qubits < 3:
            forms += [[ControlModifier(2, int(rng.integers(4))), ROOT, control]]
        for form in forms:
            annotated = AnnotatedOperation(gate, form), AnnotatedOperation(reference, form)
            assert_routed_as(*annotated, "full", frames=False)


WRONG_IN_QISKIT = {
    "multiplier": library.MultiplierGate(2),
    "inverse of a root": library.XGate().power(0.5, annotated=True).inverse(),
    "root of a square": library.XGate().power(2, annotated=True).power(0.5),
    "named x": users_x().control(1, annotated=True),
    "cu": library.CUGate(0.3, 0.5, 0.7, 0.9).control(1, annotated=False).inverse(annotated=True),
}
with warnings.catch_warnings(action="ignore"):  # it is deprecated
    V_CHAIN = library.MCXVChain(3, dirty_ancillas=True)
OTHERS = {
    "matrix only": MatrixOnly(3),
    "controlled matrix": MatrixOnly(1).control(2, ctrl_state=1, annotated=True),
    "high power": library.RXXGate(0.1).power(10**6, annotated=True),
    "clifford": AnnotatedOperation(random_clifford(3, seed=1), [ControlModifier(1), INVERSE]),
    "narrow definition": V_CHAIN,
    **{f"modular adder {n}": library.ModularAdderGate(n) for n in (1, 3)},
    "root of mcx": library.MCXGate(4, ctrl_state=5).power(0.5, annotated=True),
    "many controls": MatrixOnly(2).control(4, ctrl_state=6, annotated=True),
    "full adder": library.FullAdderGate(1),
}


@pytest.mark.parametrize("name", WRONG_IN_QISKIT | OTHERS)
def test_a_gate_is_routed_as_its_matrix(name):
    gate = (WRONG_IN_QISKIT | OTHERS)[name]
    assert_routed_as(gate, gate)


@pytest.mark.parametrize("name", WRONG_IN_QISKIT | OTHERS)
@pytest.mark.quality
def test_a_gate_makes_its_state(name):
    gate = (WRONG_IN_QISKIT | OTHERS)[name]
    circuit = QuantumCircuit(max(2, gate.num_qubits))
    for qubit in range(circuit.num_qubits):
        circuit.u(0.4 + qubit, 0.2, 0.9, qubit)
    circuit.append(gate, range(gate.num_qubits))
    wanted = Statevector(Operator(circuit).data[:, 0])
    line = [[k, k + 1] for k in range(circuit.num_qubits - 1)]
    plugins = {"init_method": "canopus_state", "routing_method": "canopus"}
    keeping = {"init_method": "canopus"}
    for routed in (
        checked(circuit, "chain", preserve="state").circuit,
        transpile(circuit, coupling_map=line, basis_gates=["u", "cx"], **plugins),
        transpile(circuit, coupling_map=line, basis_gates=["u", "cx"], **plugins | keeping),
    ):
        ends = library.PermutationGate(routed.layout.final_index_layout())
        assert Statevector(routed).evolve(ends).equiv(wanted, atol=1e-6)


@pytest.mark.parametrize("name", WRONG_IN_QISKIT)
def test_the_check_rejects_what_qiskit_builds(name):
    gate = WRONG_IN_QISKIT[name]
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    built = qiskit_synthesis.HighLevelSynthesis(qubits_initially_zero=False)(circuit)
    if Operator(built) == Operator(gate):
        pytest.skip("this release of Qiskit builds it right")
    with pytest.raises(canopus.VerificationError, match="do something else"):
        check_meaning(gate, built)


@pytest.mark.parametrize(("controls", "spare"), [(4, 0), (16, 0), (16, 1), (16, 16)])
def test_verify_does_not_trust_the_synthesis_that_the_router_used(controls, spare, monkeypatch):
    synthesis = qiskit_synthesis.HighLevelSynthesis

    def faulty(**options):
        def run(circuit):
            built = synthesis(**options)(circuit)
            built.cz(0, 1)
            return built

        return run

    circuit = alone(library.MCXGate(controls), spare=spare)
    checked(circuit, "grid:6x6")
    monkeypatch.setattr(qiskit_synthesis, "HighLevelSynthesis", faulty)
    with pytest.raises(canopus.VerificationError, match="do something else"):
        checked(circuit, "grid:6x6")


def test_a_weighted_sum_adds_to_any_sum():
    assert_routed_as(library.WeightedSumGate(2, [1, 2]), weighted_sum([1, 2], 2))
    with pytest.raises(canopus.CanopusError, match=r"WeightedSum.*whole weight"):
        checked(alone(library.WeightedSumGate(2, [1, 0.5])), "chain")


@pytest.mark.parametrize("preserve", ["unitary", "state"])
@pytest.mark.parametrize("seed", [3, None])
def test_a_random_product_formula_is_drawn_once(seed, preserve):
    terms = SparsePauliOp(["XYZ", "ZIZ", "IXX"], [0.3, 0.5, 0.7])
    gate = library.PauliEvolutionGate(terms, 1.0, synthesis=QDrift(seed=seed))
    result = checked(alone(gate), "chain", preserve=preserve)
    if preserve == "unitary":
        assert_same_unitary(gate.definition, result.circuit)


def test_unbound_angles_under_modifiers():
    angle = Parameter("angle")
    form = [INVERSE, ControlModifier(2, 1), PowerModifier(2)]
    routed = checked(alone(AnnotatedOperation(library.RZZGate(angle), form)), "chain").circuit
    wanted = alone(AnnotatedOperation(library.RZZGate(0.4), form))
    assert_same_unitary(wanted, routed.assign_parameters([0.4]))
    with pytest.raises(canopus.CanopusError, match="bind them"):
        checked(alone(AnnotatedOperation(library.RZZGate(angle), ROOT)), "chain")
