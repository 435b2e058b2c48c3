"""Reading a Qiskit circuit as plainly as can be, with none of the router's code."""

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    ContinueLoopOp,
    Delay,
    ForLoopOp,
    Gate,
    Measure,
    ParameterExpression,
    QuantumCircuit,
    Reset,
    Store,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr

from canopus._core.algebra.named_gate import matrix_of
from canopus._core.base.errors import VerificationError
from canopus._core.base.limits import MAX_NESTING, MAX_OPERATIONS
from canopus._core.base.qiskit_private import instructions_of, is_from_openqasm, openqasm_body
from canopus._core.base.qiskit_synthesis import definition_of, is_high_level
from canopus._core.ir.tape import NONE, ONE, OTHER, TWO
from canopus._verify.qiskit.meanings import Builder

JUMPS = (BreakLoopOp, ContinueLoopOp)
_NO_GATES = (Measure, Reset, Store, Barrier, Delay, *JUMPS)

# The columns of a row, here and on a tape.
KIND = 0
WIRES = slice(1, 3)
REF = 3
ROW_LENGTH = 4


class Flat:
    """Rows of (kind, first qubit, second qubit, position in the kind's table), as on a tape."""

    def __init__(self) -> None:
        self.rows = array("i")
        self.matrices = (bytearray(), bytearray())  # of the gates on one qubit, and on two
        self.unbound: dict[int, CircuitInstruction] = {}  # by row: gates with no matrix yet
        self.fences: list[tuple[CircuitInstruction, tuple[int, ...]]] = []  # what is no gate
        self.phases: list[Any] = []

    def add_gate(self, instruction: CircuitInstruction, qubits: Sequence[int]) -> None:
        if len(qubits) == 1:
            kind = ONE
            second = NONE
        else:
            kind = TWO
            second = qubits[1]
        if instruction.is_parameterized():
            self.unbound[len(self.rows) // ROW_LENGTH] = instruction
            matrix = np.eye(2 ** len(qubits), dtype=complex)  # it keeps the place
        elif instruction.is_standard_gate():
            matrix = instruction.matrix
        else:
            matrix = _nearest_unitary(instruction.operation)
        table = self.matrices[kind]
        self.rows.extend((kind, qubits[0], second, len(table) // matrix.nbytes))
        table += matrix.tobytes()

    def add_fence(self, instruction: CircuitInstruction, qubits: Sequence[int]) -> None:
        for qubit in qubits or [NONE]:
            self.rows.extend((OTHER, qubit, NONE, len(self.fences)))
        self.fences.append((instruction, tuple(qubits)))


def _nearest_unitary(gate: Gate) -> np.ndarray:
    """Return the nearest unitary matrix, as Qiskit lets through those unitary to eight places."""
    left, _, right = np.linalg.svd(matrix_of(gate))
    return left @ right


def read_output(circuit: QuantumCircuit, instructions: Iterable[CircuitInstruction]) -> Flat:
    """Read instructions of the routed circuit as they are."""
    index = _index_of(circuit)
    flat = Flat()
    for instruction in instructions:
        qubits = [index[qubit] for qubit in instruction.qubits]
        if is_small_gate(instruction, qubits):
            flat.add_gate(instruction, qubits)
        else:
            flat.add_fence(instruction, qubits)
    return flat


def read_input(
    circuit: QuantumCircuit,
    instructions: Iterable[CircuitInstruction],
    borrowed: Sequence[list[int]],
) -> Flat:
    """Read instructions of the input, expanded to gates on one qubit or two.

    Definitions are taken on trust, and what is built for a high-level operation is checked.
    `borrowed` has, for each of those in turn, the further qubits with which the router built it.
    """
    reader = _InputReader(circuit, iter(borrowed))
    reader.read(instructions, _index_of(circuit), clbits={}, depth=0)
    return reader.flat


def _index_of(circuit: QuantumCircuit) -> dict[Any, int]:
    return {qubit: k for k, qubit in enumerate(circuit.qubits)}


def states_matrix(instruction: CircuitInstruction, qubits: Sequence[int]) -> bool:
    """Return whether it is a gate on one qubit or two that has a matrix of its own."""
    if not 0 < len(qubits) < 3:
        return False
    if instruction.is_standard_gate():
        return True
    gate = instruction.operation
    return isinstance(gate, Gate) and hasattr(gate, "__array__") and not is_from_openqasm(gate)


def is_small_gate(instruction: CircuitInstruction, qubits: Sequence[int]) -> bool:
    """Return whether it is a gate on one qubit or two that has a matrix or a definition."""
    if states_matrix(instruction, qubits):
        return True
    gate = instruction.operation
    return 0 < len(qubits) < 3 and isinstance(gate, Gate) and gate.definition is not None


class _InputReader:
    def __init__(self, circuit: QuantumCircuit, borrowed: Iterator[list[int]]) -> None:
        self.flat = Flat()
        self._circuit = circuit
        self._borrowed = borrowed
        self._builder = Builder()
        self._definitions: dict[tuple[Any, ...], QuantumCircuit] = {}

    def read(
        self,
        instructions: Iterable[CircuitInstruction],
        index: Mapping[Any, int],
        clbits: Mapping[Clbit, Clbit],
        depth: int,
    ) -> None:
        """Add instructions to `flat`. `index` and `clbits` map their bits to the circuit's."""
        for instruction in instructions:
            qubits = tuple(map(index.__getitem__, instruction.qubits))
            if clbits and instruction.clbits:
                instruction = instruction.replace(clbits=[clbits[c] for c in instruction.clbits])
            is_standard = instruction.is_standard_gate()
            if is_standard and not qubits:
                self.flat.phases.append(instruction.params[0])
            elif states_matrix(instruction, qubits) and (
                is_standard or _is_bound(instruction.operation)
            ):
                self.flat.add_gate(instruction, qubits)
            else:
                opened = self._open(instruction, qubits)
                if opened is None:
                    self.flat.add_fence(instruction, qubits)
                else:
                    self._read_definition(*opened, instruction.clbits, depth + 1)

    def _open(
        self, instruction: CircuitInstruction, qubits: tuple[int, ...]
    ) -> tuple[QuantumCircuit, tuple[int, ...]] | None:
        """Return the circuit that an operation stands for and its qubits, if there is one."""
        operation = instruction.operation
        if instruction.is_control_flow() or isinstance(operation, _NO_GATES):
            return None
        if is_high_level(operation):
            wider = (*qubits, *next(self._borrowed, ()))
            if len(set(wider)) < len(wider):
                raise VerificationError(f"{operation.name} borrows a qubit that it acts on")
            built = self._builder.checked(operation, len(wider) - len(qubits))
            if built is not None:
                return built, wider
        body = openqasm_body(operation)
        if body is not None:
            key = (body, *operation.params)
            if key not in self._definitions:
                self._definitions[key] = operation.definition
            return self._definitions[key], qubits
        definition = definition_of(operation)
        return None if definition is None else (definition, qubits)

    def _read_definition(
        self, inner: QuantumCircuit, qubits: tuple[int, ...], clbits: Sequence[Clbit], depth: int
    ) -> None:
        if depth > MAX_NESTING + 1 or len(self.flat.rows) > ROW_LENGTH * MAX_OPERATIONS:
            raise VerificationError("the input is too large to have been routed")
        self.flat.phases.append(inner.global_phase)
        if inner.has_control_flow_op():
            outer = self._circuit.copy_empty_like()
            outer.compose(inner, qubits, clbits, inplace=True)  # which renames conditions too
            self.read(outer.data, _index_of(outer), {}, depth)
        else:
            index = dict(zip(inner.qubits, qubits, strict=True))
            outer_clbits = dict(zip(inner.clbits, clbits, strict=True))
            self.read(instructions_of(inner), index, outer_clbits, depth)


def _is_bound(gate: Gate) -> bool:
    return not any(isinstance(p, ParameterExpression) and p.parameters for p in gate.params)


def classical_wires(instruction: CircuitInstruction) -> list[Any]:
    """Return the bits and variables that an operation reads or writes."""
    operation = instruction.operation
    wires = list(instruction.clbits)
    values = [getattr(operation, name, None) for name in ("lvalue", "rvalue", "target", "duration")]
    condition = getattr(operation, "condition", None)
    values += [condition[0] if isinstance(condition, tuple) else condition, *operation.params]
    while values:
        value = values.pop()
        if isinstance(value, Clbit):
            wires.append(value)
        elif isinstance(value, ClassicalRegister):
            wires += value
        elif isinstance(value, QuantumCircuit):
            wires += value.iter_captured_vars()
        elif isinstance(value, expr.Expr):
            for var in expr.iter_vars(value):
                if var.standalone:
                    wires.append(var)
                else:
                    values.append(var.var)  # the bit or the register that it wraps
    return list(dict.fromkeys(wires))


def sections(body: QuantumCircuit) -> list[list[CircuitInstruction]]:
    """Cut a body on both sides of whatever can jump out of it."""
    pieces: list[list[CircuitInstruction]] = [[]]
    for instruction in body.data:
        if _can_jump(instruction):
            pieces.append([instruction])
            pieces.append([])
        else:
            pieces[-1].append(instruction)
    return pieces


def dressing_apart(
    body: QuantumCircuit, annotations: Sequence[Any]
) -> list[list[CircuitInstruction]]:
    """Cut an annotated box's body where the one-qubit gates on its dressed side end."""
    step = -1 if any(getattr(each, "dressing", None) == "right" for each in annotations) else 1
    dressing: list[CircuitInstruction] = []
    rest: list[CircuitInstruction] = []
    bare = set(body.qubits)
    for each in list(body.data)[::step]:
        if each.is_standard_gate() and len(each.qubits) == 1 and bare.issuperset(each.qubits):
            dressing.append(each)
        else:
            rest.append(each)
            bare.difference_update(each.qubits)
    return [dressing[::step], rest[::step]][::step]


def _can_jump(instruction: CircuitInstruction) -> bool:
    """Return whether it is a break or a continue, or holds one that no loop of its own catches."""
    operation = None if instruction.is_standard_gate() else instruction.operation
    if not instruction.is_control_flow() or isinstance(operation, ForLoopOp | WhileLoopOp):
        return isinstance(operation, JUMPS)
    return any(_can_jump(each) for body in instruction.operation.blocks for each in body.data)
