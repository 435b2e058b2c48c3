"""A binary min-heap of integers in the first `size` entries of an array."""

import numpy as np

from canopus._core.base.jit import helper


@helper
def push(heap: np.ndarray, size: int, entry: int) -> int:
    """Add an entry, and return the new size."""
    hole = size
    while hole > 0 and heap[(hole - 1) >> 1] > entry:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = entry
    return size + 1


@helper
def pop(heap: np.ndarray, size: int) -> int:
    """Remove and return the least entry."""
    least, entry = heap[0], heap[size - 1]
    hole, child = 0, 1
    while child < size - 1:
        child += heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = entry
    return least
