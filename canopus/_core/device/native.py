"""A one-qubit gate of a target, at any angles."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, ParameterExpression

from canopus._core.algebra.named_gate import matrix_of, named, with_angles
from canopus._core.base.qiskit_private import instruction_maker

Allows = Callable[[str, list[float]], bool]  # whether the named gate may take these angles
Call = tuple["Native", list[Any]]  # a gate and its angles
NEGLIGIBLE = 1e-8  # an angle whose infidelity is below rounding
UNITS = (1.0, math.pi, math.tau)  # vendors count angles in radians, half turns or turns
# By where a full turn starts, two angles that the gate must allow. -inf stands for no bounds.
_RANGES = {
    -math.inf: (-1e9, 1e9),
    -math.pi: (-math.pi, math.pi),
    0.0: (0.0, math.tau),
    -math.tau: (-math.tau, 0.0),
}


class Native:
    """A gate of the basis."""

    def __init__(self, name: str, gate: Gate) -> None:
        self.name = name
        self.gate = gate
        self.free = [k for k, p in enumerate(gate.params) if isinstance(p, ParameterExpression)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Native, (self.name, self.gate)

    @cached_property
    def make(self) -> Callable[[Sequence[Any], list[Any]], CircuitInstruction]:
        """A function from qubits and angles to an instruction; fastest for a standard gate."""
        if self.name == self.gate.name and CircuitInstruction(self.gate).is_standard_gate():
            return instruction_maker(self.gate)
        return lambda qubits, angles: CircuitInstruction(self.operation(angles), qubits)

    def operation(self, angles: list[Any]) -> Gate:
        return named(self.name, with_angles(self.gate, angles))

    def matrix(self, angles: list[float]) -> np.ndarray:
        return matrix_of(with_angles(self.gate, angles))

    def settings(self, values: Sequence[float], zero: int | None = None) -> Iterator[list[float]]:
        """Yield the gate's angles, with each free one at each of `values`, but for `zero` at 0."""
        choices = [values if k in self.free else [p] for k, p in enumerate(self.gate.params)]
        if zero is not None:
            choices[zero] = [0.0]
        return map(list, itertools.product(*choices))

    def lowest_of_a_turn(
        self, angles: list[float], position: int, unit: float, allows: Allows
    ) -> float | None:
        """Return where a full turn of one angle may start, in radians; -inf if anywhere."""
        for lowest, ends in _RANGES.items():
            settings = ([*angles[:position], end / unit, *angles[position + 1 :]] for end in ends)
            if all(allows(self.name, each) for each in settings):
                return lowest
        return None
