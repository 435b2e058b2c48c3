"""A beam search for the moves of one cell.

A state has the offset of each of the four sublattices, the terms that have run, and, where an X
and a Z check overlap, which came first. A move takes two sublattices and a direction, and is their
gate, that gate with a SWAP, or a SWAP. All states of a step are handled at once, as arrays.
"""

from collections.abc import Iterator
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from canopus._cells.axes import Tiling
from canopus._cells.periodic import Kind

NO_TERM = -1
_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_PAIRS = list(product((Kind.X_CHECK, Kind.Z_CHECK), (Kind.LEFT, Kind.RIGHT)))
# What a step of depth is worth in gates. Four qubits wait for it, at a tenth of a gate each under
# uniform noise, and more on hardware.
DEPTH_PRICE = 0.8
_SLACK = 1.0  # gates; schedules this much dearer than the best are kept, as their hooks may differ
_MARGIN = 6  # sites around the terms, within which the sublattices start

_STATE = np.dtype(
    [
        ("offsets", "i8", (4, 2)),
        ("clocks", "f8", 4),
        ("cost", "f8"),
        ("done", "i8"),  # a bit for each term: the X check's, and then the Z check's
        ("firsts", "u8", 2),  # a bit for each f and g where the X check came first, and the Z check
        ("order", "u8"),  # a hash of the order of each check's terms
        ("parent", "i8"),
        ("move", "i8", 6),  # the fields of `Move`, with the direction as two
    ]
)


class Prices(NamedTuple):
    gate: float
    gate_and_swap: float
    swap: float


class Move(NamedTuple):
    first: Kind
    second: Kind
    direction: tuple[int, int]  # from a qubit of the first sublattice to its partner
    term: int  # its label, or NO_TERM
    swaps: bool


class Schedule(NamedTuple):
    value: float  # the cost of a cell and the price of the depth
    tiling: Tiling
    start: np.ndarray  # (4, 2) the site of each qubit of the cell at the origin
    moves: list[Move]

    def backwards(self) -> "Schedule":
        """The moves in reverse, which measure the same checks and lead back to the start."""
        offsets = self.start.copy()
        moves = []
        for move in self.moves:
            if move.swaps:
                offsets[move.first] += move.direction
                offsets[move.second] -= move.direction
                move = move._replace(direction=(-move.direction[0], -move.direction[1]))
            moves.append(move)
        return self._replace(start=offsets, moves=moves[::-1])


