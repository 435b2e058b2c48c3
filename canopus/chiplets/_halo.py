"""Each chiplet's share of a circuit, and the coupling graph that it is routed on.

A halo qubit stands for the far end of a link. It is pinned, and takes nothing but link SWAPs.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Reset

from canopus._core.base.errors import CanopusError
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.one_qubit import PLAIN_U
from canopus._core.results.chiplets import LINK_SWAP, Exchange, Move, Operation, Run
from canopus.chiplets._assignment import Board


class Share(NamedTuple):
    """What one chiplet has to route."""

    circuit: QuantumCircuit  # on the chiplet's slots, then its halo
    sites: list[int]  # the chiplet's, then the far end of each halo qubit's link
    coupling: CouplingGraph
    pins: dict[int, int]  # each halo qubit, on its own site


def shares_of(
    moves: Sequence[Move],
    operations: Sequence[Operation],
    bits: int,
    board: Board,
    coupling: CouplingGraph,
) -> dict[int, Share]:
    """Return the share of each chiplet that is used. `bits` counts the circuit's classical bits."""
    halos: dict[int, dict[tuple[int, int], int]] = defaultdict(dict)  # the wire for each link
    programs: dict[int, list[Operation]] = defaultdict(list)
    for move in moves:
        if isinstance(move, Exchange):
            here, there = move.link.ends
            for slot, ends in zip(move.slots, [(here, there), (there, here)], strict=True):
                halo = halos[slot.chiplet]
                wire = halo.setdefault(ends, len(board.sites[slot.chiplet]) + len(halo))
                programs[slot.chiplet].append(Operation(LINK_SWAP, (slot.number, wire), (bits,)))
        elif isinstance(move, Run):
            item = operations[move.operation]
            # Only a barrier can lie on several chiplets.
            for chiplet in dict.fromkeys(slot.chiplet for slot in move.slots):
                own = tuple(slot.number for slot in move.slots if slot.chiplet == chiplet)
                part = item.operation
                if item.is_barrier:
                    part = Barrier(len(own), part.label)
                programs[chiplet].append(Operation(part, own, item.clbits))
        else:
            program = programs[move.slot.chiplet]  # a chiplet with only idle qubits is used too
            if move.resets:
                program.append(Operation(Reset(), (move.slot.number,), ()))
    _check_writes(moves, operations)
    return {
        k: _share(programs[k], bits, board.sites[k], list(halos[k]), coupling)
        for k in sorted(programs)
    }


def _check_writes(moves: Sequence[Move], operations: Sequence[Operation]) -> None:
    """Refuse a classical bit that is written on several chiplets, or out of order."""
    last: dict[int, Run] = {}
    runs = (move for move in moves if isinstance(move, Run))
    for run in runs:
        for bit in operations[run.operation].clbits:
            before = last.get(bit, run)
            last[bit] = run
            if before.operation > run.operation or before.slots[0].chiplet != run.slots[0].chiplet:
                raise CanopusError(
                    f"classical bit {bit} is written by qubits on different chiplets, or at "
                    "different turns; give each measurement its own bit"
                )


def _share(
    program: Sequence[Operation],
    bits: int,
    sites: Sequence[int],
    links: Sequence[tuple[int, int]],
    coupling: CouplingGraph,
) -> Share:
    """Build one chiplet's circuit, and its coupling graph with a halo qubit for each link."""
    circuit = QuantumCircuit(len(sites) + len(links), bits + 1)
    for operation, slots, clbits in program:
        circuit.append(operation, slots, clbits, copy=False)
    own = coupling.restricted_to(sites)
    halo = range(len(sites), circuit.num_qubits)
    halo_edges = [(sites.index(port), wire) for (port, _), wire in zip(links, halo, strict=True)]
    extra = len(links)
    with_halo = replace(
        own,
        usable=np.ones(circuit.num_qubits, bool),
        edges=np.vstack([own.edges, np.array(halo_edges, int).reshape(-1, 2)]),
        both_ways=np.append(own.both_ways, np.ones(extra, bool)),
        edge_isa=np.append(own.edge_isa, np.zeros(extra, int)),
        weights=np.append(own.weights, np.ones(extra)),
        readout=np.append(own.readout, np.zeros(extra)),
        pulse=np.append(own.pulse, np.zeros(extra)),
        chiplets=np.repeat([0, 1], [len(sites), extra]),
        bases=np.full(circuit.num_qubits, PLAIN_U),
        lacking={},
        operations={},
        times=None,
        edge_operations=frozenset([LINK_SWAP.name]),
        swaps_on_links=False,
    )
    far_ends = [far for _, far in links]
    pins = {wire: wire for wire in halo}
    return Share(circuit, [*sites, *far_ends], with_halo, pins)
