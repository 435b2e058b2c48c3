"""Facts about branches and loops. Their bodies are routed apart, and put every qubit back."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    ControlFlowOp,
    ForLoopOp,
    QuantumCircuit,
    Store,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr

from canopus._core.base.qiskit_private import instructions_of
from canopus._routing.instructions.operations import JUMPS, is_a


def escapes(instruction: CircuitInstruction) -> bool:
    """Return whether this is, or holds, a `break` or `continue` that leaves its body."""
    if is_a(instruction, JUMPS):
        return True
    if not instruction.is_control_flow():
        return False
    operation = instruction.operation
    if isinstance(operation, ForLoopOp | WhileLoopOp):
        return False
    return any(escapes(inner) for body in operation.blocks for inner in instructions_of(body))


def sections(body: QuantumCircuit) -> list[list[CircuitInstruction]]:
    """Cut a body before and after each way out. Qubits must be home at every cut."""
    pieces: list[list[CircuitInstruction]] = [[]]
    for instruction in instructions_of(body):
        if escapes(instruction):
            pieces.append([instruction])
            pieces.append([])
        else:
            pieces[-1].append(instruction)
    return pieces


def interacting(operation: ControlFlowOp) -> set[tuple[int, int]]:
    """Return the pairs of the operation's qubits that must be connected for its bodies to run."""
    pairs: set[tuple[int, int]] = set()
    for body in operation.blocks:
        index = {qubit: k for k, qubit in enumerate(body.qubits)}
        for instruction in instructions_of(body):
            qubits = [index[qubit] for qubit in instruction.qubits]
            if instruction.is_control_flow():
                pairs.update((qubits[a], qubits[b]) for a, b in interacting(instruction.operation))
            elif not is_a(instruction, (Barrier, *JUMPS)):
                pairs.update(pairwise(qubits))
    return pairs


def names_within(instructions: Iterable[CircuitInstruction]) -> Iterator[str]:
    """Yield the names of the operations, here or in a body, that are not standard gates."""
    for instruction in instructions:
        if instruction.is_control_flow():
            for body in instruction.operation.blocks:
                yield from names_within(instructions_of(body))
        elif not instruction.is_standard_gate():
            yield instruction.name


def classical_inputs(operation: Any) -> Iterator[Any]:
    """Yield the bits and variables that an operation uses besides those it is applied to."""
    if isinstance(operation, Store):
        sources = [operation.lvalue, operation.rvalue]
    elif isinstance(operation, ControlFlowOp):
        for body in operation.blocks:
            yield from body.iter_captured_vars()
        sources = [getattr(operation, name, None) for name in ("condition", "target", "duration")]
        if isinstance(operation, ForLoopOp):
            sources.append(operation.params[0])
    else:
        sources = list(getattr(operation, "params", ()))
    for source in sources:
        # A condition may be a pair: a bit or a register, and its value.
        yield from _bits_of(source[0] if isinstance(source, tuple) and source else source)


def _bits_of(source: Any) -> Iterator[Any]:
    if isinstance(source, Clbit):
        yield source
    elif isinstance(source, ClassicalRegister):
        yield from source
    elif isinstance(source, expr.Expr):
        for var in expr.iter_vars(source):
            if var.standalone:
                yield var
            else:
                yield from _bits_of(var.var)
