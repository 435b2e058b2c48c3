"""A placed code as one whose checks are all connected.

A check that is in pieces is joined through spare sites, or else its pieces become gauge operators,
and only their products are stabilizers. See "LUCI in the Surface Code with Dropouts".
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from canopus._core.algebra.gf2 import dependencies
from canopus._core.base.graphs import Graph, components, within
from canopus.qec._adaptation.codes import Code
from canopus.qec._adaptation.operators import BASES, OTHER, Operator, conflicts, members, product

# Chosen, not measured.
_MOST_SPARES = 2  # between two pieces; each makes the check heavier, and deeper to fold


class Shortcut(NamedTuple):
    """A spare site that a check may take in, if that makes for a better schedule."""

    check: int
    own_check: int  # the spare site alone


class SubsystemCode(NamedTuple):
    """A code on sites. Its checks are connected, and need not all commute."""

    checks: Sequence[Operator]  # on sites, and with every shortcut taken
    stabilizers: Sequence[tuple[int, ...]]  # each is a product of checks
    logicals: Mapping[str, Sequence[Operator]]  # they commute with every check
    shortcuts: Mapping[int, Shortcut]  # by site
    layout: Mapping[int, int]  # the site of each of the original code's qubits that has one

    def stabilizer(self, k: int) -> Operator:
        factors = [self.checks[check] for check in self.stabilizers[k]]
        return product(factors[0].basis, factors)


def mended(code: Code, layout: Mapping[int, int], graph: Graph) -> Iterator[SubsystemCode]:
    """Yield the code on this layout with connected checks, if it keeps its logical qubits.

    Where a piece of either basis has to go, as at a corner, there is a code for each choice.
    """
    free = set(graph) - set(layout.values())
    pieces: list[Operator] = []
    for check in code.checks:
        pieces += _pieces(_placed(check, layout), graph, free)
    pieces = list(dict.fromkeys(pieces))
    for checks in dict.fromkeys(_useful(pieces, basis) for basis in BASES):
        logicals = {}
        for basis in BASES:
            placed = [_placed(each, layout) for each in code.logicals[basis]]
            logicals[basis] = _bare(placed, pieces, checks)
        identity = [1 << k for k in range(len(code.logicals["X"]))]
        if conflicts(logicals["X"], logicals["Z"]) == identity:
            checks_taken, shortcuts = _with_shortcuts(checks, graph, free)
            stabilizers = [tuple(members(each)) for each in _stabilizers(checks_taken)]
            yield SubsystemCode(checks_taken, stabilizers, logicals, shortcuts, layout)


def _placed(operator: Operator, layout: Mapping[int, int]) -> Operator:
    return Operator(operator.basis, frozenset(layout[q] for q in operator.qubits if q in layout))


def _pieces(check: Operator, graph: Graph, free: set[int]) -> list[Operator]:
    """Return the check's connected pieces, once spare sites have joined all that they can.

    Each of those spares leaves `free`, and is also returned as a check by itself.
    """
    sites = set(check.qubits)
    spares: list[set[int]] = []
    while True:
        parts = sorted(map(set, components(within(graph, sites))), key=min)
        paths = (_path(a, b, graph, free) for a, b in combinations(parts, 2))
        path = min(filter(None, paths), key=len, default=None)
        if path is None:
            return [Operator(check.basis, frozenset(part)) for part in (*parts, *spares)]
        free.difference_update(path)
        sites.update(path)
        spares += ({site} for site in path)


def _path(start: set[int], goal: set[int], graph: Graph, free: set[int]) -> list[int] | None:
    """Return the fewest free sites that join two pieces, or None if it takes too many."""
    paths = [[site] for site in sorted(start)]
    for _ in range(_MOST_SPARES):
        longer = []
        for path in paths:
            longer += [[*path, site] for site in graph[path[-1]] if site in free]
        paths = longer
        for path in paths:
            if not goal.isdisjoint(graph[path[-1]]):
                return path[1:]
    return None


def _stabilizers(checks: Sequence[Operator]) -> list[int]:
    """Return the products of checks that commute with all checks, as bits, with few factors."""
    found = dependencies(conflicts(checks, checks))
    products = [k for k, each in enumerate(found) if each.bit_count() > 1]
    for j in products:
        for k in products:
            if j != k and (found[j] ^ found[k]).bit_count() < found[j].bit_count():
                found[j] ^= found[k]
    return found


def _useful(pieces: Sequence[Operator], first: str) -> tuple[Operator, ...]:
    """Drop the pieces that are in no stabilizer, starting with those of the `first` basis.

    To leave one unmeasured can make stabilizers of others.
    """
    checks = tuple(pieces)
    for basis in (first, OTHER[first]):
        needed = {k for stabilizer in _stabilizers(checks) for k in members(stabilizer)}
        checks = tuple(each for k, each in enumerate(checks) if k in needed or each.basis != basis)
    return checks


def _bare(
    logicals: Sequence[Operator], pieces: Sequence[Operator], checks: Sequence[Operator]
) -> list[Operator]:
    """Multiply each logical operator by pieces, so that it commutes with the checks.

    One for which that cannot be done becomes the identity.
    """
    basis = logicals[0].basis
    factors = [piece for piece in pieces if piece.basis == basis]
    rows = conflicts(factors, checks)
    bare = []
    for logical, row in zip(logicals, conflicts(logicals, checks), strict=True):
        solution = max(dependencies([*rows, row]), default=0)
        has_logical = solution >> len(rows)
        chosen = members(solution) if has_logical else ()
        candidates = [*factors, logical]
        bare.append(product(basis, (candidates[k] for k in chosen)))
    return bare


def _with_shortcuts(
    connected: Sequence[Operator], graph: Graph, free: set[int]
) -> tuple[list[Operator], dict[int, Shortcut]]:
    """Return the checks, each also with a free site beside two of its own if any is, and those."""
    checks = list(connected)
    shortcuts: dict[int, Shortcut] = {}
    for k, (basis, sites) in enumerate(connected):
        neighbours = {other for site in sites for other in graph[site]}
        spares = (neighbours & free) - shortcuts.keys()
        linking = [each for each in spares if len(sites.intersection(graph[each])) > 1]
        if linking:
            spare = min(linking)
            shortcuts[spare] = Shortcut(k, len(checks))
            checks[k] = Operator(basis, sites | {spare})
            checks.append(Operator(basis, frozenset([spare])))
    return checks, shortcuts
