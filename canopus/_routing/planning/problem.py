"""What every candidate for a tape starts from, and the candidate that most of them end in."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial, wraps
from operator import attrgetter

import numpy as np

from canopus._core.algebra.canonical import commutes_on_shared_qubit
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.program import Plan
from canopus._core.ir.settings import Options
from canopus._core.ir.tape import NONE, Tape
from canopus._routing.lowering.layers import Levels, coloured_order, levels_of
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.normalise import Policy
from canopus._routing.lowering.stretches import Stretches, heaviest_load, promising_stretches
from canopus._routing.lowering.toffolis import Toffolis, find_toffolis
from canopus._routing.planning.contest import Scored
from canopus._routing.planning.judge import Judge
from canopus._routing.planning.request import Aim, Planned, Recipe
from canopus._routing.swaps.strategy import Search

_NOTABLE_GAIN = 0.01  # in the score, for which a second search is worth its time
Leader = Scored[Planned] | None  # the best plan of the earlier tiers, if they had any


@dataclass(frozen=True)
class Problem:
    """A request on the part of the device that is searched, with the work that candidates share."""

    tape: Tape
    coupling: CouplingGraph
    pins: Mapping[int, int]
    options: Options
    policy: Policy
    returns_home: bool
    aim: Aim

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.tape, self.coupling, self.aim)

    @cached_property
    def lowered(self) -> Lowered:
        return Lowered.from_tape(self.tape, self.policy)

    @property
    def cautious_policy(self) -> Policy:
        """The policy that keeps only those mirrors that are rotations.

        Other mirrors no longer commute, or fit a Toffoli.
        """
        return self.policy._replace(plain_mirrors=True)

    @property
    def allows_frames(self) -> bool:
        return self.options.frames and self.options.absorb and self.options.commute

    @cached_property
    def heaviest_load(self) -> float:
        return heaviest_load(self.lowered.blocks)

    @cached_property
    def stretches(self) -> Stretches:
        return promising_stretches(self.tape, self.lowered.blocks)

    @cached_property
    def cautiously_lowered(self) -> Lowered:
        """The tape lowered by `cautious_policy`."""
        if not self.lowered.relabelled:
            return self.lowered
        return Lowered.from_tape(self.tape, self.cautious_policy)

    @cached_property
    def literally_lowered(self) -> Lowered:
        """The tape lowered with its own SWAPs left in."""
        return Lowered.from_tape(self.tape, self.policy._replace(relabel=False))

    @cached_property
    def lowered_by_gate(self) -> Lowered:
        """The tape lowered with each rotation a block of its own, wherever the input put it."""
        blocks = self.cautiously_lowered.blocks
        gates = np.count_nonzero(self.tape.rows[:, 2] != NONE)
        is_paired = blocks.wires[:, 1] != NONE
        # Going by gate can only help where merging has made rotations into something else.
        if is_paired.sum() == gates or commutes_on_shared_qubit(blocks.coordinates).all():
            return self.cautiously_lowered
        return Lowered.from_tape(self.tape, self.cautious_policy._replace(by_gate=True))

    @cached_property
    def levels(self) -> Levels:
        return levels_of(self.lowered_by_gate.blocks)

    @cached_property
    def toffolis(self) -> Toffolis | None:
        return find_toffolis(self.cautiously_lowered.blocks)

    @cached_property
    def as_written(self) -> "SwapCandidate":
        """The circuit's own blocks, merged wherever commutation brings them together."""
        return SwapCandidate(self, merging(CHEAPEST, self.policy))

    @cached_property
    def coloured(self) -> "SwapCandidate | None":
        """The circuit with its layers coloured, if that is better before any routing."""
        if not self.options.commute or all(layer.is_star for layer in self.levels.crowded):
            return None
        candidate = SwapCandidate(self, merging(_in_coloured_order, self.cautious_policy))
        gain = self.as_written.search.unrouted_score - candidate.search.unrouted_score
        return candidate if gain > _NOTABLE_GAIN else None


