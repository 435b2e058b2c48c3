"""The circuit's own blocks."""

from collections.abc import Iterator

import numpy as np

from canopus._ir.tape import TWO
from canopus._lowering.lower import Lowered
from canopus._lowering.normalise import Policy
from canopus._planning.contest import Finished
from canopus._planning.problem import Leader, Problem, SwapCandidate
from canopus._planning.request import Planned

_DEEPER = 1.05
_LONG, _NOTABLE_SHARE = 10_000, 0.02  # blocks, and of those


def cheapest_mirrors(problem: Problem, leader: Leader) -> Iterator[SwapCandidate]:
    coloured = problem.coloured
    if leader is not None and coloured is not None:
        is_coloured = leader.entry.lowered is coloured.lowered
        if is_coloured and not leader.entry.plan.swapped.any():
            return  # the same gates in a better order already fit
    yield from _with_unmerged(problem, problem.as_written, problem.lowered)


def commuting_mirrors(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    cautious = problem.cautiously_lowered
    ours, cheapest = cautious.blocks.coordinates, problem.lowered.blocks.coordinates
    # A few more blocks that commute are not worth a second search of a long circuit.
    gained = np.count_nonzero(cheapest[:, 1]) - np.count_nonzero(ours[:, 1])
    is_notable = len(ours) < _LONG or gained > _NOTABLE_SHARE * len(ours)
    if is_notable and not np.array_equal(ours, cheapest):
        yield from _merged_or_not(problem, cautious, problem.cautious_policy)


def own_swaps(problem: Problem, leader: Leader) -> Iterator[Finished[Planned]]:
    """The SWAPs that were taken out may be the ones that fit the circuit to this device."""
    if leader is None or not (leader.entry.lowered.relabelled and leader.entry.plan.swapped.any()):
        return
    rows = problem.tape.rows
    wires = np.sort(rows[rows[:, 0] == TWO, 1:3], axis=1).astype(np.int64)
    pairs = np.unique(wires @ [problem.tape.num_wires, 1])
    if len(pairs) <= 2 * len(problem.coupling.edges):  # some may yet cancel
        literal = problem.policy._replace(relabel=False)
        for each in _merged_or_not(problem, Lowered.from_tape(problem.tape, literal), literal):
            if (plan := each.search.perfect_plan()) is not None:
                yield Finished(Planned(each.lowered, each.rows, plan))


def _merged_or_not(problem: Problem, lowered: Lowered, policy: Policy) -> Iterator[SwapCandidate]:
    """With blocks merged through commutation; also without, if that made the circuit deeper."""
    merged = SwapCandidate(problem, lowered.merged(policy, problem.options.commute))
    return _with_unmerged(problem, merged, lowered)


def _with_unmerged(
    problem: Problem, merged: SwapCandidate, lowered: Lowered
) -> Iterator[SwapCandidate]:
    yield merged
    if merged.lowered is not lowered:
        plain = SwapCandidate(problem, lowered)
        if merged.search.unrouted_depth > _DEEPER * plain.search.unrouted_depth:
            yield plain
