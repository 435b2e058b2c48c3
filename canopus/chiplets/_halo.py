"""Each chiplet's share of a circuit, and the coupling graph that it is routed on.

A halo qubit stands for the far end of a link. It is pinned, and takes nothing but link SWAPs.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Instruction, Reset

from canopus._base.errors import CanopusError
from canopus._device.coupling import CouplingGraph
from canopus._device.one_qubit import PLAIN_U
from canopus.chiplets._assignment import Board
from canopus.chiplets._operations import Operation
from canopus.chiplets._traffic import Exchange, Move, Run

# Opaque, so that routing brings the slot to the link. Its bit keeps a chiplet's link SWAPs in one
# order, without which two chiplets could each wait for the other.
LINK_SWAP = Instruction("canopus_link_swap", 2, 1, [])


class Share(NamedTuple):
    circuit: QuantumCircuit  # on the chiplet's slots, then its halo
    sites: list[int]  # the chiplet's, then the far end of each halo qubit's link
    coupling: CouplingGraph
    pins: dict[int, int]


def shares_of(
    moves: Sequence[Move],
    operations: Sequence[Operation],
    bits: int,
    board: Board,
    coupling: CouplingGraph,
) -> dict[int, Share]:
    """For the chiplets that are used."""
    halos: dict[int, dict[tuple[int, int], int]] = {}
    steps: dict[int, list[Operation]] = {}
    for move in moves:
        if isinstance(move, Exchange):
            for (chiplet, slot), ends in zip(
                move.slots, (move.link[:2], move.link[1::-1]), strict=True
            ):
                halo = halos.setdefault(chiplet, {})
                wire = halo.setdefault((ends[0], ends[1]), len(board.sites[chiplet]) + len(halo))
                steps.setdefault(chiplet, []).append(Operation(LINK_SWAP, (slot, wire), (bits,)))
        elif isinstance(move, Run):
            operation, _, clbits = operations[move.operation]
            for chiplet in dict.fromkeys(slot.chiplet for slot in move.slots):
                own = tuple(slot.number for slot in move.slots if slot.chiplet == chiplet)
                part = (
                    Barrier(len(own), operation.label) if operation.name == "barrier" else operation
                )
                steps.setdefault(chiplet, []).append(Operation(part, own, clbits))
        else:
            reset = [Operation(Reset(), (move.slot.number,), ())] * move.resets
            steps.setdefault(move.slot.chiplet, []).extend(reset)
    _check_writes(moves, operations)
    return {
        k: _share(steps[k], bits, board.sites[k], list(halos.get(k, ())), coupling)
        for k in sorted(steps)
    }


def _check_writes(moves: Sequence[Move], operations: Sequence[Operation]) -> None:
    last: dict[int, Run] = {}
    for run in (move for move in moves if isinstance(move, Run)):
        for bit in operations[run.operation].clbits:
            before, last[bit] = last.get(bit, run), run
            if before.operation > run.operation or before.slots[0].chiplet != run.slots[0].chiplet:
                raise CanopusError(
                    f"classical bit {bit} is written by qubits on different chiplets, or at "
                    "different turns; give each measurement its own bit"
                )


def _share(
    steps: Sequence[Operation],
    bits: int,
    sites: Sequence[int],
    links: Sequence[tuple[int, int]],
    coupling: CouplingGraph,
) -> Share:
    circuit = QuantumCircuit(len(sites) + len(links), bits + 1)
    for operation, slots, clbits in steps:
        circuit.append(operation, slots, clbits, copy=False)
    own, halo = coupling.restricted_to(sites), range(len(sites), circuit.num_qubits)
    spokes = [(sites.index(port), wire) for (port, _), wire in zip(links, halo, strict=True)]
    extra = len(links)
    with_halo = replace(
        own,
        usable=np.ones(circuit.num_qubits, bool),
        edges=np.vstack([own.edges, np.array(spokes, int).reshape(-1, 2)]),
        both_ways=np.append(own.both_ways, np.ones(extra, bool)),
        edge_isa=np.append(own.edge_isa, np.zeros(extra, int)),
        weights=np.append(own.weights, np.ones(extra)),
        readout=np.append(own.readout, np.zeros(extra)),
        pulse=np.append(own.pulse, np.zeros(extra)),
        chiplets=np.repeat([0, 1], [len(sites), extra]),
        bases=np.full(circuit.num_qubits, PLAIN_U),
        lacking={},
        edge_operations=frozenset([LINK_SWAP.name]),
        swaps_on_links=False,
    )
    return Share(circuit, [*sites, *(far for _, far in links)], with_halo, {w: w for w in halo})
