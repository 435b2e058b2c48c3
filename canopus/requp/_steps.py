"""A module's schedule as steps, and the whole program's as one lazy stream."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

from canopus.requp._geometry import Processor
from canopus.requp._modules import Mapped
from canopus.requp._partition import NO_CORE
from canopus.requp._program import MAIN, Operand, text_of


@dataclass(frozen=True, kw_only=True)
class Step:
    """A gate or a call, with its time and place."""

    index: int
    """Its position among its module's statements."""
    name: str
    qubits: tuple[str, ...]
    start_us: int
    duration_us: int
    core: int | None
    """None for a call, which takes all cores."""
    after: tuple[int, ...]
    """The `index` of each step that it depends on."""
    routes: tuple[tuple[int, ...], ...]
    """The xy route of each qubit that comes from another core, as places on the grid of cores."""
    value: int = 0
    """For a preparation: 1 if it gives |1> or |->, and not |0> or |+>."""


def steps_of(mapped: Mapped, processor: Processor) -> list[Step]:
    """In order of time."""
    linked, cores, starts = mapped.linked, mapped.table.cores.tolist(), mapped.starts()
    firsts, before, steps = linked.first_before.tolist(), linked.before.tolist(), []
    for node, kind in enumerate(linked.kinds.tolist()):
        after, core = sorted(before[firsts[node] : firsts[node + 1]]), cores[node]
        sources = (cores[k] for k in after if NO_CORE not in (core, cores[k]) and cores[k] != core)
        step = Step(
            index=node,
            name=linked.names[kind],
            qubits=text_of(linked.module.statements[node].operands),
            start_us=starts[node],
            duration_us=mapped.durations[kind],
            core=None if core == NO_CORE else core,
            after=tuple(after),
            routes=tuple(processor.xy_route(source, core) for source in sources),
            value=linked.module.statements[node].value,
        )
        steps.append(step)
    return sorted(steps, key=lambda step: step.start_us)


_Binding = tuple[str, int | None]  # a variable of the main module or "@", and its first element


class _Frame:
    def __init__(
        self, mapped: Mapped, steps: list[Step], start: int, bound: dict[str, _Binding], used: int
    ) -> None:
        """`used` counts the logical ancillas that its callers hold. It takes the next ones."""
        self.module, self.steps, self.start, self.bound = (
            mapped.linked.module,
            iter(steps),
            start,
            bound,
        )
        for name, length in self.module.own_qubits.items():
            if self.module.name == MAIN:
                bound[name] = name, 0 if self.module.variables[name].is_array else None
            else:
                bound[name], used = ("@", used), used + length
        self.used = used

    def resolve(self, operand: Operand) -> _Binding:
        name, first = self.bound.get(operand[0], operand)  # classical bits are not followed
        return name, None if first is None else first + (operand[1] or 0)


def flatten(mapped: Mapping[str, Mapped], processor: Processor) -> Iterator[Step]:
    """Every gate in order of time, on the program's own qubits and shared ancillas `@[k]`."""
    steps: Callable[[str], list[Step]] = cache(lambda name: steps_of(mapped[name], processor))
    stack = [_Frame(mapped[MAIN], steps(MAIN), 0, {}, 0)]
    while stack:
        frame = stack[-1]
        if (step := next(frame.steps, None)) is None:
            stack.pop()
            continue
        operands = list(map(frame.resolve, frame.module.statements[step.index].operands))
        start = frame.start + step.start_us
        if step.core is not None:
            yield replace(step, qubits=text_of(operands), start_us=start)
        else:
            callee = mapped[step.name]
            bound = dict(zip(callee.linked.module.parameters, operands, strict=True))
            stack.append(_Frame(callee, steps(step.name), start, bound, frame.used))
