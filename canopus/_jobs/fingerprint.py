"""Digests that are equal, in any process, when the inputs of a job are."""

import hashlib
import pickle
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.circuit import ControlFlowOp, Instruction, ParameterExpression, QuantumCircuit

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
    return [
        (name, str(getattr(target.operation_from_name(name), "params", "")), qubits, error)
        for name in sorted(target.operation_names)
        for qubits, error in ((q, getattr(p, "error", None)) for q, p in target[name].items())
    ]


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
