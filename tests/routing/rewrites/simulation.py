"""Exact simulation of dynamic circuits from all zeros, and random circuits to simulate."""

import math
from collections import defaultdict

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import RYGate, XGate
from qiskit.quantum_info import Statevector, random_unitary


def branches(circuit):
    """Return (bits, unnormalised state) for every course that the circuit can take."""
    start = [((0,) * circuit.num_clbits, Statevector.from_int(0, 2**circuit.num_qubits))]
    return _run(circuit, range(circuit.num_qubits), range(circuit.num_clbits), start)


def _run(circuit, qubits, clbits, courses):
    for item in circuit.data:
        on = [qubits[circuit.find_bit(q).index] for q in item.qubits]
        bits = [clbits[circuit.find_bit(c).index] for c in item.clbits]
        if item.name in ("measure", "reset"):
            courses = [new for old in courses for new in _collapse(*old, on, bits)]
        elif item.name == "if_else":
            bit, value = item.operation.condition
            bit = clbits[circuit.find_bit(bit).index]
            taken = [each for each in courses if each[0][bit] == value]
            courses = [each for each in courses if each[0][bit] != value]
            courses += _run(item.operation.blocks[0], on, bits, taken)
        elif item.name != "barrier":
            courses = [(record, state.evolve(item.operation, on)) for record, state in courses]
    return courses


def _collapse(record, state, on, bits):
    for value in (0, 1):
        kraus = np.zeros((2, 2))
        kraus[value if bits else 0, value] = 1
        after = state.evolve(kraus, on)
        if np.linalg.norm(after.data) > 1e-9:
            yield tuple(value if k in bits else old for k, old in enumerate(record)), after


def outcomes(circuit):
    """Return the chance of each value of the classical bits, as an array."""
    chances = np.zeros((2,) * circuit.num_clbits)
    for record, state in branches(circuit):
        chances[record] += np.linalg.norm(state.data) ** 2
    return chances


def states(circuit, sites):
    """Return the density matrix on these sites for each value of the bits.

    Only the part in which every other site is 0 is kept, so a dirty ancilla shows.
    """
    indices = [
        sum((value >> k & 1) << site for k, site in enumerate(sites))
        for value in range(2 ** len(sites))
    ]
    densities = defaultdict(float)
    for record, state in branches(circuit):
        densities[record] += np.outer(state.data[indices], state.data[indices].conj())
    return densities


def random_circuit(seed, width=5):
    """Return a circuit that opens with Clifford gates, and has something for every rewrite."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(width, 3)

    def some(count):
        return rng.permutation(width)[:count].tolist()

    def angle():
        kind = rng.integers(5)
        if kind == 0:
            return Parameter(f"t{len(circuit.data)}")
        return math.pi / 2 if kind == 1 else rng.uniform(-3, 3)

    def clifford():
        name = rng.choice(["h", "h", "s", "x", "sx", "cx", "cz", "cx", "swap", "iswap"])
        getattr(circuit, name)(*some(2 if name in ("cx", "cz", "swap", "iswap") else 1))

    def feedback():
        circuit.measure(*some(1), 0)
        with circuit.if_test((0, 1)):
            circuit.cx(*some(2))

    def controlled():
        base = XGate() if rng.integers(2) else RYGate(rng.uniform(0, 3))
        count = int(rng.integers(2, width))
        state = int(rng.integers(2**count))
        circuit.append(base.control(count, ctrl_state=state, annotated=False), some(count + 1))

    moves = [
        clifford,
        clifford,
        feedback,
        controlled,
        lambda: getattr(circuit, rng.choice(["rx", "ry", "rz"]))(angle(), *some(1)),
        lambda: getattr(circuit, rng.choice(["rzz", "rxx", "cry", "cp"]))(angle(), *some(2)),
        lambda: circuit.unitary(random_unitary(4, seed=rng), some(2)),
        lambda: getattr(circuit, rng.choice(["ccx", "cswap", "rccx"]))(*some(3)),
        lambda: circuit.reset(some(rng.integers(1, 3))),
        lambda: circuit.barrier(some(2)),
    ]
    for _ in range(rng.choice([0, 8, 30])):
        clifford()
    for _ in range(rng.integers(1, 10)):
        moves[rng.integers(len(moves))]()
    measured = some(rng.integers(1, 4))
    circuit.measure(measured, range(len(measured)))
    return circuit
