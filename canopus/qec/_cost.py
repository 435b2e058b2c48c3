"""The cost of a routed Stim circuit, in a time that does not multiply with each level of loops."""

from collections.abc import Iterator

import numpy as np

from canopus._qiskit.bill import Bill, Nested, add_up
from canopus._qiskit.result import Cost

_TRIPS_FOLLOWED = 256  # at most, by `add_up`
_FEW_STEPS = 100_000


def cost_of(bill: Bill, num_sites: int) -> Cost:
    """Following trips suits wide circuits, and matrices of longest paths suit deep nests."""
    sites = {site for p, q, _, _ in _gates(bill) for site in (p, q)}
    if _steps(bill) <= max(_FEW_STEPS, len(sites) ** 3 // 10):
        return add_up(bill, num_sites)
    paths = _longest_paths(bill, {site: k for k, site in enumerate(sorted(sites))})
    count = sum((cost * runs for _, _, cost, runs in _gates(bill)), 0.0)
    return Cost(round(count, 10), round(float(paths.max(initial=0.0)), 10))


def _gates(bill: Bill, runs: int = 1) -> Iterator[tuple[int, int, float, int]]:
    for item in bill:
        if isinstance(item, Nested):
            yield from _gates(item.arms[0], runs * item.trips)
        else:
            yield *item, runs


def _steps(bill: Bill) -> int:
    return sum(
        min(item.trips, _TRIPS_FOLLOWED) * (len(item.qubits) + _steps(item.arms[0]))
        if isinstance(item, Nested)
        else 1
        for item in bill
    )


def _longest_paths(bill: Bill, rows: dict[int, int]) -> np.ndarray:
    """At [i, j], the dearest chain of gates from the start of site j to the end of site i."""
    paths = np.where(np.eye(len(rows), dtype=bool), 0.0, -np.inf)
    for item in bill:
        if isinstance(item, Nested):
            paths = _repeated(paths, _longest_paths(item.arms[0], rows), item.trips)
        else:
            p, q = rows[item[0]], rows[item[1]]
            paths[p] = paths[q] = np.maximum(paths[p], paths[q]) + item[2]
    return paths


def _repeated(paths: np.ndarray, body: np.ndarray, trips: int) -> np.ndarray:
    while trips:
        if trips % 2:
            paths = _joined(paths, body)
        if trips := trips // 2:
            body = _joined(body, body)
    return paths


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    paths = np.empty_like(first)
    for k, row in enumerate(second):
        through = np.isfinite(row)
        paths[k] = (first[through] + row[through, None]).max(axis=0)
    return paths
