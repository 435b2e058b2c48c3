"""Lowering: normalise a tape, then merge whatever commutation brings together."""

from typing import NamedTuple

import numpy as np

from canopus._algebra.canonical import canonical_matrix
from canopus._lowering.commutation import merging_order
from canopus._lowering.normalise import Policy, normalise
from canopus._lowering.tape import Blocks, Rewrite, Tape, spell_out

_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 32
_WORTHWHILE = 0.98  # past the fewest rounds, each must shrink the circuit to this


class Lowered(NamedTuple):
    blocks: Blocks
    labels: np.ndarray  # (wires,) where the state of each of the tape's wires ends
    rewrites: list[Rewrite]
    relabelled: bool


def lower(tape: Tape, policy: Policy, commute: bool) -> Lowered:
    blocks, labels, rewrite, relabelled = normalise(tape, policy)
    rewrites = [rewrite]
    for done in range(_MOST_ROUNDS):
        if (order := merging_order(blocks, commute)) is None:
            break
        reordered = blocks.select(order)
        spelt, sources = spell_out(reordered, canonical_matrix(reordered.coordinates))
        blocks, new_labels, rewrite, renamed = normalise(spelt, policy._replace(settled=True))
        labels, relabelled = new_labels[labels], relabelled or renamed

        clusters = np.empty(len(order), np.int64)
        cores = rewrite.clusters_before >= 0
        clusters[order[sources[cores]]] = rewrite.clusters_before[cores]
        rewrites.append(rewrite._replace(clusters_before=clusters))
        if done + 1 >= _FEWEST_ROUNDS and len(blocks.refs) > _WORTHWHILE * len(order):
            break
    return Lowered(blocks, labels, rewrites, relabelled)