class CellSearch:
    def __init__(self, tiling: Tiling, prices: Prices) -> None:
        self._tiling = tiling
        self._prices = prices
        self._labels = len(tiling.terms)
        self._reach = 2 * np.ptp(tiling.terms, axis=0) + _MARGIN
        # A plane is a torus so large that nothing wraps.
        self._size = 4 * self._reach if tiling.shape is None else 2 * np.array(tiling.shape)
        self._families = {pair: self._family(*pair) for pair in _PAIRS}
        self._term_at = {pair: self._term_table(pair) for pair in _PAIRS}
        self._tours = {pair: self._tour_table(pair) for pair in _PAIRS}
        self._overlaps = self._overlap_table()

    def _family(self, check: Kind, data: Kind) -> range:
        first_g = self._tiling.first_g
        is_f = (check == Kind.X_CHECK) == (data == Kind.LEFT)
        return range(first_g) if is_f else range(first_g, self._labels)

    def _targets(self, pair: tuple[Kind, Kind]) -> np.ndarray:
        """For each term, the offset of the data from the check that would put both on one site."""
        sign = -2 if pair[0] == Kind.X_CHECK else 2
        return sign * self._tiling.terms[self._families[pair]]

    def _term_table(self, pair: tuple[Kind, Kind]) -> np.ndarray:
        table = np.full(self._size, NO_TERM)
        table[tuple((self._targets(pair) % self._size).T)] = self._families[pair]
        return table

    def _tour_table(self, pair: tuple[Kind, Kind]) -> np.ndarray:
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

    def _overlap_table(self) -> np.ndarray:
        """For a label and the terms that the other check has run, the overlaps it is first in."""
        first_g = self._tiling.first_g
        table = np.zeros((self._labels, 2**self._labels), np.uint64)
        done = np.arange(2**self._labels)
        for bit, (f, g) in enumerate(product(range(first_g), range(first_g, self._labels))):
            table[f, done >> g & 1 == 0] |= np.uint64(1 << bit)
            table[g, done >> f & 1 == 0] |= np.uint64(1 << bit)
        return table

    def _tour(
        self, pair: tuple[Kind, Kind], done: np.ndarray | int, offsets: np.ndarray
    ) -> np.ndarray:
        family = self._families[pair]
        own = done >> (pair[0] * self._labels + family.start) & (2 ** len(family) - 1)
        x, y = np.moveaxis(offsets % self._size, -1, 0)
        return self._tours[pair][own, x, y]

    def schedules(self, width: int, tour_price: float, seed: int) -> list[Schedule]:
        """Return the best schedules that a beam of this width finds, the best first.

        `tour_price` is the share of a SWAP that a step of a tour is expected to cost.
        """
        rng = np.random.default_rng(seed)
        history = [self._starts(width)]
        finished: list[tuple[float, int, np.ndarray]] = []
        best = np.inf
        longest = 2 * self._labels + 4 * self._tiling.tour + _MARGIN
        while len(history[-1]) and len(history) <= longest:
            children = np.concatenate(list(self._children(history[-1])))
            values = children["cost"] + DEPTH_PRICE * children["clocks"].max(axis=1)
            is_finished = children["done"] == 4**self._labels - 1
            best = min(best, values[is_finished].min(initial=np.inf))
            is_kept = values <= best + _SLACK
            for k in np.flatnonzero(is_finished & is_kept).tolist():
                finished.append((float(values[k]), len(history), children[k]))
            history.append(self._selected(children[is_kept & ~is_finished], width, tour_price, rng))
        finished.sort(key=lambda each: each[0])
        distinct: dict[int, Schedule] = {}
        for value, length, state in finished:
            if value <= best + _SLACK and int(state["order"]) not in distinct:
                distinct[int(state["order"])] = self._traced(value, state, history[:length])
        return list(distinct.values())

    def _starts(self, width: int) -> np.ndarray:
        """With the X checks at the origin, the offsets from which the tours are shortest."""
        spans = np.minimum(self._reach, self._size // 2)
        evens = 2 * np.array(
            list(product(*(range(-(span // 2), (span + 1) // 2) for span in spans)))
        )
        rows = []
        lengths = []
        for z_corner, *data_corners in permutations([(0, 1), (1, 0), (1, 1)]):
            z = evens + z_corner
            sides = []
            for data, corner in zip((Kind.LEFT, Kind.RIGHT), data_corners, strict=True):
                places = evens + corner
                tours = self._tour((Kind.X_CHECK, data), 0, places)
                tours = tours + self._tour((Kind.Z_CHECK, data), 0, places - z[:, None])
                near = np.argsort(tours, axis=1, kind="stable")[:, : 2 * _MARGIN]
                sides.append((places[near], np.take_along_axis(tours, near, axis=1)))
            (left, left_tours), (right, right_tours) = sides
            parts = np.broadcast_arrays(
                0 * z[0], z[:, None, None], left[:, :, None], right[:, None]
            )
            rows.append(np.stack(parts, axis=-2).reshape(-1, 4, 2))
            lengths.append((left_tours[:, :, None] + right_tours[:, None]).ravel())
        chosen = np.argsort(np.concatenate(lengths), kind="stable")[:width]
        states = np.zeros(len(chosen), _STATE)
        states["offsets"] = np.concatenate(rows)[chosen]
        return states

    def _children(self, states: np.ndarray) -> Iterator[np.ndarray]:
        for (first, second), sign in product(combinations(Kind, 2), (1, -1)):
            axes = (states["offsets"][:, second] - states["offsets"][:, first]) & 1
            rows = np.flatnonzero(axes.sum(axis=1) == 1)
            parents = states[rows]
            parents["parent"] = rows
            parents["move"] = first, second, 0, 0, NO_TERM, False
            parents["move"][:, 2:4] = sign * axes[rows]
            yield _swapped(_timed(parents, first, second, self._prices.swap), first, second)
            if (first, second) in self._families:
                met = self._with_gate(parents, first, second)
                yield _timed(met, first, second, self._prices.gate)
                yield _swapped(
                    _timed(met, first, second, self._prices.gate_and_swap), first, second
                )

    def _with_gate(self, states: np.ndarray, check: Kind, data: Kind) -> np.ndarray:
        """Return the states in which a term can run across their move, with that term done."""
        apart = states["offsets"][:, data] - states["offsets"][:, check] - states["move"][:, 2:4]
        labels = self._term_at[check, data][tuple((apart % self._size).T)]
        states = states[labels != NO_TERM]
        labels = labels[labels != NO_TERM]
        bits = 1 << labels + check * self._labels
        others_done = states["done"] >> (1 - check) * self._labels & (2**self._labels - 1)
        overlaps = self._overlaps[labels, others_done]
        # Two checks commute only if the same one comes first on both qubits that they share.
        may_run = (states["done"] & bits == 0) & (states["firsts"][:, 1 - check] & overlaps == 0)
        own_done = states["done"] >> check * self._labels & (2**self._labels - 1)
        states["order"] += _mixed((own_done << 2 * self._labels | bits).astype(np.uint64))
        states["done"] |= bits
        states["firsts"][:, check] |= overlaps
        states["move"][:, 4] = labels
        return states[may_run]

    def _selected(
        self, states: np.ndarray, width: int, tour_price: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Keep the best states that differ."""
        offsets = states["offsets"] - states["offsets"][:, :1]
        done = states["done"]
        tours = sum(
            self._tour(pair, done, offsets[:, pair[1]] - offsets[:, pair[0]]) for pair in _PAIRS
        )
        cheapest_gate = min(self._prices.gate, self._prices.gate_and_swap)
        scores = states["cost"] + DEPTH_PRICE * states["clocks"].mean(axis=1)
        scores += tour_price * self._prices.swap * tours + rng.uniform(0, 0.1, len(states))
        scores -= cheapest_gate * (1 + DEPTH_PRICE / 2) * np.bitwise_count(done)
        # A few orders of the same terms may live side by side, so that hooks have a choice.
        keys = states["order"] >> np.uint64(60 if self._labels <= 4 else 63)
        for column in (done, *states["firsts"].T, *(offsets % self._size).reshape(-1, 8).T[2:]):
            keys = _mixed(keys + column.astype(np.uint64))
        order = np.argsort(scores, kind="stable")
        firsts = np.unique(keys[order], return_index=True)[1]
        return states[order[np.sort(firsts)[:width]]]

    def _traced(self, value: float, state: np.ndarray, history: list[np.ndarray]) -> Schedule:
        moves = []
        for generation in reversed(history):
            first, second, x, y, term, swaps = state["move"].tolist()
            moves.append(Move(Kind(first), Kind(second), (x, y), term, bool(swaps)))
            state = generation[state["parent"]]
        return Schedule(value, self._tiling, state["offsets"].copy(), moves[::-1])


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


def _mixed(keys: np.ndarray) -> np.ndarray:
    """The finaliser of SplitMix64."""
    keys = (keys ^ keys >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9) + np.uint64(1)
    keys = (keys ^ keys >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return keys ^ keys >> np.uint64(31)
