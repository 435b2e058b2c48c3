"""The one function that says how good a finished plan is."""

import math
from typing import NamedTuple

import numpy as np

from canopus._device.coupling import CouplingGraph
from canopus._ir.settings import LEAST_LOSS, LOG_OFFSET, score_of
from canopus._ir.tape import NONE
from canopus._lowering.waiting import waits
from canopus._planning.request import Planned
from canopus._swaps.schedule import critical_path
from canopus._synthesis.rebuild import placed_rows


class Usage(NamedTuple):
    """What a plan asks of the device."""

    pairs: np.ndarray  # (gates, 2) sites
    edges: np.ndarray  # (gates,)
    prices: np.ndarray  # (gates,) in each edge's ISA
    pulses: np.ndarray  # (sites,) besides those around two-qubit gates
    operations: dict[str, np.ndarray]  # by name, how often each site runs one such as `measure`
    waiting: np.ndarray  # (sites,) in seconds; zeros if the device states no times


def score(planned: Planned, coupling: CouplingGraph, objective: str) -> float:
    """Price a plan step by step on the sites where it runs. Lower is better.

    Where the least loss is sought and the device states times, this is the logarithm of the loss.
    Otherwise it weighs cost against depth, as the objective says.
    """
    usage = usage_of(planned, coupling, counts_time=objective == LEAST_LOSS)
    cost = usage.prices @ coupling.weights[usage.edges] + usage.pulses @ coupling.pulse
    cost += sum(
        counts @ coupling.operations[name][:, 0] for name, counts in usage.operations.items()
    )
    swap_price = planned.rows.program.swap_prices[0]
    if objective == LEAST_LOSS and coupling.times is not None:
        loss = cost + usage.waiting @ coupling.times.decay
        return math.log(loss / swap_price + LOG_OFFSET)
    depth = critical_path(usage.pairs, usage.prices)
    return score_of(cost / swap_price, depth / swap_price, objective)


def usage_of(planned: Planned, coupling: CouplingGraph, *, counts_time: bool) -> Usage:
    """Return what a plan asks of the device. Waits are worked out only with `counts_time`."""
    blocks = planned.lowered.blocks
    program = planned.rows.program
    size = coupling.num_qubits
    rows, swapped, sites = placed_rows(blocks, planned.rows, planned.plan)
    is_gate = sites[:, 1] != NONE
    edges = coupling.find_edges(sites[is_gate])
    # The row NONE picks the table's last entry: no gate, whose mirror is a SWAP on its own.
    bare_swap = np.outer(program.swap_prices, [0, 1])
    table = np.concatenate([planned.rows.prices, bare_swap[None]])
    prices = table[rows[is_gate], coupling.edge_isa[edges], swapped[is_gate].astype(int)]
    pulses = np.bincount(planned.plan.end[: program.num_qubits], program.pulses, size)

    durations = np.zeros(len(rows))
    operations = {}
    for name, is_own in planned.rows.operations.items():
        if name in coupling.operations:
            own = np.append(is_own, False)[rows]
            operations[name] = np.bincount(sites[own, 0], minlength=size)
            durations[own] = coupling.operations[name][sites[own, 0], 1]
    waiting = np.zeros(size)
    if counts_time and coupling.times is not None:
        durations[is_gate] = prices * coupling.times.gates[edges]
        refs = np.append(blocks.refs, NONE)[rows]
        waiting = waits(sites, durations, refs, blocks.others, size)
    return Usage(sites[is_gate], edges, prices, pulses, operations, waiting)
