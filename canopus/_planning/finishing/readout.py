"""Moving a qubit off a site with a poor readout before it is measured, if that pays."""

from collections.abc import Iterator

import numpy as np

from canopus._ir.settings import LEAST_LOSS
from canopus._planning.problem import Problem
from canopus._planning.request import Planned

_LEAST_GAIN = 1.2  # over the SWAPs' own loss, as they also take time
_LONGEST_WAY = 3


def with_better_readout(planned: Planned, problem: Problem) -> Planned | None:
    """Add SWAPs before the last measurements, where the better readout is worth them."""
    if problem.options.objective != LEAST_LOSS or problem.returns_home:
        return None
    coupling = problem.coupling
    blocks, plan, final_rows = planned.lowered.blocks, planned.plan, planned.rows.final_rows
    measured = blocks.wires[final_rows[blocks.of_others("reads_out", False)[final_rows]], 0]
    readouts = np.bincount(plan.end[measured], minlength=coupling.num_qubits)
    swap_prices = np.array([isa.swap_cost for isa in coupling.isas])[coupling.edge_isa]
    if (readouts * coupling.readout).max(initial=0) <= (swap_prices * coupling.weights).min(
        initial=np.inf
    ):
        return None
    neighbours: dict[int, dict[int, float]] = {site: {} for site in range(coupling.num_qubits)}
    for (p, q), price in zip(
        coupling.edges.tolist(), (swap_prices * coupling.weights).tolist(), strict=True
    ):
        neighbours[p][q] = neighbours[q][p] = _LEAST_GAIN * price

    occupants, pairs = np.argsort(plan.end), []
    counts, errors = readouts.tolist(), coupling.readout.tolist()
    for site in np.argsort(-readouts * coupling.readout)[: len(set(measured))].tolist():
        way = max([(0.0, [site]), *_ways([site], counts, errors, neighbours)])[1]
        for p, q in zip(way[:0:-1], way[-2::-1], strict=True):
            occupants[[p, q]], counts[p], counts[q] = occupants[[q, p]], counts[q], counts[p]
            pairs.append((p, q))
    if not pairs:
        return None
    return planned._replace(plan=plan.then_swaps(np.array(pairs), np.argsort(occupants)))


def _ways(
    way: list[int], counts: list[int], errors: list[float], neighbours: dict[int, dict[int, float]]
) -> Iterator[tuple[float, list[int]]]:
    """With its gain, each path on which every qubit can step towards one that is not read."""
    here = way[-1]
    for site, price in neighbours[here].items() if len(way) <= _LONGEST_WAY else ():
        gain = counts[here] * (errors[here] - errors[site]) - price
        if not counts[site]:
            yield gain, [*way, site]
        elif site not in way:
            further = _ways([*way, site], counts, errors, neighbours)
            yield from ((gain + more, longer) for more, longer in further)
