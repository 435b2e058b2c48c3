import numpy as np
import pytest
from gulps.decomposition import GulpsDecomposer
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator
from scipy.stats import unitary_group

import canopus
from canopus import ISA, CanopusError
from canopus._core.algebra.canonical import canonical_matrix
from canopus._core.algebra.kak import kak
from canopus._core.isa import polytopes
from canopus._core.isa.isa import BUILT_IN_FOLDER
from canopus._core.isa.toml_format import read_isa_file
from tests.support import DISCRETE, ISAS, can, dressed, lattice_points

SWAP_COSTS = [3, 3, 2.25, 13 / 6, 2, 2.25, 2, 3, 1.5]
HAAR_MEANS = [3, 1.5853, 1.6574, 1.5846, 1.6190, 1.4135, 3]


@pytest.mark.parametrize("name", DISCRETE)
def test_shipped_polytopes_are_not_stale(name):
    """To regenerate them: python -m canopus.isas"""
    source = BUILT_IN_FOLDER / f"{name}.toml"
    gates = read_isa_file(source)[2]
    shipped, fresh = (
        polytopes.read(polytopes.stored_beside(source), gates),
        polytopes.compute(gates),
    )
    assert shipped is not None
    assert [region.sentence for region in shipped] == [region.sentence for region in fresh]
    np.testing.assert_allclose([r[1:] for r in shipped], [r[1:] for r in fresh], atol=1e-13)


@pytest.mark.parametrize("name", DISCRETE)
def test_costs_equal_a_direct_search_on_faces_edges_and_corners(name):
    gates = read_isa_file(BUILT_IN_FOLDER / f"{name}.toml")[2]
    search = GulpsDecomposer(
        [UnitaryGate(g.operation.to_matrix()) for g in gates], [g.cost for g in gates]
    )
    points = lattice_points()
    expected = [cost for cost, _ in search.select(canonical_matrix(points))]
    np.testing.assert_allclose(ISA.load(name).cost(*points.T), expected)


def test_published_rules():
    a, b, c = lattice_points()[1:].T
    is_cx = (a == 0.5) & (b == 0)
    np.testing.assert_equal(ISA.load("cx").cost(a, b, c), np.where(is_cx, 1, 2 + (c != 0)))
    assert ((ISA.load("sqisw").cost(a, b, c) <= 1.5) == (a >= b + abs(c) - 1e-12)).all()
    np.testing.assert_allclose(ISA.load("zz").cost(a, b, c), 2 * (a + b + abs(c)))
    np.testing.assert_allclose(ISA.load("ashn").cost(a, b, c), np.maximum(2 * a, a + b + abs(c)))


def test_swap_and_haar_mean_costs():
    assert [ISA.load(name).swap_cost for name in ISAS] == pytest.approx(SWAP_COSTS)
    points = kak(unitary_group.rvs(4, size=20_000, random_state=0)).coordinates
    means = [ISA.load(name).cost(*points.T).mean() for name in DISCRETE]
    assert means == pytest.approx(HAAR_MEANS, abs=0.008)


def test_look_up_takes_scalars_arrays_and_points_outside_the_chamber():
    isa = ISA.load("CX")
    assert isa.cost(0, -1.5, 2) == 1.0
    assert isinstance(isa.cost(0, 0, 0), float)
    assert isa.cost([[0.5], [0.1]], [0, 0.1], 0).tolist() == [[1, 2], [2, 2]]
    with pytest.raises(CanopusError, match="NaN"):
        isa.cost(np.nan, 0, 0)


@pytest.mark.parametrize("name", ISAS)
@pytest.mark.parametrize("blur", [0, 1e-12, 1e-9, 1e-6])
def test_synthesis_is_exact_at_the_quoted_cost(name, blur):
    rng = np.random.default_rng(3)
    points = rng.permutation(lattice_points())[:60]
    circuit = QuantumCircuit(2)
    for point in points + blur * rng.uniform(-1, 1, points.shape):
        circuit.unitary(dressed(can(*point), rng), [0, 1])
        circuit.barrier()
    result = canopus.route(circuit, "chain:2", isa=name, absorb=False, initial_layout=[0, 1])
    assert result.cost.count == pytest.approx(ISA.load(name).cost(*points.T).sum(), abs=1e-3)
    np.testing.assert_allclose(Operator(result.circuit), Operator(circuit), atol=1e-9 + 100 * blur)


def test_synthesis_on_an_edge_where_rounding_matters():
    points = np.array([0.5, 7 / 24, 7 / 24]) - np.outer(range(40), [0, 3e-14, 7e-14])
    for point in points:
        circuit = QuantumCircuit(2)
        circuit.append(canopus.CanGate(*point), [0, 1])
        routed = canopus.route(circuit, "chain:2", isa="zzphase", absorb=False).circuit
        np.testing.assert_allclose(Operator.from_circuit(routed), Operator(circuit), atol=1e-9)
