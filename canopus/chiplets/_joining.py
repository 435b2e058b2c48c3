"""Lining up the chiplets' link SWAPs in time, and joining their programs into one circuit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Delay
from qiskit.circuit.library import SwapGate

from canopus._device.coupling import CouplingGraph
from canopus._ir.cost import Cost, PricedGates, total_cost
from canopus._isa.isa import ISA
from canopus._qiskit.route import route
from canopus._qiskit.writer import empty_like, unused_name
from canopus.chiplets._halo import LINK_SWAP
from canopus.chiplets._traffic import Exchange

_READOUT_TIME = 1.0  # of a measurement or a reset, in the ISA's units


class Joined(NamedTuple):
    circuit: QuantumCircuit
    programs: dict[int, QuantumCircuit]
    link_swaps: list[tuple[float, int, int]]
    latency: float
    cost: Cost


@cache
def _native_swap(isa: ISA) -> QuantumCircuit:
    swap = QuantumCircuit(2)
    swap.swap(0, 1)
    return route(swap, "chain:2", isa=isa, absorb=False, initial_layout=[0, 1]).circuit


class _Track:
    """One chiplet's routed circuit, played up to each of its link SWAPs in turn."""

    def __init__(
        self,
        routed: QuantumCircuit,
        sites: Sequence[int],
        own: int,
        whole: QuantumCircuit,
        isa: ISA,
        priced: PricedGates,
    ) -> None:
        """What is played goes to the `whole` circuit too, and its gates' prices to `priced`."""
        self._priced = priced
        self.program = QuantumCircuit(QuantumRegister(own, unused_name("q", whole)))
        if len(sites) > own:
            self.program.add_register(QuantumRegister(len(sites) - own, unused_name("halo", whole)))
        self.program.add_bits(whole.clbits)
        for register in whole.cregs:
            self.program.add_register(register)
        self.program.global_phase = routed.global_phase
        self.clocks: dict[int, float] = defaultdict(float)
        self.sites, self._whole, self._isa = sites, whole, isa
        self._number = {
            bit: k for bits in (routed.qubits, routed.clbits) for k, bit in enumerate(bits)
        }
        self._left = iter(routed.data)

    def play(self) -> list[int]:
        """Return the wires of the link SWAP that it stops at: the port and the halo qubit."""
        for item in self._left:
            wires, bits = ([self._number[bit] for bit in x] for x in (item.qubits, item.clbits))
            if item.name == LINK_SWAP.name:
                return wires
            self.program.append(item.operation, wires, bits, copy=False)
            self._whole.append(item.operation, [self.sites[w] for w in wires], bits, copy=False)
            if duration := self._duration(item):
                if len(wires) == 2:
                    self._priced.append((self.sites[wires[0]], self.sites[wires[1]], duration))
                end = max(self.clocks[wire] for wire in wires) + duration
                self.clocks.update(dict.fromkeys(wires, end))
        return []

    def _duration(self, item: CircuitInstruction) -> float:
        if item.name in ("measure", "reset"):
            return _READOUT_TIME
        is_gate = len(item.qubits) == 2 and item.name != "barrier"
        return self._isa._price(item.operation) or 0.0 if is_gate else 0.0

    def swap(self, wires: Sequence[int], start: float, gate_time: float) -> None:
        if (wait := start - self.clocks[wires[0]]) > 1e-9:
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
    """`routed` gives each chiplet's circuit, its sites and how many of those are its own.

    The scanline method: at each link SWAP in turn, the side that is early waits for the other, and
    all that depends on it moves later too.
    """
    isa, whole = coupling.isas[0], empty_like(source, coupling.num_qubits)
    priced: PricedGates = []
    tracks = {k: _Track(*each, whole, isa, priced) for k, each in routed.items()}
    whole.global_phase = sum(track.program.global_phase for track in tracks.values())
    link_swaps = []
    for slots, link in exchanges:
        sides = [(track := tracks[slot.chiplet], track.play()) for slot in slots]
        start = max(track.clocks[wires[0]] for track, wires in sides)
        for track, wires in sides:
            track.swap(wires, start, gate_time)
        whole.compose(_native_swap(isa), link[:2], inplace=True, copy=False)
        priced.append((link.here, link.there, isa.swap_cost))
        link_swaps.append((round(start, 9), link.here, link.there))
    for track in tracks.values():
        track.play()
    latency = max((time for t in tracks.values() for time in t.clocks.values()), default=0.0)
    programs = {k: track.program for k, track in tracks.items()}
    cost = total_cost(priced, coupling.num_qubits)
    return Joined(whole, programs, sorted(link_swaps), round(latency, 9), cost)
