import json
import random

import pytest
import stim

import canopus
from canopus._cli.main import main
from canopus._core.ir.cost import Nested, total_cost
from canopus.qec import add_noise, route
from canopus.qec._stim.determinism import check_by_summaries
from tests.qec.stim.support import (
    COLLAPSES,
    DOUBLES,
    SINGLES,
    assert_same_flows,
    parities,
    random_circuit,
)

ROUND = "R 3\nCX 0 3 1 3\nR 4\nCX 1 4 2 4\nR 5\nCX 0 5 2 5 1 5\nM 5 3 4\n"
CHECKED = f"{ROUND}DETECTOR rec[-1] rec[-4]\nDETECTOR rec[-3] rec[-6]\n"
OTHER = "R 3 4 5\nCX 0 5 2 5 1 5 0 3 1 3 1 4 2 4\nMPP Z5 Z3 Z4*Z0*Z0\nDETECTOR rec[-1] rec[-4]\n"


def nested(depth, core, before="", after="", trips=2):
    return f"REPEAT {trips} {{\n{before}\n" * depth + core + f"\n{after}\n}}" * depth


def checked(text, device):
    result = route(circuit := stim.Circuit(text), device, effort="fast")
    canopus.verify(circuit, result)
    return result


def gates_in(circuit):
    return sum(
        item.repeat_count * gates_in(item.body_copy())
        if isinstance(item, stim.CircuitRepeatBlock)
        else len(item.target_groups()) * (item.name in DOUBLES)
        for item in circuit
    )


@pytest.mark.parametrize("depth", [30, 100])
def test_the_cost_of_a_deep_nest(depth):
    result = checked(nested(depth, "CX 0 1 2 3\nH 0\nCX 0 1\nH 0"), "chain:4")
    assert (result.cost.count, result.cost.depth) == (3 * 2**depth, 2 * 2**depth)
    assert result.measurement_order == []


@pytest.mark.parametrize(
    ("before", "after"),
    [("", ""), (CHECKED, ""), ("", CHECKED), (CHECKED, OTHER), (OTHER, CHECKED), (OTHER, "")],
    ids=range(6),
)
def test_deep_nests_with_swaps_and_detectors(before, after):
    text = ROUND + nested(30, CHECKED, before, after)
    result = checked(text, "chain:6")
    assert result.cost.count == gates_in(result.circuit)
    assert result.circuit.num_detectors == stim.Circuit(text).num_detectors

    circuit = stim.Circuit(text := ROUND + nested(8, CHECKED, before, after))
    result = checked(text, "chain:6")
    assert parities(result.circuit, result.measurement_order) == parities(circuit)
    assert not result.circuit.compile_detector_sampler().sample(20).any()


@pytest.mark.parametrize("seed", range(12))
def test_random_circuits_keep_their_flows_in_a_deep_nest(seed):
    text = "MPAD 0 1 1\n" + nested(2, nested(5, str(random_circuit(seed)), trips=1), "MZZ 0 4 1 3")
    assert_same_flows(stim.Circuit(text), checked(text, "chain:5"))


def test_a_nest_keeps_its_flows():
    text = nested(7, "CX 0 1 1 2 2 0", "H 0\nCZ 0 2")
    assert_same_flows(stim.Circuit(text), checked(text, "chain:3"))


def test_all_trips_of_a_nest_decide_what_is_deterministic():
    text = (
        nested(30, "C_XYZ 0") + "\nUNDO\nM 0\nDETECTOR(7) rec[-1]"
    )  # 2**30 is 1 modulo the period, 3
    checked(text.replace("UNDO", "C_ZYX 0"), "chain:1")
    with pytest.raises(canopus.CanopusError, match=r"not deterministic.*DETECTOR\(7\)"):
        route(stim.Circuit(text.replace("UNDO", "")), "chain:1")


