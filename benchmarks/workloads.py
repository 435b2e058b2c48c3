"""Families of the circuits that people run, generated from seeds."""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations, combinations_with_replacement, product
from typing import Any

import networkx as nx
import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, XXPlusYYGate
from qiskit.quantum_info import SparsePauliOp, random_clifford

from canopus._routing.lowering.layers import edge_colours
from canopus.explore._families import adder, grover, phase_estimation, qaoa, qft


def _lowering(mode: int, modes: int, encoding: str) -> SparsePauliOp:
    """A fermion's annihilator, by Jordan-Wigner or in the parity encoding."""
    if encoding == "jw":
        terms = [("Z" * mode + p, range(mode + 1), c) for p, c in (("X", 0.5), ("Y", 0.5j))]
    else:
        tail, start = "X" * (modes - mode - 1), max(0, mode - 1)
        terms = [("Z" * (mode > 0) + "X" + tail, range(start, modes), 0.5)]
        terms += [("Y" + tail, range(mode, modes), 0.5j)]
    return SparsePauliOp.from_sparse_list(terms, modes)


def _product(
    created: Sequence[int], removed: Sequence[int], modes: int, encoding: str
) -> SparsePauliOp:
    factors = [_lowering(mode, modes, encoding).adjoint() for mode in created]
    return reduce(SparsePauliOp.dot, factors + [_lowering(m, modes, encoding) for m in removed])


def _evolution(terms: Sequence[SparsePauliOp]) -> QuantumCircuit:
    operator = SparsePauliOp.sum([term.simplify() for term in terms])
    operator = operator[[bool((p.x | p.z).any()) for p in operator.paulis]]
    circuit = QuantumCircuit(operator.num_qubits)
    circuit.append(PauliEvolutionGate(operator), circuit.qubits)
    return circuit


def uccsd(modes: int, electrons: int, encoding: str) -> QuantumCircuit:
    """Single and double excitations that keep the spin, with random amplitudes."""
    rng, terms = np.random.default_rng(modes), []
    for order in (1, 2):
        filled, empty = (
            combinations(r, order) for r in (range(electrons), range(electrons, modes))
        )
        for removed, created in product(filled, empty):
            if sum(mode % 2 for mode in removed) == sum(mode % 2 for mode in created):
                excitation = _product(created, removed, modes, encoding)
                terms.append(1j * rng.uniform(0.1, 1) * (excitation - excitation.adjoint()))
    return _evolution(terms)


def molecule(modes: int) -> SparsePauliOp:
    """A random Hamiltonian with a molecule's terms and about their sizes, which keeps the spin."""
    rng, terms = np.random.default_rng(modes), []
    for order, diagonal, moving in ((1, 0.4, 0.02), (2, 0.15, 0.01)):
        for removed, created in combinations_with_replacement(combinations(range(modes), order), 2):
            if sum(mode % 2 for mode in removed) == sum(mode % 2 for mode in created):
                term = _product(created, removed, modes, "jw")
                size = diagonal if removed == created else moving
                terms.append(rng.normal(0, size) * (term + term.adjoint()))
    return SparsePauliOp.sum(terms).simplify()


def bosons(sites: int) -> SparsePauliOp:
    """A Bose-Hubbard chain, with up to three bosons on each site's two qubits."""
    lowering = np.diag(np.sqrt([1, 2, 3]), 1)
    hop = np.kron(lowering, lowering.T)
    parts = [(-hop - hop.T, 4), (np.diag([0, 0, 1, 3]), 2)]
    terms = [
        (letters, [first + qubit for qubit in qubits], size)
        for matrix, width in parts
        for letters, qubits, size in SparsePauliOp.from_operator(matrix).to_sparse_list()
        for first in range(0, 2 * sites - width + 1, 2)
    ]
    return SparsePauliOp.from_sparse_list(terms, 2 * sites).simplify()


def hubbard(rows: int, columns: int) -> QuantumCircuit:
    sites, terms = rows * columns, []
    for (p, q), spin in product(
        rustworkx.generators.grid_graph(rows, columns).edge_list(), (0, sites)
    ):
        hop = _product([p + spin], [q + spin], 2 * sites, "jw")
        terms.append(0.3 * (hop + hop.adjoint()))
    terms += (0.7 * _product([p, p + sites], [p + sites, p], 2 * sites, "jw") for p in range(sites))
    return _evolution(terms)


def heisenberg(rows: int, columns: int) -> QuantumCircuit:
    edges = rustworkx.generators.grid_graph(rows, columns).edge_list()
    terms = [(pauli, edge, 0.2) for edge in edges for pauli in ("XX", "YY", "ZZ")]
    return _evolution([SparsePauliOp.from_sparse_list(terms, rows * columns)])


