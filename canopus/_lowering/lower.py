"""Lowering: normalise a tape, then merge whatever commutation brings together."""

from typing import NamedTuple

import numpy as np

from canopus._lowering.commutation import merging_order
from canopus._lowering.normalise import Policy, normalise
from canopus._lowering.tape import Blocks, Rewrite, Tape, spell_out

_FEWEST_ROUNDS = 3
_WORTHWHILE = 0.98  # past the fewest rounds, each must shrink the circuit to this


class Lowered(NamedTuple):
    """A circuit as blocks, and how it came to be so."""

    blocks: Blocks
    labels: np.ndarray  # (wires,) where the state of each of the input's wires ends
    rewrites: list[Rewrite]
    relabelled: bool

    @classmethod
    def from_tape(cls, tape: Tape, policy: Policy) -> "Lowered":
        blocks, labels, rewrite, relabelled = normalise(tape, policy)
        return cls(blocks, labels, [rewrite], relabelled)

    def rewritten(self, rewrite: Rewrite, policy: Policy) -> "Lowered":
        """Go on from a tape that equals these blocks."""
        assert isinstance(rewrite.after, Tape)
        blocks, labels, last, relabelled = normalise(rewrite.after, policy._replace(settled=True))
        rewrites = [*self.rewrites, rewrite, last]
        return Lowered(blocks, labels[self.labels], rewrites, self.relabelled or relabelled)

    def merged(self, policy: Policy, commute: bool) -> "Lowered":
        """Each round can bring more together. They shrink geometrically, so time stays linear."""
        lowered, rounds = self, 0
        while (order := merging_order(lowered.blocks, commute)) is not None:
            lowered, rounds = lowered._reordered(order, policy), rounds + 1
            if rounds >= _FEWEST_ROUNDS and len(lowered.blocks.refs) > _WORTHWHILE * len(order):
                break
        return lowered

    def _reordered(self, order: np.ndarray, policy: Policy) -> "Lowered":
        tape, sources = spell_out(self.blocks.select(order))
        blocks, labels, rewrite, relabelled = normalise(tape, policy._replace(settled=True))
        clusters = np.empty(len(order), np.int64)
        cores = rewrite.clusters_before >= 0
        clusters[order[sources[cores]]] = rewrite.clusters_before[cores]
        rewrites = [*self.rewrites, rewrite._replace(clusters_before=clusters)]
        return Lowered(blocks, labels[self.labels], rewrites, self.relabelled or relabelled)
