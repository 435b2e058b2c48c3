"""The search for a cell's moves and its couplers at once: a gate may build the coupler it needs.

With iSWAP a gate can exchange its qubits for nothing, so one coupler can serve several terms.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from canopus._core.base.hashing import distinct
from canopus.qec._cells.axes import Tiling
from canopus.qec._cells.beam import STATE
from canopus.qec._cells.couplers import Couplers, centred, corner_of
from canopus.qec._cells.periodic import Kind
from canopus.qec._cells.schedule import Prices, Schedule
from canopus.qec._cells.search import WholeRound
from canopus.qec._cells.terms import Terms

_UNBUILT = -1
# Chosen, not measured.
_STARTS = 100  # where the couplers' lengths count, or some are built already
_MOST_SWAPS = 6  # on their own, in a round


def designs(
    tiling: Tiling, prices: Prices, width: int, *, built: Couplers, most: int, longest: float
) -> list[Schedule]:
    """Return good schedules that need at most so many couplers a cell, with those that are built.

    Each one's tiling has its couplers. No new one is longer than `longest` steps of the grid.
    """
    size = tiling.shape and (2 * tiling.shape[0], 2 * tiling.shape[1])
    found = _Design(Terms(tiling), prices, built, most, longest).schedules(width)
    own = (Couplers.of([*built, *each.couplers()], size) for each in found)
    return [
        each._replace(tiling=tiling._replace(couplers=couplers))
        for each, couplers in zip(found, own, strict=True)
    ]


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

    def _first_states(self, width: int) -> np.ndarray:
        """With couplers of any length, all starts are alike but for those lengths."""
        is_free = not len(self._built) and np.isinf(self._longest)
        states = super()._first_states(width)[: 1 if is_free else _STARTS]
        states["built"] = _UNBUILT
        for corner, step in self._built:
            self._build(states, np.full(len(states), corner), np.tile(step, (len(states), 1)))
        return states

    def _build(self, states: np.ndarray, corners: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Add a coupler to each state that lacks it, and return a mask of those that have it now."""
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
                rows = np.flatnonzero(states["done"][:, check] >> label & 1 == 0)
                steps = centred(
                    offsets[rows, data] - offsets[rows, check] - target, self._terms.size
                )
                facing = self._facing(states, rows, check, data, steps)
                facing = facing[self._build(facing, corners[rows, check], steps)]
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
        couplers = (states["built"].view(np.int64)[..., 0] ** 3).sum(axis=1)  # a hash of the set
        keys = np.c_[places, corner_of(offsets[:, 0]), states["orders"], couplers]
        order = distinct(keys, order)[0]
        kinds = states["gates"][order] * (self._most + 1) + states["count"][order]
        by_kind = np.argsort(kinds, kind="stable")
        ranks = np.arange(len(order)) - np.searchsorted(kinds[by_kind], kinds[by_kind])
        return states[order[by_kind[np.argsort(ranks, kind="stable")[:width]]]]
