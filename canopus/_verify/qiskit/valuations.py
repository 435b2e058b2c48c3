"""The values at which circuits with unbound angles are compared."""

import cmath
import math
import random
from collections.abc import Iterator, Mapping
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

_LARGEST = 1e6  # rounding swamps an angle past this
_IMAGINARY_ERROR = 1e-12  # the largest imaginary part that is put down to rounding

_SMALL = (0.1, 0.9)  # inside the domains of log, arcsin and the like, and clear of their ends
_PAST_PI = (math.pi, 4 * math.pi)  # up to a rotation's full period, so that a wrapped angle shows
# Where to look, in turn, for values at which an angle is real.
_FALLBACKS = (_SMALL, (-0.9, -0.1), (1.1, 2.0), (-2.0, -1.1), (10.0, 100.0))


class Valuation:
    """A random value for each parameter, drawn when it is first met. Call it to bind an angle."""

    def __init__(self, low: float, high: float, sign: int, mixed_signs: bool) -> None:
        self._range = (low, high)
        self._sign = sign
        self._mixed_signs = mixed_signs
        self._random = random.Random(0)
        self.values: dict[Parameter, float] = {}

    def admit(self, angle: Any) -> None:
        """Draw an angle's parameters from other ranges if it is not real, as log(-1) is not."""
        if isinstance(angle, ParameterExpression) and not _is_usable(self._evaluate(angle)):
            for low, high in _FALLBACKS:
                for parameter in sorted(angle.parameters, key=str):
                    self.values[parameter] = self._random.uniform(low, high)
                if _is_usable(self._evaluate(angle)):
                    return

    def __call__(self, angle: Any) -> Any:
        return self._evaluate(angle).real if isinstance(angle, ParameterExpression) else angle

    def _evaluate(self, angle: ParameterExpression) -> complex:
        """Return the angle's value, or NaN if it has none."""
        new = [parameter for parameter in angle.parameters if parameter not in self.values]
        for parameter in sorted(new, key=str):
            sign = self._random.choice((-1, 1)) if self._mixed_signs else 1
            self.values[parameter] = self._sign * sign * self._random.uniform(*self._range)
        try:
            return complex(angle.bind_all(self.values))
        except (ZeroDivisionError, TypeError, RuntimeError):
            return complex(math.nan)


def valuations(ranges: Mapping[Parameter, tuple[float, float]]) -> Iterator[Valuation]:
    """Yield valuations at both ends of the ranges, then small and past pi with either sign."""
    for end in (0, 1) if ranges else ():
        valuation = Valuation(*_SMALL, 1, mixed_signs=False)
        valuation.values = {parameter: ends[end] for parameter, ends in ranges.items()}
        yield valuation
    for sign in (1, -1):
        yield Valuation(*_SMALL, sign, mixed_signs=False)
    for sign in (1, -1):
        yield Valuation(*_PAST_PI, sign, mixed_signs=True)


def _is_usable(value: complex) -> bool:
    return cmath.isfinite(value) and abs(value.imag) < _IMAGINARY_ERROR and abs(value) < _LARGEST
