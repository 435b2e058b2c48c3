"""Codes' logical error rates after routing, beside no routing and beside SABRE."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import stim

from canopus._core.base.errors import CanopusError
from canopus._core.base.extras import require
from canopus._core.base.limits import check_whole
from canopus._core.ir.settings import check_settings
from canopus._core.isa.isa import ISA
from canopus._io.jobs.runner import Runner, warn_of_failures
from canopus.qec._faults.distance import warn_if_lower
from canopus.qec._noise import add_noise
from canopus.qec._noise_models import check_noise
from canopus.qec._studies.compilers import ADAPTED, COMPILERS, OURS
from canopus.qec._studies.rows import ErrorRate

if TYPE_CHECKING:
    from canopus.qec._studies.study import Build, Study

_IsaLike = str | os.PathLike[str] | ISA


class Findings(list[ErrorRate]):
    """The rows of a study, and the names of the files that it wrote, for the command line."""

    files: Sequence[str] = ()


def experiment(
    code: Any,
    device: Any = "grid",
    *,
    isa: _IsaLike | Sequence[_IsaLike] = "cx",
    p: float | Iterable[float] = 1e-3,
    noise: str | Mapping[str, float | str] = "uniform",
    decoder: Any = "auto",
    rounds: int | None = None,
    basis: str | Sequence[str] | None = None,
    shots: int = 10_000,
    failures: int = 100,
    effort: str = "default",
    seed: int = 0,
    output: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    adapt: bool = False,
) -> list[ErrorRate]:
    """Route memory experiments, add noise, sample and decode; also unrouted, and with SABRE.

    Every code is run in every basis, on every device and in every ISA. This needs the `qec` extra.

    Args:
        code: What `memory_circuit` takes, or a Stim circuit or file. Several are a list, or a
            mapping from the names that their rows get.
        device: As in `route`, or a list of devices.
        isa: As in `route`, or a list of ISAs.
        p: One physical error rate, or several.
        noise: The `model` of `add_noise`: a name, or rates of your own.
        decoder: "bp-osd", "bp-lsd", the name of one of sinter's or Tesseract's decoders, or any
            `sinter.Decoder`. "auto" is "pymatching" where that applies, else "bp-osd".
        rounds: As in `memory_circuit`.
        basis: "Z", "X" or "both", which is the default for all but a Stim circuit.
        shots: The most shots for one row.
        failures: Sampling a row ends soon after this many.
        effort: As in `route`.
        seed: Of the searches and the shots.
        output: A folder for the tables, the plot and the circuits. Surface codes on as many qubits
            are then sampled too, for the plot. A run into the same folder resumes.
        scheduler: As in `canopus.explore.sweep`.
        workers: As in `canopus.explore.sweep`.
        adapt: Whether `adapt` is a fourth compiler.

    Returns:
        A row for each code, basis, device, ISA, error rate and compiler, in that order.

    Raises:
        CanopusError: An argument is wrong, or Canopus could compile no case.

    Example:
        >>> rows = experiment("surface:3", "grid:6x6", basis="Z", shots=100, workers=1)
        >>> [(row.compiler, row.physical_qubits, row.distance_bound) for row in rows]
        [('all-to-all', 17, 3), ('sabre', 17, 3), ('canopus', 17, 3)]
    """
    require("qec", "sinter", "ldpc", "pymatching", "distributed", "matplotlib")
    from canopus.qec._studies.cases import cases_of
    from canopus.qec._studies.files import write_study
    from canopus.qec._studies.surface_rivals import measure_rivals

    study = study_of(p, noise, shots, failures, effort, seed)
    cases = cases_of(code, device, isa, rounds, basis, decoder)
    for case in cases:  # before any routing, a device must state what the noise needs of it
        add_noise(stim.Circuit(), study.rates[0], model=noise, device=case.device)

    with Runner(output, scheduler, workers) as runner:
        builds = study.build(cases, (*COMPILERS, ADAPTED) if adapt else COMPILERS, runner)
        ours = [build for build in builds if build.compiler in OURS]
        if all(build.error for build in ours):
            raise CanopusError(ours[0].error)
        for build in ours:
            if build.compiled and build.compiled.distances:
                warn_if_lower(*build.compiled.distances, _step(build, is_alone=len(cases) == 1))
        points = study.measure(builds, runner)
        rows = Findings(point.row for point in points)
        errors = [row.error for row in rows]
        if runner.output is not None:
            rivals = measure_rivals(builds, study, decoder, runner)
            errors += (point.row.error for _, own in rivals for point in own if point.row.error)
            rows.files = write_study(runner.output, points, rivals)
    warn_of_failures(errors)
    return rows


def study_of(p: Any, noise: Any, shots: int, failures: int, effort: str, seed: int) -> "Study":
    """Check the settings that all cases share."""
    from canopus.qec._studies.study import Study

    effort = check_settings(effort, "balanced", seed).options.effort
    rates = list(p) if isinstance(p, Iterable) and not isinstance(p, str) else [p]
    for rate in rates:
        check_noise(noise, rate)
    if not rates or not all(rates):
        raise CanopusError("give at least one error rate p, and each above 0")
    check_whole("shots", shots, 1)
    check_whole("failures", failures, 1)
    rates = sorted(set(map(float, rates)))
    return Study(check_noise(noise, rates[0]).name, rates, shots, failures, effort, seed)


def _step(build: "Build", *, is_alone: bool) -> str:
    """Name what was done, for a warning."""
    step = "adapting" if build.compiler == ADAPTED else "routing"
    if is_alone:
        return step
    case = build.case
    basis = case.memory.basis and f", {case.memory.basis} basis"
    return f"{step} {case.memory.code} on {case.device_name} (ISA {case.isa_name}{basis})"
