"""Placing a code's qubits on a lattice, from its checks alone, by a beam search from each site."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from canopus._adaptation.codes import Code, Round
from canopus._adaptation.lattice import Lattice
from canopus._adaptation.operators import Gate
from canopus._adaptation.placement_kernels import BROKEN, DROPPED, Beam, Sites, Step, extend, settle
from canopus._base.graphs import hops_from
from canopus._base.threads import run_all

_WIDTH = 80  # for each number of qubits that got no site
_DROP = 1.8  # in each check of such a qubit
_GATE_SHARE = 2  # a favoured gate draws its qubits together as so many shared checks do
_REACH = 3  # in hops, from a qubit's closest partner
_MOST_NEAR = 40
_FAR = 12
_EDGE_PRICE, _READOUT_PRICE = 0.2, 0.03  # per unit of error
_FIRST_QUBITS = 3  # the code's centre may belong on a dead site
_BATCH = 8
_SLACK = 8.0  # a placement this much dearer than the best is of no use
_BEHIND = 2.5 * BROKEN  # a state this far behind its beam's best will not catch up
_KEPT = 2  # from each beam, as the width is counted


class Placement(NamedTuple):
    cost: float
    layout: Mapping[int, int]  # a qubit that has no site is left out


def placements(
    code: Code, each_round: Round, lattice: Lattice, budget: int, seed: int
) -> list[Placement]:
    """The cheapest first. `budget` counts the steps of all beams."""
    nodes, qubits = list(lattice.graph), code.qubits
    if len(nodes) < 0.8 * len(qubits):
        return []
    rng, sites = np.random.default_rng(seed), _sites(lattice, nodes)
    orders = [_order(code, first, rng) for first in _central_qubits(code)]
    guides = [
        (order, _steps(code, order, each)) for order in orders for each in _favoured(each_round)
    ]
    starts = [(guide, site) for site in _central_sites(lattice, rng) for guide in guides]
    starts = starts[: max(_BATCH, budget // len(qubits))]
    # Beyond this, too many checks are in pieces for the code to be worth having.
    bound = 2 * BROKEN + len(code.checks) * (BROKEN / 3 + 4 * float(np.median(sites.prices)))
    found: dict[frozenset[tuple[int, int]], float] = {}

    def search(start: tuple[tuple[list[int], list[Step]], int]) -> list[Placement]:
        (order, steps), origin = start
        layouts, _, costs = _beam_search(steps, origin, sites, bound)
        return [
            Placement(
                round(float(costs[k]), 6),
                {q: nodes[s] for q, s in zip(order, layouts[k], strict=True) if s != DROPPED},
            )
            for k in _cheapest(costs, (layouts == DROPPED).sum(axis=1), _KEPT)
        ]

    for batch in (starts[k : k + _BATCH] for k in range(0, len(starts), _BATCH)):
        for cost, layout in chain.from_iterable(run_all(search, batch, "placing the code")):
            key = frozenset(layout.items())
            found[key], bound = min(cost, found.get(key, cost)), min(bound, cost + _SLACK)
    ranked = sorted(found, key=found.__getitem__)
    return [Placement(found[each], dict(sorted(each))) for each in ranked if found[each] <= bound]


def _favoured(each_round: Round) -> list[list[Gate]]:
    """The gates next to the round's middle, or all the others.

    Checks can be connected in many ways. They fold in step with their neighbours if one kind of
    gate keeps all its edges, and only the other kind loses some.
    """
    layers, depth = each_round.layers, len(each_round.layers)
    inner = [gate for layer in layers[(depth - 1) // 2 : depth // 2 + 1] for gate in layer]
    return [inner, sorted({*each_round.gates} - {*inner})]


def _beam_search(steps: Sequence[Step], origin: int, sites: Sites, bound: float) -> Beam:
    """The first qubit is on `origin`. No state is left if all come to cost more than `bound`."""
    layouts = np.full((1, len(steps)), origin, np.int32)
    beam = Beam(layouts, np.arange(len(sites.prices))[None] == origin, sites.prices[[origin]])
    tree = steps[0].tree.copy()  # other threads have the same steps
    for step in (each._replace(tree=tree) for each in steps[1:]):
        room = len(beam.costs) * (_MOST_NEAR + 1)
        parents, chosen, costs = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
        drops = (beam.layouts[:, : step.qubit] == DROPPED).sum(axis=1)
        count = extend(beam, step, sites, parents, chosen, costs)
        alive = np.flatnonzero(costs[:count] <= min(bound, costs[:count].min() + _BEHIND))
        drops = drops[parents[alive]] + (chosen[alive] == DROPPED)
        best = alive[_cheapest(costs[alive], drops, _WIDTH)]
        beam = Beam(beam.layouts[parents[best]], beam.taken[parents[best]], costs[best])
        if not len(best):
            break
        beam.layouts[:, step.qubit] = chosen[best]
        settle(beam, step, sites)
    return beam


def _cheapest(costs: np.ndarray, drops: np.ndarray, most: int) -> np.ndarray:
    """So many for each number of drops: a drop is paid for at once, but its avoidance later."""
    order = np.lexsort((costs.round(6), drops))
    return order[np.arange(len(order)) - np.searchsorted(drops[order], drops[order]) < most]


def _weights(lattice: Lattice) -> np.ndarray:
    return np.array(
        [[edges.get(q, 0.0) for q in lattice.graph] for edges in lattice.graph.values()]
    )


def _sites(lattice: Lattice, nodes: Sequence[int]) -> Sites:
    weights = _weights(lattice)
    hops = np.minimum(shortest_path(weights > 0, unweighted=True), _FAR).astype(np.int8)
    by_distance = np.argsort(hops, axis=1, kind="stable")[:, 1 : _MOST_NEAR + 1]
    is_near = np.take_along_axis(hops, by_distance, axis=1) <= _REACH
    readout = np.array([lattice.readout[site] for site in nodes])
    return Sites(
        hops,
        _EDGE_PRICE * np.maximum(0, weights - np.median(weights[weights > 0])),
        _READOUT_PRICE * np.maximum(0, readout - np.median(readout)),
        np.append(0, np.cumsum(is_near.sum(axis=1))),
        by_distance[is_near],
    )


def _central_sites(lattice: Lattice, rng: np.random.Generator) -> list[int]:
    """By the room around them."""
    hops = shortest_path(_weights(lattice) > 0, unweighted=True)
    room = (1 / (1 + hops)).sum(axis=1).round(6)
    return np.lexsort((rng.random(len(room)), -room)).tolist()


def _partners(code: Code) -> dict[int, Counter[int]]:
    """For each qubit, how many checks it shares with each other one."""
    partners: dict[int, Counter[int]] = {qubit: Counter() for qubit in code.qubits}
    for _, qubits in code.checks:
        for qubit in qubits:
            partners[qubit].update(sorted(qubits - {qubit}))
    return partners


def _central_qubits(code: Code) -> list[int]:
    partners = _partners(code)
    closeness = {q: sum(1 / n for n in hops_from(partners, q).values() if n) for q in partners}
    return sorted(code.qubits, key=lambda qubit: -round(closeness[qubit], 6))[:_FIRST_QUBITS]


def _order(code: Code, first: int, rng: np.random.Generator) -> list[int]:
    """Outwards, and completing checks as soon as can be, so that a wrong guess shows at once."""
    partners, qubits = _partners(code), code.qubits
    hops = hops_from(partners, first)
    ties = dict(zip(qubits, rng.random(len(qubits)).tolist(), strict=True))
    shared = dict.fromkeys(qubits, 0)  # by the qubits that are left, with those that are not
    order = [first]
    while len(shared) > 1:
        del shared[order[-1]]
        for partner in partners[order[-1]].keys() & shared.keys():
            shared[partner] += partners[order[-1]][partner]
        order.append(min(shared, key=lambda q: (hops.get(q, len(qubits)) - shared[q], ties[q])))
    return order


def _steps(code: Code, order: Sequence[int], favoured: Sequence[Gate]) -> list[Step]:
    number, partners = {qubit: k for k, qubit in enumerate(order)}, _partners(code)
    for p, q in (gate for gate in favoured if {*gate} <= partners.keys()):
        partners[p][q] += _GATE_SHARE
        partners[q][p] += _GATE_SHARE
    checks_on = Counter(qubit for _, qubits in code.checks for qubit in qubits)
    completed = defaultdict(list)
    for _, qubits in code.checks:
        members = sorted(number[qubit] for qubit in qubits)
        completed[members[-1]].append(members)
    steps, heaviest = [], max(len(qubits) for _, qubits in code.checks)
    for k, qubit in enumerate(order):
        earlier = [number[p] for p, n in partners[qubit].most_common() for _ in range(n)]
        arrays = (
            [partner for partner in earlier if partner < k],
            np.cumsum([0, *map(len, completed[k])]),
            [member for check in completed[k] for member in check],
            [0] * heaviest,
        )
        steps.append(
            Step(k, _DROP * checks_on[qubit], *(np.array(each, np.int64) for each in arrays))
        )
    return steps
