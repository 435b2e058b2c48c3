"""Checking, by simulation, that a circuit built for a high-level operation does what that means.

The meaning comes from matrices, definitions and arithmetic, and from no synthesis.
"""

import cmath
import random
from collections.abc import Iterator, Sequence
from typing import Any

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

from canopus._core.base.errors import VerificationError
from canopus._core.base.qiskit_private import is_from_openqasm
from canopus._core.base.qiskit_synthesis import built, definition_of
from canopus._verify.qiskit.simulation import (
    WIDEST_STATE,
    Action,
    amplitude_of_return,
    evolved,
    inverse,
)
from canopus._verify.qiskit.valuations import Valuation

_X = library.XGate().to_matrix()
_SWAP = library.SwapGate().to_matrix()
_MCX = (library.MCXGate, library.C3XGate, library.C4XGate)
_ERROR = 1e-4  # in the norm of a state; Qiskit's definition of a matrix may be off by 3e-5
_PROBE_ROUNDS = 3  # Chosen, not measured.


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
    """Raise unless the circuit does what the operation does, and leaves further qubits alone.

    A wide circuit is tried on basis states, for as long as those stay nearly product states.
    """
    width = circuit.num_qubits
    bind = Valuation(0.1, 0.9, 1, mixed_signs=False)
    try:
        wanted = _actions(operation, range(operation.num_qubits), bind)
        given = _actions_within(circuit, range(width), bind)
    except _OpaqueError:
        return  # the inverse of an opaque gate is what that gate says it is
    if width <= WIDEST_STATE:
        state = random_statevector(2**width, seed=1).data[:, None]
        errors = [np.linalg.norm(evolved(state, wanted) - evolved(state, given))]
    else:
        there_and_back = given + inverse(wanted)
        amplitudes = [amplitude_of_return(each, there_and_back) for each in _probes(wanted, width)]
        errors = [abs(2 - 2 * each.real) ** 0.5 for each in amplitudes if each is not None]
    if max(errors, default=0) > _ERROR:
        raise VerificationError(f"{operation.name} was built from gates that do something else")


def _actions(gate: Any, wires: Sequence[int], bind: Valuation) -> list[Action]:
    """Return what an operation means."""
    kind = getattr(gate, "base_class", None)
    if isinstance(gate, Barrier | Delay):
        return []
    if isinstance(gate, AnnotatedOperation):
        return _modified(gate, wires, bind)
    if kind in _MCX:
        return [Action(_X, wires[-1:], _conditions(wires[:-1], gate.ctrl_state))]
    if kind is library.MCPhaseGate:
        phase = np.diag([1, cmath.exp(1j * bind(gate.params[0]))])
        return [Action(phase, wires[-1:], _conditions(wires[:-1], gate.ctrl_state))]
    if kind is library.PermutationGate:
        return list(_swaps(gate.pattern, wires))
    if kind is library.WeightedSumGate:
        return list(_increments(gate.params, wires))
    if kind is not None and CircuitInstruction(gate).is_standard_gate():
        bound = kind(*map(bind, gate.params)) if gate.params else gate
        return [Action(bound.to_matrix(), wires)]
    is_small = isinstance(gate, Gate) and len(wires) < 3 and not is_from_openqasm(gate)
    is_bound = not any(getattr(each, "parameters", ()) for each in getattr(gate, "params", ()))
    if kind is library.UnitaryGate or (is_small and is_bound and hasattr(gate, "__array__")):
        return [Action(gate.to_matrix(), wires)]
    definition = definition_of(gate)
    if definition is None:
        raise _OpaqueError
    return _actions_within(definition, wires, bind)


def _actions_within(circuit: QuantumCircuit, wires: Sequence[int], bind: Valuation) -> list[Action]:
    wire_of = dict(zip(circuit.qubits, wires, strict=True))
    actions = [Action(np.array([[cmath.exp(1j * bind(circuit.global_phase))]]), ())]
    for each in circuit.data:
        own = [wire_of[qubit] for qubit in each.qubits]
        if each.is_standard_gate() and not each.is_parameterized() and len(own) < 3:
            actions.append(Action(each.matrix, own))
        else:
            actions += _actions(each.operation, own, bind)
    return actions


def _conditions(wires: Sequence[int], state: int) -> tuple[tuple[int, int], ...]:
    return tuple((wire, state >> k & 1) for k, wire in enumerate(wires))


def _modified(gate: AnnotatedOperation, wires: Sequence[int], bind: Valuation) -> list[Action]:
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
        Action(
            matrix,
            [targets[k] for k in own],
            controls + tuple((targets[k], bit) for k, bit in conditions),
        )
        for matrix, own, conditions in actions
    ]


def _power(actions: list[Action], exponent: float, width: int) -> list[Action]:
    if len(actions) != 1 and (width < 3 or not exponent.is_integer()):
        actions = [Action(evolved(np.eye(2**width), actions), range(width))]
    if len(actions) == 1:
        matrix = Operator(actions[0].matrix).power(exponent, assume_unitary=True)
        return [actions[0]._replace(matrix=matrix.data)]
    if exponent < 0:
        actions = inverse(actions)
    return actions * abs(int(exponent))


def _swaps(pattern: Sequence[int], wires: Sequence[int]) -> Iterator[Action]:
    """Bring qubit `pattern[k]` to place k."""
    held = list(range(len(wires)))
    for place, qubit in enumerate(pattern):
        source = held.index(qubit)
        if source != place:
            held[place], held[source] = held[source], held[place]
            yield Action(_SWAP, (wires[place], wires[source]))


def _increments(weights: Sequence[int], wires: Sequence[int]) -> Iterator[Action]:
    """Add each weight whose qubit is 1 to the qubits that follow, a binary digit at a time."""
    total = wires[len(weights) :]
    for wire, weight in zip(wires, weights, strict=False):
        for low in range(len(total)):
            if int(weight) >> low & 1:
                for high in reversed(range(low, len(total))):
                    ones = tuple((each, 1) for each in (wire, *total[low:high]))
                    yield Action(_X, [total[high]], ones)


def _probes(actions: Sequence[Action], width: int) -> Iterator[list[int]]:
    """Yield basis states that meet all the controls of a gate, miss just one, or are random."""
    draws = random.Random(0)
    controls = max((each.controls for each in actions), key=len, default=())
    for _ in range(_PROBE_ROUNDS):
        bits = [draws.getrandbits(1) for _ in range(width)]
        yield bits
        met = dict(enumerate(bits)) | dict(controls)
        if controls:
            yield list(met.values())
            met[draws.choice(controls)[0]] ^= 1
            yield list(met.values())
