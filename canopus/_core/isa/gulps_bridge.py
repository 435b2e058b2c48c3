"""Every use of `gulps`, which ties its user to one minor release of Qiskit."""

import contextlib
from collections.abc import Iterable, Sequence

import numpy as np
from gulps.analysis.region import ReachableRegion
from gulps.decomposition import DecompositionError, GulpsDecomposer
from gulps.invariants import LocalEquivalenceClass
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from canopus._core.algebra.canonical import IDENTITY, canonical_matrix
from canopus._core.isa.family import NativeGate, Template


def reachable_polytopes(sentence: Sequence[NativeGate]) -> list[np.ndarray]:
    """Return the (k, 3) vertices of each polytope that these gates can build.

    They are points Can(a, b, c) with c <= 0 and a <= 1.
    """
    region = ReachableRegion.of(LocalEquivalenceClass(_weyl(g.coordinates)) for g in sentence)
    halves = (region.vertices, region.rho.vertices)
    return [vertices * [1, 1, -1] for vertices in halves if vertices is not None]


def _weyl(point: Sequence[float]) -> tuple[float, float, float]:
    a, b, c = point
    return a, b, -c  # gulps has the opposite sign in the exponent


class Synthesiser:
    """Exact synthesis into the canonical cores of some gates of distinct classes."""

    def __init__(self, gates: Sequence[NativeGate]) -> None:
        cores = [canonical_matrix(gate.coordinates) for gate in gates]
        self._gates = {core.tobytes(): gate for core, gate in zip(cores, gates, strict=True)}
        self._decomposer = GulpsDecomposer(
            [UnitaryGate(core) for core in cores], [gate.price for gate in gates]
        )

    def template(self, nearby: Iterable[np.ndarray]) -> Template:
        """Build the first of these points that gulps can.

        Rounding defeats it on the edges of some polytopes.
        """
        for point in nearby:
            with contextlib.suppress(DecompositionError):
                return self._read(self._decomposer(canonical_matrix(point)))
        raise RuntimeError(f"gulps cannot synthesise Can{tuple(point.tolist())}")

    def haar_mean(self) -> float:
        from gulps.analysis.coverage import coverage_report

        return float(coverage_report(self._decomposer).expected_cost)

    def _read(self, circuit: QuantumCircuit) -> Template:
        """Convert a circuit from gulps to a template."""
        first = circuit.qubits[0]
        gates = []
        layers = [[IDENTITY, IDENTITY]]
        for instruction in circuit.data:
            qubits = instruction.qubits
            matrix = instruction.matrix
            if len(qubits) == 2:
                gates.append(self._gates[matrix.tobytes()])
                layers.append([IDENTITY, IDENTITY])
            else:
                side = 0 if qubits[0] == first else 1
                layers[-1][side] = matrix @ layers[-1][side]
        return Template(gates, np.array(layers), circuit.global_phase)
