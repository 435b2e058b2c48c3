"""Adapted memories, judged by Stim's own error analysis and by sampling."""

import random
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pymatching
import pytest
import stim
from qiskit.transpiler import CouplingMap

import canopus
from canopus import CanopusError, Device, VerificationError, qec

pytestmark = pytest.mark.filterwarnings("ignore:(routing|adapting) has lowered")


def grid(side):
    return [(p, q) for p, q in CouplingMap.from_grid(side, side).get_edges() if p < q]


def hexagons(side):
    return [(p, q) for p, q in grid(side) if q == p + 1 or (p // side + p % side) % 2]


def heavy(edges):
    return [(end, 1000 + k) for k, edge in enumerate(edges) for end in edge]


def renumbered(edges):
    old = sorted({site for edge in edges for site in edge})
    new = dict(zip(old, random.Random(1).sample(range(len(old)), len(old)), strict=True))
    return sorted((new[p], new[q]) for p, q in edges)


DEVICES = {
    "hexagons": (3, renumbered(hexagons(8))),
    "heavy-hex": (3, renumbered(heavy(hexagons(8)))),
    "dead coupler": (3, [edge for edge in grid(5) if edge != (12, 13)]),
    "dead qubit": (5, renumbered([edge for edge in grid(9) if 31 not in edge])),
}


def memory(distance=3, basis="Z", rounds=6):
    return qec.memory_circuit(f"surface:{distance}", basis=basis, rounds=rounds)


@cache
def adapted(name, basis="Z", rounds=6):
    distance, edges = DEVICES[name]
    circuit = memory(distance, basis, rounds)
    result = qec.adapt(circuit, edges, effort="fast")
    canopus.verify(circuit, result)
    return result


def gates(circuit):
    return Counter(
        (each.name, a.value, b.value)
        for each in circuit.flattened()
        if stim.gate_data(each.name).is_two_qubit_gate
        for a, b in each.target_groups()
    )


def distance(circuit):
    return len(qec.add_noise(circuit, 1e-3).shortest_graphlike_error())


def failures(circuit, p=2e-3, device=None):
    noisy = qec.add_noise(circuit, p, device=device)
    model = noisy.detector_error_model(decompose_errors=True, ignore_decomposition_failures=True)
    events, flips = noisy.compile_detector_sampler(seed=0).sample(40_000, separate_observables=True)
    guesses = pymatching.Matching.from_detector_error_model(model).decode_batch(events)
    return (guesses != flips).any(axis=1).sum()


@pytest.mark.quality
@pytest.mark.parametrize("name", DEVICES)
def test_both_bases_keep_their_distance_and_all_detectors_with_the_same_gates(name):
    own, edges = DEVICES[name]
    x, z = adapted(name, "X"), adapted(name, "Z")
    assert x.adapted and gates(x.circuit) == gates(z.circuit)
    assert {frozenset(gate[1:]) for gate in gates(z.circuit)} <= set(map(frozenset, edges))
    assert min(distance(x.circuit), distance(z.circuit)) >= own - (name == "dead qubit")
    assert z.cost.count == gates(z.circuit).total()
    assert not x.circuit.missing_detectors() and not z.circuit.missing_detectors()


@pytest.mark.quality
def test_it_makes_fewer_errors_than_routing():
    routed = qec.route(memory(), DEVICES["heavy-hex"][1], effort="fast")
    assert failures(adapted("heavy-hex").circuit) < 0.8 * failures(routed.circuit)


@pytest.mark.quality
def test_dead_couplers_of_both_directions_cost_no_distance():
    edges = [edge for edge in grid(9) if edge not in [(40, 41), (30, 39), (48, 49), (23, 32)]]
    assert distance(qec.adapt(memory(5, "X"), edges).circuit) == 5


@pytest.mark.quality
@pytest.mark.parametrize("rounds", [1, 2, 3, 10**9 + 1])
def test_the_number_of_rounds_is_kept(rounds):
    circuit = adapted("hexagons", "X", rounds).circuit
    assert circuit.num_measurements == memory(rounds=rounds).num_measurements
    assert len(str(circuit)) < 10_000


@pytest.mark.quality
def test_a_patch_with_no_room_for_its_dead_qubit_is_taken():
    circuit = memory(5)
    used = {frozenset(gate[1:]) for gate in gates(circuit)}
    edges = renumbered([tuple(edge) for edge in used if 27 not in edge])
    with pytest.raises(CanopusError, match="qubits"):
        qec.route(circuit, edges)
    result = qec.adapt(circuit, edges, effort="fast")
    canopus.verify(circuit, result)
    assert distance(result.circuit) == 4


def test_a_code_that_fits_is_left_as_it_is():
    result = qec.adapt(memory(), "grid:5x5")
    assert not result.adapted and result.circuit == qec.route(memory(), "grid:5x5").circuit


@pytest.mark.quality
def test_on_noisy_edges_it_is_within_a_tenth_of_routing():
    edges, rng = hexagons(7), random.Random(2)
    device = Device(edges, errors=[0.05 if rng.random() < 0.15 else 1e-3 for _ in edges])
    ours, routed = (
        sum(failures(f(memory(basis=b), device, effort="fast").circuit, 1e-3, device) for b in "XZ")
        for f in (qec.adapt, qec.route)
    )
    assert ours <= 1.1 * routed


@pytest.mark.quality
def test_a_memory_in_cz_gates_is_read():
    lines = []
    for each in memory().flattened():
        if each.name == "CX":
            sites = [str(target.value) for target in each.targets_copy()]
            turn = f"H {' '.join(sites[1::2])}"
            lines += turn, f"CZ {' '.join(sites)}", turn
        else:
            lines.append(str(each))
    circuit = stim.Circuit("\n".join(lines))
    result = qec.adapt(circuit, DEVICES["hexagons"][1], effort="fast")
    canopus.verify(circuit, result)
    assert result.adapted and distance(result.circuit) == 3


@pytest.mark.quality
def test_one_way_edges_are_kept_to():
    arrows = DEVICES["hexagons"][1]
    result = qec.adapt(memory(), CouplingMap(arrows), effort="fast", isa="stab")
    canopus.verify(memory(), result)
    assert result.adapted and {gate[1:] for gate in gates(result.circuit)} <= set(arrows)


STEANE = np.array([[1, 1, 1, 1, 0, 0, 0], [0, 1, 1, 0, 1, 1, 0], [0, 0, 1, 1, 0, 1, 1]])


@pytest.mark.quality
@pytest.mark.parametrize(
    "circuit",
    [
        qec.memory_circuit("bb18", rounds=2),
        qec.memory_circuit((STEANE, STEANE), basis="X"),
        stim.Circuit.generated("repetition_code:memory", distance=3, rounds=3),
        stim.Circuit.generated("surface_code:unrotated_memory_x", distance=3, rounds=3),
    ],
    ids=["bicycle", "colour", "repetition", "unrotated"],
)
@pytest.mark.filterwarnings("error:the circuit was routed and not adapted")
def test_any_css_memory_is_taken(circuit):
    result = qec.adapt(circuit, hexagons(9), effort="fast")
    canopus.verify(circuit, result)
    assert result.circuit.num_observables == circuit.num_observables
    assert not result.circuit.compile_detector_sampler().sample(20, append_observables=True).any()


SHOR = (
    np.kron([[1, 1, 0], [0, 1, 1]], [1, 1, 1]),
    np.kron(np.eye(3, dtype=int), [[1, 1, 0], [0, 1, 1]]),
)


@pytest.mark.quality
@pytest.mark.parametrize("code", [(STEANE, STEANE), SHOR], ids=["Steane", "Shor"])
def test_a_small_code_is_not_traded_for_bare_qubits(code):
    for basis in "XZ":
        result = qec.adapt(qec.memory_circuit(code, basis=basis), hexagons(7), effort="fast")
        assert distance(result.circuit) >= 2


@pytest.mark.quality
def test_a_loss_in_either_basis_gives_a_warning():
    edges = [edge for edge in grid(9) if 40 not in edge]
    lost = {b for b in "XZ" if distance(qec.adapt(memory(5, b), edges, effort="fast").circuit) < 5}
    with pytest.warns(UserWarning, match="adapting has lowered") as caught:
        qec.adapt(memory(5), edges, effort="fast")
    assert {str(each.message).split()[-2] for each in caught} == lost


@pytest.mark.quality
def test_inversions_and_tags_are_not_dropped_silently():
    text, edges = str(memory()), DEVICES["hexagons"][1]
    with pytest.warns(UserWarning, match="inverted measurement"):
        assert not qec.adapt(
            stim.Circuit(text.replace("\nM ", "\nM !")), edges, effort="fast"
        ).adapted
    with pytest.warns(UserWarning, match="tags"):
        qec.adapt(stim.Circuit(text.replace("INCLUDE", "INCLUDE[a]")), edges, effort="fast")


def test_a_memory_that_cannot_be_read_is_routed_with_the_reason():
    circuit = stim.Circuit.generated("color_code:memory_xyz", distance=3, rounds=3)
    with pytest.warns(UserWarning, match="routed and not adapted, as it has the gate C_XYZ"):
        result = qec.adapt(circuit, "grid", effort="fast")
    assert result.circuit == qec.route(circuit, "grid", effort="fast").circuit


def test_what_is_no_memory_is_refused():
    with pytest.raises(CanopusError, match="memory experiment"):
        qec.adapt(stim.Circuit("H 0\nCX 0 1\nM 0 1"), "chain:2")


@pytest.mark.quality
def test_the_same_seed_gives_the_same_circuit_on_any_number_of_cores(monkeypatch):
    first = adapted("dead coupler")
    monkeypatch.setenv("CANOPUS_NUM_THREADS", "1")
    again = qec.adapt(memory(), DEVICES["dead coupler"][1], effort="fast")
    assert again.circuit == first.circuit


def without_a_line(circuit, start, which):
    lines = str(circuit).splitlines()
    del lines[[k for k, line in enumerate(lines) if line.strip().startswith(start)][which]]
    return stim.Circuit("\n".join(lines))


@pytest.mark.parametrize("start", ["CX", "M", "DETECTOR", "OBSERVABLE"])
def test_a_changed_circuit_is_rejected(start):
    result = adapted("hexagons")
    with pytest.raises(VerificationError):
        canopus.verify(memory(), replace(result, circuit=without_a_line(result.circuit, start, -1)))


def test_the_result_of_another_memory_is_rejected():
    for other in (memory(basis="X"), memory(rounds=8)):
        with pytest.raises(VerificationError):
            canopus.verify(other, adapted("hexagons"))


@pytest.mark.parametrize(
    ("start", "which", "reason"),
    [("DETECTOR", 0, "no detector in round 1"), ("DETECTOR", -1, "no detector at the readout")],
)
def test_a_missing_detector_is_noticed_even_if_the_rest_is_routed_rightly(start, which, reason):
    result = adapted("hexagons")
    wrong = with_rounds(result, without_a_line(result._evidence.plain, start, which))
    with pytest.raises(VerificationError, match=reason):
        canopus.verify(memory(), wrong)


def with_rounds(result, plain, **changes):
    """A result on the hexagons with other rounds, which are routed rightly."""
    pins = {site: site for gate in gates(plain) for site in gate[1:]}
    routing = qec.route(plain, DEVICES["hexagons"][1], initial_layout=pins, effort="fast")
    evidence = result._evidence._replace(plain=plain, routing=routing, **changes)
    return replace(result, circuit=routing.circuit, cost=routing.cost, _evidence=evidence)


def without_detectors(circuit, stabilizers):
    heads = tuple(f"DETECTOR({k}," for k in stabilizers)
    lines = (line for line in str(circuit).splitlines() if not line.strip().startswith(heads))
    return stim.Circuit("\n".join(lines))


@pytest.mark.parametrize("basis", "XZ")
def test_a_check_that_is_neither_claimed_nor_watched_is_noticed(basis):
    result = adapted("hexagons")
    claims = result._evidence.claims
    k = [own for own, _ in claims[0].stabilizers].index(basis)
    fewer = [
        each._replace(
            stabilizers=each.stabilizers[:k] + each.stabilizers[k + 1 :],
            readings=each.readings[:k] + each.readings[k + 1 :],
        )
        for each in claims
    ]
    wrong = with_rounds(result, without_detectors(result._evidence.plain, [k]), claims=fewer)
    with pytest.raises(VerificationError, match="no detector in round"):
        canopus.verify(memory(), wrong)


def test_the_other_basis_must_be_watched_if_the_input_watches_it():
    result = adapted("hexagons")
    stabilizers = result._evidence.claims[0].stabilizers
    others = [k for k, (basis, _) in enumerate(stabilizers) if basis == "X"]
    wrong = with_rounds(result, without_detectors(result._evidence.plain, others))
    with pytest.raises(VerificationError, match="no detector in round"):
        canopus.verify(memory(), wrong)


@pytest.mark.quality
def test_gauge_operators_on_bridges_have_detectors_of_their_own():
    edges = renumbered(heavy([edge for edge in hexagons(7) if 25 not in edge]))
    circuit = memory(5, "X", 3)
    result = qec.adapt(circuit, edges, effort="fast")
    canopus.verify(circuit, result)
    assert any(len(each) > 1 for claim in result._evidence.claims for each in claim.readings)
    assert not result.circuit.missing_detectors()


@pytest.mark.quality
def test_one_round_that_would_leave_checks_out_is_routed():
    with pytest.warns(UserWarning, match="a single adapted round"):
        assert not adapted("heavy-hex", rounds=1).adapted


def xzzx(circuit, turned):
    """The surface code with H on some data qubits, before and after all that they do."""
    lines = []
    for each in circuit.flattened():
        own = turned.intersection(t.value for t in each.targets_copy())
        turn = [f"H {q}" for q in own if each.name in ("CX", "R", "RX", "M", "MX")]
        lines += [*turn, str(each), *turn]
    return stim.Circuit("\n".join(lines))


def test_an_xzzx_memory_keeps_its_bases():
    circuit = xzzx(memory(), {3, 8, 12, 17})
    result = qec.adapt(circuit, DEVICES["hexagons"][1], effort="fast")
    canopus.verify(circuit, result)
    assert result.adapted and distance(result.circuit) == 3
    # Wherever the input's checks are in the bulk, they have two X and two Z between rounds.
    flat = result.circuit.flattened()
    ticks = np.cumsum([each.name == "TICK" for each in flat])
    ends = {int(tick) for tick, each in zip(ticks, flat, strict=True) if each.num_measurements}
    for tick in sorted(ends)[2:4]:
        regions = flat.detecting_regions(targets=["D"], ticks=[tick]).values()
        checks = [sorted(str(each[tick])[1:].replace("_", "")) for each in regions]
        assert list("XXZZ") in checks
        assert list("XXXX") not in checks and list("ZZZZ") not in checks


def test_a_false_claim_is_rejected():
    result = adapted("hexagons")
    first, second = result._evidence.claims
    shifted = first._replace(readings=[[(k + 1) % 8 for k in each] for each in first.readings])
    evidence = result._evidence._replace(claims=[shifted, second])
    with pytest.raises(VerificationError, match="does not measure the code that it claims"):
        canopus.verify(memory(), replace(result, _evidence=evidence))


def test_routing_needs_no_sat_solver():
    program = "import sys, canopus.qec; assert 'pysat' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)
