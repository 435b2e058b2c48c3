"""A device as a table of edges: plain text or CSV, with or without a header and error rates."""

import csv
import re
from typing import Any, NamedTuple

from canopus._base.errors import CanopusError

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?\s*%?", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]{3}")
_QUBIT = re.compile(r"\+?(\d{1,9})([.,]0*)?")
_ERROR_COLUMN = re.compile(r"err|infidel")
_INDEX_COLUMN = re.compile(r"|index|id|unnamed: 0")


class _Columns(NamedTuple):
    width: int
    qubits: list[int]
    error: int | None = None
    is_percent: bool = False


def rows_of(text: str) -> list[tuple[int, list[str]]]:
    """The cells of each line that has any, with its number. `#` starts a comment."""
    lines = [line.partition("#")[0] for line in text.split("\n")]
    lines[0] = re.sub(r'^"?sep=."?', "", lines[0])  # Excel's
    data = "".join(line.strip() for line in lines if not _WORD.search(line))
    delimiter = next((each for each in ";\t|," if each in data), None)
    rows = []
    for number, line in enumerate(lines, start=1):
        split = _split(line, delimiter) if delimiter and delimiter in line else line.split()
        cells = [cell.strip().strip('"') for cell in split]
        while cells and not cells[-1]:
            cells.pop()
        rows += [(number, cells)] if cells else []
    return rows


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def read_edge_table(text: str, name: str) -> dict[str, Any]:
    """The arguments of `Device`. Of the lines before the first edge, the last is the header."""
    rows = rows_of(text)
    first = next((k for k, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        raise CanopusError(f"{name} holds no edges; write one on each line, as in '0 1'")
    number, cells = rows[first]
    header = rows[first - 1][1] if first else []
    edges, errors = [], []
    try:
        columns = _named(header) if len(header) == len(cells) else _unnamed(len(cells))
        for number, cells in rows[first:]:  # noqa: B007 (the error names the line)
            if len(cells) != columns.width:
                raise ValueError(f"expected {columns.width} cells, not {' '.join(cells)!r:.60}")
            edges.append([_qubit(cells[k]) for k in columns.qubits])
            if columns.error is not None:
                errors.append(_rate(cells[columns.error], columns.is_percent))
    except ValueError as error:
        raise CanopusError(f"{name}, line {number}: {error}") from None
    return {"edges": edges, "errors": errors or None}


def _is_data(cells: list[str]) -> bool:
    """A mistyped edge must not pass for a title."""
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return numbers == len(cells) or (numbers > 0 and not any(map(_WORD.search, cells)))


def _unnamed(count: int) -> _Columns:
    if count not in (2, 3):
        raise ValueError(f"expected two qubits and at most an error rate, not {count} cells")
    return _Columns(count, [0, 1], 2 if count == 3 else None)


def _named(header: list[str]) -> _Columns:
    names = [name.lower() for name in header]
    errors = [k for k, name in enumerate(names) if _ERROR_COLUMN.search(name)]
    qubits = [k for k, name in enumerate(names) if k not in errors]
    if len(qubits) > 2:
        qubits = [k for k in qubits if not _INDEX_COLUMN.fullmatch(names[k])]
    if len(qubits) != 2 or len(errors) > 1:
        raise ValueError(
            f"the columns are {', '.join(header):.100}; give two for the qubits, and at most one "
            "more, with 'error' in its name"
        )
    error = errors[0] if errors else None
    return _Columns(len(names), qubits, error, any("%" in names[k] for k in errors))


def _qubit(cell: str) -> int:
    if not (found := _QUBIT.fullmatch(cell)):
        raise ValueError(f"{cell!r:.40} is not a qubit's number")
    return int(found[1])


def _rate(cell: str, is_percent: bool) -> float:
    if _NUMBER.fullmatch(cell):
        rate = float(cell.rstrip("% ").replace(",", "."))
        if 0 <= (rate := rate / 100 if is_percent or "%" in cell else rate) <= 1:
            return rate
    raise ValueError(f"{cell!r:.40} is not an error rate from 0 to 1")
