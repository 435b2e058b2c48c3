"""Placing a code's qubits on a lattice, from its checks alone, by a beam search from each site."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import shortest_path

from canopus._adaptation.codes import Code
from canopus._adaptation.lattice import Lattice
from canopus._adaptation.placement_kernels import BROKEN, DROPPED, Beam, Sites, Step, extend, settle
from canopus._base.threads import run_all

_WIDTH = 200
_REACH = 3  # in hops, from a qubit's closest partner
_MOST_NEAR = 40
_FAR = 12
_EDGE_PRICE, _READOUT_PRICE = 0.2, 0.03  # per unit of error
_FIRST_QUBITS = 3  # the code's centre may belong on a dead site
_BATCH = 8
_SLACK = 8.0  # a placement this much dearer than the best is of no use
_BEHIND = 2.5 * BROKEN  # a state this far behind its beam's best will not catch up
_KEPT = 4  # from each beam


class Placement(NamedTuple):
    cost: float
    layout: Mapping[int, int]  # a qubit that has no site is left out


def placements(code: Code, lattice: Lattice, budget: int, seed: int) -> list[Placement]:
    """The cheapest first. `budget` counts the steps of all beams."""
    nodes, qubits = list(lattice.graph), code.qubits
    if len(nodes) < 0.8 * len(qubits):
        return []
    rng, sites = np.random.default_rng(seed), _sites(lattice, nodes)
    orders = [_order(code, first, rng) for first in _central_qubits(code)]
    steps = [_steps(code, order) for order in orders]
    starts = [(k, site) for site in _central_sites(lattice, rng) for k in range(len(orders))]
    starts = starts[: max(_BATCH, budget // len(qubits))]
    # Beyond this, too many checks are in pieces for the code to be worth having.
    bound = 2 * BROKEN + len(code.checks) * (BROKEN / 2 + 4 * float(np.median(sites.prices)))
    found: dict[frozenset[tuple[int, int]], float] = {}

    def search(start: tuple[int, int]) -> Beam:
        return _beam_search(steps[start[0]], start[1], sites, bound)

    for batch in (starts[k : k + _BATCH] for k in range(0, len(starts), _BATCH)):
        for (k, _), beam in zip(batch, run_all(search, batch, "placing the code"), strict=True):
            for layout, cost in zip(
                beam.layouts[:_KEPT].tolist(), beam.costs.tolist(), strict=False
            ):
                placed = zip(orders[k], layout, strict=True)
                found[frozenset((q, nodes[s]) for q, s in placed if s != DROPPED)] = round(cost, 6)
                bound = min(bound, cost + _SLACK)
    ranked = sorted(found, key=found.__getitem__)
    return [Placement(found[each], dict(sorted(each))) for each in ranked if found[each] <= bound]


def _beam_search(steps: Sequence[Step], origin: int, sites: Sites, bound: float) -> Beam:
    """The first qubit is on `origin`. No state is left if all come to cost more than `bound`."""
    layouts = np.full((1, len(steps)), origin, np.int32)
    beam = Beam(layouts, np.arange(len(sites.prices))[None] == origin, sites.prices[[origin]])
    room = _WIDTH * (_MOST_NEAR + 1)
    parents, chosen, costs = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    tree = steps[0].tree.copy()  # other threads have the same steps
    for step in (each._replace(tree=tree) for each in steps[1:]):
        count = extend(beam, step, sites, parents, chosen, costs)
        alive = np.flatnonzero(costs[:count] <= min(bound, costs[:count].min() + _BEHIND))
        best = alive[np.argsort(costs[alive].round(6), kind="stable")[:_WIDTH]]
        beam = Beam(beam.layouts[parents[best]], beam.taken[parents[best]], costs[best])
        if not len(best):
            break
        beam.layouts[:, step.qubit] = chosen[best]
        settle(beam, step, sites)
    return beam


def _sites(lattice: Lattice, nodes: Sequence[int]) -> Sites:
    weights = nx.to_scipy_sparse_array(lattice.graph, nodes, dtype=float).toarray()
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
    hops = shortest_path(nx.to_scipy_sparse_array(lattice.graph).toarray() > 0, unweighted=True)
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
    closeness = nx.harmonic_centrality(nx.Graph(_partners(code)))
    return sorted(code.qubits, key=lambda qubit: -round(closeness[qubit], 6))[:_FIRST_QUBITS]


def _order(code: Code, first: int, rng: np.random.Generator) -> list[int]:
    """Outwards, and completing checks as soon as can be, so that a wrong guess shows at once."""
    partners, qubits = _partners(code), code.qubits
    hops = nx.single_source_shortest_path_length(nx.Graph(partners), first)
    ties = dict(zip(qubits, rng.random(len(qubits)).tolist(), strict=True))
    shared = dict.fromkeys(qubits, 0)  # by the qubits that are left, with those that are not
    order = [first]
    while len(shared) > 1:
        del shared[order[-1]]
        for partner in partners[order[-1]].keys() & shared.keys():
            shared[partner] += partners[order[-1]][partner]
        order.append(min(shared, key=lambda q: (hops.get(q, len(qubits)) - shared[q], ties[q])))
    return order


def _steps(code: Code, order: Sequence[int]) -> list[Step]:
    number, partners = {qubit: k for k, qubit in enumerate(order)}, _partners(code)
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
        steps.append(Step(k, *(np.array(each, np.int64) for each in arrays)))
    return steps
