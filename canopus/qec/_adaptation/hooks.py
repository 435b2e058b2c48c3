"""Clauses that keep a contraction from lowering the code's distance.

Logical operators that share no site are followed through the gates. While they still share none,
no fault flips two of them, so a logical error takes a fault for each.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from pysat.formula import IDPool

from canopus.qec._adaptation.operators import Gate, Operator

_Supports = dict[int, dict[int, int]]  # by site and operator, the variable for "it acts here"


class HookClauses:
    """Clauses that always hold, and literals that rule out hook errors where they are assumed."""

    def __init__(self, pool: IDPool) -> None:
        self._pool = pool
        self._true = pool.id()
        self.clauses = [[self._true]]
        self.preferences: list[int] = []  # each keeps the operators apart on one site, in one turn

    def follow(self, operators: Sequence[Operator], layers: Sequence[Mapping[Gate, int]]) -> None:
        """Follow the operators through `layers`, which has the variable of each possible gate."""
        supports: _Supports = defaultdict(dict)
        for k, operator in enumerate(operators):
            for site in sorted(operator.qubits):
                supports[site][k] = self._true
        apart_on: dict[int, int] = defaultdict(self._pool.id)  # by site
        for gates in layers:
            supports = self._after(supports, gates, operators[0].basis)
            for site, acting in supports.items():
                for a, b in combinations(acting.values(), 2):
                    self.clauses.append([-apart_on[site], -a, -b])
        self.preferences += apart_on.values()

    def _after(self, before: _Supports, gates: Mapping[Gate, int], basis: str) -> _Supports:
        """Return the supports after one layer, and add the clauses that define them."""
        # By site and operator: the variables of each gate that could flip it, and of its source.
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
    """Yield clauses by which `new` differs from `old` just if a gate runs whose source is acted on.

    At most one of the gates runs.
    """
    for runs, acts in ways:
        yield [-runs, -acts, old, new]
        yield [-runs, -acts, -old, -new]
        yield [-runs, acts, -old, new]
        yield [-runs, acts, old, -new]
    gates = [runs for runs, _ in ways]
    yield [*gates, -old, new]
    yield [*gates, old, -new]
