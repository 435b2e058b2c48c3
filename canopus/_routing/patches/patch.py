"""Qubits that belong together, in a graph that counts the gates between each two."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from canopus._core.base.graphs import Graph, within
from canopus._routing.layout.square_lattice import Cell, lattice_cells


class PatchOptions(NamedTuple):
    """The user's own patches, and one of `PLACEMENTS`."""

    patches: Sequence[Sequence[int]] = ()
    placement: str = "center"


class Patch:
    """Qubits that belong on one chiplet. `cells` may give their places in a larger lattice."""

    def __init__(
        self, graph: Graph, qubits: Iterable[int], cells: Mapping[int, Cell] | None = None
    ) -> None:
        self.graph = within(graph, qubits)
        self.qubits = list(self.graph)
        self._inherited = cells

    def __len__(self) -> int:
        return len(self.qubits)

    @cached_property
    def cells(self) -> dict[int, Cell] | None:
        """Each qubit's place in the square lattice; None if the patch is no piece of that."""
        if len(self) == 1:
            return {self.qubits[0]: 0}
        cells = self._inherited or lattice_cells(self.graph)
        if cells is None or any(qubit not in cells for qubit in self.qubits):
            return None
        return {qubit: cells[qubit] for qubit in self.qubits}

    @cached_property
    def pairs(self) -> np.ndarray:
        """The (edges, 2) qubits that share gates, by position in `qubits`."""
        index = {qubit: k for k, qubit in enumerate(self.qubits)}
        pairs = [(index[a], index[b]) for a, others in self.graph.items() for b in others if a < b]
        return np.array(pairs, np.int64).reshape(-1, 2)
