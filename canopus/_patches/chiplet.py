"""One chiplet, and the ways in which a patch can lie on it."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
import rustworkx

from canopus._base.errors import NoRoomError
from canopus._base.graphs import components, graph_of, within
from canopus._base.threads import NEVER_PARALLEL
from canopus._device.coupling import CouplingGraph
from canopus._ir.program import Program
from canopus._ir.settings import Options
from canopus._patches.lattice import lattice_cells
from canopus._patches.patch import Patch
from canopus._swaps.strategy import Search

NO_SITE = -1
_EMBEDDINGS = 12
_MOST_TO_EMBED = 400


class Poses(NamedTuple):
    """Pose k puts the patch's qubit j on table[shifts[k] + shape[j]]."""

    table: np.ndarray
    shifts: np.ndarray
    shape: np.ndarray

    @classmethod
    def listing(cls, layouts: np.ndarray) -> "Poses":
        count, size = layouts.shape
        return cls(layouts.ravel(), size * np.arange(count), np.arange(size))

    def sites(self, qubits: np.ndarray) -> np.ndarray:
        """(poses, qubits)."""
        return self.table[self.shifts[:, None] + self.shape[qubits]]

    def pose(self, k: int) -> np.ndarray:
        return self.table[self.shifts[k] + self.shape]


class Chiplet:
    def __init__(self, coupling: CouplingGraph, sites: np.ndarray) -> None:
        """It keeps the largest connected part of these sites."""
        inside = np.isin(coupling.edges, sites).all(axis=1)
        graph = graph_of(sites.tolist(), ((p, q, 1) for p, q in coupling.edges[inside].tolist()))
        self.graph = within(graph, components(graph)[0])
        self.sites, self._coupling = np.array(list(self.graph)), coupling
        self._known: dict[tuple[Patch, bytes, str], list[Poses]] = {}

    @cached_property
    def grid(self) -> np.ndarray | None:
        """The site in each cell, if the chiplet is a piece of the square lattice."""
        if (cells := lattice_cells(self.graph)) is None:
            return None
        rows, columns = _from_the_corner(np.array(list(cells.values()), complex))
        grid = np.full((rows.max() + 1, columns.max() + 1), NO_SITE)
        grid[rows, columns] = list(cells)
        return grid

    @cached_property
    def remoteness(self) -> np.ndarray:
        """For each of `sites`, the square of its distance from the middle."""
        if self.grid is not None:
            cells = np.argwhere(self.grid != NO_SITE)[np.argsort(self.grid[self.grid != NO_SITE])]
            return ((cells - cells.mean(axis=0)) ** 2).sum(axis=1)
        local = self._coupling.restricted_to(self.sites.tolist()).graph
        return (rustworkx.distance_matrix(local, parallel_threshold=NEVER_PARALLEL) ** 2).mean(
            axis=1
        )

    def poses(self, patch: Patch, free: np.ndarray, manner: str) -> list[Poses]:
        """On `free` sites: "rigid" as a lattice, "embedded" with no SWAP, or "loose"."""
        own = free[self.sites]
        if own.sum() < len(patch):
            return []
        if (key := (patch, own.tobytes(), manner)) not in self._known:
            found = (
                self._rigid(patch, free)
                if manner == "rigid"
                else self._searched(patch, own, manner)
            )
            self._known[key] = list(found)
        return self._known[key]

    def _rigid(self, patch: Patch, free: np.ndarray) -> Iterator[Poses]:
        if len(patch) == 1:
            yield Poses.listing(self.sites[free[self.sites], None])
            return
        if self.grid is None or patch.cells is None:
            return
        grid, cells = self.grid, np.array(list(patch.cells.values()), complex)
        room = np.fft.rfft2((grid != NO_SITE) & free[grid])
        for turned in (1j**k * image for image in (cells, cells.conj()) for k in range(4)):
            rows, columns = _from_the_corner(turned)
            height, width = grid.shape[0] - rows.max(), grid.shape[1] - columns.max()
            if min(height, width) < 1:
                continue
            stencil = np.zeros(grid.shape)
            stencil[rows, columns] = 1
            overlaps = np.fft.irfft2(room * np.fft.rfft2(stencil).conj(), grid.shape)
            corners = np.argwhere(overlaps[:height, :width] > len(cells) - 0.5)
            poses = Poses(
                grid.ravel(), corners @ [grid.shape[1], 1], rows * grid.shape[1] + columns
            )
            if len((poses := self._with_working_edges(patch, poses)).shifts):
                yield poses

    def _with_working_edges(self, patch: Patch, poses: Poses) -> Poses:
        sound = np.ones(len(poses.shifts), bool)
        if len(self._dead_edges):
            for pair in patch.pairs:
                keys = np.sort(poses.sites(pair), axis=1) @ [self._coupling.num_qubits, 1]
                sound &= ~np.isin(keys, self._dead_edges)
        return poses._replace(shifts=poses.shifts[sound])

    @cached_property
    def _dead_edges(self) -> np.ndarray:
        assert self.grid is not None
        beside = [np.c_[g[:-1].ravel(), g[1:].ravel()] for g in (self.grid, self.grid.T)]
        pairs = np.sort(np.vstack(beside), axis=1).tolist()
        size = self._coupling.num_qubits
        return np.array([p * size + q for p, q in pairs if p >= 0 and q not in self.graph[p]])

    def _searched(self, patch: Patch, own: np.ndarray, manner: str) -> Iterator[Poses]:
        sites, layouts = self.sites[own], []
        coupling, program = self._coupling.restricted_to(sites.tolist()), _program(patch)
        with suppress(NoRoomError):
            if manner == "loose":
                layouts.append(Search(program, coupling, {}, Options("fast")).explore().start)
            for seed in range(
                _EMBEDDINGS * (manner == "embedded" and len(patch) <= _MOST_TO_EMBED)
            ):
                search = Search(program, coupling, {}, Options("fast", seed=seed))
                if (plan := search.perfect_plan()) is None:
                    break
                layouts.append(plan.start)
        if layouts:
            yield Poses.listing(sites[np.array(layouts)[:, : len(patch)]])


def _from_the_corner(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.rint([cells.real, cells.imag]).astype(np.int64)
    return rows - rows.min(), columns - columns.min()


def _program(patch: Patch) -> Program:
    """A CX on each of the patch's pairs, in any order."""
    groups, prices = np.ones_like(patch.pairs), [(1, 2)] * len(patch.pairs)
    return Program.of_gates(len(patch), patch.pairs, groups, prices, swap_price=3.0)


def chiplets_of(coupling: CouplingGraph) -> list[Chiplet]:
    numbers = np.unique(coupling.chiplets[coupling.usable])
    return [
        Chiplet(coupling, np.flatnonzero((coupling.chiplets == k) & coupling.usable))
        for k in numbers
    ]
