"""Computing the coverage regions of a gate set, and keeping them on disk."""

import contextlib
import hashlib
import heapq
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from canopus._core.algebra.canonical import ROUNDING, mirror
from canopus._core.base.errors import CanopusError
from canopus._core.base.files import cache_directory, write_whole
from canopus._core.base.limits import MAX_SENTENCE
from canopus._core.isa.coverage import DIRECTIONS, Region
from canopus._core.isa.family import NativeGate

_FORMAT = 1
_SLACK = 1e-12  # allows for rounding in the vertices of a polytope
# It bounds the time spent on a set of many weak gates. Chosen, not measured.
_MAX_SENTENCES_TRIED = 50_000
# Of the Weyl chamber, in the convention of `reachable_polytopes`. The first two are the identity.
_CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0.5, 0.5, 0], [0.5, 0.5, -0.5]])


def stored_beside(isa_file: Path) -> Path:
    return isa_file.with_suffix(".polytopes.json")


def regions_of(gates: Sequence[NativeGate], shipped: Path | None = None) -> list[Region]:
    """Read the regions from `shipped` or the cache; failing both, compute and cache them."""
    if shipped is not None and (regions := read(shipped, gates)):
        return regions
    folder = cache_directory("polytopes")
    if folder is None:
        return compute(gates)
    digest = hashlib.sha256(repr(_signature(gates)).encode()).hexdigest()
    cached = folder / f"{digest[:24]}.json"
    if regions := read(cached, gates):
        return regions
    regions = compute(gates)
    with contextlib.suppress(CanopusError):  # a full disk only costs time
        write(cached, gates, regions)
    return regions


def read(path: Path, gates: Sequence[NativeGate]) -> list[Region] | None:
    """Return the stored regions; None if the file is missing, damaged or made for other gates."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["version"] != _FORMAT or stored["gates"] != _signature(gates):
            return None
        return [Region(*(tuple(row[key]) for key in Region._fields)) for row in stored["regions"]]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write(path: Path, gates: Sequence[NativeGate], regions: Sequence[Region]) -> None:
    rows = ",\n".join(f"  {json.dumps(region._asdict())}" for region in regions)
    head = f'"version": {_FORMAT},\n "gates": {json.dumps(_signature(gates))}'
    write_whole(path, f'{{{head},\n "regions": [\n{rows}\n]}}\n'.encode())


def _signature(gates: Sequence[NativeGate]) -> list[list[float]]:
    """Return the coordinates and price of each gate, which are all that regions depend on."""
    return [[round(x, 13) + 0.0 for x in (*gate.coordinates, gate.price)] for gate in gates]


def compute(gates: Sequence[NativeGate]) -> list[Region]:
    """Compute the regions, cheapest first, leaving out each that lies inside an earlier one."""
    points = np.array([gate.coordinates for gate in gates])
    if (np.minimum(points[:, 0], mirror(points)[:, 0]) <= ROUNDING).all():
        raise CanopusError(
            "these gates cannot build every two-qubit gate: none of them entangles, "
            "as each is the identity or a SWAP up to one-qubit gates"
        )
    regions: list[Region] = []
    kept = _Boxes()
    for sentence, vertices in _useful_polytopes(gates):
        beyond_wall = vertices * [-1, 1, -1] + [1, 0, 0]
        for piece in (vertices, beyond_wall):
            if piece[:, 0].min() <= 0.5 + _SLACK and kept.add(piece):
                heights = np.round(piece @ DIRECTIONS.T, 15) + 0.0
                lower = heights.min(axis=0).tolist()
                upper = heights.max(axis=0).tolist()
                regions.append(Region(sentence, tuple(lower), tuple(upper)))
    return regions


class _Boxes:
    """Polytopes, each held as its bounds along `DIRECTIONS`."""

    def __init__(self) -> None:
        self._bounds = np.empty((0, 2 * len(DIRECTIONS)))

    def holds(self, vertices: np.ndarray) -> bool:
        """Return whether a polytope lies inside one that is here."""
        return bool((self._bounds >= self._bounds_of(vertices) - _SLACK).all(axis=1).any())

    def add(self, vertices: np.ndarray) -> bool:
        """Add a polytope, unless it lies inside one that is here; say whether it was added."""
        if self.holds(vertices):
            return False
        self._bounds = np.vstack([self._bounds, self._bounds_of(vertices)])
        return True

    @staticmethod
    def _bounds_of(vertices: np.ndarray) -> np.ndarray:
        return (vertices @ np.vstack([DIRECTIONS, -DIRECTIONS]).T).max(axis=0)


def _useful_polytopes(gates: Sequence[NativeGate]) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    """Yield sentences and their new polytopes in order of cost, until one builds everything.

    A sentence that reaches nothing new is not extended, as its extensions reach nothing new either.
    """
    from canopus._core.isa.gulps_bridge import reachable_polytopes

    reached = _Boxes()
    queue: list[tuple[float, int, tuple[int, ...]]] = [(0.0, 0, ())]
    seen: set[tuple[int, ...]] = set()
    while queue and len(seen) < _MAX_SENTENCES_TRIED:
        _, length, sentence = heapq.heappop(queue)
        chosen = [gates[g] for g in sentence]
        polytopes = reachable_polytopes(chosen) if chosen else [_CORNERS[:1], _CORNERS[1:2]]
        new = [vertices for vertices in polytopes if reached.add(vertices)]
        yield from ((sentence, vertices) for vertices in new)
        if reached.holds(_CORNERS):
            return
        if not new or length >= MAX_SENTENCE:
            continue
        for g in range(len(gates)):
            longer = tuple(sorted((*sentence, g)))
            if longer not in seen:
                seen.add(longer)
                cost = round(sum(gates[k].price for k in longer), 10)
                heapq.heappush(queue, (cost, length + 1, longer))
    if queue:
        raise CanopusError(
            f"these gates combine in over {_MAX_SENTENCES_TRIED} useful ways; "
            "leave out some of the weakest"
        )
    raise CanopusError(
        f"these gates cannot build every two-qubit gate: {MAX_SENTENCE} of them in a row "
        "still entangle too weakly"
    )
