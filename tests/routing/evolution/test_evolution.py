"""Evolutions whose terms may be reordered, against matrix exponentials."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

import canopus
from benchmarks.workloads import bosons, molecule
from canopus._routing.evolution import in_frames, product
from canopus._routing.qiskit import evolving
from tests.routing.rewrites.simulation import outcomes

CHAIN = [(0, 1), (1, 2)]
RING = [*CHAIN, (0, 2)]
FAST = {"effort": "fast"}


def hubbard(bonds, interleaved=False):
    sites = 1 + max(map(max, bonds))
    mode = (lambda site, spin: 2 * site + spin) if interleaved else (lambda k, s: k + sites * s)
    terms = [("ZZ", [mode(k, 0), mode(k, 1)], 0.9) for k in range(sites)]
    terms += [("Z", [k], 0.1 * k - 0.9) for k in range(2 * sites)]
    for p, q in ((mode(a, spin), mode(b, spin)) for a, b in bonds for spin in (0, 1)):
        terms += [(end + "Z" * (q - p - 1) + end, range(p, q + 1), -0.5) for end in "XY"]
    return SparsePauliOp.from_sparse_list(terms, 2 * sites)


def evolution(hamiltonian, time, order=2, steps=2, keeps_order=False):
    own = {"reps": steps, "preserve_order": keeps_order}
    formula = LieTrotter(**own) if order == 1 else SuzukiTrotter(order, **own)
    circuit = QuantumCircuit(hamiltonian.num_qubits)
    circuit.append(PauliEvolutionGate(hamiltonian, time, synthesis=formula), circuit.qubits)
    return circuit


def unitary_of(factors, time):
    total = np.eye(2**factors.num_qubits)
    for factor in factors:
        total = expm(-1j * time * factor.to_matrix()) @ total
    return total


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize(("bonds", "order"), [(CHAIN, 1), (CHAIN, 2), (RING, 2)])
def test_the_output_is_the_stated_product_and_keeps_the_particles(bonds, order, interleaved):
    circuit = evolution(hubbard(bonds, interleaved), 0.4, order)
    result = canopus.route(circuit, "chain:6", **FAST)
    canopus.verify(circuit, result)
    (factors,) = result.products
    routed = Operator.from_circuit(result.circuit)
    assert routed.equiv(unitary_of(factors, 0.4), atol=1e-6)
    particles = np.array([state.bit_count() for state in range(64)])
    assert abs(routed.data[particles[:, None] != particles]).max() < 1e-6


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_error_of_a_step_falls_as_its_order_says(order):
    hamiltonian = hubbard([(0, 1)], interleaved=True)
    (factors,) = canopus.route(evolution(hamiltonian, 0.1, order, 1), "chain:4", **FAST).products
    long, short = (
        np.linalg.norm(unitary_of(factors, time) - expm(-1j * time * hamiltonian.to_matrix()))
        for time in (0.1, 0.05)
    )
    assert long / short == pytest.approx(2 ** (order + 1), rel=0.05)


@pytest.mark.parametrize("interleaved", [False, True])
def test_from_a_basis_state_the_outcomes_are_those_of_the_stated_product(interleaved):
    circuit = QuantumCircuit(6)
    circuit.x([0, 3, 4])
    circuit.compose(evolution(hubbard(RING, interleaved), 0.9), inplace=True)
    circuit.measure_all()
    result = canopus.route(circuit, "chain:6", preserve="outcomes", **FAST)
    canopus.verify(circuit, result)
    expected = abs(unitary_of(result.products[0], 0.9)[:, 0b011001]) ** 2
    assert outcomes(result.circuit).T.ravel() == pytest.approx(expected, abs=1e-6)


def test_an_unbound_time_gives_the_expectation_value_of_the_stated_product():
    circuit = QuantumCircuit(6)
    circuit.x([0, 1, 2])
    circuit.compose(evolution(hubbard(CHAIN, interleaved=True), Parameter("t")), inplace=True)
    observable = SparsePauliOp(["ZIIIII", "IIIZII", "IIIIIZ"])
    result = canopus.route(circuit, "chain:6", observables=[observable], **FAST)
    canopus.verify(circuit, result)
    state = Statevector(result.circuit.assign_parameters([0.9]))
    expected = Statevector(unitary_of(result.products[0], 0.9)[:, 0b111].copy())
    value = state.expectation_value(result.observables[0])
    assert value == pytest.approx(expected.expectation_value(observable), abs=1e-6)


def leak_of(matrix):
    """Return the greatest chance, over basis states, that the number of particles changes."""
    particles = np.array([state.bit_count() for state in range(len(matrix))])
    return (abs(matrix) ** 2 * (particles[:, None] != particles)).sum(axis=0).max()


@pytest.mark.parametrize(("order", "steps"), [(1, 1), (1, 2), (2, 1)])
@pytest.mark.parametrize("hamiltonian", [molecule(5), bosons(3)], ids=["molecule", "bosons"])
@pytest.mark.quality
def test_sweeps_in_frames_are_the_stated_product_and_take_fewer_gates(hamiltonian, order, steps):
    circuit = evolution(hamiltonian, 0.2, order, steps)
    result = canopus.route(circuit, f"chain:{circuit.num_qubits}", tolerance=1e-13, **FAST)
    canopus.verify(circuit, result)
    expected = unitary_of(result.products[0], 0.2)
    assert Operator.from_circuit(result.circuit).data == pytest.approx(expected, abs=1e-6)
    written = evolution(hamiltonian, 0.2, order, steps, keeps_order=True)
    assert result.cost.count < canopus.route(written, "chain:6", **FAST).cost.count


@pytest.mark.parametrize(
    ("time", "tolerance", "leak"),
    [(0.2, 1e-9, 1e-4), (1.5, 1e-9, 1e-4), (20, 1e-9, 1e-4), (0.2, 0, 1e-20)],
)
@pytest.mark.quality
def test_a_molecule_keeps_its_particles_however_long_the_step(time, tolerance, leak):
    circuit = evolution(molecule(6), time, order=1, steps=1)
    (factors,) = canopus.route(circuit, "chain:6", tolerance=tolerance, **FAST).products
    assert leak_of(unitary_of(factors, time)) < leak


def test_a_frame_with_the_wrong_phase_is_rejected(monkeypatch):
    honest = in_frames.emit
    monkeypatch.setattr(in_frames, "emit", lambda *each: honest(*each)._replace(phase=0.3))
    circuit = evolution(molecule(6), 0.2, order=1, steps=1)
    result = canopus.route(circuit, "chain:6", **FAST)
    with pytest.raises(canopus.VerificationError, match="their own signs"):
        canopus.verify(circuit, result)


def test_without_the_permission_the_product_stays_as_written():
    circuit = evolution(hubbard(CHAIN), 0.4, keeps_order=True)
    result = canopus.route(circuit, "chain:6", **FAST)
    assert Operator.from_circuit(result.circuit).equiv(Operator(circuit.decompose()), atol=1e-6)
    assert not result.products


def test_transpile_chooses_the_order_too():
    hamiltonian = hubbard(CHAIN, interleaved=True)
    circuit = evolution(hamiltonian, 0.2)
    chip = {"coupling_map": CouplingMap.from_line(6), "basis_gates": ["cz", "rz", "sx"]}
    stages = {"layout_method": "canopus", "routing_method": "canopus", "seed_transpiler": 0}
    ours = transpile(circuit, init_method="canopus", **chip, **stages)
    assert ours.count_ops()["cz"] < transpile(circuit, **chip, **stages).count_ops()["cz"]
    exact = expm(-0.2j * hamiltonian.to_matrix())
    assert Operator.from_circuit(ours).equiv(exact, atol=0.01)


@pytest.mark.parametrize(
    ("names", "count"), [("rxx ryy rzz", 3), ("rxx ryy", 2), ("rzz rxx", 2), ("ryy rzz rxx", 3)]
)
def test_unbound_rotations_on_a_pair_cost_what_bound_ones_do(names, count):
    circuit = QuantumCircuit(2)
    for name in names.split():
        getattr(circuit, name)(Parameter(name), 0, 1)
    result = canopus.route(circuit, "chain:2", isa="cx")
    canopus.verify(circuit, result)
    assert result.cost.count == count
    values = dict(zip(circuit.parameters, (0.3, -1.1, 2.6), strict=False))
    routed = Operator.from_circuit(result.circuit.assign_parameters(values))
    assert routed.equiv(Operator(circuit.assign_parameters(values)))


def assert_rejected(reason):
    circuit = evolution(hubbard([(k, k + 1) for k in range(5)], interleaved=True), 0.4)
    result = canopus.route(circuit, "chain:12", **FAST)
    with pytest.raises(canopus.VerificationError, match=reason):
        canopus.verify(circuit, result)


@pytest.mark.parametrize("copies", [0, 2])
def test_a_dropped_or_doubled_term_is_rejected(monkeypatch, copies):
    def faulty(sweep, shares):
        term = next(step for step in sweep.steps if isinstance(step, int))
        steps = [s for step in sweep.steps for s in [step] * (copies if step is term else 1)]
        return product.repeated(sweep._replace(steps=steps), shares)

    monkeypatch.setattr(evolving, "repeated", faulty)
    assert_rejected("sweeps of")


def test_a_missing_fermionic_sign_is_rejected(monkeypatch):
    honest = product.Writer.gates

    def faulty(*arguments):
        return [each for each in honest(*arguments) if each[0].name != "cz"]

    monkeypatch.setattr(product.Writer, "gates", faulty)
    assert_rejected("not the stated product's")
