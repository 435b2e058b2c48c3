"""Which blocks commute, and which that brings together.

In `Blocks` an XX rotation turns about one axis on each of its wires. Neighbours on a wire whose
axes are parallel commute: this is Theorem 1 of the paper, carried through one-qubit gates.
"""

from typing import NamedTuple

import numpy as np

from canopus._core.algebra.canonical import PAULIS, commutes_on_shared_qubit
from canopus._core.base.jit import helper, kernel
from canopus._core.ir.tape import NONE, Blocks

_PARALLEL = 1e-10  # axes whose components differ by less are parallel but for rounding
# The last slot on a wire: its group, and the top row of its axis, which fixes a traceless Hermitian
# matrix. Zeros stand for no axis.
_LATEST = np.dtype([("number", "i8"), ("left", "c16"), ("right", "c16")])


class Neighbours(NamedTuple):
    """For each slot (2 * row + side), the slots beside it on its wire."""

    order: np.ndarray  # all slots that have a wire, by wire and then by row
    previous: np.ndarray  # or NONE
    following: np.ndarray


def neighbours(wires: np.ndarray) -> Neighbours:
    flat = wires.ravel()
    order = np.argsort(flat, kind="stable")[np.count_nonzero(flat == NONE) :]
    previous, following = np.full((2, len(flat)), NONE)
    linked = flat[order[1:]] == flat[order[:-1]]
    earlier = order[:-1][linked]
    later = order[1:][linked]
    previous[later] = earlier
    following[earlier] = later
    return Neighbours(order, previous, following)


def groups(blocks: Blocks, commute: bool) -> np.ndarray:
    """Return (rows, 2) numbers, equal for slots in an unbroken run on a wire that commute there."""
    is_rotation = commute & commutes_on_shared_qubit(blocks.coordinates)
    pauli_of_row = np.where(is_rotation, blocks.of_others("axis", 0), NONE)
    numbers = np.full(blocks.wires.shape, NONE)
    latest = np.zeros(blocks.num_wires, _LATEST)
    _number_groups(blocks.wires, blocks.bases, pauli_of_row, PAULIS, latest, numbers)
    return numbers


@helper
def _top_entry(basis: np.ndarray, pauli: np.ndarray, column: int) -> complex:
    """Return an entry of the top row of basis^-1 pauli basis."""
    entry = 0j
    for i in range(2):
        for j in range(2):
            entry += basis[i, 0].conjugate() * pauli[i, j] * basis[j, column]
    return entry


@kernel
def _number_groups(
    wires: np.ndarray,
    bases: np.ndarray,
    pauli_of_row: np.ndarray,
    paulis: np.ndarray,
    latest: np.ndarray,
    numbers: np.ndarray,
) -> None:
    """Fill `numbers`, from 1 up. A row whose Pauli is NONE commutes with nothing."""
    count = 0
    for row in range(len(wires)):
        for side in range(1 if wires[row, 1] == NONE else 2):
            last = latest[wires[row, side]]
            left = right = 0j
            if pauli_of_row[row] != NONE:
                left = _top_entry(bases[row, side], paulis[pauli_of_row[row]], 0)
                right = _top_entry(bases[row, side], paulis[pauli_of_row[row]], 1)
            along = max(abs(left - last.left), abs(right - last.right))
            against = max(abs(left + last.left), abs(right + last.right))
            if pauli_of_row[row] == NONE or min(along, against) >= _PARALLEL:
                count += 1
                last.number = count
            last.left = left
            last.right = right
            numbers[row, side] = last.number


def has_repeated_pair(blocks: Blocks) -> bool:
    """Return whether two of the canonical gates act on the same pair."""
    pairs = np.sort(blocks.wires[blocks.refs == NONE], axis=1) @ [blocks.num_wires, 1]
    return len(set(pairs.tolist())) < len(pairs)


def merging_order(blocks: Blocks, commute: bool) -> np.ndarray | None:
    """Return an order of the rows that brings blocks on one pair together, or None if none can."""
    if not has_repeated_pair(blocks):
        return None
    numbers = groups(blocks, commute)
    is_gate = blocks.refs == NONE
    order = _push_forward(blocks.wires, numbers, is_gate)
    if order is not None:
        return order
    order = _push_forward(blocks.wires[::-1], numbers[::-1], is_gate[::-1])
    return None if order is None else len(order) - 1 - order[::-1]


def _push_forward(wires: np.ndarray, numbers: np.ndarray, is_gate: np.ndarray) -> np.ndarray | None:
    """Move each block up to the next on its pair, if it commutes with everything between."""
    gates = np.flatnonzero(is_gate)
    slots = 2 * gates[:, None] + np.argsort(wires[gates], axis=1)
    pairs = wires.ravel()[slots] @ [wires.max(initial=0) + 1, 1]
    order = np.argsort(pairs, kind="stable")
    gates = gates[order]
    slots = slots[order]
    pairs = pairs[order]
    group_of_slot = numbers.ravel()
    own = group_of_slot[slots]
    just_before = group_of_slot[neighbours(wires).previous[slots]]
    reaches = (pairs[:-1] == pairs[1:]) & (own[:-1] == just_before[1:]).all(axis=1)
    if not reaches.any():
        return None
    # A block that takes in one with another axis no longer commutes as it did, and so must stay.
    reaches[1:] &= ~(reaches[:-1] & (own[:-2] != own[1:-1]).any(axis=1))
    stops = np.flatnonzero(~np.append(reaches, False))
    places = np.arange(len(wires))
    next_stop = stops[np.searchsorted(stops, np.arange(len(gates)))]
    places[gates] = gates[next_stop]
    return np.argsort(places, kind="stable")
