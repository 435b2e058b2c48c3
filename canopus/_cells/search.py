"""A beam search for the moves of one cell.

If a Z check takes its terms in the reverse of an X check's order, the two commute wherever they
overlap. So the first half of a round can be the second half, turned and run backwards. The search
starts in the middle of the round, and needs each term only once, on either check. All states of a
step are handled at once, as arrays.
"""

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from canopus._cells.axes import Tiling
from canopus._cells.periodic import Kind
from canopus._cells.schedule import NO_TERM, Move, Prices, Schedule

Pair = tuple[Kind, Kind]

_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
# The two pairs of sublattices that the terms f join, and the two that the terms g join.
_F_PAIRS = (Kind.X_CHECK, Kind.LEFT), (Kind.Z_CHECK, Kind.RIGHT)
_G_PAIRS = (Kind.X_CHECK, Kind.RIGHT), (Kind.Z_CHECK, Kind.LEFT)
# What a step of depth is worth in gates. Four qubits wait for it, at a tenth of a gate each under
# uniform noise, and more on hardware.
_DEPTH_PRICE = 0.8
_TOUR_PRICE = 0.3  # the share of a SWAP that a step of a tour costs, as one SWAP serves several
_SLACK = 1.25  # halves this many times dearer than the best are kept, as their hooks may differ
_STARTS_PER_STATE = 6  # of the beam's width, as many starts look alike until their first move
_MARGIN = 6  # sites around the terms, within which the sublattices stay

_STATE = np.dtype(
    [
        ("offsets", "i2", (4, 2)),
        ("clocks", "f4", 4),
        ("cost", "f4"),
        ("done", "i4"),  # a bit for each term
        ("orders", "i8", 2),  # each check's terms so far, as digits
        ("parent", "i4"),
        ("move", "i1", 6),  # the fields of `Move`, with the direction as two
    ]
)


def value_of(schedule: Schedule, prices: Prices) -> float:
    """Weigh a schedule's cost and depth; lower is better."""
    return schedule.cost(prices) + _DEPTH_PRICE * schedule.depth(prices)


