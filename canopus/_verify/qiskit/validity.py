"""Whether a coupling graph can run a circuit as it is, and what that costs gate by gate."""

from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.circuit import (
    Barrier,
    BoxOp,
    CircuitInstruction,
    ForLoopOp,
    Gate,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
    Store,
)

from canopus._core.algebra.named_gate import with_angles
from canopus._core.algebra.ranges import ANY_ANGLE, Interval, range_of
from canopus._core.base.errors import VerificationError
from canopus._core.base.qiskit_private import instructions_of
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.cost import Nested, PricedGates
from canopus._core.isa.isa import ISA
from canopus._verify.qiskit.ranges import ends_of
from canopus._verify.qiskit.reading import is_small_gate

_MOST_REMEMBERED = 100_000  # prices; it bounds the memory where every gate has angles of its own
_PROBES = (-1e3, -7.3, 0.4, 7.3, 1e3)  # arbitrary values for parameters, small and large


class Inspector:
    """Checks each instruction of a circuit against a device."""

    def __init__(
        self, coupling: CouplingGraph, ranges: Mapping[str, Interval] | None = None
    ) -> None:
        self._coupling = coupling
        self._ranges = ranges or {}
        self._edges: dict[tuple[int, ...], int] = {}
        for k, (p, q) in enumerate(coupling.edges.tolist()):
            self._edges[p, q] = k
            if coupling.both_ways[k]:
                self._edges[q, p] = k
        # Of standard gates that have passed: by name, qubits and any angles that mattered.
        self._prices: dict[tuple[Any, ...], float] = {}
        self._any_angles = _with_any_angles(coupling.target)

    def priced(self, circuit: QuantumCircuit, physical: Sequence[int]) -> PricedGates:
        """Return the prices of the circuit's gates, or raise if the device cannot run one.

        `physical` has the site of each of the circuit's qubits.
        """
        index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
        priced: PricedGates = []
        for instruction in instructions_of(circuit):
            local = [index[qubit] for qubit in instruction.qubits]
            key = self._key(instruction, local, physical)
            price = None if key is None else self._prices.get(key)
            if price is None:
                qubits = tuple(physical[k] for k in local)
                price = self._inspect(instruction, qubits)
                if key is not None and len(self._prices) < _MOST_REMEMBERED:
                    self._prices[key] = price
                if instruction.is_control_flow():
                    arms = [self.priced(body, qubits) for body in instruction.operation.blocks]
                    priced.append(Nested(local, arms, _trips(instruction.operation)))
            if price:
                priced.append((local[0], local[1], price))
        return priced

    def _key(
        self, instruction: CircuitInstruction, local: Sequence[int], physical: Sequence[int]
    ) -> tuple[Any, ...] | None:
        """Return what the instruction's price is remembered by, or None if it cannot be."""
        if not instruction.is_standard_gate():
            return None
        name = instruction.name
        if name in self._any_angles and len(local) == 1:
            return name, physical[local[0]]
        if instruction.is_parameterized():
            return None
        sites = [physical[k] for k in local]
        return name, instruction.label, *sites, *instruction.params

    def _inspect(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> float:
        """Return the instruction's price, or raise if it cannot run on these sites."""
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
        """Return the price of a gate on two qubits or more, which must be native on an edge."""
        name = instruction.name
        edge = self._edges.get(qubits, self._edges.get(qubits[::-1]))
        if edge is None:
            raise VerificationError(f"{name} on {qubits} is not on a working edge of the device")
        if not is_small_gate(instruction, qubits):
            return 0.0  # opaque: it must match one in the input
        isa = self._coupling.isas[self._coupling.edge_isa[edge]]
        price = isa._price(instruction.operation)
        if price is None and instruction.is_parameterized():
            price = self._price_in_range(instruction, qubits, isa)
        if price is None:
            raise _not_native(instruction, qubits)
        if qubits not in self._edges:
            raise VerificationError(f"{name} on {qubits} runs against a one-way edge")
        return price

    def _price_in_range(
        self, instruction: CircuitInstruction, qubits: tuple[int, ...], isa: ISA
    ) -> float | None:
        """Price a gate with bounds at both ends of its unbound angles' ranges, if it runs there."""
        reaches = [ends_of(angle, self._ranges) for angle in instruction.params]
        if None in reaches:
            return None
        prices = []
        for angles in zip(*reaches, strict=True):
            gate = with_angles(instruction.operation, list(angles))
            price = isa._price(gate)
            if price is None:
                return None
            self._ask_target(instruction.replace(operation=gate), qubits)
            prices.append(price)
        return max(prices)

    def _ask_target(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> None:
        """Raise if there is a target, and it does not support the instruction."""
        target = self._coupling.target
        name = instruction.name
        operation = None if instruction.is_standard_gate() else instruction.operation
        if target is None or isinstance(operation, Barrier | Store | BoxOp):
            return
        if name in target and isinstance(target.operation_from_name(name), type):
            return  # it runs on any qubits
        angles = instruction.params if operation is None or isinstance(operation, Gate) else None
        if not target.instruction_supported(name, qubits, parameters=angles):
            raise _not_native(instruction, qubits)
        is_unbound = len(qubits) == 1 and angles and instruction.is_parameterized()
        if is_unbound and target.gate_has_angle_bounds(name):
            for values in zip(*map(self._probed, instruction.params), strict=True):
                if not target.supported_angle_bound(name, list(values)):
                    raise VerificationError(f"{name} on {qubits} can leave its angles' bounds")

    def _probed(self, angle: Any) -> list[float]:
        """Return an angle's values at each probe, with each parameter kept within its range."""
        if not isinstance(angle, ParameterExpression):
            return [angle] * len(_PROBES)
        ends = {each: range_of(each, self._ranges) or ANY_ANGLE for each in angle.parameters}
        settings = (
            {each: min(max(probe, low), high) for each, (low, high) in ends.items()}
            for probe in _PROBES
        )
        return [complex(angle.bind_all(setting)).real for setting in settings]


def _with_any_angles(target: Any) -> set[str]:
    """Return the names of the gates that are allowed whatever their angles."""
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
    """Return whether an instruction that needs no edge may run on a device with no target.

    There, one-qubit gates are `u`, or are kept for their identity or their label.
    """
    if instruction.is_standard_gate():
        return instruction.name in ("u", "id") or instruction.label is not None
    return not is_small_gate(instruction, instruction.qubits)


def _trips(operation: Any) -> int:
    """Return how often a body counts towards the cost: once, unless it is a for loop's."""
    indices = operation.params[0] if isinstance(operation, ForLoopOp) else None
    if isinstance(indices, range):  # whose `len` is limited to 63 bits
        return (indices[-1] - indices[0]) // indices.step + 1 if indices else 0
    return len(indices) if isinstance(indices, Sequence) else 1


def _not_native(instruction: CircuitInstruction, qubits: tuple[int, ...]) -> VerificationError:
    angles = instruction.params if is_small_gate(instruction, qubits) else ""
    return VerificationError(f"{instruction.name}{angles or ''} on {qubits} is not native")
