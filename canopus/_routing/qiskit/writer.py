"""Writing synthesised lines into a Qiskit circuit."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, QuantumRegister

from canopus._core.algebra.named_gate import labelled
from canopus._core.base.qiskit_private import gate_appender
from canopus._core.device.native import Call
from canopus._core.device.one_qubit import OneQubitBasis
from canopus._core.ir.cost import PricedGates
from canopus._core.ir.tape import NONE, Blocks
from canopus._routing.synthesis.native_gates import PASS_THROUGH, Lines

_BATCH = 4096  # lines at a time: enough to spread NumPy's overhead, few enough to save memory


def unused_name(wanted: str, circuit: QuantumCircuit) -> str:
    """Return `wanted`, with underscores added until nothing in the circuit has that name."""
    taken = {
        item.name for item in (*circuit.cregs, *circuit.iter_vars(), *circuit.iter_stretches())
    }
    if wanted != "q":  # the register of physical qubits replaces the circuit's own
        taken |= {register.name for register in circuit.qregs}
    while wanted in taken:
        wanted += "_"
    return wanted


def empty_like(circuit: QuantumCircuit, num_qubits: int) -> QuantumCircuit:
    """Return an empty circuit on physical qubits, with all the classical data of this one."""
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


class Writer:
    """Appends to a circuit and its priced gates. Its global phase must gain `phase`."""

    def __init__(self, circuit: QuantumCircuit, priced: PricedGates, bases: np.ndarray) -> None:
        numbers: dict[OneQubitBasis, int] = {}
        self._basis_of = np.array([numbers.setdefault(each, len(numbers)) for each in bases], int)
        self._bases = list(numbers)
        self._append = gate_appender(circuit)
        self._priced = priced
        self._qubits = circuit.qubits
        self._alone = [(qubit,) for qubit in self._qubits]
        self.phase = 0.0

    def write(
        self,
        lines: Lines,
        blocks: Blocks,
        write_other: Callable[[int, Sequence[int]], None],
        barriers: Mapping[int, CircuitInstruction],
    ) -> None:
        """Append the lines, and record the price of each block.

        `write_other` is given the position of each of `blocks.others`, and its qubits.
        `barriers` has what goes before some lines, by their positions.
        """
        qubits = self._qubits
        append = self._append
        write_single = self._write_single
        refs = np.append(blocks.refs[lines.rows], NONE)
        block_ends = np.diff(lines.rows, append=NONE) != 0
        gathered: list[int] = []  # the qubits so far of an operation that spans several lines
        price = 0.0
        # In batches, as Python's own copy of millions of angles would outweigh the circuit.
        for first in range(0, len(lines.gates), _BATCH):
            batch = slice(first, first + _BATCH)
            pairs = lines.wires[batch].tolist()
            entries = zip(lines.gates[batch], pairs, block_ends[batch].tolist(), strict=True)
            singles = self._build(lines.leads[batch], lines.wires[batch])
            made: dict[tuple[int, int, int], CircuitInstruction] = {}  # making one is slow
            for k, (gate, (p, q), ends_block) in enumerate(entries, first):
                if k in barriers:
                    append(barriers[k])
                if gate is PASS_THROUGH:
                    for wire in (p, q):
                        if 0 <= wire < len(qubits):
                            write_single(wire, next(singles))
                            gathered.append(wire)
                    if refs[k + 1] != refs[k]:
                        write_other(int(refs[k]), gathered)
                        gathered = []
                    continue
                if calls := next(singles):
                    write_single(p, calls)
                if calls := next(singles):
                    write_single(q, calls)
                key = id(gate), p, q
                if key not in made:
                    pair = (qubits[q], qubits[p]) if gate.flipped else (qubits[p], qubits[q])
                    made[key] = CircuitInstruction(gate.operation, pair)
                append(made[key])
                price += gate.cost
                if ends_block:
                    self._priced.append((p, q, price))
                    price = 0.0
        for wire, calls in enumerate(self._build(lines.ending, np.arange(len(lines.ending)))):
            if calls:
                write_single(wire, calls)
        self.phase += lines.phase

    def write_fenced(self, instruction: CircuitInstruction, matrix: np.ndarray, wire: int) -> None:
        """Append a fenced one-qubit gate that its qubit lacks, in the gates that it has.

        Even the identity leaves a gate, to carry its label.
        """
        basis = self._bases[self._basis_of[wire]]
        calls = next(self._build(matrix[None], np.array([wire])))
        if not calls and basis.pulses is not None:
            calls, phase = basis.pulses.z_rotation(0.0)
            self.phase += phase
        for native, angles in calls or [basis.rotations[0].call(0.0)]:
            operation = labelled(native.operation(angles), instruction.label)
            self._append(CircuitInstruction(operation, self._alone[wire]))

    def _build(self, gates: np.ndarray, wires: np.ndarray) -> Iterator[list[Call]]:
        """Return the native calls for each matrix that is on a qubit, and add to `phase`."""
        on_qubits = (wires != NONE) & (wires < len(self._qubits))
        gates = gates[on_qubits]
        choices = self._basis_of[wires[on_qubits]]
        built = []
        for k, basis in enumerate(self._bases):
            calls, phase = basis.build(gates[choices == k])
            self.phase = (self.phase + phase) % math.tau
            built.append(iter(calls))
        return built[0] if len(built) == 1 else (next(built[k]) for k in choices.tolist())

    def _write_single(self, wire: int, calls: list[Call]) -> None:
        qubits = self._alone[wire]
        append = self._append
        for native, angles in calls:
            append(native.make(qubits, angles))
