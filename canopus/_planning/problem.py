"""What every candidate starts from, and what it must offer."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from canopus._device.coupling import CouplingGraph
from canopus._ir.program import Plan
from canopus._ir.settings import Options
from canopus._ir.tape import Tape
from canopus._lowering.lower import Lowered
from canopus._lowering.normalise import Policy
from canopus._lowering.program import ProgramRows, program_rows
from canopus._lowering.stretches import Stretches, promising_stretches
from canopus._swaps.strategy import Search

CONTESTED_SHARE = 0.6  # of the first round, for each of several candidates


class Planned(NamedTuple):
    lowered: Lowered
    rows: ProgramRows
    plan: Plan


@dataclass(frozen=True)
class Problem:
    tape: Tape
    coupling: CouplingGraph
    pins: Mapping[int, int]
    options: Options
    policy: Policy

    @cached_property
    def lowered(self) -> Lowered:
        return Lowered.from_tape(self.tape, self.policy)

    @property
    def cautious_policy(self) -> Policy:
        """A mirror that is cheaper on its own may no longer commute, or be part of a Toffoli."""
        return self.policy._replace(plain_mirrors=True)

    @property
    def allows_frames(self) -> bool:
        return self.options.frames and self.options.absorb and self.options.commute

    @cached_property
    def stretches(self) -> Stretches:
        return promising_stretches(self.tape, self.lowered.blocks)

    @cached_property
    def cautiously_lowered(self) -> Lowered:
        if not self.lowered.relabelled:
            return self.lowered
        return Lowered.from_tape(self.tape, self.cautious_policy)


class Candidate(Protocol):
    """A way to lower and route a circuit."""

    def explore(self, share: float, to_beat: float) -> Planned:
        """Do this share of a first round of work, or less if the value to beat is out of reach."""

    def refine(self) -> Planned:
        """Do the rest, having won that round."""


# It is given the best plan of the earlier heats, if there were any.
Proposer = Callable[[Problem, Planned | None], Iterable[Candidate]]


class SwapCandidate:
    """Lowered blocks, for the SWAP search. Some of its trials start from the ends of `hint`."""

    def __init__(
        self,
        problem: Problem,
        lowered: Lowered,
        hint: Plan | None = None,
        known: Mapping[int, int] | None = None,
    ) -> None:
        self.lowered, self._hint = lowered, hint
        self.rows = program_rows(lowered.blocks, problem.coupling.isas, problem.options.commute)
        self.search = Search(
            self.rows.program, problem.coupling, problem.pins, problem.options, known
        )

    def explore(self, share: float, to_beat: float) -> Planned:
        return Planned(self.lowered, self.rows, self.search.explore(share, self._hint, to_beat))

    def refine(self) -> Planned:
        return Planned(self.lowered, self.rows, self.search.refine())


class Finished(NamedTuple):
    """A candidate with no work left to do."""

    planned: Planned

    def explore(self, share: float, to_beat: float) -> Planned:
        return self.planned

    def refine(self) -> Planned:
        return self.planned


def value_to_beat(leader: Planned | None) -> float:
    return math.inf if leader is None else leader.plan.value
