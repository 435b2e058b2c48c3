"""What compiling chiplet by chiplet returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qiskit import QuantumCircuit

from canopus._device.coupling import CouplingGraph
from canopus._ir.cost import Cost
from canopus._results.qiskit import RoutingResult
from canopus.chiplets._assignment import Board
from canopus.chiplets._traffic import Move


class Evidence(NamedTuple):
    """What `canopus.verify` needs to check a compilation, and `plot` to draw it."""

    coupling: CouplingGraph
    board: Board
    patches: Sequence[Sequence[int]]
    moves: Sequence[Move]
    routed: Mapping[int, RoutingResult]
    gate_time: float


@dataclass
class Compilation:
    """A program for each chiplet that is used, by the device's chiplet numbers, and their join."""

    programs: dict[int, QuantumCircuit]
    """On the chiplet's qubits, then its halo qubits. Link SWAPs are `swap`, after any `delay`."""
    sites: dict[int, list[int]]
    """The device's qubit for each qubit of a program; for a halo qubit, the far end of its link."""
    circuit: QuantumCircuit
    """All programs as one circuit on the device, in the ISA's gates."""
    cost: Cost
    initial_layout: list[int]
    """-1 for a qubit that starts later, in a place that is reset for it."""
    final_layout: list[int]
    """-1 for a qubit whose place was given up after its last measurement."""
    subcircuits: list[list[int]]
    assignment: list[int]
    """The chiplet on which each subcircuit starts; -1 for one that is idle and needs none."""
    link_swaps: list[tuple[float, int, int]]
    """The time of each, in the ISA's units, and its two qubits."""
    accuracy: float
    """The mean, over the qubits that have gates, of the product of their gates' fidelities."""
    latency: float
    """In the ISA's units, with 1 for a measurement or a reset."""
    _evidence: Evidence = field(repr=False, compare=False)
