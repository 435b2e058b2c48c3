"""A circuit that repeats a step: the step is planned once, and its script is replayed."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from canopus._core.ir.layering import Rows
from canopus._core.ir.program import Plan, Program
from canopus._core.ir.tape import Blocks
from canopus._routing.lowering.layers import coloured_order, levels_of
from canopus._routing.lowering.periods import periods_of
from canopus._routing.lowering.program import ProgramRows, program_rows
from canopus._routing.planning.contest import Finished, score_to_beat
from canopus._routing.planning.problem import BY_GATE, CAUTIOUS, Leader, Problem
from canopus._routing.planning.replay import events_in, replayed
from canopus._routing.planning.request import Planned
from canopus._routing.swaps.restore import with_return
from canopus._routing.swaps.scripts import (
    Script,
    backwards,
    follow,
    in_turn,
    opening_and_rest,
    swaps_in_ticks,
)
from canopus._routing.swaps.strategy import Search

# Before any routing, a replay may pass over a step this many times for each that the circuit has.
# One that turns round after each step, with the gates at the turns merged, needs up to 3/2.
_MOST_PASSES = 1.6
_MOST_ROUTED_PASSES = 3  # likewise; the judge rejects a wasteful one. Chosen, not measured.
# The repeats that so many steps have at least, where the gates at their turns have merged. Unless
# layers count, a search of two steps at once does better than their replay.
_TWO_STEPS = 1.5
_THREE_STEPS = 2.3
_SEARCHES_FOR_LAYERS = 8  # chosen, not measured


class _Step(NamedTuple):
    """The blocks of one step, and how many such the circuit has."""

    blocks: Blocks
    rows: ProgramRows
    repeats: float

    def in_place(self, layout: np.ndarray) -> Plan:
        return Plan.with_no_swaps(layout, np.arange(len(self.rows.program.kinds)))


def one_step_replayed(problem: Problem, leader: Leader) -> Iterator[Finished[Planned]]:
    """Propose the replays of the shortest step that the circuit repeats, if there is one."""
    recipe = CAUTIOUS if problem.coloured is None else BY_GATE
    lowered = recipe(problem)
    assert lowered is not None
    fewest = _TWO_STEPS if problem.aim.counts_layers else _THREE_STEPS
    program = None
    for period in periods_of(lowered.blocks, fewest):
        step = _step(lowered.blocks.select(period.rows), period.repeats, problem)
        program = program or problem.judge.rows_of(lowered, commute=problem.options.commute).program
        if _is_repeated(step, program, problem):
            break
    else:
        return
    for own, plan in _plans(step, program, problem, leader):
        for script in _scripts(own, plan, _MOST_ROUTED_PASSES, problem):
            planned = replayed(script, problem, recipe)
            if planned is not None:
                yield Finished(planned._replace(repeats=period.fewest_repeats))


def _step(blocks: Blocks, repeats: float, problem: Problem) -> _Step:
    return _Step(blocks, program_rows(blocks, problem.coupling, problem.options.commute), repeats)


def _is_repeated(step: _Step, whole: Program, problem: Problem) -> bool:
    """Return whether replays of the step run the whole program, were all qubits neighbours."""
    plan = step.in_place(np.arange(problem.coupling.num_qubits))
    return any(follow(script, whole) for script in _scripts(step, plan, _MOST_PASSES, problem))


def _plans(
    step: _Step, whole: Program, problem: Problem, leader: Leader
) -> Iterator[tuple[_Step, Plan]]:
    """Yield plans for the step, each with the order of its blocks that it is for."""
    orders = [step]
    levels = levels_of(step.blocks)
    if problem.options.commute and levels.crowded:
        orders += [_step(step.blocks.select(coloured_order(levels)), step.repeats, problem)]
    searched = orders[0] if problem.coloured is None else orders[-1]
    rival = problem.coloured or problem.as_written
    program = _with_shares_of(whole, searched)
    search = Search(program, problem.coupling, problem.pins, problem.options)
    if problem.coloured is not None or not problem.lowered.relabelled:  # it has the same wires
        search.take_fit_from(rival.search)
    perfect = search.perfect_plan()
    if perfect is not None:
        yield from ((each, each.in_place(perfect.start)) for each in orders)
    if problem.aim.counts_layers:
        yield from () if perfect else _shallow_plans(orders, problem)
        return
    in_one_step = search.unrouted_score - rival.search.unrouted_score
    search.explore(to_beat=rival.in_loss(score_to_beat(leader)) + in_one_step)
    plan = search.refine()
    if perfect is None or (plan.start != perfect.start).any() or plan.swapped.any():
        yield searched, plan


def _shallow_plans(orders: Sequence[_Step], problem: Problem) -> Iterator[tuple[_Step, Plan]]:
    """Yield several plans, as no search sees layers. None depends on the number of steps."""
    for number, step in enumerate(islice(cycle(orders), _SEARCHES_FOR_LAYERS)):
        objective = "depth" if number < _SEARCHES_FOR_LAYERS // 2 else problem.options.objective
        options = problem.options._replace(objective=objective, seed=problem.options.seed + number)
        search = Search(step.rows.program, problem.coupling, problem.pins, options)
        search.explore()
        yield step, search.refine()


def _with_shares_of(whole: Program, step: _Step) -> Program:
    """Return the step's program, with its share of what the whole asks of each qubit and pair."""
    program = step.rows.program
    keys = [np.sort(each.wires, axis=1) @ [whole.num_wires, 1] for each in (whole, program)]
    known, pairs = np.unique(keys[0], return_inverse=True)
    means = np.bincount(pairs, whole.weights) / np.bincount(pairs)
    weights = means[np.searchsorted(known[:-1], keys[1])]
    return program._replace(
        busy=whole.busy,
        operations={name: counts / step.repeats for name, counts in whole.operations.items()},
        pulses=whole.pulses / step.repeats,
        waiting=whole.waiting / step.repeats,
        weights=weights,
        shares=program.shares * weights[:, None],
    )


def _scripts(step: _Step, plan: Plan, passes: float, problem: Problem) -> Iterator[Script]:
    """Yield a script that takes the qubits back after each step, and one that turns round."""
    opening, forwards = opening_and_rest(events_in(step.blocks, step.rows, plan, _ticks))
    home = Script(plan.start, opening).end
    moves = forwards[forwards["swaps"]]
    swaps = plan._replace(
        start=home,
        nodes=np.full(len(moves), -1),
        swapped=moves["swaps"],
        pairs=np.c_[moves["p"], moves["q"]],
    )
    back = swaps_in_ticks(with_return(swaps, problem.coupling).pairs[len(moves) :])
    for parts in ([in_turn(forwards, back)], [forwards, backwards(forwards)]):
        yield Script(
            plan.start, in_turn(opening, *islice(cycle(parts), int(passes * step.repeats)))
        )


def _ticks(rows: Rows) -> np.ndarray:
    """Put each gate early, but last if it can be, so that all of the ticks at a turn merge."""
    ticks = rows.ticks()
    return np.where(rows.is_last(), ticks[rows.is_gate].max(), ticks)
