"""Whether a coupling graph can run a circuit as it is, and what that costs gate by gate."""

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ForLoopOp,
    Gate,
    Parameter,
    QuantumCircuit,
    Store,
)

from canopus._base.errors import VerificationError
from canopus._base.qiskit_private import instructions_of
from canopus._device.coupling import CouplingGraph
from canopus._ir.cost import Nested, PricedGates
from canopus._verify.qiskit.reading import states_matrix

_MOST_REMEMBERED = 100_000


class Inspector:
    def __init__(self, coupling: CouplingGraph) -> None:
        self._coupling = coupling
        self._edges: dict[tuple[int, ...], int] = {}
        for k, (p, q) in enumerate(coupling.edges.tolist()):
            self._edges[p, q] = k
            if coupling.both_ways[k]:
                self._edges[q, p] = k
        # Of standard gates that have passed: by name, qubits and any angles that mattered.
        self._prices: dict[tuple[Any, ...], float] = {}
        self._any_angles = _with_any_angles(coupling.target)

    def priced(self, circuit: QuantumCircuit, physical: Sequence[int]) -> PricedGates:
        number, priced = (
            {qubit: k for k, qubit in enumerate(circuit.qubits)}.__getitem__,
            PricedGates(),
        )
        prices, places = self._prices, physical.__getitem__
        for instruction in instructions_of(circuit):
            local, name = [*map(number, instruction.qubits)], instruction.name
            key: Any = None
            if instruction.is_standard_gate():
                if name in self._any_angles and len(local) == 1:
                    key = (name, places(local[0]))
                elif not instruction.is_parameterized():
                    key = (name, instruction.label, *map(places, local), *instruction.params)
            if (price := prices.get(key)) is None:
                price = self._inspect(instruction, qubits := tuple(map(places, local)))
                if key is not None and len(prices) < _MOST_REMEMBERED:
                    prices[key] = price
                if instruction.is_control_flow():
                    arms = [self.priced(body, qubits) for body in instruction.operation.blocks]
                    priced.append(Nested(local, arms, _trips(instruction.operation)))
            if price:
                priced.append((local[0], local[1], price))
        return priced

    def _inspect(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> float:
        price = 0.0
        if len(qubits) > 1 and self._needs_edge(instruction):
            price = self._price(instruction, qubits)
        elif self._coupling.target is None and not _is_plain(instruction):
            raise _not_native(instruction, qubits)
        self._ask_target(instruction, qubits)
        return price

    def _needs_edge(self, instruction: CircuitInstruction) -> bool:
        is_gate = instruction.is_standard_gate() or isinstance(instruction.operation, Gate)
        return is_gate or instruction.name in self._coupling.edge_operations

    def _price(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> float:
        name, edge = instruction.name, self._edges.get(qubits, self._edges.get(qubits[::-1]))
        if edge is None:
            raise VerificationError(f"{name} on {qubits} is not on a working edge of the device")
        if not states_matrix(instruction, qubits):
            return 0.0  # opaque: it must match one in the input
        isa = self._coupling.isas[self._coupling.edge_isa[edge]]
        if (price := isa._price(instruction.operation)) is None:
            raise _not_native(instruction, qubits)
        if qubits not in self._edges:
            raise VerificationError(f"{name} on {qubits} runs against a one-way edge")
        return price

    def _ask_target(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> None:
        target, name = self._coupling.target, instruction.name
        operation = None if instruction.is_standard_gate() else instruction.operation
        if target is None or isinstance(operation, Barrier | Store):
            return
        if name in target and isinstance(target.operation_from_name(name), type):
            return  # it runs on any qubits
        angles = instruction.params if operation is None or isinstance(operation, Gate) else None
        if not target.instruction_supported(name, qubits, parameters=angles):
            raise _not_native(instruction, qubits)


def _with_any_angles(target: Any) -> set[str]:
    """The names of the gates that are allowed whatever their angles."""
    if target is None:
        return {"u"}
    operations = {name: target.operation_from_name(name) for name in target.operation_names}
    return {
        name
        for name, gate in operations.items()
        if isinstance(gate, Gate)
        and not target.gate_has_angle_bounds(name)
        and all(isinstance(angle, Parameter) for angle in gate.params)
    }


def _is_plain(instruction: CircuitInstruction) -> bool:
    """With no target, one-qubit gates are `u`, or are kept for their identity or their label."""
    if instruction.is_standard_gate():
        return instruction.name in ("u", "id") or instruction.label is not None
    return not states_matrix(instruction, instruction.qubits)


def _trips(operation: Any) -> int:
    indices = operation.params[0] if isinstance(operation, ForLoopOp) else None
    if isinstance(indices, range):  # whose `len` is limited to 63 bits
        return (indices[-1] - indices[0]) // indices.step + 1 if indices else 0
    return len(indices) if isinstance(indices, Sequence) else 1


def _not_native(instruction: CircuitInstruction, qubits: tuple[int, ...]) -> VerificationError:
    angles = instruction.params if states_matrix(instruction, qubits) else ""
    return VerificationError(f"{instruction.name}{angles or ''} on {qubits} is not native")
