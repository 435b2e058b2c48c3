"""Every circuit in every ISA on every device, and a report as one page that works offline."""

import base64
import math
import os
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from canopus._core.base.files import write_whole
from canopus._core.isa.isa import DISCRETE, ISA
from canopus._io.formats.table import write_records
from canopus._io.jobs.runner import Runner, warn_of_failures
from canopus._io.plots.chamber import gates_figure
from canopus._io.plots.saving import render
from canopus.explore._cases import Row, Study, comparable, losses, ranking
from canopus.explore._inputs import DEFAULT_DEVICES, Circuits, read_isas
from canopus.explore._usage import block_points, gate_shares

# These two bound the page's size and the time to draw it.
_MOST_PANELS = 24  # with more circuits, only the picture of all together is drawn
_MOST_POINTS = 3000  # in one picture; the commonest are kept
_DARKEST_SHADE = 36  # percent of lightness below white; black text must stay legible on it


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


def write_report(path: Path, rows: Sequence[Row], study: Study, isas: Mapping[str, ISA]) -> None:
    """Write the ranking, heat maps, Weyl chambers and table of a sweep as HTML."""
    means = ranking(rows)
    names = list(means or isas)
    by_device = {}
    for device in study.devices:
        by_device[device] = ranking([row for row in rows if row.device == device])
    source = files("canopus.explore").joinpath("report.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string(source).render(
        rows=rows,
        study=study,
        isas=isas,
        names=names,
        means=means,
        losses=losses(rows),
        by_device=by_device,
        compared=len(comparable(rows)) // len(isas),
        cases={(row.circuit, row.device, row.isa): row for row in rows},
        chambers=_chambers(study),
        shade=_shade,
    )
    write_whole(path, page.encode(errors="replace"))


def _shade(value: float | None, others: Sequence[Any]) -> str:
    """Return a cell's CSS colour: white for the best of a row, and fully red at twice that."""
    best = min(filter(None, others), default=None)
    excess = min(1.0, math.log2(value / best)) if value and best else 0.0
    return f"hsl(14 85% {100 - _DARKEST_SHADE * excess:.0f}%)"


def _chambers(study: Study) -> list[tuple[str, str]]:
    """Return a title and a base64 PNG of the gates of all circuits together, then of each.

    Titles stay out of the pictures, as a browser has fonts for more scripts than Matplotlib.
    """
    circuits = {
        name: block_points(subject.circuit)
        for name, subject in study.subjects.items()
        if subject.circuit is not None
    }
    groups = [("All circuits", list(circuits.values()))]
    if 1 < len(circuits) <= _MOST_PANELS:
        groups += [(name, [circuit]) for name, circuit in circuits.items()]
    pictures = []
    for title, members in groups:
        points, shares = gate_shares(members)
        figure = gates_figure(points[:_MOST_POINTS], shares[:_MOST_POINTS])
        pictures.append((title, base64.b64encode(render(figure, "png")).decode()))
    return pictures
