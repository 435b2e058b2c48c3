"""Binding parts to cores, so that qubits travel least: Eqs. 11 to 13."""

from functools import cache
from itertools import permutations

import numpy as np

_LARGEST_EXACT = 6


@cache
def _all_orders(cores: int) -> np.ndarray:
    return np.array(list(permutations(range(cores))))


def bind(traffic: np.ndarray, hops: np.ndarray) -> np.ndarray:
    """The core for each part, given the (parts, parts) counts of qubits that go between them."""
    if len(hops) <= _LARGEST_EXACT:
        orders = _all_orders(len(hops))
    else:
        from scipy.optimize import quadratic_assignment

        options = {"rng": np.random.default_rng(0), "maxiter": 10}
        found = quadratic_assignment(traffic + traffic.T, hops, options=options).col_ind
        orders = np.array([np.arange(len(hops)), found])
    lengths = hops[orders[:, :, None], orders[:, None, :]].reshape(len(orders), -1)
    return orders[(lengths @ traffic.ravel()).argmin()]
