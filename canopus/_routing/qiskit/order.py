"""Circuits that come from a `DAGCircuit`: listing them in one order, and comparing them.

A DAG has no order of its own, and the one that Qiskit gives it changes with every twirl.
Plans could not be shared between circuits that list the same gates in different orders.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from canopus._core.base.qiskit_private import instructions_of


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


def is_placed_copy(source: QuantumCircuit, places: Sequence[int], circuit: QuantumCircuit) -> bool:
    """Return whether `circuit` is `source` with each qubit at its place."""
    return (
        source.global_phase == circuit.global_phase
        and source.clbits == circuit.clbits
        and _by_wire(source, places) == _by_wire(circuit, range(circuit.num_qubits))
    )


def _by_wire(circuit: QuantumCircuit, places: Sequence[int]) -> dict[Any, list[Any]]:
    """Return what happens on each place and on each bit, in order."""
    place = dict(zip(circuit.qubits, places, strict=False))
    wires: dict[Any, list[Any]] = defaultdict(list)
    for item in instructions_of(circuit):
        qubits = [place[qubit] for qubit in item.qubits]
        if item.is_standard_gate():
            entry: Any = (qubits, item.name, item.params, item.label)
            own = qubits
        else:
            entry = (qubits, item.clbits, item.operation)
            own = [*qubits, *item.clbits]
        for wire in own or (None,):
            wires[wire].append(entry)
    return wires
