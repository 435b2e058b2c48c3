"""A device with an ISA and a weight on every edge that is fit for use."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import rustworkx
from qiskit.transpiler import Target

from canopus._device.device import Device
from canopus._device.one_qubit import PLAIN_U
from canopus._device.target import DEAD, Offer, TargetReader
from canopus._errors import CanopusError
from canopus._isa.isa import ISA

TYPICAL_ERROR = 1e-3
_LIGHTEST, _HEAVIEST = 0.25, 200.0
_PULSES_PER_GATE = 1.5  # one-qubit pulses on each qubit of a typical two-qubit gate


class UnusableGatesError(CanopusError):
    """No edge of a target has gates that can build every two-qubit gate."""


@dataclass(frozen=True, eq=False)
class Machine:
    name: str
    usable: np.ndarray  # (qubits,) false for defective and dead ones
    edges: np.ndarray  # (edges, 2) between usable qubits, in a direction that gates can run
    both_ways: np.ndarray  # (edges,) whether the other direction serves as well
    isas: Sequence[ISA]  # the commonest first
    edge_isa: np.ndarray  # (edges,) positions in `isas`
    weights: np.ndarray  # (edges,) error relative to a good edge; all 1 if none is known
    readout: np.ndarray  # (qubits,) measurement error, in the units of `weights`
    target: Target | None  # set if the output must be in this target's own gates
    chiplets: np.ndarray  # (qubits,) all zero on a single chip
    bases: np.ndarray  # (qubits,) of OneQubitBasis
    lacking: Mapping[str, np.ndarray] = field(default_factory=dict)  # by operation: a qubit mask
    edge_operations: frozenset[str] = frozenset()  # those that are no gates, yet need an edge
    congestion: float = 0.5  # the length that a link gains with each use
    swaps_on_links: bool = True  # false where links lead to halo qubits, which must stay put

    @property
    def num_qubits(self) -> int:
        return len(self.usable)

    @cached_property
    def links(self) -> np.ndarray:
        """(edges,) whether each joins two chiplets."""
        return self.chiplets[self.edges[:, 0]] != self.chiplets[self.edges[:, 1]]

    @cached_property
    def has_chiplets(self) -> bool:
        return len(np.unique(self.chiplets)) > 1

    @cached_property
    def graph(self) -> rustworkx.PyGraph:
        """The edges, each holding its weight."""
        graph = rustworkx.PyGraph()
        graph.add_nodes_from(range(self.num_qubits))
        graph.add_edges_from(list(zip(*self.edges.T.tolist(), self.weights.tolist(), strict=True)))
        return graph

    def find_edges(self, pairs: np.ndarray) -> np.ndarray:
        """The position in `edges` of each (n, 2) pair of neighbours, in either direction."""
        keys = np.sort(self.edges, axis=1) @ [self.num_qubits, 1]
        order = np.argsort(keys)
        return order[np.searchsorted(keys[order], np.sort(pairs, axis=1) @ [self.num_qubits, 1])]

    def restricted_to(self, qubits: Sequence[int]) -> "Machine":
        """The machine on these qubits alone, numbered in the order given."""
        number = np.full(self.num_qubits, -1)
        number[list(qubits)] = np.arange(len(qubits))
        kept = (number[self.edges] >= 0).all(axis=1)
        chosen, names = list(qubits), ("usable", "readout", "chiplets", "bases")
        columns = {name: getattr(self, name)[chosen] for name in names}
        lacking = {name: mask[chosen] for name, mask in self.lacking.items()}
        return self._with_edges(kept, edges=number[self.edges[kept]], lacking=lacking, **columns)

    def confined_to(self, usable: np.ndarray) -> "Machine":
        """The machine with its numbering, and as if the qubits outside this mask were defective."""
        return self._with_edges(usable[self.edges].all(axis=1), usable=self.usable & usable)

    def _with_edges(self, kept: np.ndarray, **changes: Any) -> "Machine":
        columns = ("edges", "both_ways", "edge_isa", "weights")
        return replace(self, **{name: getattr(self, name)[kept] for name in columns} | changes)


def build_machine(device: Device, isa: ISA | None, *, spare_dead: bool = True) -> Machine:
    """Without `isa`, edges run their target's gates, else CX.

    Unless `spare_dead`, parts whose error rates say that they are dead stay in, at a high weight.
    """
    size = device.num_qubits
    reader = TargetReader(device._target) if device._target is not None else None
    if reader:
        gate_errors, readout = reader.qubit_errors(size)
    else:
        gate_errors, readout = np.array(device.qubit_errors or np.zeros(size)), np.zeros(size)
    usable = (gate_errors < DEAD) | (not spare_dead)
    usable[list(device.defective)] = False
    bases = np.full(size, PLAIN_U)
    if reader and not isa:
        own = np.array(reader.one_qubit_bases(size))
        if (universal := np.array([basis.is_universal for basis in own])).any():
            usable &= universal
            bases[universal] = own[universal]

    rates = edge_errors(device)
    default = isa or ISA.load("cx")
    edges, both_ways, isas, errors = [], [], [], []
    for k, (p, q) in enumerate(device.edges):
        plain = Offer(default, rates[k], 1)
        offers = {
            arrow: reader.offer(arrow) if reader else plain
            for arrow in ((p, q), (q, p))
            if device._arrows is None or arrow in device._arrows
        }
        arrow = min(offers, key=lambda a: _rank(offers[a]))
        best = offers[arrow]
        if usable[p] and usable[q] and (isa or best.isa) and (best.error < DEAD or not spare_dead):
            edges.append(arrow)
            both_ways.append(offers.get(arrow[::-1]) == best)
            isas.append(isa or best.isa)
            errors.append(best.error + _PULSES_PER_GATE * (gate_errors[p] + gate_errors[q]))
    if (
        reader
        and not isa
        and device.edges
        and not any(reader.offer(e).isa for e in _arrows(device))
    ):
        raise UnusableGatesError(f"the gates of {device.name} cannot build every two-qubit gate")

    position = {each: k for k, (each, _) in enumerate(Counter(isas).most_common())}
    weights, readout = _relative_errors(np.array(errors), readout)
    return Machine(
        name=device.name,
        usable=usable,
        edges=np.array(edges, dtype=int).reshape(-1, 2),
        both_ways=np.array(both_ways, dtype=bool),
        isas=[each for each in position if each] or [default],
        edge_isa=np.array([position[each] for each in isas], dtype=int),
        weights=weights,
        readout=readout,
        target=None if isa else device._target,
        chiplets=np.array(device.chiplets or np.zeros(size), int),
        bases=bases,
        lacking=reader.lacking(size) if reader else {},
        edge_operations=reader.edge_operations() if reader else frozenset(),
    )


def edge_errors(device: Device) -> Sequence[float]:
    """Where none are given, a link is taken to be ten times worse than an edge on a chiplet."""
    if device.errors or (chiplets := device.chiplets) is None:
        return device.errors or [0.0] * len(device.edges)
    return [TYPICAL_ERROR * (1 if chiplets[p] == chiplets[q] else 10) for p, q in device.edges]


def _arrows(device: Device) -> Sequence[tuple[int, int]]:
    return sorted(device._arrows or device.edges)


def _rank(offer: Offer) -> tuple[bool, bool, int, float]:
    return offer.isa is None, offer.error >= DEAD, -offer.num_gates, offer.error


def _relative_errors(errors: np.ndarray, readout: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both in units of a good edge's loss, -log(1 - error), since losses add along a circuit."""
    losses, readout = (-np.log1p(-np.minimum(rates, 0.99)) for rates in (errors, readout))
    if not losses.any():
        return np.ones(len(losses)), readout / 0.01  # against a typical gate, as none is known
    good = np.quantile(losses[losses > 0], 0.25)
    return np.clip(losses / good, _LIGHTEST, _HEAVIEST).round(6), readout / good
