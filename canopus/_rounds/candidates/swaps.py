"""Routing a round with SWAPs: by the search, or by going to where a known plan starts."""

from collections.abc import Iterator

from canopus._planning.contest import Finished
from canopus._rounds.problem import Leader, RoundProblem
from canopus._rounds.stage_plan import StagePlan
from canopus._rounds.structure import ordered_ancillas

# Searches for a round of checks. Plans of one cost can differ twofold in their logical errors.
_SEARCHES = {"fast": 1, "default": 12, "best": 6}
_GATES_FOR_ONE_SEARCH = 750  # a search takes about the square of their number


def by_the_known_plan(problem: RoundProblem, leader: Leader) -> Iterator[Finished[StagePlan]]:
    if leader is None and problem.known is not None and problem.start is not None:
        way_there = problem.searcher.travel(problem.start, problem.known.start)
        yield Finished(way_there.then(problem.known))


def by_search(problem: RoundProblem, leader: Leader) -> Iterator[Finished[StagePlan]]:
    """Search with several seeds, unless an earlier tier has a plan that moves no qubit for it."""
    if leader is not None:
        return
    core = problem.core
    options = problem.options
    count = 1
    if problem.checks is not None:
        afforded = round((_GATES_FOR_ONE_SEARCH / len(core.gates)) ** 2)
        count = max(1, min(_SEARCHES[options.effort], afforded))
    ordered = ordered_ancillas(core)
    for seed in range(count * options.seed, count * (options.seed + 1)):
        seeded = options._replace(seed=seed)
        yield Finished(problem.searcher.stage_plan(core, problem.pins, seeded, ordered))
