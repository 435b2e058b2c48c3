"""Verifying a routed Qiskit circuit."""

import cmath
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit

from canopus._core.algebra.ranges import range_of
from canopus._core.base.collector import collector_paused
from canopus._core.base.errors import CanopusError, VerificationError
from canopus._core.base.libraries import wrong_circuit
from canopus._core.base.qiskit_private import instructions_of
from canopus._core.ir.cost import PricedGates, most_trips_of, total_cost
from canopus._core.ir.rotations import FrameRewrite
from canopus._core.ir.settings import Tolerance
from canopus._core.ir.tape import Blocks, Rewrite, Tape
from canopus._core.results.qiskit import RoutingResult, Trace
from canopus._verify.qiskit.equivalence import TOLERANCE_MARGIN, Comparison
from canopus._verify.qiskit.forms import CircuitForm, Fence, as_form, circuit_form
from canopus._verify.qiskit.frames import check_frames
from canopus._verify.qiskit.moves import check_unchanged, native_gates, without_moves
from canopus._verify.qiskit.order import match_output
from canopus._verify.qiskit.reading import (
    JUMPS,
    Flat,
    dressing_apart,
    read_input,
    read_output,
    sections,
)
from canopus._verify.qiskit.sameness import header, is_same
from canopus._verify.qiskit.validity import Inspector
from canopus._verify.qiskit.valuations import Valuation, valuations

_PHASE_ERROR = 1e-6  # in radians, for the rounding errors of all gates together
_LEAST_STATED = 1e-9  # an infidelity that is put down to rounding
_TRANSLATION_ERROR = 1e-13  # rotations this slight are dropped where they would take a pulse


@collector_paused()
def check(result: RoutingResult, circuit: Any) -> None:
    """Raise unless the result runs on its device, equals the circuit, and is as it states."""
    if not isinstance(circuit, QuantumCircuit):
        raise wrong_circuit("QuantumCircuit", circuit)
    coupling = result._evidence.coupling
    output = result.circuit
    width = circuit.num_qubits
    if output.num_qubits != coupling.num_qubits or len(result.initial_layout) != width:
        raise VerificationError("the circuits' widths do not match the device and the layout")
    start = [*result.initial_layout, *result._evidence.trace.start[width:].tolist()]
    resonators = coupling.resonators
    if resonators is None:
        priced, end = _check_routed(circuit, output, result, start)
    else:
        priced = native_gates(output, resonators.target, range(coupling.num_qubits))
        if result._evidence.trace.routing:
            plain = without_moves(output, resonators)
            _, end = _check_routed(circuit, plain, result, start)
        else:
            check_unchanged(circuit, output, result.initial_layout)
            end = start
    _check_layouts(result, start, end)

    cost = total_cost(priced, coupling.num_qubits)
    stated = result.cost
    if not (math.isclose(cost.count, stated.count) and math.isclose(cost.depth, stated.depth)):
        raise VerificationError(f"the routed circuit costs {cost}, not the stated {stated}")


def _check_routed(
    circuit: QuantumCircuit, output: QuantumCircuit, result: RoutingResult, start: list[int]
) -> tuple[PricedGates, list[int]]:
    """Raise unless the output is native and equal. Return its prices, and where its qubits end."""
    evidence = result._evidence
    coupling = evidence.coupling
    ranges = dict(evidence.ranges)
    priced = Inspector(coupling, ranges).priced(output, range(coupling.num_qubits))
    output_error = 0.0 if coupling.target is None else _TRANSLATION_ERROR
    ends = {each: found for each in circuit.parameters if (found := range_of(each, ranges))}
    try:
        for valuation in valuations(ends):
            checker = _Checker(evidence.tolerance, output_error, valuation)
            end = checker.compare(circuit, output, [evidence.trace], start, whole=True)
            checker.check_drift()
            checker.check_infidelity(result.infidelity)
            if not valuation.values:  # no angle is unbound
                break
    except VerificationError:
        raise
    except (CanopusError, IndexError, KeyError, ValueError) as error:
        # The hints are for the circuits that were routed, and may not fit others at all.
        raise VerificationError(f"the circuits do not match this result ({error})") from None
    return priced, end


