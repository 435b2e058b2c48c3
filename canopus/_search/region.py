"""Searching only a part of a machine that is far larger than the circuit."""

from collections.abc import Collection

import numpy as np
import rustworkx

from canopus._device.machine import Machine
from canopus._search.program import Plan

_SMALLEST = 256
_SITES_PER_QUBIT = 4
_CENTRES_TRIED = 16


def choose_region(machine: Machine, num_qubits: int, pinned: Collection[int]) -> list[int] | None:
    """A compact, connected set of sites around the pinned ones, or None to use them all."""
    size = max(_SMALLEST, _SITES_PER_QUBIT * num_qubits)
    if machine.num_qubits <= size:
        return None
    graph = machine.graph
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
    return sorted(site for _, site in min(balls, key=lambda ball: sum(d for d, _ in ball)))


def _nearest(graph: rustworkx.PyGraph, core: list[int], count: int) -> list[tuple[float, int]]:
    graph = graph.copy()
    hub = graph.add_node(None)
    graph.add_edges_from([(hub, site, 0.0) for site in core])
    distances = rustworkx.dijkstra_shortest_path_lengths(graph, hub, float)
    return sorted((distance, site) for site, distance in distances.items())[:count]


def on_whole_machine(plan: Plan, region: list[int], machine: Machine) -> Plan:
    sites, unused = np.array(region), np.setdiff1d(np.arange(machine.num_qubits), region)
    start, end = (np.append(sites[layout], unused) for layout in (plan.start, plan.end))
    return plan._replace(start=start, end=end, pairs=sites[plan.pairs])
