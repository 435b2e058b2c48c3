"""Placements compete, each with a schedule that is improved one change at a time."""

import math
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from operator import itemgetter
from typing import NamedTuple

from canopus._adaptation.codes import Code, Round
from canopus._adaptation.faults import Faults
from canopus._adaptation.lattice import Lattice, lattices
from canopus._adaptation.mending import SubsystemCode, mended
from canopus._adaptation.operators import BASES
from canopus._adaptation.placement import Placement, placements
from canopus._adaptation.rounds import Rounds, rounds_of
from canopus._adaptation.scheduling import Layers, Schedule, Scheduler
from canopus._base.progress import report
from canopus._base.threads import run_all
from canopus._device.coupling import CouplingGraph
from canopus._ir.noise import NoiseModel


class _Budget(NamedTuple):
    placing: int  # steps of beams
    trials: int
    changes: int  # for each check, over all trials


_BUDGETS = {
    "fast": _Budget(3_000, 2, 15),
    "default": _Budget(10_000, 8, 80),
    "best": _Budget(60_000, 24, 400),
}
_PER_PLACE = 0.25  # a placement that ranks lower is likely to need worse hooks
_DOUBT = 0.1  # codes whose estimates are this close differ more by their schedules
_UNMODELLED = 4  # one trial in so many takes no lead from the input's own round
_MOST_CHECKS = 60  # a change takes longer in a larger code, so their number stops growing here
_CHANGES_AT_ONCE = 50  # between reports of progress, and chances to interrupt
_DEPTHS = (2, 3, 4, 5)
_TEMPERATURE = 1.0  # over the number of checks, as each has that share of the estimate


class Problem(NamedTuple):
    code: Code  # half-way through the round
    each_round: Round
    distances: Mapping[str, int]  # by basis; zero unless the code is graph-like, with boundaries
    layouts: Sequence[Mapping[int, int]]  # to try beside those that are searched for


class Adaptation(NamedTuple):
    code: SubsystemCode
    rounds: Rounds


class _Trial:
    def __init__(
        self,
        code: SubsystemCode,
        lattice: Lattice,
        scheduler: Scheduler,
        schedule: Schedule,
        distances: Mapping[str, int],
        seed: int,
    ) -> None:
        self._code, self._lattice, self._scheduler = code, lattice, scheduler
        self._rng = random.Random(seed)  # its own, as trials run side by side
        self._faults = [Faults(code, lattice, basis, distances[basis]) for basis in BASES]
        self._best, self.value = schedule, self._value(schedule)

    @property
    def adaptation(self) -> Adaptation:
        return Adaptation(self._code, rounds_of(self._best, self._code, self._lattice))

    def improve(self, changes: int) -> Iterator[None]:
        """Simulated annealing. It yields between batches of changes."""
        current, value, rng = self._best, self.value, self._rng
        self._scheduler.start_from(current)
        for done in range(changes):
            if done and done % _CHANGES_AT_ONCE == 0:
                yield
            other = self._scheduler.changed(current, rng)
            if other is None or other.contractions == current.contractions:
                continue
            temperature = _TEMPERATURE / len(self._code.checks) * (1 - done / changes)
            if (changed := self._value(other)) < value + temperature * rng.expovariate(1):
                current, value = other, changed
                self._scheduler.start_from(current)
                if value < self.value:
                    self._best, self.value = current, value

    def _value(self, schedule: Schedule) -> float:
        rounds = rounds_of(schedule, self._code, self._lattice)
        total = sum(faults.estimate(rounds) for faults in self._faults)
        return round(math.log(total), 9)


