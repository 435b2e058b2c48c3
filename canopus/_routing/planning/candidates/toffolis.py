"""Routing a triangle in the place of each Toffoli, and then building each to suit where it ran."""

from collections.abc import Iterator
from functools import partial
from typing import cast

import numpy as np

from canopus._core.ir.program import Plan
from canopus._core.ir.tape import NONE, Rewrite
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.normalise import Policy
from canopus._routing.lowering.toffolis import (
    TRIANGLE,
    Decomposition,
    Toffolis,
    assign_roles,
    promising_decompositions,
    rebuilt,
)
from canopus._routing.planning.contest import CONTESTED_SHARE, score_to_beat
from canopus._routing.planning.problem import Leader, Problem, SwapCandidate, merging


def rebuilt_toffolis(problem: Problem, leader: Leader) -> Iterator[SwapCandidate]:
    """Propose the circuit with its Toffolis rebuilt, once for each promising decomposition."""
    policy = problem.cautious_policy
    toffolis = problem.toffolis if problem.options.commute else None
    if toffolis is None:
        return
    plan, steps = _route_triangles(problem, toffolis, score_to_beat(leader))
    roles, backwards = assign_roles(toffolis, steps, plan.swapped[steps])
    for decomposition in promising_decompositions(policy.isa):
        recipe = partial(_rebuilt, toffolis.rows, decomposition, roles, backwards)
        yield SwapCandidate(problem, merging(recipe, policy), hint=plan)


def _rebuilt(
    rows: np.ndarray,
    decomposition: Decomposition,
    roles: np.ndarray,
    backwards: np.ndarray,
    problem: Problem,
) -> Lowered | None:
    """Build the problem's Toffolis in these roles, if they are on these rows."""
    toffolis = problem.toffolis
    if toffolis is None or not np.array_equal(toffolis.rows, rows):
        return None
    first = problem.cautiously_lowered
    rewrite = rebuilt(first.blocks, toffolis, decomposition, roles, backwards)[0]
    return first.rewritten(rewrite, problem.cautious_policy)


def _route_triangles(
    problem: Problem, toffolis: Toffolis, to_beat: float
) -> tuple[Plan, np.ndarray]:
    """Route the circuit with a triangle for each Toffoli.

    Return the plan, and the (toffolis, 3) steps of it at which the triangles' sides run.
    """
    first = problem.cautiously_lowered
    count = len(toffolis.rows)
    roles = np.tile([0, 1, 2], (count, 1))
    backwards = np.zeros(count, bool)
    rewrite, sides = rebuilt(first.blocks, toffolis, TRIANGLE, roles, backwards)
    triangles = first.rewritten(rewrite, Policy(problem.policy.isa, merge=False))
    candidate = SwapCandidate(problem, lambda _: triangles)
    _, rows, plan, *_ = candidate.explore(CONTESTED_SHARE, to_beat)

    runs = cast(Rewrite, triangles.rewrites[-1])
    row_of_side = np.searchsorted(runs.clusters_after, runs.clusters_before[sides])
    step_of_row = np.empty(len(runs.clusters_after) + 1, np.int64)
    row_of_step = np.append(rows.first_rows, NONE)[plan.nodes]
    step_of_row[row_of_step] = range(len(plan.nodes))
    return plan, step_of_row[row_of_side]
