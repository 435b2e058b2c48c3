"""How likely a routed round of a CSS code is to cause a logical error.

Routings of equal cost can differ by a factor of two, because a fault in a SWAP hits two qubits
and a fault on an ancilla spreads to the rest of its check. So list what each fault leaves on the
data, and sum over the sets of up to four that no check sees and that are not products of checks.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from canopus._core.ir.noise import NoiseModel
from canopus.qec._faults.logicals import NO_FAULT, light_logicals
from canopus.qec._faults.signatures import HASH_BITS, Checks, signatures, table_of

# Chosen, not measured.
_MOST_FAULTS = 1500  # only the likeliest are paired
_ORDERS = 100  # of the faults, in the search for large sets
_CHECKS_FOR_ALL_ORDERS = 80  # each takes longer in a larger code, which gets fewer
_UNSEEN = 1e-5  # it stands for the sets of five faults or more


class Fault(NamedTuple):
    """Gates on two qubits, as one step of a plan runs them."""

    qubits: tuple[int, int]  # negative for a spare site
    couples: bool  # one of the round's own gates is among them
    exposure: float  # their number, times their edge's weight


class LightSets(NamedTuple):
    """What a search shows of the sets of faults that cause a logical error."""

    distance: int  # the fewest faults in any
    weight: float  # about the chance that the decoder fails by one of them


def risk(
    faults: Sequence[Fault], depth: float, checks: Mapping[str, Checks], model: NoiseModel
) -> float:
    """Score a routed round; lower is better. The total noise stands in for the larger sets."""
    return (small_sets(faults, depth, checks, model) + _UNSEEN) * expected_faults(
        faults, depth, model
    ) ** 2


def expected_faults(faults: Sequence[Fault], depth: float, model: NoiseModel) -> float:
    """Return the faults that a round is expected to have, in units of p."""
    qubits = {qubit for fault in faults for qubit in fault.qubits}
    gates = 4 * model.gate_flip * sum(fault.exposure for fault in faults)
    return (gates + model.waiting_flip * depth * len(qubits)) / model.p


def small_sets(
    faults: Sequence[Fault], depth: float, checks: Mapping[str, Checks], model: NoiseModel
) -> float:
    """Weigh the sets of up to four faults that cause a logical error. Zero if there are none."""
    first, second = checks.values()
    return sum(
        _short_logicals(_effects(faults, depth, own, signatures(own, other, is_exact=False), model))
        for own, other in ((first, second), (second, first))
    )


def light_sets(
    faults: Sequence[Fault],
    depth: float,
    checks: Mapping[str, Checks],
    model: NoiseModel,
    share: float = 1.0,
) -> LightSets:
    """Weigh a sample of the lightest sets of faults, of any size, that cause a logical error.

    Only this share of the usual search is made.
    """
    first, second = checks.values()
    rng = np.random.default_rng(0)
    total = 0.0
    sizes = []
    for own, other in ((first, second), (second, first)):
        chances = _effects(faults, depth, own, signatures(own, other, is_exact=True), model)
        # A decoder fails on any half of a set, and a set of n faults has about 2^n halves.
        costs = -np.log(2 * np.sqrt(list(chances.values())))
        count = round(share * _ORDERS * min(1, _CHECKS_FOR_ALL_ORDERS / len(other))) + 1
        orders = (rng.permutation(len(costs)) for _ in range(count))
        sets = light_logicals(table_of(chances, costs), orders)
        total += np.exp(-sets["cost"]).sum()
        sizes += (sets["members"] != NO_FAULT).sum(axis=1).tolist()
    return LightSets(min(sizes, default=len(faults)), total)


def is_ambiguous(faults: Sequence[Fault], checks: Mapping[str, Checks]) -> bool:
    """Return whether two single faults give the same events, but differ by a logical error."""
    first, second = checks.values()
    for own, other in ((first, second), (second, first)):
        known = {(0, 0): 0}
        for now, syndrome, signature in _symptoms(faults, own, other):
            # What this round does not see at all looks like a fault at the start of the next.
            events = (now, syndrome ^ now) if now else (syndrome, 0)
            if known.setdefault(events, signature) != signature:
                return True
    return False


def _symptoms(faults: Sequence[Fault], own: Checks, other: Checks) -> Iterator[tuple[int, ...]]:
    """Yield each fault's flips of checks in this round and in later ones, and its signature."""
    now: Counter[int] = Counter({check: 1 << k for k, check in enumerate(other)})
    later: Counter[int] = Counter()
    for check, qubits in other.items():
        later.update(dict.fromkeys(qubits, now[check]))
    tables = now, later, Counter(signatures(own, other, is_exact=False))
    for (a, b), couples, _ in reversed(faults):
        yield tuple(table[a] for table in tables)
        yield tuple(table[b] for table in tables)
        yield tuple(table[a] ^ table[b] for table in tables)
        if couples:
            source = a if a in own or b in other else b
            for table in tables:
                table[source] = table[a] ^ table[b]


def _effects(
    faults: Sequence[Fault], depth: float, own: Checks, at_end: Mapping[int, int], model: NoiseModel
) -> dict[int, float]:
    """The chance of each signature, found from the end of the round backwards."""
    reached = Counter(at_end)
    chances: dict[int, float] = defaultdict(float)
    for signature in reached.values():
        chances[signature] += model.waiting_flip * depth
    for (a, b), couples, exposure in reversed(faults):
        for signature in (reached[a], reached[b], reached[a] ^ reached[b]):
            chances[signature] += model.gate_flip * exposure
        if couples and (a in own or b in own):
            reached[a if a in own else b] = reached[a] ^ reached[b]
    return {signature: chance for signature, chance in chances.items() if signature}


def _short_logicals(chances: Mapping[int, float]) -> float:
    """A decoder fails when about half of such a set occurs, so each weighs its chances' roots."""
    likeliest = sorted(chances, key=lambda signature: -chances[signature])[:_MOST_FAULTS]
    singles = np.array([divmod(signature, 1 << HASH_BITS) for signature in likeliest], np.uint64)
    roots = np.sqrt([chances[signature] for signature in likeliest])
    i, j = np.triu_indices(len(roots), 1)
    hashes = np.vstack([np.zeros((1, 2), np.uint64), singles, singles[i] ^ singles[j]])
    weights = np.concatenate([[1], roots, roots[i] * roots[j]])
    # Two sets with one syndrome add up to a logical error, unless they differ only by checks.
    order = np.lexsort((hashes[:, 1], hashes[:, 0]))
    changes = np.vstack([[True, True], hashes[order[1:]] != hashes[order[:-1]]])
    classes = np.flatnonzero(changes.any(axis=1))
    by_class = np.add.reduceat(weights[order], classes)
    syndromes = np.cumsum(changes[classes, 0]) - 1
    return float(by_class @ (np.bincount(syndromes, by_class)[syndromes] - by_class)) / 2
