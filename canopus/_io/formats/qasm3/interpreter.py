"""Running the statements of a program, to list what its circuit holds."""

import operator
from contextlib import suppress
from pathlib import Path
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Delay, Measure, Parameter, QuantumCircuit, Reset
from qiskit.exceptions import QiskitError

from canopus._core.base.limits import room_for_nesting
from canopus._io.formats.dialects import dialect_of
from canopus._io.formats.qasm3 import conditions
from canopus._io.formats.qasm3.context import Context, Place
from canopus._io.formats.qasm3.control import Control, Leave, Measurement
from canopus._io.formats.qasm3.expressions import Evaluator
from canopus._io.formats.qasm3.gates import Gates
from canopus._io.formats.qasm3.listing import Broadcast, Call, Entry, Fence, Listing, Phase, write
from canopus._io.formats.qasm3.registers import LocalBits, Registers
from canopus._io.formats.qasm3.syntax import parse
from canopus._io.formats.qasm3.values import (
    Bits,
    NeedsValueError,
    NotSupportedError,
    ProgramError,
    Qubits,
    Unbound,
    Value,
    Whole,
    as_int,
)
from canopus._io.formats.source import Includes, is_built_in, pragma_warning

_NOT_SUPPORTED = {
    ast.SwitchStatement: "`switch` is",
    ast.ExternDeclaration: "`extern` is",
    ast.CalibrationGrammarDeclaration: "pulse-level code is",
    ast.CalibrationStatement: "pulse-level code is",
    ast.CalibrationDefinition: "pulse-level code is",
}
_OTHER_VARIABLES = (
    "a variable other than bits, unless it is a real `input` or keeps a constant first value, is"
)
_BEYOND_ANY_SIZE = 2**64


def read(text: str, name: str, folder: Path, has_real_angles: bool) -> QuantumCircuit:
    """Read OpenQASM 3 text that has no comments. Its includes are looked for in `folder`."""
    with room_for_nesting():
        context = Context(name, has_real_angles, dialect_of(text))
        return _Interpreter(context, folder).circuit(parse(text, name))


