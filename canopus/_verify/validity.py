"""Whether a circuit uses only a machine's gates and edges, and what it costs gate by gate."""

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from canopus._device.machine import Machine
from canopus._errors import VerificationError
from canopus._qiskit import control_flow
from canopus._qiskit.backend import one_qubit_basis
from canopus._qiskit.bill import Bill, Nested
from canopus._qiskit.definitions import Definitions, has_matrix


class Inspector:
    def __init__(self, machine: Machine) -> None:
        self._machine, self._basis = machine, one_qubit_basis(machine.target)
        self._edges: dict[tuple[int, int], int] = {}
        for k, (p, q) in enumerate(machine.edges.tolist()):
            self._edges[p, q] = k
            if machine.both_ways[k]:
                self._edges[q, p] = k
        self._prices: dict[tuple[Any, ...], float | None] = {}

    def bill(self, circuit: QuantumCircuit, physical: Sequence[int]) -> Bill:
        index, bill = {qubit: k for k, qubit in enumerate(circuit.qubits)}, Bill()
        for instruction in circuit._data:
            local = [index[qubit] for qubit in instruction.qubits]
            qubits = tuple(physical[k] for k in local)
            if instruction.is_control_flow():
                operation = instruction.operation
                arms = [self.bill(body, qubits) for body in operation.blocks]
                bill.append(Nested(local, arms, control_flow.trips(operation)))
            elif instruction.name in ("barrier", *control_flow.JUMPS):
                continue
            elif (price := self._price(instruction, qubits)) is not None:
                bill.append((local[0], local[1], price))
        return bill

    def _price(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> float | None:
        name = instruction.name
        if len(qubits) < 2 and name in self._basis:
            return None
        pair: Any = qubits
        on_edge = pair in self._edges or pair[::-1] in self._edges
        if len(qubits) > 1 and not on_edge:
            raise VerificationError(f"{name} on {qubits} is not on a working edge of the device")
        if len(qubits) == 2:
            edge = self._edges.get(pair, self._edges.get(pair[::-1], 0))
            isa = self._machine.edge_isa[edge]
            if instruction.is_standard_gate():
                key = (isa, name, *instruction.params)
                if key not in self._prices:
                    self._prices[key] = self._machine.isas[isa]._price(instruction.operation)
                price = self._prices[key]
            else:
                price = self._machine.isas[isa]._price(instruction.operation)
            if price is not None and pair not in self._edges:
                raise VerificationError(f"{name} on {qubits} runs against a one-way edge")
            if price is not None:
                return price
        operation = instruction.operation
        if instruction.is_standard_gate() or has_matrix(operation) or Definitions().of(operation):
            raise VerificationError(f"{name}{instruction.params or ''} on {qubits} is not native")
        return None  # a measurement or the like, or opaque: it must match one in the input
