"""Moving a qubit off a site with a poor readout before it is measured, if that pays."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise

import numpy as np

from canopus._core.ir.settings import LEAST_LOSS
from canopus._routing.layout.arrays import CouplingArrays, as_arrays
from canopus._routing.planning.problem import Problem
from canopus._routing.planning.request import Planned

_LEAST_GAIN = 1.2  # over the SWAPs' own loss, as they also take time
_LONGEST_WAY = 3  # SWAPs; the paths to try grow exponentially with this


def with_better_readout(planned: Planned, problem: Problem) -> Planned | None:
    """Add SWAPs before the last measurements, where the better readout is worth them."""
    if problem.options.objective != LEAST_LOSS or problem.returns_home:
        return None
    coupling = problem.coupling
    blocks = planned.lowered.blocks
    plan = planned.plan
    final_rows = planned.rows.final_rows
    is_readout = blocks.of_others("reads_out", False)[final_rows]
    measured = np.append(
        blocks.wires[final_rows[is_readout], 0], problem.judge.read_at_end(planned.lowered)
    )
    readouts = np.bincount(plan.end[measured], minlength=coupling.num_qubits)
    readout_losses = readouts * coupling.readout
    swap_prices = np.array([isa.swap_cost for isa in coupling.isas])[coupling.edge_isa]
    swap_losses = swap_prices * coupling.weights
    least_price = _LEAST_GAIN * swap_losses.min(initial=np.inf)
    poor = np.flatnonzero(readout_losses > least_price)
    if not len(poor):
        return None
    neighbours = cache(partial(_neighbours, as_arrays(coupling), _LEAST_GAIN * swap_losses))

    occupants = np.argsort(plan.end)
    counts = readouts.tolist()
    errors = coupling.readout.tolist()
    pairs = []
    worst_first = poor[np.argsort(-readout_losses[poor])]
    for site in worst_first.tolist():
        staying = (0.0, [site])
        _, way = max([staying, *_ways([site], counts, errors, neighbours)])
        # From the far end, so that each qubit steps onto a site that was just vacated.
        for p, q in pairwise(reversed(way)):
            occupants[[p, q]] = occupants[[q, p]]
            counts[p], counts[q] = counts[q], counts[p]
            pairs.append((p, q))
    if not pairs:
        return None
    return planned._replace(plan=plan.then_swaps(np.array(pairs), np.argsort(occupants)))


def _neighbours(arrays: CouplingArrays, prices: np.ndarray, site: int) -> list[tuple[int, float]]:
    """Return the sites beside this one, each with the price of the edge to it."""
    return [(other, prices.item(edge)) for other, edge in arrays.beside(site)]


def _ways(
    way: list[int],
    counts: list[int],
    errors: list[float],
    neighbours: Callable[[int], list[tuple[int, float]]],
) -> Iterator[tuple[float, list[int]]]:
    """Yield, with its gain, each extension of `way` that ends on a site that is not read.

    Every qubit on such a path can step one site along it.
    """
    if len(way) > _LONGEST_WAY:
        return
    here = way[-1]
    for site, price in neighbours(here):
        gain = counts[here] * (errors[here] - errors[site]) - price
        if not counts[site]:
            yield gain, [*way, site]
        elif site not in way:
            further = _ways([*way, site], counts, errors, neighbours)
            yield from ((gain + more, longer) for more, longer in further)
