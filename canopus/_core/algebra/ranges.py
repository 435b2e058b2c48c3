"""The ranges that a caller promises for unbound parameters, and the values of angles in them."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from qiskit.circuit import Parameter, ParameterExpression

Interval: TypeAlias = tuple[float, float]
ANY_ANGLE = (-math.inf, math.inf)


def range_of(parameter: Parameter, ranges: Mapping[str, Interval]) -> Interval | None:
    """Look a parameter up by its name, and then by that of its vector."""
    return ranges.get(parameter.name) or ranges.get(parameter.name.rpartition("[")[0])


def extremes(angle: Any, ranges: Mapping[str, Interval]) -> Interval:
    """Return the least and greatest value of an angle that is linear in parameters with ranges.

    Any other unbound angle gives `ANY_ANGLE`.
    """
    if not isinstance(angle, ParameterExpression):
        return angle, angle
    least = {}
    greatest = {}
    for parameter in angle.parameters:
        ends = range_of(parameter, ranges)
        slope = None if ends is None else _slope(angle, parameter)
        if ends is None or slope is None:
            return ANY_ANGLE
        least[parameter], greatest[parameter] = ends if slope >= 0 else ends[::-1]
    low, high = (complex(angle.bind_all(corner)) for corner in (least, greatest))
    return ANY_ANGLE if low.imag or high.imag else (low.real, high.real)


def _slope(angle: ParameterExpression, parameter: Parameter) -> float | None:
    """Return the derivative, or None unless it is a constant."""
    try:
        return float(angle.gradient(parameter))
    except (TypeError, RuntimeError):
        return None


def typical_value(angle: Any, ranges: Mapping[str, Interval]) -> float:
    """Return an angle's value with each parameter in the middle of its range, or else at 1.

    An angle that has no real value there counts as 1 too.
    """
    if not isinstance(angle, ParameterExpression):
        return float(angle)
    values = {each: sum(range_of(each, ranges) or (1, 1)) / 2 for each in angle.parameters}
    try:
        value = complex(angle.bind_all(values))
    except (ArithmeticError, RuntimeError):
        return 1.0
    return value.real if math.isfinite(value.real) and not value.imag else 1.0
