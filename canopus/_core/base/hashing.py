"""Finding the equal rows of an array."""

import math

import numpy as np

from canopus._core.base.jit import helper, int64, kernel

_EMPTY = -1  # in a slot of the hash table
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, as in Fibonacci hashing
_HALF_WORD = np.uint64(32)


def distinct(items: np.ndarray, rows: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return the first of these rows with each value, and which of those each row equals.

    The items hold 64-bit or complex numbers, which are compared bit by bit. Values are numbered as
    they first appear. Real circuits repeat a few gates many times, so hashing beats sorting.
    """
    rows = np.arange(len(items)) if rows is None else np.require(rows, np.int64, ["C", "W"])
    items = np.require(items, requirements=["C", "W"])  # any other kind would be compiled for anew
    words = items.reshape(len(items), math.prod(items.shape[1:])).view(np.uint64)
    slots = np.full(2 << len(rows).bit_length(), _EMPTY)  # under half full, so probes are short
    examples = np.empty(len(rows), np.int64)
    copies = np.empty(len(rows), np.int64)
    count = _number_rows(words, rows, slots, examples, copies)
    return examples[:count], copies


@helper
def _hash(words: np.ndarray) -> int:
    mixed = np.uint64(0)
    for k in range(len(words)):
        # Round numbers differ only in their high bits, which a product alone never carries down.
        mixed ^= words[k]
        mixed ^= mixed >> _HALF_WORD
        mixed *= _MULTIPLIER
    return int64(mixed >> _HALF_WORD)


@helper
def _are_equal(first: np.ndarray, second: np.ndarray) -> bool:
    k = int64(0)
    while k < len(first) and first[k] == second[k]:
        k += 1
    return k == len(first)


@kernel
def _number_rows(
    words: np.ndarray, rows: np.ndarray, slots: np.ndarray, examples: np.ndarray, copies: np.ndarray
) -> int:
    """Fill `examples` and `copies`, and return the number of different values."""
    mask = len(slots) - 1
    count = int64(0)
    for k in range(len(rows)):
        value = words[rows[k]]
        slot = _hash(value) & mask
        while slots[slot] != _EMPTY and not _are_equal(words[examples[slots[slot]]], value):
            slot = (slot + 1) & mask
        if slots[slot] == _EMPTY:
            slots[slot] = count
            examples[count] = rows[k]
            count += 1
        copies[k] = slots[slot]
    return count
