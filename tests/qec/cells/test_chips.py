"""Codes on periodic chips that are no plain grid, and chips that are designed for a code."""

import json
import math
import random
import warnings

import pytest

import canopus
from canopus import CanopusError, Device, qec
from canopus._cli.main import main
from tests.qec.stim.support import NATIVE, two_qubit_gates

ROUNDS = 2
BB18_GATES = 108  # of a round with no routing: 18 checks of weight 6


def renumbered(edges):
    size = 1 + max(map(max, edges))
    names = random.Random(0).sample(range(size), size)
    return [(names[p], names[q]) for p, q in edges]


def routed(code, device, isa="stab", effort="fast", **options):
    memory = qec.memory_circuit(code, rounds=ROUNDS)
    with warnings.catch_warnings(action="ignore"):  # of lost distance
        result = qec.route(memory, device, isa=isa, effort=effort, **options)
    canopus.verify(memory, result)
    return result


@pytest.mark.quality
def test_a_stray_coupler_does_not_hide_the_torus():
    torus = Device.load("torus:12x12").edges
    plain, stray = (routed("bb72", renumbered(each)) for each in (torus, [*torus, (0, 77)]))
    assert not stray.why_no_cell
    assert stray.cost.count <= plain.cost.count


def test_the_result_says_why_the_cell_was_not_used():
    assert "repeats no cell" in routed("bb18", "heavy-hex:57").why_no_cell


@pytest.mark.quality
def test_a_designed_chip_serves_under_any_numbering():
    code = "bb:6x3:x+1+y:1+x2+y2"  # so small that some of a pattern's couplers coincide
    chip = qec.suggest_couplers(code, degree=4, effort="fast")
    assert 2 * len(chip.edges) <= 4 * chip.num_qubits
    result = routed(code, renumbered(chip.edges))
    assert two_qubit_gates(result.circuit) == ROUNDS * 36 * 6
    assert qec.distance(result) >= 3


def test_a_surface_codes_chip_is_its_own_lattice():
    chip = qec.suggest_couplers("surface:3", effort="fast")
    assert (chip.num_qubits, len(chip.edges)) == (17, 24)


@pytest.mark.quality
def test_a_walk_runs_on_a_chip_with_no_site_to_spare():
    code = "directional:4x4:neeen"
    chip = qec.suggest_couplers(code, degree=4, effort="fast")
    result = routed(code, renumbered(chip.edges))
    assert result.cost.depth == ROUNDS * len("neeen")
    gates = (item for item in result.circuit.flattened() if item.name in NATIVE["stab"])
    assert len({each.value for item in gates for each in item.targets_copy()}) == chip.num_qubits


@pytest.mark.quality
def test_a_design_does_not_give_half_of_the_distance_for_fewer_gates():
    assert qec.distance(routed("bb36", qec.suggest_couplers("bb36", 4, effort="fast"))) >= 5


@pytest.mark.quality
def test_couplers_are_added_to_a_built_grid_within_a_length():
    chip = qec.suggest_couplers("bb18", 5, built="grid:6x6", max_length=3, effort="fast")
    assert set(Device.load("grid:6x6").edges) < set(chip.edges)
    assert 2 * len(chip.edges) <= 5 * 36
    for p, q in chip.edges:
        steps = (abs(a - b) for a, b in zip(chip.coordinates[p], chip.coordinates[q], strict=True))
        assert math.hypot(*(min(step, 6 - step) for step in steps)) <= 3


@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        ("bb18", {"degree": 2}, "at least 3"),
        ("bb18", {"built": "heavy-hex:57"}, "no square grid"),
        ("surface:3", {"built": "grid:3x3"}, "17 qubits, and grid:3x3 only 9"),
        pytest.param(
            "directional:4x4:nesen",
            {"degree": 4, "built": "grid:11x11"},
            "no room",
            marks=pytest.mark.quality,
        ),
    ],
)
def test_a_chip_that_cannot_be_designed_is_refused(code, options, cause):
    with pytest.raises(CanopusError, match=cause):
        qec.suggest_couplers(code, effort="fast", **options)


def test_the_distance_of_a_surface_code_is_stims():
    memory = qec.memory_circuit("surface:5", rounds=2)
    found = qec.distance(memory)
    assert found == len(qec.add_noise(memory, 1e-3).shortest_graphlike_error()) == 5
    assert found.is_exact


def test_the_surface_code_in_iswap_keeps_its_four_layers_at_low_effort():
    assert routed("surface:5", "grid:11x11", isa="iswap").cost.depth <= 5 * ROUNDS


@pytest.mark.quality
@pytest.mark.parametrize("seed", range(2))
def test_single_faults_of_the_tutorials_code_are_told_apart(seed):
    assert qec.distance(routed("bb18", "grid:9x9", seed=seed)) >= 3


@pytest.mark.quality
def test_the_command_writes_the_trade_off(tmp_path, capsys):
    arguments = "couplers --code bb18 --degree 4.5 --effort fast --shots 20 --rounds 2 --json -o"
    assert main([*arguments.split(), str(tmp_path)]) == 0
    (row,) = json.loads(capsys.readouterr().out)["rows"]
    assert row["gates"] == BB18_GATES
    assert len(Device.load(tmp_path / row["device"]).edges) == row["couplers"]
    assert (tmp_path / "couplers.png").stat().st_size
