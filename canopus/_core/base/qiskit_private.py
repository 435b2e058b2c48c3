"""Every use of Qiskit's private attributes. A test fails if they change."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any

from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.transpiler import Target, TranspileLayout


def instructions_of(circuit: QuantumCircuit) -> Iterable[CircuitInstruction]:
    """`circuit.data` without its wrapper, which would double the time of a loop over it."""
    return circuit._data


def appender(circuit: QuantumCircuit) -> Callable[[CircuitInstruction], None]:
    """`circuit.append` without its checks and copies, which take ten times as long."""
    return circuit._append


def gate_appender(circuit: QuantumCircuit) -> Callable[[CircuitInstruction], None]:
    """As `appender` but quicker still, for gates alone, and a circuit that is not scheduled."""
    return circuit._data.append


def set_layout(circuit: QuantumCircuit, layout: TranspileLayout | None) -> None:
    """`QuantumCircuit.layout` has no setter."""
    circuit._layout = layout


def instruction_maker(gate: Gate) -> Callable[[Sequence[Any], list[Any]], CircuitInstruction]:
    """From qubits and angles to this standard gate, four times as fast as through its class."""
    return partial(CircuitInstruction.from_standard, gate._standard_gate)


def openqasm_body(operation: Any) -> Hashable | None:
    """For a gate declared in OpenQASM 2, an object that all its uses share; else None.

    Each use builds its own `definition`, so without this, 40 gates that each call the last one
    twice would build 2^40 circuits before their size was known.
    """
    steps = getattr(operation, "_bytecode", None)
    return steps[0] if steps and operation._definition is None else None


def is_from_openqasm(operation: Any) -> bool:
    """Such a gate has a matrix, but finds it by multiplying out its whole definition."""
    return hasattr(operation, "_bytecode")


def angle_bounds(target: Target, name: str) -> list[tuple[float, float] | None]:
    """The range of each angle of a gate that has bounds. In public a `Target` only tests angles."""
    bounds = target.__getstate__()["base"]["gate_map"][name]["angle_bounds"]
    return [None if each is None else (each[0], each[1]) for each in bounds]
