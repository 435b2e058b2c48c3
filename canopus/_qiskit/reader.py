"""Reading a Qiskit circuit onto a tape: definitions expanded, and small gates as matrices."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import RXXGate

from canopus._algebra.canonical import adjoint
from canopus._errors import CanopusError
from canopus._isa.continuous import ROTATIONS, axes_onto_x
from canopus._limits import MAX_NESTING, MAX_OPERATIONS
from canopus._lowering.tape import (
    CONTROL,
    COUPLED,
    NONE,
    ONE,
    PLAIN,
    ROTATION,
    TWO,
    WALL,
    Other,
    Tape,
    rows_of,
)
from canopus._qiskit import control_flow, unbound
from canopus._qiskit.definitions import Definitions, checked_matrix, has_matrix, too_many_operations

_ROLES = {"measure": PLAIN, "reset": PLAIN, "store": PLAIN, "barrier": WALL, "delay": WALL}
_ROLES |= dict.fromkeys(control_flow.JUMPS, WALL)


class Reading(NamedTuple):
    """The operations in `tape.others` are instructions, whose own `qubits` mean nothing."""

    tape: Tape
    phases: list[unbound.Phase]  # of the definitions; the circuit's own is not included
    opaque: list[str]  # the names of operations that could not be looked into


def read(
    circuit: QuantumCircuit,
    instructions: Iterable[CircuitInstruction] | None = None,
    *,
    inline_bodies: bool = False,
    bind: Callable[[Any], float] | None = None,
) -> Reading:
    """Read some of a circuit's instructions, by default all.

    `inline_bodies` runs each body once in the place of its branch or loop, which is of use only
    for choosing a layout. `bind` gives a value to every unbound angle of a gate that has a matrix.
    """
    reader = _Reader(circuit, inline_bodies, bind)
    qubits = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    reader.read(circuit._data if instructions is None else instructions, qubits, None, 0)
    return reader.finish()


def is_opaque(instruction: CircuitInstruction) -> bool:
    """Of an instruction in `Tape.others`."""
    known = instruction.is_standard_gate() or instruction.is_control_flow()
    return not known and instruction.name not in _ROLES


class _Reader:
    def __init__(
        self, circuit: QuantumCircuit, inline_bodies: bool, bind: Callable[[Any], float] | None
    ) -> None:
        self._circuit, self._inline_bodies, self._bind = circuit, inline_bodies, bind
        self._definitions = Definitions()
        classical = [*circuit.clbits, *sorted(circuit.iter_vars(), key=lambda v: v.name), None]
        self._classical = {bit: k for k, bit in enumerate(classical, start=circuit.num_qubits)}
        self._rows: list[int] = []
        self._tables: tuple[list[np.ndarray], list[np.ndarray]] = ([], [])
        self._known: dict[tuple[Any, ...], int] = {}
        self._others: list[Other] = []
        self._phases: list[unbound.Phase] = []

    def finish(self) -> Reading:
        rows = np.array(self._rows, np.int32).reshape(-1, 4)
        # Classical wires that nothing uses would only slow the search.
        used = np.unique(rows[:, 1][rows[:, 1] >= self._circuit.num_qubits])
        classical = rows[:, 1] >= self._circuit.num_qubits
        rows[classical, 1] = self._circuit.num_qubits + np.searchsorted(used, rows[classical, 1])
        singles, doubles = (np.array(table, complex) for table in self._tables)
        tape = Tape(
            self._circuit.num_qubits,
            self._circuit.num_qubits + len(used),
            rows,
            singles.reshape(-1, 2, 2),
            doubles.reshape(-1, 4, 4),
            self._others,
            0.0,
        )
        opaque = {other.operation.name for other in self._others if is_opaque(other.operation)}
        return Reading(tape, self._phases, sorted(opaque))

    def read(
        self,
        instructions: Iterable[CircuitInstruction],
        wires: Mapping[Any, int],
        clbits: Mapping[Any, Any] | None,
        depth: int,
    ) -> None:
        """`clbits` maps a definition's bits to the circuit's; None at the top."""
        rows, known = self._rows, self._known
        for instruction in instructions:
            qubits = instruction.qubits
            if instruction.is_standard_gate() and 0 < len(qubits) < 3:
                key = (instruction.name, *instruction.params)
                if (ref := known.get(key)) is None:
                    ref = known[key] = self._store_standard(instruction, len(qubits))
                if ref != NONE:
                    second = wires[qubits[1]] if len(qubits) == 2 else NONE
                    rows += len(qubits) - 1, wires[qubits[0]], second, ref
                    continue
            if clbits is not None and instruction.clbits:
                instruction = instruction.replace(clbits=[clbits[c] for c in instruction.clbits])
            self._read_uncommon(instruction, [wires[qubit] for qubit in qubits], depth)
            if len(rows) > 4 * MAX_OPERATIONS:
                raise too_many_operations(instruction)

    def _store_standard(self, instruction: CircuitInstruction, width: int) -> int:
        if instruction.is_parameterized():
            return NONE
        _check_angles(instruction)
        return self._store(instruction.matrix, width)

    def _store(self, matrix: np.ndarray, width: int) -> int:
        self._tables[width - 1].append(matrix)
        return len(self._tables[width - 1]) - 1

    def _add_matrix(self, matrix: np.ndarray, wires: Sequence[int]) -> None:
        kind, second = (ONE, NONE) if len(wires) == 1 else (TWO, wires[1])
        self._rows += kind, wires[0], second, self._store(matrix, len(wires))

    def _read_uncommon(self, instruction: CircuitInstruction, wires: list[int], depth: int) -> None:
        operation = instruction.operation
        if instruction.is_control_flow():
            self._read_control_flow(instruction, wires, depth)
        elif instruction.name in _ROLES and not isinstance(operation, Gate):
            if not (self._inline_bodies and depth):
                self._add_other(instruction, wires, _ROLES[instruction.name])
        elif instruction.is_standard_gate() and not wires:
            _check_angles(instruction)
            self._phases.append(operation.params[0])
        elif self._bind and wires and has_matrix(gate := bound(operation, self._bind)):
            self._add_matrix(checked_matrix(gate), wires)
        elif instruction.is_standard_gate() and instruction.is_parameterized():
            self._read_unbound(instruction, wires, depth)
        elif wires and has_matrix(operation):
            self._add_matrix(checked_matrix(operation), wires)
        else:
            _check_angles(instruction)
            self._read_defined(instruction, wires, depth)

    def _read_unbound(self, instruction: CircuitInstruction, wires: list[int], depth: int) -> None:
        _check_angles(instruction)
        if len(wires) == 1:
            self._add_other(instruction, wires, PLAIN, unbound.AXES.get(instruction.name, NONE))
        elif instruction.name in ROTATIONS:
            basis = axes_onto_x(instruction.name)
            for matrix, wire in zip(basis, wires, strict=True):
                self._add_matrix(matrix, [wire])
            rotation = instruction.replace(operation=RXXGate(instruction.params[0]))
            self._add_other(rotation, wires, ROTATION, axis=0)
            for matrix, wire in zip(adjoint(basis), wires, strict=True):
                self._add_matrix(matrix, [wire])
        else:
            self._inline(unbound.as_rotations(instruction.operation), wires, (), depth)

    def _read_defined(self, instruction: CircuitInstruction, wires: list[int], depth: int) -> None:
        definition = self._definitions.of(instruction.operation)
        if definition is not None:
            self._inline(definition, wires, instruction.clbits, depth)
        elif len(wires) > 2:
            raise CanopusError(
                f"{instruction.name!r} acts on {len(wires)} qubits and has no definition; "
                "only opaque gates on one or two qubits can be routed"
            )
        else:
            self._add_other(instruction, wires, COUPLED if len(wires) == 2 else PLAIN)

    def _inline(
        self, inner: QuantumCircuit, wires: Sequence[int], clbits: Sequence[Any], depth: int
    ) -> None:
        if depth > MAX_NESTING:
            raise CanopusError(f"gate definitions are nested past the limit of {MAX_NESTING}")
        if inner.global_phase != 0:
            self._phases.append(inner.global_phase)
        if inner.has_control_flow_op() and not self._inline_bodies:
            # Conditions name bits too, and only Qiskit's `compose` knows how to rename those.
            outer = self._circuit.copy_empty_like()
            outer.compose(inner, wires, clbits, inplace=True)
            self.read(outer._data, {q: k for k, q in enumerate(outer.qubits)}, None, depth + 1)
            return
        qubits = dict(zip(inner.qubits, wires, strict=True))
        self.read(inner._data, qubits, dict(zip(inner.clbits, clbits, strict=True)), depth + 1)

    def _read_control_flow(
        self, instruction: CircuitInstruction, wires: list[int], depth: int
    ) -> None:
        if self._inline_bodies:
            for body in instruction.operation.blocks:
                self._inline(body, wires, instruction.clbits, depth)
        else:
            coupled = len(wires) == 2 and control_flow.interacting(instruction.operation)
            self._add_other(instruction, wires, COUPLED if coupled else CONTROL)

    def _add_other(
        self, instruction: CircuitInstruction, wires: list[int], role: int, axis: int = NONE
    ) -> None:
        bits = [*instruction.clbits, *control_flow.classical_inputs(instruction.operation)]
        spare = self._classical[None]  # orders the operations that touch nothing else
        wires = wires + list(dict.fromkeys(self._classical.get(bit, spare) for bit in bits))
        other = Other(
            instruction, tuple(wires or [spare]), role, axis, instruction.name == "measure"
        )
        self._rows += rows_of(other, len(self._others))
        self._others.append(other)


def bound(operation: Any, bind: Callable[[Any], float]) -> Any:
    if not (isinstance(operation, Instruction) and operation.is_parameterized()):
        return operation
    operation = operation.to_mutable()
    operation.params = [bind(value) for value in operation.params]
    return operation


def _check_angles(instruction: CircuitInstruction) -> None:
    for value in instruction.params:
        if isinstance(value, float) and not math.isfinite(value):
            raise CanopusError(
                f"the gate {instruction.name!r} has a NaN or infinite angle: {value}"
            )
