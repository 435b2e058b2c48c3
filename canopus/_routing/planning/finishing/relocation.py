"""Moving a finished plan, as a whole, to where the device's errors cost it least."""

import numpy as np

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.settings import LEAST_LOSS
from canopus._routing.layout.annealing import NOWHERE, Constraints, interactions
from canopus._routing.layout.arrays import as_arrays
from canopus._routing.layout.constraints import site_tables
from canopus._routing.layout.fitting import best_fit, with_lone_wires
from canopus._routing.planning.problem import Problem
from canopus._routing.planning.request import Planned
from canopus._routing.planning.usage import Usage
from canopus._routing.swaps.budget import BUDGETS

_LEAST_WEIGHT = 1e-6  # in SWAPs: a gate that costs nothing still needs its edge
_BUDGET_DIVISOR = 4  # the new embedding gets this fraction of a layout search's budget


def relocated(planned: Planned, problem: Problem) -> Planned | None:
    """Return the plan on the best sites found for the graph of its own gates, or None."""
    coupling = problem.coupling
    plan = planned.plan
    counts_time = problem.options.objective == LEAST_LOSS
    is_placed_by_errors = counts_time and not plan.swapped.any()
    if problem.pins or not coupling.is_calibrated or is_placed_by_errors:
        return None
    usage = problem.judge.usage(planned)
    swap_price = planned.rows.program.swap_prices[0]
    weights = problem.judge.weights(planned, usage)
    loads = (usage.prices * weights[:, 2])[usage.is_gate] / swap_price + _LEAST_WEIGHT
    graph = interactions(usage.pairs, loads, coupling.num_qubits)
    tables = _site_tables(usage, weights, coupling, counts_time=counts_time)
    anywhere = np.full(coupling.num_qubits, NOWHERE)
    constraints = Constraints(anywhere, anywhere, anywhere, coupling.usable, *tables)
    budget = BUDGETS[problem.options.effort].partial_layouts // _BUDGET_DIVISOR
    rng = np.random.default_rng(problem.options.seed)
    fit = best_fit(graph, constraints, as_arrays(coupling), budget, rng, exact=True)
    if fit is None:
        return None

    sites = with_lone_wires(fit.layout, constraints)
    free = np.setdiff1d(np.arange(len(sites)), sites)
    sites[sites == NOWHERE] = free[np.argsort(~coupling.usable[free], kind="stable")]
    moved = plan._replace(start=sites[plan.start], end=sites[plan.end], pairs=sites[plan.pairs])
    return planned._replace(plan=moved)


def _site_tables(
    usage: Usage, weights: np.ndarray, coupling: CouplingGraph, *, counts_time: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return what each site of the plan demands, and what that costs on each site of the device."""
    timeline = usage.timeline
    size = coupling.num_qubits

    def by_site(by_row: np.ndarray) -> np.ndarray:
        return np.bincount(timeline.wires[:, 0], by_row * weights[:, 2], size)[:size]

    waiting = counts_time * timeline.by_site(timeline.waits()[0] * weights[:, :2], size)
    operations = {name: by_site(own) for name, own in usage.operations.items()}
    swap_price = coupling.isas[0].swap_cost
    return site_tables(coupling, by_site(usage.pulses), waiting, operations, swap_price)
