"""The whole search: a perfect layout if there is one, else phases of ever fewer, wider trials."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from canopus._core.base.threads import run_all
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.program import Plan, Program
from canopus._core.ir.settings import Options
from canopus._core.ir.trade_off import TradeOff
from canopus._routing.layout.constraints import layout_constraints
from canopus._routing.layout.fitting import Fit
from canopus._routing.swaps.budget import BUDGETS, Phase, phases, rest_of
from canopus._routing.swaps.router import Attempt, Direction, Router
from canopus._routing.swaps.starts import StartLayouts
from canopus._routing.swaps.tuning import Profile, Variant, tuning_for

# SWAPs that one edge of a perfect layout may cost beyond a good one. Chosen, not measured.
_WORTH_A_DETOUR = 3.0
_OUT_OF_REACH = 0.45  # in cost and in depth: over twice what the phases usually gain on a probe
_USUAL_GAIN = 0.6  # of that margin: a little over what trials from annealed layouts usually gain
_FAR_BEHIND = 0.05  # in score, which is logarithmic: about 5% worse. Chosen, not measured.
# Later phases are left out unless some trial of the first gains on the narrow passes before it, or
# comes close by another way, as on the Fourier transform. In 86 searches with no such gain, they
# gained under 0.05% on average, and 2% at most.
_LEAST_GAIN = 1e-4
_CLOSE = 0.01
# On a shallow chain, star or other tree, a suggested layout is seldom bettered. So the search also
# ends if so many trials from it gain nothing; going on then gained in 2 of 53 searches, by 1.4% at
# most. On a deep chain that does not fit, it gained up to 15%.
_PILOT_TRIALS = 2
_PROBE_SWEEPS = 100  # of annealing, for the probe. Chosen, not measured.
_SERIAL = 3.0  # count over depth, below which few gates run at a time. Chosen, not measured.
_HASTE = 10.0  # chosen, not measured
_LEAST_OVERHEAD = 0.05  # in SWAPs per gate; the tuning takes its logarithm


class _Trial(NamedTuple):
    """A variant of the tuning, and the best pass made with it."""

    variant: Variant
    best: Attempt


class Search:
    """The SWAP search for one program: call `explore`, and then `refine` for a better plan."""

    def __init__(
        self,
        program: Program,
        coupling: CouplingGraph,
        pins: Mapping[int, int],
        options: Options,
        known: Mapping[int, int] | None = None,
    ) -> None:
        """Prepare the search.

        `known` gives sites on which the program is known to fit, at least at first.
        """
        self._known = known
        self._options = options
        self._pinned = bool(pins)
        self._router = Router(program, coupling, layout_constraints(program, coupling, pins))
        self._starts = StartLayouts(self._router)
        self._has_choice = not all(q in pins for q in np.flatnonzero(program.busy).tolist())
        timing = self._router.timing
        parallelism = max(1.0, timing.total / max(timing.depth, 1e-9))
        self._profile = Profile(max(1, int(program.busy.sum())), program.num_qubits, parallelism)
        self._trade_off = TradeOff.of(options.objective, coupling.waiting_loss, timing.live_qubits)
        self._perfect: Plan | None = None  # set if no search can do better
        self._best: Attempt | None = None
        self._planned: tuple[Attempt, Plan] | None = None
        self._layout_budget = BUDGETS[options.effort].partial_layouts
        self._ends: list[tuple[np.ndarray, np.ndarray]] = []  # layouts to start trials from
        self._good_sites: np.ndarray | None = None  # a layout that `suggest` was given
        self._proven: np.ndarray | None = None  # a layout that `confine_starts_to` was given
        self._haste = 1.0
        self._anneals = True  # false if annealed layouts cannot catch up with those
        self._trials: list[_Trial] = []
        self._left_out: Phase | None = None
        self._later_phases: list[Phase] = []

    @property
    def unrouted_depth(self) -> float:
        return self._router.timing.depth

    @property
    def unrouted_score(self) -> float:
        timing = self._router.timing
        return self._trade_off.score(timing.total, timing.depth)

    @property
    def is_serial(self) -> bool:
        timing = self._router.timing
        return timing.total < _SERIAL * timing.depth

    @property
    def probed_count(self) -> float:
        """The gates of one narrow pass, in SWAPs: a quick and high estimate of the plan's."""
        return self._router.timing.total + len(self._plain_probe.moves)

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

    @property
    def fits_well(self) -> bool:
        """Whether a layout is found that needs no SWAP, and has no very poor edge."""
        fit = self.fit
        if fit is None or fit.misses:
            return False
        return self._starts.heaviest_detour(fit.layout) < _WORTH_A_DETOUR

    def take_fit_from(self, other: "Search") -> None:
        """Spare the search for a layout, as one has been made for the same pairs of wires."""
        self.fit = None
        if other.fit is not None:
            sites = other.fit.layout[: self._router.program.num_qubits].tolist()
            self.fit = self._starts.completed(dict(enumerate(sites)), self._random(2))

    def perfect_plan(self) -> Plan | None:
        """Return a plan with no SWAP, if a layout for one is found."""
        if self.fit is None or self.fit.misses:
            return None
        nodes = self._router.timing.order(backwards=False, lateness=Variant().lateness)
        return Plan.with_no_swaps(self.fit.layout, nodes)

    def suggest(self, layout: np.ndarray) -> None:
        """Have some trials start on the sites of this layout, in an order of their own."""
        if self._starts.is_connected(layout):
            self._good_sites = layout

    def confine_starts_to(self, layout: np.ndarray) -> None:
        """Try this layout in place of all that the circuit suggests, as it has beaten those."""
        if self._starts.is_connected(layout):
            self._proven = layout

    def explore(
        self, share: float = 1.0, hint: Plan | None = None, to_beat: float = math.inf
    ) -> Plan:
        """Run a share of the first phase. Some trials start from the ends of `hint`."""
        perfect = self.perfect_plan()
        router = self._router
        if perfect is not None:
            if self.fits_well:
                self._perfect = perfect
                return perfect
            self._keep_best(self._pass(Variant(), 1, perfect.start))
        probe = self._plain_probe if hint is None else self._probe(hint.start)
        self._ends = [] if hint is None else [(hint.start, hint.end)]
        self._try_suggested_layouts(probe, has_hint=hint is not None)
        self._keep_best(probe)
        self._try_haste()
        best = self._best or probe
        before_trials = self._score(best)
        margin = self._probe_margin()
        if before_trials > to_beat + margin:
            return self._plan()
        if self._ends and self._score(probe) > before_trials + _USUAL_GAIN * margin:
            self._anneals = False
            probe = self._probe(best.start)
        first_phase = phases(self._options.effort, share, router, probe)[0]
        if self._ends and self._starts.is_shallow_tree and first_phase.trials > _PILOT_TRIALS:
            pilot = first_phase._replace(trials=_PILOT_TRIALS)
            self._run(partial(self._first_trial, pilot), pilot)
            if self._score(self._trials[0].best) >= before_trials - _LEAST_GAIN:
                return self._plan()
        self._run(partial(self._first_trial, first_phase), first_phase)
        if not self._has_rival_to(before_trials):
            return self._plan()
        whole_phase, *self._later_phases = phases(self._options.effort, 1.0, router, probe)
        self._left_out = rest_of(whole_phase, self._options.effort, share)
        return self._plan()

    def _try_haste(self) -> None:
        """Run a narrow pass that weighs depth far more. If that is the best yet, trials do so too.

        The tuning suits many qubits that move at once. It lets one of a few make all the moves.
        """
        best = self._best
        assert best is not None
        if self.is_serial:
            self._keep_best(self._pass(Variant(haste=_HASTE), 2, best.start))
        self._haste = 1.0 if self._best is best else _HASTE

    def _has_rival_to(self, score: float) -> bool:
        """Return whether some trial is better than this score, or differs from it and is close."""
        gaps = (self._score(trial.best) - score for trial in self._trials)
        return any(gap < _CLOSE and abs(gap) > _LEAST_GAIN for gap in gaps)

    def _probe_margin(self) -> float:
        """Return by how much a probe's score may be too high, for the search to go on."""
        if self._trade_off.depth_price:
            return _OUT_OF_REACH
        return _OUT_OF_REACH * max(2.0, 1 + self._trade_off.depth_share(1.0))

    def refine(self) -> Plan:
        """Run what `explore` left of the first phase, and then the later ones."""
        if self._perfect is not None:
            return self._perfect
        if self._left_out is not None:
            self._make_up(self._left_out)
        for number, phase in enumerate(self._later_phases, start=1):
            self._run(partial(self._later_trial, number, phase), phase)
        return self._plan()

    def _make_up(self, phase: Phase) -> None:
        """Add first trials from new layouts, for those that exploring with a share left out."""
        earlier = self._trials
        self._run(lambda index: self._first_trial(phase, len(earlier) + index), phase)
        self._trials = sorted(earlier + self._trials, key=lambda each: self._score(each.best))

    def _run(self, trial: Callable[[int], _Trial], phase: Phase) -> None:
        """Run a phase's trials, and rank them for the next phase."""
        numbers = range(phase.trials)
        trials = map(trial, numbers) if phase.is_brief else run_all(trial, numbers, "routing")
        self._trials = sorted(trials, key=lambda each: self._score(each.best))
        self._keep_best(self._trials[0].best)

    def _keep_best(self, attempt: Attempt) -> None:
        self._best = min(self._best or attempt, attempt, key=self._score)

    def _score(self, attempt: Attempt) -> float:
        return self._trade_off.score(attempt.cost, attempt.depth)

    def _plan(self) -> Plan:
        """Return the plan of the best pass so far, replaying it only once."""
        assert self._best is not None
        if self._planned is None or self._planned[0] is not self._best:
            self._planned = self._best, self._router.plan(self._best)
        return self._planned[1]

    def _random(self, *stream: int) -> np.random.Generator:
        """Return a generator that depends only on the seed and on these numbers."""
        return np.random.default_rng([self._options.seed, *stream])

    def _pass(self, variant: Variant, width: int, layout: np.ndarray) -> Attempt:
        """Run one pass of the beam search, forwards from a layout."""
        return next(self._passes(variant, width, False, layout))

    def _passes(
        self, variant: Variant, width: int, backwards: bool, layout: np.ndarray
    ) -> Iterator[Attempt]:
        """Yield passes that go forwards and backwards in turn, each from where the last ended."""
        tuning, exponent = tuning_for(variant, self._profile, self._options, self._trade_off, width)
        while True:
            if self._pinned and not backwards:
                layout = self._starts.repinned(layout)
            direction = Direction(backwards, variant.lateness, exponent)
            attempt = self._router.attempt(direction, tuning, layout)
            yield attempt
            backwards = not backwards
            layout = attempt.end

    @cached_property
    def _plain_probe(self) -> Attempt:
        return self._probe(self._starts.annealed(False, _PROBE_SWEEPS, self._random()))

    def _probe(self, layout: np.ndarray) -> Attempt:
        """Run one narrow pass, to learn what routing will do to the circuit and at what cost."""
        probe = self._pass(Variant(), 1, layout)
        timing = self._router.timing
        self._profile = self._profile._replace(
            parallelism=max(1.0, probe.cost / max(probe.depth, 1e-9)),
            overhead=max(_LEAST_OVERHEAD, (probe.cost - timing.total) / timing.gate_mask.sum()),
        )
        return probe

    def _try_suggested_layouts(self, probe: Attempt, *, has_hint: bool) -> None:
        """Run a narrow pass from each layout that the circuit's structure suggests.

        The best of them is a start for trials, unless it is far behind an annealed layout.
        """
        layouts = self._suggested_layouts(has_hint) if self._proven is None else [self._proven]
        attempts = [self._pass(Variant(), 2, layout) for layout in layouts]
        if attempts:
            best = min(attempts, key=self._score)
            self._keep_best(best)
            if self._score(best) < self._score(probe) + _FAR_BEHIND:
                self._ends.append((best.start, best.end))

    def _suggested_layouts(self, has_hint: bool) -> list[np.ndarray]:
        layouts = [*self._starts.along_a_path(self._layout_budget // 4, self._random(1))]
        if self.fit is None or self.fit.misses:
            layouts += self._starts.through_spare_sites(
                self.fit, self._layout_budget // 2, self._random(3)
            )
            if not has_hint:  # which comes from a search that has tried these
                layouts += self._starts.along_a_long_path(self._random(4))
        layouts += (fit.layout for fit in (self.fit, self._known_fit) if fit is not None)
        if self.fit is not None:
            layouts += self._starts.missing_light_pairs(self._layout_budget // 4, self._random(6))
        if self.fit is None or self.fit.misses:
            layouts += self._starts.of_the_opening(self._layout_budget // 2, self._random(7))
        if self._good_sites is not None:
            order = self._starts.annealed(False, _PROBE_SWEEPS, self._random(5), self._good_sites)
            layouts += self._good_sites, order
        return layouts

    def _first_trial(self, phase: Phase, index: int) -> _Trial:
        """Run a trial of the first phase, from a suggested layout or a newly annealed one."""
        rng = self._random(0, index)
        variant = Variant.random(rng, index)._replace(haste=1.0 if index % 4 > 1 else self._haste)
        backwards = index % 2 == 1 and self._has_choice
        if self._ends and (index < max(2, phase.trials // 2) or not self._anneals):
            start, end = self._ends[index // 2 % len(self._ends)]
            layout = end if backwards else start
        else:
            within = self._good_sites if index % 4 > 1 else None
            layout = self._starts.annealed(backwards, phase.sweeps, rng, within)
        return _Trial(variant, self._best_pass(variant, phase, backwards, layout))

    def _later_trial(self, number: int, phase: Phase, index: int) -> _Trial:
        """Mutate one of the best trials so far, run it, and return the better of the two."""
        parent = self._trials[index // 2 % len(self._trials)]
        variant = parent.variant.mutated(self._random(number, index))
        backwards = parent.best.direction.backwards
        layout = parent.best.start
        if index % 2 and self._has_choice:
            backwards = not backwards
            layout = parent.best.end
        child = _Trial(variant, self._best_pass(variant, phase, backwards, layout))
        return min(child, parent, key=lambda trial: self._score(trial.best))

    def _best_pass(
        self, variant: Variant, phase: Phase, backwards: bool, layout: np.ndarray
    ) -> Attempt:
        """Return the best of a trial's passes."""
        if not self._has_choice:
            return self._pass(variant, phase.width * phase.passes, layout)
        count = phase.passes + 1 if self._pinned else phase.passes
        attempts = list(islice(self._passes(variant, phase.width, backwards, layout), count))
        if self._pinned:  # a backward pass would end with the pinned qubits elsewhere
            attempts = [each for each in attempts if not each.direction.backwards]
        return min(attempts, key=self._score)
