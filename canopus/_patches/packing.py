"""Giving each patch its place: near and facing its partners, and clear of defects."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from canopus._base.graphs import Graph, components
from canopus._device.coupling import CouplingGraph
from canopus._device.links import hop_lengths
from canopus._patches.chiplet import Chiplet
from canopus._patches.patch import Patch

_MANNERS = ("rigid", "embedded", "loose")
_DETOUR = 40.0  # that is rather taken, beside the worst link, than a path through a qubit
_EXAMINED = 6  # poses whose paths are measured with the patch itself in place
_PROBES = 24  # qubits that stand for a whole patch
_WORK = 1e7  # sites that all path searches together may visit
_MOST_STARTS = 64


class Spot(NamedTuple):
    sites: np.ndarray
    intact: bool
    cost: float = 0.0


Spots = dict[Patch, Spot]


class NoSpotError(Exception):
    def __init__(self, patch: Patch) -> None:
        self.patch = patch


class Packer:
    def __init__(
        self, graph: Graph, coupling: CouplingGraph, chiplets: Sequence[Chiplet], centred: bool
    ) -> None:
        self._graph, self._coupling, self._chiplets, self._centred = (
            graph,
            coupling,
            chiplets,
            centred,
        )
        self._arrows = np.vstack([coupling.edges, coupling.edges[:, ::-1]]).astype(np.int32)
        self._lengths = np.tile(hop_lengths(coupling), 2)
        self._blocked = _DETOUR + self._lengths.max(initial=0)
        self._preference = np.zeros(coupling.num_qubits)  # lower is liked better, within a chiplet
        for chiplet in chiplets:
            self._preference[chiplet.sites] = (
                chiplet.remoteness if centred else range(len(chiplet.sites))
            )
        self._parts = csgraph.connected_components(self._network(self._lengths))[1]

    def pack(self, patches: Sequence[Patch]) -> Spots:
        """Each group of patches that interact is placed in turn, the largest first."""
        owners = {qubit: k for k, patch in enumerate(patches) for qubit in patch.qubits}
        touching = {
            k: sorted({owners[other] for q in patch.qubits for other in self._graph[q]} - {k})
            for k, patch in enumerate(patches)
        }
        spots: Spots = {}
        for group in sorted(components(touching), key=lambda g: -sum(len(patches[k]) for k in g)):
            order = _from_the_middle(group, touching, [len(patch) for patch in patches])
            spots = self._pack_group([patches[k] for k in order], spots)
        return spots

    def _pack_group(self, group: Sequence[Patch], before: Spots) -> Spots:
        """The first patch cannot know where its partners will go, so try it in several places."""
        seams = sum(len(self._graph[q]) > len(p.graph[q]) for p in group for q in p.qubits)
        starts = int(np.clip(_WORK // (1 + seams * self._coupling.num_qubits), 8, _MOST_STARTS))
        best, least, stuck = None, (np.inf, np.inf), NoSpotError(group[0])
        for first in islice(self._first_spots(group, before), starts if len(group) > 1 else 1):
            spots, total = before | {group[0]: first}, 0.0
            try:
                for patch in group[1:]:
                    spots[patch] = self._beside_partners(patch, spots)
                    total += spots[patch].cost
                    if (self._spread(spots), total) >= least:
                        break
            except NoSpotError as error:
                stuck = error
                continue
            if (score := (self._spread(spots), total)) < least:
                best, least = spots, score
        if best is None:
            raise stuck
        for patch in group if len(group) > 1 else ():
            best[patch] = self._beside_partners(patch, best)
        return best

    def _spread(self, spots: Spots) -> int:
        """The chiplets in use, which count before the seams if patches are to fill chiplets up."""
        sites = np.concatenate([spot.sites for spot in spots.values()])
        return 0 if self._centred else len(np.unique(self._coupling.chiplets[sites]))

    def _free(self, spots: Spots, but: Patch | None = None) -> np.ndarray:
        free = self._coupling.usable.copy()
        for patch, spot in spots.items():
            free[spot.sites] = patch is but
        return free

    def _first_spots(self, group: Sequence[Patch], spots: Spots) -> Iterator[Spot]:
        """The best-liked pose of every turn on the two best chiplets, then the next, and so on."""
        patch, free = group[0], self._free(spots)
        room = np.bincount(self._parts, free)
        chiplets = [
            c for c in self._chiplets if room[self._parts[c.sites[0]]] >= sum(map(len, group))
        ]
        if len(group) > 1:
            chiplets.sort(key=self._crowding(free))
        elif self._centred:
            chiplets.sort(key=lambda chiplet: not free[chiplet.sites].all())
        probes = np.linspace(0, len(patch) - 1, min(len(patch), _PROBES)).astype(int)
        for manner in _MANNERS:
            ranked = []
            fitting = filter(None, (chiplet.poses(patch, free, manner) for chiplet in chiplets))
            for choice, turns in enumerate(islice(fitting, 2 if len(group) > 1 else 1)):
                for poses in turns:
                    tastes = self._preference[poses.sites(probes)].mean(axis=1)
                    order = np.argsort(tastes, kind="stable")[:_MOST_STARTS].tolist()
                    ranked += [((n, choice, tastes[k]), poses, k) for n, k in enumerate(order)]
            if ranked:
                ranked.sort(key=lambda entry: entry[0])
                return (Spot(poses.pose(k), manner != "loose") for _, poses, k in ranked)
        return iter(())

    def _crowding(self, free: np.ndarray) -> Callable[[Chiplet], float]:
        """A chiplet is a better start the more free qubits are near it."""
        centres = [chiplet.sites[chiplet.remoteness.argmin()] for chiplet in self._chiplets]
        far = csgraph.dijkstra(self._network(self._lengths), indices=centres)[:, free]
        sums = np.where(np.isfinite(far), far, 0).sum(axis=1)
        return dict(zip(self._chiplets, sums.tolist(), strict=True)).__getitem__

    def _beside_partners(self, patch: Patch, spots: Spots) -> Spot:
        """The pose with the shortest paths to placed partners. If it has a spot, that competes."""
        ends, sources, counts = self._seam(patch, spots)
        free = self._free(spots, but=patch)
        sources, rows = np.unique(sources, return_inverse=True)
        reach = self._reach(sources, free, np.inf)

        def measured(sites: np.ndarray, intact: bool) -> Spot:
            left = free.copy()
            left[sites] = False
            limit = reach[rows, sites[ends]].max() + 4 * self._blocked
            lengths = self._reach(sources, left, limit)[rows, sites[ends]]
            return Spot(sites, intact, float(np.minimum(lengths, limit) @ counts))

        best = measured(*spots[patch][:2]) if patch in spots else None
        nearest = sorted(self._chiplets, key=lambda chiplet: reach[:, chiplet.sites].min())
        for manner in _MANNERS:
            hopes = []
            fitting = filter(None, (chiplet.poses(patch, free, manner) for chiplet in nearest))
            for turns in islice(fitting, 6 if manner == "rigid" else 2):
                for poses in turns:
                    costs = reach[rows, poses.sites(ends)] @ counts
                    order = np.argsort(costs, kind="stable")[:_EXAMINED].tolist()
                    hopes += [(costs[k], poses, k) for k in order if np.isfinite(costs[k])]
            for hope, poses, k in heapq.nsmallest(_EXAMINED, hopes, key=lambda entry: entry[0]):
                if best is None or hope < best.cost:
                    spot = measured(poses.pose(k), manner != "loose")
                    best = spot if best is None or spot.cost < best.cost else best
            if best is not None:
                return best
        raise NoSpotError(patch)

    def _seam(self, patch: Patch, spots: Spots) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair that joins the patch to a placed one: its qubit, the other site, its uses."""
        placed: dict[int, int] = {}
        for other, spot in spots.items():
            if other is not patch:
                placed.update(zip(other.qubits, spot.sites.tolist(), strict=True))
        pairs = [
            (k, placed[partner], count)
            for k, qubit in enumerate(patch.qubits)
            for partner, count in self._graph[qubit].items()
            if partner in placed
        ]
        ends, sources, counts = zip(*pairs, strict=True)
        return np.array(ends), np.array(sources), np.array(counts, float)

    def _network(self, lengths: np.ndarray) -> csr_array:
        return csr_array((lengths, tuple(self._arrows.T)), shape=(self._coupling.num_qubits,) * 2)

    def _reach(self, sources: np.ndarray, free: np.ndarray, limit: float) -> np.ndarray:
        """(sources, sites): the length of the best path, preferring free sites on the way."""
        network = self._network(self._lengths + self._blocked * ~free[self._arrows[:, 0]])
        return (
            csgraph.dijkstra(network, indices=sources, limit=limit + self._blocked) - self._blocked
        )


def _from_the_middle(
    group: Sequence[int], touching: dict[int, list[int]], sizes: Sequence[int]
) -> list[int]:
    """Breadth-first from a large patch near the middle. Lone qubits come as late as they can."""

    def levels(start: int) -> dict[int, int]:
        found, queue = {}, [(False, 0, start)]
        while queue:
            _, level, k = heapq.heappop(queue)
            if k not in found:
                found[k] = level
                for other in touching[k]:
                    heapq.heappush(queue, (sizes[other] == 1, level + 1, other))
        return found

    large = [k for k in group if 2 * sizes[k] >= max(sizes[each] for each in group)]
    best = min(map(levels, large[:_MOST_STARTS]), key=lambda found: sum(found.values()))
    return list(best)
