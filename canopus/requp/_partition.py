"""A k-way partition that balances every level, and cuts few edges.

METIS could do this with a constraint per level, but its Python bindings offer only one.
"""

import numpy as np

from canopus._core.base.jit import helper, kernel
from canopus.requp._graph import CALL, Graph

NO_CORE = -1
UNCONSTRAINED = -1
_SWEEPS = 3  # forwards, backwards, forwards. Chosen, not measured.


def constraints_of(levels: np.ndarray, cores: int) -> np.ndarray:
    """Return the position of the 1 in each node's weight vector, or `UNCONSTRAINED`.

    The vectors have a position for each level with at least as many nodes as there are cores.
    """
    is_full = np.bincount(levels) >= cores
    return np.where(is_full[levels], np.cumsum(is_full)[levels] - 1, UNCONSTRAINED)


def partition(graph: Graph, levels: np.ndarray, cores: int, precedence: np.ndarray) -> np.ndarray:
    """Return each node's part, or `NO_CORE` for a call.

    Where two gates want the same part, the one with the lower `precedence` gets it.
    """
    gates = np.flatnonzero(graph.nodes["ancillas"] != CALL)
    gates = gates[np.lexsort((precedence[gates], levels[gates]))]
    firsts = np.flatnonzero(np.diff(levels[gates], prepend=0, append=0))
    balanced = constraints_of(levels[gates], cores) != UNCONSTRAINED
    parts = np.full(len(levels), NO_CORE)
    loads, neighbours = np.zeros((2, cores), np.int64)
    _sweep(graph, gates, firsts, balanced, parts, loads, neighbours)
    return parts


@helper
def _count_neighbours(graph: Graph, node: int, parts: np.ndarray, neighbours: np.ndarray) -> None:
    """Fill `neighbours` with the number of the node's neighbours in each part."""
    for part in range(len(neighbours)):
        neighbours[part] = 0
    for first, others in ((graph.first_before, graph.before), (graph.first_after, graph.after)):
        for edge in range(first[node], first[node + 1]):
            if parts[others[edge]] != NO_CORE:
                neighbours[parts[others[edge]]] += 1


@helper
def _assign_level(
    graph: Graph,
    level: np.ndarray,
    balanced: bool,
    parts: np.ndarray,
    loads: np.ndarray,
    neighbours: np.ndarray,
) -> None:
    """Give each node of a level a part, with equal loads if it is `balanced`.

    The nodes with the most neighbours in one part choose first.
    """
    # Each part may take `least` nodes, and `extras` of the parts one more.
    least, extras = divmod(len(level), len(loads)) if balanced else (len(level), 0)
    for part in range(len(loads)):
        loads[part] = 0
    for node in level:
        parts[node] = NO_CORE
    for wanted in (2, 1, 0):
        for node in level:
            if parts[node] != NO_CORE:
                continue
            _count_neighbours(graph, node, parts, neighbours)
            best = NO_CORE
            most = -len(level) - 1
            for part in range(len(loads)):
                # The load only breaks ties between parts with as many neighbours.
                affinity = neighbours[part] * len(level) - loads[part]
                if loads[part] < least + (extras > 0) and affinity > most:
                    best = part
                    most = affinity
            if neighbours[best] >= wanted:
                extras -= loads[best] == least
                parts[node] = best
                loads[best] += 1


@kernel
def _sweep(
    graph: Graph,
    gates: np.ndarray,
    firsts: np.ndarray,
    balanced: np.ndarray,
    parts: np.ndarray,
    loads: np.ndarray,
    neighbours: np.ndarray,
) -> None:
    """Assign level after level, to and fro. After the first sweep, both sides attract.

    `gates` is sorted by level, and `firsts` says where each level starts in it. `loads` and
    `neighbours` are scratch space, with an entry for each part.
    """
    for sweep in range(_SWEEPS):
        for step in range(len(firsts) - 1):
            k = len(firsts) - 2 - step if sweep % 2 else step
            level = gates[firsts[k] : firsts[k + 1]]
            _assign_level(graph, level, balanced[firsts[k]], parts, loads, neighbours)
