"""Circuit families, each a function of the number of qubits. Random ones are seeded."""

from collections.abc import Callable
from math import pi

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume as random_layers


def qft(width: int) -> QuantumCircuit:
    """Without its final swaps."""
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.h(qubit)
        for other in range(qubit + 1, width):
            circuit.cp(pi / 2 ** (other - qubit), other, qubit)
    return circuit


def phase_estimation(width: int) -> QuantumCircuit:
    circuit, counting = QuantumCircuit(width), range(width - 1)
    circuit.h(counting)
    circuit.x(width - 1)
    for qubit in counting:
        circuit.cp(2 * pi * (pow(2, qubit, 101) / 101), qubit, width - 1)
    return circuit.compose(qft(width - 1).inverse(), counting)


def adder(width: int) -> QuantumCircuit:
    """From "A new quantum ripple-carry addition circuit"."""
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
    """Three reflections, each a ladder of Toffoli gates over the data in a random order."""
    circuit, rng, size = QuantumCircuit(width), np.random.default_rng(width), (width + 1) // 2
    for _ in range(3):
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
    circuit, size = QuantumCircuit(width), (width - 1) // 2
    circuit.ry(0.3, range(width))
    for qubit in range(1, size + 1):
        circuit.cswap(0, qubit, qubit + size)
    circuit.h(0)
    return circuit


def bernstein_vazirani(width: int) -> QuantumCircuit:
    circuit, rng = QuantumCircuit(width), np.random.default_rng(width)
    circuit.x(width - 1)
    circuit.h(range(width))
    for qubit in np.flatnonzero(rng.random(width - 1) < 0.75).tolist():
        circuit.cx(qubit, width - 1)
    circuit.h(range(width - 1))
    return circuit


def _alternating(graph: rustworkx.PyGraph, width: int, layers: int) -> QuantumCircuit:
    circuit, rng = QuantumCircuit(width), np.random.default_rng(width)
    circuit.h(range(width))
    for coupling, field in rng.uniform(0.2, 1.2, (layers, 2)):
        for p, q in graph.edge_list():
            circuit.rzz(coupling, p, q)
        circuit.rx(field, range(width))
    return circuit


def ising(width: int) -> QuantumCircuit:
    """Three Trotter steps on a square lattice."""
    rows = int(width**0.5)
    return _alternating(rustworkx.generators.grid_graph(rows, width // rows), width, 3)


def qaoa(width: int, degree: int = 3, layers: int = 2) -> QuantumCircuit:
    """On a random graph of this mean degree."""
    graph = rustworkx.undirected_gnm_random_graph(width, width * degree // 2, seed=width)
    return _alternating(graph, width, layers)


def quantum_volume(width: int, depth: int = 12) -> QuantumCircuit:
    return random_layers(width, depth, seed=width)


def random_cx(width: int, gates: int | None = None) -> QuantumCircuit:
    """CX gates on random pairs, with rotations between them so that none commute."""
    circuit, rng = QuantumCircuit(width), np.random.default_rng(width)
    for _ in range(gates or 8 * width):
        pair = rng.choice(width, 2, replace=False).tolist()
        circuit.cx(*pair)
        circuit.ry(0.7, pair)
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
