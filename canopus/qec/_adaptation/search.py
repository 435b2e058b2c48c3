"""Placements compete, each with a schedule that is improved one change at a time."""

import math
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import NamedTuple

from canopus._core.base.progress import report
from canopus._core.base.threads import run_all
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.noise import NoiseModel
from canopus.qec._adaptation.codes import Code, Round
from canopus.qec._adaptation.faults import Faults
from canopus.qec._adaptation.lattice import Lattice, lattices
from canopus.qec._adaptation.mending import SubsystemCode, mended
from canopus.qec._adaptation.operators import BASES
from canopus.qec._adaptation.placement import Placement, placements
from canopus.qec._adaptation.rounds import Rounds, rounds_of
from canopus.qec._adaptation.scheduling import Layers, Schedule, Scheduler


class _Budget(NamedTuple):
    """What one effort may spend. Each part trades time against the rate of logical errors."""

    placing: int  # steps of beams
    trials: int
    changes: int  # for each check, over all trials


# The budgets, and the numbers that steer the search below, are chosen, not measured.
_BUDGETS = {
    "fast": _Budget(3_000, 2, 15),
    "default": _Budget(10_000, 8, 80),
    "best": _Budget(60_000, 24, 400),
}
_SEED_BITS = 62

# Ranking placed codes, by the logarithm of their estimates at rest.
_PER_RANK = 0.25  # times the logarithm of its placement's rank
_RANKING_NOISE = 0.1  # the standard deviation of a random term, which varies the codes tried
# For each trial of the budget, so many go on to the next and dearer test.
_ALIKE_PER_TRIAL = 2  # placements of one cost
_PLACEMENTS_PER_TRIAL = 10  # that are mended and estimated
_CODES_PER_TRIAL = 2  # that get a first schedule

# First schedules.
_UNMODELLED = 4  # one trial in so many takes no lead from the input's own round
_DEPTHS = (2, 3, 4, 5)  # the layers of a contraction; two fold a check of weight four at best
# Further layers may avoid hooks, but once there is a schedule they are tried only this far.
_DEEPEST_FOR_HOOKS = 3
_DEEPEST_FOR_HOOKS_OF_BEST = 4  # for the best placements

# Annealing.
_MOST_CHECKS = 60  # a change takes longer in a larger code, so their number stops growing here
_CHANGES_AT_ONCE = 50  # between reports of progress, and chances to interrupt
_TEMPERATURE = 1.0  # over the number of checks, as each has that share of the estimate
_SCORE_DIGITS = 9  # so that rounding errors break no tie


class Problem(NamedTuple):
    """A code to adapt."""

    code: Code  # half-way through the round
    each_round: Round
    distances: Mapping[str, int]  # by basis; zero unless the code is graph-like, with boundaries
    layouts: Sequence[Mapping[int, int]]  # to try beside those that are searched for


class Adaptation(NamedTuple):
    code: SubsystemCode
    rounds: Rounds


class _Trial:
    """One placed code with the best schedule found for it so far. Lower scores are better."""

    def __init__(
        self,
        code: SubsystemCode,
        lattice: Lattice,
        scheduler: Scheduler,
        schedule: Schedule,
        distances: Mapping[str, int],
        seed: int,
    ) -> None:
        self._code = code
        self._lattice = lattice
        self._scheduler = scheduler
        self._rng = random.Random(seed)  # its own, as trials run side by side
        self._faults = [Faults(code, lattice, basis, distances[basis]) for basis in BASES]
        self._best = schedule
        self.score = self._score_of(schedule)

    @property
    def adaptation(self) -> Adaptation:
        return Adaptation(self._code, rounds_of(self._best, self._code, self._lattice))

    def improve(self, changes: int) -> Iterator[None]:
        """Improve the schedule by simulated annealing, and yield between batches of changes."""
        current = self._best
        score = self.score
        self._scheduler.start_from(current)
        for done in range(changes):
            if done and done % _CHANGES_AT_ONCE == 0:
                yield
            other = self._scheduler.changed(current, self._rng)
            if other is None or other.contractions == current.contractions:
                continue
            temperature = _TEMPERATURE / len(self._code.checks) * (1 - done / changes)
            other_score = self._score_of(other)
            if other_score < score + temperature * self._rng.expovariate(1):
                current = other
                score = other_score
                self._scheduler.start_from(current)
                if score < self.score:
                    self._best = current
                    self.score = score

    def _score_of(self, schedule: Schedule) -> float:
        rounds = rounds_of(schedule, self._code, self._lattice)
        total = sum(faults.estimate(rounds) for faults in self._faults)
        return round(math.log(total), _SCORE_DIGITS)


def adaptation(
    problem: Problem, coupling: CouplingGraph, noise: NoiseModel, effort: str, seed: int
) -> Adaptation | None:
    """Return the rounds with the least estimate of logical errors, or None if none are found."""
    budget = _BUDGETS[effort]
    if not all(problem.distances.values()):  # the estimate is too rough to repay a long search
        budget = _BUDGETS["default" if effort == "best" else "fast"]
    rng = random.Random(seed)
    trials = []
    for lattice in lattices(coupling, len(problem.code.qubits), noise):
        trials += _trials(problem, lattice, budget, rng)
    if not trials:
        return None
    return _best_after_halving(trials, budget, len(problem.code.checks)).adaptation


