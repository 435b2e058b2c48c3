"""What every kind of native gate set provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, ParameterExpression

from canopus._core.algebra.kak import kak
from canopus._core.algebra.named_gate import matrix_of
from canopus._core.algebra.ranges import Interval


class NativeGate(NamedTuple):
    """A two-qubit gate of an ISA, with its cost and its KAK decomposition.

    operation = exp(i phase) after Can(coordinates) before, with one gate per qubit in each.
    """

    name: str
    operation: Gate
    cost: float
    coordinates: tuple[float, ...]
    before: np.ndarray  # (2, 2, 2)
    after: np.ndarray  # (2, 2, 2)
    phase: float
    flipped: bool = False  # the operation takes the two qubits in the other order
    error: float | None = None  # if the ISA states it, as it may the duration in seconds
    duration: float | None = None
    weight: float | None = None  # what synthesis minimises in place of the cost, if set

    @property
    def price(self) -> float:
        return self.cost if self.weight is None else self.weight

    def flip(self) -> "NativeGate":
        """Return the gate with its two qubits exchanged."""
        return self._replace(before=self.before[::-1], after=self.after[::-1], flipped=True)

    @classmethod
    def from_operation(cls, operation: Gate, cost: float, name: str = "") -> "NativeGate":
        parts = kak(matrix_of(operation)[None])
        point = tuple(parts.coordinates[0].tolist())
        name = name or operation.name
        return cls(name, operation, cost, point, parts.before[0], parts.after[0], parts.phase[0])


class Template(NamedTuple):
    """A canonical gate, built from native gates with layers of one-qubit gates between them.

    Can(point) = exp(i phase) layers[k] C_k ... C_1 layers[0], C_i the core of gates[i - 1].
    """

    gates: Sequence[NativeGate]
    layers: np.ndarray  # (k + 1, 2, 2, 2)
    phase: float


class Family(ABC):
    """Native gates that together can build every two-qubit gate."""

    @abstractmethod
    def cheapest(self, points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the least cost within `radius` of each (n, 3) chamber point, and where it is."""

    @abstractmethod
    def template(self, point: np.ndarray) -> Template:
        """Build a chamber point at its quoted cost."""

    @abstractmethod
    def price(self, operation: Gate) -> float | None:
        """Return the cost of one native gate, or None if it is not one."""

    def native(self, operation: Gate) -> NativeGate | None:
        """Return the gate of this family that an operation is, if any."""
        cost = self.price(operation)
        if cost is None:
            return None
        nothing = np.array([np.eye(2)] * 2, complex)
        return NativeGate(operation.name, operation, cost, (), nothing, nothing, 0.0)

    @abstractmethod
    def describe(self) -> list[str]:
        """List each gate with its cost, for people."""

    def signature(self) -> object:
        """Return plain values that are equal for families that do the same."""
        return type(self).__name__, vars(self)

    def rotation(self, angle: ParameterExpression | float, reach: Interval) -> Template | None:
        """Build exp(-i angle/2 XX) from one gate, priced at its dearest, for angles in `reach`."""
        return None
