"""The score of a state: the paper's Eq. 3, made comparable between states. Lower is better.

Costs and times are in SWAPs, so distance is priced at the ISA's own SWAP cost.
"""

import math
from typing import Any

import numpy as np

from canopus._base.jit import helper, int64


@helper
def _closeness(finish: float, peak: float, softness: float) -> float:
    """About exp((finish - peak) / softness), in three multiplications."""
    x = max(0.0, 1 + (finish - peak) * (0.125 / softness))
    x *= x
    x *= x
    return x * x


@helper
def depth_estimate(summary: Any, wires: np.ndarray, tuning: Any) -> float:
    """A soft maximum, over the wires, of the time spent plus the critical path ahead."""
    stretch, softness = tuning.stretch, tuning.softness
    peak = mass = 0.0
    for w in range(tuning.active):
        peak = max(peak, wires[w].clock + stretch * wires[w].tail)
    for w in range(tuning.active):
        mass += _closeness(wires[w].clock + stretch * wires[w].tail, peak, softness)
    summary.peak, summary.mass = peak, mass
    return peak + softness * math.log(mass)


@helper
def mass_change(summary: Any, wire: Any, end: float, tuning: Any) -> float:
    """What moving one wire's clock to `end` adds to the soft count."""
    ahead = tuning.stretch * wire.tail
    after = _closeness(end + ahead, summary.peak, tuning.softness)
    return after - _closeness(wire.clock + ahead, summary.peak, tuning.softness)


@helper
def tie_break(state_hash: np.uint64, tuning: Any) -> float:
    mixed = (state_hash ^ tuning.seed) * np.uint64(0x9E3779B97F4A7C15)
    return tuning.noise * int64(mixed >> np.uint64(40)) / 2**24


@helper
def score(summary: Any, wires: np.ndarray, weighted_penalty: float, tuning: Any) -> float:
    distance = tuning.lookahead * weighted_penalty + tuning.nearest * summary.nearest
    depth = tuning.depth * depth_estimate(summary, wires, tuning)
    return summary.cost - tuning.progress * summary.done + distance + depth


@helper
def elapsed(wires: np.ndarray) -> float:
    depth = 0.0
    for w in range(len(wires)):
        depth = max(depth, wires[w].clock)
    return depth
