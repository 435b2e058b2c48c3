"""Giving each patch its place: near and facing its partners, and clear of defects."""

import heapq
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from canopus._core.base.graphs import Graph, components
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.links import hop_lengths
from canopus._routing.patches.chiplet import Chiplet, Fit, Poses
from canopus._routing.patches.patch import Patch

# Chosen, not measured.
_DETOUR = 40.0  # a path rather grows by this much, beside the worst link, than passes a used site
_EXTRA_BLOCKS = 4  # used sites that a path may pass beyond its estimate, before its search stops

# All of these are chosen, not measured.
# These trade shorter seams against time.
_EXAMINED = 6  # poses whose paths are measured with the patch itself in place
_PROBES = 24  # qubits that stand for a whole patch
_WORK = 1e7  # sites that all path searches together may visit
_FEWEST_STARTS = 8  # places that are tried for a group's first patch, whatever the work
_MOST_STARTS = 64
_START_CHIPLETS = 2  # on which those places lie
# The nearest chiplets with room that are tried for a later patch; fewer if poses need a search.
_NEAREST_CHIPLETS = {Fit.RIGID: 6, Fit.EMBEDDED: 2, Fit.LOOSE: 2}


class Spot(NamedTuple):
    """Where a patch lies."""

    sites: np.ndarray  # of each of its qubits
    intact: bool  # whether it needs no SWAP within
    cost: float = 0.0  # the lengths of the paths to its placed partners, times their uses


Spots = dict[Patch, Spot]


class NoSpotError(Exception):
    """No chiplet has room for this patch."""

    def __init__(self, patch: Patch) -> None:
        self.patch = patch


