"""A tag may give a gate any meaning, so routing must be right for every meaning."""

import random
from dataclasses import replace

import pytest
import stim
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import CouplingMap

import canopus
from canopus import qec
from canopus._core.base.errors import VerificationError
from tests.qec.stim.support import DOUBLES, SINGLES, random_circuit

NATIVE_PAIRS = [name for name in DOUBLES if name != "SWAP"]


def routed(circuit, device, **options):
    result = qec.route(circuit, device, effort="fast", **options)
    canopus.verify(circuit, result)
    return result


def with_meanings(circuit, width):
    """Return a Qiskit circuit in which a gate tagged with a number is a random unitary."""
    meant = QuantumCircuit(width)
    for item in circuit.flattened():
        for group in item.target_groups():
            if item.tag:
                matrix = random_unitary(2 ** len(group), seed=int(item.tag))
            else:
                tableau = stim.Tableau.from_named_gate(item.name)
                matrix = tableau.to_unitary_matrix(endian="little").astype(complex)
                matrix /= abs(matrix).max() * (matrix[0] != 0).sum() ** 0.5
            meant.unitary(matrix, [target.value for target in group])
    return meant


def tags_of(circuit):
    items = (item for item in circuit.flattened() if item.tag)
    return sorted((item.name, item.tag) for item in items for _ in item.target_groups())


@pytest.mark.parametrize("seed", range(12))
def test_routing_is_right_whatever_the_tags_mean(seed):
    rng = random.Random(seed)

    def line():
        a, b = rng.sample(range(4), 2)
        tag = rng.choice(["", f"[{rng.randrange(3)}]"])
        return rng.choice(
            [
                f"{rng.choice(SINGLES)}{tag} {a} {a}",
                f"I{tag} {a}",
                f"{rng.choice(['CZ', 'II', *NATIVE_PAIRS])}{tag} {a} {b}",
                f"CZ{tag} {a} {b}",
            ]
        )

    first, body = ("\n".join(line() for _ in range(12)) for _ in range(2))
    circuit = stim.Circuit(f"H 0 1 2 3\n{first}\nREPEAT 3 {{\n{body}\n}}")
    result = routed(circuit, "chain:4", isa="stab")
    assert tags_of(result.circuit) == tags_of(circuit)
    expected = QuantumCircuit(4).compose(with_meanings(circuit, 4), result.initial_layout)
    sites = list(result.initial_layout)
    for qubit, end in enumerate(result.final_layout):
        if sites[qubit] != end:
            expected.swap(sites[qubit], end)
            sites[sites.index(end)], sites[qubit] = sites[qubit], end
    assert Operator(with_meanings(result.circuit, 4)).equiv(Operator(expected), atol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_tags_stay_among_measurements_resets_and_feedback(seed):
    rng = random.Random(seed)
    lines = []
    for line in str(random_circuit(seed)).splitlines():
        name, *targets = line.split()
        may_be_tagged = name not in ("}", "TICK", "SWAP", "SPP", "SPP_DAG")
        lines.append(" ".join([name + "[t]" * (may_be_tagged and rng.random() < 0.5), *targets]))
    circuit = stim.Circuit("\n".join(lines))
    assert len(tags_of(routed(circuit, "grid:2x3", isa="stab").circuit)) == len(tags_of(circuit))


@pytest.mark.parametrize(
    "wrong",
    [
        "S 0\nTICK\nS[T] 0\nTICK\nCZ 0 1\nTICK\nM[m] 1",  # a tag is lost
        "S[U] 0\nTICK\nS[T] 0\nTICK\nCZ 0 1\nTICK\nM[m] 1",
        "S[T] 0\nTICK\nCZ 0 1\nTICK\nS[T] 0\nTICK\nM[m] 1",  # the same Clifford circuit
        "S[T] 0\nTICK\nS[T] 0\nTICK\nCZ 0 1\nTICK\nM 1",
    ],
)
def test_verify_notices_a_tag_that_is_lost_or_moved(wrong):
    circuit = stim.Circuit("S[T] 0 0\nCZ 0 1\nM[m] 1")
    result = routed(circuit, "chain:2", initial_layout=[0, 1])
    assert result.circuit == stim.Circuit("S[T] 0\nTICK\nS[T] 0\nTICK\nCZ 0 1\nTICK\nM[m] 1\nTICK")
    with pytest.raises(VerificationError, match=r"tag|flow"):
        canopus.verify(circuit, replace(result, circuit=stim.Circuit(f"{wrong}\nTICK")))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ISWAP[a] 0 1", "not one gate of the ISA cx"),
        ("SPP[T] X0*Z1", "cannot keep its tag"),
        ("CX[a] 0 1 1 0", "one-way edge"),
    ],
)
def test_a_tagged_gate_that_would_be_rebuilt_is_refused(text, cause):
    with pytest.raises(canopus.CanopusError, match=cause):
        qec.route(stim.Circuit(text), CouplingMap([(0, 1)]))


@pytest.mark.filterwarnings("ignore:routing has lowered")
@pytest.mark.parametrize(("old", "new"), [("H ", "H[a] "), ("TICK", "I[a] 1"), ("MR ", "MR[a] ")])
def test_a_memory_with_tags_is_routed_and_not_adapted(old, new):
    memory = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=2)
    circuit = stim.Circuit(str(memory).replace(old, new))
    with pytest.warns(UserWarning, match="not adapted, as it has the tagged operation"):
        result = qec.adapt(circuit, "hex:6x6", effort="fast")
    canopus.verify(circuit, result)
    assert tags_of(result.circuit) == tags_of(circuit)


def test_a_tagged_gate_between_chiplets_is_not_bridged():
    device = canopus.Device(canopus.Device.load("chain:8").edges, chiplets=[0] * 4 + [1] * 4)
    circuit = stim.Circuit("REPEAT 9 {\nCX 0 1 2 3 1 0 3 2 0 1 2 3\nS[T] 0 0\nCZ[a] 0 3 1 2\n}")
    result = canopus.chiplets.route(circuit, device, patches=[[0, 1], [2, 3]], effort="fast")
    canopus.verify(circuit, result)
    assert tags_of(result.circuit) == tags_of(circuit)


def test_a_backend_is_given_no_tagged_gate():
    for text in ("S[T] 0 0", "I[wait] 0", "CZ[a] 0 1", "M 0\nCX[a] rec[-1] 0"):
        with pytest.raises(canopus.CanopusError, match="has a tag"):
            qec.to_qiskit(stim.Circuit(text))
    assert [item.label for item in qec.to_qiskit(stim.Circuit("R[a] 0\nM[b] 0"))] == ["a", "b"]
