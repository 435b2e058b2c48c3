"""Digests that are equal, in any process, when the inputs of a job are."""

import hashlib
import pickle
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
from qiskit.circuit import (
    CircuitInstruction,
    ControlFlowOp,
    Gate,
    Instruction,
    ParameterExpression,
    QuantumCircuit,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from canopus._core.algebra.named_gate import with_angles
from canopus._core.base.package import PACKAGE
from canopus._core.base.qiskit_private import angle_bounds
from canopus._core.device.device import Device
from canopus._core.isa.isa import ISA

# Attributes that can tell apart two operations with the same name and parameters.
_DECIDING_FIELDS = ("condition", "target", "ctrl_state", "lvalue", "rvalue", "unit")
_HEX_DIGITS = 32  # 128 bits: no collision by chance, and short enough for a file's name


def fingerprint(*parts: object) -> str:
    """Return a digest of circuits, devices, ISAs, and values that `repr` shows in full."""
    text = repr([_plain(part) for part in parts])
    return hashlib.sha256(text.encode()).hexdigest()[:_HEX_DIGITS]


@cache
def code_fingerprint() -> str:
    """Return a digest of Canopus's source and the releases of Qiskit and gulps.

    A change in any of those may change a job's result.
    """
    sources = sorted(PACKAGE.rglob("*.py"))
    texts = (source.read_text("utf-8") for source in sources)
    return fingerprint(version("qiskit"), version("gulps"), *texts)


def _plain(part: Any) -> object:
    """Return a stand-in for the value whose `repr` is complete, and the same in any process."""
    if isinstance(part, QuantumCircuit):
        return _circuit_fingerprint(part)
    if isinstance(part, Device):
        fields = vars(part) | {"_arrows": sorted(part._arrows or ()), "name": None}
        return fields | {"_target": part._target and _plain_target(part._target)}
    if isinstance(part, ISA):
        return [family.signature() for family in part._families]
    if isinstance(part, np.ndarray):
        return part.shape, part.tobytes()
    return str(part) if isinstance(part, ParameterExpression) else part


def _plain_target(target: Any) -> object:
    lifetimes = [each and (each.t1, each.t2) for each in target.qubit_properties or ()]
    instructions = [_plain_instruction(target, name) for name in sorted(target.operation_names)]
    return target.num_qubits, target.dt, lifetimes, instructions


def _plain_instruction(target: Any, name: str) -> object:
    """Return what a target's instruction does, which angles it takes, and its figures."""
    operation = target.operation_from_name(name)
    bounds = angle_bounds(target, name) if target.gate_has_angle_bounds(name) else None
    figures = [
        (qubits, properties and (properties.error, properties.duration))
        for qubits, properties in target[name].items()
    ]
    if isinstance(operation, type):
        return name, operation.__name__, figures
    action = None
    if isinstance(operation, Gate) and not CircuitInstruction(operation).is_standard_gate():
        action = _custom_action(operation)
    return name, operation.name, str(operation.params), action, bounds, figures


def _custom_action(gate: Gate) -> object:
    """Return a custom gate's matrix, or its definition if it has none.

    Unbound angles take the values 1/3, 1/4 and so on. Those have no special meaning, so the matrix
    tells one such gate from another.
    """
    angles = [
        1 / (3 + k) if isinstance(angle, ParameterExpression) else angle
        for k, angle in enumerate(gate.params)
    ]
    with suppress(QiskitError):  # it is opaque
        return _plain(Operator(with_angles(gate, angles)).data)
    return _plain(gate.definition)


def _circuit_fingerprint(circuit: QuantumCircuit) -> str:
    index_of = {bit: k for k, bit in enumerate(circuit.qubits)}
    index_of |= {bit: k for k, bit in enumerate(circuit.clbits)}
    instructions = []
    for item in circuit.data:
        wires = [index_of[bit] for bit in (*item.qubits, *item.clbits)]
        parameters = [_plain(value) for value in item.params]
        details = None if item.is_standard_gate() else _plain_operation(item.operation)
        instructions.append((item.name, wires, parameters, details))
    return fingerprint(circuit.num_qubits, circuit.cregs, circuit.global_phase, instructions)


def _plain_operation(operation: Any) -> object:
    """Return what an operation's name and parameters do not say about it."""
    if not isinstance(operation, Instruction):
        return pickle.dumps(operation)
    fields = [getattr(operation, name, None) for name in _DECIDING_FIELDS]
    if hasattr(operation, "cases_specifier"):
        fields.append([values for values, _ in operation.cases_specifier()])
    told_by_parameters = isinstance(operation, ControlFlowOp) or operation.name == "unitary"
    return fields, None if told_by_parameters else _plain(operation.definition)
