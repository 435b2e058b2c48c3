"""Snapshots of IBM's chips, and the good parts of them that an expert would choose."""

import math
from collections import defaultdict
from collections.abc import Sequence
from heapq import nsmallest

import networkx as nx
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.transpiler import Target

import canopus
from canopus._core.device.vendors import snapshot

_DEAD = 0.1  # an error rate at which nobody would use an edge. Chosen, not measured.
_PATHS_PER_END = 40  # enough to find a line of 100 qubits among the dead edges of a Heron chip


def target_of(name: str) -> Target:
    """Return the target of a snapshot, such as "fake_fez"."""
    return snapshot(name).target


def working_graph(target: Target) -> nx.Graph:
    """Return the largest connected part of a chip, with the loss of each edge."""
    graph = nx.Graph()
    for name in sorted(target.operation_names):
        for pair, properties in target[name].items():
            if pair is not None and len(pair) == 2 and properties.error < _DEAD:
                graph.add_edge(*pair, loss=-math.log1p(-properties.error))
    return graph.subgraph(max(nx.connected_components(graph), key=len))


def uses_dead_edge(circuit: QuantumCircuit, target: Target) -> bool:
    """Return whether a native circuit has a gate on a dead edge, outside any control flow."""
    gates = (x for x in circuit.data if len(x.qubits) == 2 and isinstance(x.operation, Gate))
    placed = {(x.name, tuple(circuit.find_bit(q).index for q in x.qubits)) for x in gates}
    return any(target[name][pair].error >= _DEAD for name, pair in placed)


def without_dead_edges(target: Target) -> Target:
    """Return the target as an expert would give it to Qiskit, whose router ignores errors."""
    chip = working_graph(target)
    pruned = Target(
        num_qubits=target.num_qubits, dt=target.dt, qubit_properties=target.qubit_properties
    )
    for name, table in target.items():
        operation = target.operation_from_name(name)
        if not isinstance(operation, type):  # as those of control flow are
            kept = {at: each for at, each in table.items() if len(at) == 1 or chip.has_edge(*at)}
            pruned.add_instruction(operation, kept, name=name)
    return pruned


def good_patch(chip: nx.Graph, size: int) -> list[int]:
    """Return the sites nearest to the centre that gives their edges the lowest mean loss."""

    def mean_loss(sites: Sequence[int]) -> float:
        patch = chip.subgraph(sites)
        return patch.size("loss") / patch.size()

    return min((list(nx.bfs_tree(chip, centre))[:size] for centre in chip), key=mean_loss)


def good_line(chip: nx.Graph, size: int) -> list[int]:
    """Return a path of so many sites whose edges lose little, by a beam search."""
    paths: list[tuple[float, list[int]]] = [(0.0, [site]) for site in chip]
    for _ in range(size - 1):
        by_end = defaultdict(list)
        for loss, path in paths:
            for site, edge in chip[path[-1]].items():
                if site not in path:
                    by_end[site].append((loss + edge["loss"], [*path, site]))
        paths = [path for each in by_end.values() for path in nsmallest(_PATHS_PER_END, each)]
    if not paths:
        raise canopus.CanopusError(f"found no line of {size} working qubits")
    return min(paths)[1]
