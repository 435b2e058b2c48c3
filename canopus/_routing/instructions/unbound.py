"""Gates whose angles are not bound yet."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, ParameterExpression, QuantumCircuit

from canopus._core.algebra.canonical import HADAMARD, IDENTITY, adjoint
from canopus._core.algebra.named_gate import labelled
from canopus._core.base.errors import CanopusError
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.native import Call
from canopus._core.device.one_qubit import OneQubitBasis, Rotation
from canopus._core.ir.tape import NONE, Blocks

Phase: TypeAlias = float | ParameterExpression
AXES = {"rx": 0, "ry": 1, "rz": 2, "p": 2, "u1": 2}
_ONTO_Z = np.array([HADAMARD, HADAMARD @ np.diag([1, -1j]), IDENTITY])
_CONTROLLED = {"cp": "z", "cu1": "z", "crz": "z", "crx": "x", "cry": "y"}
_PHASE_GATES = ("p", "u1")  # at angle t, these are exp(it/2) Rz(t)
_SAME_AXIS = 1e-9  # allows for rounding in the entries of two axes' matrices


def as_rotations(gate: Gate) -> QuantumCircuit:
    """Expand a standard gate into rotations by one angle each, with the fewest on two qubits."""
    if gate.num_qubits == 1:
        return _as_euler_rotations(gate)
    if gate.name not in _CONTROLLED:
        return gate.definition
    half = gate.params[0] / 2
    axis = _CONTROLLED[gate.name]
    circuit = QuantumCircuit(2)
    if gate.name in ("cp", "cu1"):
        circuit.p(half, 0)
    if axis == "y":
        circuit.sdg(1)
    if axis != "z":
        circuit.h(1)
    circuit.rz(half, 1)
    circuit.rzz(-half, 0, 1)
    if axis != "z":
        circuit.h(1)
    if axis == "y":
        circuit.s(1)
    return circuit


def _as_euler_rotations(gate: Gate) -> QuantumCircuit:
    circuit = QuantumCircuit(1)
    if gate.name == "r":
        tilt, azimuth = gate.params
        circuit.rz(-azimuth, 0)
        circuit.rx(tilt, 0)
        circuit.rz(azimuth, 0)
    else:
        tilt, after, before = [math.pi / 2, *gate.params][-3:]  # `u2` has no tilt of its own
        circuit.p(before, 0)
        circuit.ry(tilt, 0)
        circuit.p(after, 0)
    return circuit


def in_native_rotations(blocks: Blocks, coupling: CouplingGraph) -> tuple[Blocks, list[Phase]]:
    """Rewrite each unbound one-qubit rotation as one that its qubit has.

    Return the new blocks, and the global phases that they lack.
    """
    others = list(blocks.others)
    phases: list[Phase] = []
    closest = cache(_closest)
    changes = []  # each rewritten row, its axis, and what takes its new axis to Z
    is_rotation = (blocks.of_others("axis", NONE) != NONE) & (blocks.wires[:, 1] == NONE)
    rows = np.flatnonzero(is_rotation)
    for row, ref, wire in np.c_[rows, blocks.refs[rows], blocks.wires[rows, 0]].tolist():
        other = others[ref]
        basis = coupling.bases[wire]
        gate = other.instruction.operation
        if gate.base_class in basis.unbounded:
            continue
        (angle,) = gate.params
        rate = 0.5 if gate.name in _PHASE_GATES else 0.0
        if basis.pulses is not None:
            calls, phase = basis.pulses.z_rotation(angle)
            phases.append(phase)
            onto_z = IDENTITY
            own_rate = 0.0
        else:
            rotation = closest(basis, other.axis, rate, gate.name)
            calls = [rotation.call(angle)]
            onto_z = rotation.onto_z
            own_rate = rotation.phase_rate
        changes.append((row, other.axis, onto_z))
        if rate != own_rate:
            phases.append((rate - own_rate) * angle)
        written = tuple(_instruction(call, gate.label) for call in calls)
        others[ref] = other._replace(written_as=written)
    if not changes:
        return blocks, phases
    changed, axes, ontos = map(np.array, zip(*changes, strict=True))
    bases = blocks.bases.copy()
    bases[changed, 0] = adjoint(ontos) @ _ONTO_Z[axes] @ bases[changed, 0]
    return blocks._replace(others=others, bases=bases), phases


def _instruction(call: Call, label: str | None) -> CircuitInstruction:
    """Return a native gate as an instruction, on no qubit yet."""
    native, angles = call
    if label is None:
        return native.make((), angles)
    return CircuitInstruction(labelled(native.operation(angles), label))


def _closest(basis: OneQubitBasis, axis: int, rate: float, name: str) -> Rotation:
    """Choose the native rotation that best matches this phase rate, and then this axis.

    A phase that depends on the angle is worst: Qiskit binds a sum of them in cubic time.
    """
    wanted = adjoint(_ONTO_Z[axis]) @ np.diag([1, -1]) @ _ONTO_Z[axis]
    unbounded = [rotation for rotation in basis.rotations if math.isinf(rotation.lowest)]
    if not unbounded:
        raise CanopusError(f"the target bounds the angles of its gates, so {name!r} must be bound")

    def mismatch(rotation: Rotation) -> tuple[bool, bool]:
        return rotation.phase_rate != rate, abs(rotation.axis - wanted).max() > _SAME_AXIS

    return min(unbounded, key=mismatch)


def total(phases: Sequence[Any]) -> Phase:
    """Return the sum of the phases.

    The expression with most parameters comes first, as Qiskit is very slow to add two long sums.
    """
    numbers = sum(phase for phase in phases if not isinstance(phase, ParameterExpression))
    terms = [phase for phase in phases if isinstance(phase, ParameterExpression)]
    return sum(sorted(terms, key=lambda term: -term.num_parameters), numbers)
