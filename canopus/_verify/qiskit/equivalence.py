"""Proving two forms equal, one small cluster of gates at a time.

The invariant: what has been passed of the second form equals what has been passed of the first,
followed by a one-qubit frame on each wire, with the wires renamed by `places`.
"""

import cmath
import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np

from canopus._algebra.canonical import IDENTITY
from canopus._base.errors import VerificationError
from canopus._verify.qiskit.forms import Form, Step

EXACT = 1e-15  # the infidelity allowed where only rounding separates two forms
_PARALLEL = 1e-9
_WIDEST_CLUSTER = 3


def check_order(form: Form, clusters: Sequence[int]) -> None:
    """Sorting the steps by cluster must move each only past steps that it commutes with."""
    axes: dict[Any, tuple[complex, complex] | None] = {}
    floor: dict[Any, int] = {}  # the latest cluster in the wire's earlier commuting groups
    latest: dict[Any, int] = {}
    for step, cluster in zip(form.steps, clusters, strict=True):
        for side, wire in enumerate((*step.wires, *form.classical_wires(step))):
            axis = step.axes[side] if step.axes else None
            if not _parallel(axis, axes.get(wire)):
                floor[wire] = latest.get(wire, -1)
            axes[wire], latest[wire] = axis, max(latest.get(wire, cluster), cluster)
            if cluster < floor[wire]:
                raise VerificationError(
                    f"operations that do not commute changed order on wire {wire}"
                )


def _parallel(first: Sequence[complex] | None, second: Sequence[complex] | None) -> bool:
    return (
        first is not None
        and second is not None
        and any(
            max(abs(first[0] - sign * second[0]), abs(first[1] - sign * second[1])) < _PARALLEL
            for sign in (1, -1)
        )
    )


class Comparison:
    def __init__(self, before: Form, after: Form, places: Sequence[int], tolerance: float) -> None:
        """`places` names, for every qubit of `after`, where that wire of `before` starts."""
        self._before, self._after = before, after
        self._allowed = 1.001 * tolerance + EXACT
        if sorted(places) != list(range(after.num_qubits)):
            raise VerificationError("the layout does not give each qubit a place of its own")
        self.places = list(places)
        self._occupants = np.argsort(self.places).tolist()
        self._frames = [IDENTITY] * after.num_qubits  # by wire of `after`
        self._phase = after.phase - before.phase

    def run(
        self,
        clusters_before: Sequence[int],
        clusters_after: Sequence[int],
        same_operation: Callable[[Step, Step], None],
    ) -> float:
        """Raise unless the forms are equal; return by what phase the second is ahead."""
        check_order(self._before, clusters_before)
        check_order(self._after, clusters_after)
        clusters: dict[int, tuple[list[Step], list[Step]]] = {}
        for side, (form, numbers) in enumerate(
            ((self._before, clusters_before), (self._after, clusters_after))
        ):
            for step, number in zip(form.steps, numbers, strict=True):
                clusters.setdefault(number, ([], []))[side].append(step)
        for _, (old, new) in sorted(clusters.items()):
            if all(step.matrix is not None for step in old + new):
                self._pass_gates(old, new)
            elif len(old) == len(new) == 1 and old[0].matrix is None and new[0].matrix is None:
                same_operation(old[0], new[0])
                self._pass_fence(old[0], new[0])
            else:
                raise VerificationError(
                    "an operation that is not a gate was dropped, added or moved"
                )
        for wire, place in enumerate(self.places):
            old_end = self._before.ending[wire] if wire < self._before.num_qubits else IDENTITY
            self._settle(place, self._after.ending[place], old_end, "at the end")
        return self._phase

    def _settle(self, place: int, new: np.ndarray, old: np.ndarray, where: str) -> None:
        """After these one-qubit gates the forms must agree on the wire, with no frame left."""
        frame = new @ self._frames[place] @ old.conj().T
        mean = (frame[0, 0] + frame[1, 1]) / 2
        deviation = abs(frame - mean * IDENTITY) ** 2
        if not (deviation.sum() / 2 <= self._allowed and abs(abs(mean) - 1) < 0.1):
            raise VerificationError(f"the one-qubit gates on qubit {place} differ {where}")
        self._phase += cmath.phase(mean)
        self._frames[place] = IDENTITY

    def _pass_fence(self, old: Step, new: Step) -> None:
        """`new` may also span qubits of its own, which it must leave as they are."""
        own, places, name = old.wires, list(new.wires), self._before.fences[old.ref].name
        if [self.places[wire] for wire in own] != places[: len(own)]:
            raise VerificationError(f"{name} acts on the wrong qubits, {places}")
        for k, place in enumerate(places):
            if k < len(own):
                self._settle(place, new.leads[k], old.leads[k], f"before a {name}")
                self._frames[place] = new.trails[k] @ old.trails[k].conj().T
            else:
                self._frames[place] = new.trails[k] @ new.leads[k] @ self._frames[place]

    def _pass_gates(self, old: list[Step], new: list[Step]) -> None:
        old = [step._replace(wires=tuple(self.places[w] for w in step.wires)) for step in old]
        places = list(dict.fromkeys(wire for step in old + new for wire in step.wires))
        if len(places) <= _WIDEST_CLUSTER:
            frames = reduce(_kron, (self._frames[place] for place in reversed(places)))
            change = _product(new, places) @ frames @ _product(old, places).conj().T
            for order, columns in _permutations(len(places)):
                if (factors := _factorise(change[:, columns], self._allowed)) is not None:
                    wires = [self._occupants[place] for place in places]
                    for wire, k in zip(wires, order, strict=True):
                        self.places[wire], self._occupants[places[k]] = places[k], wire
                    for place, factor in zip(places, factors, strict=True):
                        self._frames[place] = factor
                    return
        raise VerificationError(f"the gates on qubits {sorted(places)} differ from the input's")


