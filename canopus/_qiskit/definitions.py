"""What an operation is made of, and whether that is within the limits."""

from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.transpiler.passes import HighLevelSynthesis

from canopus._errors import CanopusError
from canopus._limits import MAX_NESTING, MAX_OPERATIONS

_NOT_UNITARY = 1e-4  # well past what Qiskit's own check lets through


class Definitions:
    """Looks up definitions, and shares them between equal gates of one OpenQASM file."""

    def __init__(self) -> None:
        self._shared: dict[tuple[Any, ...], tuple[Any, QuantumCircuit]] = {}
        self._sizes: dict[tuple[str, int, int], int] = {}

    def of(self, operation: Any) -> QuantumCircuit | None:
        """The circuit to put in the place of an operation; None if it is to stay whole."""
        if (source := getattr(operation, "_bytecode", None)) and operation._definition is None:
            # Each use has a tuple of its own, which holds the same steps.
            key = (id(source[0]), *operation.params)
            if key not in self._shared:
                self._shared[key] = source, _definition(operation)
            return self._shared[key][1]
        return None if has_matrix(operation) else _definition(operation)

    def check_size(self, circuit: QuantumCircuit) -> None:
        """Refuse a circuit that would expand past the limits, without expanding it."""
        self._size(circuit, 0)

    def _size(self, circuit: QuantumCircuit, depth: int) -> int:
        if depth > MAX_NESTING:
            raise CanopusError(
                f"gate definitions and control flow are nested past the limit of {MAX_NESTING}"
            )
        total = len(circuit.data)
        for instruction in circuit._data:
            if instruction.is_control_flow():
                total += sum(self._size(body, depth + 1) for body in instruction.operation.blocks)
            elif not instruction.is_standard_gate() and (inner := self.of(instruction.operation)):
                # Gates that agree in these three are taken to be equally large.
                key = instruction.name, inner.num_qubits, len(inner.data)
                if key not in self._sizes:
                    self._sizes[key] = self._size(inner, depth + 1)
                total += self._sizes[key]
            if total > MAX_OPERATIONS:
                raise too_many_operations(instruction)
        return total


def too_many_operations(instruction: CircuitInstruction) -> CanopusError:
    return CanopusError(
        f"at {instruction.name!r} the circuit expands past the limit of {MAX_OPERATIONS} operations"
    )


def has_matrix(operation: Any) -> bool:
    """Whether this is a small gate that states its matrix, rather than multiplying it out."""
    return (
        isinstance(operation, Gate)
        and operation.num_qubits <= 2
        and hasattr(operation, "__array__")
        and not hasattr(operation, "_bytecode")
        and not operation.is_parameterized()
    )


def checked_matrix(operation: Gate) -> np.ndarray:
    """The nearest unitary to the gate's matrix, which must be very near."""
    matrix = np.asarray(operation, dtype=complex)
    if not np.isfinite(matrix).all():
        raise CanopusError(f"the gate {operation.name!r} has a NaN or infinite angle or entry")
    error = abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max()
    if error > _NOT_UNITARY:
        raise CanopusError(f"the matrix of the gate {operation.name!r} is not unitary")
    if error < 1e-14:
        return matrix
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def _definition(operation: Any) -> Any:
    if operation.name in ("measure", "reset", "barrier", "delay", "store"):
        return None
    if isinstance(operation, UnitaryGate):
        checked_matrix(operation)
    try:
        definition = getattr(operation, "definition", None)
        return _synthesise(operation) if definition is None else definition
    except (QiskitError, ArithmeticError, ValueError) as error:
        raise CanopusError(f"the gate {operation.name!r} cannot be expanded: {error}") from None


def _synthesise(operation: Any) -> QuantumCircuit | None:
    """Cliffords, permutations and annotated gates have no definition, but Qiskit can build them."""
    if not operation.__module__.startswith("qiskit.") or type(operation).__name__ in (
        "Gate",
        "Instruction",
    ):
        return None
    circuit = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    circuit.append(operation, circuit.qubits, circuit.clbits)
    built = HighLevelSynthesis(qubits_initially_zero=False)(circuit)
    return None if [each.name for each in built.data] == [operation.name] else built
