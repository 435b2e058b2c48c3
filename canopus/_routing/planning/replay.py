"""From a plan to its script, and from a script to a plan for other blocks."""

from collections.abc import Callable
from functools import partial

import numpy as np

from canopus._core.ir.layering import Rows
from canopus._core.ir.program import Plan
from canopus._core.ir.tape import NONE, Blocks
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.periods import rows_in
from canopus._routing.lowering.program import ProgramRows, program_rows
from canopus._routing.planning.problem import Problem
from canopus._routing.planning.request import Planned, Recipe
from canopus._routing.swaps.scripts import Script, events_of, follow
from canopus._routing.synthesis.rebuild import placed_rows


def events_in(
    blocks: Blocks, node_rows: ProgramRows, plan: Plan, ticks_of: Callable[[Rows], np.ndarray]
) -> np.ndarray:
    """Return the events of a plan, at the ticks that a function gives its rows on their sites."""
    rows, swapped, sites = placed_rows(blocks, node_rows, plan)
    placed = Rows(sites, np.append(node_rows.lengths == 0, False)[rows])
    own = placed.is_gate
    return events_of(sites[own], ticks_of(placed)[own], rows[own] != NONE, swapped[own])


def replayed(script: Script, problem: Problem, recipe: Recipe) -> Planned | None:
    """Return the plan in which the recipe's blocks follow the script, if that runs them all."""
    lowered = recipe(problem)
    if lowered is None:
        return None
    merged = _in_script_order(script, recipe, problem)
    if merged is None:
        return None
    if merged is not lowered:
        recipe = partial(_in_script_order, script, recipe)
    rows = problem.judge.rows_of(merged, commute=problem.options.commute)
    plan = follow(script, rows.program)
    return None if plan is None else Planned(merged, rows, plan, recipe, problem.policy)


def _in_script_order(script: Script, recipe: Recipe, problem: Problem) -> Lowered | None:
    """Merge the blocks that the script brings together, as at the turn between two steps."""
    lowered = recipe(problem)
    assert lowered is not None
    blocks = lowered.blocks
    node_rows = program_rows(blocks, problem.coupling, problem.options.commute)
    plan = follow(script, node_rows.program)
    if plan is None:
        return None
    order = placed_rows(blocks, node_rows, plan)[0]
    order = order[order != NONE]
    rows = rows_in(blocks.select(order))
    if not (rows.is_gate & ~rows.ends_of_runs()).any() or not problem.policy.merge:
        return lowered
    return lowered.reordered(order, problem.policy._replace(relabel=False))
