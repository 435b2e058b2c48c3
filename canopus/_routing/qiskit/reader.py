"""Reading a Qiskit circuit onto a tape: definitions expanded, and small gates as matrices."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Gate, Measure, QuantumCircuit, Store
from qiskit.circuit.library import C4XGate, MCXGate, RXGate, RXXGate

from canopus._core.algebra.canonical import adjoint
from canopus._core.algebra.ranges import Interval, extremes
from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_NESTING, MAX_OPERATIONS
from canopus._core.base.qiskit_modifiers import has_matrix
from canopus._core.base.qiskit_private import instructions_of
from canopus._core.base.qiskit_synthesis import is_high_level
from canopus._core.ir.durations import seconds_of
from canopus._core.ir.tape import NONE, ONE, OTHER, TWO, Other, Rewrite, Role, Tape, rows_of
from canopus._core.isa.continuous import ROTATIONS, axes_onto_x
from canopus._routing.instructions import unbound
from canopus._routing.instructions.definitions import (
    Definitions,
    checked_matrix,
    synthesised,
    too_many_operations,
)
from canopus._routing.instructions.operations import BUILT_IN, JUMPS
from canopus._routing.lowering.commutation import neighbours
from canopus._routing.qiskit import control_flow

_WALLS = (Barrier, Delay, *JUMPS)
_FEWEST_TO_BORROW = 5  # qubits of an operation; smaller ones gain nothing by borrowing
_ROWS_REMEMBERED = 1000  # how far back to look for a qubit's last use; bounds the time it takes
_ROW_LENGTH = 4  # a row is its kind, two wires, and a position in the table for its kind


class Reading(NamedTuple):
    """A circuit as a tape, with what is needed to write and to verify the result.

    The operations in `tape.others` are instructions, whose own `qubits` mean nothing.
    """

    tape: Tape
    phases: list[unbound.Phase]  # of the definitions; the circuit's own is not included
    rewrite: Rewrite  # from the input's operations, other than one-qubit gates, in their order
    borrowed: list[list[int]]  # the qubits offered to each high-level operation in turn


class Rules(NamedTuple):
    """The options for reading a circuit."""

    edge_operations: Collection[str] = ()  # those that are no gates, yet need an edge
    whole_gates: Collection[type] = ()  # one-qubit gates that may keep several unbound angles
    borrow: bool = True  # high-level operations may use other qubits, in whatever state
    inline_bodies: bool = False  # each body runs once, in place; of use only to choose a layout
    dt: float | None = None  # the seconds in a unit of the target's time
    ranges: Mapping[str, Interval] | None = None  # of unbound parameters, by name


def read(
    circuit: QuantumCircuit,
    rules: Rules = Rules(),  # noqa: B008
    instructions: Iterable[CircuitInstruction] | None = None,
) -> Reading:
    """Read some of a circuit's instructions, by default all."""
    reader = _Reader(circuit, rules)
    qubits = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    reader.read(instructions_of(circuit) if instructions is None else instructions, qubits, None, 0)
    return reader.finish()


