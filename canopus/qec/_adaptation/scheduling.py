"""Two contractions that between them measure every check, as a SAT problem.

A contraction is a few layers of CX that fold each of some checks onto one site, its root. A check
that is measured only ever shrinks. See "Automated Compilation Including Dropouts".
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations, product
from typing import NamedTuple

from pysat.formula import IDPool
from pysat.solvers import Solver

from canopus._core.base.graphs import Graph
from canopus.qec._adaptation.cuts import disjoint_logicals
from canopus.qec._adaptation.hooks import HookClauses
from canopus.qec._adaptation.mending import SubsystemCode
from canopus.qec._adaptation.operators import Gate, by_qubit, conflicts, members

_TURNS = (0, 1)  # the two contractions

# The solver's budgets are in conflicts, so that results do not depend on the machine. Higher ones
# solve harder problems, and waste more time on those that have no solution. Chosen, not measured.
_CONFLICTS_PER_CHECK = 300  # for a first schedule
_CONFLICTS_PER_CHANGE = 150
_CONFLICTS_PER_HOOK = 400
_HOOKS_AT_ONCE = 64
# Of preferences that cannot all be met, the share that is given up before the next try. A lower
# one keeps more of them, and takes more tries. Chosen, not measured.
_SHARE_DROPPED = 0.25

Layers = Sequence[Sequence[Gate]]


class Contraction(NamedTuple):
    layers: Layers
    roots: Mapping[int, int]  # by check


class Schedule(NamedTuple):
    contractions: tuple[Contraction, ...]
    unused: frozenset[int]  # the shortcuts that are not taken
    literals: list[int]  # a solution that has these gates


class Scheduler:
    """One SAT solver for the schedules of a code that have at most `depth` layers in each turn.

    A *preference* is a literal that is assumed for as long as a solution is easily found with it.
    """

    def __init__(self, code: SubsystemCode, graph: Graph, depth: int) -> None:
        self._code = code
        self._graph = graph
        self._depth = depth
        self._budget = _CONFLICTS_PER_CHECK * len(code.checks)
        self._acting = by_qubit(code.checks)
        self._conflicts = conflicts(code.checks, code.checks)
        self._gauges = sum(1 << k for k, others in enumerate(self._conflicts) if others)

        self._pool = IDPool()
        self._measures = [self._measure_variables(turn) for turn in _TURNS]
        self._takes = {site: self._pool.id(("takes", site)) for site in code.shortcuts}
        self._gates = self._gate_variables()
        self._on_site = self._gates_by_site()
        self._changes: list[list[int]] = []  # what `changed` may assume; `_clauses` lists them
        self._solver = Solver(name="minisat22", bootstrap_with=self._clauses())
        self.hooks = 0  # the places where the first schedule may lower the distance

    def first(self, models: Sequence[Layers], rng: random.Random) -> Schedule | None:
        """Return a schedule that meets as many preferences as is easily done, if any is found.

        The first is to keep the distance, and later schedules do so wherever this one does. The
        others are the gates of `models`, one for each turn, no shortcuts, and an idle first layer.
        """
        modelled = self._variables_of(models)
        if self._solve_preferring(modelled, rng, self._budget) is None:
            return None
        self._avoid_hooks(rng)
        idle_first_layer = [self._rests(site) for site in self._on_site[0, 0]]
        no_shortcuts = [-takes for takes in self._takes.values()]
        preferences = [*idle_first_layer, *modelled, *no_shortcuts]
        if self._solve_preferring(preferences, rng, self._budget) is None:
            return None
        return self._schedule()

    def _variables_of(self, models: Sequence[Layers]) -> list[int]:
        """Return the variables of the models' gates, with their last layers in the last."""
        variables = []
        for turn, layers in enumerate(models):
            for layer, gates in zip(reversed(range(self._depth)), reversed(layers), strict=False):
                possible = self._gates[turn, layer]
                variables += [possible[gate] for gate in gates if gate in possible]
        return variables

    def _avoid_hooks(self, rng: random.Random) -> None:
        """Rule out for good as many hook errors as can be, and count the others.

        It takes some at a time: all of a large code's together are too hard for the solver.
        """
        hooks = HookClauses(self._pool)
        for operators, turn in product(filter(None, disjoint_logicals(self._code)), _TURNS):
            hooks.follow(operators, [self._gates[turn, layer] for layer in range(self._depth)])
        self._solver.append_formula(hooks.clauses)
        for start in range(0, len(hooks.preferences), _HOOKS_AT_ONCE):
            some = hooks.preferences[start : start + _HOOKS_AT_ONCE]
            met = self._solve_preferring(some, rng, _CONFLICTS_PER_HOOK * len(some)) or []
            self._solver.append_formula([literal] for literal in met)
            self.hooks += len(some) - len(met)

    def _solve_preferring(
        self, preferences: list[int], rng: random.Random, budget: int
    ) -> list[int] | None:
        """Drop preferences until there is a solution, and return those that are left.

        Return None if no solution is found even without them.
        """
        while True:
            solved = self._solve(preferences, budget)
            if solved:
                return preferences
            is_out_of_budget = solved is None
            obstacles = preferences if is_out_of_budget else self._solver.get_core()
            if not obstacles:
                return None
            share = 1 if is_out_of_budget else _SHARE_DROPPED
            dropped = set(rng.sample(sorted(obstacles), math.ceil(len(obstacles) * share)))
            preferences = [each for each in preferences if each not in dropped]

    def start_from(self, schedule: Schedule) -> None:
        """Make the solver try this schedule's value of each variable first."""
        self._solver.set_phases(schedule.literals)

    def changed(self, schedule: Schedule, rng: random.Random) -> Schedule | None:
        """Return a schedule in which one random thing differs, or None if none is easily found.

        In all else the solver keeps as close as it can to the schedule of `start_from`.
        """
        change = rng.choice(self._changes)
        if all(schedule.literals[literal - 1] > 0 for literal in change):
            change = [-change[0]]
        return self._schedule() if self._solve(change, _CONFLICTS_PER_CHANGE) else None

    def _solve(self, assumptions: Sequence[int], budget: int) -> bool | None:
        """Return whether there is a solution, or None if the budget runs out."""
        self._solver.conf_budget(budget)
        # Otherwise PySAT takes over Ctrl-C, and reports it as an error of its own.
        return self._solver.solve_limited(assumptions, expect_interrupt=True)

    def _measure_variables(self, turn: int) -> list[int]:
        """Return, by check, the variable for "it is measured in this turn"."""
        return [self._pool.id(("measures", turn, k)) for k in range(len(self._code.checks))]

    def _gate_variables(self) -> dict[tuple[int, int], dict[Gate, int]]:
        """Return, by turn and layer, the variable of each CX between two sites of one check."""
        table: dict[tuple[int, int], dict[Gate, int]] = defaultdict(dict)
        for basis, sites in self._code.checks:
            pairs = [(p, q) for p in sorted(sites) for q in self._graph[p] if q in sites]
            for turn, layer, (p, q) in product(_TURNS, range(self._depth), pairs):
                self._folds(basis, turn, layer, p, q)  # variables are numbered in this order
                table[turn, layer][p, q] = 0
        for (turn, layer), gates in table.items():
            for gate in gates:
                gates[gate] = self._runs(turn, layer, gate)
        return table

    def _runs(self, turn: int, layer: int, gate: Gate) -> int:
        """Return the variable for "this CX runs in this layer"."""
        return self._pool.id(("gate", turn, layer, gate))

    def _folds(self, basis: str, turn: int, layer: int, leaving: int, staying: int) -> int:
        """Return the variable of the CX that takes a check of this basis off the site `leaving`."""
        gate = (leaving, staying) if basis == "Z" else (staying, leaving)
        return self._runs(turn, layer, gate)

    def _covers(self, check: int, turn: int, layer: int, site: int) -> int:
        """Return the variable for "it is measured in this turn, and is here before this layer"."""
        return self._pool.id(("covers", check, turn, layer, site))

    def _rests(self, site: int) -> int:
        """Return the variable for "the site has no gate in the first layer of either turn"."""
        return self._pool.id(("rests", site))

    def _gates_by_site(self) -> dict[tuple[int, int], dict[int, list[tuple[int, int]]]]:
        """Return, by turn, layer and site: each gate's other site, and its variable."""
        table: dict[tuple[int, int], dict[int, list[tuple[int, int]]]] = {}
        for moment in product(_TURNS, range(self._depth)):
            table[moment] = defaultdict(list)
            for (p, q), variable in self._gates[moment].items():
                table[moment][p].append((q, variable))
                table[moment][q].append((p, variable))
        return table

    def _clauses(self) -> Iterator[list[int]]:
        yield from self._gates_fit_on_their_sites()
        yield from self._every_check_is_measured()
        yield from self._every_gate_folds_a_check()
        for check, turn in product(range(len(self._code.checks)), _TURNS):
            yield from self._starts_whole_and_ends_on_a_root(check, turn)
            for layer in range(self._depth):
                yield from self._shrinks(check, turn, layer)

    def _gates_fit_on_their_sites(self) -> Iterator[list[int]]:
        """A site has one gate at a time, and none if it rests or is an unused shortcut."""
        for (_, layer), by_site in self._on_site.items():
            for site, gates in by_site.items():
                variables = [variable for _, variable in gates]
                yield from ([-a, -b] for a, b in combinations(variables, 2))
                if site in self._takes:
                    yield from ([-each, self._takes[site]] for each in variables)
                if layer == 0:
                    yield from ([-each, -self._rests(site)] for each in variables)

    def _every_check_is_measured(self) -> Iterator[list[int]]:
        """Checks that anticommute are in different turns, and a stabilizer's factors in one."""
        optional = {each.own_check: site for site, each in self._code.shortcuts.items()}
        for check, turns in enumerate(zip(*self._measures, strict=True)):
            if check in optional:
                yield [*turns, -self._takes[optional[check]]]
            else:
                yield [*turns]
            self._changes += ([each] for each in turns)
        self._changes += ([takes] for takes in self._takes.values())
        for measures in self._measures:
            for check, others in enumerate(self._conflicts):
                yield from ([-measures[check], -measures[other]] for other in members(others))
            for factors in self._code.stabilizers:
                yield from ([-measures[a], measures[b]] for a, b in permutations(factors, 2))

    def _every_gate_folds_a_check(self) -> Iterator[list[int]]:
        """The hook clauses rely on this."""
        xs = self._acting["X"]
        zs = self._acting["Z"]
        for (turn, layer), gates in self._gates.items():
            for (control, target), variable in gates.items():
                folded = [(k, control) for k in members(xs[control] & xs[target])]
                folded += ((k, target) for k in members(zs[control] & zs[target]))
                yield [-variable, *(self._covers(k, turn, layer, site) for k, site in folded)]

    def _starts_whole_and_ends_on_a_root(self, check: int, turn: int) -> Iterator[list[int]]:
        sites = sorted(self._code.checks[check].qubits)
        for site in sites:
            causes = [self._measures[turn][check]]
            if site in self._takes:
                causes.append(self._takes[site])
            covers = self._covers(check, turn, 0, site)
            yield [covers, *(-cause for cause in causes)]
            yield from ([-covers, cause] for cause in causes)
        ends = [self._covers(check, turn, self._depth, site) for site in sites]
        yield from ([-a, -b] for a, b in combinations(ends, 2))

    def _shrinks(self, check: int, turn: int, layer: int) -> Iterator[list[int]]:
        """A measured check never spreads, and leaves a site only by a gate that folds it."""
        basis, sites = self._code.checks[check]
        before = {site: self._covers(check, turn, layer, site) for site in sorted(sites)}
        for site, covered in before.items():
            after = self._covers(check, turn, layer + 1, site)
            exits = []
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
        """Read the schedule from the solver's last solution."""
        literals = self._solver.get_model()
        unused = frozenset(site for site, takes in self._takes.items() if literals[takes - 1] < 0)
        contractions = tuple(self._contraction(turn, unused, literals) for turn in _TURNS)
        return Schedule(contractions, unused, literals)

    def _contraction(self, turn: int, unused: frozenset[int], literals: list[int]) -> Contraction:
        """Read one turn's gates from a solution, and follow the checks to their roots."""
        wanted = 0
        for check, measures in enumerate(self._measures[turn]):
            if literals[measures - 1] > 0:
                wanted |= 1 << check
        xs = self._acting["X"].copy()
        zs = self._acting["Z"].copy()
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
    """Return, of the allowed checks, those that act on one site alone, with that site."""
    once = twice = 0
    for _, checks in acting:
        twice |= once & checks
        once |= checks
    lone = once & ~twice & allowed
    roots = {}
    for site, checks in acting:
        if checks & lone:
            for check in members(checks & lone):
                roots[check] = site
    return roots