def _best_after_halving(trials: list[_Trial], budget: _Budget, checks: int) -> _Trial:
    """Improve the trials in stages. Each has the same budget, and spends it on half as many."""
    halvings = range(budget.trials.bit_length())
    sizes = [math.ceil(budget.trials / 2**k) for k in halvings] + [1]
    per_stage = budget.changes * min(checks, _MOST_CHECKS) // len(sizes)
    for stage, size in enumerate(sizes):
        trials = sorted(trials, key=lambda trial: trial.score)[:size]
        changes = per_stage // len(trials)
        runs = [trial.improve(changes) for trial in trials]
        for done in range(0, changes, _CHANGES_AT_ONCE):
            total = stage * per_stage + done * len(trials)
            report("improving the schedule", total, len(sizes) * per_stage)
            run_all(lambda run: next(run, None), runs)
    return min(trials, key=lambda trial: trial.score)


def _varied(found: Iterable[Placement], most: int, rng: random.Random) -> Iterator[Placement]:
    """Yield at most so many placements of each cost, as those are mostly copies of a few."""
    for _, group in groupby(found, key=lambda placement: placement.cost):
        alike = list(group)
        yield from rng.sample(alike, min(most, len(alike)))


def _halves(each_round: Round, layout: Mapping[int, int]) -> list[Layers]:
    """Return the input's own two contractions on sites. Far from a defect they need no change."""
    layers = []
    for layer in each_round.layers:
        layers.append([(layout[p], layout[q]) for p, q in layer if p in layout and q in layout])
    middle = len(layers) // 2
    return [layers[middle:], layers[:middle][::-1]]


def _placements_to_try(
    problem: Problem, lattice: Lattice, budget: _Budget, rng: random.Random
) -> list[Placement]:
    """Return some of the placements that the search finds, and the given layouts that fit."""
    code, each_round, distances, layouts = problem
    found = placements(code, each_round, lattice, budget.placing, rng.getrandbits(_SEED_BITS))
    if layouts and not all(distances.values()):  # the estimate cannot see what a qubit's loss costs
        found = [each for each in found if len(each.layout) == len(code.qubits)]
    varied = _varied(found, _ALIKE_PER_TRIAL * budget.trials, rng)
    tried = list(islice(varied, _PLACEMENTS_PER_TRIAL * budget.trials))
    least = found[0].cost if found else 0.0
    for layout in layouts:
        if all(site in lattice.graph for site in layout.values()):
            tried.append(Placement(least, layout))
    return tried


def _placed_codes(
    problem: Problem, lattice: Lattice, budget: _Budget, rng: random.Random
) -> list[tuple[SubsystemCode, Mapping[int, int]]]:
    """Return the code as it is placed and mended in many ways, the most promising first."""
    tried = _placements_to_try(problem, lattice, budget, rng)
    costs = sorted({each.cost for each in tried})
    ranks = {cost: rank for rank, cost in enumerate(costs, start=1)}
    ranked = []
    for cost, layout in tried:
        for placed in mended(problem.code, layout, lattice.graph):
            faults = (Faults(placed, lattice, basis, problem.distances[basis]) for basis in BASES)
            estimate = math.log(sum(each.estimate_at_rest() for each in faults))
            estimate += _PER_RANK * math.log(ranks[cost])
            ranked.append((rng.gauss(estimate, _RANKING_NOISE), placed, layout))
    return [(placed, layout) for _, placed, layout in sorted(ranked, key=itemgetter(0))]


def _trials(
    problem: Problem, lattice: Lattice, budget: _Budget, rng: random.Random
) -> list[_Trial]:
    """Find first schedules for the most promising placed codes, at one depth or a few."""
    codes = _placed_codes(problem, lattice, budget, rng)[: _CODES_PER_TRIAL * budget.trials]
    seeds = [rng.getrandbits(_SEED_BITS) for _ in codes]

    def trials_of(rank: int) -> list[_Trial]:
        placed, layout = codes[rank]
        seed = seeds[rank]
        own_rng = random.Random(seed)
        models = () if rank % _UNMODELLED == 1 else _halves(problem.each_round, layout)
        is_among_best = rank < budget.trials // 2
        deepest = _DEEPEST_FOR_HOOKS_OF_BEST if is_among_best else _DEEPEST_FOR_HOOKS
        trials = []
        for depth in _DEPTHS:
            scheduler = Scheduler(placed, lattice.graph, depth)
            schedule = scheduler.first(models, own_rng)
            if schedule is None:
                continue
            trials.append(_Trial(placed, lattice, scheduler, schedule, problem.distances, seed))
            if not scheduler.hooks or depth >= deepest:
                break
        return trials

    return list(chain.from_iterable(run_all(trials_of, range(len(codes)), "scheduling")))
