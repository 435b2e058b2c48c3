"""Lining up the chiplets' link SWAPs in time, and joining their programs into one circuit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Delay
from qiskit.circuit.library import SwapGate

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.cost import Cost, PricedGates, total_cost
from canopus._core.isa.isa import ISA
from canopus._core.results.chiplets import LINK_SWAP, Exchange
from canopus._core.results.qiskit import RoutingResult
from canopus._routing.qiskit.route import route
from canopus._routing.qiskit.writer import empty_like, unused_name

_READOUT_TIME = 1.0  # of a measurement or a reset, in the ISA's units
_SHORTEST_DELAY = 1e-9  # in the same units; a shorter wait is a rounding error


class Joined(NamedTuple):
    """The chiplets' programs and their join. The fields are those of `Compilation`."""

    circuit: QuantumCircuit
    programs: dict[int, QuantumCircuit]
    link_swaps: list[tuple[float, int, int]]
    latency: float
    cost: Cost


@cache
def native_swap(isa: ISA) -> RoutingResult:
    """Return a SWAP in the ISA's gates."""
    swap = QuantumCircuit(2)
    swap.swap(0, 1)
    return route(swap, "chain:2", isa=isa, absorb=False, initial_layout=[0, 1])


class _Timeline:
    """Copies one chiplet's routed circuit up to each link SWAP in turn, and times its wires."""

    def __init__(
        self,
        routed: QuantumCircuit,
        sites: Sequence[int],
        own: int,
        whole: QuantumCircuit,
        isa: ISA,
        priced: PricedGates,
    ) -> None:
        """What is copied goes to the `whole` circuit too, and its gates' prices to `priced`."""
        self.program = QuantumCircuit(QuantumRegister(own, unused_name("q", whole)))
        if len(sites) > own:
            self.program.add_register(QuantumRegister(len(sites) - own, unused_name("halo", whole)))
        self.program.add_bits(whole.clbits)
        for register in whole.cregs:
            self.program.add_register(register)
        self.program.global_phase = routed.global_phase
        self.clocks: dict[int, float] = defaultdict(float)  # when each wire falls free
        self.sites = sites
        self._whole = whole
        self._isa = isa
        self._priced = priced
        self._index_of = {bit: k for k, bit in enumerate(routed.qubits)}
        self._index_of |= {bit: k for k, bit in enumerate(routed.clbits)}
        self._left = iter(routed.data)

    def advance(self) -> list[int]:
        """Copy up to the next link SWAP, and return its wires: the port and the halo qubit.

        At the end of the circuit there are none.
        """
        for item in self._left:
            wires = [self._index_of[qubit] for qubit in item.qubits]
            if item.name == LINK_SWAP.name:
                return wires
            bits = [self._index_of[bit] for bit in item.clbits]
            sites = [self.sites[wire] for wire in wires]
            self.program.append(item.operation, wires, bits, copy=False)
            self._whole.append(item.operation, sites, bits, copy=False)
            if duration := self._duration(item):
                if len(wires) == 2:
                    self._priced.append((sites[0], sites[1], duration))
                end = max(self.clocks[wire] for wire in wires) + duration
                self.clocks.update(dict.fromkeys(wires, end))
        return []

    def _duration(self, item: CircuitInstruction) -> float:
        if item.name in ("measure", "reset"):
            return _READOUT_TIME
        if len(item.qubits) != 2 or item.name == "barrier":
            return 0.0
        return self._isa._price(item.operation) or 0.0

    def swap(self, wires: Sequence[int], start: float, gate_time: float) -> None:
        """Add a link SWAP at the time `start`, after a delay if the port is free before then."""
        wait = start - self.clocks[wires[0]]
        if wait > _SHORTEST_DELAY:
            self.program.append(Delay(wait * gate_time, "s"), wires[:1])
        self.program.append(SwapGate(), wires)
        self.clocks.update(dict.fromkeys(wires, start + self._isa.swap_cost))


def join(
    source: QuantumCircuit,
    routed: Mapping[int, tuple[QuantumCircuit, Sequence[int], int]],
    exchanges: Sequence[Exchange],
    coupling: CouplingGraph,
    gate_time: float,
) -> Joined:
    """Line up the chiplets' link SWAPs, and join their circuits into one.

    `routed` gives each chiplet's circuit, its sites and how many of those are its own.

    This is the scanline method: at each link SWAP in turn, the side that is early waits for the
    other, and all that depends on it moves later too.
    """
    isa = coupling.isas[0]
    whole = empty_like(source, coupling.num_qubits)
    priced: PricedGates = []
    timelines = {k: _Timeline(*each, whole, isa, priced) for k, each in routed.items()}
    whole.global_phase = sum(timeline.program.global_phase for timeline in timelines.values())
    link_swaps = []
    for slots, link in exchanges:
        sides = []
        for slot in slots:
            timeline = timelines[slot.chiplet]
            sides.append((timeline, timeline.advance()))
        start = max(timeline.clocks[wires[0]] for timeline, wires in sides)
        for timeline, wires in sides:
            timeline.swap(wires, start, gate_time)
        whole.compose(native_swap(isa).circuit, link.ends, inplace=True, copy=False)
        priced.append((link.here, link.there, isa.swap_cost))
        link_swaps.append((round(start, 9), link.here, link.there))
    ends: list[float] = []
    for timeline in timelines.values():
        timeline.advance()
        ends += timeline.clocks.values()
    latency = max(ends, default=0.0)
    programs = {k: timeline.program for k, timeline in timelines.items()}
    cost = total_cost(priced, coupling.num_qubits)
    return Joined(whole, programs, sorted(link_swaps), round(latency, 9), cost)