class Packer:
    """Places patches on chiplets: from their middles if `centred`, and else from a corner."""

    def __init__(
        self, graph: Graph, coupling: CouplingGraph, chiplets: Sequence[Chiplet], centred: bool
    ) -> None:
        self._graph = graph
        self._coupling = coupling
        self._chiplets = chiplets
        self._centred = centred
        arrows = np.vstack([coupling.edges, coupling.edges[:, ::-1]]).astype(np.int32)
        lengths = np.tile(hop_lengths(coupling), 2)
        ends = tuple(arrows.T.astype(np.int32))  # SciPy 1.14 searches no wider indices
        self._network = csr_array((lengths, ends), shape=(coupling.num_qubits,) * 2)
        self._blocked = _DETOUR + lengths.max(initial=0)  # added for leaving a used site
        self._preference = np.zeros(coupling.num_qubits)  # lower is better, within a chiplet
        for chiplet in chiplets:
            if centred:
                self._preference[chiplet.sites] = chiplet.remoteness
            else:
                self._preference[chiplet.sites] = range(len(chiplet.sites))
        _, self._component_of = csgraph.connected_components(self._network)

    def pack(self, patches: Sequence[Patch]) -> Spots:
        """Return a spot for each patch. Groups that interact are placed in turn, largest first."""
        owners = {qubit: k for k, patch in enumerate(patches) for qubit in patch.qubits}
        touching = {}
        for k, patch in enumerate(patches):
            partners = {owners[other] for qubit in patch.qubits for other in self._graph[qubit]}
            touching[k] = sorted(partners - {k})
        sizes = [len(patch) for patch in patches]
        groups = components(touching)
        groups.sort(key=lambda group: -sum(sizes[k] for k in group))
        spots: Spots = {}
        for group in groups:
            order = _from_the_middle(group, touching, sizes)
            spots = self._pack_group([patches[k] for k in order], spots)
        return spots

    def _pack_group(self, group: Sequence[Patch], before: Spots) -> Spots:
        """Return the spots from `before`, and those of a group of patches that interact.

        The first patch cannot know where its partners will go, so it is tried in several places.
        """
        best = None
        best_score = (np.inf, np.inf)
        failure = NoSpotError(group[0])
        for first in islice(self._first_spots(group, before), self._start_count(group)):
            spots = before | {group[0]: first}
            total = 0.0
            try:
                for patch in group[1:]:
                    spots[patch] = self._beside_partners(patch, spots)
                    total += spots[patch].cost
                    if self._score(spots, total) >= best_score:
                        break
            except NoSpotError as error:
                failure = error
                continue
            score = self._score(spots, total)
            if score < best_score:
                best = spots
                best_score = score
        if best is None:
            raise failure
        if len(group) > 1:
            for patch in group:  # each may move, now that all of its partners are placed
                best[patch] = self._beside_partners(patch, best)
        return best

    def _start_count(self, group: Sequence[Patch]) -> int:
        """Return how many places to try for the first patch of a group."""
        if len(group) == 1:
            return 1
        inside = {qubit: others for patch in group for qubit, others in patch.graph.items()}
        seam_qubits = sum(len(self._graph[qubit]) > len(inside[qubit]) for qubit in inside)
        work_per_start = 1 + seam_qubits * self._coupling.num_qubits
        return int(np.clip(_WORK // work_per_start, _FEWEST_STARTS, _MOST_STARTS))

    def _score(self, spots: Spots, seam_cost: float) -> tuple[int, float]:
        """Return a packing's score. If chiplets are to fill up, the number in use counts first."""
        if self._centred:
            return 0, seam_cost
        sites = np.concatenate([spot.sites for spot in spots.values()])
        return len(np.unique(self._coupling.chiplets[sites])), seam_cost

    def _free(self, spots: Spots, but: Patch | None = None) -> np.ndarray:
        """Return whether each site works and holds no patch, other than the patch `but`."""
        free = self._coupling.usable.copy()
        for patch, spot in spots.items():
            free[spot.sites] = patch is but
        return free

    def _first_spots(self, group: Sequence[Patch], spots: Spots) -> Iterator[Spot]:
        """Yield places for a group's first patch, in the best fit that it has.

        The preferred pose of every orientation on the best chiplets comes first, then the next.
        """
        patch = group[0]
        free = self._free(spots)
        chiplets = self._start_chiplets(group, free)
        chiplet_count = _START_CHIPLETS if len(group) > 1 else 1
        probes = np.linspace(0, len(patch) - 1, min(len(patch), _PROBES)).astype(int)
        for fit in Fit:
            ranked = []
            fitting = islice(_poses_by_chiplet(chiplets, patch, free, fit), chiplet_count)
            for chiplet_rank, orientations in enumerate(fitting):
                for poses in orientations:
                    preferences = self._preference[poses.sites(probes)].mean(axis=1)
                    order = np.argsort(preferences, kind="stable")[:_MOST_STARTS].tolist()
                    for pose_rank, k in enumerate(order):
                        ranked.append(((pose_rank, chiplet_rank, preferences[k]), poses, k))
            if ranked:
                ranked.sort(key=lambda entry: entry[0])
                intact = fit is not Fit.LOOSE
                return (Spot(poses.pose(k), intact) for _, poses, k in ranked)
        return iter(())

    def _start_chiplets(self, group: Sequence[Patch], free: np.ndarray) -> list[Chiplet]:
        """Return the chiplets from which enough free sites can be reached, the best start first."""
        room = np.bincount(self._component_of, free)
        needed = sum(map(len, group))
        chiplets = [
            chiplet
            for chiplet in self._chiplets
            if room[self._component_of[chiplet.sites[0]]] >= needed
        ]
        if len(group) > 1:
            distances = self._distances_to_free(free)
            chiplets.sort(key=lambda chiplet: distances[chiplet])
        elif self._centred:
            chiplets.sort(key=lambda chiplet: not free[chiplet.sites].all())  # empty ones first
        return chiplets

    def _distances_to_free(self, free: np.ndarray) -> dict[Chiplet, float]:
        """Return the summed distance from each chiplet's middle to all reachable free sites."""
        centres = [chiplet.sites[chiplet.remoteness.argmin()] for chiplet in self._chiplets]
        distances = csgraph.dijkstra(self._network, indices=centres)[:, free]
        sums = np.where(np.isfinite(distances), distances, 0).sum(axis=1)
        return dict(zip(self._chiplets, sums.tolist(), strict=True))

    def _beside_partners(self, patch: Patch, spots: Spots) -> Spot:
        """Return the spot with the shortest paths to placed partners; a present spot competes.

        Costs are first estimated as if paths could cross the patch, and the best are then measured.
        """
        ends, partner_sites, counts = self._seam(patch, spots)
        free = self._free(spots, but=patch)
        sources, rows = np.unique(partner_sites, return_inverse=True)
        distances = self._path_lengths(sources, free, np.inf)

        def measured(sites: np.ndarray, intact: bool) -> Spot:
            still_free = free.copy()
            still_free[sites] = False
            limit = distances[rows, sites[ends]].max() + _EXTRA_BLOCKS * self._blocked
            lengths = self._path_lengths(sources, still_free, limit)[rows, sites[ends]]
            return Spot(sites, intact, float(np.minimum(lengths, limit) @ counts))

        best = None
        if patch in spots:
            best = measured(spots[patch].sites, spots[patch].intact)
        nearest = sorted(self._chiplets, key=lambda chiplet: distances[:, chiplet.sites].min())
        for fit in Fit:
            estimates = []
            fitting = islice(_poses_by_chiplet(nearest, patch, free, fit), _NEAREST_CHIPLETS[fit])
            for poses in chain.from_iterable(fitting):
                costs = distances[rows, poses.sites(ends)] @ counts
                order = np.argsort(costs, kind="stable")[:_EXAMINED].tolist()
                estimates += [(costs[k], poses, k) for k in order if np.isfinite(costs[k])]
            shortlist = heapq.nsmallest(_EXAMINED, estimates, key=lambda entry: entry[0])
            for estimate, poses, k in shortlist:
                if best is None or estimate < best.cost:
                    spot = measured(poses.pose(k), intact=fit is not Fit.LOOSE)
                    if best is None or spot.cost < best.cost:
                        best = spot
            if best is not None:
                return best
        raise NoSpotError(patch)

    def _seam(self, patch: Patch, spots: Spots) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the pairs that join the patch to placed ones, as three arrays.

        They hold each pair's position in `patch.qubits`, its partner's site, and its gate count.
        """
        placed: dict[int, int] = {}
        for other, spot in spots.items():
            if other is not patch:
                placed.update(zip(other.qubits, spot.sites.tolist(), strict=True))
        pairs = []
        for k, qubit in enumerate(patch.qubits):
            for partner, count in self._graph[qubit].items():
                if partner in placed:
                    pairs.append((k, placed[partner], count))
        ends, partner_sites, counts = zip(*pairs, strict=True)
        return np.array(ends), np.array(partner_sites), np.array(counts, float)

    def _path_lengths(self, sources: np.ndarray, free: np.ndarray, limit: float) -> np.ndarray:
        """Return the (sources, sites) lengths of the best paths, which prefer free sites."""
        network = copy(self._network)  # with the same arrows, which are slow to sort again
        leaves_used_site = (~free).repeat(np.diff(network.indptr))
        network.data = network.data + self._blocked * leaves_used_site
        lengths = csgraph.dijkstra(network, indices=sources, limit=limit + self._blocked)
        return lengths - self._blocked  # every source is a used site, which should cost nothing


def _poses_by_chiplet(
    chiplets: Sequence[Chiplet], patch: Patch, free: np.ndarray, fit: Fit
) -> Iterator[list[Poses]]:
    """Yield the patch's poses on each chiplet that has any; lazily, as they may need a search."""
    for chiplet in chiplets:
        if orientations := chiplet.poses(patch, free, fit):
            yield orientations


def _from_the_middle(
    group: Sequence[int], touching: dict[int, list[int]], sizes: Sequence[int]
) -> list[int]:
    """Order a group's patches breadth-first, from a large one near the middle.

    Lone qubits come as late as they can.
    """

    def levels_from(start: int) -> dict[int, int]:
        levels = {}
        queue = [(False, 0, start)]
        while queue:
            _, level, k = heapq.heappop(queue)
            if k not in levels:
                levels[k] = level
                for other in touching[k]:
                    is_lone = sizes[other] == 1
                    heapq.heappush(queue, (is_lone, level + 1, other))
        return levels

    largest = max(sizes[k] for k in group)
    large = [k for k in group if 2 * sizes[k] >= largest]
    best = min(map(levels_from, large[:_MOST_STARTS]), key=lambda levels: sum(levels.values()))
    return list(best)
