"""Taking a qubit to where an operation can run, on a target whose qubits are not all alike."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import rustworkx

from canopus._base.errors import NoRoomError
from canopus._base.threads import NEVER_PARALLEL
from canopus._device.coupling import CouplingGraph
from canopus._ir.tape import NONE
from canopus._planning.request import Planned
from canopus._swaps.restore import swaps_between

_Step = tuple[int, bool, int, int]  # a node or NONE, whether it swaps, and which qubits it swaps


def with_detours(planned: Planned, coupling: CouplingGraph) -> Planned:
    """Go there and back for an operation in mid-circuit; for the last ones, go there and stay."""
    lowered, node_rows, plan = planned
    needs = {
        row: (int(lowered.blocks.wires[row, 0]), name)
        for row, ref in enumerate(lowered.blocks.refs.tolist())
        if ref != NONE
        and lowered.blocks.others[ref].is_primitive
        and (name := lowered.blocks.others[ref].name) in coupling.lacking
    }
    if not needs:
        return planned
    first_rows = np.append(node_rows.first_rows, node_rows.final_rows)
    walk = _Walk(coupling, plan.start)
    for node, swaps, (p, q) in zip(plan.nodes, plan.swapped, plan.pairs, strict=True):
        walk.run((node, swaps, p, q), None if node == NONE else needs.get(first_rows[node]))
    walk.settle([needs[row] for row in node_rows.final_rows.tolist() if row in needs])
    for node in range(len(node_rows.first_rows), len(first_rows)):
        walk.run((node, False, 0, 0), needs.get(first_rows[node]))
    steps = np.array(walk.steps)
    plan = plan._replace(
        end=walk.layout, nodes=steps[:, 0], swapped=steps[:, 1] > 0, pairs=steps[:, 2:]
    )
    return Planned(
        lowered, node_rows._replace(first_rows=first_rows, final_rows=first_rows[:0]), plan
    )


class _Walk:
    def __init__(self, coupling: CouplingGraph, start: np.ndarray) -> None:
        self._coupling, self.layout, self._occupants = coupling, start.copy(), np.argsort(start)
        self.steps: list[_Step] = []

    def _take(self, step: _Step) -> None:
        self.steps.append(step)
        _, swaps, p, q = step
        if swaps:
            self._occupants[[p, q]] = self._occupants[[q, p]]
            self.layout[self._occupants[[p, q]]] = p, q

    def run(self, step: _Step, need: tuple[int, str] | None) -> None:
        there = [] if need is None else [(NONE, True, *pair) for pair in self._way(*need)]
        for each in (*there, step, *reversed(there)):
            self._take(each)

    def _way(self, wire: int, name: str) -> Iterator[tuple[int, int]]:
        here, lacking = int(self.layout[wire]), self._coupling.lacking[name]
        if not lacking[here]:
            return iter(())
        paths = rustworkx.dijkstra_shortest_paths(self._coupling.graph, here, weight_fn=float)
        ways = [list(path) for end, path in sorted(paths.items()) if not lacking[end]]
        if not ways:
            raise NoRoomError(f"no qubit of {self._coupling.name} within reach can run {name!r}")
        shortest = min(ways, key=len)
        return pairwise(shortest)

    def settle(self, needs: list[tuple[int, str]]) -> None:
        """If there is room, give each wire a qubit of its own that has all that it needs."""
        from scipy.optimize import linear_sum_assignment

        if not any(self._coupling.lacking[name][self.layout[wire]] for wire, name in needs):
            return
        wires = sorted({wire for wire, _ in needs})
        distances = rustworkx.distance_matrix(
            self._coupling.graph, parallel_threshold=NEVER_PARALLEL, null_value=np.inf
        )
        costs = distances[self.layout[wires]]
        for wire, name in needs:
            costs[wires.index(wire), self._coupling.lacking[name]] = np.inf
        try:
            homes = linear_sum_assignment(costs)[1]
        except ValueError:
            return
        moves = dict(zip(self.layout[wires].tolist(), homes.tolist(), strict=True))
        for pair in swaps_between(moves, self._coupling):
            self._take((NONE, True, *pair))
