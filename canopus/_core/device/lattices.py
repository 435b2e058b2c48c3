"""The built-in device graphs."""

import itertools
import math
import re

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_EDGES, MAX_QUBITS

Edges = list[tuple[int, int]]
KNOWN = "chain:N, ring:N, full:N, grid:RxC, torus:RxC, hex:RxC, heavy-hex:N"
# IBM's Heron has 156 qubits in rows of 16, with four bridges between two rows.
_HERON_QUBITS = 156
_HERON_BRIDGES = 4


def chain(size: int) -> Edges:
    return [(q, q + 1) for q in range(size - 1)]


def ring(size: int) -> Edges:
    edges = chain(size)
    if size > 2:
        edges.append((0, size - 1))
    return edges


def full(size: int) -> Edges:
    if size * (size - 1) // 2 > MAX_EDGES:
        raise CanopusError(f"full:{size} has more edges than the limit of {MAX_EDGES}")
    return list(itertools.combinations(range(size), 2))


def grid(rows: int, columns: int) -> Edges:
    across = [(q, q + 1) for q in range(rows * columns) if (q + 1) % columns]
    return sorted(across + [(q, q + columns) for q in range((rows - 1) * columns)])


def torus(rows: int, columns: int) -> Edges:
    """Return a grid whose opposite sides are joined."""
    across = [(q, q + columns - 1) for q in range(0, rows * columns, columns) if columns > 2]
    down = [(q, q + (rows - 1) * columns) for q in range(columns) if rows > 2]
    return sorted(grid(rows, columns) + across + down)


def hexagons(rows: int, columns: int) -> Edges:
    """Return a grid without every other edge between rows, as in a brick wall."""
    return [
        (p, q)
        for p, q in grid(rows, columns)
        if p // columns == q // columns or sum(divmod(p, columns)) % 2 == 0
    ]


def heavy_hex_sites(size: int) -> list[tuple[int, int]]:
    """Return the (line, column) of each qubit, numbered as on IBM's Heron.

    Rows are joined by a bridge qubit at every fourth column. The lattice has Heron's proportions.
    """
    bridges = max(1, round(_HERON_BRIDGES * math.sqrt(size / _HERON_QUBITS)))
    width = 4 * bridges
    sites: list[tuple[int, int]] = []  # (line, column); odd lines hold the bridges
    for line in itertools.count():
        if len(sites) >= size:
            break
        first_bridge = 3 if line % 4 in (1, 2) else 1
        if line % 2:
            columns = list(range(first_bridge, width, 4))
        else:
            # A last, partial row grows outwards from a bridge, and so stays connected.
            columns = sorted(range(width), key=lambda c: abs(c - first_bridge) if line else c)
        sites += [(line, column) for column in columns]
    return sorted(sites[:size])


def heavy_hex(size: int) -> Edges:
    number = {site: q for q, site in enumerate(heavy_hex_sites(size))}
    return [
        (q, number[other])
        for (line, column), q in number.items()
        for other in ((line, column + 1), (line + 1, column))
        if other in number
    ]


_BY_SIZE = {"chain": chain, "ring": ring, "full": full, "heavy-hex": heavy_hex}
_BY_SIDES = {"grid": grid, "torus": torus, "hex": hexagons}


def is_lattice(name: str) -> bool:
    return name.partition(":")[0].strip().lower() in (*_BY_SIZE, *_BY_SIDES)


def lattice(name: str, fit: int | None) -> tuple[str, int, Edges]:
    """Return the full name, qubit count and edges. A name with no size is fitted to `fit`."""
    kind, colon, size = name.replace(" ", "").lower().partition(":")
    example = f"{kind}:4x5" if kind in _BY_SIDES else f"{kind}:20"
    if not colon:
        if fit is None:
            raise CanopusError(f"the device {name!r} needs a size here, as in {example}")
        fit = max(fit, 1)
        rows = math.isqrt(fit)
        size = f"{rows}x{math.ceil(fit / rows)}" if kind in _BY_SIDES else str(fit)
    match = re.fullmatch(r"(\d{1,18})x(\d{1,18})" if kind in _BY_SIDES else r"(\d{1,18})", size)
    sides = [int(side) for side in match.groups()] if match else [0]
    count = math.prod(sides)
    if count == 0:
        raise CanopusError(f"the device {name!r} needs a positive whole size, as in {example}")
    if count > MAX_QUBITS:
        raise CanopusError(f"{kind}:{size} has {count} qubits, over the limit of {MAX_QUBITS}")
    edges = _BY_SIDES[kind](*sides) if kind in _BY_SIDES else _BY_SIZE[kind](count)
    return f"{kind}:{size}", count, edges
