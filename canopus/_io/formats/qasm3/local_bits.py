"""The bits that a `def` declares."""

from collections.abc import Iterator
from contextlib import contextmanager

from openqasm3 import ast

from canopus._io.formats.qasm3.context import Scope
from canopus._io.formats.qasm3.registers import Registers
from canopus._io.formats.qasm3.syntax import nodes_of
from canopus._io.formats.qasm3.values import Bits


class LocalBits:
    """Those that a `def` returns are the caller's own bits. Others are shared by all its calls."""

    def __init__(self, registers: Registers) -> None:
        self._registers = registers
        # Each holds declarations by their `id`.
        self._offered: dict[int, Bits] = {}
        self._shared: dict[tuple[int, int | None, int], Bits] = {}
        self._measured_first: set[int] = set()
        self._returned: dict[str, int] = {}  # by the name of the `def`

    def note(self, definition: ast.SubroutineDefinition, scope: Scope) -> None:
        """Look at how a `def` uses its bits. `scope` has the program's names so far."""
        inner = list(nodes_of(definition.body))
        results = [node.expression for node in inner if isinstance(node, ast.ReturnStatement)]
        # A `def` that may read or write the program's bits could see its result arrive early.
        is_closed = not any(
            isinstance(node, ast.FunctionCall)
            or (isinstance(node, ast.Identifier) and isinstance(scope.get(node.name), Bits))
            for node in inner
        )
        for k, node in enumerate(definition.body):
            if not isinstance(node, ast.ClassicalDeclaration):
                continue
            name = node.identifier
            uses = (each for each in definition.body[k + 1 :] if name in nodes_of(each))
            first = next(uses, None)
            if isinstance(first, ast.QuantumMeasurementStatement) and first.target == name:
                self._measured_first.add(id(node))
            if is_closed and results and all(each == name for each in results):
                self._returned[definition.name.name] = id(node)

    @contextmanager
    def returning_to(self, target: Bits, name: str) -> Iterator[None]:
        """Offer a call of the `def` the bits that its result is assigned to."""
        if name in self._returned:
            self._offered[self._returned[name]] = target
        try:
            yield
        finally:
            self._offered.clear()

    def bits(self, node: ast.ClassicalDeclaration, size: int | None, depth: int) -> Bits:
        """Return the bits for a declaration that is so many calls deep."""
        offered = self._offered.pop(id(node), None)
        if offered is not None and size == (None if offered.is_single else len(offered.members)):
            return offered
        key = id(node), size, depth
        if key not in self._shared:
            self._shared[key] = self._registers.new_bits(node.identifier.name, size)
        return self._shared[key]

    def is_measured_first(self, node: ast.ClassicalDeclaration) -> bool:
        """Return whether the bits are overwritten before anything can read them."""
        return id(node) in self._measured_first
