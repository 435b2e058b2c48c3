"""The loss of a native circuit: -ln of its estimated chance to run with no error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import Barrier, BoxOp, CircuitInstruction, Delay, Gate, QuantumCircuit, Store

from canopus._algebra.euler import euler_angles
from canopus._base.errors import CanopusError
from canopus._base.qiskit_private import instructions_of
from canopus._device.calibration import Calibration, Figures, chance_of, loss_of
from canopus._ir.cost import trips_of
from canopus._ir.durations import seconds_of
from canopus._isa.family import NativeGate
from canopus._isa.isa import ISA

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
    """The sum of the three parts. `float(loss)` gives it too."""
    gates: float
    """The part that gates on one and two qubits lose."""
    readout: float
    """The part that measurements and resets lose."""
    waiting: float
    """The part that qubits lose while they wait, delays included."""
    duration: float
    """The time that the circuit takes, in seconds."""

    @property
    def success(self) -> float:
        """The estimated chance of no error, exp(-total)."""
        return math.exp(-self.total)

    def __float__(self) -> float:
        return self.total


def loss_on(circuit: QuantumCircuit, calibration: Calibration, *, skips_opaque: bool) -> Loss:
    """Price a circuit whose qubits are the device's, in order.

    With `skips_opaque`, a gate that the ISA lacks is free, as routing passes such gates through.
    """
    return _Pricer(calibration, skips_opaque).loss(
        circuit, range(circuit.num_qubits), is_body=False
    )


class _Pricer:
    def __init__(self, calibration: Calibration, skips_opaque: bool) -> None:
        self._skips_opaque = skips_opaque
        self._calibration = calibration
        self._decay = calibration.decay.tolist()
        self._known: dict[tuple[str, tuple[int, ...]], tuple[float, float, bool]] = {}

    def loss(self, circuit: QuantumCircuit, sites: Sequence[int], *, is_body: bool) -> Loss:
        """Walk back from the end. The qubits of a body wait from its start to its end."""
        site_of = dict(zip(circuit.qubits, sites, strict=True))
        clocks: dict[Any, float] = dict.fromkeys(circuit.qubits if is_body else (), 0.0)
        # A scheduled circuit has delays even on qubits that hold nothing, so a delay only passes
        # time, and a qubit waits from one of its other operations to the next.
        next_use = dict(clocks)
        gates = readout = waiting = 0.0
        for instruction in reversed(list(instructions_of(circuit))):
            qubits = instruction.qubits
            wires = (*qubits, *instruction.clbits)
            where = tuple([site_of[qubit] for qubit in qubits])
            end = max([clocks.get(wire, 0.0) for wire in wires], default=0.0)
            if instruction.name == "delay":
                clocks[qubits[0]] = end + self._seconds(instruction.operation)
                continue
            for qubit, site in zip(qubits, where, strict=True):
                waiting += (end - next_use.get(qubit, end)) * self._decay[site]
            part = self._special(instruction, where)
            if part is None:
                loss, duration, is_gate = self._operation(instruction, where)
                if is_gate:
                    gates += loss
                else:
                    readout += loss
            else:
                gates += part.gates
                readout += part.readout
                waiting += part.waiting
                duration = part.duration
            clocks.update(dict.fromkeys(wires, end + duration))
            next_use.update(dict.fromkeys(qubits, end + duration))
        duration = max(clocks.values(), default=0.0)
        if is_body:
            waiting += sum((duration - next_use[q]) * self._decay[s] for q, s in site_of.items())
        return Loss(gates + readout + waiting, gates, readout, waiting, duration)

    def _special(self, instruction: CircuitInstruction, sites: tuple[int, ...]) -> Loss | None:
        """Price a barrier or control flow. None for any other instruction."""
        if instruction.is_standard_gate() and sites:
            return None
        operation = instruction.operation
        if instruction.is_control_flow() and operation.blocks:
            arms = (self.loss(body, sites, is_body=True) for body in operation.blocks)
            dearest = max(arms, key=lambda arm: (arm.total, arm.duration))
            if isinstance(operation, BoxOp):
                dearest = self._padded(dearest, self._seconds(operation), sites)
            return Loss(*(trips_of(operation) * part for part in vars(dearest).values()))
        is_free = isinstance(operation, Barrier | Store) or instruction.is_directive() or not sites
        if is_free or operation.name in ("break_loop", "continue_loop"):
            return Loss(0.0, 0.0, 0.0, 0.0, 0.0)
        return None

    def _padded(self, body: Loss, duration: float, sites: Sequence[int]) -> Loss:
        """Return the loss of a body whose qubits then wait, if its box lasts longer."""
        rest = max(0.0, duration - body.duration)
        more = rest * sum(self._decay[site] for site in sites)
        waiting = body.waiting + more
        return Loss(body.total + more, body.gates, body.readout, waiting, body.duration + rest)

    def _seconds(self, timed: Delay | BoxOp) -> float:
        dt = self._calibration.dt
        needs_dt = not dt and seconds_of(timed, 1.0) != seconds_of(timed, None)
        if needs_dt and any(self._decay) and not self._skips_opaque:
            raise CanopusError(
                f"{self._calibration.device.name} states no dt; give each delay a unit such as 'us'"
            )
        return seconds_of(timed, dt)

    def _operation(
        self, instruction: CircuitInstruction, sites: tuple[int, ...]
    ) -> tuple[float, float, bool]:
        """Return the loss, the duration, and whether it is a gate."""
        key = instruction.name, sites
        if key in self._known:
            return self._known[key]
        is_gate = instruction.is_standard_gate() or isinstance(instruction.operation, Gate)
        if self._calibration.uses_the_targets_gates:
            figures = self._listed(instruction.name, sites)
        else:
            figures = self._in_the_isa(instruction, sites, is_gate)
        chance = chance_of(figures.error, len(sites)) if is_gate else figures.error
        priced = float(loss_of(chance)), figures.duration, is_gate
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
            f"{name!r} on qubits {list(sites)} is not native on {where}, so it has no loss; "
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
