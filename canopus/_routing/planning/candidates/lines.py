"""A ladder or another thick chain, planned on one path or cycle of the device.

Its SWAPs then form a pattern along that line. With the other edges to choose from, the search
takes short cuts that break the pattern.
"""

from collections.abc import Iterator

import numpy as np

from canopus._core.ir.program import Node
from canopus._routing.layout.annealing import interactions
from canopus._routing.layout.arrays import as_arrays
from canopus._routing.layout.chains import line_for
from canopus._routing.layout.constraints import layout_constraints
from canopus._routing.planning.problem import Leader, Problem, SwapCandidate
from canopus._routing.swaps.budget import BUDGETS


def on_a_line(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    """Propose the circuit on a line alone, if it is a thick chain that has no good fit.

    A circuit that runs few gates at a time, such as an adder, makes no pattern.
    """
    coupling = problem.coupling
    whole = problem.coloured or problem.as_written
    is_line = np.bincount(coupling.edges.ravel()).max(initial=0) <= 2
    if problem.pins or is_line or whole.search.is_serial or whole.search.fits_well:
        return
    program = whole.rows.program
    is_gate = program.kinds <= Node.RIGID
    costs = program.prices[is_gate, 0, 0] / program.swap_prices[0]
    graph = interactions(program.wires[is_gate], costs, coupling.num_qubits)
    constraints = layout_constraints(program, coupling, {})
    budget = BUDGETS[problem.options.effort].partial_layouts
    rng = np.random.default_rng(problem.options.seed)
    found = line_for(graph, constraints, as_arrays(coupling), budget, rng)
    if found is not None:
        sites, edges = found
        line = coupling.confined_to_edges(np.array(edges))
        yield SwapCandidate(
            problem, whole.recipe, lowered=whole.lowered, known=sites, coupling=line
        )
