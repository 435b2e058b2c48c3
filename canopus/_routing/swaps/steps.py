"""Following the wires through the steps of a plan."""

import numpy as np

from canopus._core.base.jit import kernel
from canopus._core.ir.tape import NONE


def sites_of(
    wires: np.ndarray, num_qubits: int, swapped: np.ndarray, pairs: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """Convert (steps, 2) wires to sites, as SWAPs move them. A bare SWAP has NONE for its wires."""
    sites = np.array(wires, np.int64, order="C")
    layout = start.astype(np.int64)
    pairs = np.ascontiguousarray(pairs, np.int64)
    _follow(sites, num_qubits, np.ascontiguousarray(swapped), pairs, layout, np.argsort(layout))
    return sites


@kernel
def _follow(
    wires: np.ndarray,
    num_qubits: int,
    swapped: np.ndarray,
    pairs: np.ndarray,
    layout: np.ndarray,
    occupants: np.ndarray,
) -> None:
    """Replace each step's wires by their sites, in place. Classical wires follow the sites."""
    for step in range(len(wires)):
        is_bare = wires[step, 0] == NONE
        for side in range(2):
            wire = wires[step, side]
            if is_bare:
                wires[step, side] = pairs[step, side]
            elif wire >= num_qubits:
                wires[step, side] = wire - num_qubits + len(layout)
            elif wire != NONE:
                wires[step, side] = layout[wire]
        if swapped[step]:
            p = pairs[step, 0]
            q = pairs[step, 1]
            occupants[p], occupants[q] = occupants[q], occupants[p]
            layout[occupants[p]] = p
            layout[occupants[q]] = q
