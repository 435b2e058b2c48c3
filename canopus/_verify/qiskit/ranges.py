"""How far an unbound angle can go. The router asks for derivatives; this only binds values."""

import cmath
import random
from collections.abc import Mapping
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

from canopus._core.algebra.ranges import Interval, range_of

_POINTS = 4  # at random within the ranges, to test that an angle is linear. Chosen, not measured.
_ROUNDING = 1e-9  # of an angle, in radians or as a share of its size


def ends_of(angle: Any, ranges: Mapping[str, Interval]) -> Interval | None:
    """Return an angle's least and greatest value; None unless it is linear in ranged parameters."""
    if not isinstance(angle, ParameterExpression):
        return angle, angle
    box = {each: ends for each in angle.parameters if (ends := range_of(each, ranges))}
    if len(box) < len(angle.parameters):
        return None
    parameters = sorted(box, key=str)

    def value_at(shares: Mapping[Parameter, float]) -> complex:
        """Bind each parameter this share of the way along its range, or else at the start."""
        point = {each: low for each, (low, _) in box.items()}
        for each, share in shares.items():
            point[each] = (1 - share) * box[each][0] + share * box[each][1]
        try:
            return complex(angle.bind_all(point))
        except (ZeroDivisionError, TypeError, RuntimeError):
            return complex(cmath.nan)

    start = value_at({})
    rises = {each: (value_at({each: 1}) - start).real for each in parameters}
    least = {each: 1.0 for each in parameters if rises[each] < 0}
    greatest = {each: 1.0 for each in parameters if rises[each] > 0}
    rng = random.Random(0)
    inside = [{each: rng.random() for each in parameters} for _ in range(_POINTS)]
    for shares in (least, greatest, *inside):
        linear = start.real + sum(share * rises[each] for each, share in shares.items())
        is_close = cmath.isclose(value_at(shares), linear, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
        if not (is_close and cmath.isfinite(linear)):
            return None
    return value_at(least).real, value_at(greatest).real
