"""What is read from a round's gates, against codes whose checks are known."""

import pytest
import stim

from canopus import qec
from canopus.qec._clifford.gates import form_of
from canopus.qec._clifford.stages import Core, Gate
from canopus.qec._rounds.structure import checks_of, is_matchable, is_reversible, ordered_ancillas

STEANE = [[0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6]]


def core_of(pairs):
    return Core(tuple(Gate(a, b, form_of("CX")) for a, b in pairs), frozenset())


def first_round(circuit):
    gates = (each for each in circuit if each.name == "CX")
    return core_of((a.value, b.value) for each in gates for a, b in each.target_groups())


def test_the_checks_of_the_steane_code():
    x_checks, z_checks = (dict(enumerate(STEANE, first)) for first in (7, 10))
    pairs = [(ancilla, qubit) for ancilla, data in x_checks.items() for qubit in data]
    pairs += [(qubit, ancilla) for ancilla, data in z_checks.items() for qubit in data]
    core = core_of(pairs)
    assert checks_of(core) == {"X": x_checks, "Z": z_checks}
    assert not is_matchable(checks_of(core)) and ordered_ancillas(core) == []


def test_every_ancilla_of_a_surface_code_keeps_its_order():
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=5, rounds=1)
    (measured,) = (each.targets_copy() for each in circuit if each.name == "MR")
    assert sorted(ordered_ancillas(first_round(circuit))) == [each.value for each in measured]


def test_the_checks_of_the_gross_code_have_weight_six():
    checks = checks_of(first_round(qec.memory_circuit("bb144", rounds=1)))
    for basis in "XZ":
        assert [len(data) for data in checks[basis].values()] == [6] * 72


def test_a_ladder_is_no_round_of_checks():
    assert checks_of(core_of([(0, 1), (1, 2), (2, 3), (3, 4)])) is None


@pytest.mark.parametrize(
    ("pairs", "reverses"),
    [
        ([(0, 1), (0, 2), (3, 2)], True),
        ([(2, 0), (2, 1), (0, 3), (1, 3)], True),
        ([(2, 0), (1, 3), (2, 1), (0, 3)], True),
        ([(0, 1), (1, 2)], False),
        ([(0, 1), (1, 0)], False),
    ],
)
def test_a_round_is_reversible_if_it_does_the_same_backwards(pairs, reverses):
    forwards, backwards = (
        stim.Circuit("\n".join(f"CX {a} {b}" for a, b in each)).to_tableau()
        for each in (pairs, pairs[::-1])
    )
    assert is_reversible(core_of(pairs)) == (forwards == backwards) == reverses
