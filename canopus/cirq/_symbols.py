"""SymPy's expressions as Qiskit's, and back."""

import math
from typing import Any

import sympy
from qiskit.circuit import Parameter, ParameterExpression

from canopus._core.base.errors import CanopusError


class Symbols:
    """The parameters that stand for the symbols of some circuits."""

    def __init__(self) -> None:
        self._parameters: dict[str, Parameter] = {}
        self._meanings: dict[sympy.Symbol, sympy.Expr] = {}

    def to_qiskit(self, value: Any) -> Any:
        """Keep sums and products. Any other function of symbols is a parameter of its own."""
        if not getattr(value, "free_symbols", None):
            if complex(value).imag:
                raise CanopusError(f"a gate has the exponent {value}, which is not real")
            return complex(value).real
        if value.is_Add or value.is_Mul:
            return (sum if value.is_Add else math.prod)(map(self.to_qiskit, value.args))
        name = str(value)  # Cirq too resolves symbols by their names
        if name not in self._parameters:
            self._parameters[name] = Parameter(name)
            self._meanings[sympy.Symbol(name)] = value
        return self._parameters[name]

    def to_cirq(self, value: Any) -> Any:
        if isinstance(value, ParameterExpression) and value.parameters:
            return value.sympify().xreplace(self._meanings)
        return float(value)
