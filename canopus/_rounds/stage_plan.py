"""The plan for one stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from canopus._clifford.stages import Gate

Layout = tuple[int, ...]  # the site of each of the circuit's qubits, or NOWHERE for unused numbers


class Step(NamedTuple):
    gate: Gate | None
    swap: tuple[int, int] | None = None  # the sites whose qubits change places with the gate
    # Spare sites that carry each of a distant gate's qubits to where they are neighbours.
    relays: tuple[Sequence[int], Sequence[int]] = ((), ())


@dataclass(frozen=True, eq=False)
class StagePlan:
    start: Layout
    end: Layout
    steps: Sequence[Step]

    @cached_property
    def backwards(self) -> "StagePlan":
        return StagePlan(self.end, self.start, self.steps[::-1])

    @cached_property
    def is_plain(self) -> bool:
        return not any(step.swap or any(step.relays) for step in self.steps)

    def then(self, other: "StagePlan") -> "StagePlan":
        return StagePlan(self.start, other.end, [*self.steps, *other.steps])
