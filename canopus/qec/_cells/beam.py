"""A beam search over the moves of one cell. All states of a step are handled at once, as arrays.

States are chosen with `take` and `compress`, which move records far faster than indexing does.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import combinations, product

import numpy as np

from canopus.qec._cells.couplers import corner_of
from canopus.qec._cells.periodic import Kind
from canopus.qec._cells.schedule import NO_TERM, Move, Prices, Schedule
from canopus.qec._cells.terms import Terms

# These are all chosen, not measured.
# What a step of depth is worth in gates. Four qubits wait for it, at a tenth of a gate each under
# uniform noise, and more on hardware.
_DEPTH_PRICE = 0.8
_TOUR_PRICE = 0.3  # the share of a SWAP that a step of a tour costs, as one SWAP serves several
_SLACK = 1.25  # schedules this many times dearer than the best are kept, as their hooks may differ
_TRACED_PER_ORDER = 8  # finished states; the depth of a whole round shows only once it is traced
_MOVES_PER_STEP = 4  # of a tour through the terms, past which the search gives up

STATE = np.dtype(
    [
        ("offsets", "i2", (4, 2)),  # of each sublattice
        ("clocks", "f4", 4),
        ("cost", "f4"),
        ("gates", "i4"),
        ("done", "i4", 2),  # for the X check and the Z check, a bit for each term
        ("orders", "i8", 2),  # and those terms in order, as digits
        ("firsts", "u8", 2),  # and a bit for each overlap of the two in which it came first
        ("parent", "i4"),
        ("move", "i2", 6),  # the fields of `Move`, with the direction as two
    ]
)


def value_of(schedule: Schedule, prices: Prices) -> float:
    """Weigh a schedule's cost and depth; lower is better."""
    return schedule.cost(prices) + _DEPTH_PRICE * schedule.depth(prices)


