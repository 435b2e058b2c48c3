"""A module's schedule as steps, and the whole program's as one lazy stream."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

from canopus.requp._geometry import Processor
from canopus.requp._modules import Mapped
from canopus.requp._partition import NO_CORE
from canopus.requp._program import MAIN, Operand, text_of


@dataclass(frozen=True, kw_only=True)
class Step:
    """A gate or a call, with its time and place.

    Example:
        >>> from canopus.requp import map_program
        >>> (step,) = map_program("module main() { qbit a; H(a); }").schedule()
        >>> step.name, step.qubits, step.duration_us
        ('H', ('a',), 5440)
    """

    index: int
    """Its position among its module's statements."""
    name: str
    """The name of the gate, or of the module that is called."""
    qubits: tuple[str, ...]
    """The names of its qubits."""
    start_us: int
    """When it starts, in microseconds."""
    duration_us: int
    """How long it takes, in microseconds."""
    core: int | None
    """The core that runs it; None for a call, which takes all cores."""
    after: tuple[int, ...]
    """The `index` of each step that it depends on."""
    routes: tuple[tuple[int, ...], ...]
    """The xy route of each qubit that comes from another core, as places on the grid of cores."""
    value: int = 0
    """For a preparation: 1 if it gives |1> or |->, and not |0> or |+>."""


def steps_of(mapped: Mapped, processor: Processor) -> list[Step]:
    """Return a module's gates and calls, in order of time."""
    linked = mapped.linked
    cores = mapped.table.cores.tolist()
    starts = mapped.starts()
    first_before = linked.first_before.tolist()
    before = linked.before.tolist()
    steps = []
    for node, kind in enumerate(linked.kinds.tolist()):
        statement = linked.module.statements[node]
        core = cores[node]
        after = sorted(before[first_before[node] : first_before[node + 1]])
        sources = []
        if core != NO_CORE:
            sources = [cores[k] for k in after if cores[k] not in (NO_CORE, core)]
        step = Step(
            index=node,
            name=linked.names[kind],
            qubits=text_of(statement.operands),
            start_us=starts[node],
            duration_us=mapped.durations[kind],
            core=None if core == NO_CORE else core,
            after=tuple(after),
            routes=tuple(processor.xy_route(source, core) for source in sources),
            value=statement.value,
        )
        steps.append(step)
    return sorted(steps, key=lambda step: step.start_us)


_SHARED = "@"  # the array from which every module but main takes its logical ancillas
_Binding = tuple[str, int | None]  # a variable of the main module or _SHARED, and its first element


class _Call:
    """One run of a module: the steps that are left, and what its variables stand for."""

    def __init__(
        self, mapped: Mapped, steps: list[Step], start: int, bound: dict[str, _Binding], used: int
    ) -> None:
        """`used` counts the logical ancillas that its callers hold. It takes the next ones."""
        self.module = mapped.linked.module
        self.steps = iter(steps)
        self.start = start
        self.bound = bound
        self.used = used
        for name, length in self.module.own_qubits.items():
            if self.module.name == MAIN:
                first = 0 if self.module.variables[name].is_array else None
                bound[name] = (name, first)
            else:
                bound[name] = (_SHARED, self.used)
                self.used += length

    def resolve(self, operand: Operand) -> _Binding:
        """Return the program's qubit, or the start of the array, that an operand stands for."""
        variable, index = operand
        name, first = self.bound.get(variable, operand)  # classical bits are not followed
        if first is None:
            return name, None
        return name, first + (index or 0)


def flatten(mapped: Mapping[str, Mapped], processor: Processor) -> Iterator[Step]:
    """Yield every gate in order of time, on the program's own qubits and shared ancillas `@[k]`."""

    @cache
    def steps(module: str) -> list[Step]:
        return steps_of(mapped[module], processor)

    stack = [_Call(mapped[MAIN], steps(MAIN), start=0, bound={}, used=0)]
    while stack:
        call = stack[-1]
        step = next(call.steps, None)
        if step is None:
            stack.pop()
            continue
        operands = list(map(call.resolve, call.module.statements[step.index].operands))
        start = call.start + step.start_us
        if step.core is not None:
            yield replace(step, qubits=text_of(operands), start_us=start)
        else:
            callee = mapped[step.name]
            bound = dict(zip(callee.linked.module.parameters, operands, strict=True))
            stack.append(_Call(callee, steps(step.name), start, bound, call.used))
