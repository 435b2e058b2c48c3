"""A round of a periodic code, with every cell making the same moves. `qec/_cells` finds them."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from canopus._core.base.threads import run_all
from canopus._routing.planning.contest import Finished
from canopus.qec._cells.axes import Tiling, tilings
from canopus.qec._cells.beam import value_of
from canopus.qec._cells.edges import with_resets, without_idle_moves
from canopus.qec._cells.periodic import PeriodicCode, periodic_code
from canopus.qec._cells.placement import Grid, Placed, folded
from canopus.qec._cells.schedule import Prices, Schedule
from canopus.qec._cells.search import schedules
from canopus.qec._cells.walk import Action, walk
from canopus.qec._clifford.gates import SWAP, Form
from canopus.qec._clifford.stages import Gate
from canopus.qec._faults.risk import expected_faults, light_sets
from canopus.qec._rounds.problem import Leader, RoundProblem
from canopus.qec._rounds.stage_plan import Layout, StagePlan, Step, StepOntoZero
from canopus.qec._rounds.structure import Checks


class _Budget(NamedTuple):
    tilings: int  # that are searched
    width: int  # of each beam
    plans: int  # that are built, from the cheapest schedules, to weigh their hook errors


# The size of the search. Chosen, not measured.
_BUDGETS = {
    "fast": _Budget(4, 1000, 8),
    "default": _Budget(8, 2000, 24),
    "best": _Budget(16, 10_000, 200),
}
_GATES_FOR_ALL_PLANS = 700  # a larger round gets fewer, so that the time grows no faster than it
_FEWEST_PLANS = 6
_MISFITS_PER_PLAN = 4  # schedules that turn out too wide for the device, before giving up
_LONGEST_TOUR = 30  # cells; terms that lie further apart are left to the SWAP search

# Hook errors choose among the plans whose faults are at most this many times the fewest. Near the
# threshold, a tile code with a fifth more faults failed three times as often despite better hooks.
_NEARLY_EQUAL = 1.1


def by_cells(problem: RoundProblem, _: Leader) -> Iterator[Finished[StagePlan]]:
    """Propose the schedule of the cell whose hook errors harm least, if the code has a cell."""
    options = problem.options
    is_free = problem.start is None and not problem.pins and options.commute and options.absorb
    if not is_free or problem.checks is None or not _checks_commute(problem):
        return
    if (grid := Grid.of(problem.searcher.coupling)) is None:
        return
    if (code := periodic_code(*problem.checks.values())) is None:
        return
    if set(code.qubits) != set(problem.searcher.qubits):
        return  # other qubits would be in the way
    plans = list(_plans(problem, code, grid))
    if plans:
        yield Finished(_least_risky(plans, problem))


def _checks_commute(problem: RoundProblem) -> bool:
    """Whether the input's order leaves no two ancillas entangled, as no order of a cell does."""
    assert problem.checks is not None
    x_checks, z_checks = problem.checks.values()
    earlier: dict[int, list[int]] = {}  # the X checks that each data qubit has met so far
    crossings: Counter[tuple[int, int]] = Counter()
    for gate in problem.core.gates:
        ancilla, data = _ancilla_first(gate, problem.checks)
        if ancilla in x_checks:
            earlier.setdefault(data, []).append(ancilla)
        elif ancilla in z_checks:
            crossings.update((other, ancilla) for other in earlier.get(data, ()))
    return not any(count % 2 for count in crossings.values())


def _ancilla_first(gate: Gate, checks: Checks) -> tuple[int, int]:
    is_ancilla = any(gate.first in each for each in checks.values())
    return (gate.first, gate.second) if is_ancilla else (gate.second, gate.first)


def _least_risky(plans: Sequence[StagePlan], problem: RoundProblem) -> StagePlan:
    checks = problem.checks
    assert checks is not None
    faults = {plan: problem.searcher.faults(plan) for plan in plans}
    totals = {plan: expected_faults(*faults[plan], problem.noise) for plan in plans}
    cheapest = [plan for plan in plans if totals[plan] <= _NEARLY_EQUAL * min(totals.values())]
    return min(cheapest, key=lambda plan: light_sets(*faults[plan], checks, problem.noise))


def _plans(problem: RoundProblem, code: PeriodicCode, grid: Grid) -> Iterator[StagePlan]:
    """Yield plans that fit the device: for each order of the terms, that of the best schedule."""
    builder = _Builder(problem, code, grid)
    share = min(1, _GATES_FOR_ALL_PLANS / len(problem.core.gates))
    wanted = max(_FEWEST_PLANS, round(share * _BUDGETS[problem.options.effort].plans))
    misfits = 0
    built: set[object] = set()
    for schedule in _schedules(builder.tilings, builder.cell_prices, problem):
        if len(built) == wanted or misfits == _MISFITS_PER_PLAN * wanted:
            return
        if schedule.orders() in built:
            continue
        if (plan := builder.plan(schedule)) is None:
            misfits += 1
            continue
        built.add(schedule.orders())
        yield plan


