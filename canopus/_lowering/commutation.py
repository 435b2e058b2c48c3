"""Which blocks commute, and which that brings together.

In `Blocks` an XX rotation turns about one axis on each of its wires. Neighbours on a wire whose
axes are parallel commute: this is Theorem 1 of the paper, carried through one-qubit gates.
"""

from typing import NamedTuple

import numpy as np

from canopus._algebra.canonical import PAULIS, adjoint, commutes_on_shared_qubit
from canopus._ir.tape import NONE, Blocks

_PARALLEL = 1e-10  # axes whose components differ by less are parallel but for rounding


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
    order, previous, _ = neighbours(blocks.wires)
    pauli = blocks.of_others("axis", 0)
    has_axis = np.repeat((pauli != NONE) & commutes_on_shared_qubit(blocks.coordinates), 2)
    joins = commute & has_axis & has_axis[previous] & (previous != NONE)
    slots = np.flatnonzero(joins)
    if len(slots):
        turned = adjoint(blocks.bases) @ PAULIS[pauli][:, None] @ blocks.bases
        axes = turned[:, :, 0].reshape(-1, 2)  # the top row fixes a traceless Hermitian matrix
        here = axes[slots]
        there = axes[previous[slots]]
        apart = np.minimum(abs(here - there).max(axis=1), abs(here + there).max(axis=1))
        joins[slots] = apart < _PARALLEL
    numbers = np.full(len(previous), NONE)
    numbers[order] = np.cumsum(~joins[order])
    return numbers.reshape(-1, 2)


def merging_order(blocks: Blocks, commute: bool) -> np.ndarray | None:
    """Return an order of the rows that brings blocks on one pair together, or None if none can."""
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
