"""Turning a plan into a circuit, and routing the bodies of its branches and loops."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import rustworkx
from qiskit.circuit import CircuitInstruction, ControlFlowOp, QuantumCircuit
from qiskit.circuit.library import IGate

from canopus._core.base.collector import collect_new_cycles, collector_paused
from canopus._core.base.errors import NoRoomError
from canopus._core.base.progress import report
from canopus._core.base.qiskit_private import appender
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.cost import Cost, Nested, PricedGates, most_trips_of, total_cost, trips_of
from canopus._core.ir.settings import Settings
from canopus._core.ir.tape import Other
from canopus._core.results.qiskit import Trace
from canopus._routing.instructions import unbound
from canopus._routing.instructions.operations import JUMPS, is_a, is_opaque
from canopus._routing.lowering.normalise import Policy, normalise
from canopus._routing.planning.request import Planned
from canopus._routing.qiskit import boxes, control_flow, final_measurements
from canopus._routing.qiskit.backend import supports
from canopus._routing.qiskit.layered import with_barriers
from canopus._routing.qiskit.moves import with_moves
from canopus._routing.qiskit.placed import cost_with_moves
from canopus._routing.qiskit.planning import Job, plan_section
from canopus._routing.qiskit.reader import Reading
from canopus._routing.qiskit.writer import Writer, empty_like
from canopus._routing.synthesis.native_gates import synthesise
from canopus._routing.synthesis.rebuild import rebuild

_NOTABLE_INFIDELITY = 1e-4  # a judgement: about the error of one very good two-qubit gate


class Compiled(NamedTuple):
    """A routed circuit with its cost, its first and last layouts, and its trace."""

    circuit: QuantumCircuit
    cost: Cost
    start: list[int]  # for every qubit of the coupling graph, the circuit's own first
    end: list[int]
    trace: Trace


@collector_paused()
def compile_job(job: Job, output: QuantumCircuit | None = None) -> Compiled:
    """Build the native circuit for a job's plan.

    `output` is an empty circuit, as wide as the device, to write into.
    """
    report("synthesising")
    circuit = job.circuit
    coupling = job.coupling
    planned = job.planned
    compiler = _Compiler(circuit, coupling, job.settings, range(coupling.num_qubits), output)
    trace = compiler.add(job.reading, planned)
    if not job.settings.tolerance.is_counted:
        _warn_of_drift(compiler.drift)
    end = planned.plan.end.copy()
    end[: circuit.num_qubits] = end[planned.lowered.labels[: circuit.num_qubits]]
    routed = compiler.finish()
    cost = total_cost(compiler.priced, coupling.num_qubits)
    if coupling.resonators is not None:
        routed = with_moves(routed, coupling)
        cost = cost_with_moves(routed)
    final_measurements.move_to_the_end(routed)
    return Compiled(routed, cost, planned.plan.start.tolist(), end.tolist(), trace)


def _warn_of_drift(drift: float) -> None:
    """Warn if the blocks that were approximated may together lose notable fidelity.

    That happens only where the caller has raised the tolerance.
    """
    infidelity = math.sin(math.pi / 2 * min(drift, 1.0)) ** 2
    if infidelity > _NOTABLE_INFIDELITY:
        warnings.warn(
            f"the two-qubit blocks that were moved to become cheaper may together cost "
            f"{infidelity:.1e} in fidelity; at the default `tolerance` the whole circuit stays "
            "within 1e-6",
            stacklevel=5,
        )


class _Compiler:
    """Builds the routed counterpart of one circuit or body, a section at a time."""

    def __init__(
        self,
        source: QuantumCircuit,
        coupling: CouplingGraph,
        settings: Settings,
        physical: Sequence[int],
        output: QuantumCircuit | None = None,
    ) -> None:
        """`physical` gives the device's number for each qubit of the coupling graph."""
        self._coupling = coupling
        self._settings = settings
        self._physical = physical
        self._circuit = empty_like(source, coupling.num_qubits) if output is None else output
        self._qubits = self._circuit.qubits
        self._phases = [source.global_phase]
        self.priced: PricedGates = []
        self.drift = 0.0

    def finish(self) -> QuantumCircuit:
        """Set the global phase, and return the circuit."""
        self._circuit.global_phase = unbound.total(self._phases)
        return self._circuit

    def add(self, reading: Reading, planned: Planned, *, is_body: bool = False) -> Trace:
        """Synthesise one planned section, append it, and return its trace for the verifier."""
        coupling = self._coupling
        lowered, node_rows, plan, *_ = planned
        self._warn_of_opaque(reading.tape.others)
        self.drift += lowered.drift
        routed = rebuild(lowered.blocks, node_rows, plan, coupling)
        policy = Policy(coupling.isas[0], merge=self._settings.options.absorb)
        merged = normalise(routed.after, policy)  # type: ignore[arg-type]
        blocks, phases = unbound.in_native_rotations(merged.blocks, coupling)
        lines = synthesise(blocks, coupling, one_way=self._settings.is_layered)
        barriers: dict[int, CircuitInstruction] = {}
        label = None
        if self._settings.is_layered and not is_body:
            lines, barriers, label = with_barriers(
                lines, blocks, self._qubits, is_in_ticks=planned.repeats > 0
            )
        bodies: dict[int, list[list[Trace]]] = {}
        writer = Writer(self._circuit, self.priced, coupling.bases)

        def write_other(ref: int, qubits: Sequence[int]) -> None:
            other = blocks.others[ref]
            if other.instruction.is_control_flow():
                bodies[ref] = self._write_control_flow(other.instruction, qubits)
            elif other.written_as:
                for instruction in other.written_as:
                    self._append(instruction, qubits)
            elif other.matrix is None or self._runs_as_it_is(other.instruction, qubits[0]):
                self._write_operation(other.instruction, qubits)
            else:
                writer.write_fenced(other.instruction, other.matrix, qubits[0])

        writer.write(lines, blocks, write_other, barriers)
        self._phases += writer.phase, *reading.phases, *phases
        counts = np.bincount(lines.rows, minlength=len(blocks.refs))
        lowering = [reading.rewrite, *lowered.rewrites]
        routing = [routed, merged.rewrite]
        stop = len(self._circuit.data)
        return Trace(reading.borrowed, lowering, routing, plan.start, counts, bodies, label, stop)

    def _runs_as_it_is(self, gate: CircuitInstruction, qubit: int) -> bool:
        """Return whether a one-qubit gate between barriers is written unchanged.

        Without a target, a fenced gate becomes `u` unless `u` could not show what it is for.
        """
        target = self._coupling.target
        if not gate.is_standard_gate():
            return False
        if target is None:
            return isinstance(gate.operation, IGate) or gate.label is not None
        return supports(target, gate, (self._physical[qubit],))

    def _warn_of_opaque(self, others: Sequence[Other]) -> None:
        names = set()
        for other in others:
            instruction = other.instruction
            if other.matrix is None and is_opaque(instruction) and not instruction.is_directive():
                names.add(instruction.name)
        for name in sorted(names):
            if self._coupling.target is None or name not in self._coupling.target:
                message = f"{name!r} has no definition, so it is passed through and not priced"
                warnings.warn(message, stacklevel=5)

    def _append(self, instruction: CircuitInstruction, qubits: Sequence[int]) -> None:
        appender(self._circuit)(instruction.replace(qubits=[self._qubits[q] for q in qubits]))

    def _write_operation(self, instruction: CircuitInstruction, qubits: Sequence[int]) -> None:
        """Append an operation. A `break` or `continue` is widened to all qubits."""
        if is_a(instruction, JUMPS):
            everything = range(len(self._qubits))
            jump = type(instruction.operation)(len(everything), len(instruction.clbits))
            self._append(instruction.replace(operation=jump), self._widened(qubits, everything))
        else:
            self._append(instruction, qubits)

    @staticmethod
    def _widened(own: Sequence[int], more: Sequence[int]) -> list[int]:
        """Return `own`, followed by those of `more` that it lacks."""
        return list(dict.fromkeys([*own, *more]))

    def _write_control_flow(
        self, instruction: CircuitInstruction, own: Sequence[int]
    ) -> list[list[Trace]]:
        """Route and append a branch or loop, and return the traces of each body.

        The operation is widened to the qubits that its bodies' SWAPs may pass through.
        """
        operation = instruction.operation
        if control_flow.escapes(instruction):
            qubits = self._widened(own, range(len(self._qubits)))
        else:
            on_paths = []
            for a, b in sorted(control_flow.interacting(operation)):
                on_paths += self._path(own[a], own[b])
            qubits = self._widened(own, on_paths)
        # Each look into a body has Qiskit copy all that is nested there, into a cycle of objects.
        collect_new_cycles()
        subgraph = self._coupling.restricted_to(qubits)
        physical = [self._physical[qubit] for qubit in qubits]
        settings = self._settings_left(most_trips_of(operation))
        compilers = [_Compiler(body, subgraph, settings, physical) for body in operation.blocks]
        traces = [
            compiler._add_body(body, operation)
            for compiler, body in zip(compilers, operation.blocks, strict=True)
        ]
        routed = operation.replace_blocks([compiler.finish() for compiler in compilers])
        self._append(CircuitInstruction(routed, (), instruction.clbits), qubits)
        arms = [compiler.priced for compiler in compilers]
        self.priced.append(Nested(qubits, arms, trips_of(operation)))
        drifts = (compiler.drift for compiler in compilers)
        self.drift += trips_of(operation) * max(drifts, default=0.0)
        return traces

    def _settings_left(self, trips: float = 1) -> Settings:
        """Return the settings with what is left of the tolerance, shared among so many trips."""
        tolerance = self._settings.tolerance.after(self.drift).per_trip(trips)
        return self._settings._replace(tolerance=tolerance)

    def _path(self, p: int, q: int) -> list[int]:
        """Return a lightest path from p to q; empty if they are neighbours or there is none."""
        graph = self._coupling.graph
        if graph.has_edge(p, q):
            return []
        paths = rustworkx.dijkstra_shortest_paths(graph, p, q, weight_fn=float)
        return list(paths[q]) if q in paths else []

    def _add_body(self, body: QuantumCircuit, operation: ControlFlowOp) -> list[Trace]:
        """Plan and append each section of a body, and return their traces."""
        traces = []
        is_dressed = boxes.is_annotated(operation)
        for section in boxes.sections(operation) if is_dressed else control_flow.sections(body):
            try:
                job = plan_section(body, section, self._coupling, self._settings_left())
            except NoRoomError:
                raise NoRoomError(
                    "the body of a branch or loop joins qubits that have no working path between "
                    f"them on {self._coupling.name}"
                ) from None
            traces.append(self.add(job.reading, job.planned, is_body=True))
        return traces
