"""Finishing a routed circuit for a target with resonators, by adding as few moves as can be found.

A state stays in the resonator for a run of CZ gates. No gate can turn it there, so the run goes on
only past one-qubit gates that map Z to plus or minus Z, which wait until the state is home.
"""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit

from canopus._core.algebra.canonical import IDENTITY, PAULIS
from canopus._core.algebra.named_gate import matrix_of
from canopus._core.base.errors import CanopusError
from canopus._core.base.qiskit_private import appender, instructions_of
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.resonators import Passage, Resonators
from canopus._core.device.target import DEAD
from canopus._routing.qiskit import control_flow

_NEGLIGIBLE = 1e-9  # an entry of a one-qubit matrix whose infidelity is below rounding
_CLASSICAL = -1  # one wire that keeps all operations on classical data in order


class _Lead(NamedTuple):
    """The bound one-qubit gates that stand before a step on one qubit."""

    instructions: list[CircuitInstruction]
    matrix: np.ndarray

    @property
    def can_wait(self) -> bool:
        return bool(abs(self.matrix[0]).min() < _NEGLIGIBLE)


@dataclass(eq=False)
class _Step:
    """Any operation but a bound one-qubit gate."""

    number: int
    instruction: CircuitInstruction
    leads: dict[int, _Lead]  # by qubit
    wires: list[int]
    needs_resonator: bool


class _Stay(NamedTuple):
    """A qubit's time in a resonator."""

    qubit: int
    meetings: list[tuple[_Step, Passage]]
    is_whole: bool  # false if it ends only because a partner is not ready


def with_moves(circuit: QuantumCircuit, coupling: CouplingGraph) -> QuantumCircuit:
    """Return a routed circuit with each CZ that has no edge of its own run through a resonator."""
    return _Finisher(circuit, coupling).run()


