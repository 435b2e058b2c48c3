"""Writing synthesised lines into a Qiskit circuit."""

from collections.abc import Callable, Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import UGate

from canopus._algebra.euler import euler_angles
from canopus._lowering.synthesis import PASS_THROUGH, Lines
from canopus._lowering.tape import NONE, Blocks
from canopus._qiskit.bill import Bill

_U = UGate._standard_gate


def unused_name(wanted: str, circuit: QuantumCircuit) -> str:
    taken = {
        item.name for item in (*circuit.cregs, *circuit.iter_vars(), *circuit.iter_stretches())
    }
    taken |= {register.name for register in circuit.qregs if wanted != "q"}
    while wanted in taken:
        wanted += "_"
    return wanted


def empty_like(circuit: QuantumCircuit, num_qubits: int) -> QuantumCircuit:
    """A circuit on physical qubits with everything classical that the given one has."""
    register = QuantumRegister(num_qubits, unused_name("q", circuit))
    empty = QuantumCircuit(register, name=circuit.name, metadata=dict(circuit.metadata))
    empty.add_bits(circuit.clbits)
    empty.add_register(*circuit.cregs)
    for var in circuit.iter_input_vars():
        empty.add_input(var)
    for capture in circuit.iter_captures():
        empty.add_capture(capture)
    for var in circuit.iter_declared_vars():
        empty.add_uninitialized_var(var)
    for stretch in circuit.iter_declared_stretches():
        empty.add_stretch(stretch)
    return empty


def write_lines(
    lines: Lines,
    blocks: Blocks,
    circuit: QuantumCircuit,
    bill: Bill,
    write_other: Callable[[int, Sequence[int]], None],
) -> float:
    """Append to a circuit and its bill, and return the phase that the circuit must gain.

    `write_other` is given the position of each of `blocks.others`, and its physical qubits.
    """
    qubits, append, standard = (
        circuit.qubits,
        circuit._data.append,
        CircuitInstruction.from_standard,
    )
    alone = [(qubit,) for qubit in qubits]
    on_qubit = (lines.wires != NONE) & (lines.wires < len(qubits))
    singles = np.concatenate([lines.leads[on_qubit], lines.ending[: len(qubits)]])
    angles, phases = euler_angles(singles)
    turns = iter(angles.tolist())

    def write_single(wire: int) -> None:
        if any(turn := next(turns)):
            append(standard(_U, alone[wire], turn))

    refs = [*blocks.refs[lines.rows].tolist(), NONE]
    gathered: list[int] = []
    for k, (gate, p, q) in enumerate(zip(lines.gates, *lines.wires.T.tolist(), strict=True)):
        if gate is not PASS_THROUGH:
            write_single(p)
            write_single(q)
            append(CircuitInstruction(gate.operation, (qubits[p], qubits[q])))
            bill.append((p, q, gate.cost))
            continue
        for wire in (p, q):
            if 0 <= wire < len(qubits):
                write_single(wire)
                gathered.append(wire)
        if refs[k + 1] != refs[k]:
            write_other(refs[k], gathered)
            gathered = []
    for wire in range(len(qubits)):
        write_single(wire)
    return lines.phase + float(phases.sum())
