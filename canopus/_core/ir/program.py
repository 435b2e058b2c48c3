"""What a front end hands to the search, and what it gets back."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Node(IntEnum):
    """The kinds of node. Each has two wires, which may be the same one."""

    GATE = 0  # needs an edge, and a SWAP may merge into it
    RIGID = 1  # needs an edge, and nothing merges into it
    ORDER = 2  # only orders its wires
    FENCE = 3  # does so too, and no SWAP may be moved across it


class Program(NamedTuple):
    """Nodes in an order in which they can run. Wires past the qubits are classical."""

    num_qubits: int
    num_wires: int
    kinds: np.ndarray  # (nodes,)
    wires: np.ndarray  # (nodes, 2)
    groups: np.ndarray  # (nodes, 2) neighbours on a wire commute if their numbers are equal
    prices: np.ndarray  # (nodes, ISAs, 2) the cost of the node and of its mirror
    swap_prices: np.ndarray  # (ISAs,)
    busy: np.ndarray  # (qubits,) false for those that may lie anywhere, as nothing acts on them
    operations: Mapping[str, np.ndarray]  # by name, how often each qubit has one such as `measure`
    pulses: np.ndarray  # (qubits,) one-qubit pulses, besides those around two-qubit gates
    waiting: np.ndarray  # (qubits,) the seconds that each would wait with no SWAP; or zeros
    weights: np.ndarray  # (nodes,) what the loss of each counts for; about 1 on average
    shares: np.ndarray  # (nodes, 2) each wire's part of that weight, which a SWAP after it has too

    @classmethod
    def of_gates(
        cls, width: int, wires: ArrayLike, groups: ArrayLike, prices: ArrayLike, swap_price: float
    ) -> "Program":
        """Return a program of two-qubit gates alone, in one ISA.

        Each array has two entries for each gate.
        """
        pairs = np.array(wires, np.int64).reshape(-1, 2)
        return cls(
            num_qubits=width,
            num_wires=width,
            kinds=np.full(len(pairs), Node.GATE),
            wires=pairs,
            groups=np.array(groups, np.int64).reshape(-1, 2),
            prices=np.array(prices, float).reshape(-1, 1, 2),
            swap_prices=np.array([swap_price]),
            busy=np.ones(width, bool),
            operations={},
            pulses=np.zeros(width),
            waiting=np.zeros(width),
            weights=np.ones(len(pairs)),
            shares=np.full(pairs.shape, 0.5),
        )


class Plan(NamedTuple):
    """Steps from a start layout. Layouts place every physical qubit, the program's first."""

    start: np.ndarray  # (physical qubits,) wire -> physical qubit
    end: np.ndarray  # (physical qubits,)
    nodes: np.ndarray  # (steps,) the node that runs, or -1 for a SWAP on its own
    swapped: np.ndarray  # (steps,) whether the step exchanges its two physical qubits
    pairs: np.ndarray  # (steps, 2) the physical qubits of the steps that swap

    @classmethod
    def with_no_swaps(cls, layout: np.ndarray, nodes: np.ndarray) -> "Plan":
        """Return the plan that runs these nodes in turn, and moves no qubit."""
        no_pairs = np.zeros((len(nodes), 2), np.int64)
        return cls(layout, layout.copy(), nodes, np.zeros(len(nodes), bool), no_pairs)

    def then_swaps(self, pairs: np.ndarray, end: np.ndarray) -> "Plan":
        """Return the plan followed by SWAPs on these pairs, which lead to the layout `end`."""
        return self._replace(
            end=end,
            nodes=np.append(self.nodes, np.full(len(pairs), -1)),
            swapped=np.append(self.swapped, np.ones(len(pairs), bool)),
            pairs=np.vstack([self.pairs, pairs]),
        )
