"""Which of two ways to run a memory makes fewer logical errors, under a device's own rates."""

import math
from collections import defaultdict
from collections.abc import Sequence

import stim

from canopus._adaptation.faults import GOOD_EDGE
from canopus._adaptation.lattice import gate_errors, readout_errors
from canopus._adaptation.walks import BOUNDARY, Edge, failure_estimate
from canopus._device.coupling import CouplingGraph
from canopus._stim.distance import distance_of, has_unseen_fault
from canopus.qec._decoding import SeededSampler
from canopus.qec._noise import Model, Noise

_MODEL = Model(one_qubit=0.1, reset=1, measurement=1, waiting=0.1, readout_time=1)
_SHOTS = {"pymatching": 50_000, "bp-lsd": 1000}
_RATES = (1e-3, 2e-3, 4e-3, 8e-3)  # the lowest that gives enough failures decides
_ENOUGH_FAILURES = 60
_DEVIATIONS = 2.5

Side = Sequence[stim.Circuit]  # a memory in each basis


def distance_between_boundaries(circuit: stim.Circuit) -> int:
    """Zero unless the code is graph-like, and logical errors can run between its boundaries."""
    distance = distance_of(circuit)
    return distance if distance and _estimate(Noise(GOOD_EDGE, _MODEL, {}, {}).on(circuit)) else 0


def is_safer(ours: Side, theirs: Side, coupling: CouplingGraph, *, has_boundaries: bool) -> bool:
    """Without boundaries there is no estimate, and `ours` must win clearly in sampled shots."""
    if any(map(has_unseen_fault, ours)) and not any(map(has_unseen_fault, theirs)):
        return False  # at high rates, a few bare qubits can beat a small code
    if has_boundaries:
        mine, other = (
            sum(_estimate(_noisy(each, coupling, GOOD_EDGE)) for each in side)
            for side in (ours, theirs)
        )
        return mine < other
    distances = [min(map(distance_of, side)) for side in (ours, theirs)]
    if all(distances) and distances[0] < distances[1]:
        return False
    decoder = "pymatching" if all(distances) else "bp-lsd"
    for p in _RATES:
        if (rival := _failures(theirs, coupling, p, decoder)) >= _ENOUGH_FAILURES:
            own = _failures(ours, coupling, p, decoder)
            return own + _DEVIATIONS * math.sqrt(own + rival) < rival
    return False


def _noisy(circuit: stim.Circuit, coupling: CouplingGraph, p: float) -> stim.Circuit:
    edge_rates = {frozenset(edge): p * error for edge, error in gate_errors(coupling).items()}
    return Noise(p, _MODEL, edge_rates, readout_errors(coupling)).on(circuit)


def _failures(side: Side, coupling: CouplingGraph, p: float, decoder: str) -> int:
    samplers = (SeededSampler(_noisy(each, coupling, p), decoder, seed=0) for each in side)
    return sum(sampler.sample(_SHOTS[decoder]).errors for sampler in samplers)


def _estimate(noisy: stim.Circuit) -> float:
    model = noisy.detector_error_model(decompose_errors=True, ignore_decomposition_failures=True)
    chances: dict[Edge, float] = defaultdict(float)
    for fault in (each for each in model if each.type == "error"):
        for part in fault.target_groups():
            ends = sorted(target.val for target in part if target.is_relative_detector_id())
            flips = sum(1 << target.val for target in part if target.is_logical_observable_id())
            if len(ends) <= 2:
                first, second = [BOUNDARY, BOUNDARY, *ends][-2:]
                chances[Edge(first, second, flips)] += fault.args_copy()[0]
    return failure_estimate(chances)
