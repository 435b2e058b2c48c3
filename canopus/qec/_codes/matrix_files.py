"""A check matrix from a file: CSV or text, alist, Matrix Market, or SciPy's sparse .npz."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from canopus._core.base.errors import CanopusError
from canopus._core.base.files import decode, read_bytes
from canopus._core.base.limits import MAX_QUBITS
from canopus._core.device.edge_table import rows_of


def read_matrix(path: Path) -> np.ndarray:
    data = read_bytes(path)
    try:
        if data.startswith(b"PK"):
            from scipy.sparse import load_npz

            try:
                matrix = load_npz(io.BytesIO(data))
            except ValueError:
                raise ValueError("it is not what SciPy's save_npz writes") from None
            return _dense(matrix)
        text = decode(data, str(path))
        if text.lstrip().lower().startswith("%%matrixmarket"):
            return _matrix_market(text)
        return _alist(text) if path.suffix.lower() == ".alist" else _table(text)
    except CanopusError:
        raise
    except (ValueError, KeyError, EOFError, OverflowError, zipfile.BadZipFile) as error:
        raise CanopusError(f"cannot read {path} as a check matrix: {error}") from None


def _check_shape(shape: tuple[int, ...]) -> None:
    if max(shape) > MAX_QUBITS:
        raise ValueError(f"its shape {shape} is over the limit of {MAX_QUBITS} qubits")


def _dense(matrix: Any) -> np.ndarray:
    _check_shape(matrix.shape)
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)


def _matrix_market(text: str) -> np.ndarray:
    from scipy.io import mminfo, mmread

    data = "".join(f"{line.strip()}\n" for line in text.split("\n") if line.strip()).encode()
    rows, columns, entries, *_ = mminfo(io.BytesIO(data))
    _check_shape((rows, columns))
    if entries > len(data):
        raise ValueError(f"it is too short for its {entries} entries")
    return _dense(mmread(io.BytesIO(data)))


def _table(text: str) -> np.ndarray:
    """Lines of words before the first row are titles. A header with a blank corner labels rows."""
    rows, has_labels = rows_of(text), False
    while rows and _is_heading(rows[0][1]):
        has_labels = not rows.pop(0)[1][0]
    if rows and len(rows[0][1]) > 2 and rows[0][1] == [str(k) for k in range(len(rows[0][1]))]:
        rows.pop(0)  # the columns' numbers, as pandas writes them
    matrix: list[list[bool]] = []
    for number, cells in rows:
        cells = list(cells[0]) if len(cells) == 1 else cells[has_labels:]
        if wrong := [cell for cell in cells if not _is_bit(cell)]:
            raise ValueError(f"line {number} has {wrong[0]!r:.40}, which is neither 0 nor 1")
        if matrix and len(cells) != len(matrix[0]):
            raise ValueError(f"line {number} has {len(cells)} entries, not {len(matrix[0])}")
        matrix.append([float(cell.replace(",", ".")) == 1 for cell in cells])
    if not matrix:
        raise ValueError("it has no rows")
    return np.array(matrix)


def _is_heading(cells: list[str]) -> bool:
    if cells[0]:
        return not any(cell[:1].isdigit() for cell in cells)
    return cells[1:] == ["0", "1"] or not all(map(_is_bit, cells[1:]))


def _is_bit(cell: str) -> bool:
    try:
        return float(cell.replace(",", ".")) in (0, 1)
    except ValueError:
        return False


def _alist(text: str) -> np.ndarray:
    """MacKay's format: sizes, largest weights, weights, each column's rows, each row's columns.

    Zeros only pad the lists.
    """
    numbers = [int(cell) for _, cells in rows_of(text) for cell in " ".join(cells).split()]
    if len(numbers) < 4:
        raise ValueError("it does not start with its sizes and largest weights")
    columns, rows, _, _, *rest = numbers
    _check_shape((rows, columns))
    weights, entries = rest[: columns + rows], [each - 1 for each in rest[columns + rows :] if each]
    if len(weights) != columns + rows or len(entries) != sum(weights):
        raise ValueError("its lists do not have the lengths that it states")
    pairs = list(zip(np.repeat(range(columns + rows), weights).tolist(), entries, strict=True))
    by_column = {(row, column) for column, row in pairs if column < columns}
    if by_column != {(row - columns, column) for row, column in pairs if row >= columns}:
        raise ValueError("its lists by column and by row disagree")
    matrix = np.zeros((rows, columns), bool)
    for entry in by_column:
        matrix[entry] = True
    return matrix
