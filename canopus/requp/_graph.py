"""A module's dependency graph as the kernels see it."""

from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import kernel

CALL = -1  # in place of a node's ancillas
NODE = np.dtype(
    [
        ("duration", "i8"),
        ("ancillas", "i8"),
        ("extent", "i8"),  # of a callee's geometry, as the time that a qubit takes to cross it
        ("entry", "i8"),  # the least reconfiguration delay before a callee
    ]
)


class Graph(NamedTuple):
    """A node for each statement, with its predecessors and successors as compressed rows."""

    nodes: np.ndarray  # (nodes,) of NODE, in program order
    first_before: np.ndarray  # (nodes + 1,) where each node's predecessors start
    before: np.ndarray  # (edges,) the predecessors, node after node
    first_after: np.ndarray  # (nodes + 1,) likewise for successors
    after: np.ndarray  # (edges,)

    @classmethod
    def of(cls, nodes: np.ndarray, first_before: np.ndarray, before: np.ndarray) -> "Graph":
        """Build the graph from the predecessors alone."""
        order = np.argsort(before, kind="stable")
        first_after = np.searchsorted(before[order], np.arange(len(nodes) + 1)).astype(np.int32)
        return cls(nodes, first_before, before, first_after, heads(first_before)[order])


def heads(first_before: np.ndarray) -> np.ndarray:
    """Return the node to which each edge of `Graph.before` leads."""
    return np.repeat(np.arange(len(first_before) - 1, dtype=np.int32), np.diff(first_before))


def levels_of(graph: Graph) -> np.ndarray:
    """Return each node's level, counted from 1, with every node as early as it can be."""
    levels = np.ones(len(graph.nodes))
    _longest_paths(graph.first_before, graph.before, 1, levels)
    return levels.astype(np.int64)


def tails_of(graph: Graph, durations: np.ndarray) -> np.ndarray:
    """Return the length of the longest path from each node's start to the end."""
    tails = durations.astype(float)
    _longest_paths(graph.first_after, graph.after, -1, tails)
    return tails


@kernel
def _longest_paths(first: np.ndarray, others: np.ndarray, step: int, lengths: np.ndarray) -> None:
    """Add to each node's length the longest path through its `others`, in place.

    `step` is 1 if those are predecessors, and -1 if they are successors.
    """
    for k in range(len(lengths)):
        node = k if step > 0 else len(lengths) - 1 - k
        longest = 0.0
        for edge in range(first[node], first[node + 1]):
            longest = max(longest, lengths[others[edge]])
        lengths[node] += longest
