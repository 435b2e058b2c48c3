"""An easier problem must not get a worse answer: properties on generated circuits and devices."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from statistics import geometric_mean
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import synth_qft_full

import canopus
from benchmarks.compilers import with_qiskit
from benchmarks.tables import print_table
from benchmarks.workloads import ising_steps, ladder, xxz_steps
from canopus._core.ir.settings import DEPTH_SHARE
from canopus.explore._families import adder, qaoa, random_cx

_Random = np.random.Generator
_LATTICES = ("grid:7x8", "heavy-hex:156", "hex:6x10")
_DEAD_SHARE = 0.03  # of a lattice's couplers
_FILLS = (0.6, 0.95)  # the least and the greatest share of a device's sites that a circuit takes


class Case(NamedTuple):
    name: str
    circuit: QuantumCircuit
    device: nx.Graph
    lattice: nx.Graph  # of which the device is a part


def nearly_fitting(
    edges: np.ndarray, stretches: int, rng: _Random
) -> tuple[QuantumCircuit, list[int]]:
    """Return gates on a device's own edges, and their hidden layout.

    After each stretch comes a SWAP that the circuit does not show.
    """
    qubits = rng.permutation(edges.max() + 1)
    layout = np.argsort(qubits).tolist()
    circuit = QuantumCircuit(len(qubits))
    for _ in range(stretches):
        for pair in qubits[rng.choice(edges, 2 * len(edges))].tolist():
            circuit.cx(*pair)
            circuit.u(*rng.uniform(0, 3, 3), pair)
        p, q = rng.choice(edges)
        qubits[[p, q]] = qubits[[q, p]]
    return circuit, layout


_KINDS: dict[str, Callable[[int, nx.Graph, _Random], QuantumCircuit]] = {
    "Ising ring": lambda width, *_: ising_steps(nx.cycle_graph(width), 3),
    "ladder": lambda width, *_: ladder(width),
    "closed ladder": lambda width, *_: ladder(width, is_closed=True),
    "XXZ lattice": lambda width, *_: xxz_steps(nx.grid_2d_graph(4, width // 4), 2),
    "banded Fourier": lambda width, _, rng: synth_qft_full(
        width, do_swaps=False, approximation_degree=width - int(rng.integers(3, 9))
    ),
    "Fourier": lambda width, *_: synth_qft_full(width // 2 + 4),
    "nearly fitting": lambda _, device, rng: nearly_fitting(np.array(device.edges), 4, rng)[0],
    "adder": lambda width, *_: adder(width - width % 2),
    "QAOA": lambda width, *_: qaoa(width - width % 2),
    "random CX": lambda width, *_: random_cx(width),
}


def case_for(seed: int, most_sites: int) -> Case:
    """Draw a compact part of a lattice that has some dead couplers, and a circuit that fits it."""
    rng = np.random.default_rng(seed)
    name = _LATTICES[seed % len(_LATTICES)]
    edges = canopus.Device.load(name).edges
    lattice = nx.Graph([edge for edge in edges if rng.random() > _DEAD_SHARE])
    lattice = lattice.subgraph(max(nx.connected_components(lattice), key=len))
    nearest_first = list(nx.bfs_tree(lattice, int(rng.choice(list(lattice)))))
    lattice = nx.relabel_nodes(lattice, {site: k for k, site in enumerate(nearest_first)})
    device = lattice.subgraph(range(rng.integers(2 * most_sites // 3, most_sites + 1)))
    kind = list(_KINDS)[seed % len(_KINDS)]
    gates = _KINDS[kind](int(rng.uniform(*_FILLS) * len(device)), device, rng)
    circuit = QuantumCircuit(gates.num_qubits)
    circuit.ry(1, circuit.qubits)  # from all zeros, many of these circuits would do nothing
    circuit.compose(gates.remove_final_measurements(inplace=False), inplace=True)
    circuit.measure_all()
    title = f"{kind}, {circuit.num_qubits} on {len(device)} of `{name}`"
    return Case(title, circuit, device, lattice)


def _figure(count: float, depth: float) -> float:
    """Return the weighted mean of count and depth that the default objective seeks."""
    share = DEPTH_SHARE["balanced"]
    return (count * depth**share) ** (1 / (1 + share))


def _routed(circuit: QuantumCircuit, device: nx.Graph, **options: Any) -> float:
    with warnings.catch_warnings(action="ignore"):  # of what a high tolerance costs
        result = canopus.route(circuit, list(device.edges), **options)
    canopus.verify(circuit, result)
    return _figure(result.cost.count, result.cost.depth)


def ratios_for(case: Case, seed: int, effort: str) -> Iterator[tuple[str, float]]:
    """Yield each property with the figure that should be the lower, over the other."""
    _, circuit, device, lattice = case
    rng = np.random.default_rng(seed)
    base = _routed(circuit, device, effort=effort)

    def changed(circuit: QuantumCircuit, device: nx.Graph, **options: Any) -> float:
        return _routed(circuit, device, effort=effort, **options) / base

    near = [edge for edge in nx.power(device, 2).edges if not device.has_edge(*edge)]
    added = nx.Graph(rng.choice(near, len(device) // 8).tolist())
    yield "more couplers", changed(circuit, nx.compose(device, added))
    yield "more qubits", changed(circuit, lattice.subgraph(range(5 * len(device) // 4)))
    yield "more tolerance", changed(circuit, device, tolerance=1e-4)
    yield "a freer `preserve`", changed(circuit, device, preserve="outcomes")
    if effort != "fast":
        yield "more effort", base / _routed(circuit, device, effort="fast")
    qubits = rng.permutation(circuit.num_qubits).tolist()
    ratio = changed(circuit.copy_empty_like().compose(circuit, qubits), device)
    yield "qubits renumbered", max(ratio, 1 / ratio)
    sites = dict(enumerate(rng.permutation(len(device)).tolist()))
    ratio = changed(circuit, nx.relabel_nodes(device, sites))
    yield "sites renumbered", max(ratio, 1 / ratio)
    theirs = with_qiskit(circuit, canopus.Device(list(device.edges)), "cx", "default")
    yield "beside Qiskit's level 3", base / _figure(theirs.total, theirs.depth)


def properties(arguments: Namespace) -> None:
    found: dict[str, list[tuple[float, str]]] = {}
    for seed in range(arguments.cases):
        case = case_for(seed, 44)
        for name, ratio in ratios_for(case, seed, arguments.effort):
            found.setdefault(name, []).append((ratio, case.name))
    rows = []
    for name, own in found.items():
        worst, title = max(own)
        rows.append([name, f"{geometric_mean(each for each, _ in own):.2f}", f"{worst:.2f}", title])
    print_table(("property", "mean", "worst", "its circuit, qubits and sites"), rows)
