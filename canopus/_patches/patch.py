"""Which qubits interact, and how often."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from canopus._patches.lattice import Cell, lattice_cells

Graph = dict[int, dict[int, float]]  # for each qubit, the gates that it has with each other


class PatchOptions(NamedTuple):
    patches: Sequence[Sequence[int]] = ()
    placement: str = "center"


def graph_of(qubits: Iterable[int], gates: Iterable[tuple[int, int, float]]) -> Graph:
    graph: Graph = {qubit: {} for qubit in qubits}
    for a, b, count in gates:
        graph[a][b] = graph[b][a] = graph[a].get(b, 0) + count
    return graph


def within(graph: Graph, qubits: Iterable[int], above: float = 0) -> Graph:
    kept = set(qubits)
    return {a: {b: n for b, n in graph[a].items() if b in kept and n > above} for a in sorted(kept)}


def components(graph: Mapping[int, Iterable[int]]) -> list[list[int]]:
    """The largest first, and each in breadth-first order."""
    seen, found = set[int](), []
    for start in graph:
        if start not in seen:
            seen.add(start)
            found.append(members := [start])
            for node in members:
                members += (new := [other for other in graph[node] if other not in seen])
                seen.update(new)
    return sorted(found, key=len, reverse=True)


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
        if len(self) == 1:
            return {self.qubits[0]: 0}
        cells = self._inherited or lattice_cells(self.graph)
        if cells is None or any(qubit not in cells for qubit in self.qubits):
            return None
        return {qubit: cells[qubit] for qubit in self.qubits}

    @cached_property
    def pairs(self) -> np.ndarray:
        """(edges, 2), by position in `qubits`."""
        index = {qubit: k for k, qubit in enumerate(self.qubits)}
        pairs = [(index[a], index[b]) for a, others in self.graph.items() for b in others if a < b]
        return np.array(pairs, np.int64).reshape(-1, 2)
