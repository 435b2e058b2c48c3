"""Proving two forms equal, one small cluster of gates at a time.

The invariant: what has been passed of the second form equals what has been passed of the first,
followed by a one-qubit frame on each wire, with the wires renamed by `places`.
"""

from collections.abc import Callable, Sequence

import numpy as np

from canopus._algebra.canonical import IDENTITY, adjoint
from canopus._base.errors import VerificationError
from canopus._ir.tape import NONE
from canopus._verify.qiskit.forms import Fence, Form
from canopus._verify.qiskit.kernels import WIDEST_CLUSTER, Progress, Side, pass_gates
from canopus._verify.qiskit.order import check_order

EXACT = 1e-15  # the infidelity allowed where only rounding separates two forms


class Comparison:
    def __init__(self, before: Form, after: Form, places: Sequence[int], tolerance: float) -> None:
        """`places` names, for every qubit of `after`, where that wire of `before` starts."""
        self._before, self._after = before, after
        self._allowed = 1.001 * tolerance + EXACT
        if sorted(places) != list(range(after.num_qubits)) or before.num_qubits > after.num_qubits:
            raise VerificationError("the layout does not give each qubit a place of its own")
        self.places, self._frames = (
            np.array(places, np.int64),
            np.tile(IDENTITY, (len(places), 1, 1)),
        )
        self._state = Progress(
            self.places,
            np.argsort(self.places),
            self._frames,
            cluster=np.zeros(2 * WIDEST_CLUSTER, np.int64),
            matrices=np.zeros((2, 8, 8), complex),
            factors=np.zeros((WIDEST_CLUSTER + 1, 2, 2), complex),
        )
        self._phase = after.phase - before.phase

    def run(
        self,
        clusters_before: np.ndarray,
        clusters_after: np.ndarray,
        same_operation: Callable[[Fence, Fence], None],
    ) -> float:
        """Raise unless the forms are equal; return by what phase the second is ahead."""
        before, after = self._before, self._after
        numbers = np.union1d(clusters_before, clusters_after)
        old, new = _side(before, clusters_before, numbers), _side(after, clusters_after, numbers)
        fenced = np.union1d(
            clusters_before[list(before.fences)], clusters_after[list(after.fences)]
        )
        start = 0
        for stop in np.searchsorted(numbers, fenced).tolist():
            self._pass_gates(old, new, start, stop)
            fences, start = (
                (_only_fence(before, old, stop), _only_fence(after, new, stop)),
                stop + 1,
            )
            same_operation(*fences)
            self._pass_fence(*fences)
        self._pass_gates(old, new, start, len(numbers))
        endings = np.tile(IDENTITY, (len(self.places), 1, 1))
        endings[: before.num_qubits] = before.ending[: before.num_qubits]
        self._settle(self.places, after.ending[self.places], endings, "at the end")
        return self._phase

    def _pass_gates(self, old: Side, new: Side, start: int, stop: int) -> None:
        if (
            start < stop
            and (failed := pass_gates(old, new, start, stop, self._state, self._allowed)) < stop
        ):
            mine, theirs = (
                s.wires[s.order[s.firsts[failed] : s.firsts[failed + 1]]] for s in (old, new)
            )
            places = np.union1d(self.places[mine[mine != NONE]], theirs[theirs != NONE]).tolist()
            raise VerificationError(f"the gates on qubits {places} differ from the input's")

    def _settle(self, places: np.ndarray, new: np.ndarray, old: np.ndarray, where: str) -> None:
        """After these one-qubit gates the forms must agree on the wires, with no frames left."""
        frames = new @ self._frames[places] @ adjoint(old)
        means = (frames[:, 0, 0] + frames[:, 1, 1]) / 2
        deviations = (abs(frames - means[:, None, None] * IDENTITY) ** 2).sum(axis=(1, 2)) / 2
        if not (agree := (deviations <= self._allowed) & (abs(abs(means) - 1) < 0.1)).all():
            raise VerificationError(
                f"the one-qubit gates on qubit {places[agree.argmin()]} differ {where}"
            )
        self._phase += float(np.angle(means).sum())
        self._frames[places] = IDENTITY

    def _pass_fence(self, old: Fence, new: Fence) -> None:
        """`new` may also span qubits of its own, which it must leave as they are."""
        count, places, name = len(old.qubits), self.places[old.qubits], old.instruction.name
        if places.tolist() != new.qubits[:count]:
            raise VerificationError(f"{name} acts on the wrong qubits, {new.qubits}")
        self._settle(places, new.leads[:count], old.leads, f"before a {name}")
        self._frames[places] = new.trails[:count] @ adjoint(old.trails)
        if more := new.qubits[count:]:
            self._frames[more] = new.trails[count:] @ new.leads[count:] @ self._frames[more]


def _side(form: Form, clusters: np.ndarray, numbers: np.ndarray) -> Side:
    check_order(form, clusters)
    order = np.argsort(clusters, kind="stable")
    firsts = np.append(np.searchsorted(clusters[order], numbers), len(order))
    return Side(np.ascontiguousarray(form.wires, np.int64), form.matrices, order, firsts)


def _only_fence(form: Form, side: Side, number: int) -> Fence:
    steps = side.order[side.firsts[number] : side.firsts[number + 1]].tolist()
    if len(steps) != 1 or steps[0] not in form.fences:
        raise VerificationError("an operation that is not a gate was dropped, added or moved")
    return form.fences[steps[0]]
