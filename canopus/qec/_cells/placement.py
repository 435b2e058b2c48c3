"""Putting the rounds of a periodic code on a periodic chip, folded if a torus must lie flat."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import rustworkx

from canopus._core.device.coupling import CouplingGraph
from canopus.qec._cells.couplers import CORNERS, Couplers, Point
from canopus.qec._cells.edges import undone
from canopus.qec._cells.walk import Action, Operation, Walk, operations_of

NO_SITE = -1
_DEAD_COUPLER = 9.0  # gates on a good edge, to go around one: four SWAPs and the gate itself
_FAR_FROM_THE_MIDDLE = 1e-4  # for each site of distance; it only breaks ties
_SYMMETRIES = [
    np.array(turn) * signs
    for turn in ([[1, 0], [0, 1]], [[0, 1], [1, 0]])
    for signs in product((1, -1), repeat=2)
]


class Placed(NamedTuple):
    """One round on a device."""

    operations: list[Operation[int]]
    end: dict[int, int]


class PeriodicChip:
    """The sites of a device by their coordinates, and the couplers that its cells repeat."""

    def __init__(
        self, coupling: CouplingGraph, sites: np.ndarray, couplers: Couplers, *, wraps: bool
    ) -> None:
        self.sites = sites
        self.couplers = couplers
        self.wraps = wraps
        self._graph = coupling.graph
        self._weights = cache(self._weights_along)

    def _weights_along(self, step: Point) -> np.ndarray:
        """Return the weight of the edge from each site to the one that lies this step further."""
        sites = self.sites
        weights = np.full(sites.shape, _DEAD_COUPLER)
        following = np.roll(sites, np.negative(step), (0, 1))
        for at in zip(*np.nonzero((sites != NO_SITE) & (following != NO_SITE)), strict=True):
            if self._graph.has_edge(sites[at], following[at]):
                weights[at] = self._graph.get_edge_data(sites[at], following[at])
        return weights

    @property
    def most_couplers(self) -> float:
        """The edges that the chip would have with none dead, and no boundary."""
        return np.count_nonzero(self.sites != NO_SITE) * len(self.couplers) / len(CORNERS)

    def has_room_for(self, extent: np.ndarray) -> bool:
        return all(a <= b for a, b in zip(sorted(extent), sorted(self.sites.shape), strict=True))

    def on_torus(self, walks: Sequence[Walk]) -> list[Placed] | None:
        """Place walks on a torus of the device's own shape, shifted to spare its worst edges."""
        if (self.sites == NO_SITE).any():
            return None
        alike = sorted(CORNERS[self.couplers.likes == 0].tolist())
        shifts = (np.roll(self.sites, shift, (0, 1)) for shift in alike)
        options = [self._placed(walks, sites.item) for sites in shifts]
        return min(options, key=lambda placed: len(placed[0].operations))

    def on_plane(self, walks: Sequence[Walk]) -> list[Placed] | None:
        """Place walks where their gates lose least, turned or reflected. None if none fits."""
        pairs = np.array([operation.sites for operation in operations_of(walks)])
        resting = np.array([point for each in walks for point in each.end.values()])
        if not self.has_room_for(np.ptp(np.vstack([pairs.reshape(-1, 2), resting]), axis=0) + 1):
            return None
        options = []
        for symmetry in _SYMMETRIES:
            corner = (np.vstack([pairs.reshape(-1, 2), resting]) @ symmetry).min(axis=0)
            costs = self._costs(pairs @ symmetry - corner, resting @ symmetry - corner)
            if costs.size and np.isfinite(costs.min()):
                shift = np.unravel_index(costs.argmin(), costs.shape) - corner
                options.append((round(costs.min(), 6), symmetry, shift))
        if not options:
            return None
        _, symmetry, shift = min(options, key=lambda option: option[0])
        (a, b), (c, d) = symmetry.tolist()
        x, y = shift.tolist()
        sites = self.sites.tolist()
        return self._placed(
            walks, lambda at: sites[a * at[0] + c * at[1] + x][b * at[0] + d * at[1] + y]
        )

    def _costs(self, pairs: np.ndarray, resting: np.ndarray) -> np.ndarray:
        """For each shift of some (gates, 2, 2) pairs of points, what their edges weigh."""
        from scipy.signal import correlate

        points = np.vstack([pairs.reshape(-1, 2), resting])
        shape = points.max(axis=0) + 1
        if (shape > self.sites.shape).any():
            return np.zeros(0)
        is_used = np.zeros(shape)
        is_used[tuple(points.T)] = 1
        is_blocked = correlate(1.0 * (self.sites == NO_SITE), is_used, "valid") > 0.5
        costs = np.where(is_blocked, np.inf, 0.0)
        steps = pairs[:, 1] - pairs[:, 0]
        for x, y in np.unique(steps[steps.any(axis=1)], axis=0).tolist():
            uses = np.zeros(shape)
            np.add.at(uses, tuple(pairs[(steps == (x, y)).all(axis=1), 0].T), 1)
            costs += correlate(self._weights((x, y)), uses, "valid")
        middle = (np.array(costs.shape)[:, None, None] - 1) / 2
        return costs + _FAR_FROM_THE_MIDDLE * abs(np.indices(costs.shape) - middle).sum(axis=0)

    def _placed(self, walks: Sequence[Walk], site_at: Callable[[Point], int]) -> list[Placed]:
        placed = []
        for each in walks:
            operations = []
            for action, (here, there), qubits in operations_of([each]):
                operations += self._mended(
                    Operation(action, (site_at(here), site_at(there)), qubits)
                )
            end = {qubit: site_at(point) for qubit, point in each.end.items()}
            idle = {k for pair in undone(operations, [Action.SWAP]) for k in pair}
            placed.append(Placed([op for k, op in enumerate(operations) if k not in idle], end))
        return placed

    def _mended(self, operation: Operation[int]) -> list[Operation[int]]:
        """Go around a dead coupler: both ends move along a path until they meet, and then back."""
        p, q = operation.sites
        if p == q or self._graph.has_edge(p, q):
            return [operation]
        path = list(rustworkx.dijkstra_shortest_paths(self._graph, p, q, weight_fn=float)[q])
        middle = len(path) // 2
        hops = [*pairwise(path[:middle]), *pairwise(path[: middle - 1 : -1])]
        swaps = [Operation(Action.SWAP, hop) for hop in hops]
        return [*swaps, operation._replace(sites=(path[middle - 1], path[middle])), *swaps[::-1]]


