"""Running distant gates through spare sites, so that no qubit moves."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import pairwise

from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.links import hop_lengths
from canopus._routing.planning.contest import Finished
from canopus.qec._clifford.stages import Core
from canopus.qec._rounds.problem import Leader, RoundProblem
from canopus.qec._rounds.stage_plan import Layout, StagePlan, Step

Edge = frozenset[int]
_MOST_RELAYS = 0.5  # per gate of a round; past this it is left to SWAPs. Chosen, not measured.


def in_place(problem: RoundProblem, _: Leader) -> Iterator[Finished[StagePlan]]:
    """Run a round where its qubits are. Between patches, distant gates may be bridged."""
    layout = problem.start or problem.fitted
    if layout is None:
        return
    most_relays = _MOST_RELAYS * len(problem.core.gates) if problem.has_patches else 0
    bridges = _bridges_on(problem.searcher.whole_coupling)
    if (plan := bridges.stage_plan(problem.core, layout, most_relays)) is not None:
        yield Finished(plan)


@lru_cache(maxsize=1)
def _bridges_on(coupling: CouplingGraph) -> "_Bridges":
    return _Bridges(coupling)


class _Bridges:
    def __init__(self, coupling: CouplingGraph) -> None:
        self._congestion = coupling.congestion
        self._exits: dict[int, dict[int, float]] = defaultdict(dict)
        for (p, q), length in zip(
            coupling.edges.tolist(), hop_lengths(coupling).tolist(), strict=True
        ):
            self._exits[p][q] = self._exits[q][p] = length
        self._links = set(map(Edge, coupling.edges[coupling.links].tolist()))

    def stage_plan(self, core: Core, layout: Layout, most_relays: float) -> StagePlan | None:
        """None if some gate has no path, or if all paths together take more relays."""
        occupied, uses, steps = set(layout), Counter[Edge](), []
        for gate in core.gates:
            start, goal = layout[gate.first], layout[gate.second]
            if goal in self._exits[start]:
                steps.append(Step(gate))
                continue
            needs_edge = gate.form.swaps or gate.tagged
            path = None if needs_edge else self._path(start, goal, occupied, uses)
            if path is None or (most_relays := most_relays - len(path) + 2) < 0:
                return None
            hops = list(pairwise(path))
            uses.update(map(Edge, hops))
            # The gate itself runs on the worst hop, or in the middle where they are alike.
            cut = max(
                range(len(hops)),
                key=lambda k: (self._exits[path[k]][path[k + 1]], -abs(2 * k + 1 - len(hops))),
            )
            steps.append(Step(gate, relays=(path[1 : cut + 1], path[-2:cut:-1])))
        return StagePlan(layout, layout, steps)

    def _path(
        self, start: int, goal: int, occupied: Collection[int], uses: Counter[Edge]
    ) -> list[int] | None:
        previous: dict[int, int] = {}
        queue = [(0.0, start, start)]
        while queue and goal not in previous:
            distance, site, before = heapq.heappop(queue)
            if site in previous:
                continue
            previous[site] = before
            for other, length in self._exits[site].items():
                if other not in previous and (other == goal or other not in occupied):
                    edge = Edge((site, other))
                    crowding = self._congestion * uses[edge] * (edge in self._links)
                    heapq.heappush(queue, (distance + length + crowding, other, site))
        if goal not in previous:
            return None
        path = [goal]
        while path[-1] != start:
            path.append(previous[path[-1]])
        return path[::-1]