class _Reader:
    """Collects the rows of a tape, and the matrices and operations that they refer to."""

    def __init__(self, circuit: QuantumCircuit, rules: Rules) -> None:
        self._circuit = circuit
        self._rules = rules
        self._definitions = Definitions()
        classical = [*circuit.clbits, *sorted(circuit.iter_vars(), key=lambda v: v.name), None]
        self._classical = {bit: k for k, bit in enumerate(classical, start=circuit.num_qubits)}
        self._rows: list[int] = []  # flattened
        self._tables: tuple[list[np.ndarray], list[np.ndarray]] = ([], [])  # by ONE and TWO
        self._known: dict[tuple[Any, ...], int] = {}  # positions in `_tables`, by name and angles
        self._others: list[Other] = []
        self._phases: list[unbound.Phase] = []
        self._after_barrier: set[int] = set()  # wires on which no gate has followed it yet
        self._maybe_fenced: dict[int, CircuitInstruction] = {}  # by row
        self._expanded: list[tuple[int, int]] = []  # spans of rows that stand for one gate each
        self._borrowed: list[list[int]] = []
        self._waiting: set[int] = set()  # wires that are measured or delayed, and not to be lent

    @property
    def _num_rows(self) -> int:
        return len(self._rows) // _ROW_LENGTH

    def finish(self) -> Reading:
        """Return all that has been read."""
        num_qubits = self._circuit.num_qubits
        rows = np.array(self._rows, np.int32).reshape(-1, _ROW_LENGTH)
        # Renumber the classical wires: those that nothing uses would only slow the search.
        classical = rows[:, 1] >= num_qubits
        used = np.flatnonzero(np.bincount(rows[classical, 1]))
        rows[classical, 1] = num_qubits + np.searchsorted(used, rows[classical, 1])
        self._keep_fenced_gates(rows)
        singles, doubles = (np.array(table, complex) for table in self._tables)
        tape = Tape(
            num_qubits,
            num_qubits + len(used),
            rows,
            singles.reshape(-1, 2, 2),
            doubles.reshape(-1, 4, 4),
            self._others,
            0.0,
        )
        opens, origins = self._origins(rows)
        return Reading(tape, self._phases, Rewrite(origins[opens], tape, origins), self._borrowed)

    def _keep_fenced_gates(self, rows: np.ndarray) -> None:
        """Turn each gate that has only barriers beside it into an operation of its own."""
        if not self._maybe_fenced:
            return
        _, previous, following = neighbours(rows[:, 1:3])
        is_barrier = np.zeros(len(rows) + 1, bool)
        barriers = [k for k, other in enumerate(self._others) if other.is_barrier]
        is_barrier[:-1] = (rows[:, 0] == OTHER) & np.isin(rows[:, 3], barriers)
        fenced = (is_barrier[previous // 2] & is_barrier[following // 2]).reshape(-1, 2)
        for row, instruction in self._maybe_fenced.items():
            kind, *wires, ref = rows[row].tolist()
            width = 1 if kind == ONE else 2
            if fenced[row, :width].all():
                role = Role.PLAIN if kind == ONE else Role.COUPLED
                matrix = self._tables[kind][ref]
                rows[row, 0] = OTHER
                rows[row, 3] = len(self._others)
                self._others.append(
                    Other(
                        instruction,
                        tuple(wires[:width]),
                        role,
                        name=instruction.name,
                        label=instruction.label,
                        matrix=matrix,
                        gate=instruction.operation,
                    )
                )

    def _origins(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return which rows open an operation (one-qubit gates aside), and each row's origin."""
        is_single = rows[:, 0] == ONE
        others = np.flatnonzero(rows[:, 0] == OTHER)
        is_gate = [o.matrix is not None or o.instruction.is_standard_gate() for o in self._others]
        is_single[others] = np.array(is_gate, bool)[rows[others, 3]] & (rows[others, 2] == NONE)
        opens = ~is_single
        opens[others[1:]] &= rows[others[1:], 3] != rows[others[:-1], 3]
        for start, end in self._expanded:
            is_single[start:end] = opens[start:end] = False
            opens[start] = True
        return opens, np.cumsum(opens | is_single)

    def read(
        self,
        instructions: Iterable[CircuitInstruction],
        wires: Mapping[Any, int],
        clbits: Mapping[Any, Any] | None,
        depth: int,
    ) -> None:
        """Add rows for the instructions, which stand inside `depth` definitions.

        `clbits` maps a definition's bits to the circuit's; None at the top.
        """
        rows = self._rows
        known = self._known
        after_barrier = self._after_barrier
        for instruction in instructions:
            qubits = instruction.qubits
            is_small_gate = instruction.is_standard_gate() and 0 < len(qubits) < 3
            if is_small_gate and not instruction.is_parameterized():
                key = (instruction.name, *instruction.params)
                ref = known.get(key)
                if ref is None:
                    _check_angles(instruction)
                    ref = known[key] = self._store(instruction.matrix, len(qubits))
                kind = ONE if len(qubits) == 1 else TWO
                first = wires[qubits[0]]
                second = NONE if kind == ONE else wires[qubits[1]]
                if first in after_barrier:
                    self._follow_barrier(instruction, first)
                rows += kind, first, second, ref
                continue
            if is_small_gate and instruction.name in unbound.AXES:
                self._read_turn(instruction, wires[qubits[0]])
                continue
            if clbits is not None and instruction.clbits:
                instruction = instruction.replace(clbits=[clbits[c] for c in instruction.clbits])
            self._read_uncommon(instruction, [wires[qubit] for qubit in qubits], depth)
            if len(rows) > _ROW_LENGTH * MAX_OPERATIONS:
                raise too_many_operations(instruction)

    def _read_turn(self, instruction: CircuitInstruction, wire: int) -> None:
        """Read a one-qubit rotation by an unbound angle. Most gates of an ansatz are such."""
        name = instruction.name
        axis = unbound.AXES[name]
        (angle,) = instruction.params
        self._rows += OTHER, wire, NONE, len(self._others)
        self._others.append(
            Other(instruction, (wire,), Role.PLAIN, axis, name, instruction.label, angle)
        )

    def _follow_barrier(self, instruction: CircuitInstruction, wire: int) -> None:
        """Note that the next row is the first gate after a barrier, and so may be fenced."""
        self._after_barrier.discard(wire)
        self._maybe_fenced[self._num_rows] = instruction

    def _store(self, matrix: np.ndarray, width: int) -> int:
        """Add a matrix to the table for gates on `width` qubits, and return its position."""
        self._tables[width - 1].append(matrix)
        return len(self._tables[width - 1]) - 1

    def _add_matrix(self, matrix: np.ndarray, wires: Sequence[int]) -> None:
        kind = ONE if len(wires) == 1 else TWO
        second = NONE if kind == ONE else wires[1]
        self._rows += kind, wires[0], second, self._store(matrix, len(wires))

    def _read_uncommon(self, instruction: CircuitInstruction, wires: list[int], depth: int) -> None:
        """Read anything but a bound standard gate on one or two qubits, or a turn."""
        operation = instruction.operation
        if isinstance(operation, Measure) and not operation.params:
            self._read_measurement(instruction, wires[0])
        elif instruction.is_control_flow():
            self._read_control_flow(instruction, wires, depth)
        elif isinstance(operation, BUILT_IN):
            # Measurements and the like stay in an inlined body, or its gates could cancel.
            if not (self._rules.inline_bodies and isinstance(operation, (Store, *JUMPS))):
                self._read_built_in(instruction, wires)
        elif instruction.is_standard_gate() and not wires:
            _check_angles(instruction)
            self._phases.append(operation.params[0])
        elif instruction.is_standard_gate() and instruction.is_parameterized():
            self._read_unbound(instruction, wires, depth)
        elif wires and has_matrix(operation):
            if wires[0] in self._after_barrier:
                self._follow_barrier(instruction, wires[0])
            self._add_matrix(checked_matrix(operation), wires)
        else:
            _check_angles(instruction)
            self._read_defined(instruction, wires, depth)

    def _read_measurement(self, instruction: CircuitInstruction, wire: int) -> None:
        """Read a measurement as `_read_built_in` would, in a third of the time."""
        name = instruction.name
        bit = self._classical.get(instruction.clbits[0], self._classical[None])
        position = len(self._others)
        self._rows += OTHER, wire, NONE, position, OTHER, bit, NONE, position
        self._others.append(
            Other(
                instruction,
                (wire, bit),
                Role.PLAIN,
                name=name,
                label=instruction.label,
                requires=frozenset((name,)),
                reads_out=True,
                is_primitive=True,
            )
        )
        self._waiting.add(wire)

    def _read_built_in(self, instruction: CircuitInstruction, wires: list[int]) -> None:
        operation = instruction.operation
        role = Role.WALL if isinstance(operation, _WALLS) else Role.PLAIN
        self._add_other(instruction, wires, role)
        if isinstance(operation, Barrier):
            self._after_barrier.update(wires)
        elif isinstance(operation, Measure | Delay):
            self._waiting.update(wires)
        else:
            self._waiting.difference_update(wires)

    def _read_unbound(self, instruction: CircuitInstruction, wires: list[int], depth: int) -> None:
        """Read a standard gate with unbound angles, as rotations unless it may stay whole."""
        _check_angles(instruction)
        if instruction.operation.base_class in self._rules.whole_gates:
            self._add_other(instruction, wires, Role.PLAIN)
        elif instruction.name in ROTATIONS:
            self._read_unbound_rotation(instruction, wires)
        else:
            start = self._num_rows
            self._after_barrier.difference_update(wires)
            self._inline(unbound.as_rotations(instruction.operation), wires, (), depth)
            if len(wires) == 2:
                self._expanded.append((start, self._num_rows))

    def _read_unbound_rotation(self, instruction: CircuitInstruction, wires: list[int]) -> None:
        """Read a two-qubit Pauli rotation as RXX between changes of basis."""
        angle = instruction.params[0]
        basis = axes_onto_x(instruction.name)
        for matrix, wire in zip(basis, wires, strict=True):
            self._add_matrix(matrix, [wire])
        rotation = instruction.replace(operation=RXXGate(angle, label=instruction.label))
        self._add_other(rotation, wires, Role.ROTATION, axis=0)
        as_rx = CircuitInstruction(RXGate(angle, label=instruction.label))
        reach = extremes(angle, self._rules.ranges or {})
        self._others[-1] = self._others[-1]._replace(as_rx=as_rx, reach=reach)
        for matrix, wire in zip(adjoint(basis), wires, strict=True):
            self._add_matrix(matrix, [wire])

    def _read_defined(self, instruction: CircuitInstruction, wires: list[int], depth: int) -> None:
        """Read an operation through its definition, or as opaque if it has none."""
        operation = instruction.operation
        definition = None
        if is_high_level(operation):
            spare = self._spare_qubits(wires) if isinstance(operation, MCXGate | C4XGate) else []
            self._borrowed.append(spare)
            definition = synthesised(operation, len(spare))
            wires = wires if definition is None else wires + spare
        if definition is None:
            definition = self._definitions.of(operation)
        is_gate = isinstance(operation, Gate)
        if definition is not None:
            self._inline(definition, wires, instruction.clbits, depth)
        elif len(wires) == 2 and (is_gate or instruction.name in self._rules.edge_operations):
            self._add_other(instruction, wires, Role.COUPLED)
        elif len(wires) > 2 and is_gate:
            raise CanopusError(
                f"{instruction.name!r} acts on {len(wires)} qubits and has no definition; "
                "only opaque gates on one or two qubits can be routed"
            )
        else:
            self._add_other(instruction, wires, Role.WALL if len(wires) > 1 else Role.PLAIN)

    def _spare_qubits(self, own: list[int]) -> list[int]:
        """Return the qubits that an operation on `own` may borrow, the longest idle first."""
        taken = self._waiting.union(own)
        spare = [q for q in range(self._circuit.num_qubits) if q not in taken]
        if len(own) < _FEWEST_TO_BORROW or not (spare and self._rules.borrow):
            return []
        recent = self._rows[-_ROW_LENGTH * _ROWS_REMEMBERED :]
        last_use = {}
        for start in range(0, len(recent), _ROW_LENGTH):
            for wire in recent[start + 1 : start + 3]:
                last_use[wire] = start
        return sorted(spare, key=lambda qubit: last_use.get(qubit, NONE))[: len(own)]

    def _inline(
        self, inner: QuantumCircuit, wires: Sequence[int], clbits: Sequence[Any], depth: int
    ) -> None:
        """Read a definition or a body in place, on these wires and bits."""
        if depth > MAX_NESTING:
            raise CanopusError(f"gate definitions are nested past the limit of {MAX_NESTING}")
        if inner.global_phase != 0:
            self._phases.append(inner.global_phase)
        if inner.has_control_flow_op() and not self._rules.inline_bodies:
            # Conditions name bits too, and only Qiskit's `compose` knows how to rename those.
            outer = self._circuit.copy_empty_like()
            outer.compose(inner, wires, clbits, inplace=True)
            qubits = {qubit: k for k, qubit in enumerate(outer.qubits)}
            self.read(instructions_of(outer), qubits, None, depth + 1)
            return
        qubits = dict(zip(inner.qubits, wires, strict=True))
        outer_clbits = dict(zip(inner.clbits, clbits, strict=True))
        self.read(instructions_of(inner), qubits, outer_clbits, depth + 1)

    def _read_control_flow(
        self, instruction: CircuitInstruction, wires: list[int], depth: int
    ) -> None:
        if self._rules.inline_bodies:
            for body in instruction.operation.blocks:
                # Walls keep one body from cancelling the next.
                wall = CircuitInstruction(Barrier(len(wires)))
                self._add_other(wall, wires, Role.WALL)
                self._inline(body, wires, instruction.clbits, depth)
                self._add_other(wall, wires, Role.WALL)
        else:
            coupled = len(wires) == 2 and control_flow.interacting(instruction.operation)
            self._add_other(instruction, wires, Role.COUPLED if coupled else Role.CONTROL)

    def _add_other(
        self, instruction: CircuitInstruction, wires: list[int], role: Role, axis: int = NONE
    ) -> None:
        """Add an operation that has no matrix, on its qubits and the classical wires it uses."""
        operation = instruction.operation
        bits = [*instruction.clbits, *control_flow.classical_inputs(operation)]
        spare = self._classical[None]  # orders the operations that touch nothing else
        classical = dict.fromkeys(self._classical.get(bit, spare) for bit in bits)
        wires = [*wires, *classical]
        other = Other(
            instruction,
            tuple(wires or [spare]),
            role,
            axis,
            name=instruction.name,
            label=instruction.label,
            angle=None if axis == NONE else instruction.params[0],
            requires=frozenset(control_flow.names_within([instruction])),
            delay=seconds_of(operation, self._rules.dt) if isinstance(operation, Delay) else 0.0,
            reads_out=isinstance(operation, Measure),
            is_barrier=isinstance(operation, Barrier),
            is_primitive=len(instruction.qubits) == 1 and not instruction.is_standard_gate(),
        )
        self._rows += rows_of(other, len(self._others))
        self._others.append(other)


def _check_angles(instruction: CircuitInstruction) -> None:
    for value in instruction.params:
        if isinstance(value, float) and not math.isfinite(value):
            raise CanopusError(
                f"the gate {instruction.name!r} has a NaN or infinite angle: {value}"
            )
