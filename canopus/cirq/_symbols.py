"""SymPy's expressions as Qiskit's, and back."""

import math
from typing import Any

import sympy
from qiskit.circuit import Parameter, ParameterExpression


class Symbols:
    """The parameters that stand for the symbols of some circuits."""

    def __init__(self) -> None:
        self._parameters: dict[sympy.Expr, Parameter] = {}
        self._meanings: dict[sympy.Symbol, sympy.Expr] = {}

    def to_qiskit(self, value: Any) -> Any:
        """Keep sums and products. Any other function of symbols is a parameter of its own."""
        if not getattr(value, "free_symbols", None):
            return float(value)
        if value.is_Add or value.is_Mul:
            return (sum if value.is_Add else math.prod)(map(self.to_qiskit, value.args))
        if value not in self._parameters:
            self._parameters[value] = Parameter(str(value))
            self._meanings[sympy.Symbol(str(value))] = value
        return self._parameters[value]

    def to_cirq(self, value: Any) -> Any:
        if isinstance(value, ParameterExpression) and value.parameters:
            return value.sympify().xreplace(self._meanings)
        return float(value)
