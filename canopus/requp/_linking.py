"""Checking a program's calls and operands, and building each module's dependency graph."""

import difflib
import warnings
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from canopus._base.errors import CanopusError
from canopus.requp._program import GATES, MAIN, Module, Operand, Program, Statement, text_of

NO_QUBIT = -1


class Linked(NamedTuple):
    module: Module
    names: list[str]  # of the gates and modules that it uses
    kinds: np.ndarray  # (nodes,) positions in `names`
    qubits: np.ndarray  # (nodes, 2) numbers for a gate's qubits, or NO_QUBIT
    first_before: np.ndarray  # (nodes + 1,) where each node's predecessors start
    before: np.ndarray
    lengths: dict[str, int]  # the least that each parameter needs

    @property
    def data(self) -> int:
        """The logical qubits that it is handed; for the main module, the program's."""
        if self.module.name == MAIN:
            return sum(self.module.own_qubits.values())
        return sum(n for name, n in self.lengths.items() if self.module.variables[name].is_quantum)

    @property
    def ancillas(self) -> int:
        return 0 if self.module.name == MAIN else sum(self.module.own_qubits.values())


def link(program: Program) -> dict[str, Linked]:
    """The modules that the main one reaches, each after those that it calls. All are checked."""
    linked: dict[str, Linked] = {}
    aliased: list[tuple[int, str]] = []
    overrun: list[tuple[int, str]] = []
    order = _callees_first(program)
    for name in order:
        linked[name] = _Linker(program, program.modules[name], linked, aliased, overrun).run()
    if overrun:
        place, what = min(overrun)
        more = f" (as are {len(overrun) - 1} more)" * (len(overrun) > 1)
        message = f"{what}; the array is sized by its uses{more}"
        warnings.warn(f"{program.where(place)}: {message}", stacklevel=2)
    if aliased:
        place, what = min(aliased)
        more = f" (as in {len(aliased) - 1} more calls)" * (len(aliased) > 1)
        message = f"{what} twice{more}; the two are scheduled as if they were distinct"
        warnings.warn(f"{program.where(place)}: {message}", stacklevel=2)
    return {name: linked[name] for name in order[: order.index(MAIN) + 1]}


def _callees_first(program: Program) -> list[str]:
    """Depth-first with a stack of its own, as calls may nest far deeper than Python's."""
    modules, done = program.modules, dict[str, None]()
    for root in (MAIN, *modules):
        open_calls = {} if root in done else {root: enumerate(modules[root].statements)}
        while open_calls:
            caller = next(reversed(open_calls))
            for k, (callee, *_) in open_calls[caller]:
                if callee in open_calls:
                    cycle = list(open_calls)[list(open_calls).index(callee) :]
                    path = " > ".join([*cycle[:4], *["..."] * (len(cycle) > 4), callee])
                    place = program.where(modules[caller].places[k])
                    raise CanopusError(f"{place}: recursion is not allowed: {path}")
                if callee in modules and callee not in done:
                    open_calls[callee] = enumerate(modules[callee].statements)
                    break
            else:
                done[open_calls.popitem()[0]] = None
    return list(done)


