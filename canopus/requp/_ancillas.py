"""When a core's physical ancillas are free.

They are held as groups in order of that time. A core's row of `times` starts with its groups.
"""

from typing import NamedTuple

import numpy as np

from canopus._base.jit import helper

_MOST_GROUPS = 512


class Pools(NamedTuple):
    times: np.ndarray  # (cores, groups)
    amounts: np.ndarray  # (cores, groups)
    sizes: np.ndarray  # (cores,)

    @classmethod
    def of(cls, cores: int, capacity: int, lightest: int) -> "Pools":
        times, amounts = np.zeros((2, cores, min(2 * capacity // lightest + 4, _MOST_GROUPS)), int)
        amounts[:, 0] = capacity
        return cls(times, amounts, np.ones(cores, int))


@helper
def free_at(pools: Pools, core: int, needed: int) -> int:
    """The earliest time from which so many are free."""
    time = 0
    for group in range(pools.sizes[core]):
        if needed <= 0:
            break
        time = pools.times[core, group]
        needed -= pools.amounts[core, group]
    return time


@helper
def occupy(pools: Pools, core: int, needed: int, start: int, end: int) -> None:
    """Take those that were freed last, and leave the others to gates that can start early."""
    times, amounts, left = pools.times[core], pools.amounts[core], needed
    for group in range(pools.sizes[core] - 1, -1, -1):
        taken = min(left, amounts[group]) * (times[group] <= start)
        amounts[group] -= taken
        left -= taken
    if pools.sizes[core] == len(times):  # out of room, so the earliest wait for the next
        amounts[1] += amounts[0]
        amounts[0] = 0
    size = 0
    for group in range(pools.sizes[core]):
        if amounts[group] and times[group] != end:
            times[size], amounts[size] = times[group], amounts[group]
            size += 1
        else:
            needed += amounts[group]
    pools.sizes[core] = size + 1
    while size and times[size - 1] > end:
        times[size], amounts[size] = times[size - 1], amounts[size - 1]
        size -= 1
    times[size], amounts[size] = end, needed
