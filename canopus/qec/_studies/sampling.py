"""Logical error rates, sampled in batches that can run anywhere and are never run twice."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import stim

from canopus._core.device.device import Device
from canopus._io.jobs.fingerprint import fingerprint
from canopus._io.jobs.runner import Job, Outcome, Runner
from canopus.qec._decoding.decoders import MATCHING, Decoder
from canopus.qec._decoding.predictor import SeededSampler
from canopus.qec._noise import add_noise

# The first and the largest batch. Waves double, so that little is sampled past the last failure.
# Chosen, not measured.
_MATCHING_BATCHES = 4000, 64_000
_OTHER_BATCHES = 100, 1600
_SEED_DIGITS = 15  # hexadecimal; Stim's seeds have 64 bits


class Setting(NamedTuple):
    """Everything that the failures of a batch depend on, but for its place and size."""

    circuit: str
    device: Device | None
    noise: str
    p: float
    decoder: Decoder
    seed: int

    def key(self) -> str:
        """Return what seeds the shots. A decoder's pickle, which varies by run, is left out."""
        circuit, device, noise, p, decoder, seed = self
        return fingerprint(circuit, device, noise, p, decoder.name, seed)


@dataclass
class Tally:
    """The batches of one setting so far."""

    key: str  # a fingerprint of the setting
    shots: int = 0
    failures: int = 0
    seconds: float = 0.0
    error: str = ""

    def add(self, shots: int, outcome: Outcome) -> None:
        if outcome.error:
            self.error = self.error or outcome.error
            return
        failures, seconds = outcome.result
        self.shots += shots
        self.failures += failures
        self.seconds += seconds


def sample(settings: Sequence[Setting], shots: int, failures: int, runner: Runner) -> list[Tally]:
    """Sample each setting until it has that many shots or that many failures."""
    tallies = [Tally(each.key()) for each in settings]
    while True:
        wave = [
            (tally, size, _job(setting, fingerprint(tally.key, start, size), size))
            for setting, tally in zip(settings, tallies, strict=True)
            if tally.failures < failures and not tally.error
            for start, size in _next_batches(tally.shots, shots, setting.decoder)
        ]
        if not wave:
            return tallies
        outcomes = runner.run([job for *_, job in wave], "sampling")
        for (tally, size, _), outcome in zip(wave, outcomes, strict=True):
            tally.add(size, outcome)


def _next_batches(done: int, most: int, decoder: Decoder) -> list[tuple[int, int]]:
    """Return the start and the size of each batch of the next wave."""
    first, largest = _MATCHING_BATCHES if decoder.name in MATCHING else _OTHER_BATCHES
    end = min(most, max(first, 2 * done))
    size = min(largest, max(first, done // 2))
    return [(start, min(size, end - start)) for start in range(done, end, size)]


def _job(setting: Setting, batch: str, shots: int) -> Job:
    seed = int(batch[:_SEED_DIGITS], 16)
    return Job(fingerprint(batch, *setting.decoder), partial(_run, setting, shots, seed))


def _run(setting: Setting, shots: int, seed: int) -> list[float]:
    circuit = stim.Circuit(setting.circuit)
    noisy = add_noise(circuit, setting.p, model=setting.noise, device=setting.device)
    stats = SeededSampler(noisy, setting.decoder, seed).sample(shots)
    return [int(stats.errors), stats.seconds]
