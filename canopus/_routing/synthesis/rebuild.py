"""From a plan to a tape on physical qubits."""

import numpy as np

from canopus._core.algebra.canonical import HADAMARD
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.program import Plan
from canopus._core.ir.tape import NONE, Blocks, Rewrite, Role, as_tape
from canopus._routing.lowering.normalise import identities
from canopus._routing.lowering.program import ProgramRows
from canopus._routing.swaps.steps import sites_of

_Y_ONTO_X = np.diag([1, -1j])


def rebuild(blocks: Blocks, node_rows: ProgramRows, plan: Plan, coupling: CouplingGraph) -> Rewrite:
    """Write the blocks as a tape on physical qubits, in the plan's order and with its SWAPs."""
    physical, swapped, clusters = _physical_blocks(blocks, node_rows, plan, coupling.num_qubits)
    return _as_tape(physical, swapped, coupling)._replace(clusters_before=clusters)


def placed_rows(
    blocks: Blocks, node_rows: ProgramRows, plan: Plan
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List the rows in the order in which they run, with NONE for a bare SWAP.

    Also returns which of them a SWAP follows, and their (rows, 2) sites.
    """
    firsts = np.append(node_rows.first_rows, NONE)[plan.nodes]
    acts = (firsts != NONE) | plan.swapped
    firsts = np.append(firsts[acts], node_rows.final_rows)
    swapped = np.append(plan.swapped[acts], np.zeros(len(node_rows.final_rows), bool))

    lengths = np.append(node_rows.lengths, 1)[firsts]
    steps = np.repeat(np.arange(len(firsts)), lengths)
    rows = firsts[steps] + np.arange(len(steps)) - (np.cumsum(lengths) - lengths)[steps]
    swapped = swapped[steps]
    pairs = np.zeros((len(steps), 2), np.int64)
    pairs[swapped] = plan.pairs[acts][steps[swapped]]
    wires = np.vstack([blocks.wires, [NONE, NONE]])[rows]
    return rows, swapped, sites_of(wires, blocks.num_qubits, swapped, pairs, plan.start)


def _physical_blocks(
    blocks: Blocks, node_rows: ProgramRows, plan: Plan, sites: int
) -> tuple[Blocks, np.ndarray, np.ndarray]:
    """Return the blocks on their sites, which of them a SWAP follows, and where each row went."""
    rows, swapped, wires = placed_rows(blocks, node_rows, plan)
    clusters = np.empty(len(blocks.refs), np.int64)
    clusters[rows[rows != NONE]] = np.flatnonzero(rows != NONE)
    last_gates = identities(sites + blocks.num_wires - blocks.num_qubits)
    last_gates[plan.end[: blocks.num_qubits]] = blocks.last_gates[: blocks.num_qubits]
    physical = _with_blank_row(blocks).select(rows)
    physical = physical._replace(
        num_qubits=sites, num_wires=len(last_gates), wires=wires, last_gates=last_gates
    )
    return physical, swapped, clusters


def _with_blank_row(blocks: Blocks) -> Blocks:
    """Add a last row that does nothing, which the row NONE of a bare SWAP selects."""
    return blocks._replace(
        wires=np.vstack([blocks.wires, [NONE, NONE]]),
        refs=np.append(blocks.refs, NONE),
        coordinates=np.vstack([blocks.coordinates, np.zeros(3)]),
        bases=np.concatenate([blocks.bases, identities(1, 2)]),
    )


def _are_native(rotations: Blocks, coupling: CouplingGraph) -> np.ndarray:
    """Return whether one gate of its edge serves for each unbound rotation."""
    isas = coupling.edge_isa[coupling.find_edges(rotations.wires)].tolist()
    reaches = (rotations.others[ref].reach for ref in rotations.refs.tolist())
    cases = list(zip(isas, reaches, strict=True))
    native = {(k, reach) for k, reach in set(cases) if coupling.isas[k]._rotation(0.0, reach)}
    return np.array([case in native for case in cases])


def _as_tape(lines: Blocks, swapped: np.ndarray, coupling: CouplingGraph) -> Rewrite:
    """Write blocks on sites as a tape, with a SWAP after each of the `swapped` rows.

    Unless an unbound XX rotation is one native gate, quarter turns about ZX make it Y alone.
    """
    expanded = lines.of_others("role", Role.PLAIN) == Role.ROTATION
    if expanded.any():
        expanded[expanded] = swapped[expanded] | ~_are_native(lines.select(expanded), coupling)
    others = list(lines.others)
    for ref in lines.refs[expanded].tolist():
        others[ref] = others[ref].on_one_qubit()

    copies = np.where(expanded, 3, 1)
    origins = np.repeat(np.arange(len(copies)), copies)
    lines = lines.select(origins)._replace(others=others)
    lasts = np.cumsum(copies) - 1
    middles = lasts[expanded] - 1
    mirrored = np.zeros(len(origins), bool)
    mirrored[lasts[swapped]] = True
    lines.wires[middles, 1] = NONE
    for outer, angle in ((middles - 1, 0.5), (middles + 1, -0.5)):
        lines.refs[outer] = NONE
        lines.coordinates[outer, 0] = angle
        lines.bases[outer, 0] = HADAMARD @ lines.bases[outer, 0]
    lines.bases[middles, 0] = _Y_ONTO_X @ lines.bases[middles, 0]
    tape, sources = as_tape(lines, mirrored)
    return Rewrite(origins, tape, np.append(origins, len(copies))[sources])
