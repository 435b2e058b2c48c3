"""Circuits for annotated operations: controls, powers and inverses of any gate.

Qiskit's own synthesis tells gates by name, trusts each one's `inverse`, and multiplies exponents.
So it is wrong for a user's gate named `x`, for a controlled `cu`, and for the inverse of a root.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    CircuitInstruction,
    ControlledGate,
    ControlModifier,
    Delay,
    Gate,
    InverseModifier,
    ParameterExpression,
    QuantumCircuit,
    library,
)
from qiskit.quantum_info import Operator

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_NESTING, MAX_OPERATIONS
from canopus._core.base.qiskit_private import is_from_openqasm

MCX_GATES = (library.MCXGate, library.C3XGate, library.C4XGate)
_MULTI_CONTROLLED = (*MCX_GATES, library.MCPhaseGate)
# The standard gates that Qiskit controls directly, and without loss of a phase.
_CONTROLLABLE = {"x", "y", "z", "h", "sx", "sxdg", "p", "rx", "ry", "rz", "u"}
_WIDEST_ROOT = 10  # qubits; a wider matrix has a circuit of millions of gates
_MOST_DIAGONAL_CONTROLS = 3  # each doubles the gates of a diagonal. Chosen, not measured.
_MOST_REPEATS = 4  # of a two-qubit gate, past which its matrix is raised. Chosen, not measured.


class _Step(NamedTuple):
    """A gate that acts where all its controls are 1."""

    gate: Any
    targets: tuple[int, ...]
    controls: tuple[int, ...] = ()
    is_paired: bool = False  # these cancel if the others are left out, so need no more controls


def class_of(operation: Any) -> type:
    return getattr(operation, "base_class", type(operation))


def has_matrix(operation: Any) -> bool:
    """Return whether this is a small gate that states its matrix, and need not compute it."""
    return (
        isinstance(operation, Gate)
        and operation.num_qubits <= 2
        and hasattr(operation, "__array__")
        and not is_from_openqasm(operation)
        and not any(isinstance(p, ParameterExpression) and p.parameters for p in operation.params)
    )


class Modifying:
    """Applies modifiers to the gates that an operation is made of."""

    def __init__(self, circuit_for: Callable[[Any], QuantumCircuit | None]) -> None:
        self._circuit_for = circuit_for

    def circuit(self, operation: Any) -> QuantumCircuit:
        """Return the operation in standard gates, matrices and Qiskit's controlled gates."""
        steps = self._steps(operation, tuple(range(operation.num_qubits)), False, 0)
        return _circuit_of(steps, operation.num_qubits)

    def _steps(
        self, gate: Any, wires: tuple[int, ...], to_control: bool, depth: int
    ) -> list[_Step]:
        """Open a gate until each step can be inverted and, if need be, controlled."""
        if depth > MAX_NESTING:
            raise CanopusError(f"gate definitions are nested past the limit of {MAX_NESTING}")
        if isinstance(gate, AnnotatedOperation):
            return self._modified(gate, wires, to_control, depth)
        if isinstance(gate, Barrier | Delay | library.GlobalPhaseGate):
            return [_Step(gate, wires)]
        is_standard = is_standard_gate(gate)
        if is_standard and (not to_control or gate.name in _CONTROLLABLE):
            return [_Step(gate, wires)]
        if _is_base_under_controls(gate):
            count = gate.num_ctrl_qubits
            inner = self._steps(gate.base_gate, wires[count:], True, depth + 1)
            return _controlled(inner, wires[:count], gate.ctrl_state)
        if not is_standard and has_matrix(gate) and class_of(gate) is not library.DiagonalGate:
            gate = library.UnitaryGate(gate.to_matrix())
            if not to_control:
                return [_Step(gate, wires)]
        if to_control and len(wires) > 1 and class_of(gate) is library.UnitaryGate:
            return _diagonalised(gate.to_matrix(), wires)
        inner_circuit = self._circuit_for(gate)
        if inner_circuit is None or gate.num_clbits:
            if isinstance(gate, Gate) and not to_control:
                return [_Step(gate, wires)]  # an opaque gate may know its inverse
            raise CanopusError(f"{gate.name!r} under a modifier has no matrix and no definition")
        wire_of = dict(zip(inner_circuit.qubits, wires, strict=True))
        phase = inner_circuit.global_phase
        steps = [] if phase == 0 else [_Step(library.GlobalPhaseGate(phase), ())]
        for each in inner_circuit.data:
            own = tuple(wire_of[qubit] for qubit in each.qubits)
            steps += self._steps(each.operation, own, to_control, depth + 1)
            _check_count(len(steps))
        return _paired(steps) if to_control else steps

    def _modified(
        self, gate: Any, wires: tuple[int, ...], to_control: bool, depth: int
    ) -> list[_Step]:
        """Controls commute with powers, so they come last. Powers keep their order."""
        modifiers: list[Any] = []
        while isinstance(gate, AnnotatedOperation):
            modifiers = [*gate.modifiers, *modifiers]
            gate = gate.base_op
        if _is_base_under_controls(gate):
            modifiers.insert(0, ControlModifier(gate.num_ctrl_qubits, gate.ctrl_state))
            gate = gate.base_gate
        count = state = 0
        exponents = []
        for modifier in modifiers:
            if isinstance(modifier, ControlModifier):
                count += modifier.num_ctrl_qubits
                state = state << modifier.num_ctrl_qubits | modifier.ctrl_state
            else:
                exponents.append(-1 if isinstance(modifier, InverseModifier) else modifier.power)
        to_control = to_control or count > 0
        if self._needs_matrix(gate, exponents):
            gate = self._raised(gate, exponents, depth)
            exponents = []
        steps = self._steps(gate, wires[count:], to_control, depth + 1)
        for exponent in exponents:
            steps = _repeated(steps, int(exponent))
        return _controlled(steps, wires[:count], state)

    @staticmethod
    def _needs_matrix(gate: Any, exponents: Sequence[float]) -> bool:
        if not all(float(each).is_integer() for each in exponents):
            return True
        most = 1 if gate.num_qubits == 1 else _MOST_REPEATS
        return has_matrix(gate) and any(abs(each) > most for each in exponents)

    def _raised(self, gate: Any, exponents: Sequence[float], depth: int) -> Gate:
        """Return the gate's matrix to each power in turn, on the principal branch."""
        width = gate.num_qubits
        if width > _WIDEST_ROOT:
            raise CanopusError(
                f"a fractional power needs the matrix of {gate.name!r}, which has {width} qubits; "
                f"the limit is {_WIDEST_ROOT}"
            )
        circuit = _circuit_of(self._steps(gate, tuple(range(width)), False, depth + 1), width)
        if circuit.parameters:
            raise CanopusError(f"a fractional power needs the angles of {gate.name!r}; bind them")
        matrix = Operator(circuit)
        for exponent in exponents:
            matrix = matrix.power(float(exponent), assume_unitary=True)
        if not width:
            return library.GlobalPhaseGate(float(np.angle(matrix.data[0, 0])))
        return library.UnitaryGate(matrix)


