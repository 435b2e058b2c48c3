"""Compiling and sampling the cases of a study."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import stim

from canopus._core.device.device import Device
from canopus._io.jobs.runner import Outcome, Runner
from canopus.qec._decoding.shots import interval_of
from canopus.qec._noise import median_device
from canopus.qec._noise_models import CALIBRATED, check_noise
from canopus.qec._studies.cases import Case
from canopus.qec._studies.compilers import UNROUTED, Compiled, compile_job
from canopus.qec._studies.rows import ErrorRate, per_qubit_round
from canopus.qec._studies.sampling import Setting, Tally, sample


class Build(NamedTuple):
    """One compiler's circuit for one case, or None and the reason why it failed."""

    case: Case
    compiler: str
    compiled: Compiled | None
    error: str


class Point(NamedTuple):
    """A row, with what it was measured on."""

    row: ErrorRate
    build: Build
    tally: Tally | None


class Study(NamedTuple):
    """The settings that all cases share."""

    noise: str  # the model in its one spelling, so that a journal knows it again
    rates: Sequence[float]
    shots: int
    failures: int
    effort: str
    seed: int

    @property
    def is_calibrated(self) -> bool:
        return check_noise(self.noise, self.rates[0]).base == CALIBRATED

    def build(self, cases: Sequence[Case], compilers: Sequence[str], runner: Runner) -> list[Build]:
        """Compile each case with each compiler."""
        wanted = list(product(cases, compilers))
        jobs = [
            compile_job(by, case.memory.circuit, case.device, case.isa, self.effort, self.seed)
            for case, by in wanted
        ]
        outcomes = runner.run(jobs, "routing")
        return [_build(case, by, each) for (case, by), each in zip(wanted, outcomes, strict=True)]

    def measure(self, builds: Sequence[Build], runner: Runner) -> list[Point]:
        """Sample each build at each rate. The points go by case, then by rate, then by compiler."""
        by_case: dict[int, list[Build]] = {}
        for build in builds:
            by_case.setdefault(id(build.case), []).append(build)
        wanted = [(each, p) for own in by_case.values() for p in self.rates for each in own]
        settings = [self._setting(build, p) for build, p in wanted if build.compiled]
        tallies = iter(sample(settings, self.shots, self.failures, runner))
        points = []
        for build, p in wanted:
            tally = next(tallies) if build.compiled else None
            points.append(Point(self._row(build, p, tally), build, tally))
        return points

    def _setting(self, build: Build, p: float) -> Setting:
        assert build.compiled is not None
        decoder = build.case.memory.decoder
        device = self._noisy_device(build, build.compiled.text)
        return Setting(build.compiled.text, device, self.noise, p, decoder, self.seed)

    def _noisy_device(self, build: Build, text: str) -> Device | None:
        """Return the device whose figures the noise takes. An unrouted circuit is on none."""
        device = build.case.device
        if build.compiler != UNROUTED:
            return device
        return median_device(device, stim.Circuit(text)) if device and self.is_calibrated else None

    def _row(self, build: Build, p: float, tally: Tally | None) -> ErrorRate:
        case = build.case
        row = ErrorRate(
            code=case.memory.code,
            device=case.device_name,
            isa=case.isa_name,
            noise=self.noise,
            decoder=case.memory.decoder.name,
            compiler=build.compiler,
            p=p,
            error=build.error if tally is None else tally.error,
            rounds=case.memory.rounds,
            basis=case.memory.basis,
            logical_qubits=case.memory.circuit.num_observables,
        )
        if build.compiled is None or tally is None:
            return row
        _, gates, qubits, _ = compiled = build.compiled
        bound = compiled.distances[1].faults if compiled.distances else None
        row = replace(row, gates=gates, physical_qubits=qubits, distance_bound=bound)
        return row if row.error else _with_rates(row, tally, case)


def _build(case: Case, compiler: str, outcome: Outcome) -> Build:
    compiled = None if outcome.error else Compiled(*outcome.result)
    return Build(case, compiler, compiled, outcome.error)


def _with_rates(row: ErrorRate, tally: Tally, case: Case) -> ErrorRate:
    rate = tally.failures / tally.shots
    low, high = interval_of(tally.failures, tally.shots)
    size = case.memory.circuit.num_observables, case.memory.rounds
    return replace(
        row,
        shots=tally.shots,
        failures=tally.failures,
        rate=rate,
        low=low,
        high=high,
        rate_per_qubit_round=per_qubit_round(rate, *size),
        low_per_qubit_round=per_qubit_round(low, *size),
        high_per_qubit_round=per_qubit_round(high, *size),
    )
