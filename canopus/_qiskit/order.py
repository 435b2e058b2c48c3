"""An order of a circuit's instructions that its one-qubit gates have no say in.

A `DAGCircuit` has no order of its own, and the one that Qiskit gives it changes with every twirl.
Searches could not be shared between circuits that list the same gates in different orders.
"""

from itertools import chain
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from canopus._base.qiskit_private import instructions_of


class _Run(NamedTuple):
    """Instructions that stay together. No two runs agree in both layer and wires."""

    layer: int
    wires: list[int]  # in ascending order
    instructions: list[CircuitInstruction]


def in_layers(circuit: QuantumCircuit) -> list[CircuitInstruction]:
    """List the instructions layer by layer, each as early as can be, and then by lowest qubit.

    A one-qubit gate goes with its qubit's next operation, and a run on one pair counts as one.
    """
    instructions = list(instructions_of(circuit))
    if circuit.has_control_flow_op() or circuit.num_vars or circuit.num_stretches:
        return instructions  # they depend on more than their qubits and bits
    number = {bit: k for k, bit in enumerate([*circuit.qubits, *circuit.clbits])}
    latest = [_Run(0, [], [])] * len(number)
    waiting: list[list[CircuitInstruction]] = [[] for _ in number]
    runs = []
    for instruction in instructions:
        qubits = instruction.qubits
        if len(qubits) == 1 and instruction.is_standard_gate():
            waiting[number[qubits[0]]].append(instruction)
            continue
        if not qubits:  # such as a store, whose bits are hidden in its expressions
            return instructions
        wires = sorted([number[bit] for bit in (*qubits, *instruction.clbits)])
        run = latest[wires[0]]
        if not (len(wires) == 2 and run.wires == wires and run is latest[wires[1]]):
            run = _Run(1 + max([latest[wire].layer for wire in wires]), wires, [])
            runs.append(run)
        for wire in wires:
            run.instructions.extend(waiting[wire])
            waiting[wire].clear()
            latest[wire] = run
        run.instructions.append(instruction)
    ordered = [run.instructions for run in sorted(runs)]
    return list(chain(*ordered, *waiting))
