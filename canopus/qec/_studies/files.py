"""The tables, circuits and plot that a study leaves in its folder."""

import re
from collections.abc import Sequence
from pathlib import Path

import sinter

from canopus._core.base.files import write_whole
from canopus._io.formats.table import distinct, write_records
from canopus._io.jobs.fingerprint import fingerprint
from canopus._io.plots.error_rates import Panel, error_rates_figure
from canopus._io.plots.saving import save
from canopus.qec._studies.cases import Case
from canopus.qec._studies.compilers import OURS
from canopus.qec._studies.rows import ErrorRate
from canopus.qec._studies.study import Build, Point

_LONGEST_PART = 48  # letters of a file's name; four parts stay within every file system's limit
_METADATA = (
    *("code", "device", "isa", "noise", "compiler", "p", "basis", "rounds"),
    *("logical_qubits", "physical_qubits", "distance_bound"),
)

Rivals = Sequence[tuple[Case, Sequence[Point]]]


def write_study(folder: Path, points: Sequence[Point], rivals: Rivals) -> list[str]:
    """Write all of a study's files, and return their names."""
    tables = {"error_rates.csv": [point.row for point in points]}
    if rivals:
        tables["surface_codes.csv"] = list(dict.fromkeys(p.row for _, own in rivals for p in own))
    for name, rows in tables.items():
        write_records(folder / name, ErrorRate, rows)
    texts = {"sinter.csv": _sinter_table(points)} | _circuits(points)
    for name, text in texts.items():
        write_whole(folder / name, f"{text}\n".encode(errors="replace"))
    title = f"{points[0].row.noise} noise"
    save(error_rates_figure(_panels(points, rivals), title), folder / "error_rates.png")
    return ["error_rates.png", *tables, *texts]


def _sinter_table(points: Sequence[Point]) -> str:
    lines = [sinter.CSV_HEADER]
    for row, _, tally in points:
        if tally is None or row.error:
            continue
        metadata = {name: getattr(row, name) for name in _METADATA}
        stats = sinter.TaskStats(
            strong_id=fingerprint(tally.key, metadata),
            decoder=row.decoder,
            json_metadata=metadata,
            shots=row.shots,
            errors=row.failures,
            seconds=tally.seconds,
        )
        lines.append(stats.to_csv_line())
    return "\n".join(lines)


def _circuits(points: Sequence[Point]) -> dict[str, str]:
    """Return Canopus's circuits by file name. With several cases, each name says its case."""
    is_alone = len({id(point.build.case) for point in points}) == 1
    builds = {id(build): build for _, build, _ in points if build.compiler in OURS}.values()
    stems = distinct(OURS[build.compiler] if is_alone else _stem(build) for build in builds)
    named = zip(stems, builds, strict=True)
    return {f"{stem}.stim": build.compiled.text for stem, build in named if build.compiled}


def _stem(build: Build) -> str:
    case = build.case
    parts = case.memory.code, case.device_name, case.isa_name, case.memory.basis
    safe = (re.sub(r"[^a-z0-9]+", "_", part.lower()).strip("_")[:_LONGEST_PART] for part in parts)
    return "-".join([OURS[build.compiler], *filter(None, safe)])


def _panels(points: Sequence[Point], rivals: Rivals) -> list[Panel]:
    """Gather the rows in a panel for each device, ISA and basis."""
    panels: dict[str, Panel] = {}

    def panel_of(case: Case) -> Panel:
        title = f"{case.family}, ISA {case.isa_name}"
        if case.memory.basis:
            title += f", {case.memory.basis} basis"
        return panels.setdefault(title, Panel(title, [], {}))

    for point in points:
        panel_of(point.build.case).rows.append(point.row)
    for case, own in rivals:
        panel_of(case).rivals[case.memory.code] = [point.row for point in own]
    return list(panels.values())