def ising_steps(lattice: nx.Graph, steps: int, angle: Any = 0.3) -> QuantumCircuit:
    """Kicked Ising steps in plain gates, with the bonds in the lattice's own order."""
    circuit = QuantumCircuit(len(lattice))
    for _ in range(steps):
        for bond in nx.convert_node_labels_to_integers(lattice).edges:
            circuit.rzz(angle, *bond)
        circuit.rx(0.4, circuit.qubits)
    circuit.measure_all()
    return circuit


def xxz_steps(lattice: nx.Graph, steps: int, *, barriers: bool = False) -> QuantumCircuit:
    """First-order steps from a Neel state, with the bonds in the colours of an edge colouring."""
    bonds = list(nx.convert_node_labels_to_integers(lattice).edges)
    circuit = QuantumCircuit(len(lattice))
    circuit.x(circuit.qubits[::2])
    for colour in edge_colours(bonds) * steps:
        for bond in colour:
            circuit.rxx(0.4, *bond)
            circuit.ryy(0.4, *bond)
            circuit.rzz(0.28, *bond)
        if barriers:
            circuit.barrier()
    circuit.measure_all()
    return circuit


def ladder(width: int, *, is_closed: bool = False) -> QuantumCircuit:
    """Six steps of hopping along two legs, with a ZZ rotation on each rung."""
    rng, sites = np.random.default_rng(width), width // 2
    circuit = QuantumCircuit(2 * sites)
    for step in range(6):
        for p, leg in product(range(step % 2, sites - (not is_closed), 2), (0, sites)):
            circuit.append(XXPlusYYGate(rng.uniform(0.2, 1)), [p + leg, (p + 1) % sites + leg])
        circuit.rzz(0.3, range(sites), range(sites, 2 * sites))
    return circuit


def three_body(width: int) -> QuantumCircuit:
    """Random ZZZ terms, as in an optimisation problem of third order."""
    rng = np.random.default_rng(width)
    terms = [
        ("ZZZ", rng.choice(width, 3, replace=False), rng.uniform(0.1, 1)) for _ in range(5 * width)
    ]
    return _evolution([SparsePauliOp.from_sparse_list(terms, width)])


def hopping(modes: int, count: int) -> QuantumCircuit:
    """Fermions that hop between random modes, so that the Jordan-Wigner strings are long."""
    rng = np.random.default_rng(modes)
    terms = []
    for _ in range(count):
        p, q = rng.choice(modes, 2, replace=False).tolist()
        hop = _product([p], [q], modes, "jw")
        terms.append(rng.uniform(0.1, 1) * (hop + hop.adjoint()))
    return _evolution(terms)


def random_terms(width: int, count: int, weight: int) -> QuantumCircuit:
    """Pauli terms of one weight, with no structure."""
    rng = np.random.default_rng(width)
    terms = []
    for _ in range(count):
        paulis = "".join(rng.choice(list("XYZ"), weight))
        terms.append((paulis, rng.choice(width, weight, replace=False), rng.uniform(0.1, 1)))
    return _evolution([SparsePauliOp.from_sparse_list(terms, width)])


def measured_qft(width: int) -> QuantumCircuit:
    """The Fourier transform with each qubit measured early, and a branch for each rotation."""
    circuit = QuantumCircuit(width, width)
    for control in range(width):
        circuit.h(control)
        circuit.measure(control, control)
        for target in range(control + 1, width):
            with circuit.if_test((control, 1)):
                circuit.p(np.pi / 2 ** (target - control), target)
    return circuit


def carryless_product(bits: int) -> QuantumCircuit:
    circuit = QuantumCircuit(4 * bits - 1)
    for i, j in product(range(bits), repeat=2):
        circuit.ccx(i, bits + j, 2 * bits + i + j)
    return circuit


def spin_glass(width: int) -> QuantumCircuit:
    return qaoa(width, degree=width - 1)


def workloads() -> dict[str, dict[str, QuantumCircuit]]:
    molecules = product((8, 12), ("jw", "parity"))
    return {
        "chemistry": {f"uccsd-{code}-{modes}": uccsd(modes, 4, code) for modes, code in molecules},
        "models": {
            "hubbard-12": hubbard(2, 3),
            "hubbard-32": hubbard(4, 4),
            "heisenberg-36": heisenberg(6, 6),
            "three-body-14": three_body(14),
        },
        "arithmetic": {
            "adder-12": adder(12),
            "adder-24": adder(24),
            "grover-11": grover(11),
            "product-11": carryless_product(3),
        },
        "clifford": {f"clifford-{n}": random_clifford(n, seed=n).to_circuit() for n in (7, 13, 24)},
        "dense": {
            "qft-12": qft(12),
            "estimation-17": phase_estimation(17),
            "spin-glass-11": spin_glass(11),
            "spin-glass-28": spin_glass(28),
        },
    }
