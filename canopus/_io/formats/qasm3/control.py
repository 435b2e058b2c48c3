"""Branches, loops and subroutines. What depends only on constants is written out."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from openqasm3 import ast
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.classical import expr

from canopus._core.base.limits import MAX_NESTING, MAX_RECURSIVE_CALLS
from canopus._io.formats.qasm3 import conditions
from canopus._io.formats.qasm3.context import Context, Scope, check_operations
from canopus._io.formats.qasm3.expressions import Counter, Evaluator
from canopus._io.formats.qasm3.listing import Box, Branch, Call, ForLoop, Listing, WhileLoop
from canopus._io.formats.qasm3.syntax import nodes_of
from canopus._io.formats.qasm3.values import (
    Bits,
    NeedsValueError,
    NotSupportedError,
    ProgramError,
    Qubits,
    Value,
    Whole,
)

_MOST_TRIPS = 2**63 - 1  # that Qiskit can hold


class Leave(Exception):
    """A `break`, `continue`, `return` or `end` that is sure to run."""

    def __init__(self, statement: Any, result: Any = None) -> None:
        self.statement = statement
        self.result = result


class Measurement(NamedTuple):
    """What `return measure q` gives. It runs once the caller says which bits it goes to."""

    qubits: Qubits


class _Subroutine(NamedTuple):
    node: ast.SubroutineDefinition
    scope: Scope
    file: str
    size: int  # its statements, with those of the subroutines that it calls


class Control:
    def __init__(
        self, context: Context, evaluator: Evaluator, run: Callable[[list[Any], Listing], None]
    ) -> None:
        """`run` appends to a listing what some statements come to."""
        self._context = context
        self._evaluator = evaluator
        self._run = run
        self._subroutines: dict[str, _Subroutine] = evaluator.subroutines
        self._open_calls: list[str] = []
        self._recursive_calls = 0
        self._counters = 0  # so far, to give each a name of its own
        self._open_counters: list[Parameter] = []
        self._unrolled: set[int] = set()  # the loops, by `id`, that could not stay loops
        self._trips = 1  # of the loops that are being unrolled, multiplied
        self._in_kept_loop = False  # whether the innermost loop stays a loop
        self.is_static = False  # in the body of a gate, where nothing can stay a branch or loop

    @contextmanager
    def _state(self, *, in_kept_loop: bool, trips: int = 1) -> Iterator[None]:
        outer = self._in_kept_loop, self._trips
        self._in_kept_loop = in_kept_loop
        self._trips *= trips
        try:
            yield
        finally:
            self._in_kept_loop, self._trips = outer

    @contextmanager
    def static(self) -> Iterator[None]:
        """Read the body of a gate."""
        outer = self.is_static
        self.is_static = True
        try:
            yield
        finally:
            self.is_static = outer

    def may_unroll(self, parameters: Collection[Parameter]) -> bool:
        """Whether one of these is the counter of a loop, which can then give it a value."""
        return any(counter in parameters for counter in self._open_counters)

    def block(self, statements: list[Any], out: Listing, names: Mapping[str, Any] = {}) -> None:
        """Run statements in a scope of their own, which starts with these names."""
        with self._context.inside(self._context.scope.new_child(dict(names))):
            self._run(statements, out)

    def _kept_block(self, statements: list[Any]) -> Listing:
        """List the body of a construct that stays in the circuit."""
        body: Listing = []
        try:
            self.block(statements, body)
        except Leave:
            raise NotSupportedError(
                "leaving a `def`, the program or an unrolled loop from a `box`, or by a "
                "measurement's result, is"
            ) from None
        return body

    def jump(self, node: ast.BreakStatement | ast.ContinueStatement) -> Call:
        if not self._in_kept_loop:
            raise Leave(node)
        is_break = isinstance(node, ast.BreakStatement)
        return Call(QuantumCircuit.break_loop if is_break else QuantumCircuit.continue_loop)

    def branch(self, node: ast.BranchingStatement, out: Listing) -> None:
        holds = conditions.truth(self._evaluator.value(node.condition))
        if isinstance(holds, bool):
            self.block(node.if_block if holds else node.else_block, out)
            return
        arms = [self._kept_block(arm) for arm in (node.if_block, node.else_block)]
        out.append((self._context.place, Branch(conditions.as_condition(holds), *arms)))

    def box(self, node: ast.Box) -> Box:
        if node.duration is None:
            return Box(None, None, self._kept_block(node.body))
        return Box(*self._evaluator.duration(node.duration), self._kept_block(node.body))

    def while_loop(self, node: ast.WhileLoop, out: Listing) -> None:
        holds = conditions.truth(self._evaluator.value(node.while_condition))
        if holds is False:
            return
        condition = expr.lift(True) if holds is True else conditions.as_condition(holds)
        with self._state(in_kept_loop=True):
            out.append((self._context.place, WhileLoop(condition, self._kept_block(node.block))))

    def for_loop(self, node: ast.ForInLoop, out: Listing) -> None:
        """A loop stays one unless its body needs the value of its counter."""
        values = self._values(node)
        if not values:
            return
        kept = self._kept_loop(node, values) if self._may_stay(node) else None
        if kept is not None:
            out.append((self._context.place, kept))
            return
        self._unrolled.add(id(node))
        with self._state(in_kept_loop=False, trips=len(values)):
            # Each trip of a loop further out is taken to hold as much as this one does.
            check_operations(self._trips * (1 + len(node.block)))
            self._unroll(node, values, out)

    def _may_stay(self, node: ast.ForInLoop) -> bool:
        """A first reading that is then given up must not have added bits to the circuit."""
        if self.is_static or id(node) in self._unrolled:
            return False
        inner = list(nodes_of(node.block))
        if not any(map(_adds_bits, inner)):
            return True
        return not any(isinstance(x, ast.Identifier) and x == node.identifier for x in inner)

    def _values(self, node: ast.ForInLoop) -> Sequence[Any]:
        """Return a range of whole numbers, or a list of values."""
        source = node.set_declaration
        if isinstance(source, ast.DiscreteSet):
            return [self._as_counter(self._evaluator.value(each), node) for each in source.values]
        if not isinstance(source, ast.RangeDefinition):
            raise NotSupportedError("a loop over anything but a range or a set is")
        values = self._evaluator.range(source)
        if -((values.start - values.stop) // values.step) > _MOST_TRIPS:
            raise ProgramError(f"the loop is over the limit of {_MOST_TRIPS} trips")
        for end in (*values[:1], *values[-1:]):
            self._as_counter(Whole(end), node)
        return values

    def _as_counter(self, value: Value, node: ast.ForInLoop) -> Value:
        return self._evaluator.converted(value, node.type or ast.IntType(None))

    def _kept_loop(self, node: ast.ForInLoop, values: Sequence[Any]) -> ForLoop | None:
        """List the body once, with a parameter for the counter. None if that will not do."""
        if not isinstance(values, range):
            if not all(isinstance(each, Whole) for each in values):
                return None
            values = [each.value for each in values]
        self._counters += 1
        wraps = isinstance(node.type, ast.UintType) and node.type.size is not None
        counter = Counter(
            Parameter(f"_{node.identifier.name}_{self._counters}"),
            is_real=not wraps and not isinstance(node.type, ast.AngleType | ast.FloatType),
        )
        before = self._context.operations
        body: Listing = []
        self._open_counters.append(counter.parameter)
        try:
            with self._state(in_kept_loop=True):
                self.block(node.block, body, {node.identifier.name: counter})
        except (NeedsValueError, Leave) as reason:
            if isinstance(reason, NeedsValueError) and counter.parameter not in reason.parameters:
                raise
            self._context.operations = before
            return None
        finally:
            self._open_counters.pop()
        if not counter.is_used:
            is_far = (
                isinstance(values, range)
                and max(map(abs, (values.start, values.stop))) > _MOST_TRIPS
            )
            return ForLoop(range(len(values)) if is_far else values, None, body)
        # Whether a counter can stay a parameter should not decide whether a file is too large.
        self._context.spend((len(values) - 1) * (self._context.operations - before))
        return ForLoop(values, counter.parameter, body)

    def _unroll(self, node: ast.ForInLoop, values: Sequence[Any], out: Listing) -> None:
        for value in values:
            self._context.spend(1)
            counter = self._as_counter(Whole(value), node) if isinstance(values, range) else value
            try:
                self.block(node.block, out, {node.identifier.name: counter})
            except Leave as leave:
                if isinstance(leave.statement, ast.BreakStatement):
                    return
                if not isinstance(leave.statement, ast.ContinueStatement):
                    raise

    def define(self, node: ast.SubroutineDefinition) -> None:
        if node.name.name in self._subroutines:
            raise ProgramError(f"{node.name.name!r} is already defined")
        scope = self._context.scope
        size = self._size(node.body)
        self._subroutines[node.name.name] = _Subroutine(node, scope, self._context.place.file, size)

    def _size(self, statements: list[Any]) -> int:
        """Count statements with the subroutines that they call. A branch counts its larger arm."""
        size = len(statements)
        for node in statements:
            if isinstance(node, ast.BranchingStatement):
                size += max(self._size(node.if_block), self._size(node.else_block))
                continue
            names = (
                each.name.name for each in nodes_of(node) if isinstance(each, ast.FunctionCall)
            )
            size += sum(self._subroutines[name].size for name in names if name in self._subroutines)
        return size

    def call(self, node: ast.FunctionCall, out: Listing) -> Value | Measurement | None:
        """Write out a call of a `def`, and return its result."""
        name = node.name.name
        subroutine = self._subroutines[name]
        names = self._arguments(node, subroutine)
        check_operations(self._context.operations + subroutine.size)
        if len(self._open_calls) >= MAX_NESTING:
            raise ProgramError(f"calls are nested past the limit of {MAX_NESTING}")
        if name in self._open_calls:
            self._recursive_calls += 1
            if self._recursive_calls > MAX_RECURSIVE_CALLS:
                raise ProgramError(
                    f"{name} calls itself past the limit of {MAX_RECURSIVE_CALLS} recursive calls"
                )
        self._open_calls.append(name)
        try:
            with self._context.inside(subroutine.scope.new_child(names), subroutine.file):
                return self._result(subroutine.node, out)
        finally:
            self._open_calls.pop()

    def _result(self, node: ast.SubroutineDefinition, out: Listing) -> Value | Measurement | None:
        try:
            self._run(node.body, out)
        except Leave as leave:
            if not isinstance(leave.statement, ast.ReturnStatement):
                raise
            if leave.result is None or isinstance(leave.result, Measurement | Bits):
                return leave.result
            if node.return_type is None:
                raise ProgramError(
                    f"{node.name.name} returns a value, but has no `->` type"
                ) from None
            return self._evaluator.converted(leave.result, node.return_type)
        return None

    @property
    def depth(self) -> int:
        """How many calls are open."""
        return len(self._open_calls)

    def _arguments(self, node: ast.FunctionCall, subroutine: _Subroutine) -> dict[str, Value]:
        name = node.name.name
        parameters = subroutine.node.arguments
        if len(node.arguments) != len(parameters):
            wanted = len(parameters)
            raise ProgramError(f"{name} takes {wanted} argument(s), not {len(node.arguments)}")
        values = [self._evaluator.value(each) for each in node.arguments]
        qubits = [qubit for each in values if isinstance(each, Qubits) for qubit in each.members]
        if len(set(qubits)) < len(qubits):
            raise ProgramError(f"{name} is given the same qubit twice")
        names: dict[str, Value] = {}
        # The size of one argument may depend on those before it.
        with self._context.inside(subroutine.scope.new_child(names)):
            for parameter, value in zip(parameters, values, strict=True):
                names[parameter.name.name] = self._argument(parameter, value)
        return names

    def _argument(self, parameter: Any, value: Value) -> Value:
        name = parameter.name.name
        if not isinstance(parameter, ast.QuantumArgument):
            if conditions.is_measured(value):
                raise NotSupportedError("passing measured bits to a `def` is")
            return self._evaluator.converted(value, parameter.type)
        if not isinstance(value, Qubits):
            raise ProgramError(f"{name} takes qubits")
        is_single = parameter.size is None
        wanted = 1 if is_single else self._evaluator.whole(parameter.size, "a size")
        if len(value.members) != wanted:
            raise ProgramError(f"{name} takes {wanted} qubit(s), not {len(value.members)}")
        return Qubits(value.members, is_single)


def _adds_bits(node: Any) -> bool:
    if isinstance(node, ast.QuantumMeasurementStatement):
        return node.target is None
    return isinstance(node, ast.ClassicalDeclaration) and isinstance(node.type, ast.BitType)
