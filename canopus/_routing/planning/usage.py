"""What a plan asks of the device, as a timed list of operations."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.tape import NONE
from canopus._core.ir.timeline import GATES, READOUT, Timeline
from canopus._routing.lowering.program import delays_of, pulses_before
from canopus._routing.planning.request import Planned
from canopus._routing.synthesis.rebuild import placed_rows


class Usage(NamedTuple):
    """Operations on sites, before any gate is built. Losses are in units of a good edge's."""

    timeline: Timeline
    prices: np.ndarray  # (rows,) in each edge's ISA
    pulses: np.ndarray  # (rows,) besides those around two-qubit gates
    operations: Mapping[str, np.ndarray]  # by name, masks of the rows such as `measure`
    # For a plan: each row among its blocks or NONE, and whether its two sites then change places.
    # The last pulses of the wires count as further rows of the blocks.
    rows: np.ndarray = np.zeros(0, np.int64)
    swapped: np.ndarray = np.zeros(0, bool)

    @classmethod
    def on(
        cls,
        coupling: CouplingGraph,
        sites: np.ndarray,
        prices: np.ndarray,
        pulses: np.ndarray,
        operations: Mapping[str, np.ndarray],
    ) -> "Usage":
        """Give rows on these (rows, 2) sites the device's losses and durations."""
        count = len(sites)
        losses = np.zeros((count, 3))
        durations = np.zeros(count)
        is_gate = sites[:, 1] != NONE
        edges = coupling.find_edges(sites[is_gate])
        losses[is_gate, GATES] = prices[is_gate] * coupling.weights[edges]
        if coupling.times is not None:
            durations[is_gate] = prices[is_gate] * coupling.times.gates[edges]
        pulsed = np.flatnonzero(pulses)
        losses[pulsed, GATES] += pulses[pulsed] * coupling.pulse[sites[pulsed, 0]]
        operations = {name: own for name, own in operations.items() if name in coupling.operations}
        for name, own in operations.items():
            losses[own, READOUT], durations[own] = coupling.operations[name][sites[own, 0]].T
        timeline = Timeline(sites, np.zeros(count, bool), np.ones(count, bool), durations, losses)
        return cls(timeline, prices, pulses, operations)

    @property
    def is_gate(self) -> np.ndarray:
        """Which rows need an edge."""
        return self.timeline.wires[:, 1] != NONE

    @property
    def pairs(self) -> np.ndarray:
        """The (gates, 2) sites of those rows."""
        return self.timeline.wires[self.is_gate]


def usage_of(
    planned: Planned, coupling: CouplingGraph, closed: np.ndarray, read: np.ndarray
) -> Usage:
    """List a plan's steps on their sites, and then a last pulse on each qubit.

    The wires in `closed` wait for that pulse, and those in `read` are measured with it.
    """
    blocks = planned.lowered.blocks
    program = planned.rows.program
    rows, swapped, sites = placed_rows(blocks, planned.rows, planned.plan)
    wires = np.flatnonzero(program.busy)
    if coupling.target is not None:  # a spare wire that a SWAP has moved has a pulse too
        spare = np.setdiff1d(np.argsort(planned.plan.end)[np.unique(sites[swapped])], wires)
        wires = np.append(wires, spare)
    ends = planned.plan.end[wires]

    steps = len(rows)
    rows = np.append(rows, np.full(len(ends), NONE))
    swapped = np.append(swapped, np.zeros(len(ends), bool))
    sites = np.vstack([sites, np.c_[ends, np.full(len(ends), NONE)]])

    def by_step(by_row: np.ndarray) -> np.ndarray:
        return np.append(by_row, np.zeros(1, by_row.dtype))[rows]

    pulses = by_step(pulses_before(blocks))
    pulses[steps:] = 1
    operations = {name: by_step(own) for name, own in planned.rows.operations.items()}
    is_read = np.append(np.zeros(steps, bool), np.isin(wires, read))
    operations["measure"] = operations.get("measure", False) | is_read
    prices = _prices(planned, coupling, rows, swapped, sites)
    usage = Usage.on(coupling, sites, prices, pulses, operations)

    timeline = usage.timeline
    is_delay, delays = map(by_step, delays_of(blocks))
    timeline.continues[:] = by_step(planned.rows.lengths == 0)
    timeline.is_use[:] = ~is_delay
    timeline.is_use[steps:] = np.isin(wires, closed) | is_read[steps:]
    timeline.durations[is_delay] = delays[is_delay]
    rows[steps:] = np.where(wires < blocks.num_qubits, len(blocks.refs) + wires, NONE)
    return usage._replace(rows=rows, swapped=swapped)


def _prices(
    planned: Planned,
    coupling: CouplingGraph,
    rows: np.ndarray,
    swapped: np.ndarray,
    sites: np.ndarray,
) -> np.ndarray:
    """Return the price of each step in the ISA of its edge, with its SWAP if it has one."""
    is_gate = sites[:, 1] != NONE
    isas = coupling.edge_isa[coupling.find_edges(sites[is_gate])]
    # The row NONE picks the table's last entry: no gate, whose mirror is a SWAP on its own.
    bare_swap = np.outer(planned.rows.program.swap_prices, [0, 1])
    table = np.concatenate([planned.rows.prices, bare_swap[None]])
    prices = np.zeros(len(rows))
    prices[is_gate] = table[rows[is_gate], isas, swapped[is_gate].astype(int)]
    return prices
