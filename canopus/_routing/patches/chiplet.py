"""One chiplet, and the ways in which a patch can lie on it."""

from collections.abc import Iterator
from contextlib import suppress
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
import rustworkx

from canopus._core.base.errors import NoRoomError
from canopus._core.base.graphs import components, graph_of, within
from canopus._core.base.threads import NEVER_PARALLEL
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.program import Program
from canopus._core.ir.settings import Options
from canopus._routing.layout.square_lattice import lattice_cells
from canopus._routing.patches.patch import Patch
from canopus._routing.swaps.strategy import Search

NO_SITE = -1
# Each embedding is a search of its own, so these trade a choice of poses against time.
# Chosen, not measured.
_EMBEDDINGS = 12  # seeds that are tried for one patch
_MOST_TO_EMBED = 400  # qubits; a larger patch is placed rigidly or loosely

# In CX gates.
_CX_AND_MIRROR_PRICES = (1, 2)
_SWAP_PRICE = 3.0


class Fit(Enum):
    """How a patch lies on a chiplet, the best first."""

    RIGID = auto()  # as a piece of the square lattice: shifted, turned or reflected
    EMBEDDED = auto()  # in any other way that needs no SWAP
    LOOSE = auto()  # with SWAPs


class Poses(NamedTuple):
    """Ways to place a patch. Pose k puts the patch's qubit j on table[shifts[k] + shape[j]]."""

    table: np.ndarray
    shifts: np.ndarray
    shape: np.ndarray

    @classmethod
    def listing(cls, layouts: np.ndarray) -> "Poses":
        """Return a pose for each row of the (poses, qubits) layouts."""
        count, size = layouts.shape
        return cls(layouts.ravel(), size * np.arange(count), np.arange(size))

    def sites(self, qubits: np.ndarray) -> np.ndarray:
        """Return the (poses, qubits) sites of some of the patch's qubits, in every pose."""
        return self.table[self.shifts[:, None] + self.shape[qubits]]

    def pose(self, k: int) -> np.ndarray:
        """Return the site of each of the patch's qubits, in pose k."""
        return self.table[self.shifts[k] + self.shape]


