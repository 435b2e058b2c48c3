"""The operators and codes of adapted rounds, against Stim and published parameters."""

import math

import numpy as np
import pytest
import stim

from canopus.qec._adaptation.codes import Round, data_code, mid_cycle_code
from canopus.qec._adaptation.operators import Operator, conflicts, conjugated
from canopus.qec._adaptation.walks import BOUNDARY, Edge, failure_estimate


def pauli(operator, size):
    letters = (operator.basis if qubit in operator.qubits else "_" for qubit in range(size))
    return stim.PauliString("".join(letters))


def random_operators(rng, count, size):
    supports = (np.flatnonzero(rng.random(size) < 0.5).tolist() for _ in range(count))
    return [Operator("XZ"[k % 2], frozenset(each)) for k, each in enumerate(supports)]


def surface_round(distance):
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=1)

    def targets(name):
        return [[t.value for t in each.targets_copy()] for each in circuit if each.name == name]

    layers = [list(zip(each[::2], each[1::2], strict=True)) for each in targets("CX")]
    ancillas = {qubit: "X" if qubit in targets("H")[0] else "Z" for qubit in targets("MR")[0]}
    return Round(layers, ancillas, targets("M")[0])


@pytest.mark.parametrize("seed", range(5))
def test_operators_change_and_commute_as_in_stim(seed):
    rng = np.random.default_rng(seed)
    operators = random_operators(rng, 10, 7)
    gates = [tuple(rng.choice(7, 2, replace=False).tolist()) for _ in range(15)]
    circuit = stim.Circuit("\n".join(f"CX {a} {b}" for a, b in gates))
    paulis = [pauli(each, 7) for each in operators]
    after = [pauli(each, 7) for each in conjugated(operators, gates)]
    assert after == [each.after(circuit) for each in paulis]
    rows = [sum((not p.commutes(q)) << k for k, q in enumerate(paulis)) for p in paulis]
    assert conflicts(operators, operators) == rows


@pytest.mark.parametrize("distance", [3, 5])
def test_the_code_of_stims_round_is_the_rotated_surface_code(distance):
    code = data_code(surface_round(distance))
    weights = sorted(len(check.qubits) for check in code.checks)
    assert weights == [2] * 2 * (distance - 1) + [4] * (distance - 1) ** 2
    (x,), (z,) = ([pauli(each, 100) for each in code.logicals[basis]] for basis in "XZ")
    assert not x.commutes(z)
    assert all(pauli(check, 100).commutes(each) for check in code.checks for each in (x, z))


@pytest.mark.parametrize("distance", [3, 5])
def test_half_way_through_its_round_it_is_the_unrotated_code(distance):
    """See McEwen, Bacon and Gidney, "Relaxing Hardware Requirements for Surface Code Circuits"."""
    each_round = surface_round(distance)
    code = mid_cycle_code(each_round, data_code(each_round))
    assert len(code.qubits) == distance**2 + (distance - 1) ** 2
    weights = sorted(len(check.qubits) for check in code.checks)
    assert weights == [3] * 4 * (distance - 1) + [4] * 2 * (distance - 1) * (distance - 2)


def test_a_round_whose_ancillas_end_entangled_measures_no_code():
    ancillas = {2: "X", 3: "Z"}
    assert data_code(Round([[(2, 0)], [(2, 1), (0, 3)], [(1, 3)]], ancillas, [0, 1])) is not None
    assert data_code(Round([[(2, 0), (1, 3)], [(2, 1), (0, 3)]], ancillas, [0, 1])) is None


def repetition_code(distance, chance):
    nodes = [BOUNDARY, *range(distance - 1), BOUNDARY]
    return {Edge(nodes[k], nodes[k + 1], int(k == 0)): chance for k in range(distance)}


@pytest.mark.parametrize("distance", [2, 3, 6])
def test_a_repetition_code_fails_when_half_of_its_bits_flip(distance):
    estimate = failure_estimate(repetition_code(distance, 1e-4))
    assert estimate == pytest.approx(math.sqrt(1e-4) ** distance, rel=1e-2, abs=0)


def test_a_lost_distance_weighs_more():
    graph = repetition_code(3, 1e-3)
    assert failure_estimate(graph) == failure_estimate(graph, 3) < failure_estimate(graph, 4) / 2
