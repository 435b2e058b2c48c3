"""What a front end hands to the search, and what it gets back."""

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
    readouts: np.ndarray  # (qubits,) how often each is measured
    pulses: np.ndarray  # (qubits,) one-qubit pulses, besides those around two-qubit gates

    @classmethod
    def of_gates(
        cls, width: int, wires: ArrayLike, groups: ArrayLike, prices: ArrayLike, swap_price: float
    ) -> "Program":
        """Two-qubit gates alone, in one ISA. Each array has two entries for each gate."""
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
            readouts=np.zeros(width, np.int64),
            pulses=np.zeros(width),
        )


class Plan(NamedTuple):
    """Steps from a start layout. Layouts place every physical qubit, the program's first."""

    start: np.ndarray  # (physical qubits,) wire -> physical qubit
    end: np.ndarray  # (physical qubits,)
    nodes: np.ndarray  # (steps,) the node that runs, or -1 for a SWAP on its own
    swapped: np.ndarray  # (steps,) whether the step exchanges its two physical qubits
    pairs: np.ndarray  # (steps, 2) the physical qubits of the steps that swap
    cost: float = 0.0  # the search's own estimates, in SWAPs; later steps do not keep them up
    depth: float = 0.0

    def then_swaps(self, pairs: np.ndarray, end: np.ndarray) -> "Plan":
        return self._replace(
            end=end,
            nodes=np.append(self.nodes, np.full(len(pairs), -1)),
            swapped=np.append(self.swapped, np.ones(len(pairs), bool)),
            pairs=np.vstack([self.pairs, pairs]),
        )
