"""Dense layers on a path, after "SWAP-less Implementation of Quantum Algorithms".

Two CX pass a qubit's label along the path, and leave its parity with the next qubit behind. There
the rotation on that pair is a one-qubit gate. So n qubits take n^2 - 3 CX, with no SWAP.
"""

from collections.abc import Iterator

import numpy as np

from canopus._core.ir.rotations import ROTATION
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.parities import Gate, Waiting, add_parity, lowered_on_parities
from canopus._routing.lowering.sweeps import find_sweeps
from canopus._routing.planning.problem import Leader, Problem, SwapCandidate


def for_dense_layers(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    """Propose the circuit with each of its sweeps, if it has any, written as parity chains."""
    if not (problem.allows_frames and problem.policy.relabel):
        return
    lowered = _on_chains(problem)
    if lowered is not None:
        yield SwapCandidate(problem, _on_chains, lowered=lowered)


def _on_chains(problem: Problem) -> Lowered | None:
    first = problem.cautiously_lowered
    schedule = find_sweeps(first.blocks)
    if not schedule:
        return None
    return lowered_on_parities(first, schedule, _chains, problem.policy, keeps_axes=False)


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
