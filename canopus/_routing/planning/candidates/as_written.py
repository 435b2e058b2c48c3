"""The circuit's own blocks."""

from collections.abc import Iterator

import numpy as np

from canopus._core.ir.tape import TWO
from canopus._routing.lowering.normalise import Policy
from canopus._routing.planning.contest import Finished
from canopus._routing.planning.problem import (
    CAUTIOUS,
    CHEAPEST,
    LITERAL,
    Leader,
    Problem,
    SwapCandidate,
    merging,
)
from canopus._routing.planning.request import Planned, Recipe

# Each of these trades the time of a second search against the chance that it wins.
_DEEPER = 1.05  # merging must deepen a circuit by this factor for the unmerged one to compete
_LONG = 10_000  # blocks, from which a circuit is searched again only for a notable gain
_NOTABLE_SHARE = 0.02  # of the blocks, that must become rotations for such a gain


def cheapest_mirrors(problem: Problem, leader: Leader) -> Iterator[SwapCandidate]:
    """Propose the circuit with each block as itself or its mirror, whichever is cheaper."""
    coloured = problem.coloured
    if leader is not None and coloured is not None:
        is_coloured = leader.entry.lowered is coloured.lowered or leader.entry.repeats
        if is_coloured and not leader.entry.plan.swapped.any():
            return  # the same gates in a better order already fit
    yield from _with_unmerged(problem, problem.as_written, CHEAPEST)


def commuting_mirrors(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    """Propose the circuit with only those mirrors that are rotations, and so still commute."""
    cautious = problem.cautiously_lowered
    cautious_points = cautious.blocks.coordinates
    cheapest_points = problem.lowered.blocks.coordinates
    # A few more blocks that commute are not worth a second search of a long circuit.
    gained = np.count_nonzero(cheapest_points[:, 1]) - np.count_nonzero(cautious_points[:, 1])
    is_notable = len(cautious_points) < _LONG or gained > _NOTABLE_SHARE * len(cautious_points)
    if is_notable and not np.array_equal(cautious_points, cheapest_points):
        yield from _merged_or_not(problem, CAUTIOUS, problem.cautious_policy)


def own_swaps(problem: Problem, leader: Leader) -> Iterator[Finished[Planned]]:
    """Propose the circuit with its own SWAPs left in, if it then needs no others.

    The SWAPs that were taken out may be the ones that fit the circuit to this device.
    """
    if leader is None or not (leader.entry.lowered.relabelled and leader.entry.plan.swapped.any()):
        return
    rows = problem.tape.rows
    wires = np.sort(rows[rows[:, 0] == TWO, 1:3], axis=1).astype(np.int64)
    pairs = np.unique(wires @ [problem.tape.num_wires, 1])
    if len(pairs) <= 2 * len(problem.coupling.edges):  # some may yet cancel
        literal = problem.policy._replace(relabel=False)
        for candidate in _merged_or_not(problem, LITERAL, literal):
            plan = candidate.search.perfect_plan()
            if plan is not None:
                yield Finished(candidate.planned(plan))


def _merged_or_not(problem: Problem, recipe: Recipe, policy: Policy) -> Iterator[SwapCandidate]:
    """Propose the blocks merged through commutation, and unmerged if that is shallower."""
    merged = SwapCandidate(problem, merging(recipe, policy))
    return _with_unmerged(problem, merged, recipe)


def _with_unmerged(
    problem: Problem, merged: SwapCandidate, recipe: Recipe
) -> Iterator[SwapCandidate]:
    """Yield the merged candidate, and one for the recipe alone if merging made it deeper."""
    yield merged
    if merged.lowered is not recipe(problem):
        plain = SwapCandidate(problem, recipe)
        if merged.search.unrouted_depth > _DEEPER * plain.search.unrouted_depth:
            yield plain
