"""One OpenQASM definition for each kind of gate, valid in versions 2 and 3 and exact in phase."""

from collections.abc import Iterator, Sequence
from typing import Any

from qiskit.circuit import CircuitInstruction, Gate, Parameter, QuantumCircuit

from canopus._core.algebra.gate import CanGate
from canopus._core.base.qiskit_private import instructions_of

# In both qelib1.inc, as first published, and stdgates.inc.
_INCLUDED = {"u", "cx", "cy", "cz", "ch", "crz", "h", "s", "sdg", "t", "tdg", "x", "y", "z"}
_INCLUDED |= {"rx", "ry", "rz", "id", "u1", "u2", "u3"}
ONLY_IN_QELIB = {"cu1", "cu3"}
ONLY_IN_STDGATES = {"swap", "cp", "crx", "cry", "cu", "p", "sx"}


def number(value: Any) -> str:
    """Write a number exactly, and with the decimal point that version 2 demands."""
    if getattr(value, "parameters", None):
        return str(value)
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def call(name: str, params: Sequence[Any], operands: Sequence[str]) -> str:
    """Write the statement that applies a gate."""
    arguments = f"({','.join(map(number, params))})" if params else ""
    return f"{'U' if name == 'u' else name}{arguments} {','.join(operands)};"


def gates_to_declare(circuit: QuantumCircuit) -> dict[str, Any]:
    """Return an example of each gate, or opaque operation, that the standard includes lack."""
    found: dict[str, Any] = {}
    for instruction in instructions_of(circuit):
        name = instruction.name
        if instruction.is_control_flow():
            for body in instruction.operation.blocks:
                found |= gates_to_declare(body)
            continue
        is_new = name not in _INCLUDED and name not in found
        if is_new and isinstance(instruction.operation, Gate):
            found[name] = instruction.operation
    return found


def is_known(gate: Gate) -> bool:
    """Return whether we can write a definition for the gate."""
    return isinstance(gate, CanGate) or CircuitInstruction(gate).is_standard_gate()


def declaration(gate: Gate) -> str:
    """Write the gate's definition, or declare it opaque if it has none that we know."""
    angles = [Parameter(f"t{k}") for k in range(len(gate.params))]
    qubits = ["a", "b"][: gate.num_qubits]
    head = call(gate.name, angles, qubits).removesuffix(";")
    if not is_known(gate):
        return f"opaque {head};"
    body = " ".join(_statements(gate.base_class(*angles), qubits))
    return f"gate {head} {{ {body} }}"


def _statements(gate: Gate, qubits: Sequence[str]) -> Iterator[str]:
    """Yield the gate's definition in included gates alone."""
    definition = gate.definition
    phase = definition.global_phase
    if phase != 0:
        # Version 2 has no `gphase`, but these two gates multiply to exp(i phase).
        yield call("rz", [-2 * phase], qubits[:1])
        yield call("u", [0, 0, 2 * phase], qubits[:1])
    for part in definition.data:
        operands = [qubits[definition.find_bit(qubit).index] for qubit in part.qubits]
        if part.name in _INCLUDED:
            yield call(part.name, part.params, operands)
        else:
            yield from _statements(part.operation, operands)
