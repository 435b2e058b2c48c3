"""Whether two operations are the same. Qiskit's `==` overlooks conditions, cases and the like."""

from typing import Any

from qiskit.circuit import (
    CircuitInstruction,
    ControlFlowOp,
    ForLoopOp,
    Gate,
    QuantumCircuit,
    SwitchCaseOp,
)

_SETTINGS = ("condition", "target", "duration", "unit", "annotations", "lvalue", "rvalue")


def header(operation: Any) -> list[Any]:
    """Return all that defines a branch, loop, box or store but its bodies."""
    found = [getattr(operation, name, None) for name in _SETTINGS]
    if isinstance(operation, SwitchCaseOp):
        found += [values for values, _ in operation.cases_specifier()]
    if isinstance(operation, ForLoopOp):
        found += operation.params[:2]  # the indices and the loop's parameter
    return found


def is_same(old: CircuitInstruction, new: CircuitInstruction) -> bool:
    """Return whether two instructions do the same with the same classical bits, on any qubits."""
    if old is new:
        return True
    first = old.operation
    second = new.operation
    if old.clbits != new.clbits:
        return False
    if first is second:
        return True
    if isinstance(first, ControlFlowOp):
        return (
            type(first) is type(second)
            and header(first) == header(second)
            and len(first.blocks) == len(second.blocks)
            and all(map(_is_same_body, first.blocks, second.blocks))
        )
    if first != second:
        return False
    if isinstance(first, Gate):
        return True
    inner = getattr(first, "definition", None)
    return header(first) == header(second) and (
        inner is None or _is_same_body(inner, second.definition)
    )


def _is_same_body(old: QuantumCircuit, new: QuantumCircuit) -> bool:
    return _frame(old) == _frame(new) and all(map(is_same, old.data, new.data))


def _frame(body: QuantumCircuit) -> list[Any]:
    """Return all of a body but its operations themselves."""
    number = {qubit: k for k, qubit in enumerate(body.qubits)}
    wires = [[number[qubit] for qubit in each.qubits] for each in body.data]
    variables = set(body.iter_captured_vars()), set(body.iter_declared_vars())
    return [body.num_qubits, body.clbits, body.global_phase, variables, wires]
