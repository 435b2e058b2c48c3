"""Finding light sets of faults that no check sees and that flip a logical operator.

This is decoding by information sets: faults are taken in a random order, and each that the earlier
ones can cancel closes a set. It finds upper bounds only, and light sets sooner than heavy ones.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, int64, kernel

_WORD = 64
_KEPT = 64  # sets from one order. Chosen, not measured.
_LARGEST_SET = 64  # faults. Chosen, not measured.
NO_FAULT = -1
FOUND = np.dtype([("cost", "f8"), ("key", "u8"), ("members", "i4", _LARGEST_SET)], align=True)


class FaultTable(NamedTuple):
    syndromes: np.ndarray  # (faults, words) a bit for each check
    logicals: np.ndarray  # (faults,) 64 bits that are linear in the logical operators flipped
    costs: np.ndarray  # (faults,) which add over a set
    keys: np.ndarray  # (faults,) random, so that their sum tells sets apart

    @classmethod
    def of(
        cls, syndromes: Sequence[int], logicals: Sequence[int], costs: Sequence[float]
    ) -> "FaultTable":
        words = max(syndromes, default=0).bit_length() // _WORD + 1
        packed = b"".join(syndrome.to_bytes(8 * words, "little") for syndrome in syndromes)
        return cls(
            np.frombuffer(packed, "<u8").reshape(-1, words).copy(),
            np.array(logicals, np.uint64),
            np.array(costs, float),
            np.random.default_rng(0).integers(2**63, size=len(costs)).astype(np.uint64),
        )


def light_logicals(table: FaultTable, orders: Iterable[np.ndarray]) -> np.ndarray:
    """Return the distinct sets that these orders of the faults show, as FOUND, the cheapest first.

    An order may leave faults out. The members of a set are padded with NO_FAULT.
    """
    words = table.syndromes.shape[1]
    basis = np.empty((_WORD * words + 1, 2 * words + 1), np.uint64)
    found = []
    for order in orders:
        pivots = np.full(_WORD * words, NO_FAULT)
        sets = np.zeros(_KEPT, FOUND)
        sets["cost"] = np.inf
        _eliminate(table, order, basis, pivots, np.empty(_LARGEST_SET, np.int64), sets)
        found.append(sets[sets["cost"] < np.inf])
    sets = np.concatenate(found)
    distinct = sets[np.unique(sets["key"], return_index=True)[1]]
    return distinct[np.argsort(distinct["cost"], kind="stable")]


@helper
def _lowest_bit(word: np.uint64) -> int:
    position = 0
    for shift in (32, 16, 8, 4, 2, 1):
        if not word << np.uint64(_WORD - shift):
            word >>= np.uint64(shift)
            position += shift
    return position


@helper
def _reduce(row: np.ndarray, basis: np.ndarray, pivots: np.ndarray, words: int) -> int:
    """Cancel a row's syndrome by the basis; return the first check that is left, or -1."""
    for word in range(words):
        while row[word]:
            check = _WORD * word + _lowest_bit(row[word])
            if pivots[check] < 0:
                return check
            other = basis[check]
            for k in range(word, len(row)):
                row[k] ^= other[k]
    return -1


@helper
def _list_members(fault: int, bits: np.ndarray, pivots: np.ndarray, members: np.ndarray) -> int:
    """List a fault and the pivots that cancel it. Return their number, or 0 if too many."""
    members[0] = fault
    count = 1
    for word in range(len(bits)):
        rest = bits[word]
        while rest:
            if count == len(members):
                return 0
            members[count] = pivots[_WORD * word + _lowest_bit(rest)]
            count += 1
            rest &= rest - np.uint64(1)
    return count


@helper
def _keep(table: FaultTable, members: np.ndarray, sets: np.ndarray) -> None:
    """Add up a set, and put it in the place of a dearer one."""
    cost = 0.0
    key = np.uint64(0)
    for fault in members:
        cost += table.costs[fault]
        key += table.keys[fault]
    slot = sets[int64(key >> np.uint64(32)) % len(sets)]
    if cost < slot.cost:
        slot.cost = cost
        slot.key = key
        for k in range(_LARGEST_SET):
            slot.members[k] = members[k] if k < len(members) else NO_FAULT


@kernel
def _eliminate(
    table: FaultTable,
    order: np.ndarray,
    basis: np.ndarray,
    pivots: np.ndarray,
    members: np.ndarray,
    sets: np.ndarray,
) -> None:
    """A row holds a syndrome, a bit for each pivot's fault that is in it, and its logical bits."""
    words = table.syndromes.shape[1]
    row = basis[len(basis) - 1]
    for fault in order:
        for k in range(words):
            row[k] = table.syndromes[fault, k]
            row[words + k] = 0
        row[2 * words] = table.logicals[fault]
        check = _reduce(row, basis, pivots, words)
        if check >= 0:
            row[words + check // _WORD] |= np.uint64(1) << np.uint64(check % _WORD)
            pivots[check] = fault
            for k in range(len(row)):
                basis[check, k] = row[k]
        elif row[2 * words]:
            count = _list_members(fault, row[words : 2 * words], pivots, members)
            if count:
                _keep(table, members[:count], sets)
