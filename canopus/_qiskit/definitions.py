"""What an operation is made of, and whether that is within the limits."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, ControlledGate, Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager

from canopus._base.errors import CanopusError
from canopus._base.limits import MAX_NESTING, MAX_OPERATIONS
from canopus._base.qiskit_private import instructions_of, is_from_openqasm, openqasm_body
from canopus._base.qiskit_synthesis import expander
from canopus._qiskit.operations import BUILT_IN, is_unbound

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
        is_alone = counts.get(operation.name) == 1
        return None if is_alone and is_high_level(operation) else self.of(operation)


def too_many_operations(instruction: CircuitInstruction) -> CanopusError:
    return CanopusError(
        f"at {instruction.name!r} the circuit expands past the limit of {MAX_OPERATIONS} operations"
    )


def has_matrix(operation: Any) -> bool:
    """Return whether this is a small gate that states its matrix, and need not compute it."""
    return (
        isinstance(operation, Gate)
        and operation.num_qubits <= 2
        and hasattr(operation, "__array__")
        and not is_from_openqasm(operation)
        and not is_unbound(operation)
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
        definition = getattr(operation, "definition", None)
    # Cliffords, permutations and annotated gates have no definition, but Qiskit can build them.
    return synthesised(operation, 0) if definition is None else definition


def is_high_level(operation: Any) -> bool:
    """Return whether this is one of Qiskit's own objects, for which it has a synthesis method."""
    kind = getattr(operation, "base_class", type(operation))
    is_generic = kind in (Gate, Instruction, ControlledGate)
    is_qiskits = kind.__module__.startswith(("qiskit.circuit.", "qiskit.quantum_info."))
    return is_qiskits and not is_generic and operation.name in _high_level_names()


@cache
def _high_level_names() -> list[str]:
    return HighLevelSynthesisPluginManager().op_names()


def synthesised(operation: Any, spare: int) -> QuantumCircuit | None:
    """Return Qiskit's circuit for a high-level operation, or None if it has none.

    The circuit may borrow `spare` more qubits, in whatever state they are.
    """
    if not is_high_level(operation):
        return None
    circuit = QuantumCircuit(operation.num_qubits + spare)
    circuit.append(operation, range(operation.num_qubits), copy=False)
    with _expanding(operation):
        built = expander()(circuit)
    is_unchanged = [each.name for each in built.data] == [operation.name]
    return None if is_unchanged else built


@contextmanager
def _expanding(operation: Any) -> Iterator[None]:
    """Report a failure to expand the operation as a `CanopusError`."""
    try:
        yield
    except (QiskitError, ArithmeticError, ValueError, TypeError) as error:
        raise CanopusError(f"the gate {operation.name!r} cannot be expanded: {error}") from None
