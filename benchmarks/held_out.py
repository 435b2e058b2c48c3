"""Kinds of circuit that no tuning was fitted on. Keep them out of every fit.

Each is a function of the number of qubits. The random ones are seeded, and their sizes and angles
are chosen, not measured.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import XXPlusYYGate, efficient_su2

_ANGLES = (0.2, 1.2)  # in radians, clear of the multiples of pi / 2 at which gates simplify
_CHECK_WEIGHT = 4


def ghz(width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    return circuit


def w_state(width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    circuit.x(0)
    for qubit in range(1, width):
        circuit.cry(2 * math.acos(1 / math.sqrt(width + 1 - qubit)), qubit - 1, qubit)
        circuit.cx(qubit, qubit - 1)
    return circuit


def ring_ansatz(width: int) -> QuantumCircuit:
    ansatz = efficient_su2(width, entanglement="circular", reps=2)
    angles = np.random.default_rng(width).uniform(*_ANGLES, ansatz.num_parameters)
    return ansatz.assign_parameters(angles)


def convolutional_network(width: int) -> QuantumCircuit:
    """Return layers that mix neighbours and then pool each pair, until one qubit is left."""
    circuit, rng = QuantumCircuit(width), np.random.default_rng(width)
    left = list(range(width))
    while len(left) > 1:
        neighbours = list(pairwise(left))
        for pair in neighbours[::2] + neighbours[1::2]:
            circuit.ry(rng.uniform(*_ANGLES), pair)
            circuit.rxx(rng.uniform(*_ANGLES), *pair)
            circuit.rzz(rng.uniform(*_ANGLES), *pair)
        for kept, pooled in neighbours[::2]:
            circuit.crx(rng.uniform(*_ANGLES), pooled, kept)
        left = left[::2]
    return circuit


def butterfly(width: int) -> QuantumCircuit:
    """Return Givens rotations between the qubits whose numbers differ in one bit, bit by bit."""
    circuit, rng = QuantumCircuit(width), np.random.default_rng(width)
    circuit.x(0)
    for bit in range((width - 1).bit_length()):
        for low in range(width):
            high = low | 1 << bit
            if low < high < width:
                circuit.append(XXPlusYYGate(rng.uniform(*_ANGLES), math.pi / 2), [low, high])
    return circuit


def hidden_shift(width: int) -> QuantumCircuit:
    """Return the search for the shift of a bent function, an inner product with cubic terms."""
    rng, half = np.random.default_rng(width), width // 2
    triples = [rng.choice(half, 3, replace=False) for _ in range(half // 3)]
    shift = np.flatnonzero(rng.random(2 * half) < 0.5).tolist()
    circuit = QuantumCircuit(width)
    for offset, flipped in ((0, shift), (half, [])):  # the shifted function, and then its dual
        circuit.h(range(2 * half))
        for qubit in flipped:
            circuit.x(qubit)
        circuit.cz(range(half), range(half, 2 * half))
        for triple in triples:
            circuit.ccz(*(triple + offset).tolist())
        for qubit in flipped:
            circuit.x(qubit)
    circuit.h(range(2 * half))
    return circuit


def parity_checks(width: int) -> QuantumCircuit:
    """Return random parities of a product state, gathered on a third of the qubits."""
    circuit, rng = QuantumCircuit(width), np.random.default_rng(width)
    data = width - width // 3
    for qubit in range(data):
        circuit.ry(rng.uniform(*_ANGLES), qubit)
    for check in range(data, width):
        circuit.cx(rng.choice(data, min(data, _CHECK_WEIGHT), replace=False).tolist(), check)
    return circuit


def bayesian_network(width: int) -> QuantumCircuit:
    """Return a Bayesian network, in which each qubit's rotation depends on two earlier qubits."""
    circuit, rng = QuantumCircuit(width), np.random.default_rng(width)
    circuit.h([0, 1])
    for child in range(2, width):
        for parent in 2 * rng.choice(child, 2, replace=False).tolist():
            circuit.ry(rng.uniform(*_ANGLES), child)
            circuit.cx(parent, child)
    return circuit


HELD_OUT: dict[str, Callable[[int], QuantumCircuit]] = {
    "ghz": ghz,
    "w-state": w_state,
    "ring-ansatz": ring_ansatz,
    "convolutional": convolutional_network,
    "butterfly": butterfly,
    "hidden-shift": hidden_shift,
    "parity-checks": parity_checks,
    "bayesian-network": bayesian_network,
}
