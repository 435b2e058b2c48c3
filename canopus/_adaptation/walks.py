"""The chance of a logical error in a graph-like code, from the walks across its matching graph."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

BOUNDARY = -1
_LONGER = 4  # walks of so many edges more than the shortest still count
# A lost distance tells at lower error rates, so each step of it weighs more: in each walk that is
# shorter than the code, and in the whole.
_SHORT_WALK, _LOST_DISTANCE = 3.0, 1.6


class Edge(NamedTuple):
    first: int  # detectors, or BOUNDARY
    second: int
    observables: int  # as bits
    delay: int = 0  # it tells parallel edges apart where one node stands for every period's


def failure_estimate(chances: Mapping[Edge, float], distance: int = 0) -> float:
    """A decoder fails when half of a walk between boundaries occurs, if that flips an observable.

    So each such walk weighs the product of the roots of its edges' chances.
    """
    first, second, flips, _ = zip(*chances, strict=True)
    ends, weights = np.array([first, second]), np.sqrt(list(chances.values()))
    total = 0.0
    for observable in range(max(flips).bit_length()):
        parities = np.array([each >> observable & 1 for each in flips])
        walks = _odd_walks(ends, parities, weights)
        weight = sum(w * _SHORT_WALK ** max(0, distance - length) for length, w in walks.items())
        total += weight * _LOST_DISTANCE ** max(0, distance - min(walks, default=distance))
    return total


def _odd_walks(ends: np.ndarray, parities: np.ndarray, weights: np.ndarray) -> dict[int, float]:
    """Their weight by length. A node has two copies, one for each parity so far."""
    low, high = np.sort(ends, axis=0)
    size, is_inner = 2 * (high.max() + 1), low != BOUNDARY
    exits = ~is_inner & (high != BOUNDARY)
    reached = np.bincount(2 * high[exits] + parities[exits], weights[exits], size)
    closing = reached.reshape(-1, 2)[:, ::-1].ravel()
    p, q, flips = 2 * low[is_inner], 2 * high[is_inner], parities[is_inner]
    sources = np.concatenate([p, p + 1, q, q + 1])
    targets = np.concatenate([q + flips, q + 1 - flips, p + flips, p + 1 - flips])
    steps = np.tile(weights[is_inner], 4)
    unseen = float(weights[(high == BOUNDARY) & (parities == 1)].sum())
    walks = {1: unseen} if unseen else {}
    for length in range(2, size + 2):
        if weight := float(reached @ closing) / 2:
            walks[length] = weight
        if length >= min(walks, default=size) + _LONGER:
            break
        reached = np.bincount(targets, reached[sources] * steps, size)
    return walks
