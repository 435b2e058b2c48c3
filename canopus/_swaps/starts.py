"""The layouts that trials start from."""

import itertools

import numpy as np

from canopus._layout.annealing import NOWHERE, Interactions, anneal, interactions, place_greedily
from canopus._layout.embedding import could_embed, embeddings
from canopus._swaps.router import Router


class StartLayouts:
    def __init__(self, router: Router) -> None:
        self._router, self._constraints, self._arrays = router, router.constraints, router.arrays
        timing = router.timing
        self._pairs = timing.wires[timing.gate_mask]
        self._costs = timing.costs[timing.gate_mask]
        self._moments = timing.moments(1.0)[timing.gate_mask] / max(timing.depth, 1e-9)
        self._sites = len(self._arrays.gaps)
        self._penalty = router.penalty(0.8)

    def perfect(self, budget: int, choices: int, rng: np.random.Generator) -> np.ndarray | None:
        """A layout that needs no SWAP, if one is found: the best of `choices` if edges differ."""
        arrays, constraints = self._arrays, self._constraints
        graph = interactions(self._pairs, self._costs, self._sites)
        if not could_embed(graph, arrays):
            return None
        alike = arrays.uniform and not (
            constraints.readouts.any() and constraints.readout_costs.any()
        )
        found = itertools.islice(
            embeddings(graph, constraints, arrays, budget, rng), 1 if alike else choices
        )
        wires = np.repeat(np.arange(self._sites), np.diff(graph.first_partner))

        def loss(layout: np.ndarray) -> float:
            gaps = arrays.gaps[layout[wires], layout[graph.partners["wire"]]]
            readout = (constraints.readouts * constraints.readout_costs[layout])[
                layout != NOWHERE
            ].sum()
            return gaps @ graph.partners["weight"] / (4 * arrays.unit) + readout

        best = min(found, key=loss, default=None)
        return None if best is None else self._complete(best, graph, rng)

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
