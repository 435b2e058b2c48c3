"""Boxes that are annotated for twirling, which carries random Paulis from one box to the next.

Those pass through Clifford gates alone, and must end in a later box. So a box's *dressing*, the
one-qubit gates at one of its ends, stays at that end, and no spare qubit may be touched.
"""

from collections.abc import Iterable

import numpy as np
import rustworkx
from qiskit.circuit import BoxOp, CircuitInstruction, Qubit

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.tape import NONE
from canopus._routing.planning.request import Planned
from canopus._routing.synthesis.rebuild import placed_rows


def is_annotated(operation: object) -> bool:
    return isinstance(operation, BoxOp) and bool(operation.annotations)


def sections(box: BoxOp) -> list[list[CircuitInstruction]]:
    """Part the dressing from the rest of the body, and return the two in their order."""
    if all(getattr(each, "dressing", None) != "right" for each in box.annotations):
        return list(_opening_and_rest(box.body.data))
    dressing, rest = _opening_and_rest(reversed(box.body.data))
    return [rest[::-1], dressing[::-1]]


def _opening_and_rest(
    instructions: Iterable[CircuitInstruction],
) -> tuple[list[CircuitInstruction], list[CircuitInstruction]]:
    opening, rest = [], []
    passed: set[Qubit] = set()
    for each in instructions:
        if each.is_standard_gate() and len(each.qubits) == 1 and each.qubits[0] not in passed:
            opening.append(each)
        else:
            rest.append(each)
            passed.update(each.qubits)
    return opening, rest


def own_sites(planned: Planned, coupling: CouplingGraph, pinned: Iterable[int]) -> np.ndarray:
    """Return a mask of the plan's sites, less the least used that can go, down to one a qubit."""
    blocks = planned.lowered.blocks
    wires = placed_rows(blocks, planned.rows, planned.plan)[2]
    pairs = wires[wires[:, 1] != NONE]
    uses = np.bincount(pairs.ravel(), minlength=coupling.num_qubits)
    mask = uses > 0
    mask[planned.plan.start[: blocks.num_qubits]] = True
    needed = set(pinned)
    while mask.sum() > blocks.num_qubits:
        joints = rustworkx.articulation_points(coupling.confined_to(mask).graph)
        loose = set(np.flatnonzero(mask & (uses > 0)).tolist()) - joints - needed
        if not loose:
            break
        mask[min(loose, key=lambda site: (uses[site], site))] = False
    return mask
