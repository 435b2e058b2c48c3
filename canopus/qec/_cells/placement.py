"""Putting the rounds of a periodic code on a device's grid, folded if a torus must lie flat."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import rustworkx

from canopus._core.device.coupling import CouplingGraph
from canopus._routing.layout.square_lattice import square_lattice
from canopus.qec._cells.edges import undone
from canopus.qec._cells.walk import Action, Operation, Point, Walk, operations_of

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


class Grid:
    """The sites of a device by their coordinates."""

    def __init__(self, coupling: CouplingGraph, sites: np.ndarray, *, wraps: bool) -> None:
        self.sites = sites
        self.wraps = wraps
        self._graph = coupling.graph
        # The weight of the edge from each site to the next, along each axis.
        self._weights = np.full((2, *sites.shape), _DEAD_COUPLER)
        for axis in range(2):
            following = np.roll(sites, -1, axis)
            for at in zip(*np.nonzero((sites != NO_SITE) & (following != NO_SITE)), strict=True):
                if self._graph.has_edge(sites[at], following[at]):
                    weight = self._graph.get_edge_data(sites[at], following[at])
                    self._weights[axis][at] = weight

    @classmethod
    def of(cls, coupling: CouplingGraph) -> "Grid | None":
        """Find the square lattice or the torus in a device, under any numbering."""
        graph = coupling.graph
        neighbours = {site: sorted(graph.neighbors(site)) for site in range(coupling.num_qubits)}
        if (lattice := square_lattice(neighbours)) is None:
            return None
        points = np.array([(cell.real, cell.imag) for cell in lattice.cells.values()], int)
        points -= points.min(axis=0)
        sites = np.full(points.max(axis=0) + 1, NO_SITE)
        sites[tuple(points.T)] = list(lattice.cells)
        return cls(coupling, sites, wraps=lattice.periods == sites.shape)

    def has_room_for(self, extent: np.ndarray) -> bool:
        return all(a <= b for a, b in zip(sorted(extent), sorted(self.sites.shape), strict=True))

    def on_torus(self, walks: Sequence[Walk]) -> list[Placed] | None:
        """Place walks on a torus of the device's own shape, shifted to spare its worst edges."""
        if (self.sites == NO_SITE).any():
            return None
        shifts = (np.roll(self.sites, shift, (0, 1)) for shift in product(range(2), repeat=2))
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
        for axis in range(2):
            uses = np.zeros(shape)
            along = pairs[pairs[:, 0, axis] != pairs[:, 1, axis]]
            np.add.at(uses, tuple(along.min(axis=1).T), 1)
            costs += correlate(self._weights[axis], uses, "valid")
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
