"""The search for the layout in which the fewest gates need a SWAP, on a fixed budget."""

from collections.abc import Iterator
from functools import cached_property
from itertools import cycle
from typing import NamedTuple

import numpy as np

from canopus._routing.layout.annealing import NOWHERE, Constraints, Interactions, interactions
from canopus._routing.layout.arrays import UNREACHED, CouplingArrays
from canopus._routing.layout.backtracking import first_embedding
from canopus._routing.layout.growth import WEIGHTS, grow, new_growth
from canopus._routing.layout.growth_order import Order, growth_order, ties_of

# Chosen, not measured.
_MISSED_SHARE = 0.1  # of the pairs that interact; a layout that misses more is dropped
_MISS_PRICE = 12.0  # the price of a missed gate, against 1 on a good edge
_NARROW = 24  # the width of the first beams
_WIDENING = 4  # of the beam, each time that every tactic has had its turn
_OVERHEAD = 10  # the work of setting up a beam, in states of its width

_FEW_WIRES = 6  # for so few, a second beam gained at most 0.3% on seven of IBM's chips

# All of these are chosen, not measured.
_MOST_ENTRIES = 2**25  # of a beam's table of states by sites, which bounds its memory
_AGREEMENT = 1.005  # of two beams' losses, for both to be taken for the best
# The last, widest beam gets the whole budget only from this many SWAPs' worth of gates, so that
# small circuits stay quick.
_FULLY_POLISHED = 1500
# A step of backtracking is cheaper than a partial layout of the beam, so it gets more of them.
_BACKTRACKING_STEPS = 4
_REVERSE_BACKTRACKING_STEPS = 8  # when the device is looked for in the circuit
_TREE_LIKE = 1.1  # pairs per wire, below which a graph has few cycles; a tree has under 1
# The shares of the wires that some beam must have placed, for more tries to be worth their time.
_PLACED_TO_GO_ON = 0.5
_PLACED_TO_WIDEN = 0.9
# The pull of the first wire to the device's centre or end, per hop. Error rates matter more.
_PULL = 0.2
_PULL_WITH_ERRORS = 0.01
_CORNER_NOISE = 3  # in hops, so that tries fill the device from different corners


class _Tactic(NamedTuple):
    """The order of the wires for one beam, and the weights that keep its layout together.

    A long path fits only if it fills the device from one side, by distance or by number.
    """

    order: Order
    compactness: float
    by_distance: float = 0.0
    by_number: float = 0.0


_TACTICS = (
    _Tactic(Order(depth_first=True, from_centre=False), 0.6),
    _Tactic(Order(depth_first=False, from_centre=True), 0.1),
    _Tactic(Order(depth_first=True, from_centre=False), 6.0, by_distance=0.3),
    _Tactic(Order(depth_first=True, from_centre=False), 4.0, by_number=2.0),
    _Tactic(Order(depth_first=True, from_centre=True), 2.0),
)


class Fit(NamedTuple):
    """A layout of the pinned and the interacting wires; the others are NOWHERE."""

    misses: int  # pairs that interact, and share no edge
    cost: float  # in SWAPs
    layout: np.ndarray


def best_fit(
    graph: Interactions,
    constraints: Constraints,
    arrays: CouplingArrays,
    budget: int,
    rng: np.random.Generator,
    *,
    exact: bool = False,
) -> Fit | None:
    """Return the layout that misses the fewest gates, or None if it would miss too many.

    `budget` counts partial layouts. If `exact`, no gate may be missed.
    """
    most_misses = 0 if exact else max(2, int(_MISSED_SHARE * len(graph.partners) / 2))
    unavoidable = _fewest_misses(graph, arrays)
    if unavoidable > most_misses:
        return None
    if not len(graph.partners):
        return Fit(0, 0.0, constraints.pins.copy())
    if unavoidable:
        fit = _device_in_circuit(graph, constraints, arrays, budget, rng)
        if fit is not None:
            return fit
    fits = _Grower(graph, constraints, arrays, most_misses, rng).fits(budget, unavoidable)
    if not unavoidable and all(fit.misses for fit in fits):
        # Only backtracking gets through the long cycles of a code's Tanner graph.
        edges = _device_graph(arrays)
        layout = first_embedding(graph, constraints.pins, edges, _BACKTRACKING_STEPS * budget, rng)
        if layout is not None:
            return Fit(0, np.inf, layout)
    return min(fits, key=lambda fit: (fit.misses > 0, fit.cost), default=None)


