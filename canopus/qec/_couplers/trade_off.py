"""What each degree buys a code: its chip, its circuit, and its errors beside surface codes."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import stim

from canopus._core.base.errors import CanopusError
from canopus._core.base.extras import require
from canopus._core.base.files import make_folder
from canopus._core.base.progress import report
from canopus._core.device.device import Device
from canopus._core.device.json_format import write_device_file
from canopus._io.formats.table import write_records
from canopus._io.jobs.runner import Runner, warn_of_failures
from canopus._routing.swaps.schedule import critical_path
from canopus.qec._clifford.natives import FORM_NAMED
from canopus.qec._codes.memory_circuit import memory_circuit
from canopus.qec._couplers.choosing import NoChipError
from canopus.qec._couplers.suggest import suggest_couplers
from canopus.qec._studies.experiment import study_of


@dataclass(frozen=True, kw_only=True)
class Design:
    """One degree's chip at one physical error rate. Rates are per logical qubit and round."""

    degree: float  # that was allowed
    p: float
    device: str = ""  # the name of its file
    qubits: int | None = None  # that the circuit uses
    couplers: int | None = None
    gates: float | None = None  # of a round, as is the depth
    depth: float | None = None
    distance_bound: int | None = None  # the lower of the two bases'
    shots: int = 0  # of both bases together
    failures: int = 0
    rate: float | None = None
    low: float | None = None
    high: float | None = None
    surface_code: str = ""  # the largest of which as many logical qubits fit in `qubits`
    surface_rate: float | None = None
    error: str = ""


def trade_off(
    code: Any,
    degrees: Sequence[float],
    output: str | os.PathLike[str],
    *,
    isa: str,
    max_length: float | None,
    built: Any,
    rounds: int | None,
    decoder: str,
    scheduler: str | None,
    workers: int | None,
    **sampling: Any,
) -> list[Design]:
    """Design a chip for each degree, sample both bases on it, and write the files."""
    require("qec", "sinter", "ldpc", "pymatching", "distributed", "matplotlib")
    from canopus._io.plots.couplers import couplers_figure
    from canopus._io.plots.saving import save
    from canopus.qec._studies.cases import cases_of
    from canopus.qec._studies.surface_rivals import measure_rivals

    study = study_of(**sampling)
    memory_circuit(code, rounds=rounds)
    cases_of(code, "grid", isa, 1, "Z", decoder)  # which refuses a bad argument before the work
    folder = Path(output)
    make_folder(folder)
    chips: dict[float, Device | str] = {}
    for degree in sorted(set(degrees)):
        report(f"designing degree {degree:g}")
        try:
            options = {"isa": isa, "max_length": max_length, "built": built, "effort": study.effort}
            chips[degree] = _once(suggest_couplers(code, degree, **options), degree, chips)
        except NoChipError as error:
            chips[degree] = str(error)
    devices = list({id(each): each for each in chips.values() if isinstance(each, Device)}.values())
    if not devices:
        raise CanopusError(str(chips[max(chips)]))
    for device in devices:
        write_device_file(folder / f"{device.name}.json", device)
    with Runner(folder, scheduler, workers) as runner:
        builds = study.build(
            cases_of(code, devices, isa, rounds, "both", decoder), ["canopus"], runner
        )
        points = study.measure(builds, runner)
        rivals = measure_rivals(builds, study, decoder, runner)
    rows = [row for each in chips.items() for row in _rows(*each, study.rates, points, rivals)]
    write_records(folder / "couplers.csv", Design, rows)
    save(couplers_figure(devices, rows), folder / "couplers.png")
    warn_of_failures([point.row.error for point in points])
    return rows


def _once(device: Device, degree: float, earlier: dict[float, Device | str]) -> Device:
    """Return an earlier degree's chip if this one has no more couplers, and else name this one."""
    known = (each for each in earlier.values() if isinstance(each, Device))
    device.name = f"degree-{degree:g}"
    return next((each for each in known if each.edges == device.edges), device)


def _rows(
    degree: float, chip: Device | str, rates: Sequence[float], points: Any, rivals: Any
) -> Iterator[Design]:
    for p in rates:
        if isinstance(chip, str):
            yield Design(degree=degree, p=p, error=chip)
            continue
        own = [each for each in points if each.row.device == chip.name and each.row.p == p]
        named = {
            "degree": degree,
            "p": p,
            "device": f"{chip.name}.json",
            "couplers": len(chip.edges),
        }
        if error := next(filter(None, (each.row.error for each in own)), ""):
            yield Design(**named, error=error)  # type: ignore[arg-type]
            continue
        row, build, _ = own[0]
        beside = (
            each for case, theirs in rivals if case.device_name == chip.name for each in theirs
        )
        surfaces = [each.row for each in beside if each.row.p == p and not each.row.error]
        bounds = [each.row.distance_bound for each in own]
        yield Design(
            **named,  # type: ignore[arg-type]
            qubits=row.physical_qubits,
            gates=row.gates / row.rounds,
            depth=_depth(stim.Circuit(build.compiled.text)) / row.rounds,
            distance_bound=None if None in bounds else min(bounds),
            **_pooled([each.row for each in own]),
            surface_code=surfaces[0].code if surfaces else "",
            surface_rate=_pooled(surfaces)["rate"] if surfaces else None,
        )


def _pooled(rows: Sequence[Any]) -> dict[str, Any]:
    """Return the shots and failures of both bases, and the means of their rates and intervals."""
    names = "rate", "low", "high"
    means = {
        name: np.mean([getattr(row, f"{name}_per_qubit_round") for row in rows]) for name in names
    }
    counts = {name: sum(getattr(row, name) for row in rows) for name in ("shots", "failures")}
    return counts | {name: float(mean) for name, mean in means.items()}


def _depth(circuit: stim.Circuit) -> float:
    gates = (item for item in circuit.flattened() if item.name in FORM_NAMED)
    pairs = np.array(
        [[each.value for each in pair] for item in gates for pair in item.target_groups()]
    )
    return critical_path(pairs, np.ones(len(pairs)))
