"""A program's nodes in the order in which the search meets them, forwards or backwards."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import kernel
from canopus._core.ir.program import Node, Program
from canopus._routing.swaps.state import WHOLE_SHARE

# Bounds on a wire's share, so that no SWAP is free and none is barred. Chosen, not measured.
_LEAST_SHARE = 0.1
_MOST_SHARE = 4.0

NODE = np.dtype(
    [
        ("a", "u4"),
        ("b", "u4"),
        ("group_a", "i4"),
        ("group_b", "i4"),
        ("kind", "i4"),
        ("cost", "f4"),  # on a good edge, in SWAPs
        ("weight", "f4"),  # what its loss counts for
        ("share_a", "u2"),  # wire a's `share` from here on
        ("share_b", "u2"),
        ("tail", "f4"),  # the critical path from this node's start to the end
        ("tail_a", "f4"),  # the tail of the next node on wire a
        ("tail_b", "f4"),
        ("key", "u8"),  # random; the sum over finished nodes identifies the set
    ],
    align=True,
)


class Schedule(NamedTuple):
    """The nodes in the order of one pass, with their prices."""

    nodes: np.ndarray  # (nodes,) of NODE; classical wires are numbered after the sites
    prices: np.ndarray  # (nodes + 1, ISAs, 2) in SWAPs; the last row prices a bare SWAP
    origin: np.ndarray  # (nodes,) each node's position in the program


class Timing:
    """The critical paths of a program, from which its schedules are made."""

    def __init__(self, program: Program, num_sites: int) -> None:
        self._program = program
        shift = num_sites - program.num_qubits
        self.wires = program.wires + np.where(program.wires >= program.num_qubits, shift, 0)
        self.num_wires = program.num_wires + shift
        self.prices = (program.prices / program.swap_prices[0]).astype("f4")
        self.costs = self.prices[:, 0, 0].astype(float)
        self.total = float(self.costs.sum())
        self._before = self._paths(self.wires, self.costs)
        self._after = self._paths(self.wires[::-1], self.costs[::-1])[::-1]
        self.depth = float((self._before.max(axis=1, initial=0) + self.costs).max(initial=0))

    @property
    def live_qubits(self) -> float:
        """How many qubits have begun their gates, on average over time, if all run late."""
        spans = np.zeros(self.num_wires)
        tails = self._after.max(axis=1, initial=0) + self.costs
        np.maximum.at(spans, self.wires[self.gate_mask], tails[self.gate_mask, None])
        return float(spans.sum()) / max(self.depth, 1e-9)

    def _paths(self, wires: np.ndarray, costs: np.ndarray) -> np.ndarray:
        paths = np.empty((len(costs), 2))
        _longest_paths(wires.astype(np.int64), costs.copy(), np.zeros(self.num_wires), paths)
        return paths

    def moments(self, lateness: float) -> np.ndarray:
        """Return when each node runs, between its earliest (0) and its latest (1) possible time."""
        latest = self.depth - self._after.max(axis=1) - self.costs
        return (1 - lateness) * self._before.max(axis=1) + lateness * latest

    def order(self, *, backwards: bool, lateness: float) -> np.ndarray:
        """Return the nodes' positions, sorted by their moments for a pass in one direction."""
        step = -1 if backwards else 1
        behind, ahead = (self._before, self._after)[::step]
        moments = (1 - lateness) * behind.max(axis=1) - lateness * (ahead.max(axis=1) + self.costs)
        # No node's moment is before that of one it follows, and the sort keeps ties in order.
        positions = np.arange(len(moments))[::step]
        return positions[np.argsort(moments[::step], kind="stable")]

    def schedule(self, *, backwards: bool, lateness: float) -> Schedule:
        """List the nodes in the order of a pass in one direction."""
        program = self._program
        origin = self.order(backwards=backwards, lateness=lateness)
        ahead = self._before if backwards else self._after
        nodes = np.zeros(len(origin), NODE)
        nodes["a"], nodes["b"] = self.wires[origin].T
        nodes["group_a"], nodes["group_b"] = program.groups[origin].T
        nodes["kind"] = program.kinds[origin]
        nodes["cost"] = self.costs[origin]
        nodes["weight"] = program.weights[origin]
        shares = np.rint(WHOLE_SHARE * program.shares[origin].clip(_LEAST_SHARE, _MOST_SHARE))
        nodes["share_a"], nodes["share_b"] = shares.T
        nodes["tail_a"], nodes["tail_b"] = ahead[origin].T
        nodes["tail"] = np.maximum(nodes["tail_a"], nodes["tail_b"]) + nodes["cost"]
        nodes["key"] = self._keys
        swaps = np.outer(program.swap_prices / program.swap_prices[0], [0, 1]).astype("f4")
        return Schedule(nodes, np.concatenate([self.prices[origin], swaps[None]]), origin)

    @cached_property
    def _keys(self) -> np.ndarray:
        return np.random.default_rng(0).integers(2**63, size=len(self.costs))

    @cached_property
    def gate_mask(self) -> np.ndarray:
        """Which nodes are two-qubit gates, and so need an edge."""
        return self._program.kinds <= Node.RIGID


def critical_path(wires: np.ndarray, costs: np.ndarray) -> float:
    """Return the dearest chain of some gates, given their (gates, 2) wires in order."""
    clocks = np.zeros(wires.max(initial=0) + 1)
    _longest_paths(np.ascontiguousarray(wires), costs, clocks, np.empty((len(costs), 2)))
    return float(clocks.max())


@kernel
def _longest_paths(
    wires: np.ndarray, costs: np.ndarray, clock: np.ndarray, paths: np.ndarray
) -> None:
    """Fill `paths` with the longest path that ends just before each node, on each of its wires."""
    for k in range(len(costs)):
        a = wires[k, 0]
        b = wires[k, 1]
        paths[k, 0] = clock[a]
        paths[k, 1] = clock[b]
        clock[a] = clock[b] = max(clock[a], clock[b]) + costs[k]
