"""A placed code as one whose checks are all connected.

A check that is in pieces is joined through spare sites, or else its pieces become gauge operators,
and only their products are stabilizers. See "LUCI in the Surface Code with Dropouts".
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from canopus._adaptation.codes import Code
from canopus._adaptation.operators import BASES, OTHER, Operator, conflicts, members, product
from canopus._algebra.gf2 import dependencies
from canopus._base.graphs import Graph, components, within

_MOST_SPARES = 2  # between two pieces


class Shortcut(NamedTuple):
    """A spare site that a check may take in, if that makes for a better schedule."""

    check: int
    own_check: int  # the spare site alone


class SubsystemCode(NamedTuple):
    checks: Sequence[Operator]  # on sites, and with every shortcut taken
    stabilizers: Sequence[tuple[int, ...]]  # each is a product of checks
    logicals: Mapping[str, Sequence[Operator]]  # they commute with every check
    shortcuts: Mapping[int, Shortcut]  # by site

    def stabilizer(self, k: int) -> Operator:
        factors = [self.checks[check] for check in self.stabilizers[k]]
        return product(factors[0].basis, factors)


def mended(code: Code, layout: Mapping[int, int], graph: Graph) -> Iterator[SubsystemCode]:
    """Where a piece of either basis has to go, as at a corner, there is a code for each choice."""
    free = set(graph) - set(layout.values())
    pieces: list[Operator] = []
    for check in code.checks:
        pieces += _pieces(_placed(check, layout), graph, free)
    pieces = list(dict.fromkeys(pieces))
    for checks in dict.fromkeys(_useful(pieces, basis) for basis in BASES):
        logicals = {
            basis: _bare([_placed(each, layout) for each in code.logicals[basis]], pieces, checks)
            for basis in BASES
        }
        identity = [1 << k for k in range(len(code.logicals["X"]))]
        if conflicts(logicals["X"], logicals["Z"]) == identity:
            yield _with_shortcuts(checks, logicals, graph, free)


def _placed(operator: Operator, layout: Mapping[int, int]) -> Operator:
    return Operator(operator.basis, frozenset(layout[q] for q in operator.qubits if q in layout))


def _pieces(check: Operator, graph: Graph, free: set[int]) -> list[Operator]:
    """A spare that joins two of them leaves `free`, and is also a check by itself."""
    sites, spares = set(check.qubits), list[set[int]]()
    while True:
        parts = sorted(map(set, components(within(graph, sites))), key=min)
        paths = (_path(a, b, graph, free) for a, b in combinations(parts, 2))
        if not (path := min(filter(None, paths), key=len, default=None)):
            return [Operator(check.basis, frozenset(part)) for part in (*parts, *spares)]
        free.difference_update(path)
        sites.update(path)
        spares += ({site} for site in path)


def _path(start: set[int], goal: set[int], graph: Graph, free: set[int]) -> list[int] | None:
    paths = [[site] for site in sorted(start)]
    for _ in range(_MOST_SPARES):
        paths = [[*path, site] for path in paths for site in graph[path[-1]] if site in free]
        for path in paths:
            if not goal.isdisjoint(graph[path[-1]]):
                return path[1:]
    return None


def _stabilizers(checks: Sequence[Operator]) -> list[int]:
    """The products of checks that commute with all checks, as bits, with few factors each."""
    found = dependencies(conflicts(checks, checks))
    products = [k for k, each in enumerate(found) if each.bit_count() > 1]
    for j in products:
        for k in products:
            if j != k and (found[j] ^ found[k]).bit_count() < found[j].bit_count():
                found[j] ^= found[k]
    return found


def _useful(pieces: Sequence[Operator], first: str) -> tuple[Operator, ...]:
    """A piece that is in no stabilizer goes unmeasured, which makes stabilizers of others."""
    checks = tuple(pieces)
    for basis in (first, OTHER[first]):
        needed = {k for stabilizer in _stabilizers(checks) for k in members(stabilizer)}
        checks = tuple(each for k, each in enumerate(checks) if k in needed or each.basis != basis)
    return checks


def _bare(
    logicals: Sequence[Operator], pieces: Sequence[Operator], checks: Sequence[Operator]
) -> list[Operator]:
    """Each logical operator times pieces, so that it commutes with the checks; else nothing."""
    basis = logicals[0].basis
    factors = [piece for piece in pieces if piece.basis == basis]
    rows, bare = conflicts(factors, checks), []
    for logical, row in zip(logicals, conflicts(logicals, checks), strict=True):
        solution = max(dependencies([*rows, row]), default=0)
        chosen = members(solution) if solution >> len(rows) else ()
        bare.append(product(basis, ([*factors, logical][k] for k in chosen)))
    return bare


def _with_shortcuts(
    connected: Sequence[Operator],
    logicals: Mapping[str, Sequence[Operator]],
    graph: Graph,
    free: set[int],
) -> SubsystemCode:
    checks, shortcuts = list(connected), dict[int, Shortcut]()
    for k, (basis, sites) in enumerate(connected):
        beside = sorted({spare for site in sites for spare in graph[site]} & free - {*shortcuts})
        for spare in [each for each in beside if len(sites.intersection(graph[each])) > 1][:1]:
            shortcuts[spare] = Shortcut(k, len(checks))
            checks[k] = Operator(basis, sites | {spare})
            checks.append(Operator(basis, frozenset([spare])))
    stabilizers = [tuple(members(each)) for each in _stabilizers(checks)]
    return SubsystemCode(checks, stabilizers, logicals, shortcuts)
