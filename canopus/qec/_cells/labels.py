"""Labelling the edges of a Tanner graph by the terms of a periodic code, from the graph alone.

Such a code has two families of terms, f and g. An X check meets a left data qubit by each f, and a
right one by each g. A Z check meets a left one by each g, and a right one by each f. Translations
commute, so in a right labelling every walk f g f g closes, and so does every walk a b c a b c
within one family. Those two rules fix most labels from a few, and backtracking finds the rest.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice, permutations
from typing import NamedTuple

from canopus._core.base.graphs import hops_from

Tanner = Mapping[int, Sequence[int]]  # the neighbours of each check and each data qubit
Edge = tuple[int, int]  # a check and a data qubit

# The size of the search. Chosen, not measured.
_EDGES_PROBED = 24  # before a guess; with few, wrong guesses at a boundary are found late
_LARGEST_FAMILY = 7  # terms; the search keeps a table for each subset of a family
_STEPS_PER_EDGE = 12  # labels set, over all tries; a large periodic code takes two or three
_LEAST_STEPS = 50_000  # a small patch is mostly boundary, where labels must be guessed


class Labelling(NamedTuple):
    steps: dict[int, dict[int, int]]  # for each node, its neighbour by each label
    first_g: int  # the labels below this are the family f
    labels: int


def labellings(graph: Tanner, x_checks: Sequence[int], is_bold: bool) -> Iterator[Labelling]:
    """Yield labellings that keep both rules, on a budget.

    A bold search also closes squares at the edge of a patch, where a corner may be missing.
    """
    weight = max(len(graph[check]) for check in x_checks)
    if max(map(len, graph.values())) > weight or weight > 2 * _LARGEST_FAMILY:
        return
    start = _central(graph, [check for check in x_checks if len(graph[check]) == weight])
    hops = hops_from(graph, start)
    if len(hops) < len(graph):
        return
    budget = [_LEAST_STEPS + _STEPS_PER_EDGE * sum(map(len, graph.values())) // 2]
    for left, right in _splits(graph, start, set(x_checks)):
        search = _Search(graph, set(x_checks), hops, len(left), weight, budget, is_bold)
        yield from search.completions(start, [*left, *right])


def _central(graph: Tanner, checks: Sequence[int]) -> int:
    """The check with the most edges within three steps, which is far from any boundary."""
    reach = {node: len(others) for node, others in graph.items()}
    for _ in range(3):
        reach = {node: sum(reach[other] for other in others) for node, others in graph.items()}
    return max(checks, key=reach.__getitem__)


def _splits(graph: Tanner, check: int, x_checks: set[int]) -> Iterator[tuple[list[int], list[int]]]:
    """Yield the ways to part a whole X check's qubits into left and right, the even ways first."""
    first, *rest = graph[check]
    shared: dict[int, list[int]] = {}
    for qubit in graph[check]:
        for other in graph[qubit]:
            shared.setdefault(other, []).append(qubit)
    # A Z check meets as many left qubits of an X check as right ones. Another X check may meet
    # two of a kind, so the splits that part the most such pairs go first.
    pairs = [qubits for qubits in shared.values() if len(qubits) == 2]
    halved = [set(qubits) for other, qubits in shared.items() if other not in x_checks]
    splits = []
    for size in range(len(rest)):
        for others in combinations(rest, size):
            left = [first, *others]
            right = [qubit for qubit in rest if qubit not in others]
            is_even = all(2 * len(each.intersection(left)) == len(each) for each in halved)
            if is_even and max(len(left), len(right)) <= _LARGEST_FAMILY:
                parted = sum((a in left) != (b in left) for a, b in pairs)
                splits.append((-parted, abs(len(left) - len(right)), left, right))
    return ((left, right) for *_, left, right in sorted(splits))


