"""The layouts from which passes of the frame search start."""

from collections.abc import Iterator
from itertools import cycle, repeat

import numpy as np

from canopus._core.device.coupling import CouplingGraph
from canopus._routing.frames.search import Start
from canopus._routing.layout.regions import annealed_on, is_connected, regions


def starts_for(
    coupling: CouplingGraph,
    pairs: np.ndarray,
    sites: list[int | None],
    rng: np.random.Generator,
    suggested: np.ndarray | None = None,
) -> Iterator[Start] | None:
    """Return an endless series of layouts that suit these pairs, or None if the device has no room.

    Qubits that have connected `sites` already keep them.
    """
    prices = np.array([isa.cost(0.5, [0, 0.5], 0) for isa in coupling.isas])
    if None not in sites and is_connected(coupling, np.array(sites)):
        return repeat(Start.on(coupling, np.array(sites), prices))
    sources = [
        annealed_on(coupling, each, pairs, rng) for each in regions(coupling, len(sites), rng)
    ]
    sources[1:1] = sources[:1]  # the compact region is the better one more often than not
    if suggested is not None and is_connected(coupling, suggested):
        sources.insert(0, repeat(suggested))
    if not sources:
        return None
    return (Start.on(coupling, next(source), prices) for source in cycle(sources))
