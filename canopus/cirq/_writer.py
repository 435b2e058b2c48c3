"""A routed Qiskit circuit as a Cirq circuit."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np
from qiskit.circuit import Barrier, BoxOp, Gate, IfElseOp, Measure, QuantumCircuit, Reset, library

from canopus._core.algebra.named_gate import matrix_of
from canopus._core.base.errors import CanopusError
from canopus._core.device.cirq_targets import TWO_QUBIT
from canopus.cirq._chip import Chip
from canopus.cirq._reader import ROTATIONS, Reading

_Fence = tuple[cirq.Qid, ...]  # qubits on which no operation may move past this point
_Step = cirq.Operation | _Fence
_POWERS = {rotation: kind for kind, rotation in ROTATIONS.items()}
_POWERS[library.PhaseGate] = cirq.ZPowGate
_NAMED = [cirq.SWAP, *(gate for gate, _ in TWO_QUBIT.values())]


class Writer:
    """Writes the routing of a circuit that has been read, on a chip's qubits."""

    def __init__(self, reading: Reading, chip: Chip) -> None:
        self._reading = reading
        self._chip = chip
        self._two_qubit: dict[bytes, cirq.Gate] = {}

    def write(self, routed: QuantumCircuit, observed: set[cirq.Qid]) -> cirq.Circuit:
        """Return the circuit with each operation as late as it can be, and one final readout.

        An idle qubit that is `observed` gets an identity, as Cirq's simulators know no others.
        """
        steps = list(self._steps(routed, self._chip.qubits))
        busy = (step.qubits for step in steps if not isinstance(step, tuple))
        for qubit in sorted(observed.difference(*busy)):
            steps += self._gate(library.IGate(), [qubit])
        moments = _latest_moments(steps)
        if self._reading.final:
            moments.append(cirq.Moment(self._final_measurements(routed)))
        return cirq.Circuit(moments, tags=self._reading.tags)

    def _final_measurements(self, routed: QuantumCircuit) -> Iterator[cirq.Operation]:
        last = {
            qubit: each for each in routed.data for qubit in each.qubits if each.name != "barrier"
        }
        places = {
            routed.find_bit(each.clbits[0]).index: self._chip.qubits[routed.find_bit(qubit).index]
            for qubit, each in last.items()
            if each.name == "measure"
        }
        for operation, bits in self._reading.final:
            yield operation.with_qubits(*(places[bit] for bit in bits))

    def _steps(self, circuit: QuantumCircuit, qubits: Sequence[cirq.Qid]) -> Iterator[_Step]:
        places = dict(zip(circuit.qubits, qubits, strict=True))
        for instruction in circuit.data:
            operation = instruction.operation
            on = [places[qubit] for qubit in instruction.qubits]
            kept = self._reading.kept.get(instruction.label)
            if isinstance(operation, BoxOp | IfElseOp):
                assert kept is not None
                yield from self._body(operation, kept, on)
            elif kept is not None:
                yield kept.with_qubits(*on[: len(kept.qubits)])
            elif isinstance(operation, Barrier):
                yield tuple(on)
            elif isinstance(operation, Reset):
                yield cirq.reset(*on)
            elif not isinstance(operation, Measure):
                yield from self._gate(operation, on)

    def _body(self, holder: Any, kept: cirq.Operation, on: list[cirq.Qid]) -> Iterator[_Step]:
        """Give each operation of a box its tags, and each of a branch its conditions."""
        body, *otherwise = holder.blocks
        assert not any(each.data for each in otherwise)
        for step in self._steps(body, on):
            if isinstance(step, tuple):
                yield step
            elif isinstance(holder, BoxOp):
                yield step.with_tags(*kept.tags)
            else:
                conditional = step.untagged.with_classical_controls(*kept.classical_controls)
                yield conditional.with_tags(*step.tags)

    def _gate(self, gate: Gate, on: list[cirq.Qid]) -> list[cirq.Operation]:
        if gate.num_qubits == 2:
            return [self._on_a_pair(gate).on(*on)]
        if gate.num_qubits != 1 or gate.name == "move":
            raise CanopusError(f"Cirq has no form of the device's gate {gate.name}; give an isa")
        operation = self._on_a_qubit(gate).on(*on)
        return [operation] if self._chip.has_phased_xz else cirq.decompose_once(operation)

    def _half_turns(self, gate: Gate) -> list[Any]:
        return [self._reading.symbols.to_cirq(angle / math.pi) for angle in gate.params]

    def _on_a_qubit(self, gate: Gate) -> cirq.PhasedXZGate:
        if gate.base_class is library.UGate:
            tilt, after, before = self._half_turns(gate)
        elif not gate.is_parameterized():
            return cirq.PhasedXZGate.from_matrix(matrix_of(gate))
        elif gate.base_class in _POWERS:
            (angle,) = self._half_turns(gate)
            euler = {"rx": (angle, -0.5, 0.5), "ry": (angle, 0, 0)}
            tilt, after, before = euler.get(gate.name, (0, angle, 0))
        else:
            raise CanopusError(f"Cirq has no form of the device's gate {gate.name}; give an isa")
        return cirq.PhasedXZGate(
            x_exponent=tilt, z_exponent=after + before, axis_phase_exponent=0.5 - before
        )

    def _on_a_pair(self, gate: Gate) -> cirq.Gate:
        if gate.base_class in _POWERS:
            return _POWERS[gate.base_class](exponent=self._half_turns(gate)[0])
        if gate.is_parameterized():
            raise CanopusError(f"Cirq has no form of the gate {gate.name} with symbols")
        # Cirq's first qubit is the most significant, and Qiskit's the least.
        order = [0, 2, 1, 3]
        matrix = matrix_of(gate)[np.ix_(order, order)]
        key = matrix.tobytes()
        if key not in self._two_qubit:
            same = (g for g in _NAMED if cirq.allclose_up_to_global_phase(cirq.unitary(g), matrix))
            self._two_qubit[key] = next(same, None) or cirq.MatrixGate(matrix, name=gate.name)
        return self._two_qubit[key]


def _latest_moments(steps: Sequence[_Step]) -> list[cirq.Moment]:
    """Put each operation as late as it can be, so that a qubit waits while it is still in 0."""
    taken: defaultdict[Hashable, int] = defaultdict(int)  # moments from the end, by qubit or key
    moments: defaultdict[int, list[cirq.Operation]] = defaultdict(list)
    for step in reversed(steps):
        held = step if isinstance(step, tuple) else resources_of(step)
        depth = max(taken[each] for each in held)
        if not isinstance(step, tuple):
            depth += 1
            moments[depth].append(step)
        taken.update(dict.fromkeys(held, depth))
    return [cirq.Moment(moments[depth][::-1]) for depth in sorted(moments, reverse=True)]


def resources_of(operation: cirq.Operation) -> tuple[Hashable, ...]:
    """Return the qubits and keys on which an operation keeps its order with others."""
    return (*operation.qubits, *cirq.measurement_keys_touched(operation))
