"""Dropping what no later measurement or observable can see.

The walk goes back from the end, and keeps for each wire the observables that still matter on it:
none, those along one axis, or all. A gate that commutes with all that matters can go. So a light
cone does not widen through gates that commute, and diagonal gates before a measurement vanish.
"""

import random
from collections.abc import Mapping, Sequence

import numpy as np
from qiskit.circuit import Measure, Reset

from canopus._core.algebra.canonical import PAULIS, adjoint
from canopus._core.isa.isa import ISA
from canopus._core.results.rewrites import Edit
from canopus._routing.instructions.operations import is_a
from canopus._routing.rewrites import blocks
from canopus._routing.rewrites.controls import is_multi_controlled
from canopus._routing.rewrites.listing import (
    EXACT,
    Listing,
    Wiring,
    is_bound_gate,
    is_small_gate,
    place_matrix,
    product,
    replacing,
)

# The axes that matter on a wire, as rows.
_NONE = np.zeros((0, 3))
_ALONG_Z = np.array([[0.0, 0.0, 1.0]])
_ALL = np.eye(3)


def within_light_cone(listing: Listing, read: Mapping[int, set[int]], isa: ISA) -> list[Edit]:
    """Return the edits. A run that is kept is listed too, so that the verifier takes it whole.

    `read` gives the axes that observables read on each wire at the end.
    """
    cone = _Cone(listing, read, isa)
    for position in reversed(range(len(listing))):
        cone.step_back(position)
    return cone.edits if cone.changes_anything else []


class _Cone:
    def __init__(self, listing: Listing, read: Mapping[int, set[int]], isa: ISA) -> None:
        self._listing = listing
        self._isa = isa
        self._wiring = Wiring(listing, backwards=True)
        self._axes = {wire: _NONE for each in listing for wire in each.wires}
        for wire, axes in read.items():
            self._axes[wire] = _ALL[list(axes)] if len(axes) == 1 else _ALL
        self._angles = random.Random(0)
        self._done: set[int] = set()
        self.edits: list[Edit] = []
        self.changes_anything = False

    def step_back(self, position: int) -> None:
        placed = self._listing[position]
        counts = {len(self._axes[wire]) for wire in placed.wires}
        if position in self._done:
            return
        if is_a(placed.instruction, Measure):
            self._axes[placed.wires[0]] = _ALONG_Z
        elif is_a(placed.instruction, Reset):
            self._axes[placed.wires[0]] = _NONE
        elif counts == {len(_ALL)}:
            return
        elif counts == {0} and (is_small_gate(placed) or is_multi_controlled(placed)):
            self._change([position], [])
        elif is_small_gate(placed):
            self._pass_run(position)
        else:
            self._axes.update(dict.fromkeys(placed.wires, _ALL))

    def _change(self, run: Sequence[int], replacement: Listing) -> None:
        self.edits.append(replacing(sorted(run), replacement))
        self._done.update(run)
        self.changes_anything = True

    def _pass_run(self, position: int) -> None:
        """Drop the longest end of the run that cannot be seen, or else step back over all of it."""
        wires = self._listing[position].wires
        observables = self._observables(wires)
        # Two draws of the unbound angles, so that an axis that depends on them shows.
        draws = np.array([np.eye(2 ** len(wires), dtype=complex)] * 2)
        run: list[int] = []
        unseen = 0
        for extension in self._wiring.extensions(position, bound_only=False):
            run += extension
            gates = [self._listing[k] for k in sorted(extension)]
            draws = draws @ np.array([product(gates, wires, self._angles) for _ in draws])
            earlier = adjoint(draws)[:, None] @ observables @ draws[:, None]
            if abs(earlier - observables).max() < EXACT:
                unseen = len(run)
        if unseen:
            self._change(run[:unseen], [])
            return
        self._cheapen_or_keep(sorted(run), draws[0], wires)
        for k, wire in enumerate(wires):
            self._axes[wire] = _axes_on(k, len(wires), earlier)

    def _observables(self, wires: Sequence[int]) -> np.ndarray:
        """Return the matrices that generate all that matters on these wires."""
        return np.array(
            [
                np.kron(np.kron(np.eye(2**k), _pauli(axis)), np.eye(2 ** (len(wires) - k - 1)))
                for k, wire in enumerate(wires)
                for axis in self._axes[wire]
            ]
        )

    def _cheapen_or_keep(self, run: list[int], block: np.ndarray, wires: Sequence[int]) -> None:
        """A block may be followed by any rotation that commutes with what matters."""
        gates = [self._listing[k] for k in run]
        is_free = len(wires) == 2 and all(len(self._axes[wire]) < 2 for wire in wires)
        if is_free and all(map(is_bound_gate, gates)):
            first, second = (_pauli([*self._axes[wire], *_ALONG_Z][0]) for wire in wires)
            angles = blocks.within_two_cx(adjoint(block), first, second)
            others = [blocks.rotation(np.kron(first, second), -each) @ block for each in angles]
            best = blocks.cheapest(block, others, self._isa)
            if best is not None:
                self._change(run, [place_matrix(best, *wires)])
                return
        if len(run) > 1:
            self.edits.append(replacing(run, gates))
            self._done.update(run)


def _pauli(axis: np.ndarray) -> np.ndarray:
    return np.tensordot(axis, PAULIS, axes=1)


def _axes_on(wire: int, width: int, observables: np.ndarray) -> np.ndarray:
    """Return the axes along which some observables act on one of their wires."""
    left = 2**wire
    right = 2 ** (width - wire - 1)
    split = observables.reshape(-1, left, 2, right, left, 2, right)
    parts = np.einsum("nlarmbs,pba->pnlrms", split, PAULIS).reshape(3, -1)
    vectors, values, _ = np.linalg.svd(np.hstack([parts.real, parts.imag]), full_matrices=False)
    rank = int((values > EXACT).sum())
    return vectors.T[:rank] if rank < 2 else _ALL
