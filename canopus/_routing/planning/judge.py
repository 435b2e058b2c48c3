"""The one judge of how good a plan for a tape is."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.settings import LEAST_LOSS, LOG_OFFSET, score_of
from canopus._core.ir.tape import NONE, ONE, Tape
from canopus._routing.planning.request import Planned
from canopus._routing.planning.usage import Usage, usage_of
from canopus._routing.swaps.schedule import critical_path


def score(usage: Usage, coupling: CouplingGraph, objective: str) -> float:
    """Price operations on the sites where they run. Lower is better.

    Where the least loss is sought and the device states times, this is the logarithm of the loss.
    Otherwise it weighs cost against depth, as the objective says.
    """
    swap_price = coupling.isas[0].swap_cost
    if objective == LEAST_LOSS and coupling.times is not None:
        parts, _ = usage.timeline.loss(coupling.times.decay)
        return math.log(parts.sum() / swap_price + LOG_OFFSET)
    depth = critical_path(usage.pairs, usage.prices[usage.is_gate])
    return score_of(usage.timeline.losses.sum() / swap_price, depth / swap_price, objective)


@dataclass(frozen=True)
class Judge:
    """Scores the plans for one tape on one coupling graph."""

    tape: Tape
    coupling: CouplingGraph
    objective: str

    def __call__(self, planned: Planned) -> float:
        return score(self.usage(planned), self.coupling, self.objective)

    def usage(self, planned: Planned) -> Usage:
        return usage_of(planned, self.coupling, self._closed)

    @cached_property
    def _closed(self) -> np.ndarray:
        """Which qubits will have a one-qubit gate after their last two-qubit gate.

        In a target's own gates nearly all do, and otherwise those that have one in the input.
        """
        tape = self.tape
        if self.coupling.target is not None:
            return np.ones(tape.num_qubits, bool)
        last = np.full(tape.num_wires + 1, NONE)
        np.maximum.at(last, tape.rows[:, 1:3], np.arange(len(tape.rows))[:, None])
        return np.append(tape.rows[:, 0] == ONE, False)[last[: tape.num_qubits]]
