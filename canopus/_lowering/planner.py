"""Choosing among the ways to lower a tape, by the plan that the search finds for each."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from canopus._algebra.canonical import radius_of
from canopus._device.machine import Machine
from canopus._lowering.lower import Lowered
from canopus._lowering.normalise import Policy
from canopus._lowering.program import Outline, outline
from canopus._lowering.tape import NONE, Tape
from canopus._lowering.toffolis import (
    TRIANGLE,
    Toffolis,
    cast,
    find_toffolis,
    promising_recipes,
    rebuilt,
)
from canopus._search.ground import NoRoomError
from canopus._search.options import Options
from canopus._search.program import Plan
from canopus._search.region import Region
from canopus._search.strategy import Search

_CONTESTED_SHARE = 0.6  # of the first round, for each of several ways to lower
_DEEPER = 1.05


class Planned(NamedTuple):
    lowered: Lowered
    outline: Outline
    plan: Plan


class _Candidate(NamedTuple):
    lowered: Lowered
    outline: Outline
    search: Search
    hint: Plan | None = None

    def planned(self, plan: Plan) -> Planned:
        return Planned(self.lowered, self.outline, plan)


def plan_tape(
    tape: Tape,
    machine: Machine,
    pins: Mapping[int, int],
    options: Options,
    tolerance: float,
    *,
    relabel: bool,
) -> Planned:
    """With `relabel`, SWAPs in the input may become changes of layout."""
    policy = Policy(machine.isas[0], radius_of(tolerance), relabel=relabel)
    if not machine.num_qubits:  # the body of a branch that is all classical
        lowered, nothing = Lowered.from_tape(tape, policy), np.zeros(0, np.int64)
        plan = Plan(nothing, nothing, nothing, nothing > 0, nothing.reshape(0, 2), 0.0)
        return Planned(lowered, outline(lowered.blocks, machine.isas, False), plan)
    region = Region(machine, tape.num_qubits, pins)
    planned = _Planner(region.machine, region.pins, options).plan(tape, policy)
    return planned._replace(plan=region.on_whole_machine(planned.plan))


class _Planner:
    def __init__(self, machine: Machine, pins: Mapping[int, int], options: Options) -> None:
        self._machine, self._pins, self._options = machine, pins, options

    def plan(self, tape: Tape, policy: Policy) -> Planned:
        """Every candidate gets the search's first round, and the best of them the rest."""
        first = Lowered.from_tape(tape, policy)
        literal = policy._replace(relabel=False)
        try:
            candidates = self._as_written(first, policy)
        except NoRoomError:
            if not policy.relabel:
                raise
            return self.plan(tape, literal)  # relabelling can join wires that were apart
        # A mirror that is cheaper on its own may no longer commute, or be part of a Toffoli.
        cautious = policy._replace(plain_mirrors=True)
        plain = Lowered.from_tape(tape, cautious) if first.relabelled else first
        with suppress(NoRoomError):
            if not np.array_equal(plain.blocks.coordinates, first.blocks.coordinates):
                candidates += self._as_written(plain, cautious)
        toffolis = find_toffolis(plain.blocks)
        if len(toffolis.rows) and self._options.commute:
            with suppress(NoRoomError):
                candidates += self._with_new_toffolis(plain, toffolis, cautious)

        share = 1.0 if len(candidates) == 1 else _CONTESTED_SHARE
        values = [each.search.explore(share, each.hint).value for each in candidates]
        winner = candidates[int(np.argmin(values))]
        best = winner.planned(winner.search.refine())
        if best.lowered.relabelled and best.plan.swapped.any():
            # The SWAPs that were taken out may be the ones that fit the circuit to this machine.
            with suppress(NoRoomError):
                for each in self._as_written(Lowered.from_tape(tape, literal), literal):
                    plan = each.search.perfect_plan()
                    if plan is not None and plan.value <= best.plan.value + 1e-6:
                        best = each.planned(plan)
        return best

    def _candidate(self, lowered: Lowered) -> _Candidate:
        sketch = outline(lowered.blocks, self._machine.isas, self._options.commute)
        search = Search(sketch.program, self._machine, self._pins, self._options)
        return _Candidate(lowered, sketch, search)

    def _as_written(self, first: Lowered, policy: Policy) -> list[_Candidate]:
        """With blocks merged through commutation; also without, if that made the circuit deeper."""
        candidates = [self._candidate(first.merged(policy, self._options.commute))]
        if candidates[0].lowered is not first:
            with suppress(NoRoomError):
                plain = self._candidate(first)
                if candidates[0].search.unrouted_depth > _DEEPER * plain.search.unrouted_depth:
                    candidates.append(plain)
        return candidates

    def _with_new_toffolis(
        self, first: Lowered, toffolis: Toffolis, policy: Policy
    ) -> list[_Candidate]:
        """Route a triangle in the place of each, and then build each to suit where it ran."""
        count = len(toffolis.rows)
        roles, backwards = np.tile([0, 1, 2], (count, 1)), np.zeros(count, bool)
        rewrite, sides = rebuilt(first.blocks, toffolis, TRIANGLE, roles, backwards)
        triangles = self._candidate(first.rewritten(rewrite, Policy(policy.isa, merge=False)))
        plan = triangles.search.explore(_CONTESTED_SHARE)

        runs = triangles.lowered.rewrites[-1]
        rows = np.searchsorted(runs.clusters_after, runs.clusters_before[sides])
        steps = np.empty(len(runs.clusters_after) + 1, np.int64)
        steps[np.append(triangles.outline.first_rows, NONE)[plan.nodes]] = range(len(plan.nodes))
        roles, backwards = cast(toffolis, steps[rows], plan.swapped[steps[rows]])
        candidates = []
        for recipe in promising_recipes(policy.isa):
            rewrite, _ = rebuilt(first.blocks, toffolis, recipe, roles, backwards)
            lowered = first.rewritten(rewrite, policy).merged(policy, commute=True)
            candidates.append(self._candidate(lowered)._replace(hint=plan))
        return candidates
