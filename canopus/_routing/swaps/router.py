"""Single passes of the search over one program, and the plans that they give."""

from typing import NamedTuple

import numpy as np

from canopus._core.base.threads import check_stop
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.program import Plan, Program
from canopus._routing.layout.annealing import NOWHERE, Constraints
from canopus._routing.layout.arrays import as_arrays, distance_penalties
from canopus._routing.swaps.absorption import BARE, DEFERRED, FREE, MERGED, RUN
from canopus._routing.swaps.beam import TRAIL_FULL, WAS_FREE, search
from canopus._routing.swaps.schedule import Schedule, Timing
from canopus._routing.swaps.state import new_beam, new_scratch

_NO_SCRIPT = np.empty(0, np.int64)
_NO_LOG = np.empty((0, 3), np.int64)
# The first size of the trail, in moves. A pass that fills it runs again with a larger one.
# Chosen, not measured.
_MOVES_PER_NODE = 4
_SPARE_MOVES = 64
_TRAIL_GROWTH = 8


class Direction(NamedTuple):
    """How a pass reads the program."""

    backwards: bool
    lateness: float  # orders the nodes by their earliest (0) or latest (1) possible times
    exponent: float  # of the distance, in a gate's penalty


class Attempt(NamedTuple):
    """One pass. A backward one, read from its end, is as good a plan as a forward one."""

    cost: float  # in SWAPs, as is the depth
    depth: float
    direction: Direction
    tuning: np.ndarray  # (1,) of TUNING
    start: np.ndarray
    end: np.ndarray
    moves: np.ndarray


class Router:
    """Runs passes of the beam search over one program, and turns them into plans.

    Safe to share between threads: passes keep their state to themselves.
    """

    def __init__(self, program: Program, coupling: CouplingGraph, constraints: Constraints) -> None:
        arrays = as_arrays(coupling)
        self.coupling = coupling
        self.program = program
        self.arrays = arrays
        self.constraints = constraints
        self.timing = Timing(program, len(arrays.gaps))
        self._pinned = constraints.pins != NOWHERE
        self._schedules: dict[tuple[bool, float], Schedule] = {}
        self._penalties: dict[float, np.ndarray] = {}
        self._expected_moves = _MOVES_PER_NODE * len(program.kinds) + _SPARE_MOVES

    def penalty(self, exponent: float) -> np.ndarray:
        """Return the table of penalties by gap, for this power of the distance."""
        if exponent not in self._penalties:
            self._penalties[exponent] = distance_penalties(self.arrays, exponent)
        return self._penalties[exponent]

    def _schedule(self, direction: Direction) -> Schedule:
        backwards, lateness = key = direction[:2]
        if key not in self._schedules:
            self._schedules[key] = self.timing.schedule(backwards=backwards, lateness=lateness)
        return self._schedules[key]

    def attempt(
        self,
        direction: Direction,
        tuning: np.ndarray,
        start: np.ndarray,
        script: np.ndarray = _NO_SCRIPT,
        log: np.ndarray = _NO_LOG,
    ) -> Attempt:
        """Run one pass from the start layout, or replay the moves of `script` into `log`."""
        nodes, prices, _ = self._schedule(direction)
        width, children, window = (tuning[name].item() for name in ("width", "children", "window"))
        penalty = self.penalty(direction.exponent)
        arrays = self.arrays
        while True:
            expected = max(self._expected_moves, len(script))
            beam = new_beam(len(nodes), self.timing.num_wires, len(start), children, window)
            scratch = new_scratch(arrays, width, children, expected * width + 4 * children)
            end = start.copy()
            added, depth, length = search(
                nodes,
                prices,
                arrays,
                penalty,
                tuning,
                end,
                self._pinned,
                beam,
                scratch,
                script,
                log,
            )
            check_stop()
            if length != TRAIL_FULL:
                break
            self._expected_moves = _TRAIL_GROWTH * expected
        trail = scratch.trail["move"][:length]
        moves = np.where(trail < 0, trail, trail & ~WAS_FREE)
        cost = self.timing.total + added
        if self.constraints.has_errors:
            layout = end
            if direction.backwards:
                layout = self._after_swaps(start, moves[trail >= WAS_FREE])
            cost += self.constraints.cost_at(layout)
        return Attempt(float(cost), depth, direction, tuning, start, end, moves)

    def _after_swaps(self, layout: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Return the layout after a SWAP on each of these edges in turn."""
        if not len(edges):
            return layout.copy()
        occupants = np.argsort(layout)
        for p, q in self.coupling.edges[edges].tolist():
            occupants[p], occupants[q] = occupants[q], occupants[p]
        return np.argsort(occupants)

    def plan(self, attempt: Attempt) -> Plan:
        """Replay an attempt's moves, and turn what happens into steps."""
        origin = self._schedule(attempt.direction).origin
        tuning = attempt.tuning.copy()
        tuning["width"] = tuning["children"] = 1
        log = np.zeros((len(origin) + len(attempt.moves) + 1, 3), np.int64)
        self.attempt(attempt.direction, tuning, attempt.start, attempt.moves.astype(np.int64), log)
        events, nodes, edges = log[1 : log[0, 0] + 1].T
        pairs = np.zeros((len(events), 2), np.int64)
        moved = events != RUN
        pairs[moved] = np.c_[self.arrays.edges["p"], self.arrays.edges["q"]][edges[moved]]

        start = self._after_swaps(attempt.start, edges[events == FREE])
        end = attempt.end

        # A merged SWAP joins the step of its gate. A deferred gate moves to the step of its SWAP.
        ran_at = np.empty(len(origin), np.int64)
        ran_at[nodes[~moved]] = np.flatnonzero(~moved)
        merged = ran_at[nodes[events == MERGED]]
        moved[merged] = True
        pairs[merged] = pairs[events == MERGED]
        kept = np.isin(events, (RUN, BARE, DEFERRED))
        kept[ran_at[nodes[events == DEFERRED]]] = False
        steps = np.flatnonzero(kept)
        if attempt.direction.backwards:
            start, end = end, start
            steps = steps[::-1]
        nodes = np.append(origin, -1)[nodes[steps]]
        return Plan(start, end, nodes, moved[steps], pairs[steps])