class _Search:
    def __init__(
        self,
        graph: Tanner,
        x_checks: set[int],
        hops: Mapping[int, int],
        first_g: int,
        count: int,
        budget: list[int],
        is_bold: bool,
    ) -> None:
        self._is_bold = is_bold
        self._graph = graph
        self._x_checks = x_checks
        self._first_g = first_g
        self._count = count
        self._budget = budget  # shared between searches
        self._steps: dict[int, dict[int, int]] = {node: {} for node in graph}
        self._labels: dict[Edge, int] = {}  # in the order set
        self._is_check = {node: distance % 2 == 0 for node, distance in hops.items()}
        edges = ((check, q) for check in graph if self._is_check[check] for q in graph[check])
        self._edges = sorted(edges, key=lambda edge: hops[edge[0]] + hops[edge[1]])
        self._walks = [self._closed_walks(label) for label in range(count)]

    def _closed_walks(self, label: int) -> list[tuple[int, ...]]:
        """List the rest of each closed walk that starts with this label."""
        f = range(self._first_g)
        g = range(self._first_g, self._count)
        own, other = (f, g) if label in f else (g, f)
        squares: list[tuple[int, ...]] = [(b, label, b) for b in other]
        others = [each for each in own if each != label]
        return squares + [(b, c, label, b, c) for b, c in permutations(others, 2)]

    def completions(self, start: int, qubits: Sequence[int]) -> Iterator[Labelling]:
        """Label the start's edges in this order, and then each edge that is left by trial."""
        if not all(self._assign(start, qubit, label) for label, qubit in enumerate(qubits)):
            return
        untried: list[tuple[Edge, int, int]] = []  # with a label, and how many were set before
        while self._budget[0] > 0:
            if len(self._labels) == len(self._edges):
                yield Labelling(self._steps, self._first_g, self._count)
            else:
                edge, labels = self._most_constrained()
                untried += [(edge, label, len(self._labels)) for label in labels]
            if not untried:
                return
            edge, label, kept = untried.pop()
            self._undo(kept)
            self._assign(*edge, label)

    def _most_constrained(self) -> tuple[Edge, list[int]]:
        """Of the open edges nearest the start, return the one with the fewest possible labels."""
        options = []
        for edge in islice((e for e in self._edges if e not in self._labels), _EDGES_PROBED):
            options.append((edge, self._possible_labels(edge)))
            if len(options[-1][1]) <= 1:
                break
        return min(options, key=lambda option: len(option[1]))

    def _possible_labels(self, edge: Edge) -> list[int]:
        """List the labels that break no rule. The last fixes most others, and is likeliest."""
        before = len(self._labels)
        fixed = {}
        for label in range(self._count):
            if self._assign(*edge, label):
                fixed[label] = len(self._labels)
            self._undo(before)
        return sorted(fixed, key=fixed.__getitem__)

    def _undo(self, kept: int) -> None:
        while len(self._labels) > kept:
            (check, qubit), label = self._labels.popitem()
            del self._steps[check][label], self._steps[qubit][label]

    def _assign(self, a: int, b: int, label: int) -> bool:
        """Set a label, and all that follow from it. False if that breaks a rule."""
        pending = [(a, b, label)]
        while pending:
            a, b, label = pending.pop()
            edge = (a, b) if self._is_check[a] else (b, a)
            if self._labels.get(edge) == label:
                continue
            if not self._may_take(edge, label):
                return False
            self._budget[0] -= 1
            self._labels[edge] = label
            self._steps[a][label] = b
            self._steps[b][label] = a
            if not all(self._follow(a, b, walk, pending) for walk in self._walks[label]):
                return False
        return True

    def _may_take(self, edge: Edge, label: int) -> bool:
        check, qubit = edge
        if edge in self._labels or qubit not in self._graph[check]:
            return False
        if label in self._steps[check] or label in self._steps[qubit]:
            return False
        # All labels of a data qubit must agree on whether it is a left one.
        for known, other in self._steps[qubit].items():
            return self._is_left(check, label) == self._is_left(other, known)
        return True

    def _is_left(self, check: int, label: int) -> bool:
        return (check in self._x_checks) == (label < self._first_g)

    def _follow(
        self, a: int, b: int, walk: tuple[int, ...], pending: list[tuple[int, int, int]]
    ) -> bool:
        """Walk on from b and back from a. If one step is missing it is added to `pending`."""
        steps = self._steps
        ahead = 0
        while ahead < len(walk) and walk[ahead] in steps[b]:
            b = steps[b][walk[ahead]]
            ahead += 1
        if ahead == len(walk):
            return a == b
        behind = len(walk) - 1
        while behind > ahead and walk[behind] in steps[a]:
            a = steps[a][walk[behind]]
            behind -= 1
        if behind == ahead:
            pending.append((a, b, walk[ahead]))
        elif behind == ahead + 1 and len(walk) == 3:
            pending += [(b, corner, walk[ahead]) for corner in self._last_corner(a, b)]
        return True

    def _last_corner(self, a: int, b: int) -> set[int]:
        """Return the one node that can close a square with these opposite corners, if one can."""
        if not self._is_bold and max(len(self._graph[a]), len(self._graph[b])) < self._count:
            return set()
        corners = set(self._graph[a]).intersection(self._graph[b])
        if len(corners) != 2:
            return set()
        if not self._is_check[a] and len(corners & self._x_checks) != 1:
            return set()
        known = corners.intersection(self._steps[a].values(), self._steps[b].values())
        return corners - known if len(known) == 1 else set()
