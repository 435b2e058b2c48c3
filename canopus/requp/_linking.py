"""Checking a program's calls and operands, and building each module's dependency graph."""

import difflib
import warnings
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from canopus._core.base.errors import CanopusError
from canopus.requp._program import GATES, MAIN, Module, Operand, Program, Statement, text_of

NO_QUBIT = -1
_MOST_NAMED = 4  # modules of a cycle of calls, in its error message

_Finding = tuple[int, str]  # a statement's place, and what to warn of there


class Linked(NamedTuple):
    """A checked module, with a node for each of its statements."""

    module: Module
    names: list[str]  # of the gates and modules that it uses
    kinds: np.ndarray  # (nodes,) positions in `names`
    qubits: np.ndarray  # (nodes, 2) numbers for a gate's qubits, or NO_QUBIT
    first_before: np.ndarray  # (nodes + 1,) where each node's predecessors start
    before: np.ndarray  # (edges,) the predecessors, node after node
    lengths: dict[str, int]  # the least that each parameter needs

    @property
    def data(self) -> int:
        """The logical qubits that it is handed; for the main module, the program's."""
        if self.module.name == MAIN:
            return sum(self.module.own_qubits.values())
        variables = self.module.variables
        return sum(length for name, length in self.lengths.items() if variables[name].is_quantum)

    @property
    def ancillas(self) -> int:
        """The logical qubits that it declares for its own use."""
        return 0 if self.module.name == MAIN else sum(self.module.own_qubits.values())


def link(program: Program) -> dict[str, Linked]:
    """Check every module, and return those that the main one reaches, callees first."""
    linked: dict[str, Linked] = {}
    aliased: list[_Finding] = []
    overrun: list[_Finding] = []
    order = _callees_first(program)
    for name in order:
        linked[name] = _Linker(program, program.modules[name], linked, aliased, overrun).run()
    if overrun:
        place, what = min(overrun)
        message = f"{what}; the array is sized by its uses"
        if len(overrun) > 1:
            message += f" (as are {len(overrun) - 1} more)"
        warnings.warn(f"{program.where(place)}: {message}", stacklevel=2)
    if aliased:
        place, what = min(aliased)
        more = f" (as in {len(aliased) - 1} more calls)" if len(aliased) > 1 else ""
        message = f"{what} twice{more}; the two are scheduled as if they were distinct"
        warnings.warn(f"{program.where(place)}: {message}", stacklevel=2)
    reached = order[: order.index(MAIN) + 1]
    return {name: linked[name] for name in reached}


def _callees_first(program: Program) -> list[str]:
    """Return all modules, each after its callees. Those that main does not reach come after it.

    The depth-first search has a stack of its own, as calls may nest far deeper than Python's.
    """
    modules = program.modules
    done: dict[str, None] = {}
    for root in (MAIN, *modules):
        if root in done:
            continue
        stack = {root: enumerate(modules[root].statements)}  # with the statements left in each
        while stack:
            caller = next(reversed(stack))
            for k, statement in stack[caller]:
                callee = statement.name
                if callee in stack:
                    place = program.where(modules[caller].places[k])
                    cycle = _cycle_text(list(stack), callee)
                    raise CanopusError(f"{place}: recursion is not allowed: {cycle}")
                if callee in modules and callee not in done:
                    stack[callee] = enumerate(modules[callee].statements)
                    break
            else:
                stack.popitem()
                done[caller] = None
    return list(done)


def _cycle_text(callers: list[str], callee: str) -> str:
    """Return the chain of calls from `callee` back to itself, cut short if it is long."""
    cycle = callers[callers.index(callee) :]
    if len(cycle) > _MOST_NAMED:
        cycle[_MOST_NAMED:] = ["..."]
    return " > ".join([*cycle, callee])


