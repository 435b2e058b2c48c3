"""The mean cost of a random two-qubit gate."""

from functools import cache
from itertools import combinations

import numpy as np

from canopus._core.isa.discrete import DiscreteFamily
from canopus._core.isa.gulps_bridge import Synthesiser
from canopus._core.isa.isa import ISA

_POINTS = 2**19  # a power of two, as Sobol points need; more are slower and more exact


@cache
def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    """Return evenly spread points of the chamber, and the Haar measure's weight at each."""
    from scipy.stats.qmc import Sobol

    points = np.sort(Sobol(3, seed=0).random(_POINTS), axis=1)[:, ::-1] / 2
    points[1::2, 2] *= -1
    cosines = np.cos(2 * np.pi * points.T)
    weights = np.prod([abs(x - y) for x, y in combinations(cosines, 2)], axis=0)
    return points, weights / weights.sum()


def haar_mean(isa: ISA) -> float:
    """Return the mean cost of a Haar-random gate.

    It is exact for a discrete ISA, and good to about 1e-5 for a continuous one, whose cost has no
    jumps.
    """
    family = isa._families[0]
    if isinstance(family, DiscreteFamily):
        used = sorted({gate for region in family.coverage.regions for gate in region.sentence})
        return Synthesiser([family.gates[gate] for gate in used]).haar_mean()
    points, weights = _quadrature()
    return float(isa._cheapest(points)[0] @ weights)
