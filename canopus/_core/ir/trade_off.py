"""How a search weighs depth against cost."""

import math
from typing import NamedTuple

import numpy as np

from canopus._core.ir.settings import DEPTH_SHARE, LEAST_LOSS, LOG_OFFSET, score_of

# A gate's own time can save at most this share of its cost, or more gates would seem better.
# Chosen, not measured.
_MOST_CREDIT = 0.6


class TradeOff(NamedTuple):
    """An estimate of the planner's score from a plan's cost and depth alone.

    Where waiting counts, each live qubit loses by the depth, less the time that its gates take.
    """

    objective: str
    depth_price: float = 0.0  # the loss of a unit of depth, over that of a unit of cost
    credit: float = 0.0  # the waiting that a unit of cost fills, likewise

    @classmethod
    def of(cls, objective: str, waiting_loss: float, live_qubits: float) -> "TradeOff":
        """Return the trade-off for an objective, with this many qubits that can wait.

        `waiting_loss` is what a qubit loses in the time of a gate, over what the gate loses.
        """
        if objective != LEAST_LOSS or not waiting_loss:
            return cls(objective)
        # A gate has two qubits: at least those are live, and both are spared its time of waiting.
        depth_price = waiting_loss * max(2.0, live_qubits)
        credit = min(_MOST_CREDIT, 2 * waiting_loss)
        return cls(objective, depth_price, credit)

    def score(self, cost: float, depth: float) -> float:
        if not self.depth_price:
            return score_of(cost, depth, self.objective)
        return math.log((1 - self.credit) * cost + self.depth_price * depth + LOG_OFFSET)

    def depth_share(self, parallelism: float) -> float:
        """Return what 1% of depth is worth in percent of cost, at this ratio of cost to depth."""
        if not self.depth_price:
            return DEPTH_SHARE[self.objective]
        return self.depth_price / ((1 - self.credit) * parallelism)

    def depth_weight(self, parallelism: float, weights: dict[str, float]) -> float:
        """Interpolate between a search's own weights of depth, one for each objective."""
        if not self.depth_price:
            return weights[self.objective]
        known = np.log(sorted((DEPTH_SHARE[name], weight) for name, weight in weights.items()))
        return math.exp(np.interp(math.log(self.depth_share(parallelism)), *known.T))
