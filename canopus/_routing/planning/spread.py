"""How far a plan's errors spread: the damping of what is read, over the loss."""

import math
from functools import cached_property

import numpy as np

from canopus._core.algebra.ranges import typical_value
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.observables import acting
from canopus._core.ir.settings import LOG_OFFSET
from canopus._core.ir.tape import ONE, Blocks, Tape
from canopus._core.ir.timeline import GATES, READOUT
from canopus._routing.damping.cores import cores_of
from canopus._routing.damping.estimate import Course, Starts
from canopus._routing.damping.paths import Cores
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.program import unrouted_timeline
from canopus._routing.planning.request import Aim
from canopus._routing.planning.usage import Usage

# Paths times steps in one estimate of the damping, and the bounds on the paths. Given observables,
# most paths miss the zero state and count for nothing, so there are more. Chosen, not measured.
_WORK_FOR_READOUTS = 150_000
_PATHS_FOR_READOUTS = (32, 512)
_WORK_FOR_OBSERVABLES = 6_000_000
_PATHS_FOR_OBSERVABLES = (256, 4096)
# What is counted of a readout that is only presumed. An Estimator mitigates its errors, at the
# price of more shots. Chosen, not measured.
_PRESUMED_READOUT = 0.5


class Spread:
    """Follows the same paths through all plans for one tape.

    They start from the aim's observables. With none, they start from Z on each qubit that is read
    after the circuit, or else at each of its measurements. Where a method is given no usage, it
    takes the blocks as they are before any routing.
    """

    def __init__(self, tape: Tape, coupling: CouplingGraph, aim: Aim, read: np.ndarray) -> None:
        self._tape = tape
        self._coupling = coupling
        self._aim = aim
        self._read = read
        self._no_loss = (
            LOG_OFFSET * coupling.isas[0].swap_cost * coupling.good_loss
        )  # as in `score`
        # Each value holds its blocks, so that an `id` in a key is never used again.
        self._cores: dict[int, tuple[Blocks, Cores]] = {}

    def term(self, lowered: Lowered, usage: Usage | None = None) -> float:
        """Return what the spread adds to the score."""
        course, own_losses = self._course(lowered, usage)
        damping = course.dampings(self._starts).mean()
        ratio = (damping + self._no_loss) / (own_losses.sum() + self._no_loss)
        return self._aim.spread_share * math.log(ratio)

    def weights(self, lowered: Lowered, usage: Usage | None = None) -> np.ndarray:
        """Return the slope of the score by each loss, over what it would be with no spread."""
        course, own_losses = self._course(lowered, usage)
        exposures = course.exposures(self._starts)
        damping = (exposures * course.losses).sum()
        scale = own_losses.sum() / damping if damping else 1.0
        own_parts = np.divide(
            own_losses, course.losses, np.ones_like(own_losses), where=course.losses > 0
        )
        share = self._aim.spread_share
        return (1 - share) * own_parts + share * scale * exposures

    def _course(self, lowered: Lowered, usage: Usage | None) -> tuple[Course, np.ndarray]:
        """Return the course, and its losses less those of the readouts that follow the circuit."""
        coupling = self._coupling
        blocks = lowered.blocks
        if usage is None:
            timeline = unrouted_timeline(blocks, coupling, lowered.labels[self._read])
            rows = np.arange(len(timeline.wires))
            swapped = np.zeros(len(rows), bool)
            decay = np.full(blocks.num_qubits, coupling.typical_decay)
        else:
            timeline, rows, swapped = usage.timeline, usage.rows, usage.swapped
            decay = coupling.times.decay if coupling.times else np.zeros(coupling.num_qubits)
        if id(blocks) not in self._cores:
            self._cores[id(blocks)] = blocks, cores_of(blocks, self._angles)
        _, cores = self._cores[id(blocks)]
        step_of_row = np.empty(len(cores.kinds) + 1, np.int64)
        step_of_row[rows] = np.arange(len(rows))
        readouts = step_of_row[self._readout_rows(lowered)]
        timeline = timeline._replace(losses=timeline.losses * coupling.good_loss)
        is_after = rows >= len(blocks.refs)
        if not self._aim.observables:
            timeline.losses[is_after, READOUT] *= _PRESUMED_READOUT
        course = Course.of(timeline, decay * coupling.good_loss, cores, rows, swapped, readouts)
        own_losses = course.losses.copy()
        own_losses[is_after, 2] = timeline.losses[is_after, GATES]
        return course, own_losses

    def _readout_rows(self, lowered: Lowered) -> np.ndarray:
        """Return the rows at which paths start, in an order that is the same for all blocks."""
        blocks = lowered.blocks
        if len(self._read):
            return len(blocks.refs) + lowered.labels[self._read]
        on_qubit = blocks.wires[:, 0] < blocks.num_qubits
        rows = np.flatnonzero(blocks.of_others("reads_out", False) & on_qubit)
        return rows[np.argsort(blocks.refs[rows])]

    @cached_property
    def _starts(self) -> Starts:
        steps = int(np.count_nonzero(self._tape.rows[:, 0] != ONE)) + 1
        observables = acting(self._aim.observables)
        if observables:
            fewest, most = _PATHS_FOR_OBSERVABLES
            paths = min(max(_WORK_FOR_OBSERVABLES // steps, fewest), most)
            sample = observables[:: 1 + len(observables) // most]
            return Starts.of_observables(sample, self._read.tolist(), 1 + paths // len(sample))
        readouts = len(self._read) or sum(other.reads_out for other in self._tape.others)
        fewest, most = _PATHS_FOR_READOUTS
        paths = min(max(_WORK_FOR_READOUTS // steps, fewest, readouts), most)
        return Starts.of_readouts(readouts, paths)

    @cached_property
    def _angles(self) -> np.ndarray:
        """A typical value for each of the tape's `others` that is an unbound rotation."""
        ranges = dict(self._aim.ranges)
        angles = (other.angle for other in self._tape.others)
        return np.array([0.0 if each is None else typical_value(each, ranges) for each in angles])
