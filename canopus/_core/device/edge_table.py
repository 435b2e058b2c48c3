"""A device as a table of edges: plain text or CSV, with or without a header and error rates."""

import csv
import re
import warnings
from typing import Any, NamedTuple

from canopus._core.base.errors import CanopusError

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?\s*%?", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]{3}")
_COMMENT = re.compile(r"#(?!N/A\b|ERR|[A-Z/0]+[!?]).*")  # a spreadsheet's #REF! is a cell
_ERROR_COLUMN = re.compile(r"err|infidel")
_INDEX_COLUMN = re.compile(r"|index|id|unnamed: 0")
_TOO_LARGE = 1e9  # a number from here up is surely not a qubit's


class _Columns(NamedTuple):
    """What the columns of a table hold."""

    width: int
    qubits: list[int]
    error: int | None = None
    is_percent: bool = False
    notes: tuple[str, ...] = ()  # the names of the columns of text, which are ignored


def rows_of(text: str) -> list[tuple[int, list[str]]]:
    """Return the number and the cells of each line that has any. `#` starts a comment."""
    lines = [_COMMENT.sub("", line) for line in text.split("\n")]
    lines[0] = re.sub(r'^"?sep=."?', "", lines[0])  # Excel's
    delimiter = _delimiter(lines)
    rows = []
    for number, line in enumerate(lines, start=1):
        is_delimited = delimiter and (delimiter in line or _WORD.search(line))
        split = _split(line, delimiter) if delimiter and is_delimited else line.split()
        cells = [cell.strip().strip('"') for cell in split]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
    return rows


def _delimiter(lines: list[str]) -> str | None:
    """Find the delimiter in the lines without words, or else in the last; None for white space."""
    filled = [line.strip() for line in lines if line.strip()]
    without_words = [line for line in filled if not _WORD.search(line)]
    data = "".join(without_words or filled[-1:])
    return next((each for each in ";\t|," if each in data), None)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def read_edge_table(text: str, name: str) -> dict[str, Any]:
    """Return the arguments of `Device`. The last line before the first edge is the header."""
    rows = rows_of(text)
    table = [cells for _, cells in rows]
    first = next((k for k in range(len(table)) if _starts_data(table[k : k + 2])), None)
    if first is None:
        raise CanopusError(f"{name} holds no edges; write one on each line, as in '0 1'")
    number = rows[first][0]
    header = table[first - 1] if first else []
    body = table[first:]
    edges = []
    errors = []
    try:
        has_header = len(header) > 1 and any(len(cells) == len(header) for cells in body)
        columns = _named(header, body) if has_header else _unnamed(len(body[0]))
        last_needed = max(*columns.qubits, columns.error or 0)
        for number, cells in rows[first:]:  # noqa: B007 (the error names the line)
            if not last_needed < len(cells) <= columns.width:
                raise ValueError(f"expected {columns.width} cells, not {' '.join(cells)!r:.60}")
            edges.append([_qubit(cells[k]) for k in columns.qubits])
            if columns.error is not None:
                errors.append(_rate(cells[columns.error], columns.is_percent))
    except ValueError as error:
        raise CanopusError(f"{name}, line {number}: {error}") from None
    for column in columns.notes:
        warnings.warn(f"{name}: the column {column!r:.40} is text, and is ignored", stacklevel=2)
    return {"edges": edges, "errors": errors or None}


def _starts_data(lines: list[list[str]]) -> bool:
    """Return whether the first of these two lines is an edge.

    A mistyped edge must not pass for a title, nor "Qubits,27" above a header for an edge.
    """
    numbers = [sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) for cells in lines]
    words = sum(bool(_WORD.search(cell)) for cell in lines[0])
    return numbers[0] >= max(words, 1) and (not words or numbers[-1] > 0)


def _unnamed(count: int) -> _Columns:
    """Return the columns of a table that has no header."""
    if count not in (2, 3):
        raise ValueError(f"expected two qubits and at most an error rate, not {count} cells")
    return _Columns(count, [0, 1], 2 if count == 3 else None)


def _named(header: list[str], body: list[list[str]]) -> _Columns:
    """Tell the columns apart by their names and, where that is not enough, by their cells."""
    names = [name.lower() for name in header]
    errors = [k for k, name in enumerate(names) if _ERROR_COLUMN.search(name)]
    qubits = [k for k, name in enumerate(names) if k not in errors]
    if len(qubits) > 2:
        qubits = [k for k in qubits if not _INDEX_COLUMN.fullmatch(names[k])]
    notes = [k for k in qubits if len(qubits) > 2 and _is_text(body, k)]
    qubits = [k for k in qubits if k not in notes]
    if len(qubits) != 2 or len(errors) > 1:
        raise ValueError(
            f"the columns are {', '.join(header):.100}; give two for the qubits, and at most one "
            "more, with 'error' in its name"
        )
    error = errors[0] if errors else None
    is_percent = any("%" in names[k] for k in errors)
    return _Columns(len(names), qubits, error, is_percent, tuple(header[k] for k in notes))


def _is_text(body: list[list[str]], column: int) -> bool:
    return not any(_NUMBER.fullmatch(cells[column]) for cells in body if column < len(cells))


def _qubit(cell: str) -> int:
    # "1,000" is a thousand to some and one to others.
    if _NUMBER.fullmatch(cell) and not re.fullmatch(r".*%|[1-9]\d{0,2},\d{3}", cell):
        value = float(cell.replace(",", "."))
        if value.is_integer() and 0 <= value < _TOO_LARGE:
            return int(value)
    raise ValueError(f"{cell!r:.40} is not a qubit's number")


def _rate(cell: str, is_percent: bool) -> float:
    if _NUMBER.fullmatch(cell):
        rate = float(cell.rstrip("% ").replace(",", "."))
        if is_percent or "%" in cell:
            rate /= 100
        if 0 <= rate <= 1:
            return rate
    raise ValueError(f"{cell!r:.40} is not an error rate from 0 to 1")
