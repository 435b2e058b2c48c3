"""Gate definitions, and the calls of gates."""

import math
from collections import ChainMap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from openqasm3 import ast
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import CXGate, PhaseGate

from canopus._core.base.limits import MAX_OPERATIONS
from canopus._io.formats.dialects import UNKNOWN_PHASE, UNKNOWN_UNIT, Dialect
from canopus._io.formats.gate_library import IONQS_GATES, defined_gate, known_gates
from canopus._io.formats.qasm3.context import Context, Scope
from canopus._io.formats.qasm3.expressions import Counter, Evaluator, as_parameter
from canopus._io.formats.qasm3.listing import Broadcast, Listing, Phase, write
from canopus._io.formats.qasm3.modifiers import Modifiers, modified, with_phase
from canopus._io.formats.qasm3.syntax import nodes_of
from canopus._io.formats.qasm3.values import (
    Bits,
    NeedsValueError,
    NotSupportedError,
    ProgramError,
    Qubits,
    Unbound,
    as_float,
)

_Angles = Sequence[float | Unbound]
# The specification's gate is Qiskit's of that name, times exp(i phase).
_PHASES: dict[str, Callable[..., Any]] = {
    "U": lambda theta, phi, lam: theta / 2,
    "u3": lambda theta, phi, lam: -(phi + lam) / 2,
    "u2": lambda phi, lam: -(phi + lam) / 2,
}


class _Definition(NamedTuple):
    node: ast.QuantumGateDefinition
    scope: Scope
    file: str
    least_size: int  # in operations, without the copies that loops and powers make


