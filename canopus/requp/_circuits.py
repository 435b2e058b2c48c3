"""Reading a Qiskit circuit whose gates reduce to Clifford+T. Each custom gate becomes a module."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit import QuantumCircuit

from canopus._base.errors import CanopusError
from canopus._base.limits import MAX_NESTING
from canopus._qiskit.definitions import Definitions
from canopus.requp._program import GATES, MAIN, Module, Operand, Program, Statement, Variable

_PLAIN = {"h": "H", "x": "X", "y": "Y", "z": "Z", "s": "S", "sdg": "Sdag", "t": "T", "tdg": "Tdag"}
_PLAIN |= {"cx": "CNOT", "measure": "MeasZ", "reset": "PrepZ"}
_FREE = ("barrier", "id", "global_phase")
_EIGHTHS = ("", "T", "S", "S T", "Z", "Z T", "Sdag", "Tdag")


def read_circuit(circuit: QuantumCircuit) -> Program:
    reader = _Reader(circuit.name)
    main = Module(MAIN, variables={"q": Variable(True, circuit.num_qubits)})
    main.statements = list(reader.read(circuit, [("q", k) for k in range(circuit.num_qubits)], 0))
    modules = reader.modules | {MAIN: main}
    for module in modules.values():
        module.places = [0] * len(module.statements)
    return Program(modules, lambda _: circuit.name)


class _Reader:
    def __init__(self, title: str) -> None:
        self.modules: dict[str, Module] = {}
        self._trail, self._definitions = [title], Definitions()
        self._by_identity: dict[int, tuple[QuantumCircuit, str]] = {}
        self._by_content: dict[object, str] = {}

    def read(
        self, block: QuantumCircuit, operands: Sequence[Operand], depth: int
    ) -> Iterator[Statement]:
        if depth > MAX_NESTING:
            raise CanopusError(f"gate definitions are nested past the limit of {MAX_NESTING}")
        operand_of = dict(zip(block.qubits, operands, strict=True))
        for item in block.data:
            name, own = item.name, tuple(operand_of[qubit] for qubit in item.qubits)
            if item.is_standard_gate() or name in ("measure", "reset", "barrier"):
                yield from self._standard(item, own, depth)
            else:
                yield Statement(self._module_for(item.operation, depth), own)

    def _standard(self, item: Any, own: tuple[Operand, ...], depth: int) -> Iterator[Statement]:
        if item.name in _PLAIN:
            yield Statement(_PLAIN[item.name], own)
        elif item.name in ("rz", "p", "u1"):
            yield from (Statement(name, own) for name in self._turn(item, item.params[0]))
        elif item.name == "u":
            theta, phi, lam = item.params
            if tilt := self._turn(item, theta):
                before, after = (
                    self._turn(item, lam - math.pi / 2),
                    self._turn(item, phi + math.pi / 2),
                )
                names = [*before, "H", *tilt, "H", *after]
            else:
                names = self._turn(item, phi + lam)
            yield from (Statement(name, own) for name in names)
        elif item.name not in _FREE:
            self._trail.append(item.name)
            yield from self.read(item.operation.definition, own, depth + 1)
            self._trail.pop()

    def _turn(self, item: Any, angle: Any) -> list[str]:
        """The gates of a rotation about Z."""
        eighths = math.nan if item.is_parameterized() else float(angle) / (math.pi / 4)
        if not abs(math.remainder(eighths, 1) if math.isfinite(eighths) else 1) < 1e-9:
            raise self._refusal(f"{item.name}({', '.join(map(str, item.params))})")
        return _EIGHTHS[round(eighths) % 8].split()

    def _refusal(self, what: str) -> CanopusError:
        return CanopusError(f"{' > '.join(self._trail)}: {what} does not reduce to Clifford+T")

    def _module_for(self, operation: Any, depth: int) -> str:
        definition = self._definitions.of(operation) or getattr(operation, "definition", None)
        if definition is None:
            raise self._refusal(repr(operation.name))
        if id(definition) not in self._by_identity:
            parameters = [f"q{k}" for k in range(definition.num_qubits)]
            self._trail.append(operation.name)
            statements = list(self.read(definition, [(p, None) for p in parameters], depth + 1))
            self._trail.pop()
            name = self._add(operation.name, parameters, statements)
            self._by_identity[id(definition)] = definition, name  # kept, so the id stays its own
        return self._by_identity[id(definition)][1]

    def _add(self, wanted: str, parameters: list[str], statements: list[Statement]) -> str:
        if (key := (wanted, len(parameters), *statements)) not in self._by_content:
            is_taken = wanted in self.modules or wanted in GATES or wanted == MAIN
            name = self._by_content[key] = f"{wanted}#{len(self.modules)}" if is_taken else wanted
            variables = dict.fromkeys(parameters, Variable(False, 1))
            self.modules[name] = Module(name, parameters, variables, statements)
        return self._by_content[key]