class _Builder:
    """Turns schedules of the cell into plans for the whole round."""

    def __init__(self, problem: RoundProblem, code: PeriodicCode, grid: Grid) -> None:
        assert problem.checks is not None
        self._problem = problem
        self._code = code
        self._grid = grid
        self._gates = {_ancilla_first(gate, problem.checks): gate for gate in problem.core.gates}
        price = problem.searcher.price
        self._prices = Prices(price(Form("ZX")), price(Form("ZX", swaps=True)), price(SWAP))
        # An ancilla that appears late saves nothing on a torus, where every site is taken.
        appear_late = not code.orders and not problem.noise.has_slow_readout
        ancillas = {check for check, _ in self._gates}
        self._fresh = ancillas & problem.fresh if appear_late else set()

        on_own_torus = _on_own_torus(code, grid)
        self._wraps = bool(on_own_torus)
        self.tilings = on_own_torus or _on_plane(code, grid)
        self.cell_prices = self._prices
        if code.orders and not self._wraps:
            # Folded, two pairs share the SWAP that brings them together and the one that undoes it.
            self.cell_prices = Prices(*(each + self._prices.swap for each in self._prices))

    def plan(self, schedule: Schedule) -> StagePlan | None:
        """Return the plan, with that of the next round as its reverse; None if it does not fit."""
        ways = schedule, schedule.backwards()
        walks = [walk(self._code, way, self._gates, self._fresh, self._prices) for way in ways]
        if (shape := schedule.tiling.shape) and not self._wraps:
            walks = [folded(each, (2 * shape[0], 2 * shape[1])) for each in walks]
        reset_time = self._problem.noise.readout_time * min(self._prices)
        walks = [with_resets(each, self._prices, reset_time) for each in without_idle_moves(*walks)]
        placed = self._grid.on_torus(walks) if self._wraps else self._grid.on_plane(walks)
        if placed is None:
            return None
        there, back = (_layout(each, self._problem) for each in placed)
        reverse = StagePlan(there, back, _steps(placed[1], self._gates))
        return StagePlan(back, there, _steps(placed[0], self._gates), reverse)


def _on_own_torus(code: PeriodicCode, grid: Grid) -> list[Tiling]:
    rows, columns = grid.sites.shape
    fits = (
        grid.wraps and rows * columns == 4 * math.prod(code.orders) and not rows % 2 + columns % 2
    )
    return tilings(code, (rows // 2, columns // 2)) if code.orders and fits else []


def _on_plane(code: PeriodicCode, grid: Grid) -> list[Tiling]:
    """List the tilings that the grid may have room for, the tightest first."""
    if not code.orders:
        found = tilings(code, None)
    else:
        cells = math.prod(code.orders)
        shapes = [(cells // k, k) for k in range(2, math.isqrt(cells) + 1) if not cells % k]
        fitting = (each for each in shapes if grid.has_room_for(2 * np.array(each)))
        found = sorted((t for shape in fitting for t in tilings(code, shape)), key=lambda t: t.tour)
    return [each for each in found if grid.has_room_for(_least_extent(code, each))]


def _least_extent(code: PeriodicCode, tiling: Tiling) -> np.ndarray:
    extents = (np.ptp(tiling.cells[code.kinds == kind], axis=0) for kind in set(code.kinds))
    return 2 * np.max(list(extents), axis=0) + 1


def _schedules(found: Sequence[Tiling], prices: Prices, problem: RoundProblem) -> list[Schedule]:
    """Search the tightest tilings, and list the best schedules first."""
    budget = _BUDGETS[problem.options.effort]
    tight = [each for each in found[: budget.tilings] if each.tour <= _LONGEST_TOUR]
    by_tiling = run_all(
        lambda each: schedules(each, prices, budget.width), tight, "routing the cell"
    )
    return sorted(chain.from_iterable(by_tiling), key=lambda each: value_of(each, prices))


def _layout(placed: Placed, problem: RoundProblem) -> Layout:
    searcher = problem.searcher
    return searcher.layout([placed.end[qubit] for qubit in searcher.qubits])


def _steps(placed: Placed, gates: Mapping[tuple[int, int], Gate]) -> list[Step]:
    # An error on the empty site reaches an ancilla as the Pauli that only flips its result.
    paulis = {check: gate.form.paulis[gate.first != check] for (check, _), gate in gates.items()}
    steps = []
    for action, sites, qubits in placed.operations:
        if action is Action.APPEAR:
            steps.append(Step(None, appears=(qubits[0], sites[0])))
        elif action in (Action.GATE, Action.GATE_AND_SWAP):
            swap = sites if action is Action.GATE_AND_SWAP else None
            steps.append(Step(gates[qubits[0], qubits[1]], swap))
        elif action is Action.SWAP:
            steps.append(Step(None, sites))
        else:
            form = Form(paulis.get(qubits[0], "X") + "Z")
            onto_zero = StepOntoZero(form, resets=action is Action.RESET_AND_STEP)
            steps.append(Step(None, sites, onto_zero=onto_zero))
    return steps
