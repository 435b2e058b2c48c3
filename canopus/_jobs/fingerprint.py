"""Digests that are equal, in any process, when the inputs of a job are."""

import hashlib
import pickle
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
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

from canopus._algebra.named_gate import with_angles
from canopus._base.qiskit_private import angle_bounds
from canopus._device.device import Device
from canopus._isa.isa import ISA

_DECIDING_FIELDS = ("condition", "target", "ctrl_state", "lvalue", "rvalue", "unit")


def fingerprint(*parts: object) -> str:
    """Of circuits, devices, ISAs, and values that `repr` shows in full."""
    return hashlib.sha256(repr([_plain(part) for part in parts]).encode()).hexdigest()[:32]


@cache
def code_fingerprint() -> str:
    """Another Canopus, or another synthesiser, may give another result."""
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    texts = (source.read_text("utf-8") for source in sources)
    return fingerprint(version("qiskit"), version("gulps"), *texts)


def _plain(part: Any) -> object:
    if isinstance(part, QuantumCircuit):
        return _circuit(part)
    if isinstance(part, Device):
        fields = vars(part) | {"_arrows": sorted(part._arrows or ()), "name": None}
        return fields | {"_target": part._target and _target(part._target)}
    if isinstance(part, ISA):
        return [family.signature() for family in part._families]
    if isinstance(part, np.ndarray):
        return part.shape, part.tobytes()
    return str(part) if isinstance(part, ParameterExpression) else part


def _target(target: Any) -> object:
    lifetimes = [each and (each.t1, each.t2) for each in target.qubit_properties or ()]
    instructions = [_instruction(target, name) for name in sorted(target.operation_names)]
    return target.num_qubits, target.dt, lifetimes, instructions


def _instruction(target: Any, name: str) -> object:
    """What a target's instruction does, which angles it takes, and its figures on each qubit."""
    operation = target.operation_from_name(name)
    bounds = angle_bounds(target, name) if target.gate_has_angle_bounds(name) else None
    figures = [(at, each and (each.error, each.duration)) for at, each in target[name].items()]
    if isinstance(operation, type):
        return name, operation.__name__, figures
    action = None
    if isinstance(operation, Gate) and not CircuitInstruction(operation).is_standard_gate():
        # Its matrix at some angles with no special meaning tells one such gate from another.
        angles = [
            1 / (3 + k) if isinstance(x, ParameterExpression) else x
            for k, x in enumerate(operation.params)
        ]
        with suppress(QiskitError):  # it is opaque
            action = _plain(Operator(with_angles(operation, angles)).data)
        action = action or _plain(operation.definition)
    return name, operation.name, str(operation.params), action, bounds, figures


def _circuit(circuit: QuantumCircuit) -> str:
    number = {bit: k for bits in (circuit.qubits, circuit.clbits) for k, bit in enumerate(bits)}
    steps = [
        (
            item.name,
            [number[bit] for bit in (*item.qubits, *item.clbits)],
            [_plain(value) for value in item.params],
            None if item.is_standard_gate() else _operation(item.operation),
        )
        for item in circuit.data
    ]
    return fingerprint(circuit.num_qubits, circuit.cregs, circuit.global_phase, steps)


def _operation(operation: Any) -> object:
    """What the name and the parameters leave open."""
    if not isinstance(operation, Instruction):
        return pickle.dumps(operation)
    fields = [getattr(operation, name, None) for name in _DECIDING_FIELDS]
    if hasattr(operation, "cases_specifier"):
        fields.append([values for values, _ in operation.cases_specifier()])
    told_by_parameters = isinstance(operation, ControlFlowOp) or operation.name == "unitary"
    return fields, None if told_by_parameters else _plain(operation.definition)