class Gates:
    def __init__(
        self, context: Context, evaluator: Evaluator, run_body: Callable[[list[Any]], Listing]
    ) -> None:
        """`run_body` lists the statements of a definition."""
        self._context = context
        self._evaluator = evaluator
        self._run_body = run_body
        self._definitions: dict[str, _Definition] = {}
        self._built: dict[tuple[Any, ...], tuple[Gate, int]] = {}  # each with its size
        self._known_used: set[str] = set()
        self._shows_phase = False  # whether a modifier further out makes global phases matter

    def define(self, node: ast.QuantumGateDefinition) -> None:
        name = node.name.name
        if name in self._definitions or name == "U":
            raise ProgramError(f"the gate {name!r} is already defined")
        size = 1
        for call in nodes_of(node.body):
            if isinstance(call, ast.QuantumGate):
                self._signature(call.name.name)
                inner = self._definitions.get(call.name.name)
                size += 1 if inner is None else inner.least_size
        if name in self._known_used:
            raise ProgramError(f"the gate {name!r} is defined after it is used")
        own_names = [each.name for each in (*node.arguments, *node.qubits)]
        if len(set(own_names)) < len(own_names):
            raise ProgramError(f"the gate {name!r} has two arguments of one name")
        constants = {
            key: meaning
            for key, meaning in self._context.scope.items()
            if not isinstance(meaning, Qubits | Bits | Unbound | Counter)
        }
        file = self._context.place.file
        self._definitions[name] = _Definition(node, ChainMap(constants), file, size)

    def call(self, node: ast.QuantumGate) -> Broadcast:
        name = node.name.name
        if node.duration is not None:
            raise NotSupportedError("a duration on a gate is")
        num_angles, num_qubits = self._signature(name)
        modifiers = self._modifiers(node)
        num_qubits += len(modifiers.controls)
        arguments = node.arguments
        is_in_turns = self._context.dialect is Dialect.IONQ and name not in self._definitions
        if is_in_turns and name == "ms" and len(arguments) == 2:
            arguments = [*arguments, ast.FloatLiteral(0.25)]  # IonQ's default
        if len(arguments) != num_angles:
            raise ProgramError(f"{name} takes {num_angles} angle(s), not {len(node.arguments)}")
        if len(node.qubits) != num_qubits:
            raise ProgramError(f"{name} takes {num_qubits} qubit(s), not {len(node.qubits)}")
        angles = [self._evaluator.angle(each) for each in arguments]
        if name in self._definitions and _is_miswritten(node, self._definitions[name].node):
            raise ProgramError(
                f"Qiskit wrote {name} with its angles already in its definition, and the call "
                "would permute them or apply them twice; decompose the circuit before writing it, "
                "or write a QPY file"
            )
        before = self._context.operations
        gate = self._gate(name, angles, self._shows_phase or modifiers.shows_phase)
        if node.modifiers:
            gate = modified(gate, modifiers, 1 + self._context.operations - before, self._context)
        return self._broadcast(gate, node.qubits, 1 + self._context.operations - before)

    def phase(self, node: ast.QuantumPhase) -> Broadcast | Phase:
        """`gphase` with controls is a phase gate on the last of them."""
        modifiers = self._modifiers(node)
        angle = self._evaluator.angle(node.argument)
        if isinstance(angle, Unbound):
            self._refuse_counters(angle)
        phase = as_parameter(angle)
        for exponent in modifiers.exponents:
            if not exponent.is_integer():
                as_float(angle, "a fractional power")
                phase = math.pi - (math.pi - phase) % math.tau  # into (-pi, pi]
            phase = phase * exponent
        for operand in node.qubits:
            self._evaluator.qubits(operand)
        if not modifiers.controls:
            return Phase(phase)
        *outer, last = modifiers.controls
        gate = PhaseGate(phase) if last else with_phase(PhaseGate(-phase), phase)
        gate = modified(gate, Modifiers(controls=outer), 1, self._context)
        return self._broadcast(gate, node.qubits[: len(modifiers.controls)], 1)

    def _refuse_counters(self, angle: Unbound) -> None:
        """Have loops unrolled, as Qiskit's passes do not bind a counter in a body's phase."""
        scopes = self._context.scope.maps
        counters = {
            x.parameter for names in scopes for x in names.values() if isinstance(x, Counter)
        }
        if used := counters & angle.expression.parameters:
            raise NeedsValueError(used, "gphase")

    def _signature(self, name: str) -> tuple[int, int]:
        """Return how many angles and qubits a gate takes."""
        if name in self._definitions:
            node = self._definitions[name].node
            return len(node.arguments), len(node.qubits)
        if name not in known_gates():
            raise ProgramError(f"the gate {name!r} is not defined")
        self._known_used.add(name)
        return known_gates()[name].num_angles, known_gates()[name].num_qubits

    def _modifiers(self, node: ast.QuantumGate | ast.QuantumPhase) -> Modifiers:
        exponents: list[float] = []
        controls: list[bool] = []
        for modifier in node.modifiers:
            kind = modifier.modifier.name
            if kind == "inv":
                exponents.append(-1.0)
            elif kind == "pow":
                exponent = self._evaluator.real(self._evaluator.value(modifier.argument), "pow")
                if not math.isfinite(exponent):
                    raise ProgramError("a power is NaN or infinite")
                exponents.append(exponent)
            else:
                count = self._count_controls(modifier.argument)
                if len(controls) + count > len(node.qubits):
                    raise ProgramError(f"{count} controls are more than the gate has qubits")
                controls += [kind == "ctrl"] * count
        return Modifiers(exponents[::-1], controls)

    def _count_controls(self, argument: Any) -> int:
        count = 1 if argument is None else self._evaluator.whole(argument, "a number of controls")
        if count < 1:
            raise ProgramError(f"a number of controls must be positive, not {count}")
        return count

    def _broadcast(self, gate: Any, operands: Sequence[Any], size: int) -> Broadcast:
        qubits = [self._evaluator.qubits(each).members for each in operands]
        lengths = sorted(set(map(len, qubits)) - {1})
        if len(lengths) > 1:
            raise ProgramError(
                f"registers of {lengths[0]} and {lengths[1]} qubits cannot be paired"
            )
        broadcast = Broadcast(gate, qubits)
        self._context.spend(size * (broadcast.width - 1))
        return broadcast

    def _gate(self, name: str, angles: _Angles, shows_phase: bool) -> Gate:
        if name not in self._definitions:
            return self._known_gate(name, angles, shows_phase)
        definition = self._definitions[name]
        if _is_qiskits_cx(definition.node):
            return CXGate()
        if self._context.operations + definition.least_size > MAX_OPERATIONS:
            raise ProgramError(
                f"the gate {name!r} expands past the limit of {MAX_OPERATIONS} operations"
            )
        key = (name, shows_phase, *angles)
        if key in self._built:
            self._context.spend(self._built[key][1])
        else:
            before = self._context.operations
            gate = self._expanded(definition, angles, shows_phase)
            self._built[key] = gate, self._context.operations - before
        return self._built[key][0]

    def _known_gate(self, name: str, angles: _Angles, shows_phase: bool) -> Gate:
        parameters = list(map(as_parameter, angles))
        dialect = self._context.dialect
        if name in IONQS_GATES and dialect is Dialect.IONQ:
            parameters = [math.tau * each for each in parameters]
        elif name in IONQS_GATES and dialect in (Dialect.STANDARD, Dialect.MIXED):
            raise ProgramError(UNKNOWN_UNIT.format(name=name))
        gate = known_gates()[name].build(*parameters)
        if not (shows_phase and name in _PHASES):
            return gate
        phase = _PHASES[name](*parameters)
        if phase == 0 or (name == "U" and dialect is Dialect.BRAKET):
            return gate
        if name == "U" and dialect in (Dialect.BARE, Dialect.MIXED):
            raise ProgramError(UNKNOWN_PHASE)
        return with_phase(gate, phase)

    def _expanded(self, definition: _Definition, angles: _Angles, shows_phase: bool) -> Gate:
        node = definition.node
        circuit = QuantumCircuit(len(node.qubits))
        names: dict[str, Any] = {}
        for argument, angle in zip(node.arguments, angles, strict=True):
            names[argument.name] = angle
        for argument, qubit in zip(node.qubits, circuit.qubits, strict=True):
            names[argument.name] = Qubits((qubit,), is_single=True)
        outer = self._shows_phase
        self._shows_phase = shows_phase
        try:
            with self._context.inside(definition.scope.new_child(names), definition.file):
                write(self._run_body(node.body), circuit)
        finally:
            self._shows_phase = outer
        name = node.name.name
        # Qiskit goes by the name, whatever the definition, to control a gate or to spot a store.
        if name == "store" or (shows_phase and name in known_gates()):
            name = f"own_{name}"
        return defined_gate(name, list(map(as_parameter, angles)), circuit)


