"""Verifying a routed Qiskit circuit."""

import cmath
import math
import random
from collections import deque
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import (
    CircuitInstruction,
    ForLoopOp,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
    SwitchCaseOp,
)

from canopus._errors import CanopusError, VerificationError
from canopus._lowering.tape import Rewrite
from canopus._qiskit import control_flow
from canopus._qiskit.arguments import check_circuit
from canopus._qiskit.bill import add_up
from canopus._qiskit.reader import read
from canopus._qiskit.result import RoutingResult, Trace
from canopus._verify.equivalence import Comparison
from canopus._verify.forms import Form, Step, as_form
from canopus._verify.validity import Inspector

_PHASE_ERROR = 1e-6
_TRANSLATION_ERROR = 1e-11  # Qiskit drops such rotations when it rewrites one-qubit gates


def verify(circuit: Any, result: Any) -> None:
    """Raise `VerificationError` unless `result` is a correct routing of `circuit`.

    It checks edges, native gates, the stated cost and layouts, and that the two circuits do the
    same, global phase included, within the routing's tolerance per two-qubit block. The time is
    about linear in the number of gates, at any width. Gates with unbound angles are checked at a
    random value of each parameter. Opaque gates are checked to be the same and in the same place.
    For a Stim circuit and the result of `canopus.qec.route`, it checks each round's stabilizer
    flows, and every detector and observable.

    >>> import canopus
    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.ccx(0, 1, 2)
    >>> result = canopus.route(circuit, "chain:3")
    >>> verify(circuit, result)
    >>> _ = result.circuit.u(0.1, 0, 0, 1)
    >>> verify(circuit, result)
    Traceback (most recent call last):
    canopus._errors.VerificationError: the one-qubit gates on qubit 1 differ at the end
    """
    if hasattr(result, "_verify"):  # other front ends bring their own checks
        result._verify(circuit)
        return
    check_circuit(circuit)
    if not isinstance(result, RoutingResult):
        raise CanopusError(f"expected what canopus.route returns, not {type(result).__name__}")
    machine, tolerance, trace, _ = result._evidence
    output, width = result.circuit, circuit.num_qubits
    if output.num_qubits != machine.num_qubits or len(result.initial_layout) != width:
        raise VerificationError("the circuits' widths do not match the device and the layout")
    bill = Inspector(machine).bill(output, range(machine.num_qubits))

    start = [*result.initial_layout, *trace.start[width:].tolist()]
    checker = _Checker(tolerance, _TRANSLATION_ERROR * (machine.target is not None))
    try:
        end = checker.compare(circuit, output, [trace], start, whole=True)
    except VerificationError:
        raise
    except (CanopusError, IndexError, KeyError, ValueError) as error:
        # The hints are for the circuits that were routed, and may not fit others at all.
        raise VerificationError(f"the circuits do not match this result ({error})") from None
    if end[:width] != list(result.final_layout):
        raise VerificationError(f"the qubits end on {end[:width]}, not on {result.final_layout}")
    layout = output.layout
    if layout is not None and (
        layout.initial_index_layout() != start or layout.final_index_layout(False) != end
    ):
        raise VerificationError(
            "the routed circuit's `layout` is not where its qubits start and end"
        )
    cost = add_up(bill, machine.num_qubits)
    stated = (result.cost.count, result.cost.depth)
    if not all(map(math.isclose, (cost.count, cost.depth), stated)):
        raise VerificationError(f"the routed circuit costs {cost}, not the stated {result.cost}")


