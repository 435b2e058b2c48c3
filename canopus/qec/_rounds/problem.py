"""What every candidate for one round starts from, and how their plans are scored."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from canopus._core.ir.noise import NoiseModel
from canopus._core.ir.settings import Options, score_of
from canopus._routing.planning.contest import Scored
from canopus.qec._clifford.stages import Core
from canopus.qec._faults.risk import is_ambiguous, risk
from canopus.qec._rounds.stage_plan import Layout, StagePlan
from canopus.qec._rounds.structure import Checks, checks_of
from canopus.qec._rounds.swap_search import Searcher

_AMBIGUITY = 100.0  # in a score, more than any two risks differ by
Leader = Scored[StagePlan] | None  # the best plan of the earlier tiers, if they had any


@dataclass(frozen=True)
class RoundProblem:
    core: Core
    searcher: Searcher
    options: Options
    noise: NoiseModel
    pins: Mapping[int, int]
    start: Layout | None = None  # None if the plan is to choose the circuit's first layout
    fitted: Layout | None = None  # a first layout in which its gates lie on edges, or nearly all
    known: StagePlan | None = None  # the plan for this core that chose that layout, if it did
    has_patches: bool = False
    fresh: frozenset[int] = frozenset()  # the qubits that open the round with a reset
    notes: list[str] = field(default_factory=list)  # why the search for a cell's moves stood aside

    @cached_property
    def checks(self) -> Checks | None:
        return checks_of(self.core)

    def is_ambiguous(self, plan: StagePlan) -> bool:
        """Return whether a round of checks has single faults that no decoder can tell apart."""
        return self.checks is not None and is_ambiguous(self.searcher.faults(plan)[0], self.checks)

    def score(self, plan: StagePlan) -> float:
        """Score a round of checks by its risk of a logical error, and others by cost and depth."""
        faults, depth = self.searcher.faults(plan)
        if self.checks is None:
            cost = sum(fault.exposure for fault in faults)
            return score_of(cost, depth, self.options.objective)
        ambiguity = _AMBIGUITY * is_ambiguous(faults, self.checks)
        return math.log(risk(faults, depth, self.checks, self.noise)) + ambiguity
