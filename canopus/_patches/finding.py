"""Finding a circuit's patches, and splitting those that fit no chiplet."""

from collections.abc import Iterator, Sequence

import numpy as np

from canopus._base.graphs import Graph, components, within
from canopus._patches.chiplet import NO_SITE, Chiplet
from canopus._patches.partition import communities, partition
from canopus._patches.patch import Patch

_SEAM_LEVELS = 6  # of the weakest weights, each tried as that of a seam
_SIZEABLE = 0.4  # of the largest piece; smaller ones are parts of a seam
_SMALLEST = 4
_SLANT = 1 - 0.37j  # no seam runs this way, so every seam has a side that lies further along it


class Finder:
    def __init__(self, graph: Graph, chiplets: Sequence[Chiplet], usable: np.ndarray) -> None:
        self._graph, self._chiplets, self._usable = graph, chiplets, usable
        self._capacity = max(len(chiplet.sites) for chiplet in chiplets)
        self.splits: list[str] = []

    def patches(self, given: Sequence[Sequence[int]]) -> list[Patch]:
        """The given ones, then those of the other qubits."""
        rest = within(self._graph, set(self._graph).difference(*given))
        patches = [
            piece for qubits in given for piece in self._sized(Patch(self._graph, qubits), True)
        ]
        return patches + [p for qubits in components(rest) for p in self._find(Patch(rest, qubits))]

    def _is_rigid(self, patch: Patch) -> bool:
        return any(chiplet.poses(patch, self._usable, "rigid") for chiplet in self._chiplets)

    def _find(self, whole: Patch) -> list[Patch]:
        if self._is_rigid(whole):
            return [whole]
        if not (cores := _between_seams(whole.graph)):
            return self._sized(whole, False)
        found = []
        for core, seam in zip(cores, _nearest_seams(whole, cores), strict=True):
            bare, grown = (Patch(whole.graph, each, whole.cells) for each in (core, core + seam))
            if not self._is_rigid(grown) and (self._is_rigid(bare) or len(grown) > self._capacity):
                found += [*self._find(bare), *(Patch(whole.graph, [qubit]) for qubit in seam)]
            else:
                found += self._find(grown)
        return found

    def _sized(self, patch: Patch, is_given: bool) -> list[Patch]:
        if len(patch) <= self._capacity:
            return [patch]
        tiles = self._tiled(patch)
        if is_given or tiles or max(map(len, communities(patch.graph))) > self._capacity:
            reason = f"fits no chiplet, as the largest has {self._capacity} that work"
            self.splits.append(split_message(patch, reason))
        sizes = sorted((len(chiplet.sites) for chiplet in self._chiplets), reverse=True)
        return tiles or [Patch(patch.graph, part) for part in partition(patch.graph, sizes)]

    def _tiled(self, patch: Patch) -> list[Patch] | None:
        """Straight cuts keep a lattice's shape: the fewest tiles that fit, then the least cut."""
        grid = next((chiplet.grid for chiplet in self._chiplets if chiplet.grid is not None), None)
        if patch.cells is None or grid is None:
            return None
        # Cuts run along the chiplet's sides, which are diagonal if it half fills its grid.
        turn = 1 if (grid != NO_SITE).mean() > 0.75 else 1 + 1j
        least = -(-len(patch) // self._capacity)
        for count in range(least, min(2 * least + 4, len(self._chiplets)) + 1):
            tilings = sorted(
                _tilings(patch, turn, count), key=lambda t: -sum(len(p.pairs) for p in t)
            )
            if fitting := next((t for t in tilings if all(map(self._is_rigid, t))), None):
                return fitting
        return None


def split_message(patch: Patch, reason: str) -> str:
    which = f"the patch of {len(patch)} qubits that holds qubit {patch.qubits[0]}"
    return f"{which} is split: it {reason}"


def _between_seams(graph: Graph) -> list[list[int]]:
    """What is left without the least used pairs, as lattice surgery uses seams only at times."""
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
    """Ties all go the same way, so a patch in a row grows on one side only."""
    cells, turns = whole.cells, list(range(len(cores)))
    if cells is not None:
        turns.sort(key=lambda k: (_SLANT * sum(cells[q] for q in cores[k]) / len(cores[k])).real)
    owners = {qubit: k for k in turns for qubit in cores[k]}
    queue, seams = list(owners), [list[int]() for _ in cores]
    for qubit in queue:
        for other in whole.graph[qubit]:
            if other not in owners:
                owners[other] = owners[qubit]
                seams[owners[qubit]].append(other)
                queue.append(other)
    return seams


def _tilings(patch: Patch, turn: complex, count: int) -> Iterator[list[Patch]]:
    assert patch.cells is not None
    cells, qubits = np.array(list(patch.cells.values()), complex), np.array(patch.qubits)
    for rows in range(1, count + 1):
        if count % rows == 0:
            across, along = (
                _strips((turn * cells).real, rows),
                _strips((turn * cells).imag, count // rows),
            )
            tiles = across * count + along
            yield [
                Patch(patch.graph, qubits[tiles == k].tolist(), patch.cells)
                for k in np.unique(tiles)
            ]


def _strips(positions: np.ndarray, count: int) -> np.ndarray:
    return (positions - positions.min()) * count // (np.ptp(positions) + 1)
