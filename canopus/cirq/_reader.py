"""A Cirq circuit as a Qiskit circuit.

What Qiskit cannot say stays behind, and an instruction's label says where it goes back in.
"""

import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from functools import reduce
from itertools import chain, islice
from typing import Any

import cirq
from qiskit.circuit import Barrier, Clbit, Gate, QuantumCircuit, library
from qiskit.circuit.classical import expr

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_OPERATIONS
from canopus.cirq._symbols import Symbols

_FIXED = {
    cirq.X: library.XGate,
    cirq.Y: library.YGate,
    cirq.Z: library.ZGate,
    cirq.H: library.HGate,
    cirq.S: library.SGate,
    cirq.CNOT: library.CXGate,
    cirq.CZ: library.CZGate,
    cirq.SWAP: library.SwapGate,
    cirq.CCX: library.CCXGate,
    cirq.CCZ: library.CCZGate,
    cirq.CSWAP: library.CSwapGate,
}
# Up to a global phase, each power t of Cirq's is Qiskit's rotation by pi t.
ROTATIONS: dict[type[cirq.EigenGate], type[Gate]] = {
    cirq.XPowGate: library.RXGate,
    cirq.YPowGate: library.RYGate,
    cirq.ZPowGate: library.RZGate,
    cirq.XXPowGate: library.RXXGate,
    cirq.YYPowGate: library.RYYGate,
    cirq.ZZPowGate: library.RZZGate,
    cirq.CZPowGate: library.CPhaseGate,
}
KEPT = "kept"  # the name of an opaque gate that holds the place of one of Cirq's
_WIDEST_MATRIX = 10  # qubits; chosen, not measured: wider ones would take millions of gates


