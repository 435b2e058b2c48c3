"""The whole search: a perfect layout if there is one, else rounds of ever fewer, wider trials."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from canopus._base.threads import run_all
from canopus._device.coupling import CouplingGraph
from canopus._ir.program import Plan, Program
from canopus._ir.settings import Options
from canopus._ir.trade_off import TradeOff
from canopus._layout.constraints import layout_constraints
from canopus._layout.fitting import Fit
from canopus._swaps.budget import BUDGETS, Round, rounds
from canopus._swaps.router import Attempt, Direction, Router
from canopus._swaps.starts import StartLayouts
from canopus._swaps.tuning import Profile, Variant, tuning_for

_WORTH_A_DETOUR = 3.0  # SWAPs that one edge of a perfect layout may cost beyond a good one
_OUT_OF_REACH = 0.45  # in cost and in depth: over twice what the rounds usually gain on a probe
_FAR_BEHIND = 0.05


class _Trial(NamedTuple):
    variant: Variant
    best: Attempt


class Search:
    def __init__(
        self,
        program: Program,
        coupling: CouplingGraph,
        pins: Mapping[int, int],
        options: Options,
        known: Mapping[int, int] | None = None,
    ) -> None:
        """`known` gives sites on which the program is known to fit, at least at first."""
        self._known = known
        self._options, self._pinned = options, bool(pins)
        self._router = Router(program, coupling, layout_constraints(program, coupling, pins))
        self._starts = StartLayouts(self._router)
        self._has_choice = not all(q in pins for q in np.flatnonzero(program.busy).tolist())
        timing = self._router.timing
        parallelism = max(1.0, timing.total / max(timing.depth, 1e-9))
        self._profile = Profile(max(1, int(program.busy.sum())), program.num_qubits, parallelism)
        self._trade_off = TradeOff.of(options.objective, coupling.waiting_loss, timing.live_qubits)
        self._best: Attempt | None = None
        self._planned: tuple[Attempt, Plan] | None = None
        self._layout_budget = BUDGETS[options.effort].partial_layouts
        self._ends: list[tuple[np.ndarray, np.ndarray]] = []  # layouts to start trials from
        self._trials: list[_Trial] = []
        self._later_rounds: list[Round] = []

    @property
    def unrouted_depth(self) -> float:
        return self._router.timing.depth

    @property
    def unrouted_score(self) -> float:
        timing = self._router.timing
        return self._trade_off.score(timing.total, timing.depth)

    @cached_property
    def fit(self) -> Fit | None:
        """The layout in which the fewest gates need a SWAP, if those are few."""
        known = self._known_fit
        if known is not None and not known.misses and not self._router.coupling.is_calibrated:
            return known
        found = self._starts.fitted(self._layout_budget, self._random())
        return min(filter(None, (found, known)), key=lambda each: each.misses, default=None)

    @cached_property
    def _known_fit(self) -> Fit | None:
        return self._starts.completed(self._known, self._random(2)) if self._known else None

    def perfect_plan(self) -> Plan | None:
        """A plan with no SWAP, if a layout for one is found."""
        if self.fit is None or self.fit.misses:
            return None
        self._best = self._pass(Variant(), 1, False, self.fit.layout)
        return self._plan()

    def explore(
        self, share: float = 1.0, hint: Plan | None = None, to_beat: float = math.inf
    ) -> Plan:
        """Run a share of the first round. Some trials start from the ends of `hint`."""
        perfect, router = self.perfect_plan(), self._router
        if perfect is not None and self._starts.heaviest_detour(perfect.start) < _WORTH_A_DETOUR:
            return perfect
        probe = self._probe(hint)
        self._ends = [] if hint is None else [(hint.start, hint.end)]
        self._try_suggested_layouts(probe)
        self._keep_best(probe)
        reach = self._reach()
        if self._best is not None and self._score(self._best) > to_beat + reach:
            return self._plan()
        self._later_rounds = rounds(self._options.effort, 1.0, router, probe)[1:]
        first_round = rounds(self._options.effort, share, router, probe)[0]
        self._run(partial(self._explore, first_round), first_round)
        return self._plan()

    def _reach(self) -> float:
        """By how much the score of a probe may be too high, for the search to go on."""
        if self._trade_off.depth_price:
            return _OUT_OF_REACH
        return _OUT_OF_REACH * max(2.0, 1 + self._trade_off.depth_share(1.0))

    def refine(self) -> Plan:
        """Run the rounds after `explore`."""
        for number, stage in enumerate(self._later_rounds, start=1):
            self._run(partial(self._refine, number, stage), stage)
        return self._plan()

    def _run(self, trial: Callable[[int], _Trial], stage: Round) -> None:
        trials = run_all(trial, range(stage.trials), "routing")
        self._trials = sorted(trials, key=lambda each: self._score(each.best))
        self._keep_best(self._trials[0].best)

    def _keep_best(self, attempt: Attempt) -> None:
        self._best = min(self._best or attempt, attempt, key=self._score)

    def _score(self, attempt: Attempt) -> float:
        return self._trade_off.score(attempt.cost, attempt.depth)

    def _plan(self) -> Plan:
        assert self._best is not None
        if self._planned is None or self._planned[0] is not self._best:
            self._planned = self._best, self._router.plan(self._best)
        return self._planned[1]

    def _random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self._options.seed, *stream])

    def _pass(self, variant: Variant, width: int, backwards: bool, layout: np.ndarray) -> Attempt:
        tuning, exponent = tuning_for(variant, self._profile, self._options, self._trade_off, width)
        if self._pinned and not backwards:
            layout = self._starts.repinned(layout)
        return self._router.attempt(
            Direction(backwards, variant.lateness, exponent), tuning, layout
        )

    def _probe(self, hint: Plan | None) -> Attempt:
        """One narrow pass, which shows what routing will do to the circuit and at what cost."""
        layout = hint.start if hint else self._starts.annealed(False, 100, self._random())
        probe, timing = self._pass(Variant(), 1, False, layout), self._router.timing
        self._profile = self._profile._replace(
            parallelism=max(1.0, probe.cost / max(probe.depth, 1e-9)),
            overhead=max(0.05, (probe.cost - timing.total) / timing.gate_mask.sum()),
        )
        return probe

    def _try_suggested_layouts(self, probe: Attempt) -> None:
        """The best of them is a start for trials, unless it is far behind an annealed layout."""
        layouts = [*self._starts.along_a_path(self._layout_budget // 4, self._random(1))]
        if self.fit is None or self.fit.misses:
            layouts += self._starts.through_spare_sites(
                self.fit, self._layout_budget // 2, self._random(3)
            )
        layouts += (fit.layout for fit in (self.fit, self._known_fit) if fit is not None)
        attempts = [self._pass(Variant(), 2, False, layout) for layout in layouts]
        if (best := min(attempts, key=self._score, default=None)) is not None:
            self._keep_best(best)
            if self._score(best) < self._score(probe) + _FAR_BEHIND:
                self._ends.append((best.start, best.end))

    def _explore(self, stage: Round, index: int) -> _Trial:
        rng = self._random(0, index)
        variant, backwards = Variant.random(rng, index), index % 2 == 1 and self._has_choice
        if self._ends and index < max(2, stage.trials // 2):
            layout = self._ends[index // 2 % len(self._ends)][backwards]
        else:
            layout = self._starts.annealed(backwards, stage.sweeps, rng)
        return _Trial(variant, self._bounce(variant, stage, backwards, layout))

    def _refine(self, number: int, stage: Round, index: int) -> _Trial:
        parent = self._trials[index // 2 % len(self._trials)]
        variant = parent.variant.mutated(self._random(number, index))
        backwards, layout = parent.best.direction.backwards, parent.best.start
        if index % 2 and self._has_choice:
            backwards, layout = not backwards, parent.best.end
        child = _Trial(variant, self._bounce(variant, stage, backwards, layout))
        return min(child, parent, key=lambda trial: self._score(trial.best))

    def _bounce(
        self, variant: Variant, stage: Round, backwards: bool, layout: np.ndarray
    ) -> Attempt:
        """The best of passes to and fro, each from the layout in which the last one ended."""
        if not self._has_choice:
            return self._pass(variant, stage.width * stage.passes, False, layout)
        attempts = []
        for _ in range(stage.passes + self._pinned):
            attempt = self._pass(variant, stage.width, backwards, layout)
            if not (self._pinned and backwards):  # that would end with the pinned qubits elsewhere
                attempts.append(attempt)
            backwards, layout = not backwards, attempt.end
        return min(attempts, key=self._score)
