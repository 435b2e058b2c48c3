"""Telling the detectors that bear on the observables from those of the other basis.

In a CSS memory, flips of one kind reach the observables, and only checks of one basis see those.
Decoders that cannot use the correlations between the bases do better without the others.
"""

from itertools import chain, combinations

import numpy as np
import stim
from scipy.cluster.hierarchy import DisjointSet

from canopus.qec._faults.error_models import symptoms_of
from canopus.qec._faults.noisy_circuits import with_faults

_OBSERVABLE = -1  # stands for any of them, among the detectors of a symptom
_MOST_GROUPS = 10  # into which a symptom falls, for its halves to be sought. Chosen, not measured.


def own_detectors(circuit: stim.Circuit) -> np.ndarray:
    """Return a mask of the detectors that single flips join to an observable.

    A flip whose symptom is that of two others side by side, as a Y's is, joins nothing.
    """
    flips = with_faults(circuit.without_noise(), single_flips=True).detector_error_model()
    symptoms = {
        frozenset(each.detectors + [_OBSERVABLE] * bool(each.observables))
        for each in symptoms_of(flips.flattened())
    }
    joined = DisjointSet(range(_OBSERVABLE, flips.num_detectors))
    for symptom in sorted(symptoms, key=lambda each: (len(each), sorted(each))):
        groups: dict[int, list[int]] = {}
        for detector in symptom:
            groups.setdefault(joined[detector], []).append(detector)
        if not _is_two_others(symptom, list(groups.values()), symptoms):
            for group in groups:
                joined.merge(group, min(symptom))
    is_own = np.array([joined.connected(k, _OBSERVABLE) for k in range(flips.num_detectors)], bool)
    return is_own if is_own.any() else ~is_own


def _is_two_others(
    symptom: frozenset[int], groups: list[list[int]], symptoms: set[frozenset[int]]
) -> bool:
    sizes = range(1, len(groups) // 2 + 1) if len(groups) <= _MOST_GROUPS else ()
    halves = (frozenset(chain(*some)) for size in sizes for some in combinations(groups, size))
    return any(half in symptoms and symptom - half in symptoms for half in halves)


def blinded(circuit: stim.Circuit, is_kept: np.ndarray, *, keeps_numbers: bool) -> stim.Circuit:
    """Return the circuit unrolled, with the other detectors empty or else gone."""
    if is_kept.all():
        return circuit
    kept = iter(is_kept.tolist())
    result = stim.Circuit()
    for item in circuit.flattened():
        if item.name != "DETECTOR" or next(kept):
            result.append(item)
        elif keeps_numbers:
            result += stim.Circuit("DETECTOR")
    return result


def in_own_basis(circuit: stim.Circuit) -> stim.Circuit:
    return blinded(circuit, own_detectors(circuit), keeps_numbers=False)
