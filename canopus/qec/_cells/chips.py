"""Finding a device's cell and its couplers, under any numbering of its sites."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
import rustworkx
from scipy.sparse import csr_array

from canopus._core.base.graphs import components
from canopus._core.device.coupling import CouplingGraph
from canopus._routing.layout.annealing import NOWHERE, interactions
from canopus._routing.layout.backtracking import first_embedding
from canopus._routing.layout.square_lattice import square_lattice, without_strays
from canopus.qec._cells.couplers import SQUARE, Couplers, Point, centred, corner_of
from canopus.qec._cells.periodic import is_one_to_one, quotient, reduced
from canopus.qec._cells.placement import NO_SITE, PeriodicChip
from canopus.qec._cells.translations import UNMAPPED, Translations, then

# Heavy-hex has at most so many for a site. Cells of four sites need 2.5 to hold a plane together.
_TOO_FEW_PARTNERS = 2.4

# All of these are chosen, not measured.
MOST_SITES = 4000  # of a chip that is no square grid, as its tables grow with their square
_MOST_PARTNERS = 12  # of a site, on average
_CENTRES_TRIED = 3
_LEAST_PLACED = 0.5  # of the sites, before those at edges and defects are added
_PERIODIC_SHARE = 0.6  # of the cells that must have a coupler, for it to be the cell's
_EMBEDDING_STEPS = 400_000


class _Orbits(NamedTuple):
    """Sites by their cells in the group of a chip's translations."""

    sites: np.ndarray
    orbits: np.ndarray  # of each site
    cells: np.ndarray  # (sites, 2)
    orders: Point | None  # of a torus


def square_chip(coupling: CouplingGraph) -> PeriodicChip | None:
    """Find the square lattice or the torus that a device is, but for dead and stray couplers."""
    graph = coupling.graph
    neighbours = {site: sorted(graph.neighbors(site)) for site in range(coupling.num_qubits)}
    lattice = square_lattice(neighbours) or square_lattice(without_strays(neighbours))
    if lattice is None:
        return None
    points = np.array([(at.real, at.imag) for at in lattice.cells.values()], int)
    sites = _table(dict(zip(map(tuple, points - points.min(axis=0)), lattice.cells, strict=True)))
    return PeriodicChip(coupling, sites, SQUARE, wraps=lattice.periods == sites.shape)


def grid_within(coupling: CouplingGraph, size: Point, *, wraps: bool) -> PeriodicChip | None:
    """Find a whole grid or torus of this size among a device's couplers."""
    count = coupling.num_qubits
    if math.prod(size) > count or len(coupling.edges) < 2 * math.prod(size) - sum(size):
        return None
    places = np.arange(math.prod(size)).reshape(size)
    kept = slice(None if wraps else -1)
    across = np.stack([places, np.roll(places, -1, 0)], axis=-1)[kept]
    along = np.stack([places, np.roll(places, -1, 1)], axis=-1)[:, kept]
    pairs = np.vstack([across.reshape(-1, 2), along.reshape(-1, 2)])
    grid, device = (
        interactions(each, np.ones(len(each)), count) for each in (pairs, coupling.edges)
    )
    anywhere = np.full(count, NOWHERE)
    layout = first_embedding(grid, anywhere, device, _EMBEDDING_STEPS, np.random.default_rng(0))
    return None if layout is None else PeriodicChip(coupling, layout[places], SQUARE, wraps=wraps)


def periodic_chips(coupling: CouplingGraph) -> Iterator[list[PeriodicChip]]:
    """Yield, for each set of a device's translations, the ways to see it as cells of four sites."""
    working = np.flatnonzero(coupling.parts == 0)
    graph = coupling.restricted_to(working.tolist()).graph
    partners = 2 * graph.num_edges() / len(working)
    if len(working) > MOST_SITES or not _TOO_FEW_PARTNERS < partners <= _MOST_PARTNERS:
        return
    adjacency = csr_array(rustworkx.adjacency_matrix(graph), dtype=np.float32)
    hops = rustworkx.distance_matrix(graph).astype(np.int16)
    translations = Translations(adjacency, hops)
    centres = translations.centres()
    for centre in centres[: len(centres) // 2 : 1 + len(centres) // (4 * _CENTRES_TRIED)][
        :_CENTRES_TRIED
    ]:
        for found in translations.around(centre):
            orbits = _orbits(found, np.argsort(hops[centre], kind="stable").tolist())
            if orbits is not None:
                orbits = orbits._replace(sites=working[orbits.sites])
                yield [_chip(coupling, *each) for each in _drawings(orbits)]


def _orbits(maps: Sequence[np.ndarray], nearest_first: Sequence[int]) -> _Orbits | None:
    """Give sites their cells. None unless the maps leave 1, 2 or 4 orbits in two dimensions."""
    steps: dict[int, dict[int, np.ndarray]] = {site: {} for site in nearest_first}
    units = np.eye(len(maps), dtype=np.int64)
    for k, other in permutations(range(len(maps)), 2):
        # A wrong entry would make a false period, so only those that close a square count.
        corners = then(maps[k], maps[other])
        closed = np.flatnonzero((corners != UNMAPPED) & (corners == then(maps[other], maps[k])))
        for site in np.append(closed, maps[other][closed]).tolist():
            image = int(maps[k][site])
            steps[site][image] = units[k]
            steps[image][site] = -units[k]
    parts = components(steps)
    parts = [part for part in parts if 3 * len(part) > len(parts[0])]
    if len(parts) not in (1, 2, 4) or sum(map(len, parts)) < _LEAST_PLACED * len(steps):
        return None
    cells = {part[0]: 0 * units[0] for part in parts}
    cycles = set()
    for site in (site for part in parts for site in part):
        for image, step in steps[site].items():
            reached = cells[site] + step
            cycles.add(tuple((reached - cells.setdefault(image, reached)).tolist()))
    found = _in_two_dimensions(*quotient(sorted(cycles), len(maps)))
    if found is None:
        return None
    sites = np.concatenate(parts)
    orbits = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    axes, orders = found
    places = np.array([cells[site] for site in sites]) @ axes
    places = places if orders is None else places % orders
    return _Orbits(sites, orbits, places, orders) if is_one_to_one(orbits, places) else None


