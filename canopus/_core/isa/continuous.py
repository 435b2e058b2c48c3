"""Native gates that take any angle."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from qiskit.circuit import Gate, ParameterExpression
from qiskit.circuit.library import RXXGate, RYYGate, RZXGate, RZZGate

from canopus._core.algebra.canonical import (
    HADAMARD,
    IDENTITY,
    PAULIS,
    ROUNDING,
    adjoint,
    reduce_to_chamber,
)
from canopus._core.algebra.gate import CanGate
from canopus._core.algebra.named_gate import named, unnamed
from canopus._core.algebra.ranges import ANY_ANGLE, Interval
from canopus._core.isa.family import Family, NativeGate, Template

_ONTO_X = dict(zip("xyz", [IDENTITY, np.diag([1, -1j]), HADAMARD], strict=True))
_NOTHING = np.array([IDENTITY, IDENTITY])
_NEGATE = np.array([PAULIS[2], IDENTITY])  # turns XX into -XX
_FLIP = np.array([PAULIS[0], PAULIS[0]])
_SLACK = 1e-13  # radians by which rounding may take the end of a range past a bound
_SHRINK = 1 - 1e-11  # takes such an end back inside, at an infidelity far below rounding
ROTATIONS = {"rxx": RXXGate, "ryy": RYYGate, "rzz": RZZGate, "rzx": RZXGate}


def axes_onto_x(name: str) -> np.ndarray:
    """Return the (2, 2, 2) gates V for which the named rotation is V^-1 RXX V."""
    return np.array([_ONTO_X[axis] for axis in name[1:]])


def _drop_small(points: np.ndarray, radius: float) -> np.ndarray:
    """Zero as many of the last coordinates as `radius` allows."""
    tail_length = np.sqrt(np.cumsum(points[:, ::-1] ** 2, axis=1))[:, ::-1]
    return np.where(tail_length <= radius, 0.0, points)


@dataclass(frozen=True)
class RotationFamily(Family):
    """A two-qubit Pauli rotation at any angle between two bounds that enclose zero."""

    name: str
    cost_per_gate: float
    cost_per_radian: float
    lowest: float = -math.inf
    highest: float = math.inf
    alias: str = ""  # a target's own name for the gate
    unit: float = 1.0  # the radians of rotation for each unit of the gate's own angle

    @property
    def _widest(self) -> float:
        """The largest angle in one gate: that of the wider bound, and at most a quarter turn."""
        return min(math.pi / 2, max(self.highest, -self.lowest))

    def _pieces(self, points: np.ndarray) -> np.ndarray:
        """Return how many gates each coordinate of each point takes."""
        return np.ceil((abs(points) - ROUNDING) * math.pi / self._widest)

    def cheapest(self, points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        moved = _drop_small(points, radius)
        costs = self.cost_per_gate * self._pieces(moved) + self.cost_per_radian * np.pi * abs(moved)
        return costs.sum(axis=1), moved

    def template(self, point: np.ndarray) -> Template:
        gates = []
        layers = [_NOTHING]
        sign = 1 if self.highest >= self._widest else -1
        for axis, value, pieces in zip("xyz", point.tolist(), self._pieces(point), strict=True):
            basis = _ONTO_X[axis] @ _NOTHING
            if value * sign < 0:
                basis = _NEGATE @ basis
            for _ in range(int(pieces)):
                angle = min(math.pi * abs(value) / pieces, self._widest)
                gates.append(self._gate(float(sign * angle), angle))
                layers[-1] = basis @ layers[-1]
                layers.append(adjoint(basis))
        return Template(gates, np.array(layers), 0.0)

    def _gate(self, angle: ParameterExpression | float, size: float) -> NativeGate:
        """Return the native gate at `angle`, priced as a rotation by `size` radians."""
        cost = float(self.cost_per_gate + self.cost_per_radian * size)
        basis = axes_onto_x(self.name)
        point = (size / math.pi, 0.0, 0.0)
        operation = named(self.alias or self.name, ROTATIONS[self.name](angle))
        return NativeGate(self.name, operation, cost, point, basis, adjoint(basis), 0.0)

    def rotation(self, angle: ParameterExpression | float, reach: Interval) -> Template | None:
        fit = self._fit(reach)
        if fit is None:
            return None
        sign, half_turns = fit
        if half_turns:
            angle = angle - half_turns * math.pi
        if sign < 0:
            angle = -angle
        if self._may_round_out(reach, sign, half_turns):
            middle = (max(self.lowest, -math.tau) + min(self.highest, math.tau)) / 2
            angle = _SHRINK * angle + (1 - _SHRINK) * middle
        gate = self._gate(angle, math.pi / 2)
        basis = _NOTHING if sign > 0 else _NEGATE
        flips = _FLIP if half_turns % 2 else _NOTHING  # each half turn is -i XX
        return Template([gate], np.array([basis, flips @ basis]), -half_turns * math.pi / 2)

    def _may_round_out(self, reach: Interval, sign: int, half_turns: int) -> bool:
        """Return whether rounding could take an angle out of bounds, which targets test exactly."""
        margin = 0.0 if self.unit == 1 and not half_turns else _SLACK
        ends = (sign * (end - half_turns * math.pi) for end in reach)
        return not all(self.lowest + margin <= end <= self.highest - margin for end in ends)

    def _fit(self, reach: Interval) -> tuple[int, int] | None:
        """Find a sign, and half turns to take off first, that bring these angles into bounds."""
        if (self.lowest, self.highest) == ANY_ANGLE:
            return 1, 0
        if not all(map(math.isfinite, reach)):
            return None
        nearest = round(sum(reach) / math.tau)
        for half_turns, sign in product((0, nearest, nearest - 1, nearest + 1), (1, -1)):
            ends = (sign * (end - half_turns * math.pi) for end in reach)
            if all(self.lowest - _SLACK <= end <= self.highest + _SLACK for end in ends):
                return sign, half_turns
        return None

    def price(self, operation: Gate) -> float | None:
        is_mine = unnamed(operation).base_class is ROTATIONS[self.name]
        if not is_mine or operation.name != (self.alias or self.name):
            return None
        angle = operation.params[0]
        if operation.is_parameterized():
            template = self.rotation(angle, ANY_ANGLE)
            return template.gates[0].cost if template else None
        in_bounds = self.lowest <= float(angle) <= self.highest
        return self.cost_per_gate + self.cost_per_radian * abs(float(angle)) if in_bounds else None

    def describe(self) -> list[str]:
        if self.cost_per_radian:
            return [f"{self.name}(t): {self.cost_per_radian * math.pi:g}|t|/pi"]
        return [f"{self.name}(t): {self.cost_per_gate:g}"]


class AshNFamily(Family):
    """Any canonical gate in one pulse, at its least duration under an XY coupling."""

    _DEAREST_ROTATION = 1.0  # the cost of Can(1/2, 0, 0), which an unbound angle may reach

    def cheapest(self, points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        moved = np.where(np.linalg.norm(points, axis=1, keepdims=True) <= radius, 0.0, points)
        return np.maximum(2 * moved[:, 0], abs(moved).sum(axis=1)), moved

    def template(self, point: np.ndarray) -> Template:
        cost = float(self.cheapest(point[None], ROUNDING)[0][0])
        gates = [self._gate(CanGate(*point.tolist()), cost, tuple(point))] if cost else []
        return Template(gates, np.array([_NOTHING] * (len(gates) + 1)), 0.0)

    @staticmethod
    def _gate(operation: CanGate, cost: float, point: tuple[float, ...]) -> NativeGate:
        return NativeGate("can", operation, cost, point, _NOTHING, _NOTHING, 0.0)

    def rotation(self, angle: ParameterExpression | float, reach: Interval) -> Template:
        gate = self._gate(CanGate(angle / math.pi, 0, 0), self._DEAREST_ROTATION, (0.5, 0, 0))
        return Template([gate], np.array([_NOTHING] * 2), 0.0)

    def price(self, operation: Gate) -> float | None:
        if not isinstance(operation, CanGate):
            return None
        if operation.is_parameterized():
            return self._DEAREST_ROTATION if operation.params[1:] == [0, 0] else None
        point = reduce_to_chamber([[float(value) for value in operation.params]])
        return float(self.cheapest(point, ROUNDING)[0][0])

    def describe(self) -> list[str]:
        return ["can(a, b, c): max(2a, a + b + |c|)"]
