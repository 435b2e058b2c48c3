"""The graph of chiplets, and which subcircuit goes on which."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import rustworkx

from canopus._base.graphs import Graph
from canopus._base.threads import NEVER_PARALLEL
from canopus._device.coupling import CouplingGraph
from canopus._patches.chiplet import chiplets_of

_MATCHES = 200
_MATCH_STEPS = 200_000


class Link(NamedTuple):
    here: int  # the site at each end
    there: int
    weight: float


class Board:
    """Chiplets are numbered from zero here, whatever the device calls them."""

    def __init__(self, coupling: CouplingGraph) -> None:
        self.sites = [chip.sites.tolist() for chip in chiplets_of(coupling)]
        owner = {site: k for k, sites in enumerate(self.sites) for site in sites}
        self.links: list[dict[int, list[Link]]] = [{} for _ in self.sites]
        for pair, weight in zip(coupling.edges.tolist(), coupling.weights.tolist(), strict=True):
            for p, q in (pair, pair[::-1]):
                if p in owner and q in owner and owner[p] != owner[q]:
                    self.links[owner[p]].setdefault(owner[q], []).append(Link(p, q, weight))
        self.graph = rustworkx.PyGraph(multigraph=False)
        self.graph.add_nodes_from(list(map(len, self.sites)))
        for k, neighbours in enumerate(self.links):
            for other, links in neighbours.items():
                self.graph.add_edge(k, other, 1 + min(link.weight for link in links))
        self.distances = rustworkx.floyd_warshall_numpy(
            self.graph, float, parallel_threshold=NEVER_PARALLEL
        )


def assignments(ties: Graph, sizes: Sequence[int], board: Board) -> Iterator[dict[int, int]]:
    """Chiplets for all subcircuits at once, the best first; nothing if they do not fit together.

    Subgraph matching puts subcircuits that share gates on neighbours. Failing that, or to let them
    share a chiplet, each in turn goes where it is nearest to its partners.
    """
    wanted = rustworkx.PyGraph(multigraph=False)
    wanted.add_nodes_from(list(sizes))
    wanted.add_edges_from_no_data([(a, b) for a, others in ties.items() for b in others])
    matches = rustworkx.vf2_mapping(
        board.graph,
        wanted,
        node_matcher=lambda room, size: size <= room,
        subgraph=True,
        induced=False,
        id_order=False,
        call_limit=_MATCH_STEPS,
    )
    found = [{group: k for k, group in match.items()} for match in islice(matches, _MATCHES)]
    found += filter(None, (_greedily(ties, sizes, board, k) for k in range(len(board.sites))))

    def length(homes: Mapping[int, int]) -> float:
        return sum(
            n * board.distances[homes[a], homes[b]] for a in ties for b, n in ties[a].items()
        )

    distinct = {tuple(sorted(homes.items())): homes for homes in found if length(homes) < math.inf}
    return iter(sorted(distinct.values(), key=length))


def _greedily(ties: Graph, sizes: Sequence[int], board: Board, first: int) -> dict[int, int] | None:
    room, homes = np.array(list(map(len, board.sites))), dict[int, int]()
    while left := [group for group in ties if group not in homes]:
        group = max(
            left, key=lambda g: (sum(n for o, n in ties[g].items() if o in homes), sizes[g])
        )
        costs = 1e-6 * np.minimum(board.distances[first], 1e5)
        costs += sum(n * board.distances[homes[o]] for o, n in ties[group].items() if o in homes)
        if not (fitting := np.flatnonzero(room >= sizes[group])).size:
            return None
        homes[group] = home = int(fitting[costs[fitting].argmin()])
        room[home] -= sizes[group]
    return homes
