"""Circuits that are run for an expectation value, each with its observable."""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, efficient_su2
from qiskit.quantum_info import SparsePauliOp

from benchmarks.workloads import hubbard, uccsd


class Observed(NamedTuple):
    """A circuit with bound angles, and an observable that has no identity term."""

    circuit: QuantumCircuit
    observable: SparsePauliOp


def _observed(circuit: QuantumCircuit, terms: Iterable[tuple]) -> Observed:
    return Observed(circuit, SparsePauliOp.from_sparse_list(list(terms), circuit.num_qubits))


def long_range_ising(width: int) -> Observed:
    """The magnetisation after two Trotter steps, with couplings that fall as 1 / distance."""
    circuit = QuantumCircuit(width)
    circuit.rx(0.25, range(width))
    for _ in range(2):
        for a, b in combinations(range(width), 2):
            circuit.rzz(0.4 / (b - a), a, b)
        circuit.rx(0.5, range(width))
    return _observed(circuit, (("Z", [qubit], 1) for qubit in range(width)))


def hubbard_quench(rows: int, columns: int) -> Observed:
    """The staggered magnetisation of a Hubbard lattice, one Trotter step after the Néel state."""
    sites = rows * columns
    filled = [site + sites * (sum(divmod(site, columns)) % 2) for site in range(sites)]
    circuit = QuantumCircuit(2 * sites)
    circuit.x(filled)
    circuit.compose(hubbard(rows, columns), inplace=True)
    terms = (("Z", [mode], -1 if mode in filled else 1) for mode in range(2 * sites))
    return _observed(circuit, terms)


def max_cut(width: int) -> Observed:
    """The cost after two layers of QAOA on a random 3-regular graph."""
    edges = nx.random_regular_graph(3, width, seed=width).edges
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for cost, mixer in ((0.5, 1.1), (0.9, 0.6)):
        for edge in edges:
            circuit.rzz(-cost, *edge)
        circuit.rx(mixer, range(width))
    return _observed(circuit, (("ZZ", edge, -1) for edge in edges))


def kicked_spin(rows: int, columns: int) -> Observed:
    """One spin in the middle of a square Ising lattice, after four kicks."""
    circuit = QuantumCircuit(rows * columns)
    circuit.rx(0.4, circuit.qubits)
    for _ in range(3):
        for edge in rustworkx.generators.grid_graph(rows, columns).edge_list():
            circuit.rzz(0.8, *edge)
        circuit.rx(0.4, circuit.qubits)
    return _observed(circuit, [("Z", [rows // 2 * columns + columns // 2], 1)])


def molecule(modes: int, electrons: int) -> Observed:
    """An energy with orbital, Coulomb and hopping terms, in a UCCSD state near Hartree-Fock."""
    circuit = QuantumCircuit(modes)
    circuit.x(range(electrons))
    excitations = uccsd(modes, electrons, "jw").data[0].operation.operator
    circuit.append(PauliEvolutionGate(excitations, time=0.15), circuit.qubits)
    terms = [("Z", [mode], 0.5 if mode < electrons else -0.5) for mode in range(modes)]
    terms += [("ZZ", list(pair), 0.1) for pair in combinations(range(modes), 2)]
    for mode in range(modes - 2):
        terms += [(hop, [mode, mode + 1, mode + 2], 0.1) for hop in ("XZX", "YZY")]
    return _observed(circuit, terms)


def ring_energy(width: int) -> Observed:
    """The energy of an Ising ring in a transverse field, in a hardware-efficient ansatz."""
    ansatz = efficient_su2(width, entanglement="circular", reps=2)
    angles = np.random.default_rng(width).uniform(0.1, 0.4, ansatz.num_parameters)
    terms = [("ZZ", [qubit, (qubit + 1) % width], 1.0) for qubit in range(width)]
    terms += [("X", [qubit], 0.5) for qubit in range(width)]
    return _observed(ansatz.assign_parameters(angles), terms)
