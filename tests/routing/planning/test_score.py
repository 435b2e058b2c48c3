"""The score of operations on sites, against figures that are worked out by hand."""

import math

import numpy as np
import pytest

from canopus import ISA, Device
from canopus._core.device.build import build_coupling
from canopus._core.ir.settings import LEAST_LOSS
from canopus._routing.planning.judge import score
from canopus._routing.planning.usage import Usage

SIDE_BY_SIDE = [(0, 1), (2, 3), (0, 1), (2, 3)]
IN_A_ROW = [(0, 1), (1, 2), (2, 3)]


def scored(pairs, objective, **figures):
    """The score of a CX on each pair of a chain of four."""
    coupling = build_coupling(Device(IN_A_ROW, **figures), ISA.load("cx"))
    usage = Usage.on(coupling, np.array(pairs), np.ones(len(pairs)), np.zeros(len(pairs)), {})
    return score(usage, coupling, objective)


@pytest.mark.parametrize(
    ("objective", "winner"),
    [("count", IN_A_ROW), ("balanced", IN_A_ROW), ("depth", SIDE_BY_SIDE)],
)
def test_four_gates_in_two_layers_against_three_in_three(objective, winner):
    assert min([SIDE_BY_SIDE, IN_A_ROW], key=lambda pairs: scored(pairs, objective)) == winner


@pytest.mark.parametrize("objective", ["count", "balanced", "depth"])
def test_a_relative_gain_is_worth_the_same_at_any_size(objective):
    small, large = (
        scored(SIDE_BY_SIDE * size, objective) - scored([(0, 1)] * 5 * size, objective)
        for size in (1, 10)
    )
    assert small < 0 and large == pytest.approx(small, abs=1e-4)


def test_at_one_depth_the_score_is_the_logarithm_of_the_count():
    difference = scored(SIDE_BY_SIDE, "balanced") - scored([(0, 1)] * 2, "balanced")
    assert difference == pytest.approx(math.log(2), abs=1e-4)


def test_errors_only_break_the_ties_of_the_count():
    good, poor = (scored([pair], "count", errors=[1e-4, 1e-4, 3e-4]) for pair in [(0, 1), (2, 3)])
    assert 0 < poor - good < 1e-3


def test_a_gate_weighs_as_the_error_of_its_edge():
    good, poor = (scored([pair], "loss", errors=[1e-4, 1e-4, 3e-4]) for pair in [(0, 1), (2, 3)])
    assert poor - good == pytest.approx(math.log(3), abs=2e-3)


def test_a_qubit_that_waits_between_its_gates_loses_by_its_lifetimes():
    error, duration, t1, t2 = 1e-4, 1e-7, 1e-4, 5e-5
    figures = {"errors": [error] * 3, "durations": duration, "t1": t1, "t2": t2}
    waiting = scored([(0, 1), (1, 2), (1, 2), (0, 1)], LEAST_LOSS, **figures)
    busy = scored([(0, 1)] * 4, LEAST_LOSS, **figures)
    gates = 4 * error * 5 / 4  # an average infidelity is 4/5 of the chance of an error
    decay = 2 * duration * (1 / (4 * t1) + 1 / (2 * t2))  # of the twirled channel
    assert waiting - busy == pytest.approx(math.log((gates + decay) / gates), rel=0.01)
