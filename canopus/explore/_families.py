"""Circuit families, each a function of the number of qubits. Random ones are seeded."""

from collections.abc import Callable
from math import pi

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume as random_layers

# These are arbitrary, but the benchmarks' figures depend on them.
_PHASE_DENOMINATOR = 101  # odd, so that no doubling of the phase is a whole turn
_REFLECTIONS = 3
_TROTTER_STEPS = 3
_SECRET_DENSITY = 0.75  # the chance of a one in each bit of the Bernstein-Vazirani secret
_CX_PER_QUBIT = 8
# Angles in radians, clear of the multiples of pi / 2 at which gates simplify.
_INPUT_ANGLE = 0.3
_SEPARATING_ANGLE = 0.7
_LAYER_ANGLES = (0.2, 1.2)  # the range that they are drawn from


def qft(width: int) -> QuantumCircuit:
    """Return the quantum Fourier transform, without its final swaps."""
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.h(qubit)
        for other in range(qubit + 1, width):
            circuit.cp(pi / 2 ** (other - qubit), other, qubit)
    return circuit


def phase_estimation(width: int) -> QuantumCircuit:
    """Return phase estimation of a phase gate on the last qubit."""
    circuit = QuantumCircuit(width)
    counting = range(width - 1)
    circuit.h(counting)
    circuit.x(width - 1)
    for qubit in counting:
        turns = pow(2, qubit, _PHASE_DENOMINATOR) / _PHASE_DENOMINATOR
        circuit.cp(2 * pi * turns, qubit, width - 1)
    return circuit.compose(qft(width - 1).inverse(), counting)


def adder(width: int) -> QuantumCircuit:
    """Return the adder of "A new quantum ripple-carry addition circuit"."""
    circuit = QuantumCircuit(width)
    places = [(k, k + 1, k + 2) for k in range(0, width - 3, 2)]
    for carry, b, a in places:
        circuit.cx(a, b)
        circuit.cx(a, carry)
        circuit.ccx(carry, b, a)
    circuit.cx(places[-1][2], width - 1)
    for carry, b, a in reversed(places):
        circuit.ccx(carry, b, a)
        circuit.cx(a, carry)
        circuit.cx(carry, b)
    return circuit


def grover(width: int) -> QuantumCircuit:
    """Return a few reflections, each a ladder of Toffoli gates over the data in a random order."""
    circuit = QuantumCircuit(width)
    rng = np.random.default_rng(width)
    size = (width + 1) // 2
    for _ in range(_REFLECTIONS):
        data = rng.permutation(size).tolist()
        carries = [data[0], *range(size, 2 * size - 1)]
        ladder = list(zip(carries, data[1:], carries[1:], strict=False))
        circuit.h(data)
        for qubits in ladder:
            circuit.ccx(*qubits)
        circuit.z(carries[-1])
        for qubits in reversed(ladder):
            circuit.ccx(*qubits)
    return circuit


def swap_test(width: int) -> QuantumCircuit:
    """Return a swap test between two registers, controlled by qubit 0."""
    circuit = QuantumCircuit(width)
    size = (width - 1) // 2
    circuit.ry(_INPUT_ANGLE, range(width))
    for qubit in range(1, size + 1):
        circuit.cswap(0, qubit, qubit + size)
    circuit.h(0)
    return circuit


def bernstein_vazirani(width: int) -> QuantumCircuit:
    """Return the Bernstein-Vazirani circuit for a random secret."""
    circuit = QuantumCircuit(width)
    rng = np.random.default_rng(width)
    secret = rng.random(width - 1) < _SECRET_DENSITY
    circuit.x(width - 1)
    circuit.h(range(width))
    for qubit in np.flatnonzero(secret).tolist():
        circuit.cx(qubit, width - 1)
    circuit.h(range(width - 1))
    return circuit


def _alternating(graph: rustworkx.PyGraph, width: int, layers: int) -> QuantumCircuit:
    """Return layers of RZZ on the graph's edges and RX on every qubit, at random angles."""
    circuit = QuantumCircuit(width)
    rng = np.random.default_rng(width)
    circuit.h(range(width))
    for coupling, field in rng.uniform(*_LAYER_ANGLES, (layers, 2)):
        for p, q in graph.edge_list():
            circuit.rzz(coupling, p, q)
        circuit.rx(field, range(width))
    return circuit


def ising(width: int) -> QuantumCircuit:
    """Return a few Trotter steps of the Ising model on a square lattice."""
    rows = int(width**0.5)
    lattice = rustworkx.generators.grid_graph(rows, width // rows)
    return _alternating(lattice, width, _TROTTER_STEPS)


def qaoa(width: int, degree: int = 3, layers: int = 2) -> QuantumCircuit:
    """Return QAOA on a random graph of this mean degree."""
    graph = rustworkx.undirected_gnm_random_graph(width, width * degree // 2, seed=width)
    return _alternating(graph, width, layers)


def quantum_volume(width: int, depth: int = 12) -> QuantumCircuit:
    return random_layers(width, depth, seed=width)


def random_cx(width: int, gates: int | None = None) -> QuantumCircuit:
    """Return CX gates on random pairs, with rotations between them so that none commute."""
    circuit = QuantumCircuit(width)
    rng = np.random.default_rng(width)
    for _ in range(gates or _CX_PER_QUBIT * width):
        pair = rng.choice(width, 2, replace=False).tolist()
        circuit.cx(*pair)
        circuit.ry(_SEPARATING_ANGLE, pair)
    return circuit


FAMILIES: dict[str, Callable[[int], QuantumCircuit]] = {
    "qft": qft,
    "phase-estimation": phase_estimation,
    "adder": adder,
    "grover": grover,
    "swap-test": swap_test,
    "bernstein-vazirani": bernstein_vazirani,
    "ising": ising,
    "qaoa": qaoa,
    "quantum-volume": quantum_volume,
    "random-cx": random_cx,
}
