"""The coupling graph: the edges of a device that work, each with an ISA and a weight."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import rustworkx

if TYPE_CHECKING:  # the searches see this module, and must not load Qiskit
    from qiskit.transpiler import Target

    from canopus._core.device.calibration import Calibration
    from canopus._core.device.resonators import Resonators
    from canopus._core.isa.isa import ISA

_POOR = 5.0  # an edge that weighs over this many times the median is avoided. Chosen, not measured.


class Times(NamedTuple):
    """What the planner needs to count the loss of waiting."""

    gates: np.ndarray  # (edges,) seconds for each unit of cost, with the pulses around the gate
    decay: np.ndarray  # (qubits,) the loss of waiting a second, in the units of `weights`


@dataclass(frozen=True, eq=False)
class CouplingGraph:
    """The qubits and edges of a device that work, with what the planner knows of each."""

    name: str
    usable: np.ndarray  # (qubits,) false for defective and dead ones
    edges: np.ndarray  # (edges, 2) between usable qubits, in a direction that gates can run
    both_ways: np.ndarray  # (edges,) whether the other direction serves as well
    isas: Sequence["ISA"]  # the commonest first
    edge_isa: np.ndarray  # (edges,) positions in `isas`
    weights: np.ndarray  # (edges,) error relative to a good edge; all 1 if none is known
    readout: np.ndarray  # (qubits,) measurement error, in the units of `weights`
    pulse: np.ndarray  # (qubits,) the error of a one-qubit gate, likewise
    target: "Target | None"  # set if the output must be in this target's own gates
    chiplets: np.ndarray  # (qubits,) all zero on a single chip
    bases: np.ndarray  # (qubits,) of OneQubitBasis
    lacking: Mapping[str, np.ndarray] = field(default_factory=dict)  # by operation: a qubit mask
    edge_operations: frozenset[str] = frozenset()  # those that are no gates, yet need an edge
    good_loss: float = 1.0  # the loss of a gate on an edge of weight 1
    congestion: float = 0.5  # the length that a link gains with each use
    swaps_on_links: bool = True  # false where links lead to halo qubits, which must stay put
    # By name, for operations such as `measure`: (qubits, 2) losses as in `weights`, and seconds.
    operations: Mapping[str, np.ndarray] = field(default_factory=dict)
    times: Times | None = None  # None unless the device states durations and lifetimes
    calibration: "Calibration | None" = None  # of the whole device, in its own numbering
    resonators: "Resonators | None" = None  # if set, `target` is the device's own without them

    @property
    def num_qubits(self) -> int:
        return len(self.usable)

    @cached_property
    def signature(self) -> Hashable:
        """Equal for two graphs only if their sites, edges, errors and times are."""
        sites = self.usable, self.readout, self.pulse, self.chiplets
        edges = self.edges, self.edge_isa, self.weights
        tables = *self.lacking.values(), *self.operations.values(), *(self.times or ())
        return *self.lacking, *self.operations, *(x.tobytes() for x in (*sites, *edges, *tables))

    @cached_property
    def links(self) -> np.ndarray:
        """(edges,) whether each joins two chiplets."""
        return self.chiplets[self.edges[:, 0]] != self.chiplets[self.edges[:, 1]]

    @cached_property
    def has_chiplets(self) -> bool:
        return len(np.unique(self.chiplets)) > 1

    @cached_property
    def is_calibrated(self) -> bool:
        """Whether errors or times tell plans of one cost apart. Chiplets have their own weights."""
        if self.has_chiplets:
            return False
        rates = (self.weights, self.pulse, *(each[:, 0] for each in self.operations.values()))
        varies = any(len(each) and np.ptp(each) > 0 for each in rates)
        by_errors = any(gate.weight is not None for isa in self.isas for gate in isa._gates())
        return varies or by_errors or self.times is not None

    @cached_property
    def graph(self) -> rustworkx.PyGraph:
        """The edges, each holding its weight."""
        graph = rustworkx.PyGraph()
        graph.add_nodes_from(range(self.num_qubits))
        graph.add_edges_from(list(zip(*self.edges.T.tolist(), self.weights.tolist(), strict=True)))
        return graph

    @cached_property
    def parts(self) -> np.ndarray:
        """(qubits,) the number of each one's connected part, counted from the largest."""
        parts = np.empty(self.num_qubits, np.int64)
        members = map(sorted, rustworkx.connected_components(self.graph))
        for number, qubits in enumerate(sorted(members, key=lambda each: (-len(each), each[0]))):
            parts[qubits] = number
        return parts

    @cached_property
    def typical_gate_time(self) -> float:
        """The seconds for a unit of cost on the median edge; 0 if no times are known."""
        return float(np.median(self.times.gates)) if self.times and len(self.edges) else 0.0

    @cached_property
    def typical_decay(self) -> float:
        """The loss of waiting a second on the median working qubit; 0 if no times are known."""
        is_known = self.times is not None and self.usable.any()
        return float(np.median(self.times.decay[self.usable])) if self.times and is_known else 0.0

    @property
    def waiting_loss(self) -> float:
        """What a typical qubit loses by waiting for a typical gate, in the units of `weights`."""
        return self.typical_decay * self.typical_gate_time

    def find_edges(self, pairs: np.ndarray) -> np.ndarray:
        """Return the position in `edges` of each (n, 2) pair of neighbours, in either direction."""
        keys, order = self._sorted_edges
        return order[np.searchsorted(keys, pairs[:, 0] * self.num_qubits + pairs[:, 1])]

    @cached_property
    def _sorted_edges(self) -> tuple[np.ndarray, np.ndarray]:
        """A key for each direction of each edge in ascending order, and the edges in that order."""
        keys = np.concatenate([self.edges, self.edges[:, ::-1]]) @ [self.num_qubits, 1]
        order = np.argsort(keys)
        return keys[order], order % max(1, len(self.edges))

    def restricted_to(self, qubits: Sequence[int]) -> "CouplingGraph":
        """Return the coupling graph on these qubits alone, numbered in the order given."""
        number = np.full(self.num_qubits, -1)
        number[list(qubits)] = np.arange(len(qubits))
        kept = (number[self.edges] >= 0).all(axis=1)
        chosen = list(qubits)
        names = ("usable", "readout", "pulse", "chiplets", "bases")
        columns = {name: getattr(self, name)[chosen] for name in names}
        lacking = {name: mask[chosen] for name, mask in self.lacking.items()}
        operations = {name: table[chosen] for name, table in self.operations.items()}
        part = self._with_edges(
            kept, edges=number[self.edges[kept]], lacking=lacking, operations=operations, **columns
        )
        if part.times is None:
            return part
        return replace(part, times=part.times._replace(decay=part.times.decay[chosen]))

    def confined_to(self, usable: np.ndarray) -> "CouplingGraph":
        """Return the graph, numbered as before, with the qubits outside this mask defective."""
        return self._with_edges(usable[self.edges].all(axis=1), usable=self.usable & usable)

    def confined_to_edges(self, pairs: np.ndarray) -> "CouplingGraph":
        """Return the graph, numbered as before, with no edges but these (edges, 2) pairs."""
        return self._with_edges(np.isin(np.arange(len(self.edges)), self.find_edges(pairs)))

    def without_errors(self) -> "CouplingGraph":
        """Return the graph as if the device stated neither errors nor times."""
        nothing = np.zeros(self.num_qubits)
        weights = np.ones(len(self.edges))
        return replace(
            self, weights=weights, readout=nothing, pulse=nothing, operations={}, times=None
        )

    def without_poor_edges(self) -> "CouplingGraph":
        """Drop the edges that are far worse than most, but keep the graph connected."""
        kept = self.weights <= _POOR * np.median(self.weights)
        if kept.all():
            return self
        tree = [edge[:2] for edge in rustworkx.minimum_spanning_edges(self.graph, float)]
        kept[self.find_edges(np.array(tree))] = True
        return self._with_edges(kept)

    def _with_edges(self, kept: np.ndarray, **changes: Any) -> "CouplingGraph":
        """Return a copy with only the edges in the mask `kept`, and with these fields changed."""
        columns = ("edges", "both_ways", "edge_isa", "weights")
        if self.times is not None:
            changes["times"] = self.times._replace(gates=self.times.gates[kept])
        fields = {name: getattr(self, name)[kept] for name in columns}
        return replace(self, **(fields | changes))
