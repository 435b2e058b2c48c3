"""Putting final measurements after all gates, as backends that measure only once demand."""

from qiskit.circuit import Bit, QuantumCircuit

from canopus._core.base.qiskit_private import appender, instructions_of
from canopus._routing.qiskit.control_flow import classical_inputs


def move_to_the_end(circuit: QuantumCircuit) -> None:
    """Move the final measurements to the end. The order on each qubit and bit stays as it is."""
    final = _final_positions(circuit)
    if not final or final[0] == len(circuit.data) - len(final):
        return
    first = final[0]
    is_final = set(final)
    tail = list(enumerate(circuit.data[first:], first))
    del circuit.data[first:]
    append = appender(circuit)
    moved = []
    measured: set[Bit] = set()
    for position, instruction in tail:
        stays = instruction.name == "barrier" and measured.isdisjoint(instruction.qubits)
        if position in is_final and not stays:
            moved.append(instruction)
            measured.update(instruction.qubits)
        else:
            append(instruction)
    for instruction in moved:
        append(instruction)


def _final_positions(circuit: QuantumCircuit) -> list[int]:
    """List the measurements and barriers that nothing else follows on their qubits and bits."""
    unseen = circuit.count_ops().get("measure", 0)
    width = circuit.num_qubits
    busy_qubits: set[Bit] = set()
    busy_clbits: set[Bit] = set()
    final = []
    backwards = reversed(instructions_of(circuit))  # type: ignore[call-overload]
    for position, instruction in zip(range(len(circuit.data))[::-1], backwards, strict=True):
        if not unseen or len(busy_qubits) == width:
            break
        name = instruction.name
        unseen -= name == "measure"
        may_be_final = name in ("measure", "barrier") and busy_qubits.isdisjoint(instruction.qubits)
        if may_be_final and busy_clbits.isdisjoint(instruction.clbits):
            final.append(position)
            continue
        busy_qubits.update(instruction.qubits)
        if not instruction.is_standard_gate():
            busy_clbits.update(instruction.clbits, classical_inputs(instruction.operation))
    return final[::-1]
