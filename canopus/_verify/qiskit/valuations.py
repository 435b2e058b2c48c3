"""The values at which circuits with unbound angles are compared."""

import cmath
import math
import random
from collections.abc import Iterator
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

_LARGEST = 1e6  # rounding swamps an angle past this


class Valuation:
    """A random value for each parameter, drawn when it is first met."""

    def __init__(self, low: float, high: float, sign: int, mixed_signs: bool) -> None:
        self._range, self._sign, self._mixed_signs = (low, high), sign, mixed_signs
        self._random = random.Random(0)
        self.values: dict[Parameter, float] = {}

    def admit(self, angle: Any) -> None:
        """Where an angle of the input is not real, as log(-1), try its parameters elsewhere."""
        if isinstance(angle, ParameterExpression) and not _is_usable(self._evaluate(angle)):
            for low, high in ((0.1, 0.9), (-0.9, -0.1), (1.1, 2.0), (-2.0, -1.1), (10.0, 100.0)):
                for parameter in sorted(angle.parameters, key=str):
                    self.values[parameter] = self._random.uniform(low, high)
                if _is_usable(self._evaluate(angle)):
                    return

    def __call__(self, angle: Any) -> Any:
        return self._evaluate(angle).real if isinstance(angle, ParameterExpression) else angle

    def _evaluate(self, angle: ParameterExpression) -> complex:
        for parameter in sorted((p for p in angle.parameters if p not in self.values), key=str):
            sign = self._random.choice((-1, 1)) if self._mixed_signs else 1
            self.values[parameter] = self._sign * sign * self._random.uniform(*self._range)
        try:
            return complex(angle.bind_all(self.values))
        except (ZeroDivisionError, TypeError, RuntimeError):
            return complex(math.nan)


def valuations() -> Iterator[Valuation]:
    """Small values and values past pi, and the negatives of both."""
    for low, high, mixed_signs in ((0.1, 0.9, False), (math.pi, 4 * math.pi, True)):
        yield from (Valuation(low, high, sign, mixed_signs) for sign in (1, -1))


def _is_usable(value: complex) -> bool:
    return cmath.isfinite(value) and abs(value.imag) < 1e-12 and abs(value) < _LARGEST
