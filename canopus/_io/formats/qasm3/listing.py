"""What a program comes to, with broadcasts not yet written out, and the circuit for that."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, Clbit, Delay, Parameter, QuantumCircuit, Qubit
from qiskit.exceptions import QiskitError

from canopus._io.formats.qasm3.context import Place


class Broadcast(NamedTuple):
    """An operation on each position of its operands. An operand of one member serves them all."""

    operation: Any
    qubits: Sequence[Sequence[Qubit]]
    clbits: Sequence[Sequence[Clbit]] = ()

    @property
    def width(self) -> int:
        return max(map(len, self.qubits), default=1) if all(self.qubits) else 0

    def write(self, circuit: QuantumCircuit) -> None:
        for k in range(self.width):
            qubits = [operand[k % len(operand)] for operand in self.qubits]
            if len(set(qubits)) < len(qubits):
                raise ValueError("the gate is given the same qubit twice")
            clbits = [operand[k] for operand in self.clbits]
            circuit.append(CircuitInstruction(self.operation, qubits, clbits))


class Call(NamedTuple):
    """A method of `QuantumCircuit` with its arguments."""

    method: Callable[..., Any]
    arguments: Sequence[Any] = ()

    def write(self, circuit: QuantumCircuit) -> None:
        self.method(circuit, *self.arguments)


class Fence(NamedTuple):
    """A barrier, or a delay that starts and ends at one time on all its qubits."""

    qubits: Sequence[Qubit] | None  # None for all, with those that the file names only later
    delay: Delay | None = None

    def write(self, circuit: QuantumCircuit) -> None:
        qubits = circuit.qubits if self.qubits is None else list(self.qubits)
        if not qubits:
            return
        if self.delay is None:
            circuit.barrier(qubits)
        elif len(qubits) == 1:
            circuit.append(self.delay, qubits)
        else:
            circuit.barrier(qubits)
            Broadcast(self.delay, [qubits]).write(circuit)
            circuit.barrier(qubits)


class Phase(NamedTuple):
    angle: Any

    def write(self, circuit: QuantumCircuit) -> None:
        circuit.global_phase += self.angle


class Branch(NamedTuple):
    condition: Any
    if_true: "Listing"
    if_false: "Listing"

    def write(self, circuit: QuantumCircuit) -> None:
        with circuit.if_test(self.condition) as otherwise:
            write(self.if_true, circuit)
        if self.if_false:
            with otherwise:
                write(self.if_false, circuit)


class ForLoop(NamedTuple):
    values: Sequence[int]
    counter: Parameter | None
    body: "Listing"

    def write(self, circuit: QuantumCircuit) -> None:
        with circuit.for_loop(self.values, self.counter):
            write(self.body, circuit)


class WhileLoop(NamedTuple):
    condition: Any
    body: "Listing"

    def write(self, circuit: QuantumCircuit) -> None:
        with circuit.while_loop(self.condition):
            write(self.body, circuit)


class Box(NamedTuple):
    duration: float | None
    unit: str | None
    body: "Listing"

    def write(self, circuit: QuantumCircuit) -> None:
        with circuit.box(duration=self.duration, unit=self.unit):
            write(self.body, circuit)


Entry = Broadcast | Call | Fence | Phase | Branch | ForLoop | WhileLoop | Box
Listing = list[tuple[Place, Entry]]


def write(listing: Listing, circuit: QuantumCircuit) -> None:
    """Append a listing to a circuit that has its qubits and bits."""
    for place, entry in listing:
        try:
            entry.write(circuit)
        except (QiskitError, ValueError, TypeError, OverflowError) as error:
            raise place.error(getattr(error, "message", error)) from None
