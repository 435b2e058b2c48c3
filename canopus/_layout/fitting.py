"""The search for the layout in which the fewest gates need a SWAP, on a fixed budget."""

from typing import NamedTuple

import numpy as np

from canopus._layout.annealing import NOWHERE, Constraints, Interactions, interactions
from canopus._layout.arrays import CouplingArrays
from canopus._layout.backtracking import first_embedding
from canopus._layout.growth import WEIGHTS, grow, new_growth
from canopus._layout.growth_order import Order, growth_order

_MISSED_SHARE = 0.1  # of the pairs that interact; a layout that misses more is of no use
_MISS = 12.0  # the price of a missed gate, against 1 on a good edge
_NARROW = 24
_MOST_TABLE_ENTRIES = 2**25
_ORDERS = (Order(True, False), Order(False, True), Order(True, True), Order(False, False))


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
    """`budget` counts partial layouts. If `exact`, no gate may be missed."""
    most_misses = 0 if exact else max(2, int(_MISSED_SHARE * len(graph.partners) / 2))
    if (unavoidable := _fewest_misses(graph, arrays)) > most_misses:
        return None
    if not len(graph.partners):
        return Fit(0, 0.0, constraints.pins.copy())
    if unavoidable and (fit := _device_in_circuit(graph, constraints, arrays, budget, rng)):
        return fit
    fits = _Grower(graph, constraints, arrays, most_misses, rng).fits(budget, unavoidable)
    if not unavoidable and all(fit.misses for fit in fits):
        # Only backtracking gets through the long cycles of a code's Tanner graph.
        edges = _device_graph(arrays)
        if (layout := first_embedding(graph, constraints.pins, edges, 4 * budget, rng)) is not None:
            return Fit(0, np.inf, layout)
    return min(fits, key=lambda fit: (fit.misses > 0, fit.cost), default=None)


def _fewest_misses(graph: Interactions, arrays: CouplingArrays) -> int:
    """A bound that rules out most circuits: the k-th busiest wire on the k-th busiest site."""
    excess = np.sort(np.diff(graph.first_partner)).astype(int) - np.sort(
        np.diff(arrays.first_neighbour)
    )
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
    """A device that was made for the circuit and has lost couplers is a subgraph of it."""
    wires, sites = np.diff(graph.first_partner), np.diff(arrays.first_neighbour)
    is_subgraph = (np.sort(sites) <= np.sort(wires)).all()
    is_whole = np.count_nonzero(wires) == np.count_nonzero(sites)
    if not (is_subgraph and is_whole) or (constraints.pins != NOWHERE).any():
        return None
    occupants = first_embedding(_device_graph(arrays), constraints.pins, graph, 8 * budget, rng)
    if occupants is None:
        return None
    layout, used = np.full(len(wires), NOWHERE), np.flatnonzero(sites)
    layout[occupants[used]] = used
    return Fit(int(wires.sum() - sites.sum()) // 2, np.inf, layout)


class _Grower:
    def __init__(
        self,
        graph: Interactions,
        constraints: Constraints,
        arrays: CouplingArrays,
        most_misses: int,
        rng: np.random.Generator,
    ) -> None:
        self._graph, self._constraints, self._arrays = graph, constraints, arrays
        self._most_misses, self._rng = most_misses, rng
        self._wires = int(np.count_nonzero(np.diff(graph.first_partner)))
        self._sites = len(arrays.gaps)
        self._has_errors = not arrays.uniform or constraints.has_errors

    def fits(self, budget: int, unavoidable: int) -> list[Fit]:
        """Beams widen while the best fit may yet be bettered, and nearly all wires find a place."""
        fits: list[Fit] = []
        width = max(_NARROW, self._sites) if self._has_errors else _NARROW
        # A step looks at every neighbour of a site, for each of a wire's partners.
        effort = self._wires * max(1, len(self._arrays.edges) // (3 * self._sites)) ** 2
        for attempt in range(len(_ORDERS) * 6):
            width = min(width, max(1, budget // effort), _MOST_TABLE_ENTRIES // self._sites)
            fit, placed = self._grow(width, _ORDERS[attempt % len(_ORDERS)], attempt)
            fits += [fit] if fit else []
            budget -= (width + 10) * effort
            least = min((each.misses for each in fits), default=self._most_misses + 1)
            if least <= unavoidable and (attempt or not self._has_errors):
                break
            if budget <= 0 or (attempt and not fits and placed < 0.7 * self._wires):
                break
            self._most_misses = min(self._most_misses, least)
            width *= 1 + 3 * (attempt % 2)
        return fits

    def _grow(self, width: int, order: Order, attempt: int) -> tuple[Fit | None, int]:
        wires = growth_order(self._graph, self._constraints, order, self._rng)
        graph, constraints = self._graph.renumbered(wires), self._constraints.renumbered(wires)
        typical = float(graph.partners["weight"].mean())
        fill = self._wires / self._sites
        compactness = typical * fill**3 * (0.6, 0.1, 2.0)[attempt % 3]
        weights = (
            _MISS,
            _MISS * typical,
            compactness,
            self._most_misses,
            self._rng.integers(2**62),
        )
        growth = new_growth(width, graph, self._arrays, typical * self._bias(order))
        placed, alive = grow(growth, graph, constraints, self._arrays, np.array([weights], WEIGHTS))
        if not alive:
            return None, placed
        states = growth.states[:alive]
        best = states[np.lexsort((states["cost"], states["misses"] > 0))[0]]
        layout = np.full(self._sites, NOWHERE)
        layout[wires] = growth.layouts[best["row"]]
        return Fit(int(best["misses"]), float(best["cost"]), layout), placed

    def _bias(self, order: Order) -> np.ndarray:
        """A circuit's centre goes near the device's, and its end near an end."""
        hops = self._arrays.hops
        is_reached = hops < 2**16 - 2
        remoteness = np.where(is_reached, hops, 0).max(axis=1) / 2.0
        weight = 0.01 if self._has_errors else 0.2
        lean = remoteness if order.from_centre else remoteness.max() - remoteness
        return weight * lean + _MISS * (is_reached.sum(axis=1) < self._wires / 4)