def _is_miswritten(call: ast.QuantumGate, definition: ast.QuantumGateDefinition) -> bool:
    """Return whether Qiskit wrote a call that does not fit its definition.

    It defines a gate by the sorted parameters within it, but calls it with the gate's own angles,
    which may be in another order or be expressions. Only standard gates get a general definition.
    """
    declared = definition.arguments
    if definition.qubits[0].name != "_gate_q_0" or call.arguments == declared:
        return False
    is_general = call.name.name in known_gates() and all(
        each.name == f"p{k}" for k, each in enumerate(declared)
    )
    given = {node.name for node in nodes_of(call.arguments) if isinstance(node, ast.Identifier)}
    return not is_general and all(each.name in given for each in declared)


def _is_qiskits_cx(node: ast.QuantumGateDefinition) -> bool:
    """Qiskit and `stdgates.inc` define CX as `ctrl @ U(pi, 0, pi)`, and mean it with no phase."""
    if node.name.name.lower() != "cx" or node.arguments or len(node.body) != 1:
        return False
    (call,) = node.body
    if not isinstance(call, ast.QuantumGate) or call.name.name != "U" or call.qubits != node.qubits:
        return False
    angles = [getattr(each, "name", getattr(each, "value", None)) for each in call.arguments]
    angles = [math.pi if each in ("pi", "π") else each for each in angles]
    kinds = [modifier.modifier.name for modifier in call.modifiers]
    return kinds == ["ctrl"] and angles == [math.pi, 0, math.pi]
