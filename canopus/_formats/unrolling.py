"""OpenQASM 3 without the constants, subroutines and counting loops that Qiskit cannot import.

The reference parser reads the program, and Qiskit's importer builds the circuit. Between them,
gates stay as they were written, and the limits are checked before anything large is built.
"""

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

from openqasm3 import ast

from canopus._base.limits import MAX_CLASSICAL_BITS, MAX_NESTING, MAX_OPERATIONS, MAX_QUBITS
from canopus._formats.constants import (
    BUILT_IN,
    as_operand,
    converted,
    folded,
    literal,
    nodes_of,
    value_of,
)

_Scope = dict[str, Any]
_Statements = list[Any]
_LEAVING = (ast.BreakStatement, ast.ContinueStatement, ast.ReturnStatement)


class UnrollingError(Exception):
    """Its message starts with the line."""


class _Leave(Exception):
    """A `break`, `continue` or `return` that is sure to run."""

    def __init__(self, statement: Any) -> None:
        self.statement = statement


class _Subroutine(NamedTuple):
    definition: ast.SubroutineDefinition
    scope: _Scope
    size: int  # its statements, with those of the subroutines that it calls


def unrolled(program: ast.Program) -> ast.Program:
    program, statements = copy(program), _Statements()
    try:
        _Unroller().run(program.statements, dict(BUILT_IN), statements, is_inlined=False)
    except _Leave as leave:
        raise _error(leave.statement, "there is nothing to leave here") from None
    program.statements = statements
    return program


def _error(node: Any, cause: object) -> UnrollingError:
    return UnrollingError(f"{node.span.start_line},0: {cause}")


def _whole(node: Any, what: str) -> int:
    if type(value := value_of(node)) is not int:
        raise ValueError(f"{what} must be a constant whole number")
    return value