class Chiplet:
    """The largest connected part of one chiplet's working sites."""

    def __init__(self, coupling: CouplingGraph, sites: np.ndarray) -> None:
        inside = np.isin(coupling.edges, sites).all(axis=1)
        graph = graph_of(sites.tolist(), ((p, q, 1) for p, q in coupling.edges[inside].tolist()))
        self.graph = within(graph, components(graph)[0])
        self.sites = np.array(list(self.graph))
        self._coupling = coupling
        self._known_poses: dict[tuple[Patch, bytes, Fit], list[Poses]] = {}

    @cached_property
    def grid(self) -> np.ndarray | None:
        """The site in each cell, if the chiplet is a piece of the square lattice."""
        cells = lattice_cells(self.graph)
        if cells is None:
            return None
        rows, columns = _from_the_corner(np.array(list(cells.values()), complex))
        grid = np.full((rows.max() + 1, columns.max() + 1), NO_SITE)
        grid[rows, columns] = list(cells)
        return grid

    @cached_property
    def remoteness(self) -> np.ndarray:
        """For each of `sites`, the square of its distance from the middle."""
        if self.grid is not None:
            has_site = self.grid != NO_SITE
            cells = np.argwhere(has_site)[np.argsort(self.grid[has_site])]
            return ((cells - cells.mean(axis=0)) ** 2).sum(axis=1)
        # With no lattice there is no middle, so take the mean over all sites.
        local = self._coupling.restricted_to(self.sites.tolist()).graph
        distances = rustworkx.distance_matrix(local, parallel_threshold=NEVER_PARALLEL)
        return (distances**2).mean(axis=1)

    def poses(self, patch: Patch, free: np.ndarray, fit: Fit) -> list[Poses]:
        """Return the ways to place a patch where the device's sites are `free`.

        A rigid fit gives an entry for each orientation that has a pose, and the others at most one.
        """
        own_free = free[self.sites]
        if own_free.sum() < len(patch):
            return []
        key = (patch, own_free.tobytes(), fit)
        if key not in self._known_poses:
            if fit is Fit.RIGID:
                found = self._rigid_poses(patch, free)
            else:
                found = self._searched_poses(patch, self.sites[own_free], fit)
            self._known_poses[key] = list(found)
        return self._known_poses[key]

    def _rigid_poses(self, patch: Patch, free: np.ndarray) -> Iterator[Poses]:
        """Yield each orientation's shifts that put the patch on free sites and working edges."""
        if len(patch) == 1:
            yield Poses.listing(self.sites[free[self.sites], None])
            return
        grid = self.grid
        if grid is None or patch.cells is None:
            return
        cells = np.array(list(patch.cells.values()), complex)
        row_length = grid.shape[1]
        free_spectrum = np.fft.rfft2((grid != NO_SITE) & free[grid])
        for oriented in _orientations(cells):
            rows, columns = _from_the_corner(oriented)
            row_shifts = grid.shape[0] - rows.max()
            column_shifts = row_length - columns.max()
            if min(row_shifts, column_shifts) < 1:
                continue
            stencil = np.zeros(grid.shape)
            stencil[rows, columns] = 1
            # A cross-correlation counts the free sites under the patch, for all shifts at once.
            overlaps = np.fft.irfft2(free_spectrum * np.fft.rfft2(stencil).conj(), grid.shape)
            is_all_free = overlaps[:row_shifts, :column_shifts] > len(cells) - 0.5
            shifts = np.argwhere(is_all_free) @ [row_length, 1]
            poses = Poses(grid.ravel(), shifts, rows * row_length + columns)
            poses = self._with_working_edges(patch, poses)
            if len(poses.shifts):
                yield poses

    def _with_working_edges(self, patch: Patch, poses: Poses) -> Poses:
        """Return the poses that put none of the patch's pairs on a dead edge."""
        works = np.ones(len(poses.shifts), bool)
        if len(self._dead_edges):
            for pair in patch.pairs:
                keys = np.sort(poses.sites(pair), axis=1) @ [self._coupling.num_qubits, 1]
                works &= ~np.isin(keys, self._dead_edges)
        return poses._replace(shifts=poses.shifts[works])

    @cached_property
    def _dead_edges(self) -> np.ndarray:
        """The sites p < q that are adjacent on the grid but not coupled, as p * num_qubits + q."""
        assert self.grid is not None
        vertical = np.c_[self.grid[:-1].ravel(), self.grid[1:].ravel()]
        horizontal = np.c_[self.grid.T[:-1].ravel(), self.grid.T[1:].ravel()]
        pairs = np.sort(np.vstack([vertical, horizontal]), axis=1).tolist()
        size = self._coupling.num_qubits
        return np.array([p * size + q for p, q in pairs if p != NO_SITE and q not in self.graph[p]])

    def _searched_poses(self, patch: Patch, sites: np.ndarray, fit: Fit) -> Iterator[Poses]:
        """Yield the layouts that the router's search finds on these sites, if it finds any."""
        coupling = self._coupling.restricted_to(sites.tolist())
        program = _program(patch)
        layouts = []
        with suppress(NoRoomError):
            if fit is Fit.LOOSE:
                layouts.append(Search(program, coupling, {}, Options("fast")).explore().start)
            elif len(patch) <= _MOST_TO_EMBED:
                for seed in range(_EMBEDDINGS):
                    plan = Search(program, coupling, {}, Options("fast", seed=seed)).perfect_plan()
                    if plan is None:
                        break
                    layouts.append(plan.start)
        if layouts:
            yield Poses.listing(sites[np.array(layouts)[:, : len(patch)]])


def _orientations(cells: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the four quarter turns of the cells, then those of their reflection."""
    for image in (cells, cells.conj()):
        for quarter_turns in range(4):
            yield 1j**quarter_turns * image


def _from_the_corner(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and columns of complex cells, each counted from zero."""
    rows, columns = np.rint([cells.real, cells.imag]).astype(np.int64)
    return rows - rows.min(), columns - columns.min()


def _program(patch: Patch) -> Program:
    """Return a program with a CX on each of the patch's pairs, in any order."""
    groups = np.ones_like(patch.pairs)
    prices = [_CX_AND_MIRROR_PRICES] * len(patch.pairs)
    return Program.of_gates(len(patch), patch.pairs, groups, prices, swap_price=_SWAP_PRICE)


def chiplets_of(coupling: CouplingGraph) -> list[Chiplet]:
    """Return the chiplets that have a working qubit, in order of their numbers."""
    numbers = np.unique(coupling.chiplets[coupling.usable])
    return [
        Chiplet(coupling, np.flatnonzero((coupling.chiplets == k) & coupling.usable))
        for k in numbers
    ]