class Reading:
    """A Qiskit circuit, with what is needed to write its routing as Cirq.

    Attributes:
        kept: By label, the operation that an instruction stands for or, for a box or a branch,
            whose tags or conditions its body has.
        final: Each measurement that nothing follows, with its bits.
    """

    def __init__(
        self,
        source: cirq.AbstractCircuit,
        qubits: Sequence[cirq.Qid],
        symbols: Symbols,
        ignored: Collection[Hashable],
        clbits: Iterable[Clbit] = (),
    ) -> None:
        """`clbits` are those of an earlier reading, with which this one is to be compared."""
        self.qubits = qubits
        self.symbols = symbols
        self.ignored = frozenset(ignored)
        self.tags = source.tags
        self.circuit = QuantumCircuit(len(qubits))
        self.kept: dict[str, cirq.Operation] = {}
        self.final: list[tuple[cirq.Operation, list[int]]] = []
        self._unused_bits = chain(clbits, iter(Clbit, None))
        self._wires = {qubit: k for k, qubit in enumerate(qubits)}
        self._bits: dict[cirq.MeasurementKey, list[Clbit]] = {}
        self._users: dict[cirq.MeasurementKey, set[int]] = {}  # wires, since its last measurement
        operations = list(self._unrolled(source.all_operations()))
        final = _final_measurements(operations)
        for position, operation in enumerate(operations):
            if position in final:
                self._measure(operation, is_final=True)
            else:
                self._add(operation)

    def _unrolled(self, operations: Iterable[cirq.Operation]) -> Iterator[cirq.Operation]:
        """Open each subcircuit, but for those whose tags keep them together."""
        for operation in operations:
            inner = operation.untagged
            if isinstance(inner, cirq.CircuitOperation) and not self._is_one_box(operation):
                yield from self._unrolled(x.with_tags(*operation.tags) for x in _contents(inner))
            else:
                yield operation

    def _is_one_box(self, subcircuit: cirq.Operation) -> bool:
        has_keys = bool(cirq.measurement_keys_touched(subcircuit))
        return bool(subcircuit.tags) and self.ignored.isdisjoint(subcircuit.tags) and not has_keys

    def _add(self, operation: cirq.Operation) -> None:
        inner = operation.untagged
        wires = self._wires_of(operation)
        if isinstance(inner, cirq.ClassicallyControlledOperation):
            self._branch(operation, wires)
        elif isinstance(inner.gate, cirq.MeasurementGate):
            self._measure(operation, is_final=False)
        elif isinstance(inner.gate, cirq.WaitGate):
            self.circuit.append(Barrier(len(wires), self._keep(operation)), wires)
        elif self._stays_whole(operation):
            self.circuit.append(Gate(KEPT, len(wires), [], self._keep(operation)), wires)
        elif operation.tags and wires:
            with self.circuit.box(label=self._keep(operation)):
                self._add(inner)
        elif isinstance(inner, cirq.CircuitOperation):
            self._add_all(_contents(inner))
        elif isinstance(inner.gate, cirq.ResetChannel):
            self.circuit.reset(wires)
        elif not isinstance(inner.gate, cirq.GlobalPhaseGate | cirq.IdentityGate):
            self._gate(inner, wires)

    def _add_all(self, operations: Iterable[cirq.Operation]) -> None:
        for operation in self._unrolled(operations):
            self._add(operation)

    def _stays_whole(self, operation: cirq.Operation) -> bool:
        """Return whether a gate is written as it is: it is ignored, or a tagged turn about Z.

        Google's `PhysicalZTag` means nothing on another kind of gate.
        """
        if isinstance(operation.gate, cirq.ZPowGate) and operation.tags:
            return True
        is_ignored = not self.ignored.isdisjoint(operation.tags)
        is_gate = cirq.has_unitary(operation) or cirq.is_parameterized(operation)
        return is_ignored and is_gate and len(operation.qubits) in (1, 2)

    def _wires_of(self, operation: cirq.Operation) -> list[int]:
        if extra := [qubit for qubit in operation.qubits if qubit not in self._wires]:
            raise CanopusError(f"{operation} needs the extra qubit {extra[0]}; decompose it first")
        return [self._wires[qubit] for qubit in operation.qubits]

    def _keep(self, operation: cirq.Operation) -> str:
        label = f"cirq {len(self.kept)}"
        self.kept[label] = operation
        return label

    def _measure(self, operation: cirq.Operation, *, is_final: bool) -> None:
        """Measure each qubit. Unless it is final, a barrier marks where all are read at once."""
        key = cirq.measurement_key_obj(operation)
        wires = self._wires_of(operation)
        first = self.circuit.num_clbits
        bits = self._bits[key] = list(islice(self._unused_bits, len(wires)))
        self.circuit.add_bits(bits)
        if is_final:
            self.final.append((operation, list(range(first, first + len(bits)))))
        else:
            # It also spans those that used the key before, so that their order is kept.
            span = [*wires, *sorted(self._users.get(key, set()) - set(wires))]
            self.circuit.append(Barrier(len(span), self._keep(operation)), span)
        self._users[key] = set(wires)
        self.circuit.measure(wires, bits)

    def _branch(self, operation: cirq.Operation, wires: list[int]) -> None:
        """Add a branch on all bits that the conditions read. Which values take it is no matter."""
        keys = sorted(cirq.control_keys(operation))
        if unknown := [key for key in keys if key not in self._bits]:
            raise CanopusError(f"{operation} reads the key {unknown[0]} before it is measured")
        for key in keys:
            self._users[key].update(wires)
        bits = (expr.lift(bit) for key in keys for bit in self._bits[key])
        with self.circuit.if_test(reduce(expr.logic_or, bits), label=self._keep(operation)):
            self._add_all([_unconditional(operation)])

    def _gate(self, operation: cirq.Operation, wires: list[int]) -> None:
        if known := self._known(operation.gate):
            self.circuit.append(known, wires)
            return
        is_unitary = cirq.has_unitary(operation)
        if not (is_unitary or cirq.is_parameterized(operation)):
            kind = "measurement" if cirq.is_measurement(operation) else "channel"
            if kind == "channel" or cirq.decompose_once(operation, None) is None:
                raise CanopusError(f"the {kind} {operation} is no gate, so it cannot be routed")
        parts = None if is_unitary and len(wires) <= 2 else cirq.decompose_once(operation, None)
        if parts is not None:
            self._add_all(parts)
        elif not is_unitary or len(wires) > _WIDEST_MATRIX:
            raise CanopusError(f"Cirq does not decompose {operation}; write it in simpler gates")
        elif wires:
            # Cirq's first qubit is the most significant, and Qiskit's the least.
            self.circuit.unitary(cirq.unitary(operation), wires[::-1])

    def _known(self, gate: Any) -> Gate | None:
        """Return Qiskit's own form of a gate, up to a global phase, if it has one."""
        for kind, rotation in ROTATIONS.items():
            if isinstance(gate, kind) and gate not in _FIXED:
                return rotation(math.pi * self.symbols.to_qiskit(gate.exponent))
        if isinstance(gate, cirq.ISwapPowGate):
            return library.XXPlusYYGate(-math.pi * self.symbols.to_qiskit(gate.exponent))
        if isinstance(gate, cirq.ControlledGate):
            is_on_ones = list(gate.control_values.expand()) == [(1,) * gate.num_controls()]
            base = _fixed(gate.sub_gate) if is_on_ones else None
            return base and base.control(gate.num_controls(), annotated=False)
        return _fixed(gate)


def _fixed(gate: Any) -> Gate | None:
    """Compare, as not every gate can be hashed."""
    return next((kind() for known, kind in _FIXED.items() if known == gate), None)


def _contents(operation: cirq.CircuitOperation) -> Iterator[cirq.Operation]:
    """Yield a subcircuit's operations, on its own qubits and keys, as often as it repeats."""
    repetitions = operation.repetitions
    if operation.repeat_until or cirq.is_parameterized(repetitions):
        raise CanopusError("a CircuitOperation must repeat a fixed number of times to be routed")
    if abs(int(repetitions)) * len(operation.circuit) > MAX_OPERATIONS:
        raise CanopusError(
            f"{repetitions} repetitions are over the limit of {MAX_OPERATIONS} gates"
        )
    return operation.mapped_circuit().all_operations()


def _unconditional(operation: cirq.Operation) -> cirq.Operation:
    """Remove the conditions, but not the tags, which Cirq's own method also removes."""
    return operation.untagged.without_classical_controls().with_tags(*operation.tags)


def _final_measurements(operations: Sequence[cirq.Operation]) -> set[int]:
    """Return the positions of the measurements whose qubits and key are not used again."""
    uses = Counter(key for each in operations for key in cirq.measurement_keys_touched(each))
    last = {qubit: k for k, each in enumerate(operations) for qubit in each.qubits}
    return {
        k
        for k, each in enumerate(operations)
        if isinstance(each.gate, cirq.MeasurementGate)
        and uses[cirq.measurement_key_obj(each)] == 1
        and all(last[qubit] == k for qubit in each.qubits)
    }
