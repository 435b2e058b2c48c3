"""The score of a state: the paper's Eq. 3, made comparable between states. Lower is better.

Costs and times are in SWAPs, so distance is priced at the ISA's own SWAP cost.
"""

import math
from typing import Any

import numpy as np

from canopus._core.base.jit import helper, int64


@helper
def _closeness(finish: float, peak: float, softness: float) -> float:
    """Return about exp((finish - peak) / softness), in three multiplications."""
    x = max(0.0, 1 + (finish - peak) * (0.125 / softness))
    x *= x
    x *= x
    return x * x


@helper
def depth_estimate(summary: Any, wires: np.ndarray, tuning: Any) -> float:
    """Return a soft maximum, over the wires, of the time spent plus the critical path ahead."""
    path_growth = tuning.path_growth
    softness = tuning.softness
    peak = mass = 0.0
    for w in range(tuning.active):
        peak = max(peak, wires[w].clock + path_growth * wires[w].tail)
    for w in range(tuning.active):
        mass += _closeness(wires[w].clock + path_growth * wires[w].tail, peak, softness)
    summary.peak = peak
    summary.mass = mass
    return peak + softness * math.log(mass)


@helper
def mass_change(summary: Any, wire: Any, end: float, tuning: Any) -> float:
    """Return what moving one wire's clock to `end` adds to the soft count."""
    ahead = tuning.path_growth * wire.tail
    after = _closeness(end + ahead, summary.peak, tuning.softness)
    return after - _closeness(wire.clock + ahead, summary.peak, tuning.softness)


@helper
def tie_break(state_hash: np.uint64, tuning: Any) -> float:
    """Return a pseudo-random number below `tuning.noise`, fixed by the state and the seed."""
    mixed = (state_hash ^ tuning.seed) * np.uint64(0x9E3779B97F4A7C15)
    return tuning.noise * int64(mixed >> np.uint64(40)) / 2**24


@helper
def score(summary: Any, wires: np.ndarray, weighted_penalty: float, tuning: Any) -> float:
    """Return the cost so far, less a reward for progress, plus the distance and depth terms."""
    distance = tuning.lookahead * weighted_penalty + tuning.nearest * summary.nearest
    depth = tuning.depth * depth_estimate(summary, wires, tuning)
    return summary.cost - tuning.progress * summary.done + distance + depth


@helper
def elapsed(wires: np.ndarray) -> float:
    """Return the depth so far: the latest of the wires' clocks."""
    depth = 0.0
    for w in range(len(wires)):
        depth = max(depth, wires[w].clock)
    return depth
