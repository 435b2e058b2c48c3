"""The rules of the contest, on candidates whose plans are plain numbers."""

import math

import pytest

from canopus._core.base.errors import NoRoomError
from canopus._routing.planning.contest import CONTESTED_SHARE, Finished, compete


class Improving:
    """A candidate that has one plan after exploring and another after refining."""

    def __init__(self, explored, refined):
        self.explored, self.refined = explored, refined
        self.calls = []

    def explore(self, share, to_beat):
        self.calls.append((share, to_beat))
        return self.explored

    def refine(self):
        self.calls.append("refine")
        return self.refined


def proposing(*candidates):
    return lambda problem, leader: candidates


def finished(*plans):
    return proposing(*map(Finished, plans))


def refusing(problem, leader):
    raise NoRoomError("too few qubits")


@pytest.mark.parametrize(
    "tiers",
    [
        [[finished(5, -2, 7)]],
        [[finished(5), finished(7), finished(-2)]],
        [[finished(-2)], [finished(5)], [finished(-7)]],
        [[finished(5)], [finished()], [], [finished(-7, -2)]],
    ],
)
def test_the_lowest_score_wins_wherever_it_stands(tiers):
    winner = compete(None, tiers, abs)
    assert (winner.entry, winner.score) == (-2, 2)


def test_a_tie_goes_to_the_earlier_candidate_and_the_later_tier():
    assert compete(None, [[finished(3, -3)]], abs).entry == 3
    assert compete(None, [[finished(3)], [finished(-3 - 1e-9)]], abs).entry < 0
    assert compete(None, [[finished(3)], [finished(-3.001)]], abs).entry == 3


def test_only_the_best_explorer_of_a_tier_is_refined():
    slow, quick = Improving(9, 1), Improving(8, 6)
    assert compete(None, [[proposing(slow, quick)]], abs).score == 6
    assert slow.calls == [(CONTESTED_SHARE, math.inf)]
    assert quick.calls == [(CONTESTED_SHARE, math.inf), "refine"]


def test_a_lone_candidate_explores_in_full_and_knows_the_score_to_beat():
    alone = Improving(9, 1)
    assert compete(None, [[finished(-4)], [proposing(alone)]], abs).entry == 1
    assert alone.calls == [(1, 4), "refine"]


def test_a_proposer_sees_the_problem_and_the_leader_of_earlier_tiers():
    def dividing(problem, leader):
        return [] if leader is None else [Finished(leader.entry / problem)]

    tiers = [[finished(12), dividing], [finished(20)], [dividing]]
    assert compete(4, tiers, abs).entry == 3


def test_a_lone_plan_is_judged_only_when_asked_and_only_once():
    judged = []
    winner = compete(None, [[finished(3)]], lambda plan: judged.append(plan) or plan)
    assert not judged
    assert [winner.score, winner.score] == [3, 3] and judged == [3]


def test_a_refusal_is_raised_only_if_nothing_fits():
    assert compete(None, [[refusing, finished(3)], [refusing]], abs).entry == 3
    with pytest.raises(NoRoomError, match="too few qubits"):
        compete(None, [[refusing], [finished()]], abs)
