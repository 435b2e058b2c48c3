"""Taking a qubit to where an operation can run, on a target whose qubits are not all alike."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import rustworkx

from canopus._core.base.errors import NoRoomError
from canopus._core.base.threads import NEVER_PARALLEL
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.tape import NONE, Blocks
from canopus._routing.planning.request import Planned
from canopus._routing.swaps.restore import swaps_between

_PlanEntry = tuple[int, bool, int, int]  # a node or NONE, whether it swaps, and the sites it swaps
_Need = tuple[int, str]  # a wire, and the name of an operation on it that some sites lack


def with_detours(planned: Planned, coupling: CouplingGraph) -> Planned:
    """Add the SWAPs that take each qubit to a site that can run its operations.

    In mid-circuit it goes there and back; for the last operations it goes there and stays.
    """
    lowered, node_rows, plan, *_ = planned
    needs = _needs(lowered.blocks, coupling)
    if not needs:
        return planned
    first_rows = np.append(node_rows.first_rows, node_rows.final_rows)
    walk = _Walk(coupling, plan.start)
    for node, swaps, (p, q) in zip(plan.nodes, plan.swapped, plan.pairs, strict=True):
        need = None if node == NONE else needs.get(first_rows[node])
        walk.run((node, swaps, p, q), need)
    walk.move_for_last_operations(
        [needs[row] for row in node_rows.final_rows.tolist() if row in needs]
    )
    for node in range(len(node_rows.first_rows), len(first_rows)):
        walk.run((node, False, 0, 0), needs.get(first_rows[node]))
    steps = np.array(walk.steps)
    plan = plan._replace(
        end=walk.layout, nodes=steps[:, 0], swapped=steps[:, 1] > 0, pairs=steps[:, 2:]
    )
    node_rows = node_rows._replace(first_rows=first_rows, final_rows=first_rows[:0])
    return planned._replace(rows=node_rows, plan=plan)


def _needs(blocks: Blocks, coupling: CouplingGraph) -> dict[int, _Need]:
    """Return, by row, the operations that not every site can run."""
    needs = {}
    for row, ref in enumerate(blocks.refs.tolist()):
        if ref == NONE:
            continue
        other = blocks.others[ref]
        if other.is_primitive and other.name in coupling.lacking:
            needs[row] = (int(blocks.wires[row, 0]), other.name)
    return needs


class _Walk:
    """Replays a plan with detours added, and keeps track of the layout."""

    def __init__(self, coupling: CouplingGraph, start: np.ndarray) -> None:
        self._coupling = coupling
        self.layout = start.copy()
        self._occupants = np.argsort(start)
        self.steps: list[_PlanEntry] = []

    def _take(self, step: _PlanEntry) -> None:
        self.steps.append(step)
        _, swaps, p, q = step
        if swaps:
            self._occupants[[p, q]] = self._occupants[[q, p]]
            self.layout[self._occupants[[p, q]]] = p, q

    def run(self, step: _PlanEntry, need: _Need | None) -> None:
        """Take a step, between SWAPs to a site that meets its need and the same SWAPs back."""
        there = [] if need is None else [(NONE, True, *pair) for pair in self._way(*need)]
        for each in (*there, step, *reversed(there)):
            self._take(each)

    def _way(self, wire: int, name: str) -> Iterator[tuple[int, int]]:
        """Return the edges from a wire's site to the nearest that can run this operation."""
        here = int(self.layout[wire])
        lacking = self._coupling.lacking[name]
        if not lacking[here]:
            return iter(())
        paths = rustworkx.dijkstra_shortest_paths(self._coupling.graph, here, weight_fn=float)
        ways = [list(path) for end, path in sorted(paths.items()) if not lacking[end]]
        if not ways:
            raise NoRoomError(f"no qubit of {self._coupling.name} within reach can run {name!r}")
        shortest = min(ways, key=len)
        return pairwise(shortest)

    def move_for_last_operations(self, needs: list[_Need]) -> None:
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
