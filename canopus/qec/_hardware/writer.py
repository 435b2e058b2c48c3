"""A Stim circuit as a Qiskit circuit that a backend can run."""

import warnings
from functools import cache
from typing import Any

import stim
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Gate, Instruction, Measure, Reset
from qiskit.quantum_info import Clifford

from canopus._core.base.errors import CanopusError
from canopus._core.device.build import build_coupling
from canopus._core.device.device import Device, as_device
from canopus._core.results.adapted import AdaptationResult
from canopus._core.results.stim import RoutingResult
from canopus._io.formats.stim_text import text_of
from canopus._routing.qiskit.moves import with_moves
from canopus.qec._clifford.atoms import NO_QUBIT, Atom, atoms_of, is_noise, kind_of, turn_to_z
from canopus.qec._clifford.gates import named, then
from canopus.qec._hardware.entanglers import Dressed, Entangler, Entanglers, dressed, in_parts
from canopus.qec._hardware.one_qubit_runs import OneQubitRuns
from canopus.qec._hardware.resets import without_resets
from canopus.qec._noise import check_unrolled_size
from canopus.qec._stim.devices import lacks_reset, on_qubits

REGISTER = "rec"


def to_qiskit(
    circuit: stim.Circuit | RoutingResult | AdaptationResult,
    backend: Any = None,
    *,
    barriers: bool = True,
) -> QuantumCircuit:
    """Write a Stim circuit in a backend's native gates, on the same physical qubits.

    Loops are unrolled, a TICK becomes a barrier, and feedback becomes `if_test`. One-qubit gates
    are merged; two-qubit gates never are. Noise is removed, with a warning. A chip with no reset
    needs none where a qubit starts in a known state, or where no measurement depends on it.

    Args:
        circuit: A circuit that fits the backend, or what `route` or `adapt` returned for it.
        backend: A Qiskit backend or `Target`, or any other device that `route` takes. Where it
            names no gates, or is None, the output has Qiskit's standard Clifford gates.
        barriers: Whether TICKs become barriers. Without them no layer waits for the slowest
            operation of the last, as `add_noise` assumes, but a transpiler could merge layers.

    Returns:
        A circuit with one classical register, "rec", whose bit k is Stim's measurement k.

    Raises:
        CanopusError: A gate is on no edge of the backend or has a tag, or the backend lacks an
            operation that is needed.

    Example:
        >>> native = to_qiskit(stim.Circuit("H 0\\nCX 0 1\\nM 0 1"), "fake_fez")
        >>> sorted(native.count_ops()), native.num_qubits
        (['cz', 'measure', 'rz', 'sx'], 156)
    """
    circuit = stim_circuit_of(circuit)
    device = None if backend is None else as_device(backend, fit=max(1, circuit.num_qubits))
    instructions = list(circuit.flattened())
    for instruction in instructions:
        _check_is_no_tagged_gate(instruction)
    if any(map(is_noise, instructions)):
        warnings.warn("the circuit's noise is left out of the Qiskit circuit", stacklevel=2)
    if circuit.num_sweep_bits:
        warnings.warn("the circuit's sweep bits are taken to be 0", stacklevel=2)
    layers: list[list[Atom]] = [[]]
    for instruction in instructions:
        if barriers and instruction.name == "TICK":
            layers.append([])
        layers[-1] += (atom for atom in atoms_of(instruction) if not isinstance(atom.control, str))
    if device is None:
        return _Writer(layers, circuit.num_measurements, None).write()
    if lacking := {qubit for qubit in range(circuit.num_qubits) if lacks_reset(device, qubit)}:
        layers = without_resets(layers, lacking, device.name)
    qubits_only = on_qubits(device)
    written = _Writer(layers, circuit.num_measurements, qubits_only).write()
    has_resonators = qubits_only._target is not device._target
    return with_moves(written, build_coupling(device, None)) if has_resonators else written


def _check_is_no_tagged_gate(instruction: stim.CircuitInstruction) -> None:
    if instruction.tag and kind_of(instruction.name).unitary:
        raise CanopusError(
            f"{text_of(instruction):.60} has a tag, whose meaning a backend cannot know; if the "
            "plain gate is meant, give circuit.without_tags()"
        )


def stim_circuit_of(given: Any) -> stim.Circuit:
    """Return a circuit, or that of a result, after checking that it can be unrolled."""
    circuit = given.circuit if isinstance(given, RoutingResult | AdaptationResult) else given
    check_unrolled_size(circuit)
    return circuit


