"""Routing a triangle in the place of each Toffoli, and then building each to suit where it ran."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from canopus._ir.program import Plan
from canopus._ir.tape import NONE, Rewrite
from canopus._lowering.normalise import Policy
from canopus._lowering.toffolis import (
    TRIANGLE,
    Toffolis,
    assign_roles,
    find_toffolis,
    promising_decompositions,
    rebuilt,
)
from canopus._planning.contest import CONTESTED_SHARE, score_to_beat
from canopus._planning.problem import Leader, Problem, SwapCandidate


def rebuilt_toffolis(problem: Problem, leader: Leader) -> Iterator[SwapCandidate]:
    """Propose the circuit with its Toffolis rebuilt, once for each promising decomposition."""
    first = problem.cautiously_lowered
    policy = problem.cautious_policy
    toffolis = find_toffolis(first.blocks) if problem.options.commute else None
    if toffolis is None:
        return
    plan, steps = _route_triangles(problem, toffolis, score_to_beat(leader))
    roles, backwards = assign_roles(toffolis, steps, plan.swapped[steps])
    for decomposition in promising_decompositions(policy.isa):
        rewrite = rebuilt(first.blocks, toffolis, decomposition, roles, backwards)[0]
        lowered = first.rewritten(rewrite, policy).merged(policy, commute=True)
        yield SwapCandidate(problem, lowered, hint=plan)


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
    _, rows, plan = SwapCandidate(problem, triangles).explore(CONTESTED_SHARE, to_beat)

    runs = cast(Rewrite, triangles.rewrites[-1])
    row_of_side = np.searchsorted(runs.clusters_after, runs.clusters_before[sides])
    step_of_row = np.empty(len(runs.clusters_after) + 1, np.int64)
    row_of_step = np.append(rows.first_rows, NONE)[plan.nodes]
    step_of_row[row_of_step] = range(len(plan.nodes))
    return plan, step_of_row[row_of_side]
