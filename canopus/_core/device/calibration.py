"""What each operation on a device loses and how long it takes, from all that the device states."""

import math
import statistics
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Gate

from canopus._core.device.device import Device
from canopus._core.device.target import TargetReader
from canopus._core.isa.family import NativeGate
from canopus._core.isa.isa import ISA

WORST_ERROR = 0.99  # an error of 1 would make every loss infinite, and all plans equal


class Figures(NamedTuple):
    """The error and duration of one operation in one place. What is not stated is 0."""

    error: float = 0.0
    duration: float = 0.0  # in seconds


def loss_of(chance: Any) -> Any:
    """Convert chances of an error to losses, -ln(1 - chance), which add along a circuit."""
    return -np.log1p(-np.minimum(chance, WORST_ERROR))


def chance_of(infidelity: Any, width: int) -> Any:
    """Return the chance of an error in a gate on `width` qubits, from its stated error rate.

    That rate is an average infidelity, which is less, as an error leaves some states as they are.
    """
    return (1 + 2.0**-width) * infidelity


def figures_of(properties: Any) -> Figures:
    """Read a target's `InstructionProperties`, or None."""
    if properties is None:
        return Figures()
    error = properties.error or 0.0
    duration = properties.duration or 0.0
    return Figures(1.0 if math.isnan(error) else error, duration if duration > 0 else 0.0)


class Calibration:
    """The figures of a device, as they apply to the gates of an ISA or else to its target's own.

    They are those of the time at which it was made, whatever becomes of the device or its target.
    """

    def __init__(self, device: Device, isa: ISA | None, reader: TargetReader | None = None) -> None:
        """`reader` is one for the device's target, if the caller has it at hand."""
        self.device = copy(device)
        self.isa = isa
        target = device._target
        self._has_target = target is not None
        self.dt: float | None = None if target is None else target.dt
        self.lifetimes = _lifetimes(device)
        # By name and then by qubits, which are None for an operation that runs anywhere.
        self.listed: dict[str, dict[tuple[int, ...] | None, Figures]] = {}
        self._operations: dict[str, Any] = {}
        if target is not None:
            for name, table in target.items():
                self.listed[name] = {qubits: figures_of(each) for qubits, each in table.items()}
                self._operations[name] = target.operation_from_name(name)
            reader = reader or TargetReader(target)
            # Only the gates that synthesis writes stand for a pulse, or for an edge.
            self._on_qubits = reader.written_on_qubits(device.num_qubits)
            self._on_edges = {
                (p, q): {*reader.offer((p, q)).gates, *reader.offer((q, p)).gates}
                for p, q in device.edges
            }

    @property
    def uses_the_targets_gates(self) -> bool:
        return self._has_target and self.isa is None

    @cached_property
    def decay(self) -> np.ndarray:
        """(qubits,) the chance of an error in each second of waiting: 1/4T1 + 1/2T2."""
        return (1 / self.lifetimes) @ [1 / 4, 1 / 2]

    @cached_property
    def pulses(self) -> list[Figures]:
        """For each qubit, the figures of the worst one-qubit gate that is written on it."""
        device = self.device
        if not self._has_target:
            return _paired(device.qubit_errors, device.qubit_durations, device.num_qubits)
        tables = {name: self._on_each_qubit(name) for name in self._names(1, are_gates=True)}
        worst = []
        for qubit, names in enumerate(self._on_qubits):
            errors, durations = zip(Figures(), *(tables[n][qubit] for n in names), strict=True)
            worst.append(Figures(max(errors), max(durations)))
        return worst

    @cached_property
    def operations(self) -> dict[str, list[Figures]]:
        """For each one-qubit operation that is no gate, such as `measure`, its figures by qubit."""
        device = self.device
        if not self._has_target:
            readout = _paired(device.readout_errors, device.readout_durations, device.num_qubits)
            # A reset is a measurement and a flip, which a device file does not describe apart.
            return {"measure": readout, "reset": readout}
        names = (name for name in self._names(1, are_gates=False) if name != "delay")
        return {name: self._on_each_qubit(name) for name in names}

    @cached_property
    def edges(self) -> dict[tuple[int, int], Figures]:
        """For each edge, the lower qubit first, the figures of a gate that costs 1."""
        device = self.device
        if not self._has_target:
            stated = _paired(device.errors, device.durations, len(device.edges))
            return dict(zip(device.edges, stated, strict=True))
        best = dict.fromkeys(device.edges, Figures(math.inf))
        for name in self._names(2, are_gates=True):
            for pair, figures in self.listed[name].items():
                edges = device.edges if pair is None else [(min(pair), max(pair))]
                for edge in edges:
                    if name in self._on_edges.get(edge, ()):
                        best[edge] = min(best[edge], figures)
        return {edge: Figures() if math.isinf(x.error) else x for edge, x in best.items()}

    @cached_property
    def states_anything(self) -> bool:
        """Whether the device or the ISA gives any error rate, duration or lifetime."""
        tables = [self.pulses, self.edges.values(), *self.operations.values()]
        if self.isa is not None:
            tables.append([Figures(g.error or 0, g.duration or 0) for g in self.isa._gates()])
        return bool(self.decay.any()) or any(any(figures) for table in tables for figures in table)

    def on_edge(self, gate: NativeGate, edge: tuple[int, int]) -> Figures:
        """Return the figures of an ISA's gate on an edge.

        A figure that the ISA states is that on the device's median edge, and scales with the
        edge's own. One that it does not state is the edge's, times the gate's cost.
        """
        own = self.edges[min(edge), max(edge)]
        median = self._median_edge
        return Figures(
            _scaled(gate.error, own.error, median.error, gate.cost),
            _scaled(gate.duration, own.duration, median.duration, gate.cost),
        )

    @cached_property
    def _median_edge(self) -> Figures:
        columns = zip(*(self.edges.values() or [Figures()]), strict=True)
        return Figures(*map(statistics.median, columns))

    def _names(self, width: int, *, are_gates: bool) -> list[str]:
        """List the target's gates, or else its other operations, on `width` qubits."""
        return [
            name
            for name, operation in self._operations.items()
            if not isinstance(operation, type)
            and operation.num_qubits == width
            and isinstance(operation, Gate) == are_gates
        ]

    def _on_each_qubit(self, name: str) -> list[Figures]:
        table = self.listed[name]
        anywhere = table.get(None, Figures())
        return [table.get((q,), anywhere) for q in range(self.device.num_qubits)]


def _lifetimes(device: Device) -> np.ndarray:
    """Return (qubits, 2) T1 and T2 in seconds.

    Relaxation alone dephases a qubit in twice T1, so T2 is at most that, whatever was measured.
    """
    t1 = device.t1 or [None] * device.num_qubits
    t2 = device.t2 or [None] * device.num_qubits
    if device._target is not None and device._target.qubit_properties:
        stated = device._target.qubit_properties
        t1 = [each and each.t1 for each in stated]
        t2 = [each and each.t2 for each in stated]
    times = np.array([t1, t2], float).T
    times[~(times > 0)] = np.inf
    with np.errstate(over="ignore"):
        times[:, 1] = np.minimum(times[:, 1], 2 * times[:, 0])
    return times


def _scaled(stated: float | None, here: float, median: float, cost: float) -> float:
    """Return one figure of a gate on an edge, as `Calibration.on_edge` describes."""
    if stated is None:
        return here * cost
    return stated * here / median if median else stated


def _paired(
    errors: Sequence[float] | None, durations: Sequence[float] | None, count: int
) -> list[Figures]:
    return list(map(Figures, errors or [0.0] * count, durations or [0.0] * count))
