"""Ending a plan where it began, as the body of a branch or a loop must."""

import numpy as np
import rustworkx

from canopus._device.machine import Machine
from canopus._search.program import Plan


def with_return(plan: Plan, machine: Machine) -> Plan:
    """The plan, then the shorter of its own SWAPs in reverse and a token swapper's."""
    moved = np.flatnonzero(plan.start != plan.end)
    if not len(moved):
        return plan
    undone = plan.pairs[plan.swapped][::-1]
    swaps = []
    for part in sorted(map(sorted, rustworkx.connected_components(machine.graph))):
        number = {site: k for k, site in enumerate(part)}
        homes = zip(plan.end.tolist(), plan.start.tolist(), strict=True)
        mapping = {number[now]: number[home] for now, home in homes if now in number}
        if any(now != home for now, home in mapping.items()):
            graph = machine.restricted_to(part).graph
            found = rustworkx.graph_token_swapper(graph, mapping, seed=0, parallel_threshold=2**30)
            swaps += [(part[p], part[q]) for p, q in found]
    pairs = undone if len(undone) <= len(swaps) else np.array(swaps)
    return plan._replace(
        end=plan.start,
        nodes=np.append(plan.nodes, np.full(len(pairs), -1)),
        swapped=np.append(plan.swapped, np.ones(len(pairs), bool)),
        pairs=np.vstack([plan.pairs, pairs]),
    )
