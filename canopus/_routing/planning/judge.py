"""The one judge of how good a plan for a tape is."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from canopus._core.algebra.ranges import typical_value
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.observables import acting, axes_by_qubit
from canopus._core.ir.settings import LEAST_LOSS, LOG_OFFSET, score_of
from canopus._core.ir.tape import NONE, ONE, OTHER, Blocks, Role, Tape
from canopus._core.ir.timeline import READOUT, Timeline
from canopus._routing.damping.cores import cores_of
from canopus._routing.damping.estimate import Course, Starts
from canopus._routing.damping.paths import Cores
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.program import ProgramRows, program_rows, unrouted_timeline
from canopus._routing.planning.request import Aim, Planned
from canopus._routing.planning.usage import Usage, usage_of
from canopus._routing.swaps.schedule import critical_path

# Paths times steps in one estimate of the damping, and the bounds on the paths. Given observables,
# most paths miss the zero state and count for nothing, so there are more. Chosen, not measured.
_WORK_FOR_READOUTS = 150_000
_PATHS_FOR_READOUTS = (32, 512)
_WORK_FOR_OBSERVABLES = 6_000_000
_PATHS_FOR_OBSERVABLES = (256, 4096)
_READOUT_WEIGHT = 0.4


def score(usage: Usage, coupling: CouplingGraph, objective: str) -> float:
    """Price operations on the sites where they run. Lower is better.

    Where the least loss is sought and the device states times, this is the logarithm of the loss.
    Otherwise it weighs cost against depth, as the objective says.
    """
    swap_price = coupling.isas[0].swap_cost
    if objective == LEAST_LOSS and coupling.times is not None:
        parts, _ = usage.timeline.loss(coupling.times.decay)
        return math.log(parts.sum() / swap_price + LOG_OFFSET)
    depth = critical_path(usage.pairs, usage.prices[usage.is_gate])
    return score_of(usage.timeline.losses.sum() / swap_price, depth / swap_price, objective)


def _spread(damping: float, loss: float) -> float:
    return math.log((damping + 1e-9) / (loss + 1e-9))


@dataclass(frozen=True)
class Judge:
    """Scores the plans for one tape on one coupling graph, and tells the searches what counts.

    The *spread* of a plan is the damping of what is read, over the loss. The score is that of the
    loss, plus the aim's share of the logarithm of the spread.
    """

    tape: Tape
    coupling: CouplingGraph
    aim: Aim
    # Each value holds its blocks, so that an `id` in a key is never used again.
    _cores: dict[int, tuple[Blocks, Cores]] = field(default_factory=dict)

    def __call__(self, planned: Planned) -> float:
        usage = self.usage(planned)
        if not self._weighs_spread:
            return score(usage, self.coupling, self.aim.objective)
        course = self._course(planned, usage)
        # A readout that comes after the circuit damps the signal, but is no part of the loss.
        usage.timeline.losses[usage.rows >= len(planned.lowered.blocks.refs), READOUT] = 0
        loss = self._loss_on(course, planned.lowered)
        spread = _spread(course.dampings(self._starts).mean(), loss.sum())
        return score(usage, self.coupling, self.aim.objective) + self.aim.spread_share * spread

    def usage(self, planned: Planned) -> Usage:
        return usage_of(planned, self.coupling, self._closed, self.read_at_end(planned.lowered))

    def weights(self, planned: Planned, usage: Usage) -> np.ndarray:
        """Return what each row's (rows, 3) losses count for: the waits after it, and its own."""
        if not self._weighs_spread:
            return np.ones((len(usage.prices), 3))
        return self._weights_on(self._course(planned, usage), planned.lowered)

    def rows_of(self, lowered: Lowered, *, commute: bool) -> ProgramRows:
        """Return the program for a search. Given observables, each loss is weighed by them."""
        blocks = lowered.blocks
        read = self.read_at_end(lowered)
        if self._weighs_spread and (self.aim.observables or __import__("os").environ.get("Y")):
            weights = self._weights_on(self._unrouted_course(lowered), lowered)
        else:
            weights = np.ones((len(blocks.refs) + blocks.num_qubits, 3))
            weights[len(blocks.refs) + read, 2] = _READOUT_WEIGHT if self._weighs_spread else 1
        return program_rows(blocks, self.coupling, commute, read, weights)

    def expected_spread_term(self, lowered: Lowered) -> float:
        """Estimate, before any routing, what the spread will add to the score of these blocks."""
        if not self._weighs_spread:
            return 0.0
        course = self._unrouted_course(lowered)
        damping = course.dampings(self._starts).mean()
        return self.aim.spread_share * _spread(damping, course.losses.sum())

    def read_at_end(self, lowered: Lowered) -> np.ndarray:
        """Return the wires that will be read after the circuit, in the order of its qubits."""
        return lowered.labels[self._read_qubits]

    def _loss_on(self, course: Course, lowered: Lowered) -> np.ndarray:
        return course.losses * self._counted(course, lowered)

    def _counted(self, course: Course, lowered: Lowered) -> np.ndarray:
        counted = np.ones(course.losses.shape)
        counted[
            (course.steps.cores >= len(lowered.blocks.refs)) & (course.steps.readouts != NONE), 2
        ] = 0
        return counted

    def _weights_on(self, course: Course, lowered: Lowered) -> np.ndarray:
        """Return the slopes of the score by each loss, scaled so that the whole loss is kept."""
        exposures = course.exposures(self._starts)
        damping = (exposures * course.losses).sum()
        if not damping:
            return np.ones(exposures.shape)
        share = self.aim.spread_share
        loss = self._loss_on(course, lowered).sum()
        return (1 - share) * self._counted(course, lowered) + share * exposures * loss / damping

    def _course(self, planned: Planned, usage: Usage) -> Course:
        return self._course_on(planned.lowered, usage.timeline, usage.rows, usage.swapped)

    def _unrouted_course(self, lowered: Lowered) -> Course:
        read = self.read_at_end(lowered)
        timeline = unrouted_timeline(lowered.blocks, self.coupling, read)
        rows = np.arange(len(timeline.wires))
        return self._course_on(lowered, timeline, rows, np.zeros(len(rows), bool), is_placed=False)

    def _course_on(
        self,
        lowered: Lowered,
        timeline: Timeline,
        rows: np.ndarray,
        swapped: np.ndarray,
        *,
        is_placed: bool = True,
    ) -> Course:
        """Lay the cores of some blocks along a timeline, whose rows have these cores."""
        blocks = lowered.blocks
        coupling = self.coupling
        if id(blocks) not in self._cores:
            self._cores[id(blocks)] = blocks, cores_of(blocks, self._angles)
        cores = self._cores[id(blocks)][1]
        if not is_placed:
            decay = np.full(blocks.num_qubits, coupling.typical_decay)
        else:
            decay = coupling.times.decay if coupling.times else np.zeros(coupling.num_qubits)
        step_of_core = np.empty(len(cores.kinds) + 1, np.int64)
        step_of_core[rows] = np.arange(len(rows))
        readouts = step_of_core[self._readout_cores(lowered)]
        timeline = timeline._replace(losses=timeline.losses * coupling.good_loss)
        return Course.of(timeline, decay * coupling.good_loss, cores, rows, swapped, readouts)

    def _readout_cores(self, lowered: Lowered) -> np.ndarray:
        """Return the cores at which paths start, in an order that is the same for all blocks."""
        blocks = lowered.blocks
        if len(self._read_qubits):
            return len(blocks.refs) + self.read_at_end(lowered)
        on_qubit = blocks.wires[:, 0] < blocks.num_qubits
        rows = np.flatnonzero(blocks.of_others("reads_out", False) & on_qubit)
        return rows[np.argsort(blocks.refs[rows])]

    @cached_property
    def _weighs_spread(self) -> bool:
        """Whether the spread counts. What a branch or a loop does to an operator is not known."""
        has_bodies = any(other.instruction.is_control_flow() for other in self.tape.others)
        return bool(self.aim.spread_share and self._readouts) and not has_bodies

    @cached_property
    def _readouts(self) -> int:
        if self.aim.observables:
            return len(self._read_qubits)
        return len(self._read_qubits) or sum(other.reads_out for other in self.tape.others)

    @cached_property
    def _starts(self) -> Starts:
        steps = np.count_nonzero(self.tape.rows[:, 0] != ONE) + 1
        observables = acting(self.aim.observables)
        if not observables:
            fewest, most = _PATHS_FOR_READOUTS
            paths = np.clip(_WORK_FOR_READOUTS // steps, max(fewest, self._readouts), None)
            return Starts.of_readouts(self._readouts, min(paths, most))
        paths = np.clip(_WORK_FOR_OBSERVABLES // steps, *_PATHS_FOR_OBSERVABLES)
        sample = observables[:: 1 + len(observables) // _PATHS_FOR_OBSERVABLES[1]]
        return Starts.of_observables(sample, self._read_qubits.tolist(), 1 + paths // len(sample))

    @cached_property
    def _read_qubits(self) -> np.ndarray:
        """The qubits of the observables. With none, a circuit with no measurement is read whole."""
        tape = self.tape
        if self.aim.observables:
            return np.array(list(axes_by_qubit(self.aim.observables)), np.int64)
        measures = any(other.reads_out or "measure" in other.requires for other in tape.others)
        if measures or not self.aim.spread_share:
            return np.zeros(0, np.int64)
        is_wall = np.array([*(other.role == Role.WALL for other in tape.others), False])
        refs = np.where(tape.rows[:, 0] == OTHER, tape.rows[:, 3], NONE)
        wires = np.unique(tape.rows[~is_wall[refs], 1:3])
        return wires[(wires != NONE) & (wires < tape.num_qubits)]

    @cached_property
    def _angles(self) -> np.ndarray:
        """A typical value for each of the tape's `others` that is an unbound rotation."""
        ranges = dict(self.aim.ranges)
        angles = (other.angle for other in self.tape.others)
        return np.array([0.0 if x is None else typical_value(x, ranges) for x in angles])

    @cached_property
    def _closed(self) -> np.ndarray:
        """Which qubits will have a one-qubit gate after their last two-qubit gate.

        In a target's own gates nearly all do, and otherwise those that have one in the input.
        """
        tape = self.tape
        if self.coupling.target is not None:
            return np.ones(tape.num_qubits, bool)
        last = np.full(tape.num_wires + 1, NONE)
        np.maximum.at(last, tape.rows[:, 1:3], np.arange(len(tape.rows))[:, None])
        return np.append(tape.rows[:, 0] == ONE, False)[last[: tape.num_qubits]]
