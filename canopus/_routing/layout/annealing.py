"""Start layouts: built greedily on the interaction graph, then annealed."""

import math
from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, int64, kernel
from canopus._routing.layout.arrays import CouplingArrays

PARTNER = np.dtype([("wire", "u4"), ("weight", "f4")], align=True)
NOWHERE = -1

# Chosen, not measured.
_CLUMPING = 0.02  # a faint penalty towards the centre keeps the layout compact
_PARTNER_MOVES = 0.6  # the share of moves that jump beside a partner; the rest are single steps
_LEAST_WEIGHT = 1e-3  # so that the last gates still count


class Interactions(NamedTuple):
    """A weighted graph of the wires that share gates, in compressed rows."""

    first_partner: np.ndarray  # (sites + 1,) where each wire's partners start
    partners: np.ndarray  # of PARTNER, each wire's in ascending order

    def renumbered(self, wires: np.ndarray) -> "Interactions":
        """Return the graph on these wires alone, which must include all that interact."""
        degrees = self.first_partner[1:] - self.first_partner[:-1]
        number = np.zeros(len(degrees), np.int64)
        number[wires] = np.arange(len(wires))
        partners = self.partners.copy()
        partners["wire"] = number[partners["wire"]]
        first_partner = np.zeros(len(wires) + 1, "u4")
        first_partner[1:] = degrees[wires].cumsum()
        order = np.lexsort((partners["wire"], number.repeat(degrees)))
        return Interactions(first_partner, partners[order])


class Constraints(NamedTuple):
    """Where each wire may go. Wires past the program's qubits fill the sites left over."""

    pins: np.ndarray  # (sites,) each wire's fixed site, or NOWHERE
    wire_parts: np.ndarray  # (sites,) the connected part of the device that each must lie in
    site_parts: np.ndarray  # (sites,)
    usable: np.ndarray  # (sites,)
    # Besides its two-qubit gates, a wire needs pulses, time to wait, measurements and so on.
    demands: np.ndarray  # (sites, kinds) how much of each kind each wire needs
    site_costs: np.ndarray  # (sites, kinds) what a unit of each kind costs on each site, in SWAPs

    @classmethod
    def none(cls, usable: np.ndarray) -> "Constraints":
        """Allow any wire on any usable site, with no cost but that of gates."""
        parts = np.zeros(len(usable), np.int64)
        nothing = np.zeros((len(usable), 0))
        return cls(parts + NOWHERE, parts, parts, usable, nothing, nothing)

    @property
    def has_errors(self) -> bool:
        """Whether the wires' own operations make some sites better than others."""
        return self.demands.shape[1] > 0

    def renumbered(self, wires: np.ndarray) -> "Constraints":
        """Return the constraints on these wires alone, numbered in this order."""
        return self._replace(
            pins=self.pins[wires], wire_parts=self.wire_parts[wires], demands=self.demands[wires]
        )

    def cost_at(self, layout: np.ndarray) -> float:
        """Return what the wires' own operations cost in this layout, in SWAPs."""
        return float((self.demands * self.site_costs[layout]).sum())


def interactions(pairs: np.ndarray, weights: np.ndarray, num_sites: int) -> Interactions:
    """Sum the weights of the gates on each of the (gates, 2) pairs of wires."""
    keys = np.concatenate([pairs @ [num_sites, 1], pairs @ [1, num_sites]])
    keys, slots = np.unique(keys, return_inverse=True)
    partners = np.zeros(len(keys), PARTNER)
    partners["wire"] = keys % num_sites
    partners["weight"] = np.bincount(slots, np.concatenate([weights, weights]), len(keys))
    first = np.searchsorted(keys, np.arange(num_sites + 1) * num_sites)
    return Interactions(first.astype("u4"), partners)


def fading_interactions(
    pairs: np.ndarray, lateness: np.ndarray, num_sites: int, weights: np.ndarray | float = 1.0
) -> Interactions:
    """Return the graph in which a gate's weight falls by e with each unit of its lateness."""
    return interactions(pairs, weights * np.exp(-lateness) + _LEAST_WEIGHT, num_sites)


