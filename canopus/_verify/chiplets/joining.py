"""Checking that the programs and the joined circuit are the routed shares, with SWAPs on links.

Each program is read beside its chiplet's routed share, and the joined circuit wire by wire.
"""

import cmath
import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from qiskit.circuit import Delay, QuantumCircuit
from qiskit.circuit.library import SwapGate

from canopus._core.base.errors import VerificationError
from canopus._core.results.chiplets import LINK_SWAP, Compilation, Exchange, Operation
from canopus._verify.qiskit.routing import check as check_routing
from canopus._verify.qiskit.valuations import valuations

_ROUNDING = 1e-6  # of a time in the ISA's units, or of a phase in radians


def check_join(result: Compilation, source: QuantumCircuit, phase: Any) -> None:
    """Raise unless the programs, the circuit and the times follow from the verified shares.

    `phase` is the input's global phase, which the shares leave out.
    """
    evidence = result._evidence
    swap = _checked_swap(result)
    expected: list[Operation] = []
    programs = {k: _Program(result, k, expected) for k in evidence.routed}
    own = [site for k in programs for site in evidence.sites[k]]
    if len(set(own)) < len(own) or not len(programs) == len(result.programs) == len(result.sites):
        raise VerificationError("the programs are not one for each chiplet that is used")
    link_swaps = []
    for slots, link in (move for move in evidence.moves if isinstance(move, Exchange)):
        here, there = (programs[slot.chiplet] for slot in slots)
        start = max(here.run_to(link.ends), there.run_to(link.ends[::-1]))
        here.swap_at(start)
        there.swap_at(start)
        expected += _listed(swap, link.ends)
        phase += swap.global_phase
        link_swaps.append((round(start, 9), *link.ends))
    latency = max((program.finish() for program in programs.values()), default=0.0)
    if sorted(link_swaps) != result.link_swaps or abs(latency - result.latency) > _ROUNDING:
        raise VerificationError("`link_swaps` or `latency` is not when the programs run")

    whole = result.circuit
    has_the_bits = (whole.clbits, whole.cregs) == (source.clbits, source.cregs)
    if not has_the_bits or whole.num_qubits != evidence.coupling.num_qubits:
        raise VerificationError("the circuit lacks the device's qubits or the input's bits")
    if _by_wire(_listed(whole, range(whole.num_qubits))) != _by_wire(expected):
        raise VerificationError("the circuit is not the join of the verified parts")
    phase += sum(routed.circuit.global_phase for routed in evidence.routed.values())
    _check_phase(whole, phase)


def _checked_swap(result: Compilation) -> QuantumCircuit:
    """Return the native gates of a link SWAP, once they are proved to be one."""
    swap = QuantumCircuit(2)
    swap.swap(0, 1)
    routed = result._evidence.native_swap
    check_routing(routed, swap)
    if not routed.initial_layout == routed.final_layout == [0, 1]:
        raise VerificationError("the gates of a link SWAP do not exchange its qubits")
    return routed.circuit


class _Program:
    """Reads one chiplet's program beside its routed share, and adds that share to `expected`."""

    def __init__(self, result: Compilation, chiplet: int, expected: list[Operation]) -> None:
        evidence = result._evidence
        own = evidence.sites[chiplet]
        self._name = int(evidence.coupling.chiplets[own[0]])
        self._own = set(own)
        self._isa = evidence.coupling.isas[0]
        self._gate_time = evidence.gate_time
        self._expected = expected
        self._clocks = dict.fromkeys(own, 0.0)  # when each site falls free
        self._link = (-1, -1)  # at which it has stopped
        sites = result.sites[self._name]
        program = result.programs[self._name]
        share = evidence.routed[chiplet].circuit
        has_the_sites = sites[: len(own)] == list(own) and len(sites) == program.num_qubits
        if not has_the_sites or program.clbits != result.circuit.clbits:
            raise self._differs()
        _check_phase(program, share.global_phase)
        self._share = _listed(share, sites)
        self._left = deque(_listed(program, sites))

    def run_to(self, link: tuple[int, int]) -> float:
        """Read up to the next link SWAP, which must be on this link. Return when it can start."""
        if self._run() != link or link[0] not in self._own or link[1] in self._own:
            raise VerificationError(f"chiplet {self._name} does not swap on {link} in its turn")
        self._link = link
        return self._clocks[link[0]]

    def swap_at(self, start: float) -> None:
        """Read the link SWAP, and the delay that makes it start at this time."""
        port = self._link[0]
        seconds = 0.0
        first = self._left[0]
        if isinstance(first.operation, Delay) and first.qubits == (port,):
            self._left.popleft()
            seconds = first.operation.duration if first.operation.unit == "s" else math.inf
        wait = start - self._clocks[port]
        if not abs(seconds - wait * self._gate_time) <= _ROUNDING * self._gate_time:
            raise VerificationError(f"the two sides of a SWAP on {self._link} start apart")
        self._take(Operation(SwapGate(), self._link, ()))
        self._clocks[port] = start + self._isa.swap_cost

    def finish(self) -> float:
        """Read the rest, and return the time at which the program ends."""
        if self._run() is not None or self._left:
            raise self._differs()
        return max(self._clocks.values())

    def _run(self) -> tuple[int, ...] | None:
        """Read up to the share's next link SWAP and return its sites, or None at the end."""
        for item in self._share:
            if item.operation.name == LINK_SWAP.name:
                return item.qubits
            if not self._own.issuperset(item.qubits):
                raise VerificationError("a halo qubit takes more than link SWAPs")
            self._take(item)
            self._expected.append(item)
            is_readout = item.operation.name in ("measure", "reset")
            duration = self._isa._price(item.operation) if item.couples else float(is_readout)
            if duration:
                end = max(self._clocks[site] for site in item.qubits) + duration
                self._clocks.update(dict.fromkeys(item.qubits, end))
        return None

    def _take(self, item: Operation) -> None:
        if not self._left or self._left.popleft() != item:
            raise self._differs()

    def _differs(self) -> VerificationError:
        return VerificationError(f"the program of chiplet {self._name} is not its verified part")


def _listed(circuit: QuantumCircuit, sites: Sequence[int]) -> Iterator[Operation]:
    number = {qubit: sites[k] for k, qubit in enumerate(circuit.qubits)}
    number |= {bit: k for k, bit in enumerate(circuit.clbits)}
    for item in circuit.data:
        qubits = tuple(number[qubit] for qubit in item.qubits)
        yield Operation(item.operation, qubits, tuple(number[bit] for bit in item.clbits))


def _by_wire(operations: Iterable[Operation]) -> dict[int, list[Operation]]:
    """Return each wire's operations in order. Classical bits count down from -1."""
    wires = defaultdict(list)
    for item in operations:
        for wire in (*item.qubits, *(-1 - bit for bit in item.clbits)):
            wires[wire].append(item)
    return wires


def _check_phase(circuit: QuantumCircuit, phase: Any) -> None:
    difference = circuit.global_phase - phase
    for bind in valuations({}):
        bind.admit(difference)
        if not abs(cmath.exp(1j * bind(difference)) - 1) <= _ROUNDING:
            raise VerificationError("the circuit or a program has the wrong global phase")
