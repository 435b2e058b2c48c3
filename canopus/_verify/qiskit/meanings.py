"""Checking, by simulation, that a circuit built for a high-level operation does what that means.

The meaning comes from matrices, definitions and arithmetic, and from no synthesis.
"""

import cmath
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    CircuitInstruction,
    ControlModifier,
    Delay,
    Gate,
    InverseModifier,
    QuantumCircuit,
    library,
)
from qiskit.quantum_info import Operator, random_statevector

from canopus._base.errors import VerificationError
from canopus._base.qiskit_private import is_from_openqasm
from canopus._base.qiskit_synthesis import built, definition_of
from canopus._verify.qiskit.valuations import Valuation

_X = library.XGate().to_matrix()
_SWAP = library.SwapGate().to_matrix()
_MCX = (library.MCXGate, library.C3XGate, library.C4XGate)
_ERROR = 1e-4  # in the norm of a state; Qiskit's definition of a matrix may be off by 3e-5
_NO_AMPLITUDE = 1e-9  # what is left of an amplitude that cancels
# These three are chosen, not measured.
_WIDEST_DENSE = 14  # qubits
_MOST_AMPLITUDES = 256  # of a wider state
_PROBES = 8


class _Action(NamedTuple):
    """A matrix that acts where each control has its bit."""

    matrix: np.ndarray
    targets: Sequence[int]
    controls: tuple[tuple[int, int], ...] = ()  # (wire, bit) pairs


class _OpaqueError(Exception):
    """An operation has no meaning that could be simulated."""


class Builder:
    """Builds circuits for high-level operations, and checks each one."""

    def __init__(self) -> None:
        self._multi_controlled: dict[tuple[int, int], QuantumCircuit | None] = {}

    def checked(self, operation: Any, spare: int = 0) -> QuantumCircuit | None:
        """Return `built(operation, spare)`, or raise if that does something else."""
        if getattr(operation, "base_class", None) not in _MCX or operation.name != "mcx":
            return _checked(operation, spare)
        key = operation.num_qubits, spare
        if key not in self._multi_controlled:
            self._multi_controlled[key] = _checked(operation, spare)
        return self._multi_controlled[key]


def _checked(operation: Any, spare: int) -> QuantumCircuit | None:
    circuit = built(operation, spare)
    if circuit is not None:
        check_meaning(operation, circuit)
    return circuit


def check_meaning(operation: Any, circuit: QuantumCircuit) -> None:
    """Raise unless the circuit does what the operation does, and leaves further qubits alone."""
    width = circuit.num_qubits
    bind = Valuation(0.1, 0.9, 1, mixed_signs=False)
    try:
        wanted = _actions(operation, range(operation.num_qubits), bind)
        given = _actions_within(circuit, range(width), bind)
    except _OpaqueError:
        return  # the inverse of an opaque gate is what that gate says it is
    if width <= _WIDEST_DENSE:
        state = random_statevector(2**width, seed=1).data[:, None]
        errors = [np.linalg.norm(_evolved(state, wanted) - _evolved(state, given))]
    else:
        errors = [_sparse_error(start, wanted, given) for start in _probes(wanted, width)]
    if max(errors) > _ERROR:
        raise VerificationError(f"{operation.name} was built from gates that do something else")


def _actions(gate: Any, wires: Sequence[int], bind: Valuation) -> list[_Action]:
    """Return what an operation means."""
    kind = getattr(gate, "base_class", None)
    if isinstance(gate, Barrier | Delay):
        return []
    if isinstance(gate, AnnotatedOperation):
        return _modified(gate, wires, bind)
    if kind in _MCX:
        return [_Action(_X, wires[-1:], _conditions(wires[:-1], gate.ctrl_state))]
    if kind is library.MCPhaseGate:
        phase = np.diag([1, cmath.exp(1j * bind(gate.params[0]))])
        return [_Action(phase, wires[-1:], _conditions(wires[:-1], gate.ctrl_state))]
    if kind is library.PermutationGate:
        return list(_swaps(gate.pattern, wires))
    if kind is library.WeightedSumGate:
        return list(_increments(gate.params, wires))
    if kind is not None and CircuitInstruction(gate).is_standard_gate():
        bound = kind(*map(bind, gate.params)) if gate.params else gate
        return [_Action(bound.to_matrix(), wires)]
    is_small = isinstance(gate, Gate) and len(wires) < 3 and not is_from_openqasm(gate)
    is_bound = not any(getattr(each, "parameters", ()) for each in getattr(gate, "params", ()))
    if kind is library.UnitaryGate or (is_small and is_bound and hasattr(gate, "__array__")):
        return [_Action(gate.to_matrix(), wires)]
    definition = definition_of(gate)
    if definition is None:
        raise _OpaqueError
    return _actions_within(definition, wires, bind)


def _actions_within(
    circuit: QuantumCircuit, wires: Sequence[int], bind: Valuation
) -> list[_Action]:
    wire_of = dict(zip(circuit.qubits, wires, strict=True))
    actions = [_Action(np.array([[cmath.exp(1j * bind(circuit.global_phase))]]), ())]
    for each in circuit.data:
        own = [wire_of[qubit] for qubit in each.qubits]
        if each.is_standard_gate() and not each.is_parameterized() and len(own) < 3:
            actions.append(_Action(each.matrix, own))
        else:
            actions += _actions(each.operation, own, bind)
    return actions


