"""Routing a round with SWAPs: by the search, or by going to where a known plan starts."""

from collections.abc import Iterator

from canopus._planning.contest import Finished
from canopus._rounds.problem import Leader, RoundProblem
from canopus._rounds.stage_plan import StagePlan
from canopus._rounds.structure import ordered_ancillas

# Searches for a round of checks. Plans of one cost can differ twofold in their logical errors.
_SEARCHES = {"fast": 1, "default": 12, "best": 6}
_WITHIN_REACH = 1.0  # in the logarithm of the risk; more than the full search gains on a quick one
_GATES_FOR_ONE_SEARCH = 750  # a search takes about the square of their number


def by_the_known_plan(problem: RoundProblem, leader: Leader) -> Iterator[Finished[StagePlan]]:
    if leader is None and problem.known is not None and problem.start is not None:
        way_there = problem.searcher.travel(problem.start, problem.known.start)
        yield Finished(way_there.then(problem.known))


def by_search(problem: RoundProblem, leader: Leader) -> Iterator[Finished[StagePlan]]:
    """Search with several seeds. Against the plan of a cell, a quick search goes first."""
    core = problem.core
    options = problem.options
    ordered = ordered_ancillas(core)
    if leader is not None:
        if problem.start or problem.fitted:
            return  # the leader runs in place, or by the plan that chose the layout, or is better
        quick = problem.searcher.stage_plan(
            core, problem.pins, options._replace(effort="fast"), ordered
        )
        if problem.score(quick) > leader.score + _WITHIN_REACH:
            return
    count = 1
    if problem.checks is not None:
        afforded = round((_GATES_FOR_ONE_SEARCH / len(core.gates)) ** 2)
        count = max(1, min(_SEARCHES[options.effort], afforded))
    for seed in range(count * options.seed, count * (options.seed + 1)):
        seeded = options._replace(seed=seed)
        yield Finished(problem.searcher.stage_plan(core, problem.pins, seeded, ordered))
