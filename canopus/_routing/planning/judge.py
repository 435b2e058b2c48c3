"""The one judge of how good a plan for a tape is."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.cost import PRICE_TIE
from canopus._core.ir.layering import Rows
from canopus._core.ir.observables import axes_by_qubit
from canopus._core.ir.settings import LEAST_LOSS, LOG_OFFSET, score_of
from canopus._core.ir.tape import NONE, ONE, OTHER, Role, Tape
from canopus._core.ir.timeline import READOUT
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.program import ProgramRows, program_rows
from canopus._routing.planning.request import Aim, Planned
from canopus._routing.planning.spread import Spread
from canopus._routing.planning.usage import Usage, usage_of
from canopus._routing.swaps.schedule import critical_path

# What a search takes a readout after the circuit to count for, where no observable is given. It
# damps one qubit's Z twice as much as a gate's error does, but a gate's reaches two qubits or more
# and counts in the loss too. Chosen, not measured.
_READOUT_WEIGHT = 0.4
_TIE_BREAK = 1e-4  # the share of the loss in a score that goes by count and depth
_LAYER_PRICE = 1000.0  # more than the rest of two scores can differ by
_REPLAY_BONUS = 1e-5  # a replay wins ties, as it has fewer distinct layers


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
    loss = usage.timeline.losses.sum() / swap_price
    if not only_ties_go_by_errors(objective, coupling):
        return score_of(loss, depth / swap_price, objective)
    count = usage.prices.sum() / swap_price
    return score_of(count, depth / swap_price, objective) + _TIE_BREAK * math.log(loss + LOG_OFFSET)


def only_ties_go_by_errors(objective: str, coupling: CouplingGraph) -> bool:
    """Return whether the count or the depth is sought on a chip that states its errors."""
    return objective != LEAST_LOSS and coupling.is_calibrated


@dataclass(frozen=True)
class Judge:
    """Scores the plans for one tape on one coupling graph, and tells the searches what counts."""

    tape: Tape
    coupling: CouplingGraph
    aim: Aim

    def __call__(self, planned: Planned) -> float:
        """Return the `score` of a plan, with what its spread and its layers add."""
        usage = self.usage(planned)
        layers = self._distinct_layers(planned, usage) if self.aim.counts_layers else 0
        tie_break = _REPLAY_BONUS if planned.repeats else 0
        return _LAYER_PRICE * layers + self._with_spread(planned, usage) - tie_break

    def _distinct_layers(self, planned: Planned, usage: Usage) -> int:
        """Count the layers, taking a native gate for a third of a SWAP, as it is in most ISAs."""
        sizes = np.ceil(3 * usage.prices / self.coupling.isas[0].swap_cost - PRICE_TIE).astype(int)
        rows = Rows(usage.timeline.wires, usage.timeline.continues)
        return rows.best_layering(sizes, is_in_ticks=planned.repeats > 0).distinct

    def _with_spread(self, planned: Planned, usage: Usage) -> float:
        if self._spread is None:
            return score(usage, self.coupling, self.aim.objective)
        by_spread = self._spread.term(planned.lowered, usage)
        # A readout that follows the circuit damps the signal, but is no part of the loss.
        usage.timeline.losses[usage.rows >= len(planned.lowered.blocks.refs), READOUT] = 0
        return score(usage, self.coupling, self.aim.objective) + by_spread

    def usage(self, planned: Planned) -> Usage:
        lowered = planned.lowered
        return usage_of(
            planned, self.coupling, self._closed_wires(lowered), self.read_at_end(lowered)
        )

    def weights(self, planned: Planned, usage: Usage) -> np.ndarray:
        """Return what each row's (rows, 3) losses count for: the waits after it, and its own."""
        if self._spread is None:
            return np.ones((len(usage.prices), 3))
        return self._spread.weights(planned.lowered, usage)

    def rows_of(self, lowered: Lowered, *, commute: bool) -> ProgramRows:
        """Return the program for a search. Given observables, each loss is weighed by them."""
        blocks = lowered.blocks
        read = self.read_at_end(lowered)
        weights = np.ones((len(blocks.refs) + blocks.num_qubits, 3))
        if self._spread is not None and self.aim.observables:
            weights = self._spread.weights(lowered)
        elif self._spread is not None:
            weights[len(blocks.refs) + read, 2] = _READOUT_WEIGHT
        return program_rows(
            blocks, self.coupling, commute, read, weights, self._closed_wires(lowered)
        )

    def expected_spread_term(self, lowered: Lowered) -> float:
        """Estimate, before any routing, what the spread will add to the score of these blocks."""
        return 0.0 if self._spread is None else self._spread.term(lowered)

    def read_at_end(self, lowered: Lowered) -> np.ndarray:
        """Return the wires that will be read after the circuit, in the order of its qubits."""
        return lowered.labels[self._read]

    def _closed_wires(self, lowered: Lowered) -> np.ndarray:
        """Return the wires that wait for a last pulse: those of `_closed` that end on a gate."""
        blocks = lowered.blocks
        last = np.full(blocks.num_wires + 1, NONE)
        np.maximum.at(last, blocks.wires, np.arange(len(blocks.refs))[:, None])
        is_gate = np.append(blocks.of_others("axis", 0) != NONE, False)
        wires = lowered.labels[: len(self._closed)][self._closed]
        return wires[is_gate[last[wires]]]

    @cached_property
    def _spread(self) -> Spread | None:
        """None if it does not count. What a branch or a loop does to an operator is not known."""
        others = self.tape.others
        if not self.aim.spread_share or any(each.instruction.is_control_flow() for each in others):
            return None
        is_measured = not self.aim.observables and any(each.reads_out for each in others)
        if not (is_measured or len(self._read)):
            return None
        return Spread(self.tape, self.coupling, self.aim, self._read)

    @cached_property
    def _read(self) -> np.ndarray:
        """The qubits of the observables. With none, a circuit with no measurement is read whole."""
        tape = self.tape
        if self.aim.observables:
            return np.array(list(axes_by_qubit(self.aim.observables)), np.int64)
        measures = any(other.reads_out or "measure" in other.requires for other in tape.others)
        if measures or not self.aim.spread_share:
            return np.zeros(0, np.int64)
        is_wall = np.array([*(other.role == Role.WALL for other in tape.others), False])
        refs = np.where(tape.rows[:, 0] == OTHER, tape.rows[:, 3], NONE)
        wires = np.unique(tape.rows[~is_wall[refs], 1:3])
        return wires[(wires != NONE) & (wires < tape.num_qubits)]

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
