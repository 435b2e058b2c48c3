"""CSS codes, from a name, check matrices or an object of the `qldpc` package."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rustworkx

from canopus._base.errors import CanopusError
from canopus._base.limits import MAX_QUBITS
from canopus.qec._matrix_files import read_matrix

_BICYCLES = {
    "bb18": "bb:3x3:1+x+y2:1+y+x2",
    "bb36": "bb:3x6:x+y2+y3:1+y+x2",
    "bb72": "bb:6x6:x3+y+y2:y3+x+x2",
    "bb144": "bb:12x6:x3+y+y2:y3+x+x2",
    "gb48": "gb:24:1+x2+x8+x15:1+x2+x12+x17",
}
_PARAMETERS = {"18,4,4": "bb18", "36,4,6": "bb36", "72,12,6": "bb72", "144,12,12": "bb144"}
_PARAMETERS |= {"48,6,8": "gb48"}
KNOWN = f"{', '.join(_BICYCLES)}, surface:D, bb:LxM:A:B, gb:L:A:B, an .npz or a .stim file, "
KNOWN += "or two files of check matrices, as in hx.csv,hz.csv"
_BICYCLE = re.compile(r"(?:bb:(\d{1,9})x(\d{1,9})|gb:(\d{1,9})):([^:]+):([^:]+)")
_MONOMIAL = re.compile(r"1|(?=.)(?:x\^?(\d{0,9}))?\*?(?:y\^?(\d{0,9}))?")
_FILE_PAIR = re.compile(r"[^,]+\.\w+\s*,[^,]+\.\w+")
_DEFAULT_ROUNDS = 3

# The seven layers of "High-threshold and low-overhead fault-tolerant quantum memory": which of its
# six neighbours an X check and a Z check each meet.
_SEVEN_LAYERS = ((None, 3), (1, 5), (4, 0), (3, 1), (5, 2), (0, 4), (2, None))

Contact = tuple[str, int, int]  # a check's basis and number, and a data qubit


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
    numbers = (
        ",".join(re.findall(r"\d+", text)) if re.fullmatch(r"(bb|gb)?[][\d,_-]+", text) else ""
    )
    short = _PARAMETERS.get(numbers, text)
    if (found := _BICYCLE.fullmatch(_BICYCLES.get(short, text))) is None:
        raise CanopusError(f"unknown code {name!r}; give one of: {KNOWN}")
    shape = int(found[1] or found[3]), int(found[2] or 1)
    if not 0 < 4 * shape[0] * shape[1] <= MAX_QUBITS:
        raise CanopusError(f"the code {name!r} must have from 4 to {MAX_QUBITS} qubits")
    code = _bicycle(*([_shift(term, shape) for term in found[k].split("+")] for k in (4, 5)))
    distances = {known: int(key.rpartition(",")[2]) for key, known in _PARAMETERS.items()}
    return code._replace(rounds=distances.get(short, code.rounds))


def _shift(term: str, shape: tuple[int, int]) -> np.ndarray:
    """Where a monomial takes each cell of the torus."""
    if (found := _MONOMIAL.fullmatch(term)) is None:
        raise CanopusError(f"cannot read the term {term!r}; write terms like 1, x3, y or x2y5")
    steps = [0 if power is None else -int(power or 1) for power in found.groups()]
    return np.roll(np.arange(shape[0] * shape[1]).reshape(shape), steps, axis=(0, 1)).ravel()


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
    layers = [
        [
            (basis, check, qubit)
            for basis, k in zip("XZ", turn, strict=True)
            if k is not None
            for check, qubit in enumerate(neighbours[basis][k].tolist())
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
    return Code(checks, [layer for basis in "ZX" for layer in _coloured(basis, checks[basis])])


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


def _coloured(basis: str, matrix: np.ndarray) -> list[list[Contact]]:
    """The fewest layers for the checks of one basis."""
    contacts = np.argwhere(matrix).tolist()
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(sum(matrix.shape)))
    graph.add_edges_from_no_data([(check, len(matrix) + qubit) for check, qubit in contacts])
    layers: dict[int, list[Contact]] = {}
    for edge, colour in sorted(rustworkx.graph_bipartite_edge_color(graph).items()):
        layers.setdefault(colour, []).append((basis, contacts[edge][0], contacts[edge][1]))
    return [layers[colour] for colour in sorted(layers)]
