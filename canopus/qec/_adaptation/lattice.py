"""A device as the sites that may hold a code's qubits, and the pairs on which a CX can run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from canopus._core.base.graphs import Graph, components, graph_of, one_side, within
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.noise import NoiseModel
from canopus._routing.layout.subgraph import Subgraph
from canopus.qec._adaptation.operators import Gate

_ROOM_WITH_BRIDGES = 3  # sites for each qubit: its own, and half of each of up to four bridges


@dataclass(frozen=True, eq=False)
class Lattice:
    """One view of a device. Errors are in units of a good edge's."""

    graph: Graph  # weighted by errors
    bridges: Mapping[Gate, int]  # the qubit between two sites that share no edge of the device
    gate_errors: Mapping[Gate, float]  # on the device's own edges
    readout: Mapping[int, float]
    resets: Mapping[int, float]
    decay: Mapping[int, float]  # what each site loses by waiting, over what the median one does
    noise: NoiseModel


def readout_errors(coupling: CouplingGraph) -> dict[int, float]:
    """Return each site's readout error. One that is not known counts as one gate."""
    return {site: error or 1.0 for site, error in enumerate(coupling.readout.tolist())}


def _reset_errors(coupling: CouplingGraph) -> dict[int, float]:
    """Return each site's error of a reset. One that is not known counts as a measurement's."""
    errors = readout_errors(coupling)
    if "reset" not in coupling.operations:
        return errors
    stated = coupling.operations["reset"][:, 0].tolist()
    return {site: error or errors[site] for site, error in enumerate(stated)}


def _relative_decay(coupling: CouplingGraph) -> dict[int, float]:
    if coupling.times is None or not coupling.typical_decay:
        return dict.fromkeys(range(coupling.num_qubits), 1.0)
    return dict(enumerate((coupling.times.decay / coupling.typical_decay).tolist()))


def gate_errors(coupling: CouplingGraph) -> dict[Gate, float]:
    """Return each edge's error, in both directions."""
    errors = dict(zip(map(tuple, coupling.edges.tolist()), coupling.weights.tolist(), strict=True))
    return errors | {(q, p): error for (p, q), error in errors.items()}


def lattices(coupling: CouplingGraph, num_qubits: int, noise: NoiseModel) -> Iterator[Lattice]:
    """Yield the views of a device: with and without its poor edges, and with and without bridges.

    Each is cut down to a part that has room for the code.
    """
    errors = gate_errors(coupling)
    of_sites = readout_errors(coupling), _reset_errors(coupling), _relative_decay(coupling)
    for view in dict.fromkeys([coupling, coupling.without_poor_edges()]):
        whole = _graph([(p, q, errors[p, q]) for p, q in view.edges.tolist()])
        between = _bridge_qubits(whole)
        needed = _ROOM_WITH_BRIDGES * num_qubits if between else num_qubits
        room = Subgraph(view, needed, {}).sites.tolist()
        part = within(whole, whole.keys() & room)
        graph = {site: others for site, others in part.items() if others}
        yield Lattice(graph, {}, errors, *of_sites, noise)
        if between:
            yield Lattice(*_bridged(graph, between), errors, *of_sites, noise)


def _graph(edges: list[tuple[int, int, float]]) -> Graph:
    return graph_of(sorted({site for p, q, _ in edges for site in (p, q)}), edges)


def _bridge_qubits(graph: Graph) -> set[int]:
    """Return the qubits that lie on the edges of another lattice, as a heavy lattice's do.

    Such a lattice is bipartite, and just one of its sides has degree two.
    """

    def degree(sites: set[int]) -> int:
        return max(len(graph[site]) for site in sites)

    between: set[int] = set()
    for part in components(graph):
        side = one_side([(p, q, True) for p in part for q in graph[p]])
        if side:
            lesser, greater = sorted([side, set(part) - side], key=degree)
            if degree(lesser) == 2 and degree(greater) > 2:
                between |= lesser
    return between


def _bridged(graph: Graph, between: set[int]) -> tuple[Graph, dict[Gate, int]]:
    """Return the graph in which each of these qubits has become an edge, and each edge's bridge."""
    errors = {}
    bridges = {}
    for bridge in sorted(between.intersection(graph)):
        ends = graph[bridge]
        if len(ends) == 2:
            p, q = sorted(ends)
            errors[p, q] = (ends[p] + ends[q]) / 2
            bridges[p, q] = bridges[q, p] = bridge
    return _graph([(p, q, error) for (p, q), error in errors.items()]), bridges
