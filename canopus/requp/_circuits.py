"""Reading a Qiskit circuit whose gates reduce to Clifford+T. Each custom gate becomes a module."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit import QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_NESTING
from canopus._routing.instructions.definitions import Definitions
from canopus.requp._program import GATES, MAIN, Module, Operand, Program, Statement, Variable

_PLAIN = {"h": "H", "x": "X", "y": "Y", "z": "Z", "s": "S", "sdg": "Sdag", "t": "T", "tdg": "Tdag"}
_PLAIN |= {"cx": "CNOT", "measure": "MeasZ", "reset": "PrepZ"}
_FREE = ("barrier", "id", "global_phase")
# The gates of a rotation about Z by 0 to 7 eighths of a turn.
_EIGHTHS = ("", "T", "S", "S T", "Z", "Z T", "Sdag", "Tdag")
_ANGLE_TOLERANCE = 1e-9  # in eighths of a turn; it allows for rounding only


def read_circuit(circuit: QuantumCircuit) -> Program:
    """Convert a circuit to a program whose main module has one array of qubits, `q`."""
    reader = _Reader(circuit.name)
    qubits = [("q", k) for k in range(circuit.num_qubits)]
    main = Module(MAIN, variables={"q": Variable(is_array=True, length=circuit.num_qubits)})
    main.statements = list(reader.read(circuit, qubits, 0))
    modules = reader.modules | {MAIN: main}
    for module in modules.values():
        module.places = [0] * len(module.statements)
    return Program(modules, lambda _: circuit.name)


class _Reader:
    """Turns instructions into statements, and collects a module for each distinct custom gate."""

    def __init__(self, title: str) -> None:
        self.modules: dict[str, Module] = {}
        self._trail = [title]  # the names of the open definitions, for error messages
        self._definitions = Definitions()
        self._by_identity: dict[int, tuple[QuantumCircuit, str]] = {}
        self._by_content: dict[object, str] = {}

    def read(
        self, block: QuantumCircuit, operands: Sequence[Operand], depth: int
    ) -> Iterator[Statement]:
        """Yield the statements of a block on these operands, `depth` definitions deep."""
        if depth > MAX_NESTING:
            raise CanopusError(f"gate definitions are nested past the limit of {MAX_NESTING}")
        operand_of = dict(zip(block.qubits, operands, strict=True))
        for item in block.data:
            own = tuple(operand_of[qubit] for qubit in item.qubits)
            if item.is_standard_gate() or item.name in ("measure", "reset", "barrier"):
                yield from self._standard(item, own, depth)
            else:
                yield Statement(self._module_for(item.operation, depth), own)

    def _standard(
        self, item: Any, operands: tuple[Operand, ...], depth: int
    ) -> Iterator[Statement]:
        """Yield a standard instruction as Clifford+T gates."""
        if item.name in _PLAIN:
            yield Statement(_PLAIN[item.name], operands)
        elif item.name in ("rz", "p", "u1"):
            for name in self._z_rotation(item, item.params[0]):
                yield Statement(name, operands)
        elif item.name == "u":
            for name in self._u_gate(item):
                yield Statement(name, operands)
        elif item.name not in _FREE:
            self._trail.append(item.name)
            yield from self.read(item.operation.definition, operands, depth + 1)
            self._trail.pop()

    def _u_gate(self, item: Any) -> list[str]:
        """Return the gates of U(theta, phi, lambda), as rotations about Z, X and Z."""
        theta, phi, lam = item.params
        tilt = self._z_rotation(item, theta)
        if not tilt:
            return self._z_rotation(item, phi + lam)
        before = self._z_rotation(item, lam - math.pi / 2)
        after = self._z_rotation(item, phi + math.pi / 2)
        return [*before, "H", *tilt, "H", *after]

    def _z_rotation(self, item: Any, angle: Any) -> list[str]:
        """Return the gates of a rotation about Z, or refuse the instruction if there are none."""
        eighths = math.nan if item.is_parameterized() else float(angle) / (math.pi / 4)
        is_whole = math.isfinite(eighths) and abs(math.remainder(eighths, 1)) < _ANGLE_TOLERANCE
        if not is_whole:
            raise self._refusal(f"{item.name}({', '.join(map(str, item.params))})")
        return _EIGHTHS[round(eighths) % 8].split()

    def _refusal(self, what: str) -> CanopusError:
        return CanopusError(f"{' > '.join(self._trail)}: {what} does not reduce to Clifford+T")

    def _module_for(self, operation: Any, depth: int) -> str:
        """Return the name of a custom gate's module, reading its definition the first time."""
        definition = self._definitions.of(operation) or getattr(operation, "definition", None)
        if definition is None:
            raise self._refusal(repr(operation.name))
        if id(definition) not in self._by_identity:
            parameters = [f"q{k}" for k in range(definition.num_qubits)]
            self._trail.append(operation.name)
            statements = list(self.read(definition, [(p, None) for p in parameters], depth + 1))
            self._trail.pop()
            name = self._add(operation.name, parameters, statements)
            # The definition is kept, so that no other object gets its id.
            self._by_identity[id(definition)] = definition, name
        return self._by_identity[id(definition)][1]

    def _add(self, wanted: str, parameters: list[str], statements: list[Statement]) -> str:
        """Add a module unless an equal one is there. Return its name, numbered if that is taken."""
        key = (wanted, len(parameters), *statements)
        if key not in self._by_content:
            is_taken = wanted in self.modules or wanted in GATES or wanted == MAIN
            name = f"{wanted}#{len(self.modules)}" if is_taken else wanted
            variables = dict.fromkeys(parameters, Variable(is_array=False, length=1))
            self.modules[name] = Module(name, parameters, variables, statements)
            self._by_content[key] = name
        return self._by_content[key]
