"""Finding a circuit's patches, and splitting those that fit no chiplet."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from canopus._core.base.graphs import Graph, components, within
from canopus._routing.patches.chiplet import NO_SITE, Chiplet, Fit
from canopus._routing.patches.partition import communities, partition
from canopus._routing.patches.patch import Patch

# Chosen, not measured.
_SEAM_LEVELS = 6  # of the weakest weights, each tried as that of a seam
_SIZEABLE = 0.4  # of the largest piece; smaller ones are parts of a seam
_SMALLEST = 4  # qubits of a core: one square of the lattice
_SLANT = 1 - 0.37j  # no seam runs this way, so every seam has a side that lies further along it
_UPRIGHT_FILL = 0.75  # of its grid; an upright chiplet fills all, and a diagonal one about half
_SPARE_TILES = 4  # beyond twice the fewest that could fit


class Finder:
    """Divides an interaction graph into patches that each fit a chiplet.

    A *core* is a well-connected piece of the graph, and a *seam* is the qubits between cores.
    """

    def __init__(self, graph: Graph, chiplets: Sequence[Chiplet], usable: np.ndarray) -> None:
        self._graph = graph
        self._chiplets = chiplets
        self._usable = usable
        self._capacity = max(len(chiplet.sites) for chiplet in chiplets)
        self.splits: list[str] = []  # a warning for each patch that was split

    def patches(self, given: Sequence[Sequence[int]]) -> list[Patch]:
        """Return the given patches, then those that are found among the other qubits."""
        rest = within(self._graph, set(self._graph).difference(*given))
        patches = []
        for qubits in given:
            patches += self._cut_to_fit(Patch(self._graph, qubits), is_given=True)
        for qubits in components(rest):
            patches += self._find(Patch(rest, qubits))
        return patches

    def _is_rigid(self, patch: Patch) -> bool:
        """Return whether the patch fits some empty chiplet in its own shape."""
        return any(chiplet.poses(patch, self._usable, Fit.RIGID) for chiplet in self._chiplets)

    def _find(self, whole: Patch) -> list[Patch]:
        """Divide connected qubits at their seams, again and again, until each patch fits."""
        if self._is_rigid(whole):
            return [whole]
        cores = _between_seams(whole.graph)
        if not cores:
            return self._cut_to_fit(whole, is_given=False)
        found = []
        for core, seam in zip(cores, _nearest_seams(whole, cores), strict=True):
            bare = Patch(whole.graph, core, whole.cells)
            grown = Patch(whole.graph, core + seam, whole.cells)
            if not self._is_rigid(grown) and (self._is_rigid(bare) or len(grown) > self._capacity):
                # The seam is what keeps the core from fitting, so its qubits go one by one.
                found += self._find(bare)
                found += [Patch(whole.graph, [qubit]) for qubit in seam]
            else:
                found += self._find(grown)
        return found

    def _cut_to_fit(self, patch: Patch, *, is_given: bool) -> list[Patch]:
        """Return the patch in pieces that are no larger than a chiplet.

        A cut through a given patch, a lattice or a community is noted in `splits`.
        """
        if len(patch) <= self._capacity:
            return [patch]
        tiles = self._tiled(patch)
        if is_given or tiles or max(map(len, communities(patch.graph))) > self._capacity:
            reason = f"fits no chiplet, as the largest has {self._capacity} that work"
            self.splits.append(split_message(patch, reason))
        if tiles:
            return tiles
        sizes = sorted((len(chiplet.sites) for chiplet in self._chiplets), reverse=True)
        return [Patch(patch.graph, part) for part in partition(patch.graph, sizes)]

    def _tiled(self, patch: Patch) -> list[Patch] | None:
        """Cut a lattice along straight lines, which keep its shape; None if no such tiles fit.

        The fewest tiles win, and then those that cut the fewest pairs.
        """
        grid = next((chiplet.grid for chiplet in self._chiplets if chiplet.grid is not None), None)
        if patch.cells is None or grid is None:
            return None
        # Cuts run along the chiplet's sides, which are diagonal if it half fills its grid.
        is_upright = (grid != NO_SITE).mean() > _UPRIGHT_FILL
        turn = 1 if is_upright else 1 + 1j
        fewest = math.ceil(len(patch) / self._capacity)
        most = min(2 * fewest + _SPARE_TILES, len(self._chiplets))
        for count in range(fewest, most + 1):
            for tiles in sorted(_tilings(patch, turn, count), key=_uncut_pairs, reverse=True):
                if all(map(self._is_rigid, tiles)):
                    return tiles
        return None


def split_message(patch: Patch, reason: str) -> str:
    which = f"the patch of {len(patch)} qubits that holds qubit {patch.qubits[0]}"
    return f"{which} is split: it {reason}"


def _between_seams(graph: Graph) -> list[list[int]]:
    """Return the cores that are left without the least used pairs; none unless there are several.

    Lattice surgery uses its seams only at times, so those have the fewest gates.
    """
    levels = sorted({count for others in graph.values() for count in others.values()})
    for level in levels[:-1][:_SEAM_LEVELS]:
        pieces = components(within(graph, graph, above=level))
        enough = max(_SMALLEST, _SIZEABLE * len(pieces[0]))
        cores = [piece for piece in pieces if len(piece) >= enough]
        if len(cores) == 1:  # the others may be used as little as their seams
            rest = components(within(graph, set(graph).difference(*cores)))
            cores += (piece for piece in rest if len(piece) >= enough)
        if len(cores) > 1:
            return cores
    return []


def _nearest_seams(whole: Patch, cores: Sequence[Sequence[int]]) -> list[list[int]]:
    """Return, for each core, the qubits outside all cores that are nearest to it.

    Ties all go the same way, so a patch in a row grows on one side only.
    """
    cells = whole.cells
    order = list(range(len(cores)))
    if cells is not None:
        middles = [_SLANT * sum(cells[qubit] for qubit in core) / len(core) for core in cores]
        order.sort(key=lambda k: middles[k].real)
    owners = {qubit: k for k in order for qubit in cores[k]}
    seams: list[list[int]] = [[] for _ in cores]
    queue = list(owners)
    for qubit in queue:
        for other in whole.graph[qubit]:
            if other not in owners:
                owners[other] = owners[qubit]
                seams[owners[qubit]].append(other)
                queue.append(other)
    return seams


def _tilings(patch: Patch, turn: complex, count: int) -> Iterator[list[Patch]]:
    """Yield each way to cut the patch into a grid of `count` tiles, with its cells times `turn`."""
    assert patch.cells is not None
    cells = turn * np.array(list(patch.cells.values()), complex)
    qubits = np.array(patch.qubits)
    for rows in range(1, count + 1):
        if count % rows == 0:
            row_of = _strips(cells.real, rows)
            column_of = _strips(cells.imag, count // rows)
            tile_of = row_of * count + column_of
            yield [
                Patch(patch.graph, qubits[tile_of == tile].tolist(), patch.cells)
                for tile in np.unique(tile_of)
            ]


def _uncut_pairs(tiles: Sequence[Patch]) -> int:
    return sum(len(tile.pairs) for tile in tiles)


def _strips(positions: np.ndarray, count: int) -> np.ndarray:
    """Return which of `count` strips of equal width each position lies in."""
    return (positions - positions.min()) * count // (np.ptp(positions) + 1)