def is_standard_gate(gate: Any) -> bool:
    return CircuitInstruction(gate).is_standard_gate()


def _is_base_under_controls(gate: Any) -> bool:
    """Return whether `base_gate` tells all that the gate does. It lacks the phase of a `cu`."""
    if class_of(gate) in _MULTI_CONTROLLED:
        return True
    return isinstance(gate, ControlledGate) and is_standard_gate(gate) and gate.name != "cu"


def _check_count(count: int) -> None:
    if count > MAX_OPERATIONS:
        raise CanopusError(f"a gate expands past the limit of {MAX_OPERATIONS} operations")


def _inverse(step: _Step) -> _Step:
    return step._replace(gate=step.gate.inverse())


def _repeated(steps: list[_Step], times: int) -> list[_Step]:
    _check_count(len(steps) * abs(times))
    return ([_inverse(step) for step in reversed(steps)] if times < 0 else steps) * abs(times)


def _diagonalised(matrix: np.ndarray, wires: tuple[int, ...]) -> list[_Step]:
    """Return a matrix as a diagonal one in another basis, so that only that needs controls."""
    from scipy.linalg import schur  # it is slow to import

    triangle, basis = schur(matrix, output="complex")
    diagonal = library.DiagonalGate(np.exp(1j * np.angle(triangle.diagonal())).tolist())
    back = _Step(library.UnitaryGate(basis), wires, is_paired=True)
    return [_inverse(back), _Step(diagonal, wires), back]


def _controlled_diagonal(gate: library.DiagonalGate, count: int) -> Any:
    if count > _MOST_DIAGONAL_CONTROLS:
        return AnnotatedOperation(gate, ControlModifier(count))
    entries = np.ones((len(gate.params), 2**count), complex)
    entries[:, -1] = gate.params
    return library.DiagonalGate(entries.ravel().tolist())


def _undoes(first: _Step, last: _Step) -> bool:
    is_gate = isinstance(first.gate, Gate)
    return is_gate and first[1:] == last[1:] and first.gate.inverse() == last.gate


def _paired(steps: list[_Step]) -> list[_Step]:
    """Mark the steps at the start that the end undoes, and those that undo them."""
    lanes: dict[int, deque[int]] = defaultdict(deque)
    for position, step in enumerate(steps):
        for wire in step.controls + step.targets:
            lanes[wire].append(position)
    steps = list(steps)
    waiting = list(lanes)
    while waiting:
        lane = lanes[waiting.pop()]
        if len(lane) < 2:
            continue
        first, last = lane[0], lane[-1]
        wires = steps[first].controls + steps[first].targets
        are_outermost = all((lanes[w][0], lanes[w][-1]) == (first, last) for w in wires)
        if are_outermost and _undoes(steps[first], steps[last]):
            for position in (first, last):
                steps[position] = steps[position]._replace(is_paired=True)
            for wire in wires:
                lanes[wire].popleft()
                lanes[wire].pop()
            waiting += wires
    return steps


def _controlled(steps: list[_Step], controls: tuple[int, ...], state: int) -> list[_Step]:
    """Put the steps under more controls, each of which must have its bit of `state`."""
    if not controls:
        return steps
    gates = [step for step in steps if step.targets or step.controls]
    phase = sum(step.gate.params[0] for step in steps if not (step.targets or step.controls))
    if phase != 0:
        gates.append(_Step(library.GlobalPhaseGate(phase), ()))
    gates = [s if s.is_paired else s._replace(controls=controls + s.controls) for s in gates]
    zeros = [wire for k, wire in enumerate(controls) if not state >> k & 1]
    flips = [_Step(library.XGate(), (wire,), is_paired=True) for wire in zeros]
    return [*flips, *gates, *flips]


def _circuit_of(steps: Sequence[_Step], width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for gate, targets, controls, _ in steps:
        if isinstance(gate, library.GlobalPhaseGate):
            if not controls:
                circuit.global_phase += gate.params[0]
                continue
            gate = library.PhaseGate(gate.params[0])
            targets = controls[-1:]
            controls = controls[:-1]
        if controls and isinstance(gate, Gate):
            if isinstance(gate, library.DiagonalGate):
                gate = _controlled_diagonal(gate, len(controls))
            else:
                gate = gate.control(len(controls), annotated=False)
            targets = controls + targets
        circuit.append(gate, targets, copy=False)
    return circuit
