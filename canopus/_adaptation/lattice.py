"""A device as the sites that may hold a code's qubits, and the pairs on which a CX can run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import networkx as nx

from canopus._adaptation.operators import Gate
from canopus._device.coupling import CouplingGraph
from canopus._layout.subgraph import Subgraph


@dataclass(frozen=True, eq=False)
class Lattice:
    """Errors are in units of a good edge's."""

    graph: nx.Graph  # each edge has a `weight`
    bridges: Mapping[Gate, int]  # the qubit between two sites that share no edge of the device
    gate_errors: Mapping[Gate, float]  # on the device's own edges
    readout: Mapping[int, float]


def readout_errors(coupling: CouplingGraph) -> dict[int, float]:
    """A measurement whose error is not known counts as one gate."""
    return {site: error or 1.0 for site, error in enumerate(coupling.readout.tolist())}


def gate_errors(coupling: CouplingGraph) -> dict[Gate, float]:
    errors = dict(zip(map(tuple, coupling.edges.tolist()), coupling.weights.tolist(), strict=True))
    return errors | {(q, p): error for (p, q), error in errors.items()}


def lattices(coupling: CouplingGraph, num_qubits: int) -> Iterator[Lattice]:
    """The ways to see a device: with and without its poor edges, and with and without bridges."""
    errors, readout = gate_errors(coupling), readout_errors(coupling)
    for view in dict.fromkeys([coupling, coupling.without_poor_edges()]):
        whole = nx.Graph()
        whole.add_weighted_edges_from((p, q, errors[p, q]) for p, q in view.edges.tolist())
        between = _bridge_qubits(whole)
        room = Subgraph(view, num_qubits * (3 if between else 1), {}).sites.tolist()
        graph = _induced(whole, set(room))
        yield Lattice(graph, {}, errors, readout)
        if between:
            yield Lattice(*_bridged(graph, between), errors, readout)


def _induced(whole: nx.Graph, sites: set[int]) -> nx.Graph:
    graph = nx.Graph()
    graph.add_edges_from(edge for edge in whole.edges(data=True) if {*edge[:2]} <= sites)
    return graph


def _bridge_qubits(graph: nx.Graph) -> set[int]:
    """A heavy lattice has a qubit on each edge of another: one side of it has degree two."""
    between: set[int] = set()
    for part in map(graph.subgraph, nx.connected_components(graph)):
        if nx.is_bipartite(part):
            sides = sorted(nx.bipartite.sets(part), key=lambda side: _degree(graph, side))
            if _degree(graph, sides[0]) == 2 < _degree(graph, sides[1]):
                between |= sides[0]
    return between


def _degree(graph: nx.Graph, sites: set[int]) -> int:
    return max(graph.degree[site] for site in sites)


def _bridged(graph: nx.Graph, between: set[int]) -> tuple[nx.Graph, dict[Gate, int]]:
    joined, bridges = nx.Graph(), {}
    for bridge in sorted(between.intersection(graph)):
        if len(ends := graph[bridge]) == 2:
            p, q = ends
            joined.add_edge(p, q, weight=(ends[p]["weight"] + ends[q]["weight"]) / 2)
            bridges[p, q] = bridges[q, p] = bridge
    return joined, bridges
