"""When a core's physical ancillas are free.

They are held as groups in order of that time. A core's row of `times` starts with its groups.
"""

from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper

# Every gate scans its core's groups. Past this many the earliest two merge, which may delay a gate.
# Chosen, not measured.
_MOST_GROUPS = 512


class Pools(NamedTuple):
    """Each core's ancillas, in groups that fall free at the same time."""

    times: np.ndarray  # (cores, groups) when each group falls free
    amounts: np.ndarray  # (cores, groups) the ancillas in each group
    sizes: np.ndarray  # (cores,) the groups in use

    @classmethod
    def of(cls, cores: int, capacity: int, lightest: int) -> "Pools":
        """Return `capacity` free ancillas on each core, for gates that need `lightest` or more."""
        # Two groups for each gate that a core can run at once, and a few to spare.
        groups = min(2 * capacity // lightest + 4, _MOST_GROUPS)
        times, amounts = np.zeros((2, cores, groups), int)
        amounts[:, 0] = capacity
        return cls(times, amounts, np.ones(cores, int))


@helper
def free_at(pools: Pools, core: int, needed: int) -> int:
    """Return the earliest time from which `needed` ancillas of a core are free."""
    time = 0
    for group in range(pools.sizes[core]):
        if needed <= 0:
            break
        time = pools.times[core, group]
        needed -= pools.amounts[core, group]
    return time


@helper
def occupy(pools: Pools, core: int, needed: int, start: int, end: int) -> None:
    """Mark `needed` ancillas of a core as busy from `start` to `end`.

    It takes those that were freed last, and leaves the others to gates that can start early.
    """
    times = pools.times[core]
    amounts = pools.amounts[core]
    left = needed
    for group in range(pools.sizes[core] - 1, -1, -1):
        taken = min(left, amounts[group]) * (times[group] <= start)
        amounts[group] -= taken
        left -= taken
    if pools.sizes[core] == len(times):  # out of room, so the earliest wait for the next
        amounts[1] += amounts[0]
        amounts[0] = 0
    # Drop the empty groups, and merge any that falls free at `end` into the new one.
    size = 0
    for group in range(pools.sizes[core]):
        if amounts[group] and times[group] != end:
            times[size] = times[group]
            amounts[size] = amounts[group]
            size += 1
        else:
            needed += amounts[group]
    # Insert the new group in order of time.
    pools.sizes[core] = size + 1
    while size and times[size - 1] > end:
        times[size] = times[size - 1]
        amounts[size] = amounts[size - 1]
        size -= 1
    times[size] = end
    amounts[size] = needed
