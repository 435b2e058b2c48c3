"""What an operation is made of, and whether that is within the limits."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_NESTING, MAX_OPERATIONS
from canopus._core.base.qiskit_modifiers import has_matrix
from canopus._core.base.qiskit_private import instructions_of, openqasm_body
from canopus._core.base.qiskit_synthesis import built, definition_of, is_high_level
from canopus._routing.instructions.operations import BUILT_IN

_NOT_UNITARY = 1e-4  # well past what Qiskit's own check lets through
_EXACTLY_UNITARY = 1e-14  # an error this small is only rounding, and is not corrected


class Definitions:
    """Looks up definitions, and shares them between equal gates of one OpenQASM file."""

    def __init__(self) -> None:
        self._shared: dict[tuple[Any, ...], QuantumCircuit] = {}
        self._sizes: dict[tuple[str, int, int], int] = {}

    def of(self, operation: Any) -> QuantumCircuit | None:
        """Return the circuit to put in the place of an operation; None if it is to stay whole."""
        body = openqasm_body(operation)
        if body is not None:
            key = (body, *operation.params)
            if key not in self._shared:
                self._shared[key] = _definition(operation)
            return self._shared[key]
        return None if has_matrix(operation) else _definition(operation)

    def check_size(self, circuit: QuantumCircuit) -> None:
        """Refuse a circuit that would expand past the limits, without expanding it."""
        self._size(circuit, 0)

    def _size(self, circuit: QuantumCircuit, depth: int) -> int:
        """Count the operations of a circuit and of all the definitions and bodies within it."""
        if depth > MAX_NESTING:
            raise CanopusError(
                f"gate definitions and control flow are nested past the limit of {MAX_NESTING}"
            )
        total = len(circuit.data)
        counts = {} if depth else circuit.count_ops()
        for instruction in instructions_of(circuit):
            if instruction.is_control_flow():
                total += sum(self._size(body, depth + 1) for body in instruction.operation.blocks)
            elif not instruction.is_standard_gate() and (
                inner := self._to_count(instruction.operation, counts)
            ):
                # Gates that agree in these three are taken to be equally large.
                key = instruction.name, inner.num_qubits, len(inner.data)
                if key not in self._sizes:
                    self._sizes[key] = self._size(inner, depth + 1)
                total += self._sizes[key]
            if total > MAX_OPERATIONS:
                raise too_many_operations(instruction)
        return total

    def _to_count(self, operation: Any, counts: Mapping[str, int]) -> QuantumCircuit | None:
        """Return an operation's definition, unless it is high-level and known to occur once.

        To count such an operation would take as long as to read it, and reading has the same limit.
        """
        if isinstance(operation, BUILT_IN):
            return None
        is_built = is_high_level(operation) or isinstance(operation, Clifford)
        is_alone = counts.get(operation.name) == 1
        return None if is_alone and is_built else self.of(operation)


def too_many_operations(instruction: CircuitInstruction) -> CanopusError:
    return CanopusError(
        f"at {instruction.name!r} the circuit expands past the limit of {MAX_OPERATIONS} operations"
    )


def checked_matrix(operation: Gate) -> np.ndarray:
    """Return the nearest unitary to the gate's matrix, which must be very near."""
    matrix = np.asarray(operation, dtype=complex)
    if not np.isfinite(matrix).all():
        raise CanopusError(f"the gate {operation.name!r} has a NaN or infinite angle or entry")
    error = abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max()
    if error > _NOT_UNITARY:
        raise CanopusError(f"the matrix of the gate {operation.name!r} is not unitary")
    if error < _EXACTLY_UNITARY:
        return matrix
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def _definition(operation: Any) -> Any:
    if isinstance(operation, BUILT_IN):
        return None
    if isinstance(operation, UnitaryGate):
        checked_matrix(operation)
    with _expanding(operation):
        definition = definition_of(operation)
    # Permutations and annotated gates have no definition, but can be built.
    return synthesised(operation, 0) if definition is None else definition


def synthesised(operation: Any, spare: int) -> QuantumCircuit | None:
    """Return the circuit for a high-level operation, or None if it has none.

    The circuit may borrow `spare` more qubits, in whatever state they are.
    """
    with _expanding(operation):
        return built(operation, spare)


@contextmanager
def _expanding(operation: Any) -> Iterator[None]:
    """Report a failure to expand the operation as a `CanopusError`."""
    try:
        yield
    except (QiskitError, ArithmeticError, ValueError, TypeError) as error:
        raise CanopusError(f"the gate {operation.name!r} cannot be expanded: {error}") from None
