"""Binding parts to cores, so that qubits travel least: Eqs. 11 to 13."""

from functools import cache
from itertools import permutations

import numpy as np

_LARGEST_EXACT = 6  # cores up to which every binding is tried: 720 of them
_QAP_ITERATIONS = 10  # of SciPy's approximate solver. Chosen, not measured.


@cache
def _all_orders(cores: int) -> np.ndarray:
    return np.array(list(permutations(range(cores))))


def bind(traffic: np.ndarray, hops: np.ndarray) -> np.ndarray:
    """Return the core for each part that gives the least travel, exactly or nearly.

    Args:
        traffic: (parts, parts) counts of the qubits that go from one part to another.
        hops: (cores, cores) distances.
    """
    if len(hops) <= _LARGEST_EXACT:
        orders = _all_orders(len(hops))
    else:
        from scipy.optimize import quadratic_assignment

        options = {"rng": np.random.default_rng(0), "maxiter": _QAP_ITERATIONS}
        found = quadratic_assignment(traffic + traffic.T, hops, options=options).col_ind
        orders = np.array([np.arange(len(hops)), found])
    lengths = hops[orders[:, :, None], orders[:, None, :]].reshape(len(orders), -1)
    travel = lengths @ traffic.ravel()
    return orders[travel.argmin()]
