"""Two contractions that between them measure every check, as a SAT problem.

A contraction is a few layers of CX that fold each of some checks onto one site, its root. A check
that is measured only ever shrinks. See "Automated Compilation Including Dropouts".
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import NamedTuple

from pysat.formula import IDPool
from pysat.solvers import Solver

from canopus._adaptation.cuts import disjoint_logicals
from canopus._adaptation.hooks import HookClauses
from canopus._adaptation.mending import SubsystemCode
from canopus._adaptation.operators import Gate, by_qubit, conflicts, members
from canopus._base.graphs import Graph

_TURNS = (0, 1)
_CONFLICTS_PER_CHECK = 300  # the solver's budget for a first schedule
_CONFLICTS_PER_CHANGE = 150
_CONFLICTS_PER_HOOK = 400
_HOOKS_AT_ONCE = 64
_SHARE_DROPPED = 0.25  # of wishes that cannot all be granted


Layers = Sequence[Sequence[Gate]]


class Contraction(NamedTuple):
    layers: Layers
    roots: Mapping[int, int]  # by check


class Schedule(NamedTuple):
    contractions: tuple[Contraction, ...]
    unused: frozenset[int]  # the shortcuts that are not taken
    literals: list[int]  # a solution that has these gates


class Scheduler:
    def __init__(self, code: SubsystemCode, graph: Graph, depth: int) -> None:
        self._code, self._graph, self._depth = code, graph, depth
        self._pool, self._budget = IDPool(), _CONFLICTS_PER_CHECK * len(code.checks)
        self._gates: dict[tuple[int, int], dict[Gate, int]] = defaultdict(dict)  # by turn, layer
        self._changes: list[list[int]] = []
        self._conflicts = conflicts(code.checks, code.checks)
        self._gauges = sum(1 << k for k, others in enumerate(self._conflicts) if others)
        self._acting = by_qubit(code.checks)
        checks = range(len(code.checks))
        self._measures = [[self._pool.id(("measures", t, k)) for k in checks] for t in _TURNS]
        self._takes = {site: self._pool.id(("takes", site)) for site in code.shortcuts}
        self._arrows = [self._arrows_within(check.qubits) for check in code.checks]
        for (basis, _), arrows in zip(code.checks, self._arrows, strict=True):
            for turn, layer, (p, q) in product(_TURNS, range(depth), arrows):
                self._gates[turn, layer][p, q] = self._folds(basis, turn, layer, p, q)
        for (turn, layer), gates in self._gates.items():
            gates.update({gate: self._folds("Z", turn, layer, *gate) for gate in gates})
        self._on_site = self._gates_by_site()
        self._solver = Solver(name="minisat22", bootstrap_with=self._clauses())
        self.hooks = 0  # the places where the first schedule may lower the distance

    def _hook_wishes(self) -> list[int]:
        hooks = HookClauses(self._pool)
        for operators, turn in product(filter(None, disjoint_logicals(self._code)), _TURNS):
            hooks.follow(operators, [self._gates[turn, layer] for layer in range(self._depth)])
        self._solver.append_formula(hooks.clauses)
        return hooks.wishes

    def first(self, models: Sequence[Layers], rng: random.Random) -> Schedule | None:
        """One that grants as many wishes as is easily found.

        The first is to keep the distance, and later schedules do so wherever this one does. The
        others are the gates of `models`, one for each turn, no shortcuts, and an idle first layer.
        """
        modelled = [
            self._gates[turn, layer][gate]
            for turn, layers in enumerate(models)
            for layer, gates in zip(reversed(range(self._depth)), reversed(layers), strict=False)
            for gate in gates
            if gate in self._gates[turn, layer]
        ]
        if self._granted(modelled, rng, self._budget) is None:
            return None
        self._avoid_hooks(self._hook_wishes(), rng)
        wishes = [self._rests(site) for site in self._on_site[0, 0]]
        wishes += (*modelled, *(-takes for takes in self._takes.values()))
        return None if self._granted(wishes, rng, self._budget) is None else self._schedule()

    def _avoid_hooks(self, wishes: list[int], rng: random.Random) -> None:
        """Some at a time: all of a large code's together are too hard for the solver."""
        for start in range(0, len(wishes), _HOOKS_AT_ONCE):
            some = wishes[start : start + _HOOKS_AT_ONCE]
            granted = self._granted(some, rng, _CONFLICTS_PER_HOOK * len(some)) or []
            self._solver.append_formula([wish] for wish in granted)
            self.hooks += len(some) - len(granted)

    def _granted(self, wishes: list[int], rng: random.Random, budget: int) -> list[int] | None:
        """None if no solution is found even without them."""
        while not (solved := self._solve(wishes, budget)):
            if not (obstacles := self._solver.get_core() if solved is False else wishes):
                return None
            count = math.ceil(len(obstacles) * _SHARE_DROPPED) if solved is False else len(wishes)
            dropped = set(rng.sample(sorted(obstacles), count))
            wishes = [each for each in wishes if each not in dropped]
        return wishes

    def start_from(self, schedule: Schedule) -> None:
        self._solver.set_phases(schedule.literals)

    def changed(self, schedule: Schedule, rng: random.Random) -> Schedule | None:
        """Force one thing to differ. The solver keeps to the schedule that it starts from."""
        change = rng.choice(self._changes)
        if all(schedule.literals[literal - 1] > 0 for literal in change):
            change = [-change[0]]
        return self._schedule() if self._solve(change, _CONFLICTS_PER_CHANGE) else None

    def _solve(self, assumptions: Sequence[int], budget: int) -> bool | None:
        self._solver.conf_budget(budget)
        # Otherwise PySAT takes over Ctrl-C, and reports it as an error of its own.
        return self._solver.solve_limited(assumptions, expect_interrupt=True)

    def _arrows_within(self, sites: frozenset[int]) -> list[Gate]:
        return [(p, q) for p in sorted(sites) for q in self._graph[p] if q in sites]

    def _folds(self, basis: str, turn: int, layer: int, leaving: int, staying: int) -> int:
        """The CX that takes a check of this basis off one site and onto another."""
        gate = (leaving, staying) if basis == "Z" else (staying, leaving)
        return self._pool.id(("gate", turn, layer, gate))

    def _covers(self, check: int, turn: int, layer: int, site: int) -> int:
        """The check is measured in this turn, and acts on the site before this layer."""
        return self._pool.id(("covers", check, turn, layer, site))

    def _rests(self, site: int) -> int:
        return self._pool.id(("rests", site))

    def _gates_by_site(self) -> dict[tuple[int, int], dict[int, list[tuple[int, int]]]]:
        """By turn, layer and site: each gate's other site, and its variable."""
        table: dict[tuple[int, int], dict[int, list[tuple[int, int]]]] = {}
        for moment in product(_TURNS, range(self._depth)):
            table[moment] = defaultdict(list)
            for (p, q), variable in self._gates[moment].items():
                table[moment][p].append((q, variable))
                table[moment][q].append((p, variable))
        return table

    def _clauses(self) -> Iterator[list[int]]:
        for (_, layer), by_site in self._on_site.items():
            for site, gates in by_site.items():
                variables = [variable for _, variable in gates]
                yield from ([-a, -b] for a, b in combinations(variables, 2))
                if site in self._takes:
                    yield from ([-each, self._takes[site]] for each in variables)
                if layer == 0:
                    yield from ([-each, -self._rests(site)] for each in variables)
        yield from self._every_check_is_measured()
        yield from self._every_gate_folds_a_check()
        for check, turn in product(range(len(self._code.checks)), _TURNS):
            yield from self._starts_whole_and_ends_on_a_root(check, turn)
            for layer in range(self._depth):
                yield from self._shrinks(check, turn, layer)

    def _every_check_is_measured(self) -> Iterator[list[int]]:
        optional = {each.own_check: site for site, each in self._code.shortcuts.items()}
        for check, turns in enumerate(zip(*self._measures, strict=True)):
            yield [*turns, -self._takes[optional[check]]] if check in optional else [*turns]
            self._changes += ([each] for each in turns)
        self._changes += ([takes] for takes in self._takes.values())
        for measures in self._measures:
            for check, others in enumerate(self._conflicts):
                yield from ([-measures[check], -measures[other]] for other in members(others))
            for factors in self._code.stabilizers:
                yield from ([-measures[a], measures[b]] for a in factors for b in factors if a != b)

    def _every_gate_folds_a_check(self) -> Iterator[list[int]]:
        xs, zs = self._acting.values()
        for (turn, layer), gates in self._gates.items():
            for (control, target), variable in gates.items():
                folded = [(k, control) for k in members(xs[control] & xs[target])]
                folded += ((k, target) for k in members(zs[control] & zs[target]))
                yield [-variable, *(self._covers(k, turn, layer, site) for k, site in folded)]

    def _starts_whole_and_ends_on_a_root(self, check: int, turn: int) -> Iterator[list[int]]:
        sites = sorted(self._code.checks[check].qubits)
        for site in sites:
            causes = [self._measures[turn][check]]
            causes += [self._takes[site]] if site in self._takes else []
            covers = self._covers(check, turn, 0, site)
            yield [covers, *(-cause for cause in causes)]
            yield from ([-covers, cause] for cause in causes)
        ends = [self._covers(check, turn, self._depth, site) for site in sites]
        yield from ([-a, -b] for a, b in combinations(ends, 2))

    def _shrinks(self, check: int, turn: int, layer: int) -> Iterator[list[int]]:
        basis, sites = self._code.checks[check]
        before = {site: self._covers(check, turn, layer, site) for site in sorted(sites)}
        for site, covered in before.items():
            after, exits = self._covers(check, turn, layer + 1, site), []
            for other in dict.fromkeys(other for other, _ in self._on_site[turn, layer][site]):
                entering = self._folds(basis, turn, layer, other, site)
                if other not in sites:
                    yield [-entering, -covered]
                    continue
                leaving = self._folds(basis, turn, layer, site, other)
                exits.append(leaving)
                self._changes.append([leaving, covered, before[other]])
                yield [-entering, -covered, before[other]]
                yield [-leaving, -before[other], -after]
                yield [-leaving, -covered, before[other], after]
            yield [-after, covered]
            yield [-covered, after, *exits]

    def _schedule(self) -> Schedule:
        literals = self._solver.get_model()
        unused = frozenset(site for site, takes in self._takes.items() if literals[takes - 1] < 0)
        contractions = tuple(self._contraction(turn, unused, literals) for turn in _TURNS)
        return Schedule(contractions, unused, literals)

    def _contraction(self, turn: int, unused: frozenset[int], literals: list[int]) -> Contraction:
        wanted = sum(
            1 << k for k, each in enumerate(self._measures[turn]) if literals[each - 1] > 0
        )
        xs, zs = (acting.copy() for acting in self._acting.values())
        for site in unused:
            xs[site] = zs[site] = 0
        layers: list[list[Gate]] = [[] for _ in range(self._depth)]
        for layer, gates in enumerate(layers):
            for (control, target), variable in self._gates[turn, layer].items():
                if literals[variable - 1] > 0:
                    gates.append((control, target))
                    xs[target] ^= xs[control]
                    zs[control] ^= zs[target]
        # A stabilizer that happens to end on one site is measured as well.
        roots = _roots([*xs.items(), *zs.items()], wanted | ~self._gauges)
        return Contraction([gates for gates in layers if gates], roots)


def _roots(acting: Sequence[tuple[int, int]], allowed: int) -> dict[int, int]:
    """Of the allowed checks, those that act on one site alone, with that site."""
    once = twice = 0
    for _, checks in acting:
        twice |= once & checks
        once |= checks
    lone = once & ~twice & allowed
    return {k: site for site, checks in acting if checks & lone for k in members(checks & lone)}
