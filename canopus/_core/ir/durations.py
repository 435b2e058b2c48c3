"""The lengths of Qiskit's delays and boxes."""

import operator
from typing import Any

from qiskit.circuit import BoxOp, Delay, Duration, ParameterExpression
from qiskit.circuit.classical import expr, types

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_ARITHMETIC = {
    expr.Binary.Op.ADD: operator.add,
    expr.Binary.Op.SUB: operator.sub,
    expr.Binary.Op.MUL: operator.mul,
    expr.Binary.Op.DIV: operator.truediv,
}


def seconds_of(timed: Delay | BoxOp, dt: float | None) -> float:
    """Return the stated length of a delay or a box. A stretch or an unbound one counts as none."""
    length = timed.duration
    if isinstance(length, expr.Expr):
        try:
            return max(0.0, _evaluated(length, dt))
        except ZeroDivisionError:  # by a stretch, or by steps of unknown length
            return 0.0
    if length is None or (isinstance(length, ParameterExpression) and length.parameters):
        return 0.0
    return float(length) * _SECONDS.get(timed.unit, dt or 0.0)


def _evaluated(node: Any, dt: float | None) -> float:
    """Return the value of a constant expression, with durations in seconds."""
    if isinstance(node, expr.Value):
        if isinstance(node.value, Duration):
            return node.value.value() * _SECONDS.get(node.value.unit(), dt or 0.0)
        return node.value
    if isinstance(node, expr.Cast):
        value = _evaluated(node.operand, dt)
        return value if isinstance(node.type, types.Float | types.Duration) else int(value)
    if isinstance(node, expr.Unary) and node.op is expr.Unary.Op.NEGATE:
        return -_evaluated(node.operand, dt)
    if isinstance(node, expr.Binary) and node.op in _ARITHMETIC:
        value = _ARITHMETIC[node.op](_evaluated(node.left, dt), _evaluated(node.right, dt))
        return int(value) if isinstance(node.type, types.Uint) else value
    return 0.0
