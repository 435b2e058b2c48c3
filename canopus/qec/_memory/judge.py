"""Scoring the ways to run a memory by their logical errors, under a device's own rates."""

import math
from collections import defaultdict
from collections.abc import Sequence

import stim

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.noise import NoiseModel
from canopus.qec._adaptation.lattice import gate_errors
from canopus.qec._adaptation.walks import BOUNDARY, Edge, failure_estimate
from canopus.qec._decoding.predictor import SeededSampler
from canopus.qec._faults.distance import distance_of, has_unseen_fault
from canopus.qec._faults.error_models import edges_of
from canopus.qec._faults.noisy_circuits import with_noise
from canopus.qec._faults.rates import CalibratedRates, Rates, states_readout

# These are all chosen, not measured.
_SHOTS = {"pymatching": 50_000, "bp-lsd": 1000}  # for each sample, by its decoder
_FACTORS = (1, 2, 4, 8)  # on all noise; the lowest that gives enough failures decides
_ENOUGH_FAILURES = 60  # to tell rates apart that differ by a half
# The estimate holds for rare faults. With so many failures, shots are right to a few percent.
_MANY_FAILURES = 1000
_DEVIATIONS = 2.5  # by which sampled failures must be fewer: a chance of under 1% by luck

Samples = Sequence[stim.Circuit]  # a short memory in each basis


def distance_between_boundaries(circuit: stim.Circuit, noise: NoiseModel) -> int:
    """Return the distance of a graph-like code that has boundaries, and 0 for any other."""
    distance = distance_of(circuit)
    return distance if distance and _estimate(with_noise(circuit, Rates(noise))) else 0


class Judge:
    """Scores samples by the logarithm of their logical errors over those of the routed samples."""

    def __init__(
        self, routed: Samples, coupling: CouplingGraph, noise: NoiseModel, *, has_boundaries: bool
    ) -> None:
        self._routed = routed
        self._coupling = coupling
        self._noise = noise
        self._has_boundaries = has_boundaries

    def score(self, samples: Samples) -> float:
        if samples is self._routed:
            return 0.0
        if any(map(has_unseen_fault, samples)) and not any(map(has_unseen_fault, self._routed)):
            return math.inf  # at high rates, a few bare qubits can beat a small code
        if not self._has_boundaries:
            return self._sampled(samples)
        if states_readout(self._coupling):
            rates = self._rates(1)
            routed = _failures(self._routed, rates, "pymatching")
            if routed >= _MANY_FAILURES:
                return math.log(max(1, _failures(samples, rates, "pymatching")) / routed)
        return math.log(self._estimated(samples) / self._estimated(self._routed))

    def _estimated(self, samples: Samples) -> float:
        rates = self._rates(1)
        return sum(_estimate(with_noise(each, rates)) for each in samples)

    def _rates(self, factor: float) -> Rates:
        """Return the device's noise, made so many times as strong."""
        coupling = self._coupling
        noise = self._noise.at(factor * self._noise.p)
        if coupling.calibration is not None and states_readout(coupling):
            return CalibratedRates(noise, coupling.calibration, factor=factor)
        edges = {frozenset(edge): noise.p * error for edge, error in gate_errors(coupling).items()}
        return Rates(noise, edges)

    def _sampled(self, samples: Samples) -> float:
        """Without boundaries there is no estimate, and the samples must win clearly in shots."""
        own_distance = min(map(distance_of, samples))
        routed_distance = min(map(distance_of, self._routed))
        if 0 < own_distance < routed_distance:
            return math.inf
        decoder = "pymatching" if own_distance and routed_distance else "bp-lsd"
        for rates in map(self._rates, _FACTORS):
            routed = _failures(self._routed, rates, decoder)
            if routed >= _ENOUGH_FAILURES:
                own = _failures(samples, rates, decoder)
                return math.log((own + _DEVIATIONS * math.sqrt(own + routed)) / routed)
        return math.inf


def _failures(samples: Samples, rates: Rates, decoder: str) -> int:
    samplers = (SeededSampler(with_noise(each, rates), decoder, seed=0) for each in samples)
    return sum(sampler.sample(_SHOTS[decoder]).errors for sampler in samplers)


def _estimate(noisy: stim.Circuit) -> float:
    model = noisy.detector_error_model(decompose_errors=True, ignore_decomposition_failures=True)
    chances: dict[Edge, float] = defaultdict(float)
    for chance, detectors, observables in edges_of(model):
        first, second = [BOUNDARY, BOUNDARY, *sorted(detectors)][-2:]
        chances[Edge(first, second, observables)] += chance
    return failure_estimate(chances)
