"""Cirq's devices, and Google's calibrations of them, as Qiskit targets.

Importing this module imports Cirq, which is in an extra.
"""

import math
import statistics
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import cirq
import cirq_google
from cirq_google.engine import virtual_engine_factory
from qiskit.circuit import Delay, Instruction, Measure, Parameter, QuantumCircuit, Reset
from qiskit.circuit.library import (
    CPhaseGate,
    CXGate,
    CZGate,
    RZGate,
    UGate,
    XXPlusYYGate,
    iSwapGate,
)
from qiskit.transpiler import InstructionProperties, QubitProperties, Target

from canopus._core.base.errors import CanopusError

Accepts = Callable[[cirq.Operation], bool]
_NANOSECOND = 1e-9
_ANY_EXPONENT = 0.37  # arbitrary: what takes a gate at this exponent is taken to take it at any


class Twins(NamedTuple):
    """One operation, as each library writes it."""

    cirq: cirq.Gate
    qiskit: Instruction


def _sycamore() -> Instruction:
    """Return fSim(pi/2, pi/6)."""
    circuit = QuantumCircuit(2, name="syc")
    circuit.append(XXPlusYYGate(math.pi), [0, 1])
    circuit.cp(-math.pi / 6, 0, 1)
    return circuit.to_gate()


TWO_QUBIT = {
    "cz": Twins(cirq.CZ, CZGate()),
    "cx": Twins(cirq.CNOT, CXGate()),
    "iswap": Twins(cirq.ISWAP, iSwapGate()),
    "sqrt_iswap": Twins(cirq.SQRT_ISWAP, XXPlusYYGate(-math.pi / 2)),
    "sqrt_iswap_inv": Twins(cirq.SQRT_ISWAP_INV, XXPlusYYGate(math.pi / 2)),
    "syc": Twins(cirq_google.SYC, _sycamore()),
    "cp": Twins(cirq.CZ**_ANY_EXPONENT, CPhaseGate(Parameter("t"))),
}
PULSE = cirq.PhasedXZGate(x_exponent=_ANY_EXPONENT, z_exponent=0.2, axis_phase_exponent=0.1)
_MEASURE = cirq.MeasurementGate(1, key="m")


@cache
def google_chip(name: str) -> tuple[cirq.Device, cirq_google.GoogleNoiseProperties]:
    """Return one of Google's published chips, with its median calibration."""
    device = virtual_engine_factory.create_device_from_processor_id(name)
    return device, virtual_engine_factory.load_device_noise_properties(name)


def qubits_of(device: cirq.Device) -> list[cirq.Qid]:
    """List a device's qubits in the order of their numbers."""
    if device.metadata is None:
        raise CanopusError(f"the Cirq device {device} has no metadata, so its graph is not known")
    return sorted(device.metadata.qubit_set)


def validator_of(device: cirq.Device) -> Accepts:
    def accepts(operation: cirq.Operation) -> bool:
        try:
            device.validate_operation(operation)
        except ValueError:
            return False
        return True

    return accepts


def cirq_target(device: cirq.Device, noise: Any = None, allows: Accepts | None = None) -> Target:
    """Describe a device as a target, with those of its two-qubit gates that `allows` takes."""
    qubits = qubits_of(device)
    accepts = validator_of(device)
    figures = _Figures(device, noise)
    target = Target(num_qubits=len(qubits), qubit_properties=figures.lifetimes(qubits))
    on_qubits = {(k,): (qubit,) for k, qubit in enumerate(qubits)}
    singles = [
        Twins(PULSE, UGate(*map(Parameter, "abc"))),
        Twins(_MEASURE, Measure()),
        *([Twins(cirq.ResetChannel(), Reset())] if accepts(cirq.reset(qubits[0])) else []),
    ]
    for gate, operation in singles:
        table = {place: figures.of(gate, on) for place, on in on_qubits.items()}
        target.add_instruction(operation, table)
    free = {place: InstructionProperties(0.0, 0.0) for place in on_qubits}
    target.add_instruction(RZGate(Parameter("t")), free)
    target.add_instruction(Delay(Parameter("t")), dict.fromkeys(on_qubits))

    tables: dict[str, dict[tuple[int, int], InstructionProperties]] = {}
    number = {qubit: k for k, qubit in enumerate(qubits)}
    assert device.metadata is not None
    for p, q in sorted(device.metadata.nx_graph.to_directed().edges):
        native = {name: gate for name, (gate, _) in TWO_QUBIT.items() if accepts(gate.on(p, q))}
        stated = {name: figures.of(gate, (p, q)) for name, gate in native.items()}
        for name, own in _completed(stated).items():
            if allows is None or allows(native[name].on(p, q)):
                tables.setdefault(name, {})[number[p], number[q]] = own
    for name, on_edges in tables.items():
        target.add_instruction(TWO_QUBIT[name].qiskit, on_edges, name=name)
    return target


