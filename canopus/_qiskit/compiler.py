"""Turning a plan into a circuit, and routing the bodies of its branches and loops."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import rustworkx
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from canopus._device.machine import Machine
from canopus._lowering.normalise import Policy, normalise
from canopus._lowering.planner import Planned, plan_tape
from canopus._lowering.rebuild import rebuild
from canopus._lowering.synthesis import synthesise
from canopus._progress import report
from canopus._qiskit import control_flow, unbound
from canopus._qiskit.arguments import Settings
from canopus._qiskit.backend import one_qubit_basis
from canopus._qiskit.bill import Bill, Nested, add_up
from canopus._qiskit.planning import Job
from canopus._qiskit.reader import Reading, read
from canopus._qiskit.result import Cost, Trace
from canopus._qiskit.writer import Writer, empty_like
from canopus._search.ground import NoRoomError
from canopus._search.restore import with_return


class Compiled(NamedTuple):
    circuit: QuantumCircuit  # with `u` for every one-qubit gate that has no unbound angle
    cost: Cost
    start: list[int]  # for every qubit of the machine, the circuit's own first
    end: list[int]
    trace: Trace


def compile_job(job: Job) -> Compiled:
    report("synthesising")
    circuit, machine, settings, reading, planned, _ = job
    compiler = _Compiler(circuit, machine, settings, one_qubit_basis(machine.target))
    trace = compiler.add(reading, planned)
    end = planned.plan.end.copy()
    end[: circuit.num_qubits] = end[planned.lowered.labels[: circuit.num_qubits]]
    cost = add_up(compiler.bill, machine.num_qubits)
    return Compiled(compiler.finish(), cost, planned.plan.start.tolist(), end.tolist(), trace)


class _Compiler:
    """Builds the routed counterpart of one circuit or body, a section at a time."""

    def __init__(
        self, source: QuantumCircuit, machine: Machine, settings: Settings, basis: frozenset[str]
    ) -> None:
        """`basis` names the gates that one-qubit gates with unbound angles may become."""
        self._machine, self._settings, self._basis = machine, settings, basis
        self._circuit = empty_like(source, machine.num_qubits)
        self._qubits = self._circuit.qubits
        self._phases = [source.global_phase]
        self.bill: Bill = []

    def finish(self) -> QuantumCircuit:
        self._circuit.global_phase = unbound.total(self._phases)
        return self._circuit

    def add(self, reading: Reading, planned: Planned) -> Trace:
        machine, (lowered, outline, plan) = self._machine, planned
        self._warn_of(reading.opaque)
        routed = rebuild(lowered.blocks, outline, plan, machine, unbound.spin)
        policy = Policy(machine.isas[0], merge=self._settings.options.absorb)
        blocks, _, merged, _ = normalise(routed.after, policy)  # type: ignore[arg-type]
        lines = synthesise(blocks, machine)
        bodies: dict[int, list[list[Trace]]] = {}

        def write_other(ref: int, qubits: Sequence[int]) -> None:
            instruction = blocks.others[ref].operation
            if instruction.is_control_flow():
                bodies[ref] = self._write_control_flow(instruction, qubits)
            else:
                self._write_operation(instruction, qubits)

        writer = Writer(self._circuit, self.bill)
        writer.write(lines, blocks, write_other)
        self._phases += writer.phase, *reading.phases
        counts = np.bincount(lines.rows, minlength=len(blocks.refs))
        return Trace(lowered.rewrites, [routed, merged], plan.start, counts, bodies)

    def _warn_of(self, opaque: list[str]) -> None:
        for name in opaque:
            if self._machine.target is None or name not in self._machine.target:
                message = f"{name!r} has no definition, so it is passed through and not priced"
                warnings.warn(message, stacklevel=5)

    def _append(self, instruction: CircuitInstruction, qubits: Sequence[int]) -> None:
        self._circuit._append(instruction.replace(qubits=[self._qubits[q] for q in qubits]))

    def _write_operation(self, instruction: CircuitInstruction, qubits: Sequence[int]) -> None:
        if instruction.name in control_flow.JUMPS:
            everything = range(len(self._qubits))
            jump = type(instruction.operation)(len(everything), len(instruction.clbits))
            self._append(instruction.replace(operation=jump), self._widened(qubits, everything))
        elif instruction.is_standard_gate() and instruction.name not in self._basis:
            translation = unbound.translated(instruction.operation, self._basis)
            self._phases.append(translation.global_phase)
            for part in translation._data:
                self._append(part, qubits)
        else:
            self._append(instruction, qubits)

    @staticmethod
    def _widened(own: Sequence[int], more: Sequence[int]) -> list[int]:
        return list(dict.fromkeys([*own, *more]))

    def _write_control_flow(
        self, instruction: CircuitInstruction, own: Sequence[int]
    ) -> list[list[Trace]]:
        """The operation is widened to the qubits that its bodies' SWAPs may pass through."""
        operation = instruction.operation
        if control_flow.escapes(instruction):
            qubits = self._widened(own, range(len(self._qubits)))
        else:
            pairs = [(own[a], own[b]) for a, b in sorted(control_flow.interacting(operation))]
            qubits = self._widened(own, [q for pair in pairs for q in self._path(*pair)])
        region = self._machine.restricted_to(qubits)
        compilers = [
            _Compiler(body, region, self._settings, self._basis) for body in operation.blocks
        ]
        traces = [c._add_body(body) for c, body in zip(compilers, operation.blocks, strict=True)]
        routed = operation.replace_blocks([compiler.finish() for compiler in compilers])
        self._append(CircuitInstruction(routed, (), instruction.clbits), qubits)
        arms = [compiler.bill for compiler in compilers]
        self.bill.append(Nested(qubits, arms, control_flow.trips(operation)))
        return traces

    def _path(self, p: int, q: int) -> list[int]:
        graph = self._machine.graph
        if graph.has_edge(p, q):
            return []
        paths = rustworkx.dijkstra_shortest_paths(graph, p, q, weight_fn=float)
        return list(paths[q]) if q in paths else []

    def _add_body(self, body: QuantumCircuit) -> list[Trace]:
        home = {q: q for q in range(self._machine.num_qubits)}
        traces = []
        for section in control_flow.sections(body):
            reading = read(body, section)
            try:
                planned = plan_tape(
                    reading.tape, self._machine, home, *self._settings, relabel=False
                )
            except NoRoomError:
                raise NoRoomError(
                    "the body of a branch or loop joins qubits that have no working path between "
                    f"them on {self._machine.name}"
                ) from None
            planned = planned._replace(plan=with_return(planned.plan, self._machine))
            traces.append(self.add(reading, planned))
        return traces