def lenient_fits(
    graph: Interactions,
    constraints: Constraints,
    arrays: CouplingArrays,
    budget: int,
    rng: np.random.Generator,
) -> Iterator[Fit | None]:
    """Yield the fits of two beams that may miss any gate, at the price of its SWAPs."""
    grower = _Grower(graph, constraints, arrays, len(graph.partners), rng)
    wires = int(np.count_nonzero(np.diff(graph.first_partner)))
    width = max(
        1,
        min(
            budget // (2 * wires),
            _WIDENING**2 * len(arrays.gaps),
            _MOST_ENTRIES // len(arrays.gaps),
        ),
    )
    for tactic in _TACTICS[:2]:
        yield grower.grow(width, tactic, is_lenient=True)[0]


def with_lone_wires(layout: np.ndarray, constraints: Constraints) -> np.ndarray:
    """Place the wires that no gate joins, busiest first, on the free sites that lose least."""
    layout = layout.copy()
    uses = constraints.demands @ constraints.site_costs.mean(axis=0)
    is_free = constraints.usable.copy()
    is_free[layout[layout != NOWHERE]] = False
    lone = np.flatnonzero((layout == NOWHERE) & (uses > 0))
    busiest_first = lone[np.argsort(-uses[lone], kind="stable")]
    for wire in busiest_first[: is_free.sum()]:
        losses = constraints.site_costs @ constraints.demands[wire]
        layout[wire] = np.where(is_free, losses, np.inf).argmin()
        is_free[layout[wire]] = False
    return layout


def _fewest_misses(graph: Interactions, arrays: CouplingArrays) -> int:
    """Bound the misses from below, by putting the k-th busiest wire on the k-th busiest site.

    This rules out most circuits.
    """
    wire_degrees = np.sort(np.diff(graph.first_partner)).astype(int)
    site_degrees = np.sort(np.diff(arrays.first_neighbour))
    excess = wire_degrees - site_degrees
    return (int(excess[excess > 0].sum()) + 1) // 2


def _device_graph(arrays: CouplingArrays) -> Interactions:
    edges = np.c_[arrays.edges["p"], arrays.edges["q"]].astype(np.int64)
    return interactions(edges, arrays.edges["weight"], len(arrays.gaps))


