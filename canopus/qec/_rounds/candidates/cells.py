"""A round of a periodic code, with every cell making the same moves. `qec/_cells` finds them."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from canopus._core.base.threads import run_all
from canopus._core.device.coupling import CouplingGraph
from canopus._routing.planning.contest import Finished
from canopus.qec._cells.axes import Tiling, shapes_of, tilings
from canopus.qec._cells.chips import grid_within, periodic_chips, square_chip
from canopus.qec._cells.couplers import SQUARE
from canopus.qec._cells.design import designs_on
from canopus.qec._cells.edges import with_resets, without_idle_moves
from canopus.qec._cells.hooks import NEARLY_EQUAL, by_distance
from canopus.qec._cells.periodic import Kind, PeriodicCode, periodic_code
from canopus.qec._cells.placement import PeriodicChip, Placed, folded
from canopus.qec._cells.schedule import Prices, Schedule
from canopus.qec._cells.search import FEW_TERMS, MOST_TERMS, schedules
from canopus.qec._cells.walk import Action, walk
from canopus.qec._clifford.gates import SWAP, Form
from canopus.qec._clifford.stages import Gate
from canopus.qec._faults.risk import LightSets, expected_faults, is_ambiguous, light_sets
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
_SCREENED_PER_PLAN = 3  # schedules, by a quick estimate of their distance
_MISFITS_PER_PLAN = 4  # schedules that turn out too wide for the device, before giving up
_FEW_STRAYS = 1.05  # edges, over those of a whole grid; with more, they may be periodic
# A weight comes from a random search. Twelve like schedules of bb72 differed by this factor.
_WEIGHT_SPREAD = 1.3
# A distance is a bound from that search too. A dearer plan must keep it in one so much longer.
_SECOND_LOOK = 8.0
_LONGEST_TOUR = 30  # cells; terms that lie further apart are left to the SWAP search


class _NoCell(Exception):
    """The reason why the search for a cell's moves stands aside."""


def by_cells(problem: RoundProblem, _: Leader) -> Iterator[Finished[StagePlan]]:
    """Propose the schedule of the cell whose hook errors harm least, or else note why not."""
    if problem.start is not None:
        return
    try:
        yield Finished(_by_cells(problem))
    except _NoCell as reason:
        problem.notes.append(str(reason))


def _by_cells(problem: RoundProblem) -> StagePlan:
    if problem.pins:
        raise _NoCell("qubits are pinned")
    if not (problem.options.commute and problem.options.absorb):
        raise _NoCell("it needs both `absorb` and `commute`")
    if problem.checks is None or not _checks_commute(problem):
        raise _NoCell("the round is not one of a CSS code, with an ancilla for each check")
    code = periodic_code(*problem.checks.values())
    if code is None:
        raise _NoCell("the checks are not one connected repetition of a cell of four qubits")
    if set(code.qubits) != set(problem.searcher.qubits):
        raise _NoCell("the circuit has other qubits than the code's, which would be in the way")
    chips = _chips(problem.searcher.coupling, code)
    if not chips:
        raise _NoCell("the device repeats no cell of four sites in a way that the code does")
    plans = [plan for chip in chips for plan in _plans(problem, code, chip)]
    if not plans:
        raise _NoCell("the device has no room for the code's cells and their moves")
    return _least_risky(plans, problem)


def _chips(coupling: CouplingGraph, code: PeriodicCode) -> list[PeriodicChip]:
    """List the ways to see the device: by all of its periodic couplers, and as a square grid."""
    square = square_chip(coupling)
    if square is not None and len(coupling.edges) <= _FEW_STRAYS * square.most_couplers:
        return [square]
    if square is None and code.orders:
        sizes = [(2 * across, 2 * up) for across, up in shapes_of(code)]
        grids = (
            grid_within(coupling, size, wraps=wraps) for wraps in (True, False) for size in sizes
        )
        square = next(filter(None, grids), None)
    suited = (
        [each for each in chips if _may_hold(each, code)] for chips in periodic_chips(coupling)
    )
    return [*next(filter(None, suited), []), *filter(None, [square])]


