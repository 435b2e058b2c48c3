"""Placing a code's qubits on a lattice, from its checks alone, by a beam search from each site."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from canopus._core.base.graphs import hops_from
from canopus._core.base.threads import run_all
from canopus.qec._adaptation.codes import Code, Round
from canopus.qec._adaptation.lattice import Lattice
from canopus.qec._adaptation.operators import Gate
from canopus.qec._adaptation.placement_kernels import (
    BROKEN,
    DROPPED,
    Beam,
    BeamStep,
    Sites,
    extend,
    reserve_sites,
)

# The prices, sizes and limits here are chosen, not measured.

# Prices are in units of one spare site, as in `placement_kernels.py`.
_DROP = 1.8  # for each check of a qubit that gets no site
_EDGE_PRICE = 0.2  # per unit of error above the median
_READOUT_PRICE = 0.03  # likewise
_GATE_SHARE = 2  # a favoured gate draws its qubits together as so many shared checks do
_PRICE_DIGITS = 6  # sums are rounded, so that the order of their terms breaks no tie

# The size of the search. Higher values miss fewer placements, and take longer.
_WIDTH = 80  # states, for each number of qubits that got no site
_REACH = 3  # in hops, from a qubit's closest partner to the sites that are tried for it
_MOST_NEAR = 40  # of those sites, which bounds a step's work on a dense lattice
_FAR = 12  # hops are capped here, also between sites that have no path
_FIRST_QUBITS = 3  # to start from, as the code's centre may belong on a dead site
_BATCH = 8  # beams that run side by side, before their results tighten the bound
_KEPT = 2  # placements from each beam, for each number of qubits that got no site

# When to give up.
_LEAST_ROOM = 0.8  # sites for each qubit of the code
_SLACK = 8.0  # a placement this much dearer than the best is dropped
_BEHIND = 2.5 * BROKEN  # a state this far behind its beam's best is dropped
_TYPICAL_WEIGHT = 4  # of a check, as in the surface code


class Placement(NamedTuple):
    cost: float
    layout: Mapping[int, int]  # a qubit that has no site is left out


class _Start(NamedTuple):
    """What one beam search is given."""

    order: list[int]  # of the qubits
    steps: list[BeamStep]
    origin: int  # the first qubit's site, by its position in the lattice


def placements(
    code: Code, each_round: Round, lattice: Lattice, budget: int, seed: int
) -> list[Placement]:
    """Return placements of the code, cheapest first. `budget` counts the steps of all beams."""
    nodes = list(lattice.graph)
    num_qubits = len(code.qubits)
    if len(nodes) < _LEAST_ROOM * num_qubits:
        return []
    sites = _sites(lattice, nodes)
    starts = _starts(code, each_round, lattice, np.random.default_rng(seed))
    starts = starts[: max(_BATCH, budget // num_qubits)]
    bound = _highest_useful_cost(code, sites)

    def search(start: _Start) -> list[Placement]:
        layouts, _, costs = _beam_search(start.steps, start.origin, sites, bound)
        drops = (layouts == DROPPED).sum(axis=1)
        kept = []
        for k in _cheapest(costs, drops, _KEPT):
            pairs = zip(start.order, layouts[k], strict=True)
            layout = {qubit: nodes[site] for qubit, site in pairs if site != DROPPED}
            kept.append(Placement(round(float(costs[k]), _PRICE_DIGITS), layout))
        return kept

    found: dict[frozenset[tuple[int, int]], float] = {}  # each layout's least cost
    for first in range(0, len(starts), _BATCH):
        batch = starts[first : first + _BATCH]
        for cost, layout in chain.from_iterable(run_all(search, batch, "placing the code")):
            key = frozenset(layout.items())
            found[key] = min(cost, found.get(key, cost))
            bound = min(bound, cost + _SLACK)
    ranked = sorted(found, key=found.__getitem__)
    return [Placement(found[each], dict(sorted(each))) for each in ranked if found[each] <= bound]


def _highest_useful_cost(code: Code, sites: Sites) -> float:
    """Return the cost of breaking two checks and a third of all, on sites of typical price.

    Beyond this, too many checks are in pieces for the code to be worth having.
    """
    per_check = BROKEN / 3 + _TYPICAL_WEIGHT * float(np.median(sites.prices))
    return 2 * BROKEN + len(code.checks) * per_check


def _starts(
    code: Code, each_round: Round, lattice: Lattice, rng: np.random.Generator
) -> list[_Start]:
    """Return each order and each set of favoured gates from each site, central sites first."""
    guides = []
    for first in _central_qubits(code):
        order = _order(code, first, rng)
        for favoured in _favoured(each_round):
            guides.append((order, _steps(code, order, favoured)))
    origins = _central_sites(lattice, rng)
    return [_Start(order, steps, origin) for origin in origins for order, steps in guides]


def _favoured(each_round: Round) -> list[list[Gate]]:
    """Return two sets of gates to keep on edges: those next to the round's middle, and the others.

    Checks can be connected in many ways. They fold in step with their neighbours if one kind of
    gate keeps all its edges, and only the other kind loses some.
    """
    depth = len(each_round.layers)
    middle = each_round.layers[(depth - 1) // 2 : depth // 2 + 1]
    inner = list(chain.from_iterable(middle))
    outer = sorted(set(each_round.gates) - set(inner))
    return [inner, outer]


def _beam_search(steps: Sequence[BeamStep], origin: int, sites: Sites, bound: float) -> Beam:
    """Place the qubits one at a time, the first on `origin`, and return the last beam.

    It has no state if all come to cost more than `bound`.
    """
    layouts = np.full((1, len(steps)), origin, np.int32)
    taken = np.arange(len(sites.prices))[None] == origin
    beam = Beam(layouts, taken, sites.prices[[origin]])
    tree = steps[0].tree.copy()  # other threads have the same steps
    for shared_step in steps[1:]:
        step = shared_step._replace(tree=tree)
        room = len(beam.costs) * (_MOST_NEAR + 1)
        parents = np.empty(room, np.int64)
        chosen = np.empty(room, np.int64)
        costs = np.empty(room)
        count = extend(beam, step, sites, parents, chosen, costs)

        alive = np.flatnonzero(costs[:count] <= min(bound, costs[:count].min() + _BEHIND))
        earlier_drops = (beam.layouts[:, : step.qubit] == DROPPED).sum(axis=1)
        drops = earlier_drops[parents[alive]] + (chosen[alive] == DROPPED)
        best = alive[_cheapest(costs[alive], drops, _WIDTH)]
        beam = Beam(beam.layouts[parents[best]], beam.taken[parents[best]], costs[best])
        if not len(best):
            break
        beam.layouts[:, step.qubit] = chosen[best]
        reserve_sites(beam, step, sites)
    return beam


def _cheapest(costs: np.ndarray, drops: np.ndarray, most: int) -> np.ndarray:
    """Return the positions of the `most` cheapest states for each number of dropped qubits.

    They are ranked apart because a drop is paid for at once, but its avoidance only later.
    """
    order = np.lexsort((costs.round(_PRICE_DIGITS), drops))
    group_starts = np.searchsorted(drops[order], drops[order])
    ranks_in_group = np.arange(len(order)) - group_starts
    return order[ranks_in_group < most]


def _weights(lattice: Lattice) -> np.ndarray:
    """Return (sites, sites): each edge's error, and zero where there is none."""
    graph = lattice.graph
    return np.array([[edges.get(site, 0.0) for site in graph] for edges in graph.values()])


