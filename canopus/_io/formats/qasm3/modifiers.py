"""The modifiers `inv`, `pow`, `ctrl` and `negctrl`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Gate, ParameterExpression, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator

from canopus._core.base.qiskit_modifiers import is_standard_gate
from canopus._io.formats.gate_library import defined_gate
from canopus._io.formats.qasm3.context import Context
from canopus._io.formats.qasm3.values import NeedsValueError, ProgramError

_WIDEST_ROOT = 6  # qubits; a fractional power is found from the gate's whole matrix
_AT_MINUS_ONE = 1e-12  # how near to -pi the phase of an eigenvalue is taken for pi


class Modifiers(NamedTuple):
    """Controls commute with powers, so the two are kept apart."""

    exponents: Sequence[float] = ()  # the innermost first; `inv` is -1
    controls: Sequence[bool] = ()  # for each control qubit, the value that lets the gate act

    @property
    def shows_phase(self) -> bool:
        """Whether the global phase of the gate changes what the modified gate does."""
        return bool(self.controls) or not all(each.is_integer() for each in self.exponents)


def modified(gate: Gate, modifiers: Modifiers, size: int, context: Context) -> Any:
    """Apply modifiers to a gate of so many operations, and count those that they add."""
    for exponent in modifiers.exponents:
        if exponent == -1:
            gate = gate.inverse()
        elif not exponent.is_integer():
            gate = _fractional_power(gate, exponent)
        elif is_standard_gate(gate) and gate.base_class.power is not Gate.power:
            gate = gate.power(exponent)
        elif gate.num_qubits <= 2 and not _parameters(gate):
            gate = UnitaryGate(_matrix_power(gate, exponent))
        else:
            copies = abs(int(exponent))
            context.spend(size * copies)
            size *= copies
            gate = _repeated(gate if exponent > 0 else gate.inverse(), copies)
    if not modifiers.controls:
        return gate
    context.spend(size * (len(modifiers.controls) - 1))
    state = sum(value << k for k, value in enumerate(modifiers.controls))
    # Qiskit builds a gate with several controls at once, which it cannot do for unbound angles.
    is_deferred = bool(_parameters(gate)) and not (
        is_standard_gate(gate) and len(modifiers.controls) == 1
    )
    return gate.control(len(modifiers.controls), ctrl_state=state, annotated=is_deferred)


def with_phase(gate: Gate, phase: Any) -> Gate:
    """Multiply a gate by exp(i phase)."""
    circuit = QuantumCircuit(gate.num_qubits, global_phase=phase)
    circuit.append(gate, circuit.qubits)
    return defined_gate(f"phased_{gate.name}", gate.params, circuit)


def _parameters(gate: Gate) -> set[Any]:
    unbound = (each for each in gate.params if isinstance(each, ParameterExpression))
    return set().union(*(each.parameters for each in unbound))


def _repeated(gate: Gate, copies: int) -> Gate:
    circuit = QuantumCircuit(gate.num_qubits)
    for _ in range(copies):
        circuit.append(gate, circuit.qubits)
    angles = [each for each in gate.params if isinstance(each, ParameterExpression)]
    return defined_gate(f"{gate.name}_pow_{copies}", angles, circuit)


def _fractional_power(gate: Gate, exponent: float) -> Gate:
    """The power of each eigenvalue is taken with its phase in (-pi, pi]."""
    has_own_power = is_standard_gate(gate) and gate.base_class.power is not Gate.power
    if parameters := _parameters(gate):
        # Which root is the principal one depends on the angle.
        raise NeedsValueError(parameters, "a fractional power")
    if gate.num_qubits > _WIDEST_ROOT:
        raise ProgramError(f"a fractional power takes a gate on at most {_WIDEST_ROOT} qubits")
    matrix = _matrix_power(gate, exponent)
    if has_own_power and np.allclose(
        Operator(named := gate.power(exponent)).data, matrix, 0, 1e-12
    ):
        return named
    return UnitaryGate(matrix)


def _matrix_power(gate: Gate, exponent: float) -> np.ndarray:
    from scipy.linalg import schur

    triangle, vectors = schur(Operator(gate).data, output="complex")
    phases = np.angle(np.diag(triangle))
    phases[phases < _AT_MINUS_ONE - np.pi] = np.pi
    return vectors * np.exp(1j * exponent * phases) @ vectors.conj().T