def _may_hold(chip: PeriodicChip, code: PeriodicCode) -> bool:
    """Return whether a chip's translations may be the code's. A patch fits among any."""
    if not (code.orders and chip.wraps):
        return not code.orders
    across, up = (side // 2 for side in chip.sites.shape)
    return across * up == math.prod(code.orders) and math.lcm(across, up) == math.lcm(*code.orders)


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
    """Among plans with nearly the fewest faults, return the one of the greatest distance."""
    checks = problem.checks
    assert checks is not None
    faults = {plan: problem.searcher.faults(plan) for plan in plans}
    totals = {plan: round(expected_faults(*faults[plan], problem.noise), 6) for plan in plans}
    clear = [plan for plan in plans if not is_ambiguous(faults[plan][0], checks)] or plans
    limit = NEARLY_EQUAL * min(totals[plan] for plan in clear)
    weighed = {
        plan: light_sets(*faults[plan], checks, problem.noise)
        for plan in clear
        if totals[plan] <= limit
    }
    fewest = min(totals[plan] for plan in weighed)
    doubted = {plan for plan in weighed if totals[plan] > fewest}
    while (best := _lightest(weighed, totals)) in doubted:
        doubted.remove(best)
        closer = light_sets(*faults[best], checks, problem.noise, _SECOND_LOOK)
        weighed[best] = weighed[best]._replace(distance=closer.distance)
    return best


def _lightest(
    weighed: Mapping[StagePlan, LightSets], totals: Mapping[StagePlan, float]
) -> StagePlan:
    """Choose by the distance, then roughly by the weight, and then by the total of the faults."""
    distance = max(each.distance for each in weighed.values())
    weights = {plan: each.weight for plan, each in weighed.items() if each.distance == distance}
    lightest = (plan for plan in weights if weights[plan] <= _WEIGHT_SPREAD * min(weights.values()))
    return min(lightest, key=lambda plan: (totals[plan], weights[plan]))


def _plans(problem: RoundProblem, code: PeriodicCode, chip: PeriodicChip) -> Iterator[StagePlan]:
    """Yield plans that fit the device: for each order of the terms, that of the best schedule."""
    builder = _Builder(problem, code, chip)
    wanted = _plans_wanted(problem)
    misfits = 0
    built: set[object] = set()
    for schedule in _schedules(builder, code, problem):
        if len(built) == wanted or misfits == _MISFITS_PER_PLAN * wanted:
            return
        if schedule.orders() in built:
            continue
        if (plan := builder.plan(schedule)) is None:
            misfits += 1
            continue
        built.add(schedule.orders())
        yield plan


def _plans_wanted(problem: RoundProblem) -> int:
    share = min(1, _GATES_FOR_ALL_PLANS / len(problem.core.gates))
    return max(_FEWEST_PLANS, round(share * _BUDGETS[problem.options.effort].plans))


class _Builder:
    """Turns schedules of the cell into plans for the whole round."""

    def __init__(self, problem: RoundProblem, code: PeriodicCode, chip: PeriodicChip) -> None:
        assert problem.checks is not None
        self._problem = problem
        self._code = code
        self._chip = chip
        self._gates = {_ancilla_first(gate, problem.checks): gate for gate in problem.core.gates}
        price = problem.searcher.price
        self._prices = Prices(price(Form("ZX")), price(Form("ZX", swaps=True)), price(SWAP))
        # An ancilla that appears late saves nothing on a torus, where every site is taken.
        appear_late = not code.orders and not problem.noise.has_slow_readout
        ancillas = {check for check, _ in self._gates}
        self._fresh = ancillas & problem.fresh if appear_late else set()

        on_own_torus = _on_own_torus(code, chip)
        self._wraps = bool(on_own_torus)
        self.tilings = on_own_torus or _on_plane(code, chip)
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
        placed = self._chip.on_torus(walks) if self._wraps else self._chip.on_plane(walks)
        if placed is None:
            return None
        there, back = (_layout(each, self._problem) for each in placed)
        reverse = StagePlan(there, back, _steps(placed[1], self._gates))
        return StagePlan(back, there, _steps(placed[0], self._gates), reverse)


def _on_own_torus(code: PeriodicCode, chip: PeriodicChip) -> list[Tiling]:
    rows, columns = chip.sites.shape
    fits = (
        chip.wraps and rows * columns == 4 * math.prod(code.orders) and not rows % 2 + columns % 2
    )
    return tilings(code, (rows // 2, columns // 2), chip.couplers) if code.orders and fits else []


def _on_plane(code: PeriodicCode, chip: PeriodicChip) -> list[Tiling]:
    """List the tilings that the chip may have room for, the tightest first."""
    if not code.orders:
        found = tilings(code, None, chip.couplers)
    elif chip.couplers == SQUARE:  # on which a torus can be folded flat
        fitting = (each for each in shapes_of(code) if chip.has_room_for(2 * np.array(each)))
        found = [each for shape in fitting for each in tilings(code, shape, SQUARE)]
        found.sort(key=lambda each: each.tour)
    else:
        found = []
    return [each for each in found if chip.has_room_for(_least_extent(code, each))]


def _least_extent(code: PeriodicCode, tiling: Tiling) -> np.ndarray:
    """Return the sites that the data span. Checks at an edge appear late, and need no more."""
    extents = (np.ptp(tiling.cells[code.kinds == kind], axis=0) for kind in (Kind.LEFT, Kind.RIGHT))
    return 2 * np.max(list(extents), axis=0) + 1


def _schedules(builder: _Builder, code: PeriodicCode, problem: RoundProblem) -> list[Schedule]:
    """Search the tightest tilings, and list the best schedules first."""
    assert problem.checks is not None
    budget = _BUDGETS[problem.options.effort]
    prices = builder.cell_prices
    tight = [each for each in builder.tilings[: budget.tilings] if each.tour <= _LONGEST_TOUR]
    searches = [partial(schedules, each, prices, budget.width) for each in tight]
    may_be_designed = bool(builder.tilings) and builder.tilings[0].couplers != SQUARE
    if may_be_designed and FEW_TERMS < len(code.terms) <= MOST_TERMS:
        searches.insert(0, partial(designs_on, code, builder.tilings, prices))
    by_tiling = run_all(lambda search: search(), searches, "routing the cell")
    screened = _SCREENED_PER_PLAN * _plans_wanted(problem)
    return by_distance(
        list(chain(*by_tiling)), code, problem.checks, prices, problem.noise, screened
    )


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
