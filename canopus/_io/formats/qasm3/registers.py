"""The qubits and bits that a program declares, and the bits of its `def`s."""

from collections.abc import Iterator
from contextlib import contextmanager

from openqasm3 import ast
from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit, QuantumRegister, Qubit

from canopus._core.base.limits import MAX_CLASSICAL_BITS, MAX_QUBITS
from canopus._io.formats.qasm3.context import Scope
from canopus._io.formats.qasm3.syntax import nodes_of
from canopus._io.formats.qasm3.values import Bits, ProgramError, Qubits

_MIXED = "physical qubits such as $0 cannot be mixed with declared ones"


class Registers:
    """They are added, in the order of their declarations, to a circuit that is still empty."""

    def __init__(self) -> None:
        self.circuit = QuantumCircuit()
        self._physical: list[Qubit] = []
        self._names: set[str] = set()

    def new_qubits(self, name: str, size: int | None) -> Qubits:
        """Declare a register, or with no size one qubit."""
        if self._physical:
            raise ProgramError(_MIXED)
        _check_total(self.circuit.num_qubits, size, "qubits", MAX_QUBITS)
        if size is None:
            qubit = Qubit()
            self.circuit.add_bits([qubit])
            return Qubits((qubit,), is_single=True)
        register = QuantumRegister(size, self._unused(name))
        self.circuit.add_register(register)
        return Qubits(tuple(register))

    def new_bits(self, name: str, size: int | None) -> Bits:
        """Declare a register, or with no size one bit."""
        if size is None:
            return Bits(self.unnamed_bits(1).members, is_single=True)
        _check_total(self.circuit.num_clbits, size, "bits", MAX_CLASSICAL_BITS)
        register = ClassicalRegister(size, self._unused(name))
        self.circuit.add_register(register)
        return Bits(tuple(register), register=register)

    def unnamed_bits(self, count: int) -> Bits:
        _check_total(self.circuit.num_clbits, count, "bits", MAX_CLASSICAL_BITS)
        bits = tuple(Clbit() for _ in range(count))
        self.circuit.add_bits(bits)
        return Bits(bits)

    def named_bits(self, name: str, bits: Bits) -> Bits:
        """Give an alias of bits a register of its own, so that results show its name."""
        register = ClassicalRegister(name=self._unused(name), bits=bits.members)
        self.circuit.add_register(register)
        return Bits(bits.members, register=register)

    def physical_qubit(self, name: str) -> Qubits:
        """Look up `$n`. The circuit gets every qubit up to that one."""
        if self.circuit.num_qubits > len(self._physical):
            raise ProgramError(_MIXED)
        digits = name[1:].lstrip("0") or "0"
        if len(digits) > len(str(MAX_QUBITS)) or int(digits) >= MAX_QUBITS:
            raise ProgramError(f"{name:.40} is over the limit of {MAX_QUBITS} qubits")
        new = [Qubit() for _ in range(len(self._physical), int(digits) + 1)]
        self._physical += new
        self.circuit.add_bits(new)
        return Qubits((self._physical[int(digits)],), is_single=True)

    def _unused(self, name: str) -> str:
        """Two blocks may each declare a register of one name."""
        while name in self._names:
            name = f"{name}_{len(self._names)}"
        self._names.add(name)
        return name


def _check_total(declared: int, size: int | None, what: str, limit: int) -> None:
    if declared + (1 if size is None else size) > limit:
        raise ProgramError(f"the {what} are over the limit of {limit}")


class LocalBits:
    """The bits that a `def` returns are the caller's own. Others are shared by all its calls."""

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