def _in_two_dimensions(
    basis: np.ndarray, orders: list[int]
) -> tuple[np.ndarray, Point | None] | None:
    """Return the two axes of a group, and their orders if it is a torus; None if it is neither."""
    axes = [(order, basis[:, k]) for k, order in enumerate(orders) if order != 1]
    if [order for order, _ in axes] == [0, 0]:
        return reduced(np.stack([axis for _, axis in axes], axis=1)).astype(np.int64), None
    while len(axes) > 2:
        coprime = (
            p for p in combinations(range(len(axes)), 2) if math.gcd(*(axes[k][0] for k in p)) == 1
        )
        if (pair := next(coprime, None)) is None:
            return None
        (n, second), (m, first) = axes.pop(pair[1]), axes.pop(pair[0])
        axes.append((m * n, n * first + m * second))
    (m, first), (n, second) = [*axes, (1, 0 * basis[:, 0]), (1, 0 * basis[:, 0])][:2]
    return (np.c_[first % m, second % n].astype(np.int64), (m, n)) if m and n else None


def _drawings(found: _Orbits) -> Iterator[tuple[dict[Point, int], Point | None]]:
    """Yield the site at each point and the size of the torus, for each way to cut out cells."""
    for scale in {1: [(1, 1)], 2: [(1, 2), (2, 1)], 4: [(2, 2)]}[found.orbits.max() + 1]:
        points = found.cells * scale + np.c_[np.unravel_index(found.orbits, scale)]
        size = None
        if found.orders is not None:
            size = found.orders[0] * scale[0], found.orders[1] * scale[1]
            points %= size
        if size is None or not (size[0] % 2 or size[1] % 2):
            yield dict(zip(map(tuple, points.tolist()), found.sites.tolist(), strict=True)), size


def _chip(coupling: CouplingGraph, site_at: dict[Point, int], size: Point | None) -> PeriodicChip:
    """Keep the couplers that most cells have, and place the remaining sites by those."""
    point_of = {site: point for point, site in site_at.items()}
    pairs = [pair for pair in coupling.edges.tolist() if all(site in point_of for site in pair)]
    ends = np.array([[point_of[site] for site in pair] for pair in pairs])
    ends = np.vstack([ends, ends[:, ::-1]])
    steps = centred(ends[:, 1] - ends[:, 0], size)
    counts = Counter(zip(corner_of(ends[:, 0]).tolist(), map(tuple, steps.tolist()), strict=True))
    points = np.array(list(site_at))

    def places_for(corner: int, step: Point) -> int:
        reached = _reached(points[corner_of(points) == corner], step, size)
        return sum(point in site_at for point in reached)

    common = (
        each for each, n in counts.items() if n >= max(3, _PERIODIC_SHARE * places_for(*each))
    )
    couplers = Couplers.of(common, size)
    _place_the_rest(site_at, coupling.graph, couplers, size)
    return PeriodicChip(coupling, _table(site_at, size), couplers, wraps=size is not None)


def _reached(points: np.ndarray, steps: object, size: Point | None) -> list[Point]:
    reached = points + np.array(steps)
    return list(map(tuple, (reached if size is None else reached % size).tolist()))


def _place_the_rest(
    site_at: dict[Point, int], graph: rustworkx.PyGraph, couplers: Couplers, size: Point | None
) -> None:
    """Put sites on the free points that explain the most of their edges, the surest first."""
    point_of = {site: np.array(point) for point, site in site_at.items()}
    while True:
        offers = []
        for site in set(graph.node_indices()) - point_of.keys():
            beside = [point_of[other] for other in graph.neighbors(site) if other in point_of]
            ways = [(point, couplers.steps[corner_of(point)]) for point in beside]
            votes = Counter(at for way in ways if way[1] for at in _reached(*way, size))
            free = [(count, at) for at, count in votes.most_common() if at not in site_at]
            if free:
                offers.append((sum(count == free[0][0] for count, _ in free), site, free[0][1]))
        if not offers:
            return
        sure = [offer for offer in sorted(offers) if offer[0] == 1] or [min(offers)]
        for _, site, point in sure:
            if site_at.setdefault(point, site) == site:
                point_of[site] = np.array(point)


def _table(site_at: Mapping[Point, int], size: Point | None = None) -> np.ndarray:
    """Return the site at each point. A plane is moved to the origin by whole cells."""
    points = np.array(list(site_at))
    if size is None:
        points -= points.min(axis=0) // 2 * 2
    sites = np.full(size or points.max(axis=0) + 1, NO_SITE)
    sites[tuple(points.T)] = list(site_at.values())
    return sites
