"""The canonical gate as a Qiskit gate."""

from math import pi
from typing import Any, TypeAlias

import numpy as np
from qiskit.circuit import Gate, ParameterExpression, QuantumCircuit

from canopus._core.algebra.canonical import canonical_matrix

_Value: TypeAlias = float | ParameterExpression


class CanGate(Gate):
    """The canonical gate Can(a, b, c) = exp(-i pi/2 (a XX + b YY + c ZZ)), as a Qiskit gate.

    Every two-qubit gate is one of these between one-qubit gates: CX is Can(1/2, 0, 0), iSWAP is
    Can(1/2, 1/2, 0) and SWAP is Can(1/2, 1/2, 1/2).

    Args:
        a: The coefficient of XX, as a number or a Qiskit parameter.
        b: That of YY.
        c: That of ZZ.
        label: The gate's label in drawings.

    Example:
        >>> from qiskit.circuit.library import SwapGate
        >>> from qiskit.quantum_info import Operator
        >>> Operator(CanGate(0.5, 0.5, 0.5)).equiv(SwapGate())
        True
    """

    def __init__(self, a: _Value, b: _Value, c: _Value, *, label: str | None = None) -> None:
        super().__init__("can", 2, [a, b, c], label=label)

    def _define(self) -> None:
        a, b, c = self.params
        circuit = QuantumCircuit(2)
        circuit.rxx(pi * a, 0, 1)
        circuit.ryy(pi * b, 0, 1)
        circuit.rzz(pi * c, 0, 1)
        self.definition = circuit

    def inverse(self, annotated: bool = False) -> "CanGate":
        """Invert the gate.

        Args:
            annotated: Ignored, as the inverse is a canonical gate too.

        Returns:
            Can(-a, -b, -c).
        """
        a, b, c = self.params
        return CanGate(-a, -b, -c)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if copy is False:
            raise ValueError("the matrix is computed on demand, so it is always a copy")
        return np.asarray(canonical_matrix([float(value) for value in self.params]), dtype=dtype)
