"""Writing a routed circuit: the same bytes on every run."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import CircuitInstruction, ClassicalRegister, Gate
from qiskit.exceptions import QiskitError

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import room_for_nesting
from canopus._core.base.qiskit_private import instructions_of, set_layout
from canopus._io.formats.declarations import (
    ONLY_IN_QELIB,
    ONLY_IN_STDGATES,
    call,
    declaration,
    gates_to_declare,
    is_known,
    number,
)

_IDENTIFIER = re.compile(r"[a-z][A-Za-z0-9_]*")
_GATE_THAT_DIVIDES = re.compile(r"\s*\w+\(.*/.*\) .*;")
_COUNTER = re.compile(r"^\s*for int (\w+) in", re.MULTILINE)
_INPUT = re.compile(r"^input float\[64\] (\w+);", re.MULTILINE)
_RESERVED = {"barrier", "cos", "creg", "exp", "gate", "if", "include", "ln", "measure", "opaque"}
_RESERVED |= {"pi", "qreg", "reset", "sin", "sqrt", "tan", "asin", "acos", "atan"}
_RESERVED |= {gate.name for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS}


class _NeedsVersion3(Exception):
    """OpenQASM 2 cannot hold the circuit."""


@room_for_nesting()
def to_qpy(circuit: QuantumCircuit) -> bytes:
    from qiskit import qpy

    stream = io.BytesIO()
    qpy.dump(circuit, stream)
    return stream.getvalue()


@room_for_nesting()
def to_qasm(circuit: QuantumCircuit, notes: Sequence[str]) -> str:
    """Write OpenQASM 2 if that can hold the circuit, else 3. Each note becomes a comment."""
    notes = [*notes, f"global_phase: {number(circuit.global_phase)}"]
    comments = [f"// {' '.join(note.split())}" for note in notes]
    gates = gates_to_declare(circuit)
    try:
        lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', *comments, *_version_2(circuit, gates)]
    except _NeedsVersion3:
        lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', *comments, *_version_3(circuit, gates)]
    return "\n".join(lines) + "\n"


def _version_2(circuit: QuantumCircuit, gates: Mapping[str, Gate]) -> Iterator[str]:
    """Yield the lines after the header, or raise `_NeedsVersion3`."""
    registers = [*circuit.qregs, *circuit.cregs]
    names = {bit: f"{reg.name}[{k}]" for reg in registers for k, bit in enumerate(reg)}
    in_order = [bit for register in circuit.cregs for bit in register] == list(circuit.clbits)
    taken = _RESERVED | gates.keys()
    if (
        circuit.parameters
        or circuit.num_identifiers
        or not in_order
        or any(not _IDENTIFIER.fullmatch(reg.name) or reg.name in taken for reg in registers)
        or not all(map(_IDENTIFIER.fullmatch, gates))
    ):
        raise _NeedsVersion3
    yield from (declaration(gate) for name, gate in gates.items() if name not in ONLY_IN_QELIB)
    yield from (f"qreg {register.name}[{register.size}];" for register in circuit.qregs)
    yield from (f"creg {register.name}[{register.size}];" for register in circuit.cregs)
    for instruction in instructions_of(circuit):
        if instruction.name == "if_else":
            yield from _conditioned(instruction, names)
        else:
            yield _statement(instruction, names)


def _statement(instruction: CircuitInstruction, names: Mapping[Any, str]) -> str:
    name = instruction.name
    qubits = [names[qubit] for qubit in instruction.qubits]
    if name == "measure":
        return f"measure {qubits[0]} -> {names[instruction.clbits[0]]};"
    is_gate = instruction.is_standard_gate() or isinstance(instruction.operation, Gate)
    if qubits and (is_gate or name in ("reset", "barrier")):
        return call(name, instruction.params, qubits)
    raise _NeedsVersion3


def _conditioned(instruction: CircuitInstruction, names: Mapping[Any, str]) -> Iterator[str]:
    """Yield an `if` statement for each operation in a branch.

    Version 2 conditions one gate, measurement or reset at a time, on a whole register.
    """
    condition = instruction.operation.condition
    body, *other_bodies = instruction.operation.blocks
    if other_bodies or not isinstance(condition, tuple):
        raise _NeedsVersion3
    register, value = condition
    if not isinstance(register, ClassicalRegister):
        raise _NeedsVersion3
    outer = dict(zip(body.qubits, instruction.qubits, strict=True))
    outer |= zip(body.clbits, instruction.clbits, strict=True)
    inner_names = {bit: names[outside] for bit, outside in outer.items()}
    for k, part in enumerate(body.data, start=1):
        changes_condition = any(outer[bit] in register for bit in part.clbits)
        if part.name == "barrier" or (changes_condition and k < len(body.data)):
            raise _NeedsVersion3
        yield f"if({register.name}=={int(value)}) {_statement(part, inner_names)}"


def _version_3(circuit: QuantumCircuit, gates: Mapping[str, Gate]) -> Iterator[str]:
    """Yield the lines after the header: our own declarations, and then Qiskit's text."""
    from qiskit import qasm3

    own = {name: gate for name, gate in gates.items() if name not in ONLY_IN_STDGATES}
    opaque = [name for name, gate in own.items() if not is_known(gate)]
    if opaque:
        raise CanopusError(
            f"the circuit needs OpenQASM 3, which cannot declare the opaque gate {opaque[0]!r}; "
            "write a .qpy file instead"
        )
    unmapped = circuit.copy()
    set_layout(unmapped, None)  # else the qubits are written as $0, $1, ... and idle ones are lost
    try:
        text = qasm3.dumps(unmapped, basis_gates=["U", *own], disable_constants=True)
    except QiskitError as error:
        raise CanopusError(
            f"OpenQASM cannot hold the circuit ({error}); write a .qpy file"
        ) from None
    written = set(re.findall(r"^(?:bit\[\d+\]|let) (\w+)", text, re.MULTILINE))
    for register in circuit.cregs:
        if register.name not in written:
            warnings.warn(
                f"the register {register.name!r} is renamed, as OpenQASM cannot take its name; "
                "a .qpy file keeps it",
                stacklevel=2,
            )
    yield from map(declaration, own.values())
    yield from _with_real_counters(text).splitlines()[2:]  # without its version and include
    # Most readers drop an input that no statement uses, and values are often given by position.
    uses = Counter(re.findall(r"\w+", text)) if circuit.parameters else Counter()
    yield from (f"gphase(0.0*{name});" for name in _INPUT.findall(text) if uses[name] == 1)


def _with_real_counters(text: str) -> str:
    """Make each loop counter in an angle real, as the specification would round its divisions."""
    counters = set(_COUNTER.findall(text))
    if not counters:
        return text
    counter = re.compile(rf"\b({'|'.join(sorted(counters))})\b(?=.*\) )")
    return "\n".join(
        counter.sub(r"(1.0*\1)", line) if _GATE_THAT_DIVIDES.fullmatch(line) else line
        for line in text.split("\n")
    )
