"""Preparing a stabilizer state with few gates, by undoing it.

One-qubit gates turn the state into a graph state. A leaf of the graph, or a vertex with a twin, is
only a copy of another qubit, and copies can be made along any tree. The graph that is left loses
edges by local complementation, which is free, and by adding one row to another, which is one CX.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import stim

Step = tuple[str, tuple[int, ...]]  # a standard gate's name, and its qubits
# From wires that are copies of each other to the (source, copy) pairs of a tree on them, in order.
FanOut = Callable[[Sequence[int]], list[tuple[int, int]]]

# For each of Stim's gates, Qiskit's name for its inverse.
_INVERSES = {
    **{name: name.lower() for name in ("X", "H", "CX", "CZ")},
    "S_DAG": "s",
    "SQRT_X": "sxdg",
}
_ONTO_Z = {"X": ["H"], "Y": ["SQRT_X"], "Z": []}


class _Undoing:
    """A state, with the gates that have been applied to it on the way to all zeros."""

    def __init__(self, state: stim.TableauSimulator) -> None:
        self.state = state
        self.inverses: list[Step] = []

    def apply(self, name: str, *qubits: int) -> None:
        self.state.do(stim.CircuitInstruction(name, [int(qubit) for qubit in qubits]))
        self.inverses.append((_INVERSES[name], qubits))

    def to_graph_state(self) -> np.ndarray:
        """Apply the one-qubit gates that make it a graph state; return the adjacency matrix.

        Signs are left as they come. Stim's own conversion takes many seconds on 1,000 qubits.
        """
        size = self.state.num_qubits
        tableau = self.state.current_inverse_tableau().inverse(unsigned=True)
        rows = np.hstack(tableau.to_numpy()[2:4])  # each stabilizer's X part, then its Z part
        for qubit in _eliminate(rows):
            self.apply("H", qubit)
            rows[:, [qubit, size + qubit]] = rows[:, [size + qubit, qubit]]
        _eliminate(rows)
        adjacency = rows[:, size:].copy()
        for qubit in np.flatnonzero(adjacency.diagonal()).tolist():
            self.apply("S_DAG", qubit)
        np.fill_diagonal(adjacency, False)
        return adjacency

    def turn_onto_z(self, qubit: int, pauli: str) -> None:
        for name in _ONTO_Z[pauli]:
            self.apply(name, qubit)


def _eliminate(rows: np.ndarray) -> list[int]:
    """Bring the left half of the rows to reduced echelon form. Return the columns with no pivot."""
    rank = 0
    missing = []
    for column in range(len(rows)):
        pivot = rank + int(rows[rank:, column].argmax())
        if not rows[pivot, column]:
            missing.append(column)
            continue
        rows[[rank, pivot]] = rows[[pivot, rank]]
        others = np.flatnonzero(rows[:, column])
        rows[others[others != rank]] ^= rows[rank]
        rank += 1
    return missing


def preparation(
    state: stim.TableauSimulator, wires: Sequence[int], fan_out: FanOut, *, adds_rows: bool
) -> list[Step]:
    """Return gates that make the state from zeros. Qubit k of the simulator is `wires[k]`.

    With `adds_rows` there are fewer gates, but they no longer all commute.
    """
    undoing = _Undoing(state)
    number = {wire: k for k, wire in enumerate(wires)}
    for paulis in _copies(undoing.to_graph_state()):
        for qubit, pauli in paulis.items():
            undoing.turn_onto_z(qubit, pauli)
        for source, copy in reversed(fan_out([wires[qubit] for qubit in sorted(paulis)])):
            undoing.apply("CX", number[source], number[copy])
    adjacency = undoing.to_graph_state()
    while _complement_best(adjacency, undoing) or (adds_rows and _add_best(adjacency, undoing)):
        pass
    for pair in np.argwhere(np.triu(adjacency)).tolist():
        undoing.apply("CZ", *pair)
    for qubit in range(len(wires)):
        undoing.turn_onto_z(qubit, str(state.peek_bloch(qubit))[1])
        if state.peek_z(qubit) < 0:
            undoing.apply("X", qubit)
    return [(name, tuple(wires[k] for k in on)) for name, on in reversed(undoing.inverses)]


def _copies(adjacency: np.ndarray) -> list[dict[int, str]]:
    """Return each set of qubits that are copies, with the Pauli of each that the others share."""
    stars: dict[int, dict[int, str]] = {}
    for leaf in np.flatnonzero(adjacency.sum(axis=1) == 1).tolist():
        if leaf not in stars:
            centre = int(adjacency[leaf].argmax())
            stars.setdefault(centre, {centre: "Z"})[leaf] = "X"
    taken = {qubit for star in stars.values() for qubit in star}
    twins: dict[tuple[str, bytes], dict[int, str]] = defaultdict(dict)
    closed = adjacency | np.eye(len(adjacency), dtype=bool)
    for qubit in np.flatnonzero(adjacency.any(axis=1)).tolist():
        if qubit not in taken:
            twins["X", adjacency[qubit].tobytes()][qubit] = "X"
            twins["Y", closed[qubit].tobytes()][qubit] = "Y"
    return [*stars.values(), *(each for each in twins.values() if len(each) > 1)]


def _complement_best(adjacency: np.ndarray, undoing: _Undoing) -> bool:
    """Complement the neighbourhood that loses most edges by it. Return whether there was one."""
    counts = adjacency.astype(np.float32)
    degrees = counts.sum(axis=1)
    triangles = ((counts @ counts) * counts).sum(axis=1) / 2
    savings = 2 * triangles - degrees * (degrees - 1) / 2
    vertex = int(savings.argmax())
    if savings[vertex] <= 0:
        return False
    neighbours = np.flatnonzero(adjacency[vertex])
    adjacency[np.ix_(neighbours, neighbours)] ^= True
    np.fill_diagonal(adjacency, False)
    undoing.apply("SQRT_X", vertex)
    for neighbour in neighbours.tolist():
        undoing.apply("S_DAG", neighbour)
    return True


def _add_best(adjacency: np.ndarray, undoing: _Undoing) -> bool:
    """Add a row to the one that loses most edges by it. Return whether that saved a gate."""
    counts = adjacency.astype(np.float32)
    savings = 2 * (counts @ counts) - counts.sum(axis=1) + counts  # by control, then target
    np.fill_diagonal(savings, 0)
    control, target = divmod(int(savings.argmax()), len(savings))
    if savings[control, target] <= 1:
        return False
    adjacency[control] ^= adjacency[target]
    adjacency[control, control] = False
    adjacency[:, control] = adjacency[control]
    undoing.apply("CX", control, target)
    return True
