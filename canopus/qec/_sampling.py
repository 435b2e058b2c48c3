"""Logical error rates, sampled in batches that can run anywhere and are never run twice."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import stim
from scipy.stats import binomtest

from canopus._device.device import Device
from canopus._jobs.fingerprint import fingerprint
from canopus._jobs.runner import Job, Runner
from canopus.qec._decoding import SeededSampler
from canopus.qec._noise import add_noise

# The first and the largest batch. Waves double, so that little is sampled past the last failure.
_BATCHES = {"pymatching": (4000, 64_000), "bp-osd": (100, 1600), "bp-lsd": (100, 1600)}


class Setting(NamedTuple):
    circuit: str
    device: Device | None
    noise: str
    p: float
    decoder: str
    seed: int


@dataclass
class Tally:
    shots: int = 0
    failures: int = 0
    error: str = ""

    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, at 95%."""
        low, high = binomtest(self.failures, self.shots).proportion_ci(0.95)
        return float(low), float(high)


def sample(settings: Sequence[Setting], shots: int, failures: int, runner: Runner) -> list[Tally]:
    """Sample each setting until it has that many shots or that many failures."""
    keys, tallies = [fingerprint(*each) for each in settings], [Tally() for _ in settings]
    while True:
        wave = [
            (
                tally,
                size,
                Job(key := fingerprint(base, start, size), partial(_run, each, size, key)),
            )
            for each, base, tally in zip(settings, keys, tallies, strict=True)
            if tally.failures < failures and not tally.error
            for start, size in _next_batches(tally.shots, shots, *_BATCHES[each.decoder])
        ]
        if not wave:
            return tallies
        outcomes = runner.run([job for *_, job in wave], "sampling")
        for (tally, size, _), outcome in zip(wave, outcomes, strict=True):
            tally.error = tally.error or outcome.error
            if not outcome.error:
                tally.shots, tally.failures = tally.shots + size, tally.failures + outcome.result


def _next_batches(done: int, most: int, first: int, largest: int) -> list[tuple[int, int]]:
    end, size = min(most, max(first, 2 * done)), min(largest, max(first, done // 2))
    return [(start, min(size, end - start)) for start in range(done, end, size)]


def _run(setting: Setting, shots: int, key: str) -> int:
    circuit = stim.Circuit(setting.circuit)
    noisy = add_noise(circuit, setting.p, model=setting.noise, device=setting.device)
    return int(SeededSampler(noisy, setting.decoder, int(key[:15], 16)).sample(shots).errors)
