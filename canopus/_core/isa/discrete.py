"""A finite set of native gates, priced by its monodromy polytopes."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import Gate

from canopus._core.algebra.canonical import IDENTITY, ROUNDING
from canopus._core.isa.closed_forms import clifford_template, cx_template
from canopus._core.isa.coverage import Coverage
from canopus._core.isa.family import Family, NativeGate, Template
from canopus._core.isa.polytopes import regions_of

if TYPE_CHECKING:
    from canopus._core.isa.gulps_bridge import Synthesiser

_CX_POINT = (0.5, 0, 0)
_SAME_POINT = 1e-14  # allows for rounding in a gate's coordinates


class DiscreteFamily(Family):
    """Fixed native gates. `shipped` is a file that may hold their regions already."""

    def __init__(self, gates: Sequence[NativeGate], shipped: Path | None = None) -> None:
        self.gates = gates
        self.coverage = Coverage(regions_of(gates, shipped), [gate.price for gate in gates])
        self._is_cx = [
            np.allclose(gate.coordinates, _CX_POINT, rtol=0, atol=_SAME_POINT) for gate in gates
        ]
        self._synthesisers: dict[frozenset[int], Synthesiser] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_synthesisers": {}}

    def cheapest(self, points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        found, moved = self.coverage.locate(points, radius)
        return self.coverage.costs[found], moved

    def template(self, point: np.ndarray) -> Template:
        """Build a chamber point by a closed form if there is one, and otherwise with `gulps`."""
        found, moved = self.coverage.locate(point[None], ROUNDING)
        sentence = self.coverage.regions[found[0]].sentence
        gates = [self.gates[g] for g in sentence]
        is_one_gate = len(gates) == 1 and abs(moved[0] - gates[0].coordinates).max() < ROUNDING
        if not gates or is_one_gate:
            return Template(gates, np.broadcast_to(IDENTITY, (len(gates) + 1, 2, 2, 2)), 0.0)
        if len(gates) > 1:
            if all(self._is_cx[g] for g in sentence):
                return cx_template(moved[0], gates)
            if template := clifford_template(moved[0], gates):
                return template
        nearby = self.coverage.points_near(moved[0], found[0])
        return self._synthesiser(frozenset(sentence)).template(nearby)

    def _synthesiser(self, chosen: frozenset[int]) -> "Synthesiser":
        from canopus._core.isa.gulps_bridge import Synthesiser

        if chosen not in self._synthesisers:
            self._synthesisers[chosen] = Synthesiser([self.gates[g] for g in sorted(chosen)])
        return self._synthesisers[chosen]

    def price(self, operation: Gate) -> float | None:
        gate = self.native(operation)
        return None if gate is None else gate.cost

    def native(self, operation: Gate) -> NativeGate | None:
        alike = (gate for gate in self.gates if gate.operation == operation)
        return min(alike, key=lambda gate: gate.price, default=None)

    def signature(self) -> object:
        return [
            (gate.operation.name, gate.operation.params, gate.cost, gate.error, gate.duration)
            for gate in self.gates
        ]

    def describe(self) -> list[str]:
        return [f"{gate.name}: {gate.cost:.4g}" for gate in self.gates]
