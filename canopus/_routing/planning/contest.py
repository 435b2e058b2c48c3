"""How candidates compete. Qiskit circuits, Stim rounds and adapted memories all go through this.

A *candidate* is one way to make a plan. A *proposer* lists the candidates of one kind. Proposers
stand in *tiers*, and those of a later tier see the best plan so far, so that they can build on it
or stand aside.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Protocol, TypeVar

from canopus._core.base.errors import NoRoomError

_Problem = TypeVar("_Problem")
_Plan = TypeVar("_Plan")
_Plan_co = TypeVar("_Plan_co", covariant=True)

# The share of the usual exploration that each of several candidates gets. It is enough to rank
# them, and the winner may make up the rest.
CONTESTED_SHARE = 0.6
_TIE = 1e-6  # scores that are this close differ by rounding alone


class Candidate(Protocol[_Plan_co]):
    """One way to make a plan, in two phases: a short exploration, and then its refinement."""

    def explore(self, share: float, to_beat: float) -> _Plan_co:
        """Do this share of the exploration, or less if the score to beat is out of reach."""

    def refine(self) -> _Plan_co:
        """Do the rest of the work, having explored best in the tier."""


@dataclass(frozen=True)
class Finished(Generic[_Plan]):
    """A candidate with no work left to do."""

    plan: _Plan

    def explore(self, share: float, to_beat: float) -> _Plan:
        return self.plan

    def refine(self) -> _Plan:
        return self.plan


class Scored(Generic[_Plan]):
    """A plan with its score, lower being better. The score is worked out when it is needed."""

    def __init__(self, entry: _Plan, judge: Callable[[_Plan], float]) -> None:
        self.entry = entry
        self._judge = judge

    @cached_property
    def score(self) -> float:
        return self._judge(self.entry)


Proposer = Callable[[_Problem, Scored[_Plan] | None], Iterable[Candidate[_Plan]]]


def score_to_beat(leader: Scored[_Plan] | None) -> float:
    return math.inf if leader is None else leader.score


def compete(
    problem: _Problem,
    tiers: Sequence[Sequence[Proposer[_Problem, _Plan]]],
    judge: Callable[[_Plan], float],
) -> Scored[_Plan]:
    """Return the plan that the judge scores lowest. In a tie the later tier wins.

    Raises:
        NoRoomError: No candidate fits the device.
    """
    leader: Scored[_Plan] | None = None
    refusals: list[NoRoomError] = []
    for tier in tiers:
        candidates = _gather(tier, problem, leader, refusals)
        if not candidates:
            continue
        winner = _best_of(candidates, score_to_beat(leader), judge)
        if leader is None or winner.score <= leader.score + _TIE:
            leader = winner
    if leader is None:
        raise refusals[-1]
    return leader


def _gather(
    tier: Sequence[Proposer[_Problem, _Plan]],
    problem: _Problem,
    leader: Scored[_Plan] | None,
    refusals: list[NoRoomError],
) -> list[Candidate[_Plan]]:
    """List the candidates of a tier. One that does not fit the device adds to `refusals`."""
    candidates: list[Candidate[_Plan]] = []
    for propose in tier:
        try:
            for candidate in propose(problem, leader):
                candidates.append(candidate)
        except NoRoomError as error:
            refusals.append(error)
    return candidates


def _best_of(
    candidates: Sequence[Candidate[_Plan]], to_beat: float, judge: Callable[[_Plan], float]
) -> Scored[_Plan]:
    """Let every candidate explore, refine the best of them, and return its plan."""
    if len(candidates) == 1:
        candidates[0].explore(1.0, to_beat)
        return Scored(candidates[0].refine(), judge)
    explored = [Scored(each.explore(CONTESTED_SHARE, to_beat), judge) for each in candidates]
    best = min(range(len(candidates)), key=lambda k: explored[k].score)
    refined = candidates[best].refine()
    if refined is explored[best].entry:
        return explored[best]
    return Scored(refined, judge)
