"""The loss of a native circuit: -ln of its estimated chance to run with no error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qiskit.circuit import (
    Barrier,
    BoxOp,
    CircuitInstruction,
    ControlFlowOp,
    Delay,
    Gate,
    QuantumCircuit,
    Store,
)

from canopus._core.algebra.euler import euler_angles
from canopus._core.base.errors import CanopusError
from canopus._core.base.qiskit_private import instructions_of
from canopus._core.device.calibration import Calibration, Figures, chance_of, loss_of
from canopus._core.ir.cost import trips_of
from canopus._core.ir.durations import seconds_of
from canopus._core.ir.tape import NONE
from canopus._core.ir.timeline import WAITING, Timeline
from canopus._core.isa.family import NativeGate
from canopus._core.isa.isa import ISA

_Z_ROTATIONS = ("rz", "p", "u1")
_NO_TILT = 1e-8  # radians


@dataclass(frozen=True)
class Loss:
    """An estimate of a circuit's errors on a device: -ln of its chance to run with none.

    An operation with the chance p of an error loses -ln(1 - p). A gate's stated error is an average
    infidelity, so p is 3/2 of it on one qubit and 5/4 on two. Operations run as late as they can,
    and a qubit that waits for a time t between two of them loses t/4T1 + t/2T2.

    Example:
        >>> estimate = Loss(total=0.7, gates=0.4, readout=0.1, waiting=0.2, duration=5e-6)
        >>> round(estimate.success, 2)
        0.5
    """

    total: float
    """The sum of the parts. `float(loss)` gives it too."""
    gates: float
    """The part that gates on one and two qubits lose."""
    readout: float
    """The part that measurements and resets lose."""
    waiting: float
    """The part that qubits lose while they wait, delays included."""
    duration: float
    """The time that the circuit takes, in seconds."""
    dropped: float = 0.0
    """The part that is lost by the rotations which `tolerance="auto"` has left out."""

    @property
    def success(self) -> float:
        """The estimated chance of no error, exp(-total)."""
        return math.exp(-self.total)

    def __float__(self) -> float:
        return self.total


def timeline_of(
    circuit: QuantumCircuit, calibration: Calibration, *, skips_opaque: bool
) -> Timeline:
    """List the operations of a circuit whose qubits are the device's, in order.

    With `skips_opaque`, a gate that the ISA lacks is free, as routing passes such gates through.
    """
    pricer = _Pricer(calibration, skips_opaque)
    return pricer.timeline(circuit, range(circuit.num_qubits), is_body=False)


def loss_on(circuit: QuantumCircuit, calibration: Calibration, *, skips_opaque: bool) -> Loss:
    """Price the timeline of a circuit."""
    timeline = timeline_of(circuit, calibration, skips_opaque=skips_opaque)
    parts, duration = timeline.loss(calibration.decay)
    gates, readout, waiting = parts.tolist()
    return Loss(gates + readout + waiting, gates, readout, waiting, duration)


class _Priced(NamedTuple):
    """The seconds that an operation takes, and the parts of its loss."""

    duration: float = 0.0
    gates: float = 0.0
    readout: float = 0.0
    waiting: float = 0.0


_FREE = _Priced()


class _Pricer:
    """Lists the operations of circuits with their losses and durations on one device."""

    def __init__(self, calibration: Calibration, skips_opaque: bool) -> None:
        self._skips_opaque = skips_opaque
        self._calibration = calibration
        self._decay = calibration.decay
        self._known: dict[tuple[str, tuple[int, ...]], _Priced] = {}

    def timeline(self, circuit: QuantumCircuit, sites: Sequence[int], *, is_body: bool) -> Timeline:
        """List a circuit on these sites. The qubits of a body wait from its start to its end."""
        wire_of = dict(zip(circuit.qubits, sites, strict=True))
        wire_of |= {bit: k for k, bit in enumerate(circuit.clbits, start=len(self._decay))}
        rows: list[float] = []  # flattened: the fields of `Timeline`, in order

        def add(wires: Sequence[int], is_use: bool, priced: _Priced) -> None:
            if len(wires) == 2:
                rows.extend((*wires, False, is_use, *priced))
                return
            for k, wire in enumerate(wires):
                rows.extend((wire, NONE, k > 0, is_use, *(_FREE if k else priced)))

        add(sites if is_body else (), True, _FREE)
        for instruction in instructions_of(circuit):
            where = tuple([wire_of[qubit] for qubit in instruction.qubits])
            bits = [wire_of[bit] for bit in instruction.clbits]
            # A scheduled circuit has delays even on qubits that hold nothing, so those are no uses.
            add((*where, *bits), instruction.name != "delay", self._priced(instruction, where))
        add(sites if is_body else (), True, _FREE)
        table = np.array(rows, float).reshape(-1, 4 + len(_FREE))
        wires = table[:, :2].astype(np.int64)
        return Timeline(wires, table[:, 2] > 0, table[:, 3] > 0, table[:, 4].copy(), table[:, 5:])

    def _priced(self, instruction: CircuitInstruction, sites: tuple[int, ...]) -> _Priced:
        if instruction.is_standard_gate() and sites:
            return self._operation(instruction, sites)
        operation = instruction.operation
        if instruction.name == "delay":
            return _Priced(duration=self._seconds(operation))
        if instruction.is_control_flow() and operation.blocks:
            return self._control_flow(operation, sites)
        is_free = isinstance(operation, Barrier | Store) or instruction.is_directive() or not sites
        if is_free or operation.name in ("break_loop", "continue_loop"):
            return _FREE
        return self._operation(instruction, sites)

    def _control_flow(self, operation: ControlFlowOp, sites: tuple[int, ...]) -> _Priced:
        """Price the dearest arm, on each trip. The qubits of a box wait until that ends."""
        timelines = (self.timeline(body, sites, is_body=True) for body in operation.blocks)
        arms = (each.loss(self._decay) for each in timelines)
        parts, duration = max(arms, key=lambda arm: (arm[0].sum(), arm[1]))
        if isinstance(operation, BoxOp):
            rest = max(0.0, self._seconds(operation) - duration)
            parts[WAITING] += rest * self._decay[list(sites)].sum()
            duration += rest
        return _Priced(*(trips_of(operation) * each for each in (duration, *parts.tolist())))

    def _seconds(self, timed: Delay | BoxOp) -> float:
        dt = self._calibration.dt
        needs_dt = not dt and seconds_of(timed, 1.0) != seconds_of(timed, None)
        if needs_dt and self._decay.any() and not self._skips_opaque:
            raise CanopusError(
                f"{self._calibration.device.name} states no dt; give each delay a unit such as 'us'"
            )
        return seconds_of(timed, dt)

    def _operation(self, instruction: CircuitInstruction, sites: tuple[int, ...]) -> _Priced:
        """Price a gate, or an operation such as `measure`."""
        key = instruction.name, sites
        if key in self._known:
            return self._known[key]
        is_gate = instruction.is_standard_gate() or isinstance(instruction.operation, Gate)
        if self._calibration.uses_the_targets_gates:
            error, duration = self._listed(instruction.name, sites)
        else:
            error, duration = self._in_the_isa(instruction, sites, is_gate)
        if is_gate:
            priced = _Priced(duration, gates=float(loss_of(chance_of(error, len(sites)))))
        else:
            priced = _Priced(duration, readout=float(loss_of(error)))
        if self._calibration.uses_the_targets_gates:  # in an ISA, the angles matter too
            self._known[key] = priced
        return priced

    def _listed(self, name: str, sites: tuple[int, ...]) -> Figures:
        table = self._calibration.listed.get(name, {})
        figures = table.get(sites, table.get(None))
        if figures is None:
            raise self._not_native(name, sites)
        return figures

    def _in_the_isa(
        self, instruction: CircuitInstruction, sites: tuple[int, ...], is_gate: bool
    ) -> Figures:
        calibration = self._calibration
        if not is_gate:
            table = calibration.operations.get(instruction.name)
            if table is None and len(sites) > 1 and not self._skips_opaque:
                raise self._not_native(instruction.name, sites)
            return table[sites[0]] if table else Figures()
        if len(sites) == 1:
            return Figures(*(_pulses(instruction) * x for x in calibration.pulses[sites[0]]))
        isa = calibration.isa or ISA.load("cx")
        gate: NativeGate | None = isa._native(instruction.operation)
        if gate is None and self._skips_opaque:
            return Figures()
        if gate is None or tuple(sorted(sites)) not in calibration.edges:
            raise self._not_native(instruction.name, sites)
        return calibration.on_edge(gate, (sites[0], sites[1]))

    def _not_native(self, name: str, sites: tuple[int, ...]) -> CanopusError:
        isa = self._calibration.isa
        where = self._calibration.device.name + ("" if isa is None else f" in the ISA {isa.name}")
        return CanopusError(
            f"{name!r} on qubits {list(sites)} is not native on {where}, so it has no figures; "
            "route the circuit first"
        )


def _pulses(gate: CircuitInstruction) -> int:
    """Count the quarter or half turns that a one-qubit gate takes. Z rotations take none."""
    if gate.name in _Z_ROTATIONS:
        return 0
    if gate.matrix is None:
        return 2
    tilt = float(euler_angles(gate.matrix)[0][0])
    if tilt < _NO_TILT:
        return 0
    return 1 if min(abs(tilt - math.pi / 2), abs(tilt - math.pi)) < _NO_TILT else 2