def adaptation(
    problem: Problem, coupling: CouplingGraph, noise: NoiseModel, effort: str, seed: int
) -> Adaptation | None:
    """The rounds with the least estimate of logical errors, if the code can be placed at all."""
    budget, rng, code = _BUDGETS[effort], random.Random(seed), problem.code
    if not all(problem.distances.values()):  # the estimate is too rough to repay a long search
        budget = _BUDGETS["default" if effort == "best" else "fast"]
    trials = [
        trial
        for lattice in lattices(coupling, len(code.qubits), noise)
        for trial in _trials(problem, lattice, budget, rng)
    ]
    if not trials:
        return None
    # Each stage has the same budget, and spends it on half as many trials.
    sizes = [-(-budget.trials >> k) for k in range(budget.trials.bit_length())] + [1]
    per_stage = budget.changes * min(len(code.checks), _MOST_CHECKS) // len(sizes)
    for stage, size in enumerate(sizes):
        trials = sorted(trials, key=lambda trial: trial.value)[:size]
        changes = per_stage // len(trials)
        runs = [trial.improve(changes) for trial in trials]
        for done in range(0, changes, _CHANGES_AT_ONCE):
            total = stage * per_stage + done * len(trials)
            report("improving the schedule", total, len(sizes) * per_stage)
            run_all(lambda run: next(run, None), runs)
    return min(trials, key=lambda trial: trial.value).adaptation


def _varied(found: Iterable[Placement], most: int, rng: random.Random) -> Iterator[Placement]:
    """Placements of equal cost are mostly copies of a few, so only some of each are kept."""
    for _, group in groupby(found, key=lambda placement: placement.cost):
        alike = list(group)
        yield from rng.sample(alike, min(most, len(alike)))


def _halves(each_round: Round, layout: Mapping[int, int]) -> list[Layers]:
    """The input's own two contractions, which need no change far from a defect."""
    layers = [
        [(layout[p], layout[q]) for p, q in layer if p in layout and q in layout]
        for layer in each_round.layers
    ]
    return [layers[len(layers) // 2 :], layers[: len(layers) // 2][::-1]]


def _placed_codes(
    problem: Problem, lattice: Lattice, budget: _Budget, rng: random.Random
) -> list[tuple[SubsystemCode, Mapping[int, int]]]:
    """The most promising first, each with its layout."""
    code, each_round, distances, layouts = problem
    found = placements(code, each_round, lattice, budget.placing, rng.getrandbits(62))
    if layouts and not all(distances.values()):  # the estimate cannot see what a qubit's loss costs
        found = [each for each in found if len(each.layout) == len(code.qubits)]
    tried = list(islice(_varied(found, 2 * budget.trials, rng), 10 * budget.trials))
    least = found[0].cost if found else 0.0
    tried += (Placement(least, each) for each in layouts if {*each.values()} <= {*lattice.graph})
    places = {cost: k for k, cost in enumerate(sorted({each.cost for each in tried}), start=1)}
    ranked = []
    for cost, layout in tried:
        for placed in mended(code, layout, lattice.graph):
            faults = (Faults(placed, lattice, basis, distances[basis]) for basis in BASES)
            estimate = math.log(sum(each.estimate_at_rest() for each in faults))
            ranked.append(
                (rng.gauss(estimate + _PER_PLACE * math.log(places[cost]), _DOUBT), placed, layout)
            )
    return [(placed, layout) for _, placed, layout in sorted(ranked, key=itemgetter(0))]


def _trials(
    problem: Problem, lattice: Lattice, budget: _Budget, rng: random.Random
) -> list[_Trial]:
    codes = _placed_codes(problem, lattice, budget, rng)[: 2 * budget.trials]
    seeds = [rng.getrandbits(62) for _ in codes]

    def by_depth(rank: int) -> list[_Trial]:
        (placed, layout), own_rng, trials = codes[rank], random.Random(seeds[rank]), []
        models = () if rank % _UNMODELLED == 1 else _halves(problem.each_round, layout)
        for depth in _DEPTHS:
            scheduler = Scheduler(placed, lattice.graph, depth)
            if (schedule := scheduler.first(models, own_rng)) is not None:
                trial = _Trial(placed, lattice, scheduler, schedule, problem.distances, seeds[rank])
                trials.append(trial)
                # Further layers may avoid the hooks. Only the best placements get a fourth.
                if not scheduler.hooks or depth >= (4 if rank < budget.trials // 2 else 3):
                    break
        return trials

    return [trial for some in run_all(by_depth, range(len(codes)), "scheduling") for trial in some]
