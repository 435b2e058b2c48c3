"""Moving a finished plan, as a whole, to where the device's errors cost it least."""

import numpy as np

from canopus._ir.program import Node
from canopus._ir.tape import NONE
from canopus._layout.annealing import NOWHERE, Constraints, interactions
from canopus._layout.arrays import as_arrays
from canopus._layout.fitting import best_fit, with_lone_wires
from canopus._planning.problem import Problem
from canopus._planning.request import Planned
from canopus._swaps.budget import BUDGETS
from canopus._synthesis.rebuild import physical_blocks


def relocated(planned: Planned, problem: Problem) -> Planned | None:
    """Embed the graph of the plan's own gates anew."""
    coupling, plan = problem.coupling, planned.plan
    if problem.pins or not coupling.is_calibrated or not plan.swapped.any():
        return None
    pairs, costs, constraints = _usage(planned, problem)
    graph = interactions(pairs, costs, coupling.num_qubits)
    budget, rng = (
        BUDGETS[problem.options.effort].partial_layouts // 4,
        np.random.default_rng(problem.options.seed),
    )
    fit = best_fit(graph, constraints, as_arrays(coupling), budget, rng, exact=True)
    if fit is None:
        return None

    sites = with_lone_wires(fit.layout, constraints)
    free = np.setdiff1d(np.arange(len(sites)), sites)
    sites[sites == NOWHERE] = free[np.argsort(~coupling.usable[free], kind="stable")]
    moved = plan._replace(start=sites[plan.start], end=sites[plan.end], pairs=sites[plan.pairs])
    return planned._replace(plan=moved)


def _usage(planned: Planned, problem: Problem) -> tuple[np.ndarray, np.ndarray, Constraints]:
    """The pair and the cost of each gate, and what else runs on each site, all in SWAPs."""
    coupling, program, plan = problem.coupling, planned.rows.program, planned.plan
    blocks, _, _ = physical_blocks(planned.lowered.blocks, planned.rows, plan, coupling.num_qubits)
    is_gate = np.append(program.kinds <= Node.RIGID, True)[plan.nodes]
    prices = np.vstack([program.prices[:, 0], [0, program.swap_prices[0]]]) / program.swap_prices[0]
    costs = prices[plan.nodes, plan.swapped.astype(int)][is_gate]

    size, swap = coupling.num_qubits, program.swap_prices[0]
    readouts = np.bincount(blocks.wires[blocks.of_others("reads_out", False), 0], minlength=size)
    readouts = readouts[:size]  # the rest are classical wires
    pulses = np.bincount(plan.end[: program.num_qubits], program.pulses, size)
    anywhere = np.full(size, NOWHERE)
    errors = readouts.astype(float), coupling.readout / swap, pulses, coupling.pulse / swap
    constraints = Constraints(anywhere, anywhere, anywhere, coupling.usable, *errors)
    return blocks.wires[blocks.wires[:, 1] != NONE], costs + 1e-6, constraints
