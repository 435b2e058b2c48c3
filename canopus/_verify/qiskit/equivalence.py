"""Proving two forms equal, one small cluster of gates at a time.

The invariant: what has been passed of the second form equals what has been passed of the first,
followed by a pending one-qubit gate on each wire, with the wires renamed by `places`.
"""

from collections.abc import Callable, Sequence

import numpy as np

from canopus._core.algebra.canonical import IDENTITY, adjoint
from canopus._core.base.errors import VerificationError
from canopus._core.ir.tape import NONE
from canopus._verify.qiskit.forms import CircuitForm, Fence
from canopus._verify.qiskit.kernels import (
    NEGLIGIBLE_ERROR,
    WIDEST_CLUSTER,
    Progress,
    Side,
    pass_gates,
)
from canopus._verify.qiskit.order import check_order

EXACT = 1e-15  # the infidelity allowed where only rounding separates two forms
TOLERANCE_MARGIN = 1.001  # so that rounding fails no block that was moved by the whole tolerance
_NORM_ERROR = 0.1  # loose, as it only tells a phase from a matrix that is not unitary, such as zero


class Comparison:
    """The proof that one form equals the next. Afterwards `places` has where each wire ends."""

    def __init__(
        self, before: CircuitForm, after: CircuitForm, places: Sequence[int], tolerance: float
    ) -> None:
        """`places` names, for every qubit of `after`, where that wire of `before` starts."""
        if sorted(places) != list(range(after.num_qubits)) or before.num_qubits > after.num_qubits:
            raise VerificationError("the layout does not give each qubit a place of its own")
        self._before = before
        self._after = after
        self._allowed = TOLERANCE_MARGIN * tolerance + EXACT
        self._phase = after.phase - before.phase
        self.places = np.array(places, np.int64)
        self._pending = np.tile(IDENTITY, (len(places), 1, 1))
        self._state = Progress(
            places=self.places,
            occupants=np.argsort(self.places),
            pending=self._pending,
            cluster=np.zeros(2 * WIDEST_CLUSTER, np.int64),
            matrices=np.zeros((2, 2**WIDEST_CLUSTER, 2**WIDEST_CLUSTER), complex),
            factors=np.zeros((WIDEST_CLUSTER + 1, 2, 2), complex),
            angles=np.zeros(0),
            pairs=np.zeros((0, 2), np.int64),
        )
        self._pending_angle = 0.0

    @property
    def angle(self) -> float:
        """A bound on the angle between the forms, whose squared sine is their infidelity."""
        return float(self._state.angles.sum()) + self._pending_angle

    @property
    def dropped(self) -> float:
        """The sum over pairs of wires of their squared angles: an estimate of -ln(fidelity)."""
        slots = np.unique(np.sort(self._state.pairs, axis=1), axis=0, return_inverse=True)[1]
        return float((np.bincount(slots, self._state.angles) ** 2).sum())

    def run(
        self,
        clusters_before: np.ndarray,
        clusters_after: np.ndarray,
        same_operation: Callable[[Fence, Fence], None],
    ) -> float:
        """Raise unless the forms are equal; return by what phase the second is ahead.

        The arrays give the cluster of each step. `same_operation` raises if two fences differ.
        """
        before = self._before
        after = self._after
        numbers = np.union1d(clusters_before, clusters_after)
        pairs = np.zeros((len(numbers), 2), np.int64)
        self._state = self._state._replace(angles=np.zeros(len(numbers)), pairs=pairs)
        old = _side(before, clusters_before, numbers)
        new = _side(after, clusters_after, numbers)
        fenced = np.union1d(
            clusters_before[list(before.fences)], clusters_after[list(after.fences)]
        )
        start = 0
        for stop in np.searchsorted(numbers, fenced).tolist():
            self._pass_gates(old, new, start, stop)
            old_fence = _only_fence(before, old, stop)
            new_fence = _only_fence(after, new, stop)
            same_operation(old_fence, new_fence)
            self._pass_fence(old_fence, new_fence)
            start = stop + 1
        self._pass_gates(old, new, start, len(numbers))
        endings = np.tile(IDENTITY, (len(self.places), 1, 1))
        endings[: before.num_qubits] = before.ending[: before.num_qubits]
        self._cancel_pending(self.places, after.ending[self.places], endings, "at the end")
        return self._phase

    def _pass_gates(self, old: Side, new: Side, start: int, stop: int) -> None:
        """Pass the clusters from `start` to before `stop`, which hold gates alone."""
        if start >= stop:
            return
        failed = pass_gates(old, new, start, stop, self._state, self._allowed)
        if failed < stop:
            places = np.union1d(self.places[_wires_of(old, failed)], _wires_of(new, failed))
            raise VerificationError(
                f"the gates on qubits {places.tolist()} differ from the input's"
            )

    def _cancel_pending(
        self, places: np.ndarray, new: np.ndarray, old: np.ndarray, where: str
    ) -> None:
        """Pass these one-qubit gates, after which only a phase may be pending on their wires."""
        pending = new @ self._pending[places] @ adjoint(old)
        phases = (pending[:, 0, 0] + pending[:, 1, 1]) / 2
        deviations = (abs(pending - phases[:, None, None] * IDENTITY) ** 2).sum(axis=(1, 2)) / 2
        agree = (deviations <= self._allowed) & (abs(abs(phases) - 1) < _NORM_ERROR)
        if not agree.all():
            raise VerificationError(
                f"the one-qubit gates on qubit {places[agree.argmin()]} differ {where}"
            )
        self._pending_angle += np.arcsin(np.sqrt(deviations[deviations > NEGLIGIBLE_ERROR])).sum()
        self._phase += float(np.angle(phases).sum())
        self._pending[places] = IDENTITY

    def _pass_fence(self, old: Fence, new: Fence) -> None:
        """Pass a fence. `new` may also span qubits of its own, which it must leave as they are."""
        name = old.instruction.name
        count = len(old.qubits)
        places = self.places[old.qubits]
        if places.tolist() != new.qubits[:count]:
            raise VerificationError(f"{name} acts on the wrong qubits, {new.qubits}")
        self._cancel_pending(places, new.leads[:count], old.leads, f"before a {name}")
        self._pending[places] = new.trails[:count] @ adjoint(old.trails)
        more = new.qubits[count:]
        if more:
            self._pending[more] = new.trails[count:] @ new.leads[count:] @ self._pending[more]


def _side(form: CircuitForm, clusters: np.ndarray, numbers: np.ndarray) -> Side:
    """Sort a form's steps by cluster, after checking that they may be."""
    check_order(form, clusters)
    order = np.argsort(clusters, kind="stable")
    firsts = np.append(np.searchsorted(clusters[order], numbers), len(order))
    return Side(np.ascontiguousarray(form.wires, np.int64), form.matrices, order, firsts)


def _steps_of(side: Side, number: int) -> np.ndarray:
    return side.order[side.firsts[number] : side.firsts[number + 1]]


def _wires_of(side: Side, number: int) -> np.ndarray:
    wires = side.wires[_steps_of(side, number)]
    return wires[wires != NONE]


def _only_fence(form: CircuitForm, side: Side, number: int) -> Fence:
    """Return the fence that must be all of this cluster."""
    steps = _steps_of(side, number).tolist()
    if len(steps) != 1 or steps[0] not in form.fences:
        raise VerificationError("an operation that is not a gate was dropped, added or moved")
    return form.fences[steps[0]]