def _sites(lattice: Lattice, nodes: Sequence[int]) -> Sites:
    weights = _weights(lattice)
    hops = np.minimum(shortest_path(weights > 0, unweighted=True), _FAR).astype(np.int8)
    by_distance = np.argsort(hops, axis=1, kind="stable")[:, 1 : _MOST_NEAR + 1]
    is_near = np.take_along_axis(hops, by_distance, axis=1) <= _REACH
    # A site is measured in one round, and waits for the others' measurements in the next.
    wait = lattice.noise.waiting * lattice.noise.readout_time
    readout = np.array([lattice.readout[site] + wait * lattice.decay[site] for site in nodes])
    return Sites(
        hops=hops,
        edge_prices=_EDGE_PRICE * np.maximum(0, weights - np.median(weights[weights > 0])),
        prices=_READOUT_PRICE * np.maximum(0, readout - np.median(readout)),
        first_near=np.append(0, np.cumsum(is_near.sum(axis=1))),
        near=by_distance[is_near],
    )


def _central_sites(lattice: Lattice, rng: np.random.Generator) -> list[int]:
    """Return all sites, those with the most room around them first."""
    hops = shortest_path(_weights(lattice) > 0, unweighted=True)
    room = (1 / (1 + hops)).sum(axis=1).round(_PRICE_DIGITS)
    return np.lexsort((rng.random(len(room)), -room)).tolist()