class _Interpreter:
    def __init__(self, context: Context, folder: Path) -> None:
        self._context = context
        self._registers = Registers()
        self._evaluator = Evaluator(self._context, self._physical_qubit, self._value_of_call)
        self._gates = Gates(self._context, self._evaluator, self._gate_body)
        self._control = Control(self._context, self._evaluator, self._run)
        self._includes = Includes(folder)
        self._local_bits = LocalBits(self._registers)
        self._inputs: list[Parameter] = []
        self._full_fences = 0  # whose qubits are not known before the end of the file

    def circuit(self, statements: list[Any]) -> QuantumCircuit:
        listing: Listing = []
        with suppress(Leave):  # `end`
            self._run(statements, listing)
        try:
            self._context.spend(self._full_fences * self._registers.circuit.num_qubits)
        except ProgramError as error:
            raise self._context.place.error(error) from None
        circuit = self._registers.circuit
        write(listing, circuit)
        # Values are often given by position, so an input that nothing uses stays a parameter.
        used = set(circuit.parameters)
        if unused := [0 * each for each in self._inputs if each not in used]:
            circuit.global_phase += conditions.folded(operator.add, unused)
        return circuit

    def _run(self, statements: list[Any], out: Listing) -> None:
        """Append to a listing what some statements come to, and give each fault its place."""
        context = self._context
        for node in statements:
            place = context.place = Place(context.place.file, node.span.start_line)
            try:
                context.spend(1)
                if (entry := self._statement(node, out)) is not None:
                    out.append((place, entry))
            except NeedsValueError as error:
                if self._control.may_unroll(error.parameters):
                    raise
                raise place.error(error) from None
            except ZeroDivisionError:
                raise place.error("division by zero") from None
            except OverflowError:
                raise place.error("a number is too large") from None
            except RecursionError:
                raise place.error("the program is nested too deeply") from None
            except (ProgramError, QiskitError, ValueError, TypeError) as error:
                raise place.error(getattr(error, "message", error)) from None

    def _statement(self, node: Any, out: Listing) -> Entry | None:
        """Run one statement. It returns its entry, or appends several itself."""
        if getattr(node, "annotations", None):
            self._context.warn("annotations are dropped")
        match node:
            case ast.QuantumGate():
                return self._gates.call(node)
            case ast.QuantumPhase():
                return self._gates.phase(node)
            case ast.QuantumMeasurementStatement():
                target = None if node.target is None else self._evaluator.bits(node.target)
                return self._assignment(target, node.measure, out)
            case ast.ClassicalAssignment():
                return self._assignment(self._target(node.lvalue), _assigned(node), out)
            case ast.QuantumReset():
                qubits = self._evaluator.qubits(node.qubits).members
                self._context.spend(len(qubits) - 1)
                return Broadcast(Reset(), [qubits])
            case ast.QuantumBarrier():
                return self._fence(node.qubits)
            case ast.DelayInstruction():
                return self._fence(node.qubits, Delay(*self._evaluator.duration(node.duration)))
            case ast.BreakStatement() | ast.ContinueStatement():
                return self._control.jump(node)
            case ast.Box():
                return self._control.box(node)
            case ast.BranchingStatement():
                self._control.branch(node, out)
            case ast.ForInLoop():
                self._control.for_loop(node, out)
            case ast.WhileLoop():
                self._control.while_loop(node, out)
            case ast.CompoundStatement():
                self._control.block(node.statements, out)
            case ast.ReturnStatement():
                result = None if node.expression is None else self._result(node.expression, out)
                raise Leave(node, result)
            case ast.EndStatement():
                raise Leave(node)
            case ast.ExpressionStatement():
                if isinstance(result := self._result(node.expression, out), Measurement):
                    return self._measurement(result.qubits, None)
            case _:
                self._declaration(node, out)
        return None

    def _declaration(self, node: Any, out: Listing) -> None:
        declare = self._context.declare
        match node:
            case ast.QubitDeclaration():
                name = node.qubit.name
                declare(name, self._registers.new_qubits(name, self._size(node.size)))
            case ast.IODeclaration() if node.io_identifier.name == "input":
                if not isinstance(node.type, ast.FloatType | ast.AngleType):
                    raise NotSupportedError(_OTHER_VARIABLES)
                self._inputs.append(Parameter(node.identifier.name))
                declare(node.identifier.name, Unbound(self._inputs[-1]))
            case (
                ast.ClassicalDeclaration(type=ast.BitType()) | ast.IODeclaration(type=ast.BitType())
            ):
                self._declare_bits(node, out)
            case ast.ConstantDeclaration() | ast.ClassicalDeclaration() | ast.IODeclaration():
                # A variable is a constant, as `_target` refuses to assign to it again.
                first_value = getattr(node, "init_expression", None)
                if first_value is None or isinstance(first_value, ast.QuantumMeasurement):
                    raise NotSupportedError(_OTHER_VARIABLES)
                value = self._evaluator.value(first_value)
                if conditions.is_measured(value):
                    raise NotSupportedError(_OTHER_VARIABLES)
                declare(node.identifier.name, self._evaluator.converted(value, node.type))
            case ast.AliasStatement():
                declare(node.target.name, self._alias(node))
            case ast.QuantumGateDefinition():
                self._gates.define(node)
            case ast.SubroutineDefinition():
                self._control.define(node)
                self._local_bits.note(node, self._context.scope)
            case ast.Include():
                self._include(node.filename, out)
            case ast.Pragma():
                self._context.warn(pragma_warning(node.command))
            case _:
                raise NotSupportedError(_NOT_SUPPORTED.get(type(node), "this statement is"))

    def _include(self, file_name: str, out: Listing) -> None:
        if is_built_in(file_name):
            return  # its gates are known in any case
        place = self._context.place
        with (
            self._includes.opened(file_name, f"{place.file}, line {place.line}") as (name, text),
            self._context.inside(self._context.scope, name),
        ):
            self._run(parse(text, name), out)

    def _size(self, node: Any) -> int | None:
        if node is None:
            return None
        try:
            value = self._evaluator.value(node)
            size = int(value) if isinstance(value, float) and value > 2**53 else as_int(value, "it")
        except OverflowError:
            return _BEYOND_ANY_SIZE
        except NeedsValueError:
            raise
        except (ProgramError, ZeroDivisionError) as error:
            raise ProgramError(f"cannot read this as a size: {error}") from None
        if size < 0:
            raise ProgramError(f"cannot read {size} as a size")
        return size

    def _declare_bits(self, node: Any, out: Listing) -> None:
        name = node.identifier.name
        size = self._size(node.type.size)
        first_value: Any = getattr(node, "init_expression", None)
        if not self._control.depth:
            bits = self._registers.new_bits(name, size)
        else:
            bits = self._local_bits.bits(node, size, self._control.depth)
            if first_value is None and not self._local_bits.is_measured_first(node):
                self._context.spend(len(bits.members))
                clearing = (Call(QuantumCircuit.store, (bit, False)) for bit in bits.members)
                out += ((self._context.place, entry) for entry in clearing)
        is_literal = isinstance(first_value, ast.BitstringLiteral | ast.IntegerLiteral)
        # Bits start at zero, but for the later trips of a loop.
        is_zero = is_literal and first_value.value == 0 and self._context.is_global
        if first_value is not None and not is_zero:
            entry = self._assignment(bits, first_value, out)
            if entry is not None:
                out.append((self._context.place, entry))
        self._context.declare(name, bits)

    def _alias(self, node: ast.AliasStatement) -> Value:
        value = self._evaluator.value(node.value)
        if not isinstance(value, Qubits | Bits):
            raise ProgramError("`let` names qubits or bits")
        if len(set(value.members)) < len(value.members):
            raise ProgramError(f"{node.target.name} would name a qubit or a bit twice")
        if isinstance(value, Bits) and not value.is_single and self._context.is_global:
            return self._registers.named_bits(node.target.name, value)
        return value

    def _physical_qubit(self, name: str) -> Qubits:
        if self._control.is_static:
            raise ProgramError(f"a gate can act only on its own qubits, not on {name:.40}")
        return self._registers.physical_qubit(name)

    def _gate_body(self, statements: list[Any]) -> Listing:
        body: Listing = []
        with self._control.static():
            self._run(statements, body)
        for place, entry in body:
            is_gate = isinstance(entry, Broadcast) and not isinstance(
                entry.operation, Measure | Reset
            )
            if not (is_gate or isinstance(entry, Phase | Call | Fence)):
                raise place.error("the body of a gate can hold only gates")
        return body

    def _result(self, node: Any, out: Listing) -> Value | Measurement | None:
        """Work out the right-hand side of a statement, which may act on qubits."""
        if isinstance(node, ast.QuantumMeasurement):
            return Measurement(self._evaluator.qubits(node.qubit))
        if self._is_call(node):
            return self._control.call(node, out)
        return self._evaluator.value(node)

    def _is_call(self, node: Any) -> bool:
        return isinstance(node, ast.FunctionCall) and node.name.name in self._evaluator.subroutines

    def _value_of_call(self, node: ast.FunctionCall) -> Value:
        """Within an expression, a `def` may only work out a number."""
        effects: Listing = []
        result = self._control.call(node, effects)
        if effects or isinstance(result, Measurement):
            raise NotSupportedError("within an expression, a `def` that acts on qubits is")
        if result is None:
            raise ProgramError(f"{node.name.name} returns nothing")
        return result

    def _target(self, node: Any) -> Bits:
        """Return the bits that are assigned to."""
        value = self._evaluator.value(node)
        if not isinstance(value, Bits):
            raise NotSupportedError("assigning again to anything but bits is")
        return value

    def _value_for(
        self, target: Bits | None, node: Any, out: Listing
    ) -> Value | Measurement | None:
        """Work out what is assigned. A `def` that measures may write straight to the target."""
        if target is None:
            return self._result(node, out)
        if self._is_call(node):
            with self._local_bits.returning_to(target, node.name.name):
                return self._result(node, out)
        is_inverted_call = (  # as Stim writes an inverted measurement: `mx(q) ^ 1`
            isinstance(node, ast.BinaryExpression)
            and node.op.name == "^"
            and self._is_call(node.lhs)
            and isinstance(node.rhs, ast.IntegerLiteral)
        )
        if not is_inverted_call:
            return self._result(node, out)
        if (entry := self._assignment(target, node.lhs, out)) is not None:
            out.append((self._context.place, entry))
        return conditions.binary("^", target, Whole(node.rhs.value))

    def _assignment(self, target: Bits | None, source: Any, out: Listing) -> Entry | None:
        value = self._value_for(target, source, out)
        if isinstance(value, Measurement):
            return self._measurement(value.qubits, target)
        if value is None or target is None:
            raise ProgramError("there is no value to assign")
        if value == target:
            return None
        if not target.is_single and target.register is None:
            raise NotSupportedError("assigning to a slice anything but a measurement is")
        if isinstance(value, Whole) and value.bits not in (None, len(target.members)):
            raise ProgramError(f"{value.bits} bits cannot be assigned to {len(target.members)}")
        location = conditions.lifted(target)
        return Call(QuantumCircuit.store, (location, conditions.stored(value, location)))

    def _measurement(self, qubits: Qubits, target: Bits | None) -> Broadcast:
        """A result that goes nowhere gets a bit of its own, since Qiskit needs one."""
        count = len(qubits.members)
        self._context.spend(count - 1)
        if target is None:
            target = self._registers.unnamed_bits(count)
        if len(target.members) != count:
            raise ProgramError(
                f"{count} qubit(s) cannot be measured into {len(target.members)} bit(s)"
            )
        return Broadcast(Measure(), [qubits.members], [target.members])

    def _fence(self, operands: list[Any], delay: Delay | None = None) -> Fence:
        """No operand means every qubit."""
        if not operands:
            self._full_fences += 1
            return Fence(None, delay)
        members = (qubit for each in operands for qubit in self._evaluator.qubits(each).members)
        qubits = list(dict.fromkeys(members))
        self._context.spend(len(qubits))
        return Fence(qubits, delay)


def _assigned(node: Any) -> Any:
    """Return the expression that an assignment such as `c ^= d` stores."""
    if node.op.name == "=":
        return node.rvalue
    return ast.BinaryExpression(ast.BinaryOperator[node.op.name[:-1]], node.lvalue, node.rvalue)
