"""CSS codes, from a name, check matrices or an object of the `qldpc` package."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_QUBITS
from canopus.qec._codes.matrix_files import read_matrix
from canopus.qec._codes.tiles import Terms, tile_checks, tile_of_walk


class _Named(NamedTuple):
    spelling: str
    n: int
    k: int
    distance: int


_NAMED = {
    "bb18": _Named("bb:3x3:1+x+y2:1+y+x2", 18, 4, 4),
    "bb36": _Named("bb:3x6:x+y2+y3:1+y+x2", 36, 4, 6),
    "bb72": _Named("bb:6x6:x3+y+y2:y3+x+x2", 72, 12, 6),
    "bb144": _Named("bb:12x6:x3+y+y2:y3+x+x2", 144, 12, 12),
    "gb48": _Named("gb:24:1+x2+x8+x15:1+x2+x12+x17", 48, 6, 8),
    "tile288-12": _Named("tile:10x10:1+x2y+x2y2:y2+xy2+x2", 288, 8, 12),
    "tile288-14": _Named("tile:10x10:1+x2+y+y2:1+y2+xy+x2y2", 288, 8, 14),
}
KNOWN = (
    f"{', '.join(_NAMED)}, surface:D, bb:LxM:A:B, gb:L:A:B, tile:WxH:A:B, directional:WxH:WORD, "
    "an .npz or a .stim file, or two files of check matrices, as in hx.csv,hz.csv"
)
_BICYCLE = re.compile(r"(?:bb:(\d{1,9})x(\d{1,9})|gb:(\d{1,9})):([^:]+):([^:]+)")
_TILE = re.compile(r"tile:(\d{1,9})x(\d{1,9}):([^:]+):([^:]+)")
_DIRECTIONAL = re.compile(r"directional:(\d{1,9})x(\d{1,9}):((?:[nesw]\^?\d?)+)")
_MONOMIAL = re.compile(r"1|(?=.)(?:x\^?(\d{0,9}))?\*?(?:y\^?(\d{0,9}))?")
_FILE_PAIR = re.compile(r"[^,]+\.\w+\s*,[^,]+\.\w+")
_DEFAULT_ROUNDS = 3

# The seven layers of "High-threshold and low-overhead fault-tolerant quantum memory": which of its
# six neighbours an X check and a Z check each meet.
_SEVEN_LAYERS = ((None, 3), (1, 5), (4, 0), (3, 1), (5, 2), (0, 4), (2, None))

# A check's ancilla and a data qubit. The data come first, then the X checks, and then the Z checks.
Contact = tuple[int, int]


class Code(NamedTuple):
    checks: dict[str, np.ndarray]  # by basis, (checks, data qubits)
    layers: Sequence[Sequence[Contact]]
    rounds: int = _DEFAULT_ROUNDS  # by default; the distance, where that is known


def as_code(source: Any) -> Code:
    if isinstance(source, str) and _FILE_PAIR.fullmatch(source) and not Path(source).is_file():
        return _from_matrices(*map(str.strip, source.split(",")))
    if isinstance(source, Path) or (isinstance(source, str) and source.lower().endswith(".npz")):
        return _from_archive(Path(source))
    if isinstance(source, str):
        return _from_name(source)
    if getattr(source, "is_subsystem_code", False):
        raise CanopusError("the checks of a subsystem code do not commute; give a Stim circuit")
    if hasattr(source, "matrix_x") and hasattr(source, "matrix_z"):
        if getattr(getattr(source, "field", None), "order", 2) != 2:
            raise CanopusError("the code must be on qubits, not on qudits")
        return _from_matrices(source.matrix_x, source.matrix_z)
    if isinstance(source, Sequence) and len(source) == 2:
        return _from_matrices(*source)
    raise CanopusError(
        f"a code is a name, a pair of check matrices or a CSS code of qldpc, not {source!r:.60}"
    )


def _from_name(name: str) -> Code:
    text = name.replace(" ", "").lower()
    is_parameters = re.fullmatch(r"(bb|gb|tile)?[][\d,_-]+", text)
    numbers = [*map(int, re.findall(r"\d{1,9}", text))] if is_parameters else []
    for short, (spelling, *parameters) in _NAMED.items():
        if text == short or numbers == parameters:
            return _from_name(spelling)._replace(rounds=parameters[-1])
    if found := _BICYCLE.fullmatch(text):
        shape = int(found[1] or found[3]), int(found[2] or 1)
        _check_size(name, *shape)
        return _bicycle(*([_shift(term, shape) for term in _terms(found[k])] for k in (4, 5)))
    if found := _TILE.fullmatch(text):
        f, g = _terms(found[3]), _terms(found[4])
    elif found := _DIRECTIONAL.fullmatch(text):
        word = re.sub(r"(\w)\^?(\d)", lambda run: run[1] * int(run[2]), found[3])
        f, g = tile_of_walk(word.replace("^", "") or "n")
    else:
        raise CanopusError(f"unknown code {name!r}; give one of: {KNOWN}")
    shape = int(found[1]), int(found[2])
    _check_size(name, *shape)
    _check_size(name, *(shape + 2 * np.ptp([*f, *g], axis=0)).tolist())
    return _from_matrices(*tile_checks(f, g, shape))


def _check_size(name: str, width: int, height: int) -> None:
    if not 0 < 4 * width * height <= MAX_QUBITS:
        raise CanopusError(f"the code {name!r} must have from 4 to {MAX_QUBITS} qubits")


def _terms(polynomial: str) -> Terms:
    """Return the powers of x and y in each term."""
    terms = []
    for term in polynomial.split("+"):
        if (found := _MONOMIAL.fullmatch(term)) is None:
            raise CanopusError(f"cannot read the term {term!r}; write terms like 1, x3, y or x2y5")
        x, y = (0 if power is None else int(power or 1) for power in found.groups())
        terms.append((x, y))
    return terms


def _shift(term: tuple[int, int], shape: tuple[int, int]) -> np.ndarray:
    """Return where a term takes each cell of the torus."""
    cells = np.arange(shape[0] * shape[1]).reshape(shape)
    return np.roll(cells, np.negative(term), axis=(0, 1)).ravel()


def _bicycle(a: Sequence[np.ndarray], b: Sequence[np.ndarray]) -> Code:
    size = len(a[0])
    neighbours = {
        "X": [*a, *(size + shift for shift in b)],
        "Z": [*map(np.argsort, b), *(size + np.argsort(shift) for shift in a)],
    }
    checks = {basis: np.zeros((size, 2 * size), np.uint8) for basis in neighbours}
    for basis, columns in neighbours.items():
        for column in columns:
            checks[basis][np.arange(size), column] ^= 1
    if not len(a) == len(b) == 3 or checks["X"].sum() != 6 * size:
        return _from_matrices(checks["X"], checks["Z"])
    firsts = {"X": 2 * size, "Z": 3 * size}
    layers = [
        [
            (ancilla, qubit)
            for basis, k in zip("XZ", turn, strict=True)
            if k is not None
            for ancilla, qubit in enumerate(neighbours[basis][k].tolist(), start=firsts[basis])
        ]
        for turn in _SEVEN_LAYERS
    ]
    return Code(checks, layers)


def _from_archive(path: Path) -> Code:
    try:
        with np.load(path) as archive:
            arrays = {name.lower(): archive[name] for name in archive}
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise CanopusError(f"cannot read {path} as a NumPy archive: {error}") from None
    if not {"hx", "hz"} <= arrays.keys():
        raise CanopusError(
            f"{path} must hold the arrays hx and hz, but has {', '.join(arrays)}"
            + "; give sparse matrices as hx.npz,hz.npz" * ("format" in arrays)
        )
    return _from_matrices(arrays["hx"], arrays["hz"])


def _from_matrices(x_checks: Any, z_checks: Any) -> Code:
    checks = {"X": _matrix(x_checks, "X"), "Z": _matrix(z_checks, "Z")}
    widths = [matrix.shape[1] for matrix in checks.values()]
    if widths[0] != widths[1]:
        raise CanopusError(f"the X checks are on {widths[0]} qubits, but the Z checks {widths[1]}")
    overlaps = checks["X"].astype(np.float32) @ checks["Z"].T.astype(np.float32)
    for x, z in np.argwhere(overlaps % 2)[:1].tolist():
        raise CanopusError(
            f"X check {x} and Z check {z} do not commute: they share {overlaps[x, z]:.0f} qubit(s)"
        )
    return Code(checks, _scheduled(checks))


def _matrix(given: Any, basis: str) -> np.ndarray:
    if isinstance(given, str | Path):
        given = read_matrix(Path(given))
    try:
        matrix = np.asarray(given.toarray() if hasattr(given, "toarray") else given, dtype=float)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    if matrix.ndim != 2 or not np.isin(matrix, (0, 1)).all():
        raise CanopusError(f"the {basis} checks must be a matrix of zeros and ones")
    return matrix.astype(np.uint8)


def _scheduled(matrices: dict[str, np.ndarray]) -> list[list[Contact]]:
    from canopus.qec._schedules.layers import layers_of  # it loads Numba

    rows = ((basis, row) for basis, matrix in matrices.items() for row in matrix)
    checks: dict[str, dict[int, list[int]]] = {"Z": {}, "X": {}}
    for ancilla, (basis, row) in enumerate(rows, start=matrices["X"].shape[1]):
        if row.any():
            checks[basis][ancilla] = np.flatnonzero(row).tolist()
    return layers_of(checks) if any(checks.values()) else []
