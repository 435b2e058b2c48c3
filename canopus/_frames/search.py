"""Passes of the frame search over one form: narrow ones from many layouts, then wider ones."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from canopus._base.threads import run_all
from canopus._device.coupling import CouplingGraph
from canopus._frames.beam import GAVE_UP, search
from canopus._frames.form import Form
from canopus._frames.state import Items, new_beam, new_scratch
from canopus._frames.steiner import LINK, new_graph
from canopus._frames.tuning import WINDOW, tuning_for
from canopus._ir.settings import Options, score_of

# For each effort: a fixed amount of work, and as much again as so many passes of width 1.
_BUDGETS = {"fast": (8e6, 12), "default": (4e7, 110), "best": (2e9, 3000)}
_LONG_PASS = 1e7  # beyond this much work each, fewer passes are made
_TREE = 28  # the work of a Steiner tree, for each site
_DEAREST_STEP = 8e4  # a frame in which steps take this much work has drifted too far to win
_OVERHEAD = 5e4
_WIDEST = 512
_DEAREST = 1.6  # times the rival's cost; a pass that is heading past it gives up
_MARGINS = (0.5, 0.1)  # by which later rounds can hope to lower the value


class Start(NamedTuple):
    """As many connected sites as the form has qubits, in the order of those."""

    sites: np.ndarray
    first_link: np.ndarray
    links: np.ndarray

    @classmethod
    def on(cls, coupling: CouplingGraph, sites: np.ndarray, prices: np.ndarray) -> "Start":
        """`prices` is (ISAs, 2): the cost of CX and of iSWAP."""
        part, cx, iswap = coupling.restricted_to(sites.tolist()).without_poor_edges(), *prices.T
        tails, heads = part.edges.T.ravel(), part.edges.T[::-1].ravel()
        order = np.argsort(tails, kind="stable")
        edges, links = order % len(part.edges), np.zeros(len(order), LINK)
        links["site"], isas = heads[order], part.edge_isa[edges]
        links["weight"], links["iswap"] = part.weights[edges] * cx[isas] / cx[0], (iswap / cx)[isas]
        return cls(sites, np.searchsorted(tails[order], np.arange(len(sites) + 1)), links)


class Attempt(NamedTuple):
    value: float  # lower is better; infinite if the pass gave up
    cost: float  # in CX, as is the depth
    depth: float
    work: float  # roughly in nanoseconds, for each state of the beam's width
    start: Start
    steps: np.ndarray  # of STEP


class Rival(NamedTuple):
    """What the same gates are expected to come to with SWAPs, in CX."""

    cost: float
    depth: float
    is_known: bool = True  # the SWAP search has run, so giving up loses little


class FrameSearch(NamedTuple):
    form: Form
    prices: np.ndarray  # (rotations,) of each as one two-qubit gate, in CX
    rival: Rival
    keeps_places: bool
    options: Options

    def best(self, starts: Iterator[Start], share: float) -> Attempt | None:
        """None if it cannot win. `starts` has no end, and `share` is of the effort's fixed work."""
        goal = score_of(*self.rival[:2], self.options.objective)
        tried = self._attempts([*islice(starts, 2)], 2, 0)
        if tried[0].value > goal + _MARGINS[0]:
            return None
        fixed_work, passes = _BUDGETS[self.options.effort]
        work = tried[0].work
        afforded = passes * min(1, _LONG_PASS / work) ** 0.3 + share * fixed_work / (
            work + _OVERHEAD
        )
        # A long circuit forgets where it started, and gains more from a wide beam.
        exploring = afforded * (
            0.1 + 0.5 * min(1, 8 * self.form.num_qubits / (len(self.prices) + 1))
        )
        trials = 2 * round(exploring**0.6 / 2)
        if trials:
            width = max(1, round(exploring / trials))
            tried = sorted(
                [*tried, *self._attempts([*islice(starts, trials)], width, 2)], key=_value
            )
        if tried[0].value > goal + _MARGINS[1]:
            return None
        if tried[0].value == tried[len(tried) // 2].value and trials:
            return tried[0]  # most passes agree, so there is little to search
        finals = 2 * math.ceil((afforded - exploring) / (2 * _WIDEST))
        width = max(1, round((afforded - exploring) / finals))
        chosen = [
            tried[k // 2 if len(self.prices) > 20 * self.form.num_qubits else k % len(tried)].start
            for k in range(finals)
        ]
        return min(tried[0], *self._attempts(chosen, width, 2 + trials), key=_value)

    def attempt(self, start: Start, width: int, variant: int) -> Attempt:
        form, qubits = self.form, self.form.num_qubits
        rng = np.random.default_rng([self.options.seed, variant]) if variant else None
        most_cost = self.rival.cost * (
            _DEAREST if self.options.objective != "depth" else 2 * _DEAREST
        )
        tuning = tuning_for(self.options.objective, rng)
        tuning["most_cost"], tuning["keeps_places"] = most_cost, self.keeps_places
        tuning["most_trees"] = _DEAREST_STEP / (_TREE * qubits) if self.rival.is_known else np.inf
        slots = min(WINDOW, len(form.angles)) + 2 * qubits
        beam = new_beam(width, qubits, slots, form.strings.shape[1] - 1)
        moves = most_cost / min(1.0, start.links["weight"].min()) + len(form.strings)
        scratch = new_scratch(width, qubits, len(start.links), int((width + 1) * 1.5 * moves) + 64)
        graph = new_graph(start.first_link, start.links)
        first = search(beam, Items(form.strings, self.prices), graph, scratch, tuning)
        if first == GAVE_UP:
            return Attempt(math.inf, math.inf, math.inf, math.inf, start, scratch.trail[:0].copy())
        cost, depth = beam.summaries[-1][["cost", "depth"]].item()
        work = (scratch.counters[0] * (1500 + 12 * slots) + graph.tree[-1] * _TREE * qubits) / width
        value = score_of(cost, depth, self.options.objective)
        return Attempt(value, cost, depth, float(work), start, scratch.trail[first:].copy())

    def _attempts(self, starts: Sequence[Start], width: int, first_variant: int) -> list[Attempt]:
        """One from each start, the best first."""

        def work(k: int) -> Attempt:
            return self.attempt(starts[k], width, first_variant + k)

        return sorted(run_all(work, range(len(starts)), "routing in a Pauli frame"), key=_value)


def _value(attempt: Attempt) -> float:
    return attempt.value
