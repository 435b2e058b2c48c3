"""A target's own two-qubit gate as a rotation, learned from its matrices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.circuit import Gate, ParameterExpression

from canopus._core.algebra.canonical import IDENTITY, PAULIS, reduce_to_chamber
from canopus._core.algebra.kak import KAK, kak
from canopus._core.algebra.named_gate import matrix_of, named, unnamed, with_angles
from canopus._core.algebra.ranges import ANY_ANGLE, Interval
from canopus._core.isa.continuous import RotationFamily
from canopus._core.isa.family import NativeGate, Template

_PROBE = 2.0**-5  # less than a quarter turn, whether it counts radians or turns
# Radians at which the gate is tested: of both signs, and one past a full turn.
_SAMPLES = np.array([0.3, 1.1, math.pi / 2, -0.8, 2.9, -7.3])
_AGREES = 1e-9  # allows for rounding in coordinates and matrices
_NEGATE = np.array([PAULIS[2], IDENTITY])  # turns XX into -XX


@dataclass(frozen=True, kw_only=True)
class LearnedRotation(RotationFamily):
    """A gate that is an XX rotation between one-qubit gates, as one of its angles varies.

    The bounds that it inherits are in radians.
    """

    example: Gate = field(compare=False)
    angles: tuple[Any, ...]  # the gate's, of which one varies
    position: int
    own_bounds: Interval  # in the gate's own unit
    parts: KAK | None = field(compare=False)  # None if the one-qubit gates vary with the angle

    def _gate(self, angle: ParameterExpression | float, size: float) -> NativeGate:
        angles = list(self.angles)
        angles[self.position] = self._in_own_unit(angle)
        operation = named(self.name, with_angles(self.example, angles))
        if self.parts is not None:
            before = self.parts.before[0]
            after = self.parts.after[0]
            phase = self.parts.phase[0]
            point = (size / math.pi, 0.0, 0.0)
            return NativeGate(self.name, operation, self.cost_per_gate, point, before, after, phase)
        gate = NativeGate.from_operation(operation, self.cost_per_gate)
        if angle < 0:  # the decomposition always finds a positive angle
            return gate._replace(before=_NEGATE @ gate.before, after=gate.after @ _NEGATE)
        return gate

    def _in_own_unit(self, angle: ParameterExpression | float) -> ParameterExpression | float:
        if isinstance(angle, ParameterExpression):
            return angle if self.unit == 1 else angle / self.unit
        return float(np.clip(angle / self.unit, *self.own_bounds))

    def rotation(self, angle: ParameterExpression | float, reach: Interval) -> Template | None:
        return None if self.parts is None else super().rotation(angle, reach)

    def price(self, operation: Gate) -> float | None:
        is_mine = unnamed(operation).base_class is self.example.base_class
        if not is_mine or operation.name != self.name:
            return None
        angle = operation.params[self.position]
        if isinstance(angle, ParameterExpression):
            return self.cost_per_gate if self.own_bounds == ANY_ANGLE else None
        low, high = self.own_bounds
        return self.cost_per_gate if low <= angle <= high else None


def learned_rotation(name: str, gate: Gate, bounds: Sequence[Interval]) -> LearnedRotation | None:
    """Find an angle of the gate by which it turns, with its other free angles at or near zero."""
    free = [k for k, angle in enumerate(gate.params) if isinstance(angle, ParameterExpression)]
    angles = list(gate.params)
    for k in free:
        angles[k] = float(np.clip(0.0, *bounds[k]))
    for position in free:
        low, high = bounds[position]
        if low <= 0 <= high and low < high:
            family = _along(name, gate, angles, position, (low, high))
            if family is not None:
                return family
    return None


def _along(
    name: str, gate: Gate, angles: list[Any], position: int, bounds: Interval
) -> LearnedRotation | None:
    """Return the gate as a rotation by its angle at `position`, if its matrices bear that out."""

    def matrices(values: Sequence[float]) -> np.ndarray:
        settings = ([*angles[:position], value, *angles[position + 1 :]] for value in values)
        return np.array([matrix_of(with_angles(gate, each)) for each in settings])

    parts = kak(matrices([_PROBE]))
    unit = _rounded(math.pi * float(parts.coordinates[0, 0]) / _PROBE)
    if unit < _PROBE:
        return None
    found = matrices((_SAMPLES / unit).tolist())
    points = np.outer(_SAMPLES / math.pi, [1, 0, 0])
    if abs(kak(found).coordinates - reduce_to_chamber(points)).max() > _AGREES:
        return None
    is_steady = abs(parts._replace(coordinates=points).matrices() - found).max() < _AGREES
    return LearnedRotation(
        name,
        cost_per_gate=1.0,
        cost_per_radian=0.0,
        lowest=bounds[0] * unit,
        highest=bounds[1] * unit,
        example=gate,
        angles=tuple(angles),
        position=position,
        unit=unit,
        own_bounds=bounds,
        parts=parts if is_steady else None,
    )


def _rounded(unit: float) -> float:
    """Remove the rounding error from a simple multiple of a radian or of a half turn."""
    for exact in (round(unit, 3), round(unit / math.pi, 3) * math.pi):
        if abs(unit - exact) < _AGREES:
            return exact
    return unit
