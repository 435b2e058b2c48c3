"""The chance of a logical error in a graph-like code, from the walks across its matching graph."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

BOUNDARY = -1
_LONGER = 4  # walks of so many edges more than the shortest still count. Chosen, not measured.
# A lost distance tells at lower error rates, so each step of it weighs more by these factors.
# Chosen, not measured.
_SHORT_WALK = 3.0  # in each walk that is shorter than the code
_LOST_DISTANCE = 1.6  # in the whole


class Edge(NamedTuple):
    """An edge of the matching graph."""

    first: int  # detectors, or BOUNDARY
    second: int
    observables: int  # as bits
    delay: int = 0  # it tells parallel edges apart where one node stands for every period's


def failure_estimate(chances: Mapping[Edge, float], distance: int = 0) -> float:
    """Return a number that grows with the chance of a logical error, given that of each edge.

    A decoder fails when half of a walk between boundaries occurs, if that flips an observable.
    So each such walk weighs the product of the roots of its edges' chances.
    """
    first, second, flips, _ = zip(*chances, strict=True)
    ends = np.array([first, second])
    weights = np.sqrt(list(chances.values()))
    total = 0.0
    for observable in range(max(flips).bit_length()):
        parities = np.array([each >> observable & 1 for each in flips])
        walks = _odd_walks(ends, parities, weights)
        weight = sum(w * _SHORT_WALK ** max(0, distance - length) for length, w in walks.items())
        lost = max(0, distance - min(walks, default=distance))
        total += weight * _LOST_DISTANCE**lost
    return total


def double_cover(a: np.ndarray, b: np.ndarray, flips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the arcs of a graph whose node 2n + k is n, reached with a parity of k.

    An edge from a to b gives four arcs: in either direction, from either copy.
    """
    p, q = 2 * a, 2 * b
    sources = np.concatenate([p, p + 1, q, q + 1])
    return sources, np.concatenate([q + flips, q + 1 - flips, p + flips, p + 1 - flips])


def _odd_walks(ends: np.ndarray, parities: np.ndarray, weights: np.ndarray) -> dict[int, float]:
    """Return, by length, the weight of the walks between boundaries that have odd parity."""
    low, high = np.sort(ends, axis=0)
    size = 2 * (high.max() + 1)
    is_inner = low != BOUNDARY
    is_exit = ~is_inner & (high != BOUNDARY)
    # By copy: the weight of the walks from a boundary to it, and of the edges that close them.
    reached = np.bincount(2 * high[is_exit] + parities[is_exit], weights[is_exit], size)
    closing = reached.reshape(-1, 2)[:, ::-1].ravel()

    sources, targets = double_cover(low[is_inner], high[is_inner], parities[is_inner])
    step_weights = np.tile(weights[is_inner], 4)

    undetected = float(weights[(high == BOUNDARY) & (parities == 1)].sum())
    walks = {1: undetected} if undetected else {}
    for length in range(2, size + 2):
        weight = float(reached @ closing) / 2  # each walk is found from both of its ends
        if weight:
            walks[length] = weight
        if length >= min(walks, default=size) + _LONGER:
            break
        reached = np.bincount(targets, reached[sources] * step_weights, size)
    return walks