def _completed(stated: dict[str, InstructionProperties]) -> dict[str, InstructionProperties]:
    """Give a gate that lacks a figure the worst on its edge, so that it does not seem free."""
    longest = max(filter(None, (each.duration for each in stated.values())), default=None)
    worst = max(filter(None, (each.error for each in stated.values())), default=None)
    return {
        name: InstructionProperties(each.duration or longest, each.error or worst)
        for name, each in stated.items()
    }


class _Figures:
    """What a device and its noise properties state, in a target's units."""

    def __init__(self, device: cirq.Device, noise: Any) -> None:
        if not (noise is None or isinstance(noise, cirq_google.GoogleNoiseProperties)):
            raise CanopusError(f"noise must be GoogleNoiseProperties, not {type(noise).__name__}")
        self._noise = noise
        self._families = getattr(device.metadata, "gate_durations", None) or {}
        self._durations: dict[cirq.Gate, float | None] = {}
        errors = {} if noise is None else noise.gate_pauli_errors
        self._pauli_errors = {(key.gate_type, key.qubits): rate for key, rate in errors.items()}

    def lifetimes(self, qubits: Sequence[cirq.Qid]) -> list[QubitProperties] | None:
        if self._noise is None:
            return None
        lifetimes = []
        for qubit in qubits:
            if qubit not in self._noise.t1_ns:
                raise CanopusError(f"the noise properties lack {qubit}, so are of another device")
            t1 = self._noise.t1_ns[qubit] * _NANOSECOND
            t_phi = self._noise.tphi_ns[qubit] * _NANOSECOND
            lifetimes.append(QubitProperties(t1=t1, t2=1 / (1 / (2 * t1) + 1 / t_phi)))
        return lifetimes

    def of(self, gate: cirq.Gate, qubits: tuple[cirq.Qid, ...]) -> InstructionProperties:
        if gate not in self._durations:
            self._durations[gate] = self._duration(gate)
        return InstructionProperties(self._durations[gate], self._error(gate, qubits))

    def _duration(self, gate: cirq.Gate) -> float | None:
        """The calibration's time comes first: some devices state none, or 4 ms for a readout."""
        times = {} if self._noise is None else self._noise.gate_times_ns
        calibrated = [times[kind] for kind in type(gate).__mro__ if kind in times]
        listed = [time.total_nanos() for family, time in self._families.items() if gate in family]
        return next((time * _NANOSECOND for time in (*calibrated, *listed) if time), None)

    def _error(self, gate: cirq.Gate, qubits: tuple[cirq.Qid, ...]) -> float | None:
        """Return an average infidelity. Google states Pauli errors, which are larger."""
        if gate is _MEASURE and self._noise is not None:
            return statistics.fmean(self._noise.readout_errors.get(qubits[0], [0.0]))
        keys = ((kind, on) for kind in type(gate).__mro__ for on in (qubits, qubits[::-1]))
        rate = next(filter(None, map(self._pauli_errors.get, keys)), None)
        return rate and rate / (1 + 2.0 ** -len(qubits))
