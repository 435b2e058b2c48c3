"""`canopus qec`."""

import json
import os
import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import cast

from canopus._core.base.errors import CanopusError
from canopus.qec import ErrorRate
from canopus.qec._studies.experiment import Findings, experiment

# A comma can also be part of one code, as in "[[72,12,6]]" and "hx.csv,hz.csv".
_WHOLE_CODE = re.compile(r"[a-z][^.]*|.*\.stim", re.IGNORECASE)
_MOST_CIRCUITS_NAMED = 2
_HEADING = (
    f"{'p':>8}  {'compiler':11}{'qubits':>7}{'gates':>8}{'distance':>12}{'shots':>9}"
    f"{'error rate':>12}  {'95% interval':20}{'per qubit, round':>16}"
)


def run(arguments: Namespace) -> None:
    options = {k: v for k, v in vars(arguments).items() if k not in ("command", "json")}
    try:
        options["p"] = [float(rate) for group in arguments.p for rate in group.split(",")]
    except ValueError:
        raise CanopusError(f"--p takes numbers, not {' '.join(arguments.p)!r}") from None
    for name in ("device", "isa", "basis"):
        if isinstance(options[name], list):
            options[name] = [part for text in options[name] for part in _parts(text)]
    if isinstance(arguments.code, list):
        options["code"] = _codes(arguments.code)
    rows = cast(Findings, experiment(**options))
    if arguments.json:
        print(json.dumps({"rows": list(map(asdict, rows))}))
        return
    print("\n".join(_tables(rows)))
    files = rows.files
    circuits = [name for name in files if name.endswith(".stim")]
    if len(circuits) > _MOST_CIRCUITS_NAMED:
        files = [*(name for name in files if name not in circuits), f"{len(circuits)} circuits"]
    print(f"wrote {', '.join(files[:-1])} and {files[-1]} in {arguments.output}")


def _parts(text: str) -> list[str]:
    """Split a value at its commas, unless it names a file."""
    if os.path.isfile(text):
        return [text]
    return [part.strip() for part in text.split(",") if part.strip()]


def _codes(texts: Sequence[str]) -> list[str]:
    codes = []
    for text in texts:
        parts = _parts(text)
        codes += parts if all(map(_WHOLE_CODE.fullmatch, parts)) else [text]
    return codes


def _tables(rows: Sequence[ErrorRate]) -> Iterator[str]:
    for title, own in groupby(rows, _title):
        yield from (title, _HEADING, *map(_line, own), "")


def _title(row: ErrorRate) -> str:
    basis = row.basis and f" in the {row.basis} basis"
    return (
        f"{row.code} on {row.device}, ISA {row.isa}, {row.noise} noise, {row.decoder}: "
        f"{row.logical_qubits} logical qubit(s){basis}, {row.rounds} round(s)"
    )


def _line(row: ErrorRate) -> str:
    start = f"{row.p:8g}  {row.compiler:11}"
    if row.error:
        return start + row.error
    distance = "" if row.distance_bound is None else f"at most {row.distance_bound}"
    interval = f"{row.low:.1e} to {row.high:.1e}"
    each = f"{row.rate_per_qubit_round:.2e}" if row.rate else f"< {row.high_per_qubit_round:.1e}"
    return (
        f"{start}{row.physical_qubits:7}{row.gates:8}{distance:>12}{row.shots:9}"
        f"{row.rate:12.2e}  {interval:20}{each:>16}"
    )