class _Writer:
    """Writes layers of atoms. One-qubit gates wait, merged, for their qubit's next operation."""

    def __init__(self, layers: list[list[Atom]], measurements: int, device: Device | None) -> None:
        self._layers = layers
        self._device = device
        self._edges = set(device.edges if device else ())
        self._used = sorted({qubit for layer in layers for atom in layer for qubit in atom.qubits})
        self._circuit = QuantumCircuit(_width(self._used, device))
        if measurements:
            self._circuit.add_register(ClassicalRegister(measurements, REGISTER))
        self._target = None if device is None else device._target
        self._entanglers = Entanglers(device)
        width = self._circuit.num_qubits
        self._runs = None if self._target is None else OneQubitRuns(self._target, width)
        self._waiting: dict[int, str] = {}
        self._measured = 0
        self._read_last: set[int] = set()  # the qubits with nothing written since a measurement

    def write(self) -> QuantumCircuit:
        at_barrier = 0
        for layer in self._layers:
            if layer and len(self._circuit) > at_barrier:
                self._circuit.barrier(self._used)
                at_barrier = len(self._circuit)
            for atom in layer:
                self._add(atom)
        for qubit in self._used:
            # A chip that cannot reset seldom takes a gate after a measurement, and no bit needs it.
            if not (qubit in self._read_last and self._device and lacks_reset(self._device)):
                self._flush(qubit)
        return self._circuit

    def _add(self, atom: Atom) -> None:
        if atom.qubit == NO_QUBIT:
            if atom.inverted:
                raise CanopusError("MPAD 1 has no counterpart: no measurement sets that bit")
            self._measured += 1
        elif isinstance(atom.control, int):
            if self._measured + atom.control < 0:
                raise CanopusError("the circuit looks back to a measurement before its first one")
            if self._target is not None and "if_else" not in self._target.operation_names:
                raise self._lacks("if_else for feedback")
            self._flush(atom.qubit)
            with self._circuit.if_test((self._circuit.clbits[self._measured + atom.control], 1)):
                self._turn(atom.qubit, atom.name)
                self._flush(atom.qubit)
        elif atom.partner != NO_QUBIT:
            self._add_pair(atom.name, (atom.qubit, atom.partner))
        elif kind_of(atom.name).unitary:
            self._turn(atom.qubit, atom.name)
        else:
            self._measure_or_reset(atom)

    def _measure_or_reset(self, atom: Atom) -> None:
        kind = kind_of(atom.name)
        to_z = turn_to_z(atom.name)
        if kind.measures:
            flip = "X" if atom.inverted else "I"
            self._turn(atom.qubit, then(to_z, flip))
            self._flush(atom.qubit)
            self._collapse(Measure(label=atom.tag or None), atom.qubit, [self._measured])
            self._measured += 1
            self._read_last.add(atom.qubit)
            self._waiting[atom.qubit] = then(flip, to_z)
        if kind.resets:
            self._collapse(Reset(label=atom.tag or None), atom.qubit, [])
            self._waiting[atom.qubit] = to_z

    def _collapse(self, operation: Instruction, qubit: int, bits: list[int]) -> None:
        target = self._target
        if target is not None and not target.instruction_supported(operation.name, (qubit,)):
            raise self._lacks(f"measurement on qubit {qubit}")
        self._circuit.append(operation, [qubit], bits)

    def _lacks(self, what: str) -> CanopusError:
        assert self._device is not None
        return CanopusError(f"{self._device.name} has no {what}, which the circuit needs")

    def _add_pair(self, name: str, pair: tuple[int, int]) -> None:
        if self._device and (min(pair), max(pair)) not in self._edges:
            raise CanopusError(
                f"{name} {pair[0]} {pair[1]} is on no edge of {self._device.name}; "
                "route the circuit for that device first"
            )
        entanglers = self._entanglers.on(pair)
        if (way := dressed(name, entanglers)) is not None:
            self._add_dressed(way, entanglers[way.entangler], pair)
            return
        for atom in in_parts(name, pair, entanglers):
            self._add(atom)

    def _add_dressed(self, way: Dressed, entangler: Entangler, pair: tuple[int, int]) -> None:
        for qubit, before in zip(pair, way.before, strict=True):
            self._turn(qubit, before)
            self._flush(qubit)
        for pulse in entangler.pulses:
            self._circuit.append(pulse, pair[::-1] if entangler.is_reversed else pair)
        self._waiting.update(zip(pair, way.after, strict=True))

    def _turn(self, qubit: int, gate: str) -> None:
        self._waiting[qubit] = then(self._waiting.get(qubit, "I"), gate)

    def _flush(self, qubit: int) -> None:
        self._read_last.discard(qubit)
        if (gate := self._waiting.pop(qubit, None)) is not None:
            run = _standard_gates(gate)
            for each in run if self._runs is None else self._runs.native(run, qubit):
                self._circuit.append(each, [qubit])


def _width(used: list[int], device: Device | None) -> int:
    needed = max(used, default=0) + 1
    if device is None:
        return needed
    if needed > device.num_qubits:
        raise CanopusError(
            f"the circuit uses qubit {needed - 1}, but {device.name} has {device.num_qubits} "
            "qubits; route the circuit for that device first"
        )
    for qubit in sorted(set(used) & set(device.defective)):
        raise CanopusError(f"the circuit uses qubit {qubit}, which is defective on {device.name}")
    is_simulator = device._target is not None and device._arrows is None  # it has no graph
    return needed if is_simulator else device.num_qubits


@cache
def _standard_gates(name: str) -> list[Gate]:
    """Return one of Stim's one-qubit gates in Qiskit's."""
    x_image, z_image = str(named(name).x_output(0)), str(named(name).z_output(0))
    clifford = Clifford.from_dict({"destabilizer": [x_image], "stabilizer": [z_image]})
    return [item.operation for item in clifford.to_circuit().data]
