"""Going through a Stim circuit's instructions without unrolling its loops."""

from collections.abc import Callable, Iterable, Iterator

import stim

_Rewrite = Callable[[stim.CircuitInstruction], Iterable[str]]


def instructions_of(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    """Yield each instruction once, however many trips its loops have."""
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield from instructions_of(item.body_copy())
        else:
            yield item


def rewritten(circuit: stim.Circuit, lines_for: _Rewrite) -> stim.Circuit:
    """Return the circuit with some lines in the place of each instruction."""

    def lines_of(block: stim.Circuit) -> Iterator[str]:
        for item in block:
            if isinstance(item, stim.CircuitRepeatBlock):
                yield from (f"REPEAT {item.repeat_count} {{", *lines_of(item.body_copy()), "}")
            else:
                yield from lines_for(item)

    return stim.Circuit("\n".join(lines_of(circuit)))


def unrolled_size(circuit: stim.Circuit, targets_per_unit: int = 1) -> int:
    """Count the instructions that run, and their targets. An empty trip counts as one."""
    return sum(
        item.repeat_count * max(1, unrolled_size(item.body_copy(), targets_per_unit))
        if isinstance(item, stim.CircuitRepeatBlock)
        else 1 + len(item.targets_copy()) // targets_per_unit
        for item in circuit
    )
