"""The layouts that trials start from."""

from collections.abc import Iterator, Mapping

import numpy as np

from canopus._routing.layout.annealing import (
    NOWHERE,
    Interactions,
    anneal,
    fading_interactions,
    interactions,
    kernel_seed,
    place_greedily,
)
from canopus._routing.layout.chains import chain_layouts
from canopus._routing.layout.fitting import Fit, best_fit, lenient_fits, with_lone_wires
from canopus._routing.layout.opening import opening_pairs
from canopus._routing.layout.walks import walks
from canopus._routing.swaps.router import Router

# All of these are chosen, not measured.
_LIGHT = 0.4  # of the median pair's gates, up to which a pair may be parted
_PARTED_SHARE = 0.2  # of the pairs; with more, the SWAPs are left to the search
_BUSIEST_SHARE = 0.4  # of the wires, that one must meet for a walk along a path to be tried
_FEWEST_PARTNERS = 4  # of that wire; with fewer, they can all lie beside it
_MEETINGS = 4  # gates per pair of wires, past which the first layout is taken not to matter
_GREEDY_EXPONENT = 0.8  # of the distance, when wires are placed one at a time
# Each annealing draws from these. A gate's weight falls by e over a horizon, a share of the depth.
_HORIZONS = (0.25, 3.0)
_TEMPERATURES = (0.2, 2.5)  # as multiples of the mean weight on a wire
_EXPONENTS = (0.8, 1.2, 1.5)

_NEVER = 2.0  # later than any moment, as those lie between 0 and 1


