"""Routing a round with SWAPs: by the search, or by going to where a known plan starts."""

from collections.abc import Iterator

from canopus._routing.planning.contest import Finished, Scored
from canopus.qec._rounds.problem import Leader, RoundProblem
from canopus.qec._rounds.stage_plan import StagePlan
from canopus.qec._rounds.structure import ordered_ancillas

# Searches for a round of checks, as plans of one cost differ in risk. Chosen, not measured.
_SEARCHES = {"fast": 1, "default": 12, "best": 6}
_WITHIN_REACH = 0.7  # in the logarithm of the risk; the full search gains 0.2 to 0.6 on a quick one
# Times the cost of a round with no routing. On large tile and bicycle codes the search came to 3 or
# more, and at five times the depth of their cells.
_LEAST_OVERHEAD = 4.0
_GATES_FOR_ONE_SEARCH = 750  # smaller rounds get more, by the square. Chosen, not measured.


def by_the_known_plan(problem: RoundProblem, leader: Leader) -> Iterator[Finished[StagePlan]]:
    if leader is None and problem.known is not None and problem.start is not None:
        way_there = problem.searcher.travel(problem.start, problem.known.start)
        yield Finished(way_there.then(problem.known))


def by_search(problem: RoundProblem, leader: Leader) -> Iterator[Finished[StagePlan]]:
    """Search with several seeds, and with more while every plan is ambiguous."""
    core = problem.core
    options = problem.options
    ordered = ordered_ancillas(core)
    if leader is not None and not _may_be_beaten(problem, leader):
        return
    afforded = 1 if problem.checks is None else max(1, _searches_afforded(problem))
    count = min(_SEARCHES[options.effort], afforded)
    has_clear_plan = leader is not None and not problem.is_ambiguous(leader.entry)
    for tried in range(min(max(_SEARCHES.values()), afforded)):
        if tried >= count and has_clear_plan:
            return
        seeded = options._replace(seed=count * options.seed + tried)
        plan = problem.searcher.stage_plan(core, problem.pins, seeded, ordered)
        has_clear_plan = has_clear_plan or not problem.is_ambiguous(plan)
        yield Finished(plan)


def _searches_afforded(problem: RoundProblem) -> int:
    return round((_GATES_FOR_ONE_SEARCH / len(problem.core.gates)) ** 2)


def _may_be_beaten(problem: RoundProblem, leader: Scored[StagePlan]) -> bool:
    """Whether a search is worth its time. Only the plan of a cell is ever in doubt."""
    if problem.start or problem.fitted:
        return False
    if _searches_afforded(problem) >= _SEARCHES["default"]:
        return True  # on a small code one quick search says little of the best of many
    core = problem.core
    searcher = problem.searcher
    cost = sum(searcher.price(step.form) for step in leader.entry.steps)
    unrouted = sum(searcher.price(gate.form) for gate in core.gates)
    if len(core.gates) > _GATES_FOR_ONE_SEARCH and cost < _LEAST_OVERHEAD * unrouted:
        return False
    fast = problem.options._replace(effort="fast")
    quick = searcher.stage_plan(core, problem.pins, fast, ordered_ancillas(core))
    return problem.score(quick) < leader.score + _WITHIN_REACH