def random_block(rng, depth):
    a, b = rng.sample(range(3), 2)
    lines = [
        f"{rng.choice(SINGLES)} {a}",
        f"{rng.choice([*DOUBLES, 'MXX', 'MZZ'])} {a} {b}",
        f"{rng.choice(COLLAPSES)} {a}",
        f"M {a}",
        f"C{rng.choice('XYZ')} rec[-{a + 1}] {b}",
        f"DETECTOR rec[-{a + 1}]" + rng.choice(["", f" rec[-{b + 1}]"]),
        f"OBSERVABLE_INCLUDE({a}) " + rng.choice([f"rec[-{b + 1}]", f"Z{b}"]),
    ]
    lines = rng.sample(lines, 3)
    if depth:
        inner = nested(1, random_block(rng, depth - 1), trips=rng.randint(1, 6))
        lines.insert(rng.randrange(4), inner)
    return "\n".join(lines)


def passes(check, circuit):
    try:
        check(circuit)
    except (ValueError, canopus.CanopusError):
        return False
    return True


def test_summaries_agree_with_stim_on_what_is_deterministic():
    circuits = [stim.Circuit("M 0 1 2\n" + random_block(random.Random(k), 2)) for k in range(1000)]
    expected = [passes(stim.Circuit.detector_error_model, each.flattened()) for each in circuits]
    assert 100 < sum(expected) < 900
    assert [passes(check_by_summaries, each) for each in circuits] == expected


@pytest.mark.parametrize("seed", range(3))
def test_the_depth_of_a_nest_is_that_of_its_gates_written_out(seed):
    rng, priced, gates = random.Random(seed), [], []
    for trips in [2] * 12 + [3, 5]:
        gate = (*rng.sample(range(8), 2), rng.choice([1.0, 1.5]))
        priced, gates = [Nested(range(8), [[gate, *priced]], trips)], [gate, *gates] * trips
    clocks = [0] * 8
    for p, q, cost in gates:
        clocks[p] = clocks[q] = max(clocks[p], clocks[q]) + cost
    assert total_cost(priced, 8) == canopus.Cost(sum(gate[2] for gate in gates), max(clocks))


def test_the_command_line_routes_a_deep_nest(save, capsys):
    assert main(["route", str(save("in.stim", nested(100, "CX 0 1"))), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["count"] == 2**100


def test_chiplets_route_a_deep_nest():
    circuit = stim.Circuit(ROUND + nested(30, CHECKED))
    result = canopus.chiplets.route(circuit, canopus.chiplets.make_device(1, 2), effort="fast")
    canopus.verify(circuit, result)
    assert result.cost.count == gates_in(result.circuit)


@pytest.mark.parametrize("depth", [101, 2000])
def test_nesting_past_the_limit_is_refused(depth):
    circuit, result = stim.Circuit(nested(depth, "H 0")), checked("H 0", "chain:1")
    for use in (
        lambda: route(circuit, "chain:1"),
        lambda: canopus.verify(circuit, result),
        lambda: add_noise(circuit, 1e-3),
    ):
        with pytest.raises(canopus.CanopusError, match="nested deeper than the limit of 100"):
            use()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("REPEAT[#] 2 {\n" * 50_000, "line 101: REPEAT is nested"),
        ("REPEAT[}] 2 {\n" * 50_000, "line 101: REPEAT is nested"),
        ("REPEAT 2 {" * 50_000 + "}" * 50_000, "line 1: REPEAT is nested"),
        (nested(30, "CX 0 1", trips=10**18), "more trips than the limit"),
    ],
    ids=range(4),
)
def test_the_command_line_names_a_nest_past_a_limit(text, cause, save, capsys):
    assert main(["route", str(save("in.stim", text))]) == 2
    assert cause in capsys.readouterr().err


def test_noise_refuses_to_unroll_a_deep_nest_of_nothing():
    with pytest.raises(canopus.CanopusError, match="over the limit"):
        add_noise(stim.Circuit(nested(60, "")), 1e-3)
