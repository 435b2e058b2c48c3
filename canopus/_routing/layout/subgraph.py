"""Searching only a part of a coupling graph that is far larger than the circuit."""

from collections.abc import Collection, Mapping

import numpy as np
import rustworkx

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.program import Plan

# A larger subgraph offers more layouts, but its table of distances grows as its square.
# Chosen, not measured.
_SMALLEST = 256  # sites
_SITES_PER_QUBIT = 4
_CENTRES_TRIED = 16  # at random, of which the one with the most compact surroundings is kept


class Subgraph:
    """The coupling graph and the pins to search with, numbered within the subgraph."""

    def __init__(self, whole: CouplingGraph, num_qubits: int, pins: Mapping[int, int]) -> None:
        self.coupling = whole
        self.pins = pins
        self._whole = whole
        chosen = _choose_sites(whole, num_qubits, pins.values())
        self.sites = np.array(chosen or range(whole.num_qubits))
        if chosen:
            self.coupling = whole.restricted_to(chosen)
            number = {site: k for k, site in enumerate(chosen)}
            self.pins = {qubit: number[site] for qubit, site in pins.items()}

    def on_whole_graph(self, plan: Plan) -> Plan:
        """Renumber a plan from the subgraph's sites to those of the whole graph."""
        if self.coupling is self._whole:
            return plan
        sites = self.sites
        unused = np.setdiff1d(np.arange(self._whole.num_qubits), sites)
        start = np.append(sites[plan.start], unused)
        end = np.append(sites[plan.end], unused)
        return plan._replace(start=start, end=end, pairs=sites[plan.pairs])


def _choose_sites(
    coupling: CouplingGraph, num_qubits: int, pinned: Collection[int]
) -> list[int] | None:
    """Return a compact, connected set of sites around the pinned ones, or None to use them all."""
    size = max(_SMALLEST, _SITES_PER_QUBIT * num_qubits)
    if coupling.num_qubits <= size:
        return None
    graph = coupling.graph
    parts = sorted(map(sorted, rustworkx.connected_components(graph)))
    part = max(parts, key=lambda sites: (not set(pinned).isdisjoint(sites), len(sites)))
    if len(part) < num_qubits or not set(pinned) <= set(part):
        return None
    if pinned:
        first, *others = pinned
        paths = (rustworkx.dijkstra_shortest_paths(graph, first, q, float)[q] for q in others)
        cores = [sorted({first}.union(*paths))]
    else:
        centres = np.random.default_rng(0).choice(part, _CENTRES_TRIED)
        cores = [[centre] for centre in centres.tolist()]
    balls = (_nearest(graph, core, size + len(core)) for core in cores)
    tightest = min(balls, key=lambda ball: sum(distance for distance, _ in ball))
    return sorted(site for _, site in tightest)


def _nearest(graph: rustworkx.PyGraph, core: list[int], count: int) -> list[tuple[float, int]]:
    """Return so many sites nearest to the core, each as (distance, site)."""
    graph = graph.copy()
    hub = graph.add_node(None)
    graph.add_edges_from([(hub, site, 0.0) for site in core])
    distances = rustworkx.dijkstra_shortest_path_lengths(graph, hub, float)
    return sorted((distance, site) for site, distance in distances.items())[:count]
