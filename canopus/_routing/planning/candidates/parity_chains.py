"""Dense layers on a path, after "SWAP-less Implementation of Quantum Algorithms".

Two CX pass a qubit's label along the path, and leave its parity with the next qubit behind. There
the rotation on that pair is a one-qubit gate. So n qubits take n^2 - 3 CX, with no SWAP.

A banded sweep holds the parities of neighbours instead, and runs a ladder of CX out to the end of
each qubit's band and back. That takes two CX for each rotation (arXiv:2608.05435), but more depth.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from canopus._core.ir.rotations import ROTATION
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.parities import Gate, Waiting, add_parity, lowered_on_parities
from canopus._routing.lowering.sweeps import Sweep, find_sweeps, reaches
from canopus._routing.planning.problem import Leader, Problem, SwapCandidate

# The densities between which both forms compete. Chosen, not measured.
_SPARSEST_CHAIN = 0.25
_DENSEST_BAND = 0.8


def for_dense_layers(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    """Propose the circuit with each of its sweeps, if it has any, written as parity chains."""
    if not (problem.allows_frames and problem.policy.relabel):
        return
    schedule = find_sweeps(problem.cautiously_lowered.blocks)
    densities = [each.density for each in schedule if isinstance(each, Sweep)]
    limits = {
        sum(each < limit for each in densities): limit for limit in (_DENSEST_BAND, _SPARSEST_CHAIN)
    }
    for limit in limits.values() if densities else ():
        lowered = _written(schedule, limit, problem)
        yield SwapCandidate(problem, partial(_on_chains, limit), lowered=lowered)


def _on_chains(limit: float, problem: Problem) -> Lowered | None:
    schedule = find_sweeps(problem.cautiously_lowered.blocks)
    return _written(schedule, limit, problem) if schedule else None


def _written(schedule: list[Sweep | int], limit: float, problem: Problem) -> Lowered:
    """Write the sweeps whose density is below the limit as bands, and the others as chains."""
    sweeps = (each for each in schedule if isinstance(each, Sweep))
    builders = (_band if each.density < limit else _chains for each in sweeps)
    return lowered_on_parities(
        problem.cautiously_lowered,
        schedule,
        lambda before, width: next(builders)(before, width),
        problem.policy,
        keeps_axes=False,
    )


def _band(before: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Write a sweep's rotations on a path whose sites hold the parities of neighbours.

    A qubit's turn merges with the end of the ladder before it, so that takes no further CX.
    """
    waiting = Waiting(before)
    gates: list[Gate] = []
    for site in reversed(range(width - 1)):
        gates += add_parity(site, site + 1)
    for j, last in reaches(waiting).items():
        if (j, j) in waiting:
            gates += add_parity(j, j + 1) + waiting.rotation((j, j), j) + add_parity(j, j + 1)
        for k in range(j + 1, last + 1):
            gates += add_parity(k - 1, k) if k > j + 1 else []
            gates += waiting.rotation((j, k), k) if (j, k) in waiting else []
        for k in range(last, j + 1, -1):
            gates += add_parity(k - 1, k)
    for site in range(width - 1):
        gates += add_parity(site, site + 1)
    return np.array(gates, ROTATION), np.arange(width)


def _chains(before: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Write a sweep's rotations on a path. Return the gates, and the wire where each qubit ends."""
    waiting = Waiting(before)
    gates: list[Gate] = []
    path = [1, 0, *range(2, width)]
    for j in range(width - 1):
        if (j, j) in waiting:  # only the first site holds this qubit now
            gates += waiting.rotation((j, j), path[0 if j else 1])
        for site in range(width - 1 - j):
            gates += add_parity(path[site + 1], path[site])
            # The first label starts one site along, and the last need not be passed on.
            if (j, site) not in ((0, 0), (width - 2, 0)):
                gates += add_parity(path[site], path[site + 1])
            pair = (j, j + site + 1)
            if pair in waiting:
                gates += waiting.rotation(pair, path[site])
    for site in reversed(range(width - 1)):
        gates += add_parity(path[site + 1], path[site])
    last_sites = [*range(width - 1, 1, -1), 0, 1]
    return np.array(gates, ROTATION), np.array(path)[last_sites]