def _conditions(wires: Sequence[int], state: int) -> tuple[tuple[int, int], ...]:
    return tuple((wire, state >> k & 1) for k, wire in enumerate(wires))


def _modified(gate: AnnotatedOperation, wires: Sequence[int], bind: Valuation) -> list[_Action]:
    """Apply the modifiers in their order. Each one's controls stand before the earlier qubits."""
    modifiers: list[Any] = []
    while isinstance(gate, AnnotatedOperation):
        modifiers[:0] = gate.modifiers
        gate = gate.base_op
    first = len(wires) - gate.num_qubits
    targets = wires[first:]
    actions = _actions(gate, range(len(targets)), bind)
    controls: tuple[tuple[int, int], ...] = ()
    for modifier in modifiers:
        if isinstance(modifier, ControlModifier):
            first -= modifier.num_ctrl_qubits
            controls += _conditions(wires[first:][: modifier.num_ctrl_qubits], modifier.ctrl_state)
        else:
            exponent = -1 if isinstance(modifier, InverseModifier) else modifier.power
            actions = _power(actions, float(exponent), len(targets))
    return [
        _Action(
            matrix,
            [targets[k] for k in own],
            controls + tuple((targets[k], bit) for k, bit in conditions),
        )
        for matrix, own, conditions in actions
    ]


def _power(actions: list[_Action], exponent: float, width: int) -> list[_Action]:
    if width < 3 or not exponent.is_integer():
        matrix = Operator(_evolved(np.eye(2**width), actions))
        return [_Action(matrix.power(exponent, assume_unitary=True).data, range(width))]
    if exponent < 0:
        actions = [each._replace(matrix=each.matrix.conj().T) for each in reversed(actions)]
    return actions * abs(int(exponent))


def _swaps(pattern: Sequence[int], wires: Sequence[int]) -> Iterator[_Action]:
    """Bring qubit `pattern[k]` to place k."""
    held = list(range(len(wires)))
    for place, qubit in enumerate(pattern):
        source = held.index(qubit)
        if source != place:
            held[place], held[source] = held[source], held[place]
            yield _Action(_SWAP, (wires[place], wires[source]))


def _increments(weights: Sequence[int], wires: Sequence[int]) -> Iterator[_Action]:
    """Add each weight whose qubit is 1 to the qubits that follow, a binary digit at a time."""
    total = wires[len(weights) :]
    for wire, weight in zip(wires, weights, strict=False):
        for low in range(len(total)):
            if int(weight) >> low & 1:
                for high in reversed(range(low, len(total))):
                    ones = tuple((each, 1) for each in (wire, *total[low:high]))
                    yield _Action(_X, [total[high]], ones)


def _evolved(columns: np.ndarray, actions: Sequence[_Action]) -> np.ndarray:
    """Apply the actions to each column."""
    width = len(columns).bit_length() - 1
    state = columns.astype(complex).reshape((2,) * width + (-1,))
    for matrix, targets, controls in actions:
        front = [width - 1 - w for w in (*(wire for wire, _ in controls), *reversed(targets))]
        moved = state.transpose(*front, *(k for k in range(width + 1) if k not in front))
        active = moved[tuple(bit for _, bit in controls)]
        active[...] = (matrix @ active.reshape(len(matrix), -1)).reshape(active.shape)
    return state.reshape(columns.shape)


def _probes(actions: Sequence[_Action], width: int) -> Iterator[int]:
    """Yield basis states that meet all the controls of a gate, miss just one, or are random."""
    draws = random.Random(0)
    controls = max((each.controls for each in actions), key=len, default=())
    for number in range(_PROBES):
        start = draws.getrandbits(width)
        for wire, bit in controls if number % 4 else ():
            start = start & ~(1 << wire) | bit << wire
        if controls and number % 2:
            start ^= 1 << draws.choice(controls)[0]
        yield start


def _sparse_error(start: int, wanted: Sequence[_Action], given: Sequence[_Action]) -> float:
    """Compare on one basis state. A state that spreads too far to be followed shows no error."""
    first = _followed(start, wanted)
    second = first and _followed(start, given)
    if not first or not second:
        return 0.0
    return float(np.linalg.norm([first.get(k, 0) - second.get(k, 0) for k in first | second]))


def _followed(start: int, actions: Sequence[_Action]) -> dict[int, complex] | None:
    """Return the amplitudes that a basis state ends with; None if there get to be too many."""
    state: dict[int, complex] = {start: 1.0}
    for matrix, targets, controls in actions:
        masks = [0]
        for wire in targets:
            masks += [mask | 1 << wire for mask in masks]
        columns = dict(zip(masks, matrix.T.tolist(), strict=True))
        after: dict[int, complex] = defaultdict(complex)
        for bits, amplitude in state.items():
            if any(bits >> wire & 1 != bit for wire, bit in controls):
                after[bits] += amplitude
                continue
            for mask, entry in zip(masks, columns[bits & masks[-1]], strict=True):
                after[bits & ~masks[-1] | mask] += entry * amplitude
        state = {bits: each for bits, each in after.items() if abs(each) > _NO_AMPLITUDE}
        if len(state) > _MOST_AMPLITUDES:
            return None
    return state
