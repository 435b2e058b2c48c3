"""Clauses that keep a contraction from lowering the code's distance.

Logical operators that share no site are followed through the gates. While they still share none,
no fault flips two of them, so a logical error takes a fault for each.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from pysat.formula import IDPool

from canopus._adaptation.operators import Gate, Operator

_Supports = dict[int, dict[int, int]]  # by site and operator, the variable for "it acts here"


class HookClauses:
    def __init__(self, pool: IDPool) -> None:
        self._pool = pool
        self._true = pool.id()
        self.clauses = [[self._true]]
        self.wishes: list[int] = []  # each keeps the operators apart on one site, in one turn

    def follow(self, operators: Sequence[Operator], layers: Sequence[Mapping[Gate, int]]) -> None:
        """`layers` has the variable of each gate that may run."""
        supports: _Supports = defaultdict(dict)
        for k, operator in enumerate(operators):
            for site in sorted(operator.qubits):
                supports[site][k] = self._true
        wishes: dict[int, int] = defaultdict(self._pool.id)
        for gates in layers:
            supports = self._after(supports, gates, operators[0].basis)
            for site, acting in supports.items():
                self.clauses += (
                    [-wishes[site], -a, -b] for a, b in combinations(acting.values(), 2)
                )
        self.wishes += wishes.values()

    def _after(self, before: _Supports, gates: Mapping[Gate, int], basis: str) -> _Supports:
        sources: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        for gate, runs in gates.items():
            site, source = gate if basis == "Z" else gate[::-1]
            for k, acts in before[source].items():
                sources[site, k].append((runs, acts))
        after: _Supports = defaultdict(dict, {site: dict(each) for site, each in before.items()})
        for (site, k), ways in sources.items():
            after[site][k] = self._pool.id()
            self.clauses += _flipped_by(ways, before[site].get(k, -self._true), after[site][k])
        return after


def _flipped_by(ways: Sequence[tuple[int, int]], old: int, new: int) -> Iterator[list[int]]:
    """`new` differs from `old` if a gate runs whose other site is acted on. At most one runs."""
    for runs, acts in ways:
        yield from ([-runs, -acts, old, new], [-runs, -acts, -old, -new])
        yield from ([-runs, acts, -old, new], [-runs, acts, old, -new])
    gates = [runs for runs, _ in ways]
    yield from ([*gates, -old, new], [*gates, old, -new])
