"""Lowering: normalise a tape, then merge whatever commutation brings together."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from canopus._core.ir.rotations import FrameRewrite
from canopus._core.ir.tape import Blocks, Rewrite, Tape, as_tape
from canopus._routing.lowering.commutation import merging_order
from canopus._routing.lowering.exchanges import with_exchanges
from canopus._routing.lowering.normalise import Normalised, Policy, normalise

# Merging always gets this many passes. Each later one must shrink the circuit to this share of its
# rows, which trades the last few merges for a time that is linear in the circuit.
# Chosen, not measured.
_FEWEST_PASSES = 3
_WORTHWHILE = 0.98


class Lowered(NamedTuple):
    """A circuit as blocks, and how it came to be so."""

    blocks: Blocks
    labels: np.ndarray  # (wires,) where the state of each of the input's wires ends
    rewrites: list[Rewrite | FrameRewrite]
    relabelled: bool  # whether some block became its mirror
    drift: float  # the sum of the distances by which blocks were moved

    @classmethod
    def from_tape(cls, tape: Tape, policy: Policy) -> "Lowered":
        step = normalise(tape, policy)
        lowered = cls(step.blocks, step.labels, [step.rewrite], step.relabelled, step.drift)
        exchanges = None if policy.by_gate else with_exchanges(step.blocks, policy.isa)
        return lowered if exchanges is None else lowered.rewritten(exchanges, policy)

    def rewritten(self, rewrite: Rewrite, policy: Policy) -> "Lowered":
        """Lower the tape that a rewrite made of these blocks, and keep the history."""
        assert isinstance(rewrite.after, Tape)
        step = normalise(rewrite.after, policy.after(self.drift))
        return self._then(step, [rewrite, step.rewrite])

    @property
    def is_framed(self) -> bool:
        return any(isinstance(each, FrameRewrite) for each in self.rewrites)

    def after(self, earlier: Sequence[Rewrite | FrameRewrite], labels: np.ndarray) -> "Lowered":
        """Return this with the history of its own tape put in front.

        The `earlier` rewrites made that tape, and left the input's wires at these labels.
        """
        return self._replace(labels=self.labels[labels], rewrites=[*earlier, *self.rewrites])

    def _then(self, step: Normalised, rewrites: list[Rewrite]) -> "Lowered":
        return Lowered(
            step.blocks,
            step.labels[self.labels],
            [*self.rewrites, *rewrites],
            self.relabelled or step.relabelled,
            self.drift + step.drift,
        )

    def merged(self, policy: Policy, commute: bool) -> "Lowered":
        """Merge the blocks that commutation brings together, in passes.

        Each pass can bring more together. They shrink geometrically, so time stays linear.
        """
        lowered = self
        for passes in count(1):
            order = merging_order(lowered.blocks, commute)
            if order is None:
                break
            lowered = lowered.reordered(order, policy)
            if passes >= _FEWEST_PASSES and len(lowered.blocks.refs) > _WORTHWHILE * len(order):
                break
        return lowered

    def reordered(self, order: np.ndarray, policy: Policy) -> "Lowered":
        """Lower the blocks again in an order that commutation allows."""
        tape, sources = as_tape(self.blocks.select(order))
        step = normalise(tape, policy.after(self.drift))
        clusters = np.empty(len(order), np.int64)
        cores = step.rewrite.clusters_before >= 0
        clusters[order[sources[cores]]] = step.rewrite.clusters_before[cores]
        return self._then(step, [step.rewrite._replace(clusters_before=clusters)])
