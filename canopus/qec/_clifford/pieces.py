"""A Stim circuit as pieces of straight code, and loops of those."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import stim

from canopus.qec._clifford.atoms import kind_of
from canopus.qec._clifford.stages import Core, Event, Stage


class Piece(NamedTuple):
    """Instructions with no loop among them, and the annotations that are written after them."""

    stages: Sequence[Stage]
    length: int  # in the input's instructions
    notes: Sequence[tuple[stim.CircuitInstruction, int]]  # each after so many of its measurements
    reach: int  # how many measurements from before it are looked back to

    @property
    def num_records(self) -> int:
        return sum(stage.num_records for stage in self.stages)


class Loop(NamedTuple):
    """A REPEAT block."""

    body: Sequence["Piece | Loop"]
    trips: int
    tag: str
    num_records: int  # of all trips


Body = Sequence[Piece | Loop]


def stages_of(block: Body) -> Iterator[tuple[Stage, int]]:
    """Yield each stage, with the number of times that it runs."""
    for item in block:
        if isinstance(item, Loop):
            yield from ((stage, runs * item.trips) for stage, runs in stages_of(item.body))
        else:
            yield from ((stage, 1) for stage in item.stages)


def executions(block: Body) -> Counter[Core]:
    """Count how often each core runs, in the order in which they first do."""
    counts: Counter[Core] = Counter()
    for stage, runs in stages_of(block):
        if stage.core.gates:
            counts[stage.core] += runs
    return counts


def reach_of(block: Body) -> int:
    """Return how many measurements from before a block it looks back to."""
    reach = records = 0
    for item in block:
        own = reach_of(item.body) if isinstance(item, Loop) else item.reach
        reach = max(reach, own - records)
        records += item.num_records
    return reach


def always_reset(body: Body, core: Core) -> frozenset[int]:
    """Return the qubits that open with a reset in every stage that has this core."""
    sets = [
        {
            qubit
            for (qubit, count), events in stage.events.items()
            if not count and _opens_with_reset(events)
        }
        for stage in dict(stages_of(body))
        if stage.core == core
    ]
    return frozenset(set.intersection(*sets))


def _opens_with_reset(events: Sequence[Event]) -> bool:
    kinds = [kind_of(event.atom.name) for event in events]
    return kinds[0].resets and not any(kind.measures for kind in kinds)