class _Linker:
    """A whole array is one operand, so time does not grow with the length of arrays."""

    def __init__(
        self,
        program: Program,
        module: Module,
        linked: Mapping[str, Linked],
        aliased: list[tuple[int, str]],
        overrun: list[tuple[int, str]],
    ) -> None:
        self._overrun = overrun
        self._program, self._module, self._linked, self._aliased = program, module, linked, aliased
        variables = module.variables
        self._lengths = {name: variables[name].length or 0 for name in module.parameters}
        self._numbers: dict[Operand, int] = {}  # of the qubits that gates have used
        self._last_whole: dict[str, int] = {}
        self._since: dict[str, dict[int | None, int]] = defaultdict(dict)

    def run(self) -> Linked:
        module, names = self._module, dict[str, int]()
        kinds, qubits, firsts, before = [], list[int](), [0], list[int]()
        for node, statement in enumerate(module.statements):
            try:
                if statement.name in self._linked:
                    self._check_call(statement, module.places[node])
                    qubits += NO_QUBIT, NO_QUBIT
                else:
                    qubits += self._gate_qubits(statement)
            except ValueError as error:
                raise CanopusError(f"{self._program.where(module.places[node])}: {error}") from None
            kinds.append(names.setdefault(statement.name, len(names)))
            before += self._predecessors(node, statement)
            firsts.append(len(before))
        arrays = (np.array(each, np.int32) for each in (kinds, qubits, firsts, before))
        kind_array, qubit_array, first_array, before_array = arrays
        pairs = qubit_array.reshape(-1, 2)
        return Linked(
            module, list(names), kind_array, pairs, first_array, before_array, self._lengths
        )

    def _predecessors(self, node: int, statement: Statement) -> set[int]:
        found, (_, operands, result, _) = set[int](), statement
        for name, index in operands if result is None else (*operands, result):
            since = self._since[name]
            if index is None:
                found.update(since.values() or [self._last_whole.get(name, node)])
                since.clear()
                self._last_whole[name] = node
            else:
                found.add(since.get(index, self._last_whole.get(name, node)))
                since[index] = node
        found.discard(node)
        return found

    def _gate_qubits(self, statement: Statement) -> tuple[int, int]:
        name, operands, result, _ = statement
        if name not in GATES:
            close = difflib.get_close_matches(name, [*GATES, *self._program.modules], n=1)
            hint = f"; did you mean {close[0]}?" if close else ""
            raise ValueError(f"{name} is neither a gate nor a module{hint}")
        if len(operands) != (wanted := 1 + (name == "CNOT")):
            raise ValueError(f"{name} takes {wanted} argument(s), not {len(operands)}")
        if result is not None:
            if GATES[name] != "Meas":
                raise ValueError(f"{name} has no result to assign")
            self._check(result, None, is_quantum=False)
        for operand in operands:
            if operand not in self._numbers:
                self._check(operand, None, is_quantum=True)
                self._numbers[operand] = len(self._numbers)
        if wanted == 1:
            return self._numbers[operands[0]], NO_QUBIT
        if operands[0] == operands[1]:
            raise ValueError(f"{name} acts on {text_of(operands)[0]} twice")
        return self._numbers[operands[0]], self._numbers[operands[1]]

    def _check_call(self, statement: Statement, place: int) -> None:
        name, operands, result, _ = statement
        callee = self._linked[name]
        if len(operands) != len(callee.lengths):
            raise ValueError(f"{name} takes {len(callee.lengths)} argument(s), not {len(operands)}")
        if result is not None:
            raise ValueError(f"{name} has no result to assign")
        for operand, (parameter, length) in zip(operands, callee.lengths.items(), strict=True):
            wanted = callee.module.variables[parameter]
            if wanted.is_array:
                self._grow(operand, length, place)
            self._check(operand, length if wanted.is_array else None, is_quantum=wanted.is_quantum)
        if len(set(operands)) < len(operands) or any(
            index is not None and (variable, None) in operands for variable, index in operands
        ):
            self._aliased.append(
                (place, f"{name}({', '.join(text_of(operands))}) is handed a qubit")
            )

    def _grow(self, operand: Operand, length: int, place: int) -> None:
        """Scaffold lets a module reach past the end of an array that it is handed."""
        name, index = operand
        variable = self._module.variables.get(name)
        if (
            index is None
            and variable
            and variable.is_array
            and (variable.length or length) < length
        ):
            what = f"the call reaches {name}[{length - 1}], out of range of its {variable.length}"
            self._overrun.append((place, what))
            self._module.variables[name] = variable._replace(length=length)
            if name in self._lengths:
                self._lengths[name] = length

    def _check(self, operand: Operand, length: int | None, *, is_quantum: bool) -> None:
        """The operand is wanted as an array of this length, or for None as one bit."""
        name, index = operand
        if (variable := self._module.variables.get(name)) is None:
            raise ValueError(f"{name} is not declared in {self._module.name}")
        if variable.is_quantum != is_quantum:
            raise ValueError(f"{name} is not a {'qubit' if is_quantum else 'classical bit'}")
        if index is not None and not variable.is_array:
            raise ValueError(f"{name} is not an array")
        is_whole = variable.is_array and index is None
        if is_whole and length is None:
            raise ValueError(f"{name} is an array, where one of its elements is wanted")
        if not is_whole and (length or 1) > 1:
            raise ValueError(f"{text_of([operand])[0]} is one element, where {length} are wanted")
        needed = (length or 0) if is_whole else (index or 0) + 1
        if variable.length is None:
            self._lengths[name] = max(self._lengths[name], needed)
        elif needed > variable.length:
            use = "the call reaches " * is_whole
            raise ValueError(f"{use}{name}[{needed - 1}], out of range of its {variable.length}")