class _Checker:
    def __init__(self, tolerance: float, output_error: float) -> None:
        self._tolerance, self._output_error = tolerance, output_error
        self._values: dict[Parameter, float] = {}
        self._random = random.Random(0)

    def _bind(self, value: Any) -> Any:
        if not isinstance(value, ParameterExpression):
            return value
        parameters = sorted(value.parameters, key=str)
        for parameter in parameters:
            # Within (0, 1), where the functions that an angle may hold are all defined.
            self._values.setdefault(parameter, self._random.uniform(0.1, 0.9))
        return complex(value.bind_all({p: self._values[p] for p in parameters})).real

    def compare(
        self,
        source: QuantumCircuit,
        output: QuantumCircuit,
        traces: Sequence[Trace],
        start: list[int],
        *,
        whole: bool = False,
    ) -> list[int]:
        """Check a whole circuit or a body, and return where its qubits end."""
        if _classical_side(source) != _classical_side(output):
            raise VerificationError("the classical bits, registers or variables differ")
        phase = self._bind(output.global_phase) - self._bind(source.global_phase)
        olds, news = ([c._data] if whole else control_flow.sections(c) for c in (source, output))
        for old, new, trace in zip(olds, news, traces, strict=True):
            before, after = read(source, old), read(output, new, bind=self._bind)
            phase += sum(map(self._bind, after.phases)) - sum(map(self._bind, before.phases))
            forms = (as_form(reading.tape, self._bind) for reading in (before, after))
            end, gained = self._follow(*forms, trace=trace, start=start)
            phase += gained
            if not whole and end != start:
                raise VerificationError("a branch or loop does not put its qubits back")
        if not abs(cmath.exp(1j * phase) - 1) < _PHASE_ERROR:
            raise VerificationError(f"the global phase is off by {phase % math.tau:.3g}")
        return end

    def _follow(
        self, form: Form, output: Form, *, trace: Trace, start: list[int]
    ) -> tuple[list[int], float]:
        """Walk the chain of forms; return the final layout, and the phase that the output gains."""
        where, phase = list(range(len(start))), 0.0
        for number, rewrite in enumerate([*trace.lowering, *trace.routing]):
            after = as_form(rewrite.after, self._bind)
            places = start if number == len(trace.lowering) else range(after.num_qubits)
            comparison = Comparison(form, after, places, self._tolerance * rewrite.moves_blocks)
            phase += _run(comparison, form, after, rewrite)
            where = [comparison.places[w] if w < len(places) else w for w in where]
            form = after

        def same_operation(old: Step, new: Step) -> None:
            instructions = form.others[old.ref].operation, output.others[new.ref].operation
            self._same_operation(*instructions, trace.bodies.get(old.ref, []))

        comparison = Comparison(form, output, range(len(start)), self._output_error)
        clusters = _match_output(form, output, trace.gate_counts.tolist())
        phase += comparison.run(range(len(form.steps)), clusters, same_operation)
        return [comparison.places[w] for w in where], phase

    def _same_operation(
        self, old: CircuitInstruction, new: CircuitInstruction, traces: list[list[Trace]]
    ) -> None:
        if old.name in control_flow.JUMPS and old.name == new.name and old.clbits == new.clbits:
            return
        if not old.is_control_flow():
            _check_equal(old, new)
        elif old.name != new.name or old.clbits != new.clbits or _header(old) != _header(new):
            raise VerificationError(f"{old.name} has become another branch or loop")
        else:
            bodies = zip(old.operation.blocks, new.operation.blocks, traces, strict=True)
            for source, output, sections in bodies:
                self.compare(source, output, sections, list(range(output.num_qubits)))


def _run(comparison: Comparison, before: Form, after: Form, rewrite: Rewrite) -> float:
    def same_operation(old: Step, new: Step) -> None:
        _check_equal(before.others[old.ref].operation, after.others[new.ref].operation)

    numbers = (
        clusters[[step.row for step in form.steps]].tolist()
        for form, clusters in ((before, rewrite.clusters_before), (after, rewrite.clusters_after))
    )
    return comparison.run(next(numbers), next(numbers), same_operation)


def _check_equal(old: CircuitInstruction, new: CircuitInstruction) -> None:
    if old is not new and (old.clbits != new.clbits or old.operation != new.operation):
        raise VerificationError(f"{old.name} has become a different {new.name}")


def _header(instruction: CircuitInstruction) -> list[Any]:
    """All that defines a branch or loop but its bodies."""
    operation = instruction.operation
    names = ("condition", "target", "duration", "unit", "annotations")
    header = [getattr(operation, name, None) for name in names]
    if isinstance(operation, SwitchCaseOp):
        header += [values for values, _ in operation.cases_specifier()]
    return header + (list(operation.params[:2]) if isinstance(operation, ForLoopOp) else [])


def _classical_side(circuit: QuantumCircuit) -> list[Any]:
    return [circuit.clbits, circuit.cregs, set(circuit.iter_vars()), set(circuit.iter_stretches())]


def _match_output(blocks: Form, output: Form, gate_counts: list[int]) -> list[int]:
    """For each step of the output, the block that it is part of, read off along the wires."""
    queues: dict[int, deque[int]] = {}
    for k, step in enumerate(output.steps):
        for wire in step.wires:
            queues.setdefault(wire, deque()).append(k)
    clusters = [-1] * len(output.steps)
    for number, block in enumerate(blocks.steps):
        if block.matrix is not None and len(block.wires) == 1:
            continue  # an unbound rotation, which reads as part of the next gate
        queue = queues.get(block.wires[0], deque())
        for _ in range(1 if block.matrix is None else gate_counts[block.row]):
            while queue and clusters[queue[0]] >= 0:
                queue.popleft()
            if not queue:
                raise VerificationError(f"an operation on qubit {block.wires[0]} is missing")
            clusters[queue.popleft()] = number
    if -1 in clusters:
        wires = output.steps[clusters.index(-1)].wires
        raise VerificationError(f"an operation on qubits {wires} is not in the input")
    return clusters