class _Linker:
    """Checks one module's statements, and finds the dependencies between them.

    A whole array is one operand, so time does not grow with the length of arrays.
    """

    def __init__(
        self,
        program: Program,
        module: Module,
        linked: Mapping[str, Linked],
        aliased: list[_Finding],
        overrun: list[_Finding],
    ) -> None:
        """`linked` must hold the module's callees. Warnings are added to the two lists."""
        self._program = program
        self._module = module
        self._linked = linked
        self._aliased = aliased
        self._overrun = overrun
        self._lengths = {name: module.variables[name].length or 0 for name in module.parameters}
        self._numbers: dict[Operand, int] = {}  # of the qubits that gates have used
        # For each variable, the last node that used all of it, and since then, each element of it.
        self._last_whole: dict[str, int] = {}
        self._last_element: dict[str, dict[int, int]] = defaultdict(dict)

    def run(self) -> Linked:
        """Check each statement in order, and return the module with its graph."""
        module = self._module
        kind_of: dict[str, int] = {}
        kinds = []
        qubits: list[int] = []
        first_before = [0]
        before: list[int] = []
        for node, statement in enumerate(module.statements):
            try:
                if statement.name in self._linked:
                    self._check_call(statement, module.places[node])
                    qubits += NO_QUBIT, NO_QUBIT
                else:
                    qubits += self._gate_qubits(statement)
            except ValueError as error:
                raise CanopusError(f"{self._program.where(module.places[node])}: {error}") from None
            kinds.append(kind_of.setdefault(statement.name, len(kind_of)))
            before += self._predecessors(node, statement)
            first_before.append(len(before))
        return Linked(
            module=module,
            names=list(kind_of),
            kinds=np.array(kinds, np.int32),
            qubits=np.array(qubits, np.int32).reshape(-1, 2),
            first_before=np.array(first_before, np.int32),
            before=np.array(before, np.int32),
            lengths=self._lengths,
        )

    def _predecessors(self, node: int, statement: Statement) -> set[int]:
        """Return the nodes that last used the statement's operands, and record this use."""
        _, operands, result, _ = statement
        if result is not None:
            operands = (*operands, result)
        found: set[int] = set()
        for name, index in operands:
            last_element = self._last_element[name]
            last_whole = self._last_whole.get(name, node)  # `node` stands for none
            if index is None:
                found.update(last_element.values() or [last_whole])
                last_element.clear()
                self._last_whole[name] = node
            else:
                found.add(last_element.get(index, last_whole))
                last_element[index] = node
        found.discard(node)
        return found

    def _gate_qubits(self, statement: Statement) -> tuple[int, int]:
        """Check a gate, and return the numbers of its qubits; the second may be `NO_QUBIT`."""
        name, operands, result, _ = statement
        if name not in GATES:
            close = difflib.get_close_matches(name, [*GATES, *self._program.modules], n=1)
            hint = f"; did you mean {close[0]}?" if close else ""
            raise ValueError(f"{name} is neither a gate nor a module{hint}")
        wanted = 2 if name == "CNOT" else 1
        if len(operands) != wanted:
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
        """Check a call's arguments against the callee's parameters."""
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
        if _overlap(operands):
            call = f"{name}({', '.join(text_of(operands))})"
            self._aliased.append((place, f"{call} is handed a qubit"))

    def _grow(self, operand: Operand, length: int, place: int) -> None:
        """Lengthen an array of stated length, if a callee needs more of it.

        Scaffold lets a module reach past the end of an array that it is handed.
        """
        name, index = operand
        variable = self._module.variables.get(name)
        if index is not None or variable is None or not variable.is_array:
            return
        if variable.length and variable.length < length:
            what = f"the call reaches {name}[{length - 1}], out of range of its {variable.length}"
            self._overrun.append((place, what))
            self._module.variables[name] = variable._replace(length=length)
            if name in self._lengths:
                self._lengths[name] = length

    def _check(self, operand: Operand, length: int | None, *, is_quantum: bool) -> None:
        """Check that the operand can serve as an array of this length, or for None, as one bit.

        A parameter with no stated length grows to what the use needs.
        """
        name, index = operand
        variable = self._module.variables.get(name)
        if variable is None:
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
            use = "the call reaches " if is_whole else ""
            raise ValueError(f"{use}{name}[{needed - 1}], out of range of its {variable.length}")


def _overlap(operands: tuple[Operand, ...]) -> bool:
    """Return whether an operand is repeated, or is an element of an array that is there whole."""
    if len(set(operands)) < len(operands):
        return True
    return any(index is not None and (name, None) in operands for name, index in operands)