def _check_layouts(result: RoutingResult, start: list[int], end: list[int]) -> None:
    """Raise unless the result states these layouts, which go on past the input's own qubits."""
    own_end = end[: len(result.initial_layout)]
    if own_end != list(result.final_layout):
        raise VerificationError(f"the qubits end on {own_end}, not on {result.final_layout}")
    layout = result.circuit.layout
    if layout is None:
        return
    if (
        layout.initial_index_layout() != start
        or layout.final_index_layout(filter_ancillas=False) != end
    ):
        raise VerificationError(
            "the routed circuit's `layout` is not where its qubits start and end"
        )


class _Checker:
    """Compares circuits at one valuation of their unbound angles."""

    def __init__(self, tolerance: Tolerance, output_error: float, valuation: Valuation) -> None:
        self._tolerance = tolerance
        self._output_error = output_error
        self._bind = valuation
        self._angle = 0.0  # a bound on that between input and output, from the blocks that moved
        self._dropped = 0.0

    def check_drift(self) -> None:
        """Raise if the blocks that moved may together be further off than the tolerance allows."""
        if self._angle > TOLERANCE_MARGIN * math.pi / 2 * self._tolerance.drift:
            infidelity = math.sin(min(self._angle, math.pi / 2)) ** 2
            raise VerificationError(
                f"the blocks that were moved may together cost {infidelity:.1e} in fidelity"
            )

    def check_infidelity(self, stated: float | None) -> None:
        """Raise if the moves count in the loss, and cost more than the result states."""
        found = -math.expm1(-self._dropped)
        if self._tolerance.is_counted and found > TOLERANCE_MARGIN * (stated or 0) + _LEAST_STATED:
            raise VerificationError(f"what was dropped costs {found:.3g} in fidelity, not {stated}")

    def _admit(self, flat: Flat) -> None:
        """Choose values at which the input's unbound angles are real."""
        for instruction in flat.unbound.values():
            for angle in instruction.params:
                self._bind.admit(angle)

    def compare(
        self,
        source: QuantumCircuit,
        output: QuantumCircuit,
        traces: Sequence[Trace],
        start: list[int],
        *,
        whole: bool = False,
        annotations: Sequence[Any] = (),
    ) -> list[int]:
        """Check a whole circuit or a body, and return where its qubits end.

        The `annotations` are those of the box whose body this is.
        """
        if _classical_side(source) != _classical_side(output):
            raise VerificationError("the classical bits, registers or variables differ")
        olds: Sequence[Iterable[CircuitInstruction]]
        news: Sequence[Iterable[CircuitInstruction]]
        if annotations:
            olds = dressing_apart(source, annotations)
            news = output.data[: traces[0].stop], output.data[traces[0].stop :]
        elif whole:
            olds, news = [instructions_of(source)], [instructions_of(output)]
        else:
            olds, news = sections(source), sections(output)
        inputs = [read_input(source, old, t.borrowed) for old, t in zip(olds, traces, strict=True)]
        self._bind.admit(source.global_phase)
        for flat in inputs:
            self._admit(flat)
        phase = self._bind(output.global_phase) - self._bind(source.global_phase)
        for flat, new, trace in zip(inputs, news, traces, strict=True):
            routed = read_output(output, _without_barriers(new, trace.barrier_label))
            end, gained = self._follow(flat, source.num_qubits, routed, trace, start)
            phase += gained
            if not whole and end != start:
                raise VerificationError("a branch or loop does not put its qubits back")
        if not abs(cmath.exp(1j * phase) - 1) < _PHASE_ERROR:
            raise VerificationError(f"the global phase is off by {phase % math.tau:.3g}")
        return end

    def _follow(
        self, source: Flat, width: int, output: Flat, trace: Trace, start: list[int]
    ) -> tuple[list[int], float]:
        """Walk the chain of forms; return the final layout, and the phase that the output gains."""
        form = circuit_form(source, width, self._bind)
        where = np.arange(len(start))  # each qubit's wire in `form`
        phase = 0.0
        previous: Tape | Blocks | None = None
        rewrites: list[Rewrite | FrameRewrite] = [*trace.lowering, *trace.routing]
        for number, rewrite in enumerate(rewrites):
            after = as_form(rewrite.after, self._bind)
            if isinstance(rewrite, FrameRewrite):
                assert isinstance(previous, Tape)
                moves, gained = check_frames(previous, rewrite, self._bind)
            else:
                applies_layout = number == len(trace.lowering)
                places = start if applies_layout else range(after.num_qubits)
                moves, gained = self._check_rewrite(form, after, rewrite, places)
            unmoved = np.arange(after.num_qubits, len(start))  # those that the form lacks as yet
            where = np.append(moves[: after.num_qubits], unmoved)[where]
            phase += gained
            form = after
            previous = rewrite.after

        def same_operation(old: Fence, new: Fence) -> None:
            self._same_operation(old.instruction, new.instruction, trace.bodies.get(old.ref, []))

        after = circuit_form(output, len(start), self._bind)
        comparison = Comparison(form, after, range(len(start)), self._output_error)
        clusters_after = match_output(form, after, trace.gate_counts)
        phase += comparison.run(np.arange(len(form.rows)), clusters_after, same_operation)
        return comparison.places[where].tolist(), phase

    def _check_rewrite(
        self, before: CircuitForm, after: CircuitForm, rewrite: Rewrite, places: Sequence[int]
    ) -> tuple[np.ndarray, float]:
        """Compare two forms. Return where the qubits end, and the phase that is gained."""
        radius = self._tolerance.radius if rewrite.moves_blocks else 0.0
        comparison = Comparison(before, after, places, math.sin(math.pi / 2 * radius) ** 2)
        clusters_before = rewrite.clusters_before[before.rows]
        clusters_after = rewrite.clusters_after[after.rows]
        gained = comparison.run(clusters_before, clusters_after, _same_fence)
        if rewrite.moves_blocks:
            self._angle += comparison.angle
            self._dropped += comparison.dropped if self._tolerance.is_counted else 0.0
        return comparison.places, gained

    def _same_operation(
        self, old: CircuitInstruction, new: CircuitInstruction, traces: list[list[Trace]]
    ) -> None:
        """Raise unless a fence of the output is that of the input, with its bodies routed."""
        is_same_kind = type(old.operation) is type(new.operation) and old.clbits == new.clbits
        if is_same_kind and isinstance(old.operation, JUMPS):
            return
        if not old.is_control_flow():
            _check_equal(old, new)
        elif not is_same_kind or header(old.operation) != header(new.operation):
            raise VerificationError(f"{old.name} has become another branch or loop")
        else:
            self._compare_bodies(old.operation, new.operation, traces)

    def _compare_bodies(self, old: Any, new: Any, traces: list[list[Trace]]) -> None:
        """Check each arm of a branch or loop. The one that is furthest off counts, on each trip."""
        worst = 0.0
        for source, output, hints in zip(old.blocks, new.blocks, traces, strict=True):
            arm = _Checker(self._tolerance, self._output_error, self._bind)
            home = list(range(output.num_qubits))
            arm.compare(source, output, hints, home, annotations=getattr(old, "annotations", ()))
            worst = max(worst, arm._angle)
        if worst and most_trips_of(old):
            self._angle += worst * most_trips_of(old)


def _without_barriers(
    instructions: Iterable[CircuitInstruction], label: str | None
) -> Iterable[CircuitInstruction]:
    """Leave out the barriers with this label, which the router has added."""
    if label is None:
        return instructions
    return (
        each
        for each in instructions
        if each.label != label or not isinstance(each.operation, Barrier)
    )


def _same_fence(old: Fence, new: Fence) -> None:
    _check_equal(old.instruction, new.instruction)


def _check_equal(old: CircuitInstruction, new: CircuitInstruction) -> None:
    if not is_same(old, new):
        raise VerificationError(f"{old.name} has become a different {new.name}")


def _classical_side(circuit: QuantumCircuit) -> list[Any]:
    return [circuit.clbits, circuit.cregs, set(circuit.iter_vars()), set(circuit.iter_stretches())]
