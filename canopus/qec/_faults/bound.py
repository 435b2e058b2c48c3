"""An upper bound on the distance of any circuit, from the lightest logical error that is found.

A search over all faults at once seldom finds a light set. So each try takes the faults of one short
time, and the sets that it finds are then improved among the faults that lie near them.
"""

from functools import reduce
from operator import xor

import numpy as np
import stim
from scipy.sparse import csr_array

from canopus.qec._adaptation.operators import members
from canopus.qec._faults.error_models import symptoms_of
from canopus.qec._faults.logicals import NO_FAULT, FaultTable, light_logicals

# The size of the search. Chosen, not measured.
_WORK = 4e7  # pairs of a fault and a word of detectors, over all orders
_MOST_TRIES = 150
_ORDERS_PER_TRY = 5  # the first from scratch, and the others around the last set
_FAULTS_PER_DETECTOR = 12  # of one round, in an order

_LOGICAL_BITS = 63


def distance_bound(model: stim.DetectorErrorModel) -> int | None:
    """Return the fewest faults found that flip an observable and no detector, if any are found."""
    faults = _Faults(model)
    if not faults.table.logicals.any():
        return None
    rng = np.random.default_rng(0)
    work = _ORDERS_PER_TRY * faults.per_order * faults.table.syndromes.shape[1] ** 2
    sizes = [_one_try(faults, rng) for _ in range(int(np.clip(_WORK // work, 1, _MOST_TRIES)))]
    return min(filter(None, sizes), default=None)


def _one_try(faults: "_Faults", rng: np.random.Generator) -> int | None:
    order = faults.around_a_time(rng)
    chosen = None
    for _ in range(_ORDERS_PER_TRY):
        sets = light_logicals(faults.table, [order])
        if not len(sets):
            break
        lightest = rng.choice(sets["members"][sets["cost"] == sets["cost"][0]])
        chosen = lightest[lightest != NO_FAULT]
        order = faults.around_a_set(chosen, rng)
    return None if chosen is None else len(chosen)


class _Faults:
    def __init__(self, model: stim.DetectorErrorModel) -> None:
        rng = np.random.default_rng(0)
        keys = rng.integers(1, 2**_LOGICAL_BITS, size=model.num_observables).tolist()
        faults = list(symptoms_of(model.flattened()))
        detectors = [each.detectors for each in faults]
        logicals = [reduce(xor, (keys[k] for k in members(each.observables)), 0) for each in faults]
        syndromes = [sum(1 << detector for detector in each) for each in detectors]
        self.table = FaultTable.of(syndromes, logicals, [1.0] * len(syndromes))
        self._detectors = detectors
        self._degrees = np.array([len(each) for each in detectors], int)
        columns = [detector for each in detectors for detector in each]
        starts = np.r_[0, np.cumsum(self._degrees)]
        shape = len(detectors), model.num_detectors
        self._matrix = csr_array((np.ones(len(columns)), columns, starts), shape)
        # Detectors are numbered in the order of time, and a fault spans about one round of them.
        self._spans = np.array([(each[0], each[-1]) if each else (0, 0) for each in detectors])
        self._round = 1 + int(np.ptp(self._spans.reshape(-1, 2), axis=1).max(initial=0))
        self.per_order = min(len(detectors), 2 * _FAULTS_PER_DETECTOR * self._round)

    def around_a_time(self, rng: np.random.Generator) -> np.ndarray:
        """Order the faults at random, those first whose detectors are all close to one."""
        centre = rng.integers(self._spans.max() + 1)
        distances = abs(self._spans - centre).max(axis=1) * (self._degrees > 0)
        return self._ordered(distances / self._round + rng.uniform(0, 0.5, len(distances)))

    def around_a_set(self, chosen: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Order the faults by their detectors that a set does not touch, and put the set first."""
        is_untouched = np.ones(self._matrix.shape[1])
        for member in chosen.tolist():
            is_untouched[self._detectors[member]] = 0
        keys = self._matrix @ is_untouched + rng.uniform(0, 2, len(self._degrees))
        keys[chosen] = -rng.random(len(chosen))
        return self._ordered(keys)

    def _ordered(self, keys: np.ndarray) -> np.ndarray:
        return np.argsort(keys)[: self.per_order]