class StartLayouts:
    """Makes complete layouts for one router's program, in several ways."""

    def __init__(self, router: Router) -> None:
        self._router = router
        self._constraints = router.constraints
        self._arrays = router.arrays
        timing = router.timing
        self._pairs = timing.wires[timing.gate_mask]
        self._weights = router.program.weights[timing.gate_mask]
        self._costs = timing.costs[timing.gate_mask] * self._weights
        self._moments = timing.moments(1.0)[timing.gate_mask] / max(timing.depth, 1e-9)
        self._sites = len(self._arrays.gaps)
        self._penalty = router.penalty(_GREEDY_EXPONENT)

    @property
    def is_shallow_tree(self) -> bool:
        """Whether fewer pairs have gates than wires do, as in a tree, and those have few each."""
        pairs = len(np.unique(np.sort(self._pairs, axis=1) @ [self._sites, 1]))
        return len(self._pairs) <= _MEETINGS * pairs and pairs < len(np.unique(self._pairs))

    def fitted(self, budget: int, rng: np.random.Generator) -> Fit | None:
        """Return the layout in which the fewest gates need a SWAP, if those are few."""
        graph = interactions(self._pairs, self._costs, self._sites)
        fit = best_fit(graph, self._constraints, self._arrays, budget, rng)
        if fit is None or not self.is_connected(fit.layout):
            return None
        has_errors = self._constraints.has_errors
        layout = with_lone_wires(fit.layout, self._constraints) if has_errors else fit.layout
        return fit._replace(layout=self._fill_in(layout, graph, rng))

    def through_spare_sites(
        self, fit: Fit | None, budget: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Yield layouts in which a few pairs have a spare site between them, and all others fit."""
        spare = np.arange(self._router.program.num_qubits, self._sites)
        gate_keys = np.sort(self._pairs, axis=1) @ [self._sites, 1]
        keys, slots = np.unique(gate_keys, return_inverse=True)
        pairs = np.c_[np.divmod(keys, self._sites)]
        weights = np.bincount(slots, self._costs)
        choices = [weights <= _LIGHT * np.median(weights)]
        if fit is not None:
            is_missed = self._arrays.hops[tuple(fit.layout[pairs].T)] & 1 == 1
            choices.append(is_missed)
        for is_parted in choices:
            count = np.count_nonzero(is_parted)
            if not 0 < count <= min(len(spare), max(2, _PARTED_SHARE * len(pairs))):
                continue
            a, b = pairs[is_parted].T
            edges = np.vstack([pairs[~is_parted], np.c_[a, spare[:count]], np.c_[b, spare[:count]]])
            # Each half carries half of the gates, and one SWAP of the two.
            halves = np.tile(weights[is_parted] / 2 + 1, 2)
            graph = interactions(edges, np.append(weights[~is_parted], halves), self._sites)
            found = best_fit(graph, self._constraints, self._arrays, budget, rng, exact=True)
            yield from self._if_connected(found, graph, rng)

    def missing_light_pairs(self, budget: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield layouts that part little-used pairs where that gives the others better edges."""
        graph = interactions(self._pairs, self._costs, self._sites)
        weights = graph.partners["weight"]
        if not self._arrays.uniform and weights.min() <= _LIGHT * np.median(weights):
            for fit in lenient_fits(graph, self._constraints, self._arrays, budget, rng):
                yield from self._if_connected(fit, graph, rng)

    def of_the_opening(self, budget: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield a layout that fits the circuit's opening, if few SWAPs may then take it further."""
        pairs = opening_pairs(self._pairs[np.argsort(self._moments, kind="stable")], self._arrays)
        if len(pairs):
            graph = interactions(pairs, np.ones(len(pairs)), self._sites)
            fit = best_fit(graph, self._constraints, self._arrays, budget, rng)
            yield from self._if_connected(fit, graph, rng)

    def _if_connected(
        self, fit: Fit | None, graph: Interactions, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Yield a fit's layout with all wires placed, unless it cuts off some from others."""
        if fit is not None:
            layout = self._fill_in(with_lone_wires(fit.layout, self._constraints), graph, rng)
            if self.is_connected(layout):
                yield layout

    def completed(self, known: Mapping[int, int], rng: np.random.Generator) -> Fit | None:
        """Return a layout with these wires on these sites, or None if that is against the pins."""
        layout = self._constraints.pins.copy()
        pins = self._constraints.pins
        layout[list(known)] = list(known.values())
        placed = layout[layout != NOWHERE]
        if ((pins != NOWHERE) & (pins != layout)).any() or len(np.unique(placed)) < len(placed):
            return None
        layout = self._fill_in(layout, interactions(self._pairs, self._costs, self._sites), rng)
        misses = self._arrays.gaps[tuple(layout[self._pairs].T)] & 1
        return Fit(int(misses.sum()), np.inf, layout) if self.is_connected(layout) else None

    def along_a_path(self, budget: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield layouts in which a wire that meets most others can walk past them in turn."""
        graph = interactions(self._pairs, self._costs, self._sites)
        degrees = np.diff(graph.first_partner)
        in_order = self._pairs[np.argsort(self._moments, kind="stable")].ravel().tolist()
        wires = list(dict.fromkeys([int(degrees.argmax()), *in_order]))
        is_free = (self._constraints.pins == NOWHERE).all()
        is_short = len(self._pairs) <= _MEETINGS * len(wires) ** 2
        if (
            is_free
            and is_short
            and degrees.max() >= max(_BUSIEST_SHARE * len(wires), _FEWEST_PARTNERS)
        ):
            constraints = self._constraints.renumbered(np.array(wires))
            for sites in walks(len(wires), constraints, self._arrays, budget, rng):
                layout = np.full(self._sites, NOWHERE)
                layout[wires] = sites
                if self.is_connected(layout):
                    yield self._fill_in(layout, graph, rng)

    def along_a_long_path(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield layouts that lay a long chain or ring of wires along a path or a cycle."""
        graph = interactions(self._pairs, self._costs, self._sites)
        if (self._constraints.pins != NOWHERE).any():
            return
        for layout in chain_layouts(graph, len(self._pairs), self._constraints, self._arrays, rng):
            layout = self._fill_in(layout, graph, rng)
            if self.is_connected(layout):
                yield layout

    def heaviest_detour(self, layout: np.ndarray) -> float:
        """Return the most SWAPs that an edge of a perfect layout costs beyond a good edge."""
        if self._arrays.uniform or not len(self._pairs):
            return 0.0
        edges = self._router.coupling.find_edges(layout[self._pairs])
        loads = np.bincount(edges, self._costs, len(self._arrays.edges))
        return float((loads * (self._arrays.edges["weight"] - 1)).max())

    def is_connected(self, layout: np.ndarray) -> bool:
        """Return whether each gate has both wires in one connected part of the device."""
        parts = self._constraints.site_parts[layout[self._pairs]]
        return bool((parts[:, 0] == parts[:, 1]).all())

    def annealed(
        self,
        backwards: bool,
        sweeps: int,
        rng: np.random.Generator,
        within: np.ndarray | None = None,
    ) -> np.ndarray:
        """Anneal a layout in which gates are short, early ones most of all.

        Circuits that keep to one layout want a long horizon, a steep penalty and a high
        temperature; those that sweep through their qubits want the opposite. Each call draws its
        own mix. Given a layout to stay `within`, the program's wires only exchange its sites.
        """
        lowest, highest = np.log([_HORIZONS, _TEMPERATURES]).T
        horizon, temperature = np.exp(rng.uniform(lowest, highest))
        penalty = self._router.penalty(_EXPONENTS[rng.integers(len(_EXPONENTS))])
        moments = 1 - self._moments if backwards else self._moments
        graph = fading_interactions(self._pairs, moments / horizon, self._sites, self._weights)
        first_use = np.full(self._sites, _NEVER)
        np.minimum.at(first_use, self._pairs, moments[:, None])
        constraints = self._constraints
        if within is None:
            layout = self._fill_in(constraints.pins.copy(), graph, rng, first_use)
        else:
            layout = within.copy()
            is_spare = constraints.wire_parts == NOWHERE
            constraints = constraints._replace(pins=np.where(is_spare, layout, constraints.pins))
        has_partners = np.diff(graph.first_partner) > 0
        movers = np.flatnonzero(has_partners & (self._constraints.pins == NOWHERE))
        if len(movers):
            temperature *= graph.partners["weight"].sum() / len(movers)
            steps = int(sweeps * len(movers))
            random = kernel_seed(rng)
            arguments = graph, constraints, self._arrays, penalty, random
            anneal(movers, steps, float(temperature), *arguments, layout, np.argsort(layout))
        return layout

    def repinned(self, layout: np.ndarray) -> np.ndarray:
        """Return the layout with each pinned wire exchanged back onto its site."""
        layout = layout.copy()
        occupants = np.argsort(layout)
        pins = self._constraints.pins
        for wire in np.flatnonzero(pins != NOWHERE).tolist():
            other = occupants[pins[wire]]
            site = layout[wire]
            layout[wire] = pins[wire]
            layout[other] = site
            occupants[pins[wire]] = wire
            occupants[site] = other
        return layout

    def _fill_in(
        self,
        layout: np.ndarray,
        graph: Interactions,
        rng: np.random.Generator,
        first_use: np.ndarray | None = None,
    ) -> np.ndarray:
        """Place the program's remaining wires, then fill the other sites with spare ones."""
        constraints = self._constraints
        gaps = self._arrays.gaps
        occupants = np.full(self._sites, NOWHERE)
        placed = np.flatnonzero(layout != NOWHERE)
        occupants[layout[placed]] = placed
        order = np.flatnonzero((layout == NOWHERE) & (constraints.wire_parts != NOWHERE))
        if first_use is None:
            # An embedding ignores the parts that were set aside; what is left needs no edges.
            anywhere = np.where(constraints.usable, 0, 1)
            constraints = constraints._replace(
                site_parts=anywhere, wire_parts=np.zeros_like(anywhere)
            )
        else:
            order = order[np.argsort(first_use[order], kind="stable")]
        centres = layout[placed] if len(placed) else np.flatnonzero(constraints.site_parts == 0)
        centre = int(centres[rng.integers(len(centres))])
        random = kernel_seed(rng)
        place_greedily(
            order, centre, graph, constraints, gaps, self._penalty, random, layout, occupants
        )
        spare = np.flatnonzero(occupants == NOWHERE)
        usable_and_near_first = np.lexsort((gaps[centre, spare], ~constraints.usable[spare]))
        layout[layout == NOWHERE] = spare[usable_and_near_first]
        return layout
