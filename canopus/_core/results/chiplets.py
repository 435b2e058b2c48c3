"""What compiling chiplet by chiplet returns, with the moves that the verifier follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qiskit.circuit import Instruction, QuantumCircuit

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.cost import Cost
from canopus._core.results.qiskit import RoutingResult

# Opaque, so that routing brings the slot to the link. Its bit keeps a chiplet's link SWAPs in one
# order, without which two chiplets could each wait for the other.
LINK_SWAP = Instruction("canopus_link_swap", 2, 1, [])


class Operation(NamedTuple):
    """A Qiskit operation, and the numbers of its qubits and classical bits."""

    operation: Any
    qubits: tuple[int, ...]
    clbits: tuple[int, ...]

    @property
    def is_barrier(self) -> bool:
        return self.operation.name == "barrier"

    @property
    def couples(self) -> bool:
        """Whether it needs two qubits on one chiplet."""
        return len(self.qubits) == 2 and not self.is_barrier


class Link(NamedTuple):
    """An edge between two chiplets, seen from one of them."""

    here: int  # the site at each end
    there: int
    weight: float

    @property
    def ends(self) -> tuple[int, int]:
        return self.here, self.there


class Slot(NamedTuple):
    """One of a chiplet's virtual qubits."""

    chiplet: int
    number: int


class Run(NamedTuple):
    """An operation runs on these slots."""

    operation: int  # its position in the circuit
    slots: tuple[Slot, ...]


class Exchange(NamedTuple):
    """Two slots on neighbouring chiplets swap their contents across a link."""

    slots: tuple[Slot, Slot]
    link: Link


class Arrive(NamedTuple):
    """A qubit takes a slot, which must be reset unless nothing has touched it."""

    qubit: int
    slot: Slot
    resets: bool


Move = Run | Exchange | Arrive


class Evidence(NamedTuple):
    """What `canopus.verify` needs to check a compilation, and `plot` to draw it."""

    coupling: CouplingGraph
    sites: Sequence[Sequence[int]]  # of each chiplet, numbered from zero as in a `Slot`
    patches: Sequence[Sequence[int]]
    moves: Sequence[Move]
    routed: Mapping[int, RoutingResult]
    native_swap: RoutingResult  # what runs on a link
    gate_time: float


@dataclass
class Compilation:
    """A program for each chiplet that is used, and their join, as `compile_each` returns them.

    Example:
        >>> from canopus.chiplets import compile_each, make_device
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.cx(0, 1)
        >>> compiled = compile_each(circuit, make_device(1, 2, "grid:2x2"))
        >>> compiled.cost.count, compiled.link_swaps
        (1.0, [])
    """

    programs: dict[int, QuantumCircuit]
    """A circuit by chiplet number, on the chiplet's qubits and then its halo qubits.

    A halo qubit stands for the far end of a link. Link SWAPs are `swap`, after any `delay`.
    """
    sites: dict[int, list[int]]
    """The device's qubit for each qubit of a program; for a halo qubit, the far end of its link."""
    circuit: QuantumCircuit
    """All programs as one circuit on the device, in the ISA's gates."""
    cost: Cost
    """The gate-by-gate price of `circuit`."""
    initial_layout: list[int]
    """The physical qubit on which each logical one starts; -1 if it waits for a freed place."""
    final_layout: list[int]
    """The physical qubit on which each ends; -1 if it gave up its place once it was measured."""
    subcircuits: list[list[int]]
    """The logical qubits of each subcircuit."""
    assignment: list[int]
    """The chiplet on which each subcircuit starts; -1 for one that is idle and needs none."""
    link_swaps: list[tuple[float, int, int]]
    """For each SWAP on a link, its time in the ISA's units and its two physical qubits."""
    accuracy: float
    """The mean, over the qubits that have gates, of the product of their gates' fidelities."""
    latency: float
    """The time of the whole, in the ISA's units, with 1 for a measurement or a reset."""
    _evidence: Evidence = field(repr=False, compare=False)
