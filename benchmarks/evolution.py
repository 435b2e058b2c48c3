"""Time evolution with the order of the terms left free, beside the written order."""

from argparse import Namespace
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import SuzukiTrotter
from scipy.sparse.linalg import expm_multiply

import canopus
from benchmarks.tables import print_table
from benchmarks.workloads import bosons, molecule

_TIME = 0.6
_STEPS = 3


class _Model(NamedTuple):
    hamiltonian: SparsePauliOp
    filled: list[int]  # the qubits that start in 1


def _hubbard(lattice: nx.Graph, spin_stride: int, site_stride: int) -> _Model:
    sites = range(len(lattice))
    terms = [("ZZ", [k * site_stride, k * site_stride + spin_stride], 1.0) for k in sites]
    terms += [("Z", [mode], -1.0) for mode in range(2 * len(sites))]
    for bond in nx.convert_node_labels_to_integers(lattice).edges:
        for offset in (0, spin_stride):
            p, q = sorted(site * site_stride + offset for site in bond)
            strings = (end + "Z" * (q - p - 1) + end for end in "XY")
            terms += [(string, list(range(p, q + 1)), -0.5) for string in strings]
    filled = [k * site_stride + k % 2 * spin_stride for k in sites]
    return _Model(SparsePauliOp.from_sparse_list(terms, 2 * len(sites)), filled)


def _xxz(lattice: nx.Graph) -> _Model:
    bonds = nx.convert_node_labels_to_integers(lattice).edges
    couplings = {"XX": 0.5, "YY": 0.5, "ZZ": 0.3}
    terms = [(pair, bond, size) for bond in bonds for pair, size in couplings.items()]
    width = len(lattice)
    return _Model(SparsePauliOp.from_sparse_list(terms, width), list(range(0, width, 2)))


def _models() -> Iterator[tuple[str, _Model]]:
    yield "Hubbard chain, spins in blocks, 14", _hubbard(nx.path_graph(7), 7, 1)
    yield "Hubbard chain, spins interleaved, 14", _hubbard(nx.path_graph(7), 1, 2)
    yield "Hubbard 2 x 3, spins interleaved, 12", _hubbard(nx.grid_2d_graph(2, 3), 1, 2)
    yield "XXZ 3 x 4, 12", _xxz(nx.grid_2d_graph(3, 4))
    yield "Bose-Hubbard chain, 12", _Model(bosons(6), list(range(0, 12, 2)))
    yield "random molecule, 8", _Model(molecule(8), [0, 1, 2, 3])


def _circuit(model: _Model, keeps_order: bool) -> QuantumCircuit:
    formula = SuzukiTrotter(order=2, reps=_STEPS, preserve_order=keeps_order)
    circuit = QuantumCircuit(model.hamiltonian.num_qubits)
    circuit.x(model.filled)
    circuit.append(PauliEvolutionGate(model.hamiltonian, _TIME, synthesis=formula), circuit.qubits)
    return circuit


def _trotter_error(model: _Model, factors: SparsePauliOp) -> float:
    """Return the total variation distance of a product's outcomes from the exact evolution's."""
    width = model.hamiltonian.num_qubits
    state = Statevector.from_int(sum(1 << qubit for qubit in model.filled), 2**width).data
    exact = expm_multiply(-1j * _TIME * model.hamiltonian.to_matrix(sparse=True), state)
    for string, angle in zip(factors.paulis, _TIME * factors.coeffs.real, strict=True):
        state = np.cos(angle) * state - 1j * np.sin(angle) * (string.to_matrix(sparse=True) @ state)
    return abs(abs(state) ** 2 - abs(exact) ** 2).sum() / 2


def _as_written(hamiltonian: SparsePauliOp) -> SparsePauliOp:
    return SparsePauliOp.sum([hamiltonian, hamiltonian[::-1]] * _STEPS) / (2 * _STEPS)


def evolution(arguments: Namespace) -> None:
    rows = []
    for name, model in _models():
        cells = []
        for keeps_order in (True, False):
            circuit = _circuit(model, keeps_order)
            result = canopus.route(circuit, "heavy-hex:156", effort=arguments.effort)
            canopus.verify(circuit, result)
            factors = _as_written(model.hamiltonian) if keeps_order else result.products[0]
            error = _trotter_error(model, factors)
            cells.append(f"{result.cost.count:.0f} / {result.cost.depth:.0f} / {error:.3g}")
        rows.append([name, *cells])
    print_table(("model, qubits", "written order", "free order"), rows)
