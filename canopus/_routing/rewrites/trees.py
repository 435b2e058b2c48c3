"""Trees along which one qubit is copied to many, as in a GHZ state."""

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import rustworkx

from canopus._core.base.threads import NEVER_PARALLEL
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.tape import NONE
from canopus._routing.planning.judge import score
from canopus._routing.planning.usage import Usage

Tree = list[tuple[int, int]]  # (source, copy) pairs, each source having been reached before

# What a layer of depth is worth while a tree grows, in good edges: from trees that seek the best
# sites to trees that are as shallow as can be. Each is tried, and priced afterwards.
# Chosen, not measured.
_LAYER_PRICES = (0.05, 0.2, 0.6, 2.0, 20.0)
_SITE_VISITS = 60_000  # the sites that all trials together may add; about a third of a second


class ChipTrees:
    """Grows trees on the best free sites of a chip, and notes the site of each wire."""

    def __init__(self, coupling: CouplingGraph, objective: str) -> None:
        self._coupling = coupling
        self._objective = objective
        self._free = set(np.flatnonzero(coupling.usable).tolist())
        self._gate_price = float(coupling.isas[0].cost(0.5, 0, 0))
        self._losses: dict[int, dict[int, float]] = {site: {} for site in self._free}
        for (p, q), weight in zip(coupling.edges.tolist(), coupling.weights.tolist(), strict=True):
            self._losses[p][q] = weight * self._gate_price + float(coupling.readout[q])
            self._losses[q][p] = weight * self._gate_price + float(coupling.readout[p])
        self.sites: dict[int, int] = {}

    def __call__(self, wires: Sequence[int]) -> Tree:
        trees = [_by_height(tree) for tree in self._trials(len(wires))]
        if not trees:
            return _doubling(wires)
        tree = min(trees, key=self._score)
        sites = [tree[0][0], *(copy for _, copy in tree)]
        wire_on = dict(zip(sites, wires, strict=True))
        self._free.difference_update(sites)
        self.sites.update(zip(wires, sites, strict=True))
        return [(wire_on[source], wire_on[copy]) for source, copy in tree]

    def _trials(self, size: int) -> Iterator[Tree]:
        roots = sorted(self._free)
        stride = 1 + len(roots) * len(_LAYER_PRICES) * size // _SITE_VISITS
        for root in roots[::stride]:
            for price in _LAYER_PRICES:
                tree = self._grown(root, size, price * self._gate_price)
                if len(tree) == size - 1:
                    yield tree

    def _grown(self, root: int, size: int, layer_price: float) -> Tree:
        """Add the site that is cheapest, counting how late its source is free to make the copy."""
        ready = {root: 0}
        tree: Tree = []
        queue = [(loss, 0, root, site) for site, loss in self._losses[root].items()]
        heapq.heapify(queue)
        while queue and len(ready) < size:
            _, layer, source, site = heapq.heappop(queue)
            if site in ready or site not in self._free:
                continue
            if layer == ready[source]:
                tree.append((source, site))
                ready[source] = ready[site] = layer + 1
                offers = [(site, other) for other in self._losses[site]]
            else:
                offers = [(source, site)]  # the source has been busy since this was offered
            for near, far in offers:
                price = self._losses[near][far] + layer_price * ready[near]
                heapq.heappush(queue, (price, ready[near], near, far))
        return tree

    def _score(self, tree: Tree) -> float:
        """Score the tree's gates, followed by a measurement of each of its sites."""
        members = [tree[0][0], *(copy for _, copy in tree)]
        sites = np.array([*tree, *((site, NONE) for site in members)])
        is_read = sites[:, 1] == NONE
        prices = np.where(is_read, 0.0, self._gate_price)
        usage = Usage.on(self._coupling, sites, prices, np.zeros(len(sites)), {"measure": is_read})
        return score(usage, self._coupling, self._objective)


class LayoutTrees:
    """Joins wires that already have sites, by the shortest hops and then in the fewest layers."""

    def __init__(self, coupling: CouplingGraph, layout: Callable[[], Mapping[int, int]]) -> None:
        """The layout may take a search, so it is asked for only when a tree is."""
        self._layout = layout
        self._hops = rustworkx.distance_matrix(
            coupling.graph, parallel_threshold=NEVER_PARALLEL, null_value=coupling.num_qubits
        )

    def __call__(self, wires: Sequence[int]) -> Tree:
        layout = self._layout()
        if not all(wire in layout for wire in wires):
            return _doubling(wires)
        sites = [layout[wire] for wire in wires]
        hops = self._hops[np.ix_(sites, sites)]
        root = int(hops.max(axis=1).argmin())
        hops[:, root] = np.inf  # a column is struck out once its wire is reached
        ready = {root: 0}
        queue = [(0.0, 0, root)]  # (price, rank, source). Prices only rise, so they may be stale.
        tree: Tree = []
        while len(ready) < len(wires):
            stale, rank, source = heapq.heappop(queue)
            copy = int(hops[source].argmin())
            price = float(hops[source, copy]) * len(wires) + ready[source]
            heapq.heappush(queue, (price, rank, source))
            if price == stale:
                heapq.heappush(queue, (0.0, len(ready), copy))
                ready[source] = ready[copy] = ready[source] + 1
                hops[:, copy] = np.inf
                tree.append((wires[source], wires[copy]))
        return _by_height(tree)


def _doubling(wires: Sequence[int]) -> Tree:
    """Return the shallowest tree, for wires whose sites are not known."""
    return [(wires[k - 2 ** (k.bit_length() - 1)], wires[k]) for k in range(1, len(wires))]


def _by_height(tree: Tree) -> Tree:
    """Order a tree so that each source serves first the copy that has most layers still to make."""
    copies: dict[int, list[int]] = {}
    for source, copy in tree:
        copies.setdefault(source, []).append(copy)
    heights: dict[int, int] = {}
    latest: dict[int, int] = {}  # by copy: the layers from its own gate to the end, at least
    for site in [*(copy for _, copy in reversed(tree)), tree[0][0]]:
        height = 0
        for copy in sorted(copies.get(site, ()), key=heights.__getitem__):
            height = max(height, heights[copy]) + 1
            latest[copy] = height
        heights[site] = height
    return sorted(tree, key=lambda pair: -latest[pair[1]])
