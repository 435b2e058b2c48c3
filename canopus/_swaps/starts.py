"""The layouts that trials start from."""

from collections.abc import Iterator, Mapping

import numpy as np

from canopus._layout.annealing import NOWHERE, Interactions, anneal, interactions, place_greedily
from canopus._layout.fitting import Fit, best_fit, with_lone_wires
from canopus._layout.walks import walks
from canopus._swaps.router import Router

_LIGHT = 0.4  # of the median pair's gates; a SWAP for such a pair costs less than one for another
_PARTED_SHARE = 0.2  # of the pairs; with more, the SWAPs are better left to the search
_BUSIEST_SHARE = 0.4
_MEETINGS = 4  # gates per pair of wires, past which a circuit has long forgotten its first layout


class StartLayouts:
    def __init__(self, router: Router) -> None:
        self._router, self._constraints, self._arrays = router, router.constraints, router.arrays
        timing = router.timing
        self._pairs = timing.wires[timing.gate_mask]
        self._costs = timing.costs[timing.gate_mask]
        self._moments = timing.moments(1.0)[timing.gate_mask] / max(timing.depth, 1e-9)
        self._sites = len(self._arrays.gaps)
        self._penalty = router.penalty(0.8)

    def fitted(self, budget: int, rng: np.random.Generator) -> Fit | None:
        """The layout in which the fewest gates need a SWAP, if those are few."""
        graph = interactions(self._pairs, self._costs, self._sites)
        fit = best_fit(graph, self._constraints, self._arrays, budget, rng)
        if fit is None or not self._is_connected(fit.layout):
            return None
        has_errors = self._constraints.has_errors
        layout = with_lone_wires(fit.layout, self._constraints) if has_errors else fit.layout
        return fit._replace(layout=self._complete(layout, graph, rng))

    def through_spare_sites(
        self, fit: Fit | None, budget: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Yield layouts in which a few pairs have a spare site between them, and all others fit."""
        spare = np.arange(self._router.program.num_qubits, self._sites)
        keys, slots = np.unique(
            np.sort(self._pairs, axis=1) @ [self._sites, 1], return_inverse=True
        )
        pairs = np.c_[np.divmod(keys, self._sites)]
        weights = np.bincount(slots, self._costs)
        choices = [weights <= _LIGHT * np.median(weights)]
        if fit is not None:
            choices.append(self._arrays.hops[tuple(fit.layout[pairs].T)] & 1 == 1)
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
            if found is not None and self._is_connected(found.layout):
                yield self._complete(with_lone_wires(found.layout, self._constraints), graph, rng)

    def completed(self, known: Mapping[int, int], rng: np.random.Generator) -> Fit | None:
        """A layout with these wires on these sites; None if that is against the pins."""
        layout, pins = self._constraints.pins.copy(), self._constraints.pins
        layout[list(known)] = list(known.values())
        placed = layout[layout != NOWHERE]
        if ((pins != NOWHERE) & (pins != layout)).any() or len(np.unique(placed)) < len(placed):
            return None
        layout = self._complete(layout, interactions(self._pairs, self._costs, self._sites), rng)
        misses = self._arrays.gaps[tuple(layout[self._pairs].T)] & 1
        return Fit(int(misses.sum()), np.inf, layout) if self._is_connected(layout) else None

    def along_a_path(self, budget: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """For a circuit with a wire that meets most others: it walks past them in turn."""
        graph = interactions(self._pairs, self._costs, self._sites)
        degrees = np.diff(graph.first_partner)
        in_order = self._pairs[np.argsort(self._moments, kind="stable")].ravel().tolist()
        wires = list(dict.fromkeys([int(degrees.argmax()), *in_order]))
        is_free = (self._constraints.pins == NOWHERE).all()
        is_short = len(self._pairs) <= _MEETINGS * len(wires) ** 2
        if is_free and is_short and degrees.max() >= max(_BUSIEST_SHARE * len(wires), 4):
            for sites in walks(
                len(wires), self._constraints.renumbered(np.array(wires)), self._arrays, budget, rng
            ):
                layout = np.full(self._sites, NOWHERE)
                layout[wires] = sites
                if self._is_connected(layout):
                    yield self._complete(layout, graph, rng)

    def heaviest_detour(self, layout: np.ndarray) -> float:
        """Of a perfect layout: the most SWAPs that one edge costs beyond what a good one would."""
        if self._arrays.uniform or not len(self._pairs):
            return 0.0
        edges = self._router.coupling.find_edges(layout[self._pairs])
        loads = np.bincount(edges, self._costs, len(self._arrays.edges))
        return float((loads * (self._arrays.edges["weight"] - 1)).max())

    def _is_connected(self, layout: np.ndarray) -> bool:
        parts = self._constraints.site_parts[layout[self._pairs]]
        return bool((parts[:, 0] == parts[:, 1]).all())

    def annealed(self, backwards: bool, sweeps: int, rng: np.random.Generator) -> np.ndarray:
        """A layout in which gates are short, early ones most of all.

        Circuits that keep to one layout want a long horizon, a steep penalty and much heat; those
        that sweep through their qubits want the opposite. Each call draws its own mix.
        """
        horizon, heat = np.exp(rng.uniform(np.log([0.25, 0.2]), np.log([3.0, 2.5])))
        penalty = self._router.penalty(rng.choice([0.8, 1.2, 1.5]))
        moments = 1 - self._moments if backwards else self._moments
        graph = interactions(self._pairs, np.exp(-moments / horizon) + 1e-3, self._sites)
        first_use = np.full(self._sites, 2.0)
        np.minimum.at(first_use, self._pairs, moments[:, None])
        layout = self._complete(self._constraints.pins.copy(), graph, rng, first_use)
        movers = np.flatnonzero(
            (np.diff(graph.first_partner) > 0) & (self._constraints.pins == NOWHERE)
        )
        if len(movers):
            heat *= graph.partners["weight"].sum() / len(movers)
            steps, random = int(sweeps * len(movers)), _generator(rng)
            arguments = graph, self._constraints, self._arrays, penalty, random
            anneal(movers, steps, float(heat), *arguments, layout, np.argsort(layout))
        return layout

    def repinned(self, layout: np.ndarray) -> np.ndarray:
        """The layout with each pinned wire exchanged back onto its site."""
        layout, occupants, pins = layout.copy(), np.argsort(layout), self._constraints.pins
        for wire in np.flatnonzero(pins != NOWHERE).tolist():
            other, site = occupants[pins[wire]], layout[wire]
            layout[wire], layout[other] = pins[wire], site
            occupants[pins[wire]], occupants[site] = wire, other
        return layout

    def _complete(
        self,
        layout: np.ndarray,
        graph: Interactions,
        rng: np.random.Generator,
        first_use: np.ndarray | None = None,
    ) -> np.ndarray:
        """Place the program's remaining wires, then fill the other sites with spare ones."""
        constraints, gaps = self._constraints, self._arrays.gaps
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
        centre = int(
            rng.choice(
                layout[placed] if len(placed) else np.flatnonzero(constraints.site_parts == 0)
            )
        )
        random = _generator(rng)
        place_greedily(
            order, centre, graph, constraints, gaps, self._penalty, random, layout, occupants
        )
        spare = np.flatnonzero(occupants == NOWHERE)
        layout[layout == NOWHERE] = spare[
            np.lexsort((gaps[centre, spare], ~constraints.usable[spare]))
        ]
        return layout


def _generator(rng: np.random.Generator) -> np.ndarray:
    return rng.integers(2**63, size=1, dtype=np.uint64)
