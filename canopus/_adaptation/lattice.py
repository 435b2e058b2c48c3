"""A device as the sites that may hold a code's qubits, and the pairs on which a CX can run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from canopus._adaptation.operators import Gate
from canopus._base.graphs import Graph, components, graph_of, one_side, within
from canopus._device.coupling import CouplingGraph
from canopus._ir.noise import NoiseModel
from canopus._layout.subgraph import Subgraph


@dataclass(frozen=True, eq=False)
class Lattice:
    """Errors are in units of a good edge's."""

    graph: Graph  # weighted by errors
    bridges: Mapping[Gate, int]  # the qubit between two sites that share no edge of the device
    gate_errors: Mapping[Gate, float]  # on the device's own edges
    readout: Mapping[int, float]
    noise: NoiseModel


def readout_errors(coupling: CouplingGraph) -> dict[int, float]:
    """A measurement whose error is not known counts as one gate."""
    return {site: error or 1.0 for site, error in enumerate(coupling.readout.tolist())}


def gate_errors(coupling: CouplingGraph) -> dict[Gate, float]:
    errors = dict(zip(map(tuple, coupling.edges.tolist()), coupling.weights.tolist(), strict=True))
    return errors | {(q, p): error for (p, q), error in errors.items()}


def lattices(coupling: CouplingGraph, num_qubits: int, noise: NoiseModel) -> Iterator[Lattice]:
    """The ways to see a device: with and without its poor edges, and with and without bridges."""
    errors, readout = gate_errors(coupling), readout_errors(coupling)
    for view in dict.fromkeys([coupling, coupling.without_poor_edges()]):
        whole = _graph([(p, q, errors[p, q]) for p, q in view.edges.tolist()])
        between = _bridge_qubits(whole)
        room = Subgraph(view, num_qubits * (3 if between else 1), {}).sites.tolist()
        graph = {
            site: others for site, others in within(whole, whole.keys() & room).items() if others
        }
        yield Lattice(graph, {}, errors, readout, noise)
        if between:
            yield Lattice(*_bridged(graph, between), errors, readout, noise)


def _graph(edges: list[tuple[int, int, float]]) -> Graph:
    return graph_of(sorted({site for p, q, _ in edges for site in (p, q)}), edges)


def _bridge_qubits(graph: Graph) -> set[int]:
    """A heavy lattice has a qubit on each edge of another: one side of it has degree two."""

    def degree(sites: set[int]) -> int:
        return max(len(graph[site]) for site in sites)

    between: set[int] = set()
    for part in components(graph):
        if side := one_side([(p, q, True) for p in part for q in graph[p]]):
            lesser, greater = sorted([side, set(part) - side], key=degree)
            if degree(lesser) == 2 < degree(greater):
                between |= lesser
    return between


def _bridged(graph: Graph, between: set[int]) -> tuple[Graph, dict[Gate, int]]:
    errors, bridges = {}, {}
    for bridge in sorted(between.intersection(graph)):
        if len(ends := graph[bridge]) == 2:
            p, q = sorted(ends)
            errors[p, q] = (ends[p] + ends[q]) / 2
            bridges[p, q] = bridges[q, p] = bridge
    return _graph([(p, q, error) for (p, q), error in errors.items()]), bridges
