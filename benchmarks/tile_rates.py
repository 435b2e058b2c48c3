"""Logical errors of a routed QLDPC memory, and of surface codes on as many qubits."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import stim
from scipy.stats import binomtest

import canopus
from benchmarks.chiplets import sampled
from canopus._core.ir.settings import check_settings
from canopus._routing.patches.patch import PatchOptions
from canopus.qec._decoding.predictor import SeededSampler
from canopus.qec._stim.route import route_with

ROUNDS = 6
ISA = "stab"
_ENOUGH_FAILURES = 50  # in each basis, for an interval of a fifth
_MOST_SURFACE_SHOTS = 600_000


class Case(NamedTuple):
    title: str
    code: str
    device: str
    noises: Sequence[float]  # at which minutes of sampling see failures, the highest first


class Count(NamedTuple):
    failures: int  # shots in which any logical qubit is wrong
    shots: int
    logicals: int

    def per_round(self, share: float) -> float:
        """Convert a share of failed shots to errors for each logical qubit and round."""
        return 1 - (1 - share) ** (1 / (self.logicals * ROUNDS))

    @property
    def rate(self) -> float:
        return self.per_round(self.failures / self.shots)

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, at 95%."""
        low, high = binomtest(self.failures, self.shots).proportion_ci(0.95)
        return self.per_round(low), self.per_round(high)


class Curve(NamedTuple):
    qubits: int
    counts: list[Count]  # for each noise of the case


def pooled(curves: Sequence[Curve]) -> Curve:
    """Add up the shots of the two bases."""
    counts = [
        Count(sum(c.failures for c in same), sum(c.shots for c in same), same[0].logicals)
        for same in zip(*(curve.counts for curve in curves), strict=True)
    ]
    return Curve(max(curve.qubits for curve in curves), counts)


def largest_distance(qubits: int, logicals: int) -> int:
    """Return the largest distance at which the qubits hold a surface code for each logical one."""
    return max(2, math.isqrt((qubits // logicals + 1) // 2))


def surface_curve(distance: int, logicals: int, noises: Sequence[float], basis: str) -> Curve:
    """Sample one patch. The patches of several logical qubits fail independently."""
    memory = canopus.qec.memory_circuit(f"surface:{distance}", rounds=ROUNDS, basis=basis)
    tallies = (sampled(canopus.qec.add_noise(memory, p), _MOST_SURFACE_SHOTS) for p in noises)
    return Curve(logicals * (2 * distance**2 - 1), [Count(*each, 1) for each in tallies])


def routed_curve(case: Case, basis: str, effort: str, seconds: float) -> Curve:
    """Route and sample. A noise that has enough failures early leaves its time to the lower."""
    memory = canopus.qec.memory_circuit(case.code, rounds=ROUNDS, basis=basis)
    # This is `canopus.qec.route` without its slow search for lost distance, which the rates show.
    options = check_settings(effort, "balanced", 0).options
    result = route_with(memory, case.device, canopus.ISA.load(ISA), options, None, PatchOptions())
    canopus.verify(memory, result)
    end = time.monotonic() + seconds
    counts = []
    for k, p in enumerate(case.noises):
        now = time.monotonic()
        deadline = now + (end - now) / (len(case.noises) - k)
        counts.append(_decoded(canopus.qec.add_noise(result.circuit, p), deadline))
    return Curve(_qubits_in_use(result.circuit), counts)


def _qubits_in_use(circuit: stim.Circuit) -> int:
    operations = (each for each in circuit.flattened() if each.name != "QUBIT_COORDS")
    return len({t.value for each in operations for t in each.targets_copy() if t.is_qubit_target})


def _decoded(noisy: stim.Circuit, deadline: float) -> Count:
    sampler = SeededSampler(noisy, "bp-lsd", seed=0)
    failures = shots = 0
    while not shots or (failures < _ENOUGH_FAILURES and time.monotonic() < deadline):
        failures += sampler.sample(1).errors
        shots += 1
    return Count(failures, shots, noisy.num_observables)
