"""Every circuit in every ISA on every device."""

import os
from typing import Any

from canopus._core.isa.isa import DISCRETE
from canopus._io.formats.table import write_records
from canopus._io.jobs.runner import Runner, warn_of_failures
from canopus.explore._cases import Row, Study
from canopus.explore._inputs import DEFAULT_DEVICES, Circuits, read_isas
from canopus.explore._report import write_report


def sweep(
    circuits: Circuits = None,
    *,
    isas: Any = DISCRETE,
    devices: Any = DEFAULT_DEVICES,
    output: str | os.PathLike[str] | None = None,
    effort: str = "default",
    objective: str = "balanced",
    seed: int = 0,
    frames: bool = True,
    scheduler: str | None = None,
    workers: int | None = None,
) -> list[Row]:
    """Route and verify every circuit, on every device, in every ISA.

    Args:
        circuits: A folder, or a list or a dict by name of circuits and files. By default, the
            built-in families.
        isas: A list of names, TOML paths or `ISA` objects.
        devices: A list of anything that `canopus.route` takes as a device.
        output: A folder for `results.csv` and `report.html`. It also keeps each finished case, so
            a sweep into the same folder resumes.
        effort: As in `canopus.route`.
        objective: As in `canopus.route`.
        seed: As in `canopus.route`.
        frames: As in `canopus.route`.
        scheduler: The address of a Dask scheduler. By default, local processes do the work.
        workers: How many local processes. By default, one per core.

    Returns:
        A row for each case. One that failed says why, and a warning counts those.

    Raises:
        CanopusError: An argument is wrong.

    Example:
        >>> from qiskit.synthesis import synth_qft_full
        >>> cx, stab = sweep(synth_qft_full(4), isas=["cx", "stab"], devices="chain", workers=1)
        >>> stab.count <= cx.count
        True
    """
    loaded = read_isas(isas)
    study = Study(circuits, devices, effort, objective, seed, frames=frames)
    with Runner(output, scheduler, workers) as runner:
        rows = study.run(loaded, runner)
    if runner.output is not None:
        write_records(runner.output / "results.csv", Row, rows)
        write_report(runner.output / "report.html", rows, study, loaded)
    warn_of_failures([row.error for row in rows])
    return rows
