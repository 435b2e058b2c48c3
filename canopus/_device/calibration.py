"""What each operation on a device loses and how long it takes, from all that the device states."""

import math
import statistics
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Gate

from canopus._device.device import Device
from canopus._isa.family import NativeGate
from canopus._isa.isa import ISA

WORST_ERROR = 0.99  # an error of 1 would make every loss infinite, and all plans equal


class Figures(NamedTuple):
    """The error and duration of one operation in one place. What is not stated is 0."""

    error: float = 0.0
    duration: float = 0.0  # in seconds


def loss_of(error: Any) -> Any:
    """Convert error rates to losses, -ln(1 - error), which add along a circuit."""
    return -np.log1p(-np.minimum(error, WORST_ERROR))


def figures_of(properties: Any) -> Figures:
    """Read a target's `InstructionProperties`, or None."""
    if properties is None:
        return Figures()
    error = properties.error or 0.0
    duration = properties.duration or 0.0
    return Figures(1.0 if math.isnan(error) else error, duration if duration > 0 else 0.0)


class Calibration:
    """The figures of a device, as they apply to the gates of an ISA or else to its target's own."""

    def __init__(self, device: Device, isa: ISA | None) -> None:
        self.device = device
        self.isa = isa
        self._target = device._target

    @property
    def uses_the_targets_gates(self) -> bool:
        return self._target is not None and self.isa is None

    @cached_property
    def lifetimes(self) -> np.ndarray:
        """(qubits, 2) T1 and T2 in seconds. With no T2 stated, only T1 dephases."""
        size = self.device.num_qubits
        t1 = self.device.t1 or [None] * size
        t2 = self.device.t2 or [None] * size
        if self._target is not None and self._target.qubit_properties:
            stated = self._target.qubit_properties
            t1 = [each and each.t1 for each in stated]
            t2 = [each and each.t2 for each in stated]
        times = np.array([t1, t2], float).T
        times[~(times > 0)] = np.inf
        times[:, 1] = np.where(np.isinf(times[:, 1]), 2 * times[:, 0], times[:, 1])
        return times

    @cached_property
    def decay(self) -> np.ndarray:
        """(qubits,) the average infidelity of waiting, for each second: 1/6T1 + 1/3T2."""
        return (1 / self.lifetimes) @ [1 / 6, 1 / 3]

    @cached_property
    def pulses(self) -> list[Figures]:
        """For each qubit, the figures of its worst one-qubit gate."""
        device = self.device
        if self._target is None:
            return _paired(device.qubit_errors, device.qubit_durations, device.num_qubits)
        tables = [self._on_each_qubit(name) for name in self._names(1, are_gates=True)]
        worst = []
        for on_qubit in zip([Figures()] * device.num_qubits, *tables, strict=True):
            errors, durations = zip(*on_qubit, strict=True)
            worst.append(Figures(max(errors), max(durations)))
        return worst

    @cached_property
    def operations(self) -> dict[str, list[Figures]]:
        """For each one-qubit operation that is no gate, such as `measure`, its figures by qubit."""
        device = self.device
        if self._target is None:
            readout = _paired(device.readout_errors, device.readout_durations, device.num_qubits)
            # A reset is a measurement and a flip, which a device file does not describe apart.
            return {"measure": readout, "reset": readout}
        names = (name for name in self._names(1, are_gates=False) if name != "delay")
        return {name: self._on_each_qubit(name) for name in names}

    @cached_property
    def edges(self) -> dict[tuple[int, int], Figures]:
        """For each edge, the lower qubit first, the figures of a gate that costs 1."""
        device = self.device
        if self._target is None:
            stated = _paired(device.errors, device.durations, len(device.edges))
            return dict(zip(device.edges, stated, strict=True))
        best = dict.fromkeys(device.edges, Figures(math.inf))
        for name in self._names(2, are_gates=True):
            for pair, properties in self._target[name].items():
                figures = figures_of(properties)
                edges = device.edges if pair is None else [(min(pair), max(pair))]
                for edge in edges:
                    best[edge] = min(best.get(edge, figures), figures)
        return {edge: Figures() if math.isinf(x.error) else x for edge, x in best.items()}

    @cached_property
    def states_anything(self) -> bool:
        """Whether the device or the ISA gives any error rate, duration or lifetime."""
        tables = [self.pulses, self.edges.values(), *self.operations.values()]
        if self.isa is not None:
            tables.append([_own_figures(gate) for gate in self.isa._gates()])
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
        assert self._target is not None
        operations = {name: self._target.operation_from_name(name) for name in self._target}
        return [
            name
            for name, operation in operations.items()
            if not isinstance(operation, type)
            and operation.num_qubits == width
            and isinstance(operation, Gate) == are_gates
        ]

    def _on_each_qubit(self, name: str) -> list[Figures]:
        assert self._target is not None
        table = self._target[name]
        anywhere = table.get(None)
        return [figures_of(table.get((q,), anywhere)) for q in range(self.device.num_qubits)]


def _scaled(stated: float | None, here: float, median: float, cost: float) -> float:
    """Return one figure of a gate on an edge, as `Calibration.on_edge` describes."""
    if stated is None:
        return here * cost
    return stated * here / median if median else stated


def _own_figures(gate: NativeGate) -> Figures:
    return Figures(gate.error or 0.0, gate.duration or 0.0)


def _paired(
    errors: Sequence[float] | None, durations: Sequence[float] | None, count: int
) -> list[Figures]:
    return list(map(Figures, errors or [0.0] * count, durations or [0.0] * count))