# The recipes for the lowerings that a problem keeps.
CHEAPEST: Recipe = attrgetter("lowered")
CAUTIOUS: Recipe = attrgetter("cautiously_lowered")
LITERAL: Recipe = attrgetter("literally_lowered")
BY_GATE: Recipe = attrgetter("lowered_by_gate")


def merging(recipe: Recipe, policy: Policy) -> Recipe:
    """Return a recipe that also merges the blocks that commutation brings together."""
    return partial(_merged, recipe, policy)


def _merged(recipe: Recipe, policy: Policy, problem: Problem) -> Lowered | None:
    lowered = recipe(problem)
    return None if lowered is None else lowered.merged(policy, problem.options.commute)


def _in_coloured_order(problem: Problem) -> Lowered:
    order = coloured_order(problem.levels)
    return problem.lowered_by_gate.reordered(order, problem.cautious_policy)


class SwapCandidate:
    """The blocks that a recipe makes, for the SWAP search.

    Some of its trials start from the ends of `hint`. `lowered` spares running the recipe again.
    `coupling` is a part of the problem's, to which the search is confined.
    """

    def __init__(
        self,
        problem: Problem,
        recipe: Recipe,
        *,
        lowered: Lowered | None = None,
        hint: Plan | None = None,
        known: Mapping[int, int] | None = None,
        coupling: CouplingGraph | None = None,
    ) -> None:
        lowered = lowered or recipe(problem)
        assert lowered is not None, "a recipe suits the problem that it was made for"
        self.lowered = lowered
        self.recipe = recipe
        self._hint = hint
        self._policy = problem.policy
        self._judge = problem.judge
        self.rows = problem.judge.rows_of(lowered, commute=problem.options.commute)
        self.search = Search(
            self.rows.program, coupling or problem.coupling, problem.pins, problem.options, known
        )

    @property
    def fits(self) -> bool:
        """Whether a layout is found in which no gate needs a SWAP."""
        return self.search.fit is not None and not self.search.fit.misses

    def explore(self, share: float, to_beat: float) -> Planned:
        return self._or_perfect(self.search.explore(share, self._hint, self.in_loss(to_beat)))

    def in_loss(self, score: float) -> float:
        """Convert a score of the judge's to one of the search's, which knows nothing of spread."""
        if math.isinf(score) or self.fits:
            return score
        return score - self._judge.expected_spread_term(self.lowered)

    def refine(self) -> Planned:
        return self._or_perfect(self.search.refine())

    def planned(self, plan: Plan) -> Planned:
        return Planned(self.lowered, self.rows, plan, self.recipe, self._policy)

    def _or_perfect(self, plan: Plan) -> Planned:
        """Return this plan, or one with no SWAP if that scores better.

        The search may leave a perfect layout to avoid poor edges. It does not see that its SWAPs
        can put measurements out of step, and so make every qubit wait.
        """
        planned = self.planned(plan)
        perfect = self.search.perfect_plan() if plan.swapped.any() else None
        if perfect is None:
            return planned
        return min(planned, planned._replace(plan=perfect), key=self._judge)


_SwapProposer = Callable[[Problem, Leader], Iterator[SwapCandidate]]


def on_the_leaders_sites(propose: _SwapProposer) -> _SwapProposer:
    """Have a proposer's candidates try the leader's layout too.

    On a chip that states its errors, the leader has found good sites, which an annealed layout of a
    small circuit seldom does. A replay has also tried the layouts that a long circuit suggests.
    """

    @wraps(propose)
    def suggesting(problem: Problem, leader: Leader) -> Iterator[SwapCandidate]:
        if leader is not None and leader.entry.is_long_replay and problem.aim.counts_layers:
            return  # a search of the whole would have new layers in each step
        for candidate in propose(problem, leader):
            if leader is not None and leader.entry.is_long_replay:
                candidate.search.confine_starts_to(leader.entry.plan.start)
            elif leader is not None and problem.coupling.is_calibrated and not problem.pins:
                candidate.search.suggest(leader.entry.plan.start)
            yield candidate

    return suggesting
