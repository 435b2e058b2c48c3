"""Thirty equal steps of lattice models on about 100 qubits, beside Qiskit's level 2."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial

import networkx as nx
from qiskit import QuantumCircuit, transpile

import canopus
from benchmarks.chips import good_patch, target_of, without_dead_edges, working_graph
from benchmarks.compilers import timed
from benchmarks.tables import print_table
from benchmarks.workloads import ising_steps, xxz_steps
from canopus._core.results.layers import distinct_layers

_STEPS = 30
_TIMINGS = 3  # of which the least counts


def _models(chip: nx.Graph) -> Iterator[tuple[str, QuantumCircuit]]:
    patch = chip.subgraph(good_patch(chip, 100))
    yield "Ising, the chip's own lattice", ising_steps(patch, _STEPS)
    yield "XXZ, the chip's own lattice", xxz_steps(patch, _STEPS)
    yield "XXZ, chain", xxz_steps(nx.path_graph(100), _STEPS)
    yield "Ising, honeycomb", ising_steps(nx.hexagonal_lattice_graph(6, 6), _STEPS)
    yield "Ising, 10 x 10", ising_steps(nx.grid_2d_graph(10, 10), _STEPS)
    yield "XXZ, 10 x 10", xxz_steps(nx.grid_2d_graph(10, 10), _STEPS)


def repeats(arguments: Namespace) -> None:
    target = target_of(arguments.devices)
    working = without_dead_edges(target)
    rows = []
    for name, circuit in _models(working_graph(target)):
        by_qiskit = partial(
            transpile, circuit, target=working, optimization_level=2, seed_transpiler=0
        )
        by_canopus = partial(canopus.route, circuit, target)
        (theirs, their_time), (ours, our_time) = (
            min((timed(call) for _ in range(_TIMINGS)), key=lambda each: each[1])
            for call in (by_qiskit, by_canopus)
        )
        layered = by_canopus(objective="layers")
        for result in (ours, layered):
            canopus.verify(circuit, result)
        their_loss = canopus.loss(theirs, target).total
        cells = [
            f"{len(each.layers)} / {canopus.loss(each.circuit, target).total / their_loss:.2f}"
            for each in (ours, layered)
        ]
        rows.append([name, len(distinct_layers(theirs)), *cells, f"{our_time / their_time:.1f}"])
    print_table(("model", "Qiskit's layers", "default", '`objective="layers"`', "time"), rows)