def kernel_seed(rng: np.random.Generator) -> np.ndarray:
    """Return a state for `draw`."""
    return rng.integers(2**63, size=1, dtype=np.uint64)


@helper
def draw(state: np.ndarray) -> float:
    """Draw a uniform number in [0, 1), with Knuth's 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int64(state[0] >> np.uint64(24)) / 2**40


@helper
def site_cost(constraints: Constraints, wire: int, site: int) -> float:
    cost = 0.0
    for kind in range(constraints.demands.shape[1]):
        cost += constraints.demands[wire, kind] * constraints.site_costs[site, kind]
    return cost


@helper
def _placement_cost(
    wire: int,
    site: int,
    ignored: int,
    layout: np.ndarray,
    graph: Interactions,
    constraints: Constraints,
    gaps: np.ndarray,
    penalty: np.ndarray,
) -> float:
    """Return the cost of a wire on a site, given its placed partners other than `ignored`."""
    total = site_cost(constraints, wire, site)
    for k in range(graph.first_partner[wire], graph.first_partner[wire + 1]):
        partner = graph.partners[k]
        if partner.wire != ignored and layout[partner.wire] != NOWHERE:
            total += partner.weight * penalty[gaps[site, layout[partner.wire]]]
    return total


@kernel
def place_greedily(
    order: np.ndarray,
    centre: int,
    graph: Interactions,
    constraints: Constraints,
    gaps: np.ndarray,
    penalty: np.ndarray,
    random: np.ndarray,
    layout: np.ndarray,
    occupants: np.ndarray,
) -> None:
    """Give each wire of `order` the best free site of its part."""
    for wire in order:
        best = NOWHERE
        least = np.inf
        for site in range(len(occupants)):
            if (
                occupants[site] == NOWHERE
                and constraints.site_parts[site] == constraints.wire_parts[wire]
            ):
                cost = _CLUMPING * (penalty[gaps[centre, site]] + draw(random))
                cost += _placement_cost(wire, site, wire, layout, graph, constraints, gaps, penalty)
                if cost < least:
                    best = site
                    least = cost
        layout[wire] = best
        occupants[best] = wire


@helper
def _pick(first: np.ndarray, index: int, random: np.ndarray) -> int:
    """Return a random position in one row of a compressed table."""
    start = int64(first[index])
    return start + int(draw(random) * (int64(first[index + 1]) - start))


@kernel
def anneal(
    movers: np.ndarray,
    steps: int,
    start_temperature: float,
    graph: Interactions,
    constraints: Constraints,
    arrays: CouplingArrays,
    penalty: np.ndarray,
    random: np.ndarray,
    layout: np.ndarray,
    occupants: np.ndarray,
) -> None:
    """Exchange wires, each of the `movers` trying sites next to its own or to a partner's."""
    for step in range(steps):
        wire = movers[int(draw(random) * len(movers))]
        here = anchor = layout[wire]
        if draw(random) < _PARTNER_MOVES:
            anchor = layout[graph.partners[_pick(graph.first_partner, wire, random)].wire]
        there = int64(arrays.neighbours[_pick(arrays.first_neighbour, anchor, random)].site)
        other = occupants[there]
        if other == wire or constraints.pins[other] != NOWHERE:
            continue
        change = 0.0
        for mover, partner, old, new in ((wire, other, here, there), (other, wire, there, here)):
            change += _placement_cost(
                mover, new, partner, layout, graph, constraints, arrays.gaps, penalty
            )
            change -= _placement_cost(
                mover, old, partner, layout, graph, constraints, arrays.gaps, penalty
            )
        temperature = start_temperature * (1 - step / steps) ** 2
        if change <= 0 or change < -temperature * math.log(1 - draw(random)):
            layout[wire] = there
            layout[other] = here
            occupants[there] = wire
            occupants[here] = other