class CellSearch:
    def __init__(self, tiling: Tiling, prices: Prices) -> None:
        self._tiling = tiling
        self._prices = prices
        self._labels = len(tiling.terms)
        reach = 2 * np.ptp(tiling.terms, axis=0) + _MARGIN
        # A plane is a torus so large that nothing wraps.
        self._size = 4 * reach if tiling.shape is None else 2 * np.array(tiling.shape)
        self._families = dict.fromkeys(_F_PAIRS, range(tiling.first_g))
        self._families |= dict.fromkeys(_G_PAIRS, range(tiling.first_g, self._labels))
        self._term_at = {pair: self._term_table(pair) for pair in self._families}
        self._tours = {pair: self._tour_table(pair) for pair in self._families}

    def schedules(self, width: int) -> list[Schedule]:
        """Return the best that a beam of this width finds for each order of the terms."""
        history = [self._starts(width)]
        finished: dict[tuple[int, ...], Schedule] = {}
        bound = np.inf
        longest = self._labels + 2 * self._tiling.tour + _MARGIN
        while len(history[-1]) and len(history) <= longest:
            children = np.concatenate(list(self._children(history[-1])))
            values = children["cost"] + _DEPTH_PRICE * children["clocks"].max(axis=1)
            is_finished = children["done"] == 2**self._labels - 1
            bound = min(bound, _SLACK * values[is_finished].min(initial=np.inf))
            for state in children[is_finished & (values <= bound)]:
                schedule = self._traced(state, history)
                order = tuple(state["orders"].tolist())
                finished[order] = min(finished.get(order, schedule), schedule, key=self._value)
            history.append(self._selected(children[~is_finished & (values < bound)], width))
        return sorted(finished.values(), key=self._value)

    def _value(self, schedule: Schedule) -> float:
        return value_of(schedule, self._prices)

    def _targets(self, pair: Pair) -> np.ndarray:
        """For each term, the offset of the data from the check that would put both on one site."""
        sign = -2 if pair[0] == Kind.X_CHECK else 2
        return sign * self._tiling.terms[self._families[pair]]

    def _term_table(self, pair: Pair) -> np.ndarray:
        table = np.full(self._size, NO_TERM)
        table[tuple((self._targets(pair) % self._size).T)] = self._families[pair]
        return table

    def _tour_table(self, pair: Pair) -> np.ndarray:
        """For each set of terms that have run and each offset, the steps to pass all the others."""
        points = np.indices(self._size).transpose(1, 2, 0)
        stops = (self._targets(pair)[:, None] + _DIRECTIONS) % self._size
        gaps = abs(points - stops[:, :, None, None])
        distances = np.minimum(gaps, self._size - gaps).sum(axis=-1).astype(np.int16)
        table = np.zeros((2 ** len(stops), *self._size), np.int16)
        for done in reversed(range(len(table) - 1)):
            ways = [
                distances[k] + table[done | 1 << k][tuple(stops[k].T)][:, None, None]
                for k in range(len(stops))
                if not done >> k & 1
            ]
            table[done] = np.min(ways, axis=(0, 1))
        return table

    def _tour(self, pairs: tuple[Pair, Pair], states: np.ndarray) -> np.ndarray:
        """Return the steps to pass one family's other terms, if the checks share them at best."""
        family = self._families[pairs[0]]
        everything = 2 ** len(family) - 1
        done = states["done"] >> family.start & everything
        shares = np.arange(everything + 1)[:, None]
        steps = np.zeros((len(shares), len(states)), np.int16)
        for (check, data), skipped in zip(pairs, (shares, everything - shares), strict=True):
            x, y = ((states["offsets"][:, data] - states["offsets"][:, check]) % self._size).T
            steps += self._tours[check, data][done | skipped, x, y]
        return steps.min(axis=0)

    def _starts(self, width: int) -> np.ndarray:
        """Return states that a half turn leaves alone, with the X checks at the origin."""
        count = math.isqrt(_STARTS_PER_STATE * width)
        nearest = (self._nearest(pairs, count) for pairs in (_F_PAIRS, _G_PAIRS))
        left, right = np.array(list(product(*nearest))).transpose(1, 0, 2)
        states = np.zeros(len(left), _STATE)
        states["offsets"] = np.stack([0 * left, left + right, left, right], axis=1)
        return states[((left + right) % 2).any(axis=1)]

    def _nearest(self, pairs: tuple[Pair, Pair], count: int) -> np.ndarray:
        """Return the offsets of the X check's data from which one family's tour is shortest."""
        places = np.indices(self._size).reshape(2, -1).T - self._size // 2
        places = places[(places % 2).any(axis=1)]
        probes = np.zeros(len(places), _STATE)
        probes["offsets"][:, pairs[0][1]] = places
        probes["offsets"][:, pairs[1][1]] = -places
        return places[np.argsort(self._tour(pairs, probes), kind="stable")[:count]]

    def _children(self, states: np.ndarray) -> Iterator[np.ndarray]:
        prices = self._prices
        for (first, second), sign in product(combinations(Kind, 2), (1, -1)):
            axes = (states["offsets"][:, second] - states["offsets"][:, first]) & 1
            rows = np.flatnonzero(axes.sum(axis=1) == 1)
            parents = states[rows]
            parents["parent"] = rows
            parents["move"] = first, second, 0, 0, NO_TERM, False
            parents["move"][:, 2:4] = sign * axes[rows]
            yield _swapped(_timed(parents, first, second, prices.swap), first, second)
            if (first, second) in self._families:
                met = self._with_gate(parents, first, second)
                yield _timed(met, first, second, prices.gate)
                yield _swapped(_timed(met, first, second, prices.gate_and_swap), first, second)

    def _with_gate(self, states: np.ndarray, check: Kind, data: Kind) -> np.ndarray:
        """Return the states in which a term can run across their move, with that term done."""
        apart = states["offsets"][:, data] - states["offsets"][:, check] - states["move"][:, 2:4]
        labels = self._term_at[check, data][tuple((apart % self._size).T)]
        may_run = (labels != NO_TERM) & (states["done"] >> np.maximum(labels, 0) & 1 == 0)
        states = states[may_run]
        labels = labels[may_run]
        states["orders"][:, check] = states["orders"][:, check] * (self._labels + 1) + labels + 1
        states["done"] |= 1 << labels
        states["move"][:, 4] = labels
        return states

    def _selected(self, states: np.ndarray, width: int) -> np.ndarray:
        """Keep the best states that differ."""
        offsets = (states["offsets"] - states["offsets"][:, :1]) % self._size
        places = np.ravel_multi_index(tuple(offsets.reshape(-1, 8).T[2:]), np.tile(self._size, 3))
        worth = states["cost"] + _DEPTH_PRICE * states["clocks"].mean(axis=1)
        keys = np.c_[places, states["orders"]]
        order = np.lexsort((worth, *keys.T))
        is_new = np.diff(keys[order], axis=0, prepend=-1).any(axis=1)
        states = states[order[is_new]]
        tours = self._tour(_F_PAIRS, states) + self._tour(_G_PAIRS, states)
        cheapest_gate = min(self._prices.gate, self._prices.gate_and_swap)
        scores = worth[order[is_new]] + _TOUR_PRICE * self._prices.swap * tours
        scores -= cheapest_gate * (1 + _DEPTH_PRICE / 2) * np.bitwise_count(states["done"])
        return states[np.argsort(scores, kind="stable")[:width]]

    def _traced(self, state: np.ndarray, history: list[np.ndarray]) -> Schedule:
        """Return the whole round whose second half ends in this state."""
        moves = []
        for generation in reversed(history):
            first, second, x, y, term, swaps = state["move"].tolist()
            moves.append(Move(Kind(first), Kind(second), (x, y), term, bool(swaps)))
            state = generation[state["parent"]]
        second_half = Schedule(self._tiling, state["offsets"].astype(np.int64), moves[::-1])
        first_half = second_half.turned().backwards()
        return first_half._replace(moves=first_half.moves + second_half.moves)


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