def _device_in_circuit(
    graph: Interactions,
    constraints: Constraints,
    arrays: CouplingArrays,
    budget: int,
    rng: np.random.Generator,
) -> Fit | None:
    """Find a layout by embedding the device in the circuit's graph.

    A device that was made for the circuit and has lost couplers is a subgraph of it.
    """
    wires = np.diff(graph.first_partner)
    sites = np.diff(arrays.first_neighbour)
    is_subgraph = (np.sort(sites) <= np.sort(wires)).all()
    is_whole = np.count_nonzero(wires) == np.count_nonzero(sites)
    if not (is_subgraph and is_whole) or (constraints.pins != NOWHERE).any():
        return None
    steps = _REVERSE_BACKTRACKING_STEPS * budget
    occupants = first_embedding(_device_graph(arrays), constraints.pins, graph, steps, rng)
    if occupants is None:
        return None
    layout = np.full(len(wires), NOWHERE)
    used = np.flatnonzero(sites)
    layout[occupants[used]] = used
    return Fit(int(wires.sum() - sites.sum()) // 2, np.inf, layout)


class _Grower:
    """Runs the beam search of `growth.py` with each tactic in turn, on ever wider beams."""

    def __init__(
        self,
        graph: Interactions,
        constraints: Constraints,
        arrays: CouplingArrays,
        most_misses: int,
        rng: np.random.Generator,
    ) -> None:
        self._graph = graph
        self._ties = ties_of(graph)
        self._typical_weight = float(graph.partners["weight"].mean())
        self._constraints = constraints
        self._arrays = arrays
        self._most_misses = most_misses
        self._rng = rng
        self._wires = int(np.count_nonzero(np.diff(graph.first_partner)))
        self._sites = len(arrays.gaps)
        # With few cycles to guide it, a narrow beam can fail early though there is a fit.
        self._is_like_a_tree = len(graph.partners) / 2 < _TREE_LIKE * self._wires
        self._has_errors = not arrays.uniform or constraints.has_errors

    def fits(self, budget: int, unavoidable: int) -> list[Fit]:
        """Widen the beams while the best fit may yet be bettered, and most wires find a place."""
        fits: list[Fit] = []
        width = max(_NARROW, self._sites) if self._has_errors else _NARROW
        # A step looks at every neighbour of a site, for each of a wire's partners.
        effort = self._wires * max(1, len(self._arrays.edges) // (3 * self._sites)) ** 2
        polishing = budget * float(self._graph.partners["weight"].sum()) / _FULLY_POLISHED
        furthest = 0
        for tries, tactic in enumerate(cycle(_TACTICS), start=1):
            tactics_left = max(1, len(_TACTICS) + 1 - tries)
            afforded = budget // (effort * tactics_left)
            allowed_width = max(1, min(width, afforded, _MOST_ENTRIES // self._sites))
            fit, placed = self.grow(allowed_width, tactic)
            if fit is not None:
                fits.append(fit)
            budget -= (min(width, afforded) + _OVERHEAD) * effort
            furthest = max(furthest, placed)
            least = min((each.misses for each in fits), default=self._most_misses + 1)
            if least <= unavoidable and tries >= self._fewest_tries:
                return fits + self._polished(fits, tries, min(budget, polishing) // effort, width)
            if budget <= 0:
                break
            ends_cycle = tries % len(_TACTICS) == 0
            if self._is_hopeless(furthest, tries, unavoidable):
                break
            if ends_cycle and width > self._wires * self._sites / 4:
                break
            if ends_cycle:
                width *= _WIDENING
            self._most_misses = min(self._most_misses, least)
        return fits

    def _is_hopeless(self, placed: int, tries: int, unavoidable: int) -> bool:
        """Return whether the beams so far have placed too few wires to go on."""
        if tries == 1 or (self._is_like_a_tree and not unavoidable):
            return False
        ends_cycle = tries % len(_TACTICS) == 0
        needed = _PLACED_TO_WIDEN if ends_cycle else _PLACED_TO_GO_ON
        return placed < needed * self._wires

    @property
    def _fewest_tries(self) -> int:
        """How many beams must run, even if the first finds a fit.

        With errors the first fit is seldom the best, least of all on a crowded device.
        """
        if not self._has_errors or self._wires <= _FEW_WIRES:
            return 1
        return 3 if self._wires > self._sites / 3 else 2

    def _polished(self, fits: list[Fit], tries: int, afforded: float, width: int) -> list[Fit]:
        """Run one far wider beam, unless the narrow ones all found a fit and agree on its loss."""
        costs = sorted(fit.cost for fit in fits)
        agree = len(costs) == tries and costs[min(1, tries - 1)] <= _AGREEMENT * costs[0]
        widest = int(min(afforded, _WIDENING**2 * width, _MOST_ENTRIES // self._sites))
        if not self._has_errors or agree or widest < 2 * width:
            return []
        self._most_misses = min(fit.misses for fit in fits)
        fit, _ = self.grow(widest, _TACTICS[-1])
        return [] if fit is None else [fit]

    def grow(
        self, width: int, tactic: _Tactic, *, is_lenient: bool = False
    ) -> tuple[Fit | None, int]:
        """Run one beam; return its best fit if there is one, and how many wires were placed."""
        wires = growth_order(self._ties, self._constraints, tactic.order, self._rng)
        graph = self._graph.renumbered(wires)
        constraints = self._constraints.renumbered(wires)
        typical = self._typical_weight
        # Compactness matters only when the circuit nearly fills the device.
        compactness = typical * tactic.compactness * (self._wires / self._sites) ** 3
        weights = (
            _MISS_PRICE,
            _MISS_PRICE * typical,
            compactness,
            self._most_misses,
            is_lenient,
            self._rng.integers(2**62),
        )
        growth = new_growth(width, graph, self._arrays, typical * self._bias(tactic))
        placed, alive = grow(growth, graph, constraints, self._arrays, np.array([weights], WEIGHTS))
        if not alive:
            return None, placed
        states = growth.states[:alive]
        best = states[np.lexsort((states["cost"], states["misses"] * (not is_lenient) > 0))[0]]
        layout = np.full(self._sites, NOWHERE)
        layout[wires] = growth.layouts[best["row"]]
        return Fit(int(best["misses"]), float(best["cost"]), layout), placed

    def _bias(self, tactic: _Tactic) -> np.ndarray:
        """Return a (2, sites) cost of each site, for the first wire and for each later one.

        A circuit's centre goes near the device's, and its end near an end.
        """
        remoteness, has_room = self._remoteness
        lean = remoteness if tactic.order.from_centre else remoteness.max() - remoteness
        pull = _PULL_WITH_ERRORS if self._has_errors else _PULL
        first = pull * lean + np.where(has_room, 0.0, _MISS_PRICE)
        noise = self._rng.uniform(0, _CORNER_NOISE, self._sites)
        corner = (np.where(has_room, remoteness, 0.0) + noise).argmax()
        later = tactic.by_distance * np.minimum(self._arrays.hops[corner] / 2, remoteness[corner])
        later += tactic.by_number * np.arange(self._sites) / self._sites**0.5
        return np.array([first + later, later])

    @cached_property
    def _remoteness(self) -> tuple[np.ndarray, np.ndarray]:
        """Each site's hops to the furthest that it reaches, and whether it reaches enough."""
        is_reached = self._arrays.hops < UNREACHED
        furthest = (self._arrays.hops * is_reached).max(axis=1) / 2
        return furthest, is_reached.sum(axis=1, dtype=np.uint32) >= self._wires / 4
