"""Targets with the gate sets of the vendors, in gate classes of the kinds that they publish."""

import itertools
from collections.abc import Callable, Sequence
from math import pi, tau
from typing import Any

import numpy as np
from qiskit.circuit import Gate, Measure, Parameter, QuantumCircuit
from qiskit.circuit import library as gates
from qiskit.transpiler import Target

A, B, C = map(Parameter, "abc")
Pairs = Sequence[tuple[int, int]]


class GPi(Gate):
    """A half turn about an axis in the equator, whose azimuth is in turns. It states a matrix."""

    def __init__(self, azimuth: Any) -> None:
        super().__init__("gpi", 1, [azimuth])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        phase = np.exp(1j * tau * float(self.params[0]))
        return np.array([[0, 1 / phase], [phase, 0]], dtype)


class GPi2(Gate):
    """A quarter turn about such an axis. Like the gates below, it has only a definition."""

    def __init__(self, azimuth: Any) -> None:
        super().__init__("gpi2", 1, [azimuth])

    def _define(self) -> None:
        self.definition = circuit = QuantumCircuit(1)
        circuit.r(pi / 2, tau * self.params[0], 0)


class MolmerSorensen(Gate):
    """A rotation about two axes in the equator. The azimuths and the angle are in turns."""

    def __init__(self, first: Any, second: Any, angle: Any) -> None:
        super().__init__("ms", 2, [first, second, angle])

    def _define(self) -> None:
        *azimuths, angle = self.params
        self.definition = circuit = QuantumCircuit(2)
        for qubit, azimuth in enumerate(azimuths):
            circuit.rz(-tau * azimuth, qubit)
        circuit.rxx(tau * angle, 0, 1)
        for qubit, azimuth in enumerate(azimuths):
            circuit.rz(tau * azimuth, qubit)


class ZZTurns(Gate):
    """A ZZ rotation whose angle is in turns."""

    def __init__(self, angle: Any) -> None:
        super().__init__("zz", 2, [angle])

    def _define(self) -> None:
        self.definition = circuit = QuantumCircuit(2)
        circuit.rzz(tau * self.params[0], 0, 1)


class FixedRX(Gate):
    """An X rotation by one angle, under a name of its own."""

    def __init__(self, name: str, angle: float) -> None:
        super().__init__(name, 1, [angle])

    def _define(self) -> None:
        self.definition = circuit = QuantumCircuit(1)
        circuit.rx(self.params[0], 0)


class Move(Gate):
    """Moves a state between a qubit and a resonator. It has no matrix and no definition."""

    def __init__(self) -> None:
        super().__init__("move", 2, [])


def target_of(
    size: int,
    singles: Sequence[Gate],
    doubles: Sequence[Gate],
    pairs: Pairs,
    bounds: dict[str, list[tuple[float, float] | None]] | None = None,
) -> Target:
    """Every qubit has the one-qubit gates and a measurement. `bounds` is by the gate's name."""
    target = Target(num_qubits=size)
    for operation in (*singles, Measure(), *doubles):
        places = pairs if operation.num_qubits == 2 else [(qubit,) for qubit in range(size)]
        own = (bounds or {}).get(operation.name)
        target.add_instruction(operation, dict.fromkeys(places), angle_bounds=own)
    return target


def line(size: int) -> Pairs:
    return [pair for q in range(size - 1) for pair in ((q, q + 1), (q + 1, q))]


def ladder(size: int) -> Pairs:
    """Two rows of a square lattice."""
    return [(p, q) for p, q in all_pairs(size) if abs(p - q) == 2 or p // 2 == q // 2]


def all_pairs(size: int) -> Pairs:
    return list(itertools.permutations(range(size), 2))


def star(size: int, move: Gate | None = None) -> Target:
    """So many qubits around a resonator, which is the last site."""
    spokes = [(qubit, size) for qubit in range(size)]
    return target_of(size, [gates.RGate(A, B)], [gates.CZGate(), move or Move()], spokes)


_IBM = [gates.RZGate(A), gates.SXGate(), gates.XGate()]
_IONQ = [GPi(A), GPi2(A)]
_RIGETTI = [
    gates.RZGate(A),
    FixedRX("rxpi", pi),
    FixedRX("rxpi2", pi / 2),
    FixedRX("rxpi2dg", -pi / 2),
]

# By the names in the table of docs/qiskit.md. Each takes the number of qubits.
TARGETS: dict[str, Callable[[int], Target]] = {
    "IBM Eagle": lambda n: target_of(n, _IBM, [gates.ECRGate()], line(n)[::2]),
    "IBM Heron": lambda n: target_of(n, _IBM, [gates.CZGate()], line(n)),
    "IBM Heron, fractional": lambda n: target_of(
        n,
        [*_IBM, gates.RXGate(A)],
        [gates.CZGate(), gates.RZZGate(A)],
        line(n),
        {"rzz": [(0, pi / 2)]},
    ),
    "IonQ Aria": lambda n: target_of(
        n, _IONQ, [MolmerSorensen(A, B, C)], all_pairs(n), {"ms": [None, None, (0, 0.25)]}
    ),
    "IonQ Forte": lambda n: target_of(n, _IONQ, [ZZTurns(A)], all_pairs(n), {"zz": [(0, 0.25)]}),
    "IQM Crystal": lambda n: target_of(n, [gates.RGate(A, B)], [gates.CZGate()], ladder(n)),
    "IQM Star": star,
    "Quantinuum H2": lambda n: target_of(
        n, [gates.RGate(A, B), gates.RZGate(A)], [gates.RZZGate(A)], all_pairs(n)
    ),
    "Rigetti Ankaa": lambda n: target_of(n, _RIGETTI, [gates.iSwapGate()], ladder(n)),
}
