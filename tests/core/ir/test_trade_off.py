"""A search's estimate of the score, against the loss of circuits that are counted by hand."""

import math

import pytest

from canopus._core.ir.settings import LEAST_LOSS
from canopus._core.ir.trade_off import TradeOff

WEIGHTS = {"count": 0.1, "balanced": 1.0, "depth": 5.0}


@pytest.mark.parametrize(("gates", "layers"), [(50, 10), (30, 10), (40, 40)])
def test_it_is_the_loss_of_the_gates_and_of_every_idle_slot(gates, layers):
    qubits, waiting_loss = 10, 0.05
    idle_slots = qubits * layers - 2 * gates
    estimate = TradeOff.of(LEAST_LOSS, waiting_loss, qubits).score(gates, layers)
    assert math.exp(estimate) == pytest.approx(gates + waiting_loss * idle_slots)


@pytest.mark.parametrize("waiting_loss", [0, 0.01, 0.5, 40])
@pytest.mark.parametrize("live_qubits", [0, 2, 100])
def test_more_gates_or_more_layers_never_seem_better(waiting_loss, live_qubits):
    score = TradeOff.of(LEAST_LOSS, waiting_loss, live_qubits).score
    assert score(100, 20) < min(score(101, 20), score(100, 21))


@pytest.mark.parametrize("objective", WEIGHTS)
def test_other_objectives_take_no_account_of_waiting(objective):
    trade_off = TradeOff.of(objective, 0.3, 50)
    assert trade_off.score(100, 20) == TradeOff.of(objective, 0, 2).score(100, 20)
    assert trade_off.depth_weight(5, WEIGHTS) == WEIGHTS[objective]


@pytest.mark.parametrize("objective", [*WEIGHTS, LEAST_LOSS])
def test_the_share_of_depth_is_the_ratio_of_the_scores_slopes(objective):
    trade_off = TradeOff.of(objective, 0.05, 10)
    here = trade_off.score(100, 25)
    by_depth = trade_off.score(100, 25 * 1.0001) - here
    by_cost = trade_off.score(100 * 1.0001, 25) - here
    assert trade_off.depth_share(100 / 25) == pytest.approx(by_depth / by_cost, rel=1e-3)


def test_the_weight_of_depth_rises_with_waiting_from_that_of_count_to_that_of_depth():
    losses = (1e-6, 0.01, 0.1, 0.25, 100)
    weights = [TradeOff.of(LEAST_LOSS, each, 10).depth_weight(4, WEIGHTS) for each in losses]
    assert weights == sorted(set(weights))
    assert [weights[0], weights[-1]] == pytest.approx([WEIGHTS["count"], WEIGHTS["depth"]])
