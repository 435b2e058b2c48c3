"""Writing CSV files in which users' text stays text."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from itertools import chain, count
from pathlib import Path
from typing import Any

from canopus._core.base.files import write_whole

_STARTS_A_FORMULA = ("=", "+", "-", "@")


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    # Quoted, text stays in one cell also where a spreadsheet splits at semicolons or tabs.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    text.write(",".join(columns) + "\n")
    writer.writerows(map(_cell, row) for row in rows)
    write_whole(path, text.getvalue().encode(errors="replace"))


def write_records(path: Path, kind: type, records: Iterable[Any]) -> None:
    """Write instances of a dataclass, with a column for each field."""
    write_csv(path, [field.name for field in fields(kind)], map(astuple, records))


def _cell(value: object) -> object:
    """Return a cell's value, with a quote before text that a spreadsheet would run."""
    if isinstance(value, str) and value.lstrip().startswith(_STARTS_A_FORMULA):
        return f"'{value}"
    return "" if value is None else value


def distinct(names: Iterable[str], numbered: str = "{}-{}") -> list[str]:
    """Number the names that repeat an earlier one, as in "code", "code-2", to tell rows apart."""
    chosen: dict[str, None] = {}
    for name in names:
        choices = chain([name], (numbered.format(name, copy) for copy in count(2)))
        chosen[next(each for each in choices if each not in chosen)] = None
    return list(chosen)
