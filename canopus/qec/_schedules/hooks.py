"""How much a hook error harms: a fault on an ancilla, which spreads to the rest of its check.

It harms as far as it shortens the code's light logical operators, of which a sample is taken.
"""

from typing import NamedTuple

import numpy as np

from canopus.qec._adaptation.operators import members
from canopus.qec._faults.logicals import NO_FAULT, light_logicals
from canopus.qec._faults.signatures import signatures, table_of
from canopus.qec._schedules.contacts import Contacts, Family

# These are all chosen, not measured.
_HEAVIEST = 10  # terms of a check whose order is chosen; each subset of them is weighed
_ORDERS = 200  # of the qubits, in the search for light operators
_MOST_OPERATORS = 4000  # the lightest of those found
# What one more fault in a set does to its chance of a logical error: twice the root of a flip's
# chance, which is about 3e-3 in a round at p = 1e-3.
_PER_FAULT = 0.1
_TOLERANCE = 1.3  # on the harm of a check's best order; more leaves more freedom to save layers
_NEGLIGIBLE = 0.2  # of the harm of the code's own operators, for all checks together


class Orders(NamedTuple):
    """The good orders of one family's terms."""

    best: list[int]
    bad_starts: list[list[int]]  # sets of terms that must not be the first to run


def good_orders(contacts: Contacts) -> list[Orders]:
    """Return the good orders of each family."""
    operators = {basis: _light_operators(contacts, basis) for basis in contacts.checks}
    found = []
    for family in contacts.families:
        if len(family.terms) > _HEAVIEST:
            found.append(Orders(family.terms, []))
            continue
        own = operators[family.basis]
        negligible = _NEGLIGIBLE * len(family.checks) / len(contacts.checks[family.basis])
        found.append(_orders(family.terms, _harms(family, contacts, own), negligible))
    return found


class _Operators(NamedTuple):
    has_qubit: dict[int, np.ndarray]  # for each data qubit, whether each operator acts on it
    shares: np.ndarray  # of the chance of a logical error


def _light_operators(contacts: Contacts, basis: str) -> _Operators:
    (other,) = (checks for each, checks in contacts.checks.items() if each != basis)
    flips = signatures(contacts.checks[basis], other, is_exact=True)
    rng = np.random.default_rng(0)
    orders = (rng.permutation(len(flips)) for _ in range(_ORDERS))
    sets = light_logicals(table_of(flips.values(), [1.0] * len(flips)), orders)[:_MOST_OPERATORS]
    acts = np.zeros((len(flips) + 1, len(sets)), bool)
    acts[sets["members"].T, np.arange(len(sets))] = True
    chances = _PER_FAULT ** (sets["cost"] - sets["cost"].min(initial=np.inf))
    has_qubit = dict(zip(flips, acts[:NO_FAULT], strict=True))
    return _Operators(has_qubit, chances / chances.sum())


def _harms(family: Family, contacts: Contacts, operators: _Operators) -> np.ndarray:
    """For each set of a family's terms, as bits, what a fault on just those qubits adds."""
    subsets = np.arange(2 ** len(family.terms))
    harms = np.zeros(len(subsets))
    for check in family.checks:
        qubits = contacts.checks[family.basis][check]
        bits = [1 << family.terms.index(contacts.terms[check, qubit]) for qubit in qubits]
        met = sum(bit * operators.has_qubit[q] for bit, q in zip(bits, qubits, strict=True))
        shares = np.bincount(met, operators.shares, len(subsets))
        patterns = np.flatnonzero(shares[1:]) + 1
        hooks = subsets & sum(bits)
        # The hook is one fault, and what is left of the operator on this check takes the others.
        left = np.bitwise_count(hooks[:, None] ^ patterns).astype(int)
        added = 1 + np.minimum(left, len(qubits) - left) - np.bitwise_count(patterns)
        sizes = np.bitwise_count(hooks)
        is_hook = (sizes > 1) & (sizes < len(qubits) - 1)
        harms += is_hook * (_PER_FAULT**added @ shares[patterns])
    return harms


def _orders(terms: list[int], harms: np.ndarray, negligible: float) -> Orders:
    """An order harms by each of its starts. A set and the rest of its check are the same hook."""
    least = harms.copy()  # of any order that starts with each set, as far as that set
    for subset in range(1, len(harms)):
        least[subset] += min(least[subset ^ 1 << k] for k in members(subset))
    through = least + least[::-1] - harms
    is_bad = through > _TOLERANCE * least[-1] + negligible
    best = []
    subset = len(harms) - 1
    while subset:
        _, last = min((least[subset ^ 1 << k], k) for k in members(subset))
        best.append(terms[last])
        subset ^= 1 << last
    bad_starts = [[terms[k] for k in members(each)] for each in np.flatnonzero(is_bad).tolist()]
    return Orders(best, bad_starts)
