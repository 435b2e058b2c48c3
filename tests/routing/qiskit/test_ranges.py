"""Unbound angles that are promised to stay in a range, on gates with bounds."""

import itertools
from math import pi

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.transpiler import PassManager

import canopus
from benchmarks.vendor_targets import TARGETS
from benchmarks.vendors import entanglers
from canopus import CanopusError, VerificationError
from canopus._core.algebra.ranges import extremes
from canopus._routing.qiskit.ranges import parse_ranges
from canopus._verify.qiskit.ranges import ends_of
from tests.support import assert_same_unitary, assert_target_runs, checked

J, K = Parameter("J"), Parameter("K")
HERON = TARGETS["IBM Heron, fractional"](4)


def rotation(angle):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.rzz(angle, 0, 1)
    return circuit


def kicked_chain(angle, steps=2):
    circuit = QuantumCircuit(4)
    for _ in range(steps):
        circuit.rx(0.4, range(4))
        circuit.rzz(angle, [0, 2, 1], [1, 3, 2])
    return circuit


@pytest.mark.parametrize("name", ["IBM Heron, fractional", "IonQ Aria"])
@pytest.mark.parametrize(
    ("angle", "ranges", "count"),
    [
        (J, {J: (0, pi / 2)}, 1),
        (-2 * J, {J: (0, pi / 4)}, 1),
        (J - K / 2, {J: (0.5, 1), K: (-1, 1)}, 1),
        (J, {J: (pi / 2, pi)}, 1),
        (0.3 * J, {J: (-2 * pi / 0.3, -1.5 * pi / 0.3)}, 1),
        (J, {J: (0, 1.6)}, 2),
        (J, {J: (-0.1, 0.1)}, 2),
        (J + K, {J: (0, 0.1)}, 2),
        (8 * J * (1 - J), {J: (0, 1)}, 2),
        (J * K, {J: (-1, 1), K: (-1, 1)}, 2),
        (J.abs() - 0.5, {J: (-1, 1)}, 2),
    ],
    ids=str,
)
def test_an_angle_within_reach_takes_one_gate(angle, ranges, count, name):
    circuit, target = rotation(angle), TARGETS[name](2)
    routed = checked(circuit, target, ranges=ranges).circuit
    assert entanglers(routed) == count
    ends = [ranges.get(parameter, (9.0,)) for parameter in circuit.parameters]
    for values in itertools.product(*ends):
        bound = routed.assign_parameters(values)
        assert_target_runs(bound, target)
        assert_same_unitary(circuit.assign_parameters(values), bound)


def test_a_range_halves_a_kicked_chain():
    circuit = kicked_chain(J)
    assert checked(circuit, HERON).cost.count == 12
    assert checked(circuit, HERON, ranges={"J": (0, 1.5)}).cost.count == 6


def test_the_passes_take_ranges_and_a_vector_stands_for_its_elements():
    angles = ParameterVector("a", 2)
    options = {"ranges": {angles: (0, 1), "unused": (0, 1)}}
    passes = [canopus.CanopusLayout(HERON, **options), canopus.CanopusRouting(HERON, **options)]
    routed = PassManager(passes).run(kicked_chain(angles[0] + angles[1] / 2))
    assert routed.count_ops()["rzz"] == entanglers(routed) == 6


@pytest.mark.parametrize("ends", [(0, 1.6), (-0.1, 1), None])
def test_verify_asks_the_target_at_both_ends(ends):
    result = checked(rotation(J), HERON, ranges={J: (0, 1)})
    result._evidence = result._evidence._replace(ranges=(("J", ends),) if ends else ())
    with pytest.raises(VerificationError, match=r"rzz.* is not native"):
        canopus.verify(rotation(J), result)


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ([0, 1], "must be a dict"),
        ({3: (0, 1)}, "a parameter or its name"),
        ({"j": (0, 1)}, "'j', which is no parameter of the circuit; it has J"),
        ({J: (0, 1), "J": (0, 1)}, "given twice"),
        *[({J: x}, "two finite numbers") for x in (1, (1, 0), (0, 1, 2), "01", (0, float("inf")))],
    ],
)
def test_bad_ranges_are_refused(ranges, message):
    with pytest.raises(CanopusError, match=message):
        canopus.route(rotation(J), HERON, ranges=ranges)


def test_ranges_as_text():
    assert parse_ranges(["a[0]=-1e-2:3*pi/4"]) == {"a[0]": (-0.01, 3 * pi / 4)}
    for text in ("J", "=0:1", "J=1", "J=0:x", "J=0:1/0", "J=2:1", "J=0:1e999"):
        with pytest.raises(CanopusError, match="range"):
            parse_ranges([text])


@pytest.mark.parametrize(("angle", "ends"), [(J, (0, 3)), (-J, (0, 1)), (J * (3 - J), (0, 3))])
def test_verify_catches_a_router_that_misjudges_a_range(angle, ends, monkeypatch):
    # With its code replaced, `extremes` is wrong under every name that it was imported by.
    monkeypatch.setattr(extremes, "__code__", (lambda angle, ranges: (0.0, 1.0)).__code__)
    result = canopus.route(rotation(angle), HERON, ranges={J: ends})
    with pytest.raises(VerificationError, match=r"rzz.* is not native"):
        canopus.verify(rotation(angle), result)


@pytest.mark.parametrize(
    ("angle", "ends"),
    [
        (0.5, (0.5, 0.5)),
        (1 - 2 * J, (-3, 1)),
        (J - K / 2, (-0.5, 2.5)),
        (J * K, None),
        (J.sin(), None),
        (1 / J, None),
        (1j * J, None),
        (J + Parameter("free"), None),
    ],
)
def test_the_verifier_finds_the_ends_of_linear_angles_alone(angle, ends):
    assert ends_of(angle, {"J": (0, 2), "K": (-1, 1)}) == ends
