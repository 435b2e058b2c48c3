"""What an operation is, told from its type: a user's own gate may have any name."""

from typing import Any

from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    Delay,
    Measure,
    ParameterExpression,
    Reset,
    Store,
)

JUMPS = (BreakLoopOp, ContinueLoopOp)
BUILT_IN = (Measure, Reset, Store, Barrier, Delay, *JUMPS)


def is_a(instruction: CircuitInstruction, kinds: Any) -> bool:
    """Return whether the operation has one of these types, none of which is a standard gate."""
    return not instruction.is_standard_gate() and isinstance(instruction.operation, kinds)


def is_unbound(operation: Any) -> bool:
    """Return whether any angle has a free parameter.

    Qiskit's `is_parameterized` misses the angles of a gate with an open control.
    """
    values = getattr(operation, "params", ())
    return any(isinstance(value, ParameterExpression) and value.parameters for value in values)


def is_opaque(instruction: CircuitInstruction) -> bool:
    """Return whether an instruction that has no matrix and no definition is unknown to us."""
    known = instruction.is_standard_gate() or instruction.is_control_flow()
    return not known and not is_a(instruction, BUILT_IN)
