"""The graph of chiplets, and which subcircuit goes on which."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
import rustworkx

from canopus._core.base.graphs import Graph
from canopus._core.base.threads import NEVER_PARALLEL
from canopus._core.device.coupling import CouplingGraph
from canopus._core.results.chiplets import Link
from canopus._routing.patches.chiplet import chiplets_of

# Subgraph matching can take exponential time, so these trade a better assignment against time.
# Chosen, not measured.
_MATCHES = 200  # that are compared
_MATCH_STEPS = 200_000  # states that VF2 may visit

# The greedy search breaks ties by the distance from its first chiplet.
_TIE_BREAK = 1e-6  # the weight of that distance
_UNREACHABLE = 1e5  # stands for an infinite one, and still weighs less than one gate


class Board:
    """The chiplets of a device, and the links between them.

    Chiplets are numbered from zero here, whatever the device calls them.
    """

    def __init__(self, coupling: CouplingGraph) -> None:
        self.sites = [chip.sites.tolist() for chip in chiplets_of(coupling)]
        owner = {site: k for k, sites in enumerate(self.sites) for site in sites}
        # For each chiplet, its links to each neighbour.
        self.links: list[dict[int, list[Link]]] = [{} for _ in self.sites]
        for pair, weight in zip(coupling.edges.tolist(), coupling.weights.tolist(), strict=True):
            for p, q in (pair, pair[::-1]):
                if p in owner and q in owner and owner[p] != owner[q]:
                    self.links[owner[p]].setdefault(owner[q], []).append(Link(p, q, weight))
        # A node holds its chiplet's size, and an edge the length of the way across its best link.
        self.graph = rustworkx.PyGraph(multigraph=False)
        self.graph.add_nodes_from(list(map(len, self.sites)))
        for k, neighbours in enumerate(self.links):
            for other, links in neighbours.items():
                self.graph.add_edge(k, other, 1 + min(link.weight for link in links))
        self.distances = rustworkx.floyd_warshall_numpy(
            self.graph, float, parallel_threshold=NEVER_PARALLEL
        )


def assignments(shared: Graph, sizes: Sequence[int], board: Board) -> Iterator[dict[int, int]]:
    """Yield ways to give each subcircuit a chiplet, the best first; none if they do not all fit.

    `shared` counts the gates between subcircuits. Subgraph matching puts those that share gates on
    neighbours. Failing that, or to let them share a chiplet, each in turn goes where it is nearest
    to its partners.
    """
    found = _by_matching(shared, sizes, board)
    for first in range(len(board.sites)):
        if greedy := _greedily(shared, sizes, board, first):
            found.append(greedy)

    def total_distance(homes: Mapping[int, int]) -> float:
        return sum(
            gates * board.distances[homes[group], homes[other]]
            for group, partners in shared.items()
            for other, gates in partners.items()
        )

    connected = [homes for homes in found if total_distance(homes) < math.inf]
    distinct = {tuple(sorted(homes.items())): homes for homes in connected}
    return iter(sorted(distinct.values(), key=total_distance))


def _by_matching(shared: Graph, sizes: Sequence[int], board: Board) -> list[dict[int, int]]:
    """Return assignments with a chiplet for each subcircuit alone, and partners on neighbours."""
    wanted = rustworkx.PyGraph(multigraph=False)
    wanted.add_nodes_from(list(sizes))
    wanted.add_edges_from_no_data([(a, b) for a, others in shared.items() for b in others])
    matches = rustworkx.vf2_mapping(
        board.graph,
        wanted,
        node_matcher=lambda room, size: size <= room,
        subgraph=True,
        induced=False,
        id_order=False,
        call_limit=_MATCH_STEPS,
    )
    return [{group: home for home, group in each.items()} for each in islice(matches, _MATCHES)]


def _greedily(
    shared: Graph, sizes: Sequence[int], board: Board, first: int
) -> dict[int, int] | None:
    """Place subcircuits one at a time, starting near chiplet `first`; None if one finds no room."""
    room = np.array(list(map(len, board.sites)))
    homes: dict[int, int] = {}

    def placed_partners(group: int) -> list[tuple[int, float]]:
        """Return each placed partner's chiplet, and the gates that it shares with the group."""
        return [(homes[other], gates) for other, gates in shared[group].items() if other in homes]

    def priority(group: int) -> tuple[float, int]:
        return sum(gates for _, gates in placed_partners(group)), sizes[group]

    while len(homes) < len(shared):
        group = max((each for each in shared if each not in homes), key=priority)
        costs = _TIE_BREAK * np.minimum(board.distances[first], _UNREACHABLE)
        costs += sum(gates * board.distances[home] for home, gates in placed_partners(group))
        fitting = np.flatnonzero(room >= sizes[group])
        if not fitting.size:
            return None
        homes[group] = int(fitting[costs[fitting].argmin()])
        room[homes[group]] -= sizes[group]
    return homes