class Beam(ABC):
    _state = STATE

    def __init__(self, terms: Terms, prices: Prices) -> None:
        self._terms = terms
        self._prices = prices

    @abstractmethod
    def _starts(self, width: int) -> np.ndarray:
        """Return the offsets to start from, as (states, 4, 2)."""

    @abstractmethod
    def _marked(self, states: np.ndarray, check: Kind, labels: np.ndarray) -> np.ndarray:
        """Return the states in which a check may run its new term, with that term done."""

    @abstractmethod
    def _tours(self, states: np.ndarray) -> np.ndarray:
        """Return the steps that the sublattices have yet to take, summed over their pairs."""

    @abstractmethod
    def _round(self, path: Schedule) -> Schedule:
        """Return the whole round that a finished path of the search stands for."""

    def schedules(self, width: int) -> list[Schedule]:
        """Return the best that a beam of this width finds for each order of the terms."""
        history = [self._first_states(width)]
        finished: dict[tuple[int, ...], list[Schedule]] = defaultdict(list)
        bound = np.inf
        longest = _MOVES_PER_STEP * (self._terms.labels + self._terms.tiling.tour)
        while len(history[-1]) and len(history) <= longest:
            children = np.concatenate(list(self._children(history[-1])))
            values = children["cost"] + _DEPTH_PRICE * children["clocks"].max(axis=1)
            is_finished = (children["done"] == 2**self._terms.labels - 1).all(axis=1)
            bound = min(bound, _SLACK * values[is_finished].min(initial=np.inf))
            rows = np.flatnonzero(is_finished & (values <= bound))
            for state in children[rows[np.argsort(values[rows], kind="stable")]]:
                alike = finished[self._kind_of(state)]
                if len(alike) < _TRACED_PER_ORDER:
                    alike.append(self._round(self._traced(state, history)))
            unfinished = children.compress(~is_finished & (values < bound))
            history.append(self._selected(unfinished, width))
        value = partial(value_of, prices=self._prices)
        return [min(alike, key=value) for alike in finished.values()]

    def _kind_of(self, state: np.ndarray) -> tuple[int, ...]:
        """Return what finished states share if only the best of them is kept."""
        return tuple(state["orders"].tolist())

    def _first_states(self, width: int) -> np.ndarray:
        offsets = self._starts(width)
        states = np.zeros(len(offsets), self._state)
        states["offsets"] = offsets
        return states

    def _children(self, states: np.ndarray) -> Iterator[np.ndarray]:
        steps, counts = self._terms.tiling.couplers.ways
        corners = corner_of(states["offsets"])
        for (first, second), way in product(combinations(Kind, 2), range(steps.shape[2])):
            rows = np.flatnonzero(counts[corners[:, first], corners[:, second]] > way)
            directions = steps[corners[rows, first], corners[rows, second], way]
            facing = self._facing(states, rows, first, second, directions)
            yield self._with_swap(facing, first, second)
            yield from self._with_gates(facing, first, second)

    @staticmethod
    def _facing(
        states: np.ndarray, rows: np.ndarray, first: Kind, second: Kind, directions: np.ndarray
    ) -> np.ndarray:
        """Return children of these rows, whose move pairs two sublattices and does nothing yet."""
        children = states.take(rows)
        children["parent"] = rows
        children["move"] = first, second, 0, 0, NO_TERM, False
        children["move"][:, 2:4] = directions
        return children

    def _with_swap(self, states: np.ndarray, first: Kind, second: Kind) -> np.ndarray:
        return _swapped(_timed(states, first, second, self._prices.swap), first, second)

    def _with_gates(self, states: np.ndarray, first: Kind, second: Kind) -> Iterator[np.ndarray]:
        """Yield the states in which the move runs a gate, and in which it also swaps."""
        if (first, second) in self._terms.families:
            met = self._with_gate(states, first, second)
            yield _timed(met, first, second, self._prices.gate)
            yield _swapped(_timed(met, first, second, self._prices.gate_and_swap), first, second)

    def _with_gate(self, states: np.ndarray, check: Kind, data: Kind) -> np.ndarray:
        """Return the states in which a term can run across their move, with that term done."""
        apart = states["offsets"][:, data] - states["offsets"][:, check] - states["move"][:, 2:4]
        labels = self._terms.label_at((check, data), apart)
        is_new = states["done"][:, check] >> np.maximum(labels, 0) & 1 == 0
        states = states.compress(is_new & (labels != NO_TERM))
        labels = labels[is_new & (labels != NO_TERM)]
        states["orders"][:, check] *= self._terms.labels + 1
        states["orders"][:, check] += labels + 1
        states["gates"] += 1
        states["move"][:, 4] = labels
        return self._marked(states, check, labels)

    def _selected(self, states: np.ndarray, width: int) -> np.ndarray:
        """Keep the best states that differ in their offsets, or in the order of their terms."""
        size = self._terms.size
        offsets = (states["offsets"][:, 1:] - states["offsets"][:, :1]) % size
        places = np.ravel_multi_index(tuple(offsets.reshape(-1, 6).T), np.tile(size, 3))
        cheapest_gate = min(self._prices.gate, self._prices.gate_and_swap)
        scores = states["cost"] + _DEPTH_PRICE * states["clocks"].mean(axis=1)
        scores += _TOUR_PRICE * self._prices.swap * self._tours(states)
        scores -= cheapest_gate * (1 + _DEPTH_PRICE / 2) * states["gates"]
        likes = self._terms.tiling.couplers.likes[corner_of(states["offsets"][:, 0])]
        keys = np.c_[places * len(Kind) + likes, states["orders"]]
        order = np.lexsort((scores, *keys.T))
        distinct = order[np.diff(keys[order], axis=0, prepend=-1).any(axis=1)]
        return states.take(distinct[np.argsort(scores[distinct], kind="stable")[:width]])

    def _traced(self, state: np.ndarray, history: list[np.ndarray]) -> Schedule:
        moves = []
        for generation in reversed(history):
            first, second, x, y, term, swaps = state["move"].tolist()
            moves.append(Move(Kind(first), Kind(second), (x, y), term, bool(swaps)))
            state = generation[state["parent"]]
        return Schedule(self._terms.tiling, state["offsets"].astype(np.int64), moves[::-1])


def _timed(states: np.ndarray, first: Kind, second: Kind, price: float) -> np.ndarray:
    states = states.copy()
    clocks = states["clocks"]
    clocks[:, first] = clocks[:, second] = np.maximum(clocks[:, first], clocks[:, second]) + price
    states["cost"] += price
    return states


def _swapped(states: np.ndarray, first: Kind, second: Kind) -> np.ndarray:
    states["offsets"][:, first] += states["move"][:, 2:4]
    states["offsets"][:, second] -= states["move"][:, 2:4]
    states["move"][:, 5] = True
    return states
