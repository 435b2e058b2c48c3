"""Passes of the frame search over one stretch: narrow ones from many layouts, then wider ones."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from statistics import fmean
from typing import NamedTuple

import numpy as np

from canopus._core.base.threads import check_stop, run_all
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.settings import Options
from canopus._core.ir.trade_off import TradeOff
from canopus._routing.frames.beam import GAVE_UP, search
from canopus._routing.frames.sequence import RotationSequence
from canopus._routing.frames.spread import reach_of
from canopus._routing.frames.state import TRAIL_LENGTH, Items, new_beam, new_scratch
from canopus._routing.frames.steiner import LINK, new_graph
from canopus._routing.frames.tuning import FREE_WINDOW, WINDOW, tuning_for


class _Budget(NamedTuple):
    """What one effort may spend. Each part trades time against the cost of the result."""

    fixed_work: float  # shared among a circuit's stretches
    passes: int  # and as much work again as so many passes of width 1
    # A limit on all passes together, for wide stretches, on which each step is slow.
    most_work: float  # shared likewise
    most_work_per_cx: float  # more, for each CX that the stretch would take with SWAPs


# The limits were set on the wide circuits of `python -m benchmarks waits`.
_BUDGETS = {
    "fast": _Budget(8e6, 12, 9e8, 1.2e4),
    "default": _Budget(6e7, 165, 4e9, 1.2e5),
    "best": _Budget(2e9, 3000, math.inf, math.inf),
}

# Work is estimated, roughly in nanoseconds, so that results do not depend on the machine.
_WORK_PER_PASS = 5e4  # to set one up
_WORK_PER_STEP = 1500
_WORK_PER_SLOT = 12  # more in each step, for each slot of the window
_WORK_PER_TREE_SITE = 28  # of a Steiner tree, for each site of the graph
_WORK_PER_WIDE_TREE_SITE = 34  # on a wide stretch, with the estimates that are made from it

# Chosen, not measured.
_LONG_PASS = 1e7  # beyond this much work each, fewer passes are made,
_LONG_PASS_POWER = 0.3  # by this power of the excess

# When to give up on a stretch.
# A frame in which steps take this much is taken to have drifted. Chosen, not measured.
_MOST_WORK_PER_STEP = 8e4
_WORK_PER_CX_AT_STAKE = 6e4  # about the time that Qiskit's level 2 takes for each gate it writes

# Chosen, not measured.
_MOST_COST = 1.6  # times the baseline's, and twice that if the objective is depth
_MOST_WORK_OVER_BEST = 2.5  # on a wide stretch, a pass that takes so much longer has drifted
_MARGIN_AFTER_PROBES = 0.5  # by which later passes can hope to lower the score
_MARGIN_AFTER_TRIALS = 0.1

# How the budget is split between trying layouts and widening the beam. A long circuit forgets where
# it started, and gains more from a wide beam. Chosen, not measured.
_PROBES = 2  # the first passes,
_PROBE_WIDTH = 2  # which are narrow,
_SLOW = 2e6  # and of width 1 from this product of the baseline's cost and the qubits squared
_LEAST_TRIAL_SHARE = 0.1  # of the budget, for trials from new layouts
_SHORT_TRIAL_SHARE = 0.5  # more, on a short stretch
_SHORT = 8  # rotations per qubit, past which that extra share falls
_LONG = 20  # rotations per qubit, past which each of the best layouts gets two final passes
_TRIALS_POWER = 0.6  # of the trials' budget is their number, and the rest is their width
_WIDEST = 512  # a larger budget makes more final passes, which can run side by side

# From this many qubits, the effect of a move on all but the first few ranks is only estimated. At
# 30 qubits that saved a fifth of the time and cost 3% on Clifford gates; at 60 it saves most of it.
_WIDE = 36
_WIDE_IF_SLOW = 24  # long stretches of rotations on 25 and 30 qubits lost nothing by it

# Chosen, not measured.
_TRAIL_MARGIN = 1.5  # on the steps that a pass is expected to take at most; a full trail ends it
_SPARE_STEPS = 64  # for stretches so small that the margin is not enough


class Start(NamedTuple):
    """As many connected sites as the stretch has qubits, in the order of those."""

    sites: np.ndarray
    first_link: np.ndarray  # (sites + 1,) positions in `links`
    links: np.ndarray  # of LINK, one for each direction of each edge
    stays_near_home: bool = False  # whether passes from here pay more for a frame that drifts

    @classmethod
    def on(cls, coupling: CouplingGraph, sites: np.ndarray, prices: np.ndarray) -> "Start":
        """Return the start on these sites. `prices` is (ISAs, 2): the cost of CX and of iSWAP."""
        part = coupling.restricted_to(sites.tolist()).without_poor_edges()
        cx, iswap = prices.T
        tails = part.edges.T.ravel()
        heads = part.edges.T[::-1].ravel()
        order = np.argsort(tails, kind="stable")
        edges = order % len(part.edges)
        isas = part.edge_isa[edges]
        links = np.zeros(len(order), LINK)
        links["site"] = heads[order]
        links["weight"] = part.weights[edges] * cx[isas] / cx[0]
        links["iswap"] = (iswap / cx)[isas]
        first_link = np.searchsorted(tails[order], np.arange(len(sites) + 1))
        return cls(sites, first_link, links)


class Attempt(NamedTuple):
    """The outcome of one pass."""

    score: float  # lower is better; infinite if the pass gave up
    cost: float  # in CX, as is the depth
    depth: float
    work: float  # roughly in nanoseconds, for each state of the beam's width
    start: Start
    steps: np.ndarray  # of STEP
    spread: float = 0.0  # what that adds to the score when passes are compared


class Baseline(NamedTuple):
    """What the same gates are expected to come to with SWAPs, in CX."""

    cost: float
    depth: float
    is_known: bool = True  # the SWAP search has run, so giving up loses little
    at_stake: float = math.inf  # otherwise, the CX that giving up would leave, if that was measured

    def is_slow_on(self, qubits: int) -> bool:
        """Return whether a pass over a stretch with this baseline is likely to be slow."""
        return self.cost * qubits**2 > _SLOW


class FrameSearch(NamedTuple):
    """The search for one stretch."""

    sequence: RotationSequence
    prices: np.ndarray  # (rotations,) of each as one two-qubit gate, in CX
    baseline: Baseline
    keeps_places: bool  # every qubit must end where it began
    options: Options
    trade_off: TradeOff
    share: float = 1.0  # this stretch's part of the work that a circuit's stretches share
    spread_share: float = 0.0  # in the score, of the logarithm of the qubits that an error reaches
    work_of_best: float = math.inf  # that of the best pass so far
    free: int = 0  # the last so many rotations may run in any order

    def best(self, starts: Iterator[Start]) -> Attempt | None:
        """Return the best pass, or None as soon as it is plain that none will beat the baseline.

        Probes come first, then trials from new layouts, then wide passes from the best of those.
        `starts` has no end.
        """
        if self.spread_share:
            kinds = cycle((False, True))
            starts = (start._replace(stays_near_home=next(kinds)) for start in starts)
        goal = self.trade_off.score(self.baseline.cost, self.baseline.depth)
        width = 1 if self.baseline.is_slow_on(self.sequence.num_qubits) else _PROBE_WIDTH
        tried = self._attempts([*islice(starts, _PROBES)], width, first_variant=0)
        if tried[0].score > goal + _MARGIN_AFTER_PROBES:
            return None

        budget = self._passes_afforded(tried, _PROBES * width)
        trial_budget = budget * self._trial_share()
        trials = 2 * round(trial_budget**_TRIALS_POWER / 2)
        if trials:
            width = max(1, round(trial_budget / trials))
            later = self._replace(work_of_best=tried[0].work)
            tried += later._attempts([*islice(starts, trials)], width, first_variant=_PROBES)
            tried.sort(key=_score)
        if tried[0].score > goal + _MARGIN_AFTER_TRIALS:
            return None
        if trials and tried[0].score == tried[len(tried) // 2].score:
            return tried[0]  # most passes agree, so there is little to search

        final_budget = budget - trial_budget
        if final_budget < 1:
            return tried[0]
        finals = 2 * math.ceil(final_budget / (2 * _WIDEST))
        width = max(1, round(final_budget / finals))
        chosen = self._final_starts(tried, finals)
        later = self._replace(work_of_best=tried[0].work)
        widened = later._attempts(chosen, width, first_variant=_PROBES + trials)
        return min(tried[0], *widened, key=_score)

    def attempt(self, start: Start, width: int, variant: int) -> Attempt:
        """Run one pass. Variant 0 has the fitted weights, and the others vary them at random."""
        strings = self.sequence.strings
        qubits = self.sequence.num_qubits
        slots = min(FREE_WINDOW if self.free else WINDOW, len(self.prices)) + 2 * qubits
        beam = new_beam(width, qubits, slots, words=strings.shape[1] - 1)
        most_moves = self._most_cost() / min(1.0, start.links["weight"].min()) + len(strings)
        trail = int((width + 1) * _TRAIL_MARGIN * most_moves) + _SPARE_STEPS
        scratch = new_scratch(width, qubits, len(start.links), trail)
        graph = new_graph(start.first_link, start.links)

        items = Items(strings, self.prices, len(self.prices) - self.free)
        first = search(beam, items, graph, scratch, self._tuning(start, variant, width))
        check_stop()
        if first == GAVE_UP:
            return Attempt(math.inf, math.inf, math.inf, math.inf, start, scratch.trail[:0].copy())

        cost, depth = beam.summaries[-1][["cost", "depth"]].item()
        step_work = scratch.counters[TRAIL_LENGTH] * (_WORK_PER_STEP + _WORK_PER_SLOT * slots)
        tree_work = graph.trees_grown[0] * self._work_per_tree
        work = float((step_work + tree_work) / width)
        score = self.trade_off.score(cost, depth)
        steps = scratch.trail[first:].copy()
        reach = reach_of(self.sequence, steps) if self.spread_share else 1.0
        return Attempt(score, cost, depth, work, start, steps, self.spread_share * math.log(reach))

    @property
    def _is_wide(self) -> bool:
        qubits = self.sequence.num_qubits
        return qubits >= (_WIDE_IF_SLOW if self.baseline.is_slow_on(qubits) else _WIDE)

    @property
    def _work_per_tree(self) -> float:
        per_site = _WORK_PER_WIDE_TREE_SITE if self._is_wide else _WORK_PER_TREE_SITE
        return per_site * self.sequence.num_qubits

    def _attempts(self, starts: Sequence[Start], width: int, first_variant: int) -> list[Attempt]:
        """Run a pass from each start, and return them with the best first."""

        def run(k: int) -> Attempt:
            return self.attempt(starts[k], width, first_variant + k)

        return sorted(run_all(run, range(len(starts)), "routing in a Pauli frame"), key=_score)

    def _passes_afforded(self, probes: Sequence[Attempt], spent: int) -> float:
        """Return what is left of the budget after the probes, in passes of width 1."""
        budget = _BUDGETS[self.options.effort]
        work = probes[0].work
        passes = budget.passes * min(1, _LONG_PASS / work) ** _LONG_PASS_POWER
        passes += self.share * budget.fixed_work / (work + _WORK_PER_PASS)
        passes += _PROBES * _PROBE_WIDTH - spent
        mean_work = fmean(each.work for each in probes if math.isfinite(each.work))
        return max(0.0, min(passes, self._most_work() / mean_work - spent))

    def _most_work(self) -> float:
        budget = _BUDGETS[self.options.effort]
        is_measured = math.isfinite(self.baseline.at_stake)
        with_swaps = self.baseline.at_stake if is_measured else self.baseline.cost
        return self.share * budget.most_work + budget.most_work_per_cx * max(1, with_swaps)

    def _trial_share(self) -> float:
        """Return the share of the budget that goes to trying new layouts."""
        shortness = min(1, _SHORT * self.sequence.num_qubits / (len(self.prices) + 1))
        return _LEAST_TRIAL_SHARE + _SHORT_TRIAL_SHARE * shortness

    def _final_starts(self, tried: Sequence[Attempt], count: int) -> list[Start]:
        if len(self.prices) > _LONG * self.sequence.num_qubits:
            return [tried[k // 2].start for k in range(count)]
        return [tried[k % len(tried)].start for k in range(count)]

    def _most_cost(self) -> float:
        """Return the cost past which a pass gives up."""
        factor = 2 * _MOST_COST if self.options.objective == "depth" else _MOST_COST
        return self.baseline.cost * factor

    def _tuning(self, start: Start, variant: int, width: int) -> np.ndarray:
        rng = np.random.default_rng([self.options.seed, variant]) if variant else None
        parallelism = max(1.0, self.baseline.cost / max(1.0, self.baseline.depth))
        tuning = tuning_for(
            self.trade_off,
            parallelism,
            rng,
            is_wide=self._is_wide,
            is_free=self.free > 0,
            stays_near_home=start.stays_near_home,
        )
        tuning["most_cost"] = self._most_cost()
        tuning["keeps_places"] = self.keeps_places
        work_of_pass = self._most_work() / _PROBES
        work_of_step = _MOST_WORK_PER_STEP
        if not self.baseline.is_known:
            work_of_pass = max(work_of_pass, _WORK_PER_CX_AT_STAKE * self.baseline.at_stake)
            work_of_step = math.inf
        if self._is_wide:
            work_of_pass = min(work_of_pass, _MOST_WORK_OVER_BEST * self.work_of_best)
        tuning["most_trees"] = work_of_step / self._work_per_tree
        tuning["most_trees_in_all"] = width * work_of_pass / self._work_per_tree
        return tuning


def _score(attempt: Attempt) -> float:
    return attempt.score + attempt.spread