def folded(walk: Walk, size: Point) -> Walk:
    """Fold a torus of this size in sites flat, in both directions.

    The two halves of each ring then alternate, so neighbours lie two apart, and a SWAP of the two
    sites in the middle lets two pairs meet at once.
    """

    def flat(point: Point) -> Point:
        x, y = (2 * k if 2 * k < n else 2 * (n - k) - 1 for k, n in zip(point, size, strict=True))
        return x, y

    layers = [
        list(
            _side_by_side(
                [op._replace(sites=(flat(op.sites[0]), flat(op.sites[1]))) for op in layer]
            )
        )
        for layer in walk.layers
    ]
    return Walk(layers, {qubit: flat(point) for qubit, point in walk.end.items()})


def _side_by_side(layer: Sequence[Operation]) -> Iterator[Operation]:
    by_site = {site: operation for operation in layer for site in operation.sites}
    done: set[Operation] = set()
    for operation in sorted(layer, key=lambda each: min(each.sites)):
        low, high = sorted(operation.sites)
        between = (low[0] + high[0]) // 2, (low[1] + high[1]) // 2
        if operation in done:
            continue
        if between == low:  # at a fold they are neighbours still
            yield operation
            continue
        other = by_site[between]
        done.add(other)
        moved = {between: high, high: between}
        yield Operation(Action.SWAP, (between, high))
        for each in (operation, other):
            here, there = (moved.get(site, site) for site in each.sites)
            yield each._replace(sites=(here, there))
        yield Operation(Action.SWAP, (between, high))
