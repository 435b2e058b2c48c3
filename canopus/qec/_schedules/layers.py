"""The fewest layers in which checks of both bases can run side by side, by a SAT solver."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product

from pysat.formula import IDPool
from pysat.solvers import Solver

from canopus.qec._faults.signatures import Checks
from canopus.qec._schedules.contacts import Contacts
from canopus.qec._schedules.hooks import Orders, good_orders

Layer = list[tuple[int, int]]  # pairs of an ancilla and a data qubit

# Chosen, not measured.
_PROPAGATIONS = 10_000_000  # of the solver, for each depth
_MOST_TERMS = 5000  # a code with more runs one basis at a time


def layers_of(checks: Mapping[str, Checks]) -> list[Layer]:
    """Schedule one round of a CSS code's checks, in few layers and with harmless hook errors."""
    contacts = Contacts.of(checks)
    orders = good_orders(contacts)
    clashes = _clashes(contacts)
    times = _one_basis_at_a_time(contacts, orders, clashes)
    too_few = max(map(len, clashes)) - 1
    while len(times) <= _MOST_TERMS and too_few < max(times.values()):
        depth = (too_few + max(times.values()) + 2) // 2
        found = _Formula(contacts, orders, clashes, depth).times()
        if found is None:
            too_few = depth
        else:
            times = found
    layers = defaultdict(list)
    for contact, term in contacts.terms.items():
        layers[times[term]].append(contact)
    return [layers[time] for time in sorted(layers)]


def _clashes(contacts: Contacts) -> list[tuple[int, ...]]:
    """List the sets of terms that share an ancilla or a data qubit, and so need a layer each."""
    on_qubit = defaultdict(list)
    for (_, qubit), term in contacts.terms.items():
        on_qubit[qubit].append(term)
    sets = [*on_qubit.values(), *(family.terms for family in contacts.families)]
    return sorted({tuple(sorted(terms)) for terms in sets})


def _one_basis_at_a_time(
    contacts: Contacts, orders: Sequence[Orders], clashes: Sequence[Sequence[int]]
) -> dict[int, int]:
    """Return the layer of each term in a schedule that is always right, with the best orders."""
    others: dict[int, set[int]] = defaultdict(set)
    for terms in clashes:
        for term in terms:
            others[term].update(terms)
    times: dict[int, int] = {}
    for basis in contacts.checks:
        start = max(times.values(), default=-1) + 1
        for family, (best, _) in zip(contacts.families, orders, strict=True):
            time = start
            for term in best if family.basis == basis else ():
                taken = {times.get(other) for other in others[term]}
                while time in taken:
                    time += 1
                times[term] = time
    return times


class _Formula:
    """Its variables say that a term has run by a layer, or that it runs before another."""

    def __init__(
        self,
        contacts: Contacts,
        orders: Sequence[Orders],
        clashes: Sequence[Sequence[int]],
        depth: int,
    ) -> None:
        self._contacts = contacts
        self._terms = sorted(set(contacts.terms.values()))
        self._depth = depth
        self._pool = IDPool()
        pairs = sorted({pair for terms in clashes for pair in combinations(terms, 2)})
        self._clauses = [*self._timing(pairs), *self._commutation(), *self._hooks(orders)]

    def times(self) -> dict[int, int] | None:
        """Return the layer of each term, or None if no schedule is found within the budget."""
        with Solver(name="minisat22", bootstrap_with=self._clauses) as solver:
            solver.prop_budget(_PROPAGATIONS)
            if not solver.solve_limited():
                return None
            true = set(solver.get_model())
        layers = range(self._depth)
        return {
            term: sum(self._has_run(term, k) not in true for k in layers) for term in self._terms
        }

    def _has_run(self, term: int, layer: int) -> int:
        return self._pool.id(("run", term, layer))

    def _before(self, a: int, b: int) -> int:
        return self._pool.id(("before", a, b)) if a < b else -self._before(b, a)

    def _timing(self, pairs: Sequence[tuple[int, int]]) -> Iterator[list[int]]:
        for term in self._terms:
            yield [-self._has_run(term, -1)]
            yield [self._has_run(term, self._depth - 1)]
            for layer in range(self._depth):
                yield [-self._has_run(term, layer - 1), self._has_run(term, layer)]
        for pair, layer in product(pairs, range(self._depth)):
            for a, b in (pair, pair[::-1]):
                yield [-self._before(a, b), -self._has_run(b, layer), self._has_run(a, layer - 1)]

    def _commutation(self) -> Iterator[list[int]]:
        """An X check must come before a Z check on an even number of the qubits that they share."""
        terms = self._contacts.terms
        first, second = self._contacts.checks.values()
        seconds_on = defaultdict(list)
        for check, qubits in second.items():
            for qubit in qubits:
                seconds_on[qubit].append(check)
        overlaps = defaultdict(list)
        for check, qubits in first.items():
            for qubit in qubits:
                for other in seconds_on[qubit]:
                    overlaps[check, other].append(
                        self._before(terms[check, qubit], terms[other, qubit])
                    )
        for literals in sorted({tuple(sorted(each)) for each in overlaps.values()}):
            yield from self._even(literals)

    def _even(self, literals: Sequence[int]) -> Iterator[list[int]]:
        parity, *middle, last = literals
        for literal in middle:
            total = self._pool.id(("parity", parity, literal))
            for a, b in product((1, -1), repeat=2):
                yield [a * parity, b * literal, -a * b * total]
            parity = total
        yield from ([parity, -last], [-parity, last])

    def _hooks(self, orders: Sequence[Orders]) -> Iterator[list[int]]:
        for family, (_, bad_starts) in zip(self._contacts.families, orders, strict=True):
            for start in bad_starts:
                rest = [term for term in family.terms if term not in start]
                yield [self._before(later, term) for term, later in product(start, rest)]
