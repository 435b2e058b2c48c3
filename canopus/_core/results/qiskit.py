"""What routing a Qiskit circuit returns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.cost import Cost
from canopus._core.ir.rotations import FrameRewrite
from canopus._core.ir.settings import Tolerance
from canopus._core.ir.tape import Rewrite
from canopus._core.results.layers import distinct_layers
from canopus._core.results.loss import Loss, loss_on


class Trace(NamedTuple):
    """How a straight run of instructions was rewritten, as hints for the verifier."""

    borrowed: list[list[int]]  # the qubits offered to each high-level operation in turn
    lowering: list[Rewrite | FrameRewrite]
    routing: list[Rewrite]  # on physical qubits
    start: np.ndarray  # (physical qubits,) the layout, spare wires included
    gate_counts: np.ndarray  # how many native gates each of the last blocks became
    bodies: dict[int, list[list["Trace"]]]  # by position in `others`: each body's sections
    barrier_label: str | None = None  # of the barriers that were added between layers
    stop: int = 0  # the length of the output once this run had been written


class Evidence(NamedTuple):
    coupling: CouplingGraph
    tolerance: Tolerance
    trace: Trace
    patches: Sequence[Sequence[int]]
    ranges: tuple[tuple[str, tuple[float, float]], ...] = ()  # of unbound parameters, by name


@dataclass
class RoutingResult:
    """A routed circuit with its cost and layouts, as `canopus.route` returns it.

    Example:
        >>> import canopus
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.cx(0, 1)
        >>> result = canopus.route(circuit, "chain:3", initial_layout=[2, 1])
        >>> result.cost, result.final_layout
        (Cost(count=1.0, depth=1.0), [2, 1])
    """

    circuit: QuantumCircuit
    """Native gates on the device's edges, with `layout` set."""
    cost: Cost
    """The gate-by-gate price of `circuit`."""
    initial_layout: list[int]
    """The physical qubit on which each logical qubit starts."""
    final_layout: list[int]
    """The physical qubit on which each logical qubit ends."""
    _evidence: Evidence = field(repr=False, compare=False)
    observables: Any = field(default=None, kw_only=True)
    """What to measure for each observable that was given, on physical qubits; else None."""
    products: list[Any] = field(default_factory=list, kw_only=True, repr=False)
    """For each evolution gate whose terms were reordered, a `SparsePauliOp` of its factors.

    They are in the order of time, and each coefficient is the term's times its share of the time.
    """
    infidelity: float | None = field(default=None, kw_only=True)
    """With `tolerance="auto"`, the estimated process infidelity of what was dropped; else None."""
    _estimate_signal: Callable[[], Any] | None = field(
        default=None, kw_only=True, repr=False, compare=False
    )

    @cached_property
    def signal(self) -> Any:
        """The estimated share that is left of each observable, as `canopus.signal` gives it.

        None with no observables, with control flow, or if the device states nothing.
        """
        return None if self._estimate_signal is None else self._estimate_signal()

    @cached_property
    def layers(self) -> list[list[tuple[int, int]]]:
        """The distinct layers of two-qubit gates in `circuit`, each as pairs of physical qubits.

        Each gate joins the earliest layer that it can, and none crosses a barrier or leaves a box.
        """
        return distinct_layers(self.circuit)

    @cached_property
    def loss(self) -> Loss | None:
        """The estimated errors and duration of `circuit`; None if the device states nothing."""
        calibration = self._evidence.coupling.calibration
        if calibration is None or not calibration.states_anything:
            return None
        loss = loss_on(self.circuit, calibration, skips_opaque=True)
        dropped = math.inf if self.infidelity == 1 else -math.log1p(-(self.infidelity or 0.0))
        return replace(loss, total=loss.total + dropped, dropped=dropped)
