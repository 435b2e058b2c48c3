"""Following a circuit through a compilation's moves, to find what each chiplet must run."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from qiskit.circuit import Barrier, QuantumCircuit, Reset

from canopus._core.base.errors import VerificationError
from canopus._core.base.limits import MAX_NESTING
from canopus._core.base.qiskit_modifiers import has_matrix
from canopus._core.base.qiskit_synthesis import definition_of
from canopus._core.results.chiplets import (
    LINK_SWAP,
    Arrive,
    Evidence,
    Exchange,
    Operation,
    Run,
    Slot,
)
from canopus._verify.qiskit.meanings import Builder

_ENDINGS = ("measure", "reset")  # a qubit that ends in one of these may give up its slot


class Split:
    """Checks that the moves run each operation once, in order, and where its qubits are."""

    def __init__(self, circuit: QuantumCircuit, evidence: Evidence) -> None:
        self.phase: Any = 0
        self.first: dict[int, Slot] = {}  # of the qubits that are on the machine at the start
        self._sites = evidence.sites
        self._num_clbits = circuit.num_clbits
        self._builder = Builder()
        # Each operation takes a move, so one more than the moves is enough to show a mismatch.
        expanded = self._expand(circuit, range(circuit.num_qubits), range(circuit.num_clbits), 0)
        self._operations = list(islice(expanded, len(evidence.moves) + 1))
        self._queues = [deque[int]() for _ in circuit.qubits]  # each qubit's operations to come
        for k, item in enumerate(self._operations):
            for qubit in () if item.is_barrier else item.qubits:
                self._queues[qubit].append(k)
        self._may_leave = [
            bool(queue) and self._operations[queue[-1]].operation.name in _ENDINGS
            for queue in self._queues
        ]
        self._holders: dict[Slot, int | None] = {}
        self._writes: dict[int, Run] = {}  # the last to each classical bit
        self._halos: dict[int, list[tuple[int, int]]] = defaultdict(list)  # links, as first used
        self._shares: dict[int, list[Operation]] = {chiplet: [] for chiplet in evidence.routed}
        for move in evidence.moves:
            if isinstance(move, Arrive):
                self._arrive(move)
            elif isinstance(move, Exchange):
                self._exchange(move)
            else:
                self._run(move)
        if any(self._queues) or len(self._operations) > len(evidence.moves):
            raise VerificationError("an operation of the circuit never runs")

    def share(self, chiplet: int) -> QuantumCircuit:
        """Return a chiplet's circuit, on its slots and then its halo, with a bit for link SWAPs."""
        width = len(self._sites[chiplet]) + len(self._halos[chiplet])
        circuit = QuantumCircuit(width, self._num_clbits + 1)
        for item in self._shares[chiplet]:
            circuit.append(*item, copy=False)
        return circuit

    def last(self, final_layout: Sequence[int]) -> dict[int, Slot]:
        """Return the slots at the end, but for measured qubits that the layout gives up."""
        return {
            qubit: slot
            for slot, qubit in self._holders.items()
            if qubit is not None and not (final_layout[qubit] < 0 and self._may_leave[qubit])
        }

    def _expand(
        self, block: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int], depth: int
    ) -> Iterator[Operation]:
        """Yield the operations with their definitions opened, and add up the global phase."""
        if depth > MAX_NESTING + 1 or block.has_control_flow_op():
            raise VerificationError("the input cannot have been compiled chiplet by chiplet")
        self.phase += block.global_phase
        for item in block.data:
            own = tuple(qubits[block.find_bit(qubit).index] for qubit in item.qubits)
            bits = tuple(clbits[block.find_bit(bit).index] for bit in item.clbits)
            operation = item.operation
            if item.is_standard_gate() and not own:
                self.phase += item.params[0]
                continue
            inner = None
            if not (has_matrix(operation) or (item.is_standard_gate() and len(own) <= 2)):
                inner = definition_of(operation)
                inner = self._builder.checked(operation) if inner is None else inner
            if inner is None:
                yield Operation(operation, own, bits)
            else:
                yield from self._expand(inner, own, bits, depth + 1)

    def _arrive(self, move: Arrive) -> None:
        old = self._holders.get(move.slot)
        is_over = old is None or (not self._queues[old] and self._may_leave[old])
        if not is_over or (move.slot in self._holders and not move.resets):
            raise VerificationError(f"qubit {move.qubit} takes a place that is still in use")
        self._holders[move.slot] = move.qubit
        if move.resets:
            self._shares[move.slot.chiplet].append(Operation(Reset(), (move.slot.number,), ()))
        else:
            self.first[move.qubit] = move.slot

    def _exchange(self, move: Exchange) -> None:
        p, q = move.slots
        self._holders[p], self._holders[q] = self._holders.get(q), self._holders.get(p)
        for (chiplet, number), ends in ((p, move.link.ends), (q, move.link.ends[::-1])):
            halo = self._halos[chiplet]
            if ends not in halo:
                halo.append(ends)
            wires = number, len(self._sites[chiplet]) + halo.index(ends)
            self._shares[chiplet].append(Operation(LINK_SWAP, wires, (self._num_clbits,)))

    def _run(self, move: Run) -> None:
        item = self._operations[move.operation]
        numbers = defaultdict(list)
        for chiplet, number in move.slots:
            numbers[chiplet].append(number)
        if not item.is_barrier:
            is_there = tuple(map(self._holders.get, move.slots)) == item.qubits
            due = [self._queues[qubit].popleft() for qubit in item.qubits]
            if not is_there or len(numbers) != 1 or set(due) != {move.operation}:
                raise VerificationError(f"operation {move.operation} runs out of place or order")
        for bit in item.clbits:
            before = self._writes.get(bit, move)
            if before.operation > move.operation or before.slots[0].chiplet not in numbers:
                raise VerificationError(f"classical bit {bit} is written in no fixed order")
            self._writes[bit] = move
        for chiplet, own in numbers.items():
            part = Barrier(len(own), item.operation.label) if item.is_barrier else item.operation
            self._shares[chiplet].append(Operation(part, tuple(own), item.clbits))
