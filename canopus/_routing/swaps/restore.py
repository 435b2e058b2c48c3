"""Ending a plan where it began, as the body of a branch or a loop must."""

from collections.abc import Mapping

import numpy as np
import rustworkx

from canopus._core.base.threads import NEVER_PARALLEL
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.program import Plan


def with_return(plan: Plan, coupling: CouplingGraph) -> Plan:
    """Append the shorter of the plan's own SWAPs in reverse and a token swapper's."""
    if (plan.start == plan.end).all():
        return plan
    undone = plan.pairs[plan.swapped][::-1]
    homes = dict(zip(plan.end.tolist(), plan.start.tolist(), strict=True))
    swaps = swaps_between(homes, coupling)
    pairs = undone if len(undone) <= len(swaps) else np.array(swaps)
    return plan.then_swaps(pairs, plan.start)


def swaps_between(homes: Mapping[int, int], coupling: CouplingGraph) -> list[tuple[int, int]]:
    """Return SWAPs that take the qubit on each of these sites to its home."""
    swaps = []
    for part in sorted(map(sorted, rustworkx.connected_components(coupling.graph))):
        number = {site: k for k, site in enumerate(part)}
        mapping = {number[now]: number[home] for now, home in homes.items() if now in number}
        if any(now != home for now, home in mapping.items()):
            graph = coupling.restricted_to(part).graph
            found = rustworkx.graph_token_swapper(
                graph, mapping, seed=0, parallel_threshold=NEVER_PARALLEL
            )
            swaps += [(part[p], part[q]) for p, q in found]
    return swaps
