"""The one function that says how good a finished plan is."""

import numpy as np

from canopus._device.coupling import CouplingGraph
from canopus._ir.program import Node
from canopus._ir.settings import score_of
from canopus._planning.request import Planned
from canopus._swaps.schedule import critical_path
from canopus._swaps.steps import sites_of_steps


def score(planned: Planned, coupling: CouplingGraph, objective: str) -> float:
    """Price a plan step by step on the sites where it runs. Lower is better."""
    program = planned.rows.program
    plan = planned.plan
    sites = sites_of_steps(program, plan)
    is_gate = np.append(program.kinds <= Node.RIGID, True)[
        plan.nodes
    ]  # the last is for a bare SWAP
    edges = coupling.find_edges(sites[is_gate])

    bare_swap = np.outer(program.swap_prices, [0, 1])
    table = np.concatenate([program.prices, bare_swap[None]])
    prices = np.zeros(len(sites))
    prices[is_gate] = table[
        plan.nodes[is_gate], coupling.edge_isa[edges], plan.swapped[is_gate].astype(int)
    ]

    ends = plan.end[: program.num_qubits]
    cost = prices[is_gate] @ coupling.weights[edges]
    cost += program.readouts @ coupling.readout[ends] + program.pulses @ coupling.pulse[ends]
    depth = critical_path(sites[is_gate], prices[is_gate])
    swap_price = program.swap_prices[0]
    return score_of(cost / swap_price, depth / swap_price, objective)
