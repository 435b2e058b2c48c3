"""The search for a cell's moves and its couplers at once: a gate may build the coupler it needs.

With iSWAP a gate can exchange its qubits for nothing, so one coupler can serve several terms.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from canopus._core.base.hashing import distinct
from canopus.qec._cells.axes import Tiling, tilings_of_any_shape
from canopus.qec._cells.beam import STATE, value_of
from canopus.qec._cells.couplers import SQUARE, Couplers, centred, corner_of
from canopus.qec._cells.patterns import Pattern, Variants, can_be_relabelled
from canopus.qec._cells.periodic import Kind, PeriodicCode
from canopus.qec._cells.schedule import Prices, Schedule
from canopus.qec._cells.search import WholeRound
from canopus.qec._cells.terms import Terms

_UNBUILT = -1
_NO_COUPLERS = Couplers.of([])
# Chosen, not measured.
DESIGN_WIDTH = 6000  # of the beam, where patterns are sought for a chip
_STARTS = 100  # where the couplers' lengths count, or some are built already
_MOST_SWAPS = 6  # on their own, in a round
_MOST_VARIANTS = 1500  # of the best patterns, that are offered as designs
_MOST_PATTERNS = 600  # that are tried on a chip
_MOST_LAID = 50  # ways in which one pattern is laid on it


def designs(
    tiling: Tiling, prices: Prices, width: int, *, built: Couplers, most: int, longest: float
) -> list[Schedule]:
    """Return good schedules that need at most so many couplers a cell, with those that are built.

    Each one's tiling has its couplers. No new one is longer than `longest` steps of the grid.
    """
    search = _Design(Terms(tiling), prices, built, most, longest)
    if search.is_free:
        return _free_designs(tiling, prices, width, most)
    found = (_with_couplers(each, built) for each in search.schedules(width))
    return [each for each in found if len(each.tiling.couplers) <= most]


def _free_designs(tiling: Tiling, prices: Prices, width: int, most: int) -> list[Schedule]:
    """Return designs with couplers of any length, that `designs_on` will find on their chips.

    That allows its search just as many couplers as the chip has. So if fewer than the most seem
    to suffice, the search is made again with so few.
    """
    patterns = _patterns(tiling, prices, width, most)
    if not patterns:
        return []
    best = value_of(patterns[0], prices)
    found = list(_variants(patterns, tiling, most))
    for count in range(len(patterns[0].tiling.couplers), min(most, 2 * len(tiling.terms) + 1)):
        fewer = list(_variants(_patterns(tiling, prices, width, count), tiling, count))
        found += fewer
        if fewer and value_of(fewer[0], prices) <= best:
            break
    return found


def _patterns(tiling: Tiling, prices: Prices, width: int, most: int) -> list[Schedule]:
    """Search with so many couplers of any length, and sort by value and then by couplers."""
    search = _Design(Terms(tiling), prices, _NO_COUPLERS, most, math.inf)
    found = (_with_couplers(each, _NO_COUPLERS) for each in search.schedules(width))
    return sorted(found, key=lambda each: (value_of(each, prices), len(each.tiling.couplers)))


def _variants(patterns: Sequence[Schedule], tiling: Tiling, count: int) -> Iterator[Schedule]:
    """Lay the best patterns of just so many couplers, with their terms in every order.

    In a small code two couplers may coincide by chance. An order in which others do is left out.
    """
    variants = Variants.of([tiling])
    own = [each for each in patterns if len(each.tiling.couplers) == count]
    for pattern in own[: max(1, _MOST_VARIANTS // len(variants.labels))]:
        for laid in Pattern(pattern, variants).in_place():
            variant = _with_couplers(laid, _NO_COUPLERS)
            if np.array_equal(variant.tiling.couplers.ways[1], pattern.tiling.couplers.ways[1]):
                yield variant


def _with_couplers(schedule: Schedule, built: Couplers) -> Schedule:
    couplers = Couplers.of([*built, *schedule.couplers()], schedule.tiling.size)
    return schedule._replace(tiling=schedule.tiling._replace(couplers=couplers))


def designs_on(code: PeriodicCode, tilings: Sequence[Tiling], prices: Prices) -> list[Schedule]:
    """Return the cheapest designed schedules that a chip's own couplers can run.

    Such a chip may suit one tiling among hundreds, which no tour tells from the others. The search
    for patterns is the very one that designs a chip, as another might miss a rare pattern.
    """
    couplers = tilings[0].couplers
    variants = Variants.of(tilings)
    found: list[Schedule] = []
    plain = tilings_of_any_shape(code, SQUARE) or tilings
    for schedule in _patterns(plain[0], prices, DESIGN_WIDTH, len(couplers))[:_MOST_PATTERNS]:
        if found and value_of(schedule, prices) > value_of(found[0], prices):
            break
        found += islice(Pattern(schedule, variants).on(couplers), _MOST_LAID)
    return found


class _Design(WholeRound):
    """Each state lists its couplers: the lower corner of each, the other one, and the step."""

    def __init__(
        self, terms: Terms, prices: Prices, built: Couplers, most: int, longest: float
    ) -> None:
        super().__init__(terms, prices)
        self._built = built
        self._longest = longest
        self._most = min(most, len(built) + 2 * terms.labels)
        self._state = np.dtype([*STATE.descr, ("count", "i2"), ("built", "i2", (self._most, 4))])
        self._rng = np.random.default_rng(0)
        self.is_free = not len(built) and math.isinf(longest)
        # Where any coupler can be built, terms may as well be labelled as they first appear.
        self._labels_in_order = self.is_free and can_be_relabelled(terms.tiling)

    def _kind_of(self, state: np.ndarray) -> tuple[int, ...]:
        return *super()._kind_of(state), int(_hash(state["built"]))

    def _first_states(self, width: int) -> np.ndarray:
        """With couplers of any length, all starts are alike but for those lengths."""
        states = super()._first_states(width)[: 1 if self.is_free else _STARTS]
        states["built"] = _UNBUILT
        for corner, step in self._built:
            self._build(states, np.full(len(states), corner), np.tile(step, (len(states), 1)))
        return states

    def _build(self, states: np.ndarray, corners: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Add a coupler to each state that lacks it, and return a mask of those that have it."""
        others = corner_of(np.c_[corners % 2, corners // 2] + steps)
        steps = centred(np.where((corners < others)[:, None], steps, -steps), self._terms.size)
        couplers = np.c_[np.minimum(corners, others), np.maximum(corners, others), steps]
        has_it = (states["built"] == couplers[:, None]).all(axis=2).any(axis=1)
        is_short = (np.hypot(*steps.T) <= self._longest) | (states["count"] < len(self._built))
        rows = np.flatnonzero(~has_it & is_short & (states["count"] < self._most))
        states["built"][rows, states["count"][rows]] = couplers[rows]
        states["count"][rows] += 1
        has_it[rows] = True
        return has_it

    def _children(self, states: np.ndarray) -> Iterator[np.ndarray]:
        offsets = states["offsets"]
        corners = corner_of(offsets)
        for (check, data), family in self._terms.families.items():
            for label, target in zip(family, self._terms.targets((check, data)), strict=True):
                is_next = states["done"][:, check] >> label & 1 == 0
                if self._labels_in_order and label > family.start:
                    is_next &= (states["done"] >> label - 1 & 1).any(axis=1)
                rows = np.flatnonzero(is_next)
                steps = centred(
                    offsets[rows, data] - offsets[rows, check] - target, self._terms.size
                )
                facing = self._facing(states, rows, check, data, steps)
                facing = facing.compress(self._build(facing, corners[rows, check], steps))
                yield from self._with_gates(facing, check, data)
        may_swap = states["cost"] < self._most_cost(states)
        for first, second in combinations(Kind, 2):
            low = np.minimum(corners[:, first], corners[:, second])[:, None]
            high = np.maximum(corners[:, first], corners[:, second])[:, None]
            joins = (states["built"][..., 0] == low) & (states["built"][..., 1] == high)
            rows, places = np.nonzero(joins & may_swap[:, None])
            signs = np.where(corners[rows, first] < corners[rows, second], 1, -1)[:, None]
            steps = signs * states["built"][rows, places, 2:]
            yield self._with_swap(self._facing(states, rows, first, second, steps), first, second)

    def _most_cost(self, states: np.ndarray) -> np.ndarray:
        gate = max(self._prices.gate, self._prices.gate_and_swap)
        return gate * states["gates"] + (_MOST_SWAPS - 0.5) * self._prices.swap

    def _selected(self, states: np.ndarray, width: int) -> np.ndarray:
        """Keep the quickest distinct states for each count of gates and of couplers.

        Nothing tells which of those will find its last terms within reach, so ties go by chance.
        """
        scores = states["cost"] + states["clocks"].max(axis=1) / 2 + self._rng.random(len(states))
        order = np.argsort(scores)
        offsets = states["offsets"]
        places = ((offsets[:, 1:] - offsets[:, :1]) % self._terms.size).reshape(-1, 6)
        keys = np.c_[places, corner_of(offsets[:, 0]), states["orders"], _hash(states["built"])]
        order = distinct(keys, order)[0]
        kinds = states["gates"][order] * (self._most + 1) + states["count"][order]
        by_kind = np.argsort(kinds, kind="stable")
        ranks = np.arange(len(order)) - np.searchsorted(kinds[by_kind], kinds[by_kind])
        return states.take(order[by_kind[np.argsort(ranks, kind="stable")[:width]]])


def _hash(built: np.ndarray) -> np.ndarray:
    """Return a number for each set of (..., couplers, 4), whatever their order."""
    return (built.view(np.int64)[..., 0] ** 3).sum(axis=-1)