def _kron(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    size = len(left) * len(right)
    return (left[:, None, :, None] * right[None, :, None, :]).reshape(size, size)


@cache
def _relabelling(order: tuple[int, ...]) -> np.ndarray:
    """For each basis state, the one with its bit k moved to bit order[k]."""
    states = np.arange(2 ** len(order))
    return sum(((states >> k & 1) << to for k, to in enumerate(order)), np.zeros_like(states))


def _permutations(width: int) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    for order in itertools.permutations(range(width)):
        yield order, np.argsort(_relabelling(order))


def _product(steps: list[Step], places: list[int]) -> np.ndarray:
    total = np.eye(2 ** len(places), dtype=complex)
    for step in steps:
        assert step.matrix is not None
        matrix = step.matrix
        if list(step.wires) != places:
            own = [places.index(wire) for wire in step.wires]
            rest = [k for k in range(len(places)) if k not in own]
            states = np.argsort(_relabelling((*own, *rest)))
            matrix = _kron(np.eye(2 ** len(rest)), matrix)[states][:, states]
        total = matrix @ total
    return total


def _factorise(matrix: np.ndarray, allowed: float) -> list[np.ndarray] | None:
    """A gate per qubit whose product is the matrix within an infidelity, if there are such."""
    factors = []
    while len(matrix) > 2:
        if not np.isfinite(matrix).all():
            return None
        half = len(matrix) // 2
        outer = matrix.reshape(half, 2, half, 2).transpose(1, 3, 0, 2).reshape(4, -1)
        left, weights, right = np.linalg.svd(outer, full_matrices=False)
        if not (weights[1:] @ weights[1:] <= allowed * len(matrix) and weights[0] > 1):
            return None
        factors.append(left[:, 0].reshape(2, 2) * np.sqrt(2))
        matrix = right[0].reshape(half, half) * np.sqrt(half)
    return [*factors, matrix]