class _Finisher:
    def __init__(self, circuit: QuantumCircuit, coupling: CouplingGraph) -> None:
        assert coupling.resonators is not None
        self._resonators: Resonators = coupling.resonators
        self._bases = coupling.bases
        self._output = circuit.copy_empty_like()
        self._qubits = circuit.qubits
        self._append = appender(self._output)
        self._phase = 0.0
        self._waiting: dict[int, np.ndarray] = {}  # by qubit, a gate that is not written yet
        self._queues: dict[int, deque[_Step]] = defaultdict(deque)  # by wire
        self._runs: dict[int, list[CircuitInstruction]] = defaultdict(list)
        self._passages = _working_passages(self._resonators)
        index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
        for number, instruction in enumerate(instructions_of(circuit)):
            self._read(number, instruction, [index[qubit] for qubit in instruction.qubits])

    def _read(self, number: int, instruction: CircuitInstruction, qubits: list[int]) -> None:
        if len(qubits) == 1 and _is_bound_gate(instruction):
            self._runs[qubits[0]].append(instruction)
            return
        if instruction.is_control_flow() and control_flow.interacting(instruction.operation):
            raise CanopusError(
                f"the body of {instruction.name!r} on qubits {qubits} holds a two-qubit gate; "
                "with a resonator, only one-qubit gates are routed in branches and loops"
            )
        leads = {qubit: _lead(self._runs.pop(qubit, [])) for qubit in qubits}
        is_gate = isinstance(instruction.operation, Gate)
        wires = qubits if is_gate and qubits else [*qubits, _CLASSICAL]
        name = self._resonators.cz.name
        is_far = instruction.name == name and tuple(qubits) not in self._resonators.target[name]
        step = _Step(number, instruction, leads, wires, is_far)
        for wire in wires:
            self._queues[wire].append(step)

    def run(self) -> QuantumCircuit:
        while ready := self._ready():
            if ready[0].needs_resonator:
                stays = (self._longest_stay(step) for step in ready if step.needs_resonator)
                self._write_stay(max(stays, key=lambda stay: stay.is_whole))
            else:
                self._write_step(ready[0])
            for step in self._ready():
                if not step.needs_resonator and step.wires[-1] != _CLASSICAL:
                    self._write_step(step)
        for qubit in sorted({*self._runs, *self._waiting}):
            self._write_lead(qubit, _lead(self._runs[qubit]))
        self._output.global_phase += self._phase
        return self._output

    def _ready(self) -> list[_Step]:
        """List the steps that wait for no other, in the circuit's order."""
        heads = {queue[0] for queue in self._queues.values() if queue}
        ready = (step for step in heads if all(self._queues[w][0] is step for w in step.wires))
        return sorted(ready, key=lambda step: step.number)

    def _longest_stay(self, step: _Step) -> _Stay:
        p, q = step.wires
        stays = [
            self._stay(qubit, passage.resonator)
            for qubit, partner in ((p, q), (q, p))
            for passage in self._passages.get((qubit, partner), ())
        ]
        return max(
            stays, key=lambda stay: (len(stay.meetings), not stay.is_whole, -self._error(stay))
        )

    def _error(self, stay: _Stay) -> float:
        return self._resonators.figures(stay.meetings[0][1]).error

    def _stay(self, qubit: int, resonator: int) -> _Stay:
        """Follow the qubit's next steps for as long as its state can stay in the resonator."""
        meetings: list[tuple[_Step, Passage]] = []
        met: dict[int, int] = defaultdict(int)
        for step in self._queues[qubit]:
            if not step.needs_resonator or (meetings and not step.leads[qubit].can_wait):
                break
            (partner,) = set(step.wires) - {qubit}
            passages = self._passages.get((qubit, partner), ())
            passage = next((each for each in passages if each.resonator == resonator), None)
            if passage is None:
                break
            if self._queues[partner][met[partner]] is not step:
                return _Stay(qubit, meetings, is_whole=False)
            met[partner] += 1
            meetings.append((step, passage))
        return _Stay(qubit, meetings, is_whole=True)

    def _write_stay(self, stay: _Stay) -> None:
        qubit, (first, entry) = stay.qubit, stay.meetings[0]
        self._write_lead(qubit, first.leads[qubit])
        self._write(self._resonators.move, entry.move)
        waiting = IDENTITY
        for step, passage in stay.meetings:
            (partner,) = set(step.wires) - {qubit}
            if step is not first:
                waiting = step.leads[qubit].matrix @ waiting
            self._write_lead(partner, step.leads[partner])
            self._write(step.instruction.operation, passage.meeting)
            if abs(waiting[0, 0]) < _NEGLIGIBLE:  # CZ X = X Z CZ, with the Z on the partner
                self._waiting[partner] = PAULIS[2]
            self._finish(step)
        self._write(self._resonators.move, entry.move)
        if waiting is not IDENTITY:
            self._waiting[qubit] = waiting

    def _write_step(self, step: _Step) -> None:
        for qubit, lead in step.leads.items():
            self._write_lead(qubit, lead)
        self._append(step.instruction)
        self._finish(step)

    def _finish(self, step: _Step) -> None:
        for wire in step.wires:
            self._queues[wire].popleft()

    def _write_lead(self, qubit: int, lead: _Lead) -> None:
        if qubit not in self._waiting:
            for instruction in lead.instructions:
                self._append(instruction)
            return
        (calls,), phase = self._bases[qubit].build((lead.matrix @ self._waiting.pop(qubit))[None])
        self._phase += phase
        for native, angles in calls:
            self._append(native.make((self._qubits[qubit],), angles))

    def _write(self, operation: Any, sites: Iterable[int]) -> None:
        self._append(CircuitInstruction(operation, [self._qubits[site] for site in sites]))


def _working_passages(resonators: Resonators) -> dict[tuple[int, int], list[Passage]]:
    """Leave out the dead passages, but for those of a pair that has no other."""

    def working(pair: tuple[int, int]) -> list[Passage]:
        passages = resonators.passages.get(pair, ())
        return [each for each in passages if resonators.figures(each).error < DEAD]

    return {
        (p, q): working((p, q)) if working((p, q)) or working((q, p)) else passages
        for (p, q), passages in resonators.passages.items()
    }


def _is_bound_gate(instruction: CircuitInstruction) -> bool:
    operation = instruction.operation
    if not isinstance(operation, Gate) or instruction.is_parameterized():
        return False
    return hasattr(operation, "__array__") or operation.definition is not None


def _lead(instructions: list[CircuitInstruction]) -> _Lead:
    matrix = IDENTITY
    for instruction in instructions:
        matrix = matrix_of(instruction.operation) @ matrix
    return _Lead(instructions, matrix)