class _Unroller:
    def __init__(self) -> None:
        self._subroutines: dict[str, _Subroutine] = {}
        self._sizes: dict[str, int] = {}  # of registers, and of gates in operations
        self._bits = {"qubits": 0, "bits": 0}
        self._operations = self._calls = 0
        self._trips = 1  # of the loops being unrolled, multiplied
        self._in_real_loop = False

    def run(
        self, statements: _Statements, scope: _Scope, out: _Statements, is_inlined: bool
    ) -> None:
        """If `is_inlined`, the statements lose their own scope, and so may declare nothing."""
        for statement in statements:
            try:
                self._spend(1)
                self._take(statement, scope, out, is_inlined)
            except (ValueError, TypeError, ZeroDivisionError) as error:
                raise _error(statement, error) from None
            except OverflowError:
                raise _error(statement, "a number is too large") from None

    def _spend(self, operations: int, foreseen: int = 0) -> None:
        self._operations += operations
        if max(self._operations, foreseen) > MAX_OPERATIONS:
            raise ValueError(f"unrolled, this is over the limit of {MAX_OPERATIONS} operations")

    def _take(self, node: Any, scope: _Scope, out: _Statements, is_inlined: bool) -> None:
        if isinstance(node, ast.ConstantDeclaration):
            kind, value = folded([node.type, node.init_expression], scope)
            scope[node.identifier.name] = self._constant(value, kind)
        elif isinstance(node, ast.SubroutineDefinition):
            self._define(node, scope)
        elif isinstance(node, ast.ForInLoop):
            self._loop(node, scope, out)
        elif isinstance(node, ast.BranchingStatement):
            self._branch(node, scope, out)
        elif isinstance(node, ast.WhileLoop | ast.Box | ast.QuantumGateDefinition):
            out.append(self._with_body(node, scope))
        elif isinstance(node, _LEAVING) and not self._stays_in_a_real_loop(node):
            raise _Leave(folded(node, scope))
        elif isinstance(node, ast.QubitDeclaration | ast.ClassicalDeclaration | ast.AliasStatement):
            if is_inlined:
                raise ValueError("declarations in an unrolled loop or `def` are not supported")
            self._declare(node, scope, out)
        else:
            self._plain(folded(node, scope), out)

    def _stays_in_a_real_loop(self, node: Any) -> bool:
        return self._in_real_loop and not isinstance(node, ast.ReturnStatement)

    @staticmethod
    def _constant(node: Any, kind: Any) -> ast.Expression:
        if (value := value_of(node)) is None:
            raise ValueError("a constant must be a number, worked out from other constants")
        return literal(converted(value, kind), node)

    def _plain(self, node: Any, out: _Statements) -> None:
        if isinstance(node, ast.ExpressionStatement) and self._is_call(node.expression):
            self._call(node.expression, None, out)
            return
        is_assignment = isinstance(node, ast.ClassicalAssignment) and node.op.name == "="
        if is_assignment and self._is_call(node.rvalue):
            self._call(node.rvalue, node.lvalue, out)
            return
        for modifier in getattr(node, "modifiers", ()):
            controls = value_of(modifier.argument) if "ctrl" in modifier.modifier.name else None
            if (controls or 0) > len(node.qubits):
                raise ValueError(f"{controls} controls are more than the gate has qubits")
        size = self._sizes.get(node.name.name, 1) if isinstance(node, ast.QuantumGate) else 1
        self._spend(self._width(node) * size - 1)
        out.append(node)

    def _width(self, node: Any) -> int:
        """The size of a whole register that the statement is broadcast over, or 1."""
        is_measurement = isinstance(node, ast.QuantumMeasurementStatement)
        operands = node.measure.qubit if is_measurement else getattr(node, "qubits", [])
        operands = operands if isinstance(operands, list) else [operands]
        for each in (each for each in operands if isinstance(each, ast.IndexedIdentifier)):
            self._check_index(each)
        whole = (each.name for each in operands if isinstance(each, ast.Identifier))
        return max([1, *(self._sizes.get(name, 1) for name in whole)])

    def _check_index(self, operand: Any) -> None:
        """The importer would not say where."""
        first, size = operand.indices[0], self._sizes.get(operand.name.name)
        index = value_of(first[0]) if isinstance(first, list) else None
        if index is not None and size is not None and not -size <= index < size:
            raise ValueError(f"{operand.name.name}[{index}] is out of range of its {size}")

    def _declare(self, node: Any, scope: _Scope, out: _Statements) -> None:
        is_qubit, is_alias = (
            isinstance(node, ast.QubitDeclaration),
            isinstance(node, ast.AliasStatement),
        )
        name = (node.qubit if is_qubit else node.target if is_alias else node.identifier).name
        scope.pop(name, None)
        node = folded(node, scope)
        if is_qubit or isinstance(getattr(node, "type", None), ast.BitType):
            size = node.size if is_qubit else node.type.size
            what, limit = ("qubits", MAX_QUBITS) if is_qubit else ("bits", MAX_CLASSICAL_BITS)
            self._sizes[name] = 1 if size is None else max(0, _whole(size, "a size"))
            self._bits[what] += self._sizes[name]
            if self._bits[what] > limit:
                raise ValueError(f"the {what} are over the limit of {limit}")
        out.append(node)
        if self._is_call(call := getattr(node, "init_expression", None)):
            node.init_expression = None
            self._call(call, node.identifier, out)

    def _block(self, statements: _Statements, scope: _Scope, *, is_loop: bool) -> _Statements:
        """Of a branch or loop that stays one."""
        out, outer = _Statements(), self._in_real_loop
        self._in_real_loop |= is_loop
        try:
            self.run(statements, dict(scope), out, is_inlined=False)
        except _Leave as leave:
            cause = "leaving an unrolled loop or `def` by a measurement's result is not supported"
            raise _error(leave.statement, cause) from None
        self._in_real_loop = outer
        return out

    def _with_body(self, node: Any, scope: _Scope) -> Any:
        node, before = copy(node), self._operations
        if isinstance(node, ast.WhileLoop):
            node.while_condition = folded(node.while_condition, scope)
            node.block = self._block(node.block, scope, is_loop=True)
        elif isinstance(node, ast.Box):
            node.duration = folded(node.duration, scope)
            node.body = self._block(node.body, scope, is_loop=False)
        else:
            own = {each.name for each in (*node.arguments, *node.qubits)}
            scope = {name: meaning for name, meaning in scope.items() if name not in own}
            node.body = self._block(node.body, scope, is_loop=False)
            self._sizes[node.name.name] = max(1, self._operations - before)
        return node

    def _branch(self, node: Any, scope: _Scope, out: _Statements) -> None:
        node = copy(node)
        node.condition = folded(node.condition, scope)
        if (holds := value_of(node.condition)) is not None:
            self.run(node.if_block if holds else node.else_block, dict(scope), out, is_inlined=True)
            return
        node.if_block = self._block(node.if_block, scope, is_loop=False)
        node.else_block = self._block(node.else_block, scope, is_loop=False)
        out.append(node)

    def _loop(self, node: Any, scope: _Scope, out: _Statements) -> None:
        """One that does not look at its counter stays a loop."""
        name, (kind, steps) = node.identifier.name, folded([node.type, node.set_declaration], scope)
        inner = nodes_of(node.block)
        if not any(
            (isinstance(x, ast.Identifier) and x.name == name) or isinstance(x, ast.ReturnStatement)
            for x in inner
        ):
            node = copy(node)
            node.identifier = ast.Identifier(f"_trip_{self._operations}")  # it may hide no argument
            node.type, node.set_declaration = kind, steps
            node.block = self._block(node.block, scope, is_loop=True)
            out.append(node)
            return
        values, outer = _values(steps), (self._trips, self._in_real_loop)
        self._trips, self._in_real_loop = self._trips * len(values), False
        self._spend(len(values), foreseen=self._trips * len(node.block))
        try:
            for value in values:
                counter = literal(converted(value, kind or ast.IntType(None)), node)
                if not self._trip(node.block, scope | {name: counter}, out):
                    break
        finally:
            self._trips, self._in_real_loop = outer

    def _trip(self, block: _Statements, scope: _Scope, out: _Statements) -> bool:
        """Whether the loop goes on."""
        try:
            self.run(block, scope, out, is_inlined=True)
        except _Leave as leave:
            if isinstance(leave.statement, ast.ReturnStatement):
                raise
            return isinstance(leave.statement, ast.ContinueStatement)
        return True

    def _is_call(self, node: Any) -> bool:
        return isinstance(node, ast.FunctionCall) and node.name.name in self._subroutines

    def _define(self, node: ast.SubroutineDefinition, scope: _Scope) -> None:
        calls = (each.name.name for each in nodes_of(node.body) if self._is_call(each))
        size = len(node.body) + sum(self._subroutines[name].size for name in calls)
        self._subroutines[node.name.name] = _Subroutine(node, dict(scope), size)

    def _call(self, call: Any, target: Any, out: _Statements) -> None:
        definition, scope, size = self._subroutines[name := call.name.name]
        if len(call.arguments) != len(definition.arguments):
            wanted = len(definition.arguments)
            raise ValueError(f"{name} takes {wanted} argument(s), not {len(call.arguments)}")
        self._spend(0, foreseen=size)
        if self._calls >= MAX_NESTING:
            raise ValueError(f"calls are nested past the limit of {MAX_NESTING}")
        scope, result = dict(scope), None
        for parameter, given in zip(definition.arguments, call.arguments, strict=True):
            scope[parameter.name.name] = self._argument(parameter, given, scope)
        qubits = [
            scope[x.name.name] for x in definition.arguments if isinstance(x, ast.QuantumArgument)
        ]
        if any(each in qubits[:k] for k, each in enumerate(qubits)):
            raise ValueError(f"{name} is given the same qubit twice")
        self._calls += 1
        try:
            self.run(definition.body, scope, out, is_inlined=True)
        except _Leave as leave:
            result = getattr(leave.statement, "expression", None)
        self._calls -= 1
        if isinstance(result, ast.QuantumMeasurement) and target is not None:
            out.append(ast.QuantumMeasurementStatement(result, target))
            out[-1].span = call.span
        elif result is not None or target is not None:
            raise ValueError("results other than `bits = f(...)` of a `measure` are not supported")

    def _count(self, operand: Any) -> int | None:
        """How many qubits it names, or None if that is not plain to see."""
        if isinstance(operand, ast.Identifier):
            return self._sizes.get(operand.name)
        index = operand.indices[-1]
        if isinstance(index, ast.DiscreteSet):
            return len(index.values)
        if not isinstance(index[0], ast.RangeDefinition):
            return 1
        ends = value_of(index[0].start), value_of(index[0].end)
        return None if None in ends or min(ends) < 0 else len(_values(index[0]))

    def _argument(self, parameter: Any, given: Any, scope: _Scope) -> Any:
        if isinstance(parameter, ast.QuantumArgument):
            size = folded(parameter.size, scope)
            wanted = 1 if size is None else _whole(size, "a size")
            if (count := self._count(operand := as_operand(given))) not in (None, wanted):
                raise ValueError(f"{parameter.name.name} takes {wanted} qubit(s), not {count}")
            return operand
        if value_of(given) is not None:
            return self._constant(given, folded(parameter.type, scope))
        if not isinstance(parameter.type, ast.FloatType | ast.AngleType):
            raise ValueError("arguments that vary are not supported, but for qubits and angles")
        return given


def _values(steps: Any) -> Sequence[Any]:
    if isinstance(steps, ast.RangeDefinition):
        start, end = _whole(steps.start, "a loop's start"), _whole(steps.end, "a loop's end")
        step = 1 if steps.step is None else _whole(steps.step, "a loop's step")
        if step == 0:
            raise ValueError("a loop's step cannot be 0")
        return range(start, end + (1 if step > 0 else -1), step)
    values = list(map(value_of, getattr(steps, "values", [None])))
    if None in values:
        raise ValueError("loops over values that vary are not supported")
    return values
