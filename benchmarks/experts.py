"""Large experiments, each as a user would write it and as an expert would lay it out by hand."""

import random
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import numpy as np
import rustworkx
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import XXPlusYYGate, efficient_su2

from benchmarks.chips import good_line, good_patch

_RUNG_SPACING = 4  # sites between the bridges of a heavy-hex lattice
_EXCHANGES_TRIED = 20_000  # to order a graph's nodes on a line

Pair = tuple[int, int]


class Experiment(NamedTuple):
    """Two circuits that have the same distribution of results."""

    written: QuantumCircuit
    by_hand: QuantumCircuit
    layout: list[int] | None  # of `by_hand`; None if Qiskit's search for a perfect one finds it


def _measured(circuit: QuantumCircuit, qubits: Iterable[int]) -> QuantumCircuit:
    qubits = list(qubits)
    circuit.add_register(results := ClassicalRegister(len(qubits)))
    circuit.measure(qubits, results)
    return circuit


def kicked_ising(chip: nx.Graph, size: int, steps: int) -> Experiment:
    """The model on a patch of the chip. The expert runs the edges one colour at a time."""
    sites = good_patch(chip, size)
    edges = sorted((sites.index(p), sites.index(q)) for p, q in chip.subgraph(sites).edges)
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(edges)
    colours = rustworkx.graph_bipartite_edge_color(graph)

    def evolution(order: Sequence[Pair]) -> QuantumCircuit:
        circuit = QuantumCircuit(size)
        for _ in range(steps):
            circuit.rx(0.9, range(size))
            for edge in order:
                circuit.rzz(0.6, *edge)
        circuit.rx(0.9, range(size))
        return _measured(circuit, range(size))

    coloured = [edges[k] for k in sorted(colours, key=colours.__getitem__)]
    return Experiment(evolution(edges), evolution(coloured), sites)


def qaoa(chip: nx.Graph, graph: nx.Graph, layers: int) -> Experiment:
    """MaxCut. The expert runs layers of SWAPs on a line, and every other time backwards."""
    size = len(graph)
    written = QuantumCircuit(size)
    by_hand = QuantumCircuit(size)
    nodes = _order_on_a_line(graph)
    network = _swap_network(graph, nodes)
    for circuit in (written, by_hand):
        circuit.h(range(size))
    for layer in range(layers):
        angle = 0.5 + layer / 5
        for edge in graph.edges:
            written.rzz(angle, *edge)
        for k, has_gate, has_swap in network[:: -1 if layer % 2 else 1]:
            if has_gate:
                by_hand.rzz(angle, k, k + 1)
            if has_swap:
                by_hand.swap(k, k + 1)
                nodes[k], nodes[k + 1] = nodes[k + 1], nodes[k]
        for circuit in (written, by_hand):
            circuit.rx(1.2 - angle, range(size))
    by_hand = _measured(by_hand, map(nodes.index, range(size)))
    return Experiment(_measured(written, range(size)), by_hand, good_line(chip, size))


def _meetings(size: int) -> list[tuple[int, Pair]]:
    """List where each two places of a line meet, in layers of SWAPs on even and on odd edges."""
    line = list(range(size))
    meetings = []
    for layer in range(size):
        for k in range(layer % 2, size - 1, 2):
            meetings.append((k, (line[k], line[k + 1])))
            line[k], line[k + 1] = line[k + 1], line[k]
    return meetings


def _order_on_a_line(graph: nx.Graph) -> list[int]:
    """Exchange nodes at random while that makes the late meetings of neighbours earlier."""
    size = len(graph)
    lateness = np.zeros((size, size))
    for turn, (_, (a, b)) in enumerate(_meetings(size)):
        lateness[a, b] = lateness[b, a] = 2.0 ** (2 * turn / size)  # doubles with each layer
    first, second = np.array(graph.edges).T
    places = np.arange(size)
    least = np.inf
    for a, b in random.Random(0).choices(list(combinations(range(size), 2)), k=_EXCHANGES_TRIED):
        trial = places.copy()
        trial[[a, b]] = places[[b, a]]
        if (total := lateness[trial[first], trial[second]].sum()) <= least:
            places, least = trial, total
    return np.argsort(places).tolist()


def _swap_network(graph: nx.Graph, nodes: Sequence[int]) -> list[tuple[int, bool, bool]]:
    """List edges of the line, with whether each has a gate and a SWAP that a later gate needs."""
    network = []
    needed: set[int] = set()
    for k, (a, b) in reversed(_meetings(len(nodes))):
        has_gate = graph.has_edge(nodes[a], nodes[b])
        has_swap = not needed.isdisjoint((k, k + 1))
        if has_gate or has_swap:
            network.append((k, has_gate, has_swap))
            needed |= {k, k + 1}
    return network[::-1]


def two_paths(orbitals: int) -> Experiment:
    """A local unitary cluster Jastrow ansatz: a path for each spin, and a few rungs between them.

    The expert gives each rung a spare qubit, so that the circuit fits a heavy-hex lattice.
    """
    rungs = range(0, orbitals, _RUNG_SPACING)
    spins = 0, orbitals

    def rotate_orbitals(circuit: QuantumCircuit, rng: np.random.Generator) -> None:
        for layer in range(orbitals):
            for k in range(layer % 2, orbitals - 1, 2):
                rotation = XXPlusYYGate(*rng.uniform(0.2, 1.4, 2))
                for spin in spins:
                    circuit.append(rotation, [spin + k, spin + k + 1])

    def ansatz(spares: Sequence[int]) -> QuantumCircuit:
        rng = np.random.default_rng(0)
        circuit = QuantumCircuit(2 * orbitals + len(spares))
        circuit.x([spin + k for spin in spins for k in range(orbitals // 3)])
        rotate_orbitals(circuit, rng)
        for k in [*range(0, orbitals - 1, 2), *range(1, orbitals - 1, 2)]:
            circuit.cp(rng.uniform(0.2, 1), [k, orbitals + k], [k + 1, orbitals + k + 1])
        for number, k in enumerate(rungs):
            if spares:  # a copy of the bit on the spare qubit is cheaper than two SWAPs
                circuit.cx(k, spares[number])
                circuit.cp(0.5, spares[number], orbitals + k)
                circuit.cx(k, spares[number])
            else:
                circuit.cp(0.5, k, orbitals + k)
        rotate_orbitals(circuit, rng)
        return _measured(circuit, range(2 * orbitals))

    return Experiment(ansatz([]), ansatz(range(2 * orbitals, 2 * orbitals + len(rungs))), None)


def long_ansatz(chip: nx.Graph, size: int) -> Experiment:
    """A hardware-efficient ansatz. The expert chooses its line."""
    circuit = efficient_su2(size, entanglement="pairwise", reps=3)
    angles = np.random.default_rng(0).uniform(-np.pi, np.pi, circuit.num_parameters)
    circuit = _measured(circuit.assign_parameters(angles), range(size))
    return Experiment(circuit, circuit, good_line(chip, size))