def _partners(code: Code) -> dict[int, Counter[int]]:
    """Return, for each qubit, how many checks it shares with each other one."""
    partners: dict[int, Counter[int]] = {qubit: Counter() for qubit in code.qubits}
    for _, qubits in code.checks:
        for qubit in qubits:
            partners[qubit].update(sorted(qubits - {qubit}))
    return partners


def _central_qubits(code: Code) -> list[int]:
    """Return the few qubits that are closest to all others."""
    partners = _partners(code)

    def closeness(qubit: int) -> float:
        total = sum(1 / hops for hops in hops_from(partners, qubit).values() if hops)
        return round(total, _PRICE_DIGITS)

    return sorted(code.qubits, key=closeness, reverse=True)[:_FIRST_QUBITS]


def _order(code: Code, first: int, rng: np.random.Generator) -> list[int]:
    """Return the order in which to place the qubits, outwards from the first.

    It completes checks as soon as it can, so that a bad choice of site shows at once.
    """
    qubits = code.qubits
    partners = _partners(code)
    hops = hops_from(partners, first)
    ties = dict(zip(qubits, rng.random(len(qubits)).tolist(), strict=True))
    shared = dict.fromkeys(qubits, 0)  # for each qubit that is left, its checks with earlier ones

    def priority(qubit: int) -> tuple[int, float]:
        return hops.get(qubit, len(qubits)) - shared[qubit], ties[qubit]

    order = [first]
    while len(shared) > 1:
        latest = order[-1]
        del shared[latest]
        for partner in partners[latest].keys() & shared.keys():
            shared[partner] += partners[latest][partner]
        order.append(min(shared, key=priority))
    return order


def _steps(code: Code, order: Sequence[int], favoured: Sequence[Gate]) -> list[BeamStep]:
    """Return what the kernels need to place each qubit, in this order."""
    number = {qubit: k for k, qubit in enumerate(order)}
    partners = _partners(code)
    for p, q in favoured:
        if p in partners and q in partners:
            partners[p][q] += _GATE_SHARE
            partners[q][p] += _GATE_SHARE
    checks_on: Counter[int] = Counter()
    completed = defaultdict(list)  # by step, the checks whose last qubit it places
    for _, qubits in code.checks:
        checks_on.update(qubits)
        members = sorted(number[qubit] for qubit in qubits)
        completed[members[-1]].append(members)
    heaviest = max(len(qubits) for _, qubits in code.checks)

    steps = []
    for k, qubit in enumerate(order):
        earlier = []
        for partner, count in partners[qubit].most_common():
            if number[partner] < k:
                earlier += [number[partner]] * count
        step = BeamStep(
            qubit=k,
            drop_price=_DROP * checks_on[qubit],
            partners=np.array(earlier, np.int64),
            first_member=np.cumsum([0, *map(len, completed[k])], dtype=np.int64),
            members=np.array(list(chain.from_iterable(completed[k])), np.int64),
            tree=np.zeros(heaviest, np.int64),
        )
        steps.append(step)
    return steps
