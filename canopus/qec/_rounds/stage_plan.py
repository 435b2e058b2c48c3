"""The plan for one stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from canopus.qec._clifford.gates import NOTHING, Form
from canopus.qec._clifford.stages import Gate

Layout = tuple[int, ...]  # the site of each of the circuit's qubits, or NOWHERE for unused numbers


class StepOntoZero(NamedTuple):
    """A SWAP whose second site holds 0. A gate controlled by that site does nothing, and its
    product with the SWAP is cheaper than the SWAP alone."""

    form: Form  # of that gate
    resets: bool  # whether the site must be reset first


class Step(NamedTuple):
    gate: Gate | None
    swap: tuple[int, int] | None = None  # the sites whose qubits change places with the gate
    # Spare sites that carry each of a distant gate's qubits to where they are neighbours.
    relays: tuple[Sequence[int], Sequence[int]] = ((), ())
    onto_zero: StepOntoZero | None = None
    appears: tuple[int, int] | None = None  # a qubit that is yet to be reset, and its new site

    @property
    def form(self) -> Form:
        """The two-qubit gate that the step comes to."""
        own = self.gate or self.onto_zero
        form = NOTHING if own is None else own.form
        return form.mirrored() if self.swap else form


@dataclass(frozen=True, eq=False)
class StagePlan:
    start: Layout
    end: Layout
    steps: Sequence[Step]
    reverse: "StagePlan | None" = None  # unless it is the same steps in reverse order

    @cached_property
    def backwards(self) -> "StagePlan":
        return self.reverse or StagePlan(self.end, self.start, self.steps[::-1])

    @cached_property
    def moves_qubits(self) -> bool:
        return any(step.swap or step.appears for step in self.steps)

    @cached_property
    def is_plain(self) -> bool:
        return not (self.moves_qubits or any(any(step.relays) for step in self.steps))

    def then(self, other: "StagePlan") -> "StagePlan":
        return StagePlan(self.start, other.end, [*self.steps, *other.steps])
