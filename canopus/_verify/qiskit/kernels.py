"""The verifier's products of small matrices."""

from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, int64, kernel, subroutine
from canopus._core.ir.tape import NONE, ONE, OTHER, TWO

WIDEST_CLUSTER = 3  # in qubits, as for a Toffoli gate
# Where each of up to three qubits may go; the first one and the first two serve fewer qubits.
_ORDERS = np.array([[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0], [2, 0, 1]])
_ORDER_COUNTS = (1, 1, 2, 6)  # by the number of qubits

_LEAST_NORM = 1e-300  # so that a matrix of zeros causes no division by zero
# Factors are refined a few times, unless their error is already rounding, or too large to mend.
# Chosen, not measured.
_REFINEMENTS = 3
NEGLIGIBLE_ERROR = 1e-20
_HOPELESS_ERROR = 0.1


class Side(NamedTuple):
    """The steps of one form, with those of each cluster listed together."""

    wires: np.ndarray
    matrices: np.ndarray
    order: np.ndarray  # (steps,)
    firsts: np.ndarray  # (clusters + 1,) in `order`


class Progress(NamedTuple):
    """The state of a comparison, and its working memory."""

    places: np.ndarray  # (qubits,) where each wire of the first form is in the second
    occupants: np.ndarray  # (qubits,) the inverse
    pending: np.ndarray  # (qubits, 2, 2) one-qubit gates, by wire of the second form
    cluster: np.ndarray  # (2 * WIDEST_CLUSTER,) the places in hand, and then their occupants
    matrices: np.ndarray  # (2, 8, 8)
    factors: np.ndarray  # (WIDEST_CLUSTER + 1, 2, 2)
    angles: np.ndarray  # (clusters,) between the two sides of each
    pairs: np.ndarray  # (clusters, 2) the first places of those that have such an angle


@helper
def _apply_pair(matrix: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """Multiply on the right by two one-qubit gates side by side."""
    for row in range(4):
        for gate, bit in ((first, 1), (second, 2)):
            for low in (0, 3 - bit):
                x = matrix[row, low]
                y = matrix[row, low + bit]
                matrix[row, low] = x * gate[0, 0] + y * gate[1, 0]
                matrix[row, low + bit] = x * gate[0, 1] + y * gate[1, 1]


@helper
def _take_adjoint(matrix: np.ndarray) -> None:
    for i in range(4):
        for j in range(i + 1):
            matrix[i, j], matrix[j, i] = matrix[j, i].conjugate(), matrix[i, j].conjugate()


@kernel
def conjugate(cores: np.ndarray, bases: np.ndarray) -> None:
    """Replace each core by bases^-1 core bases."""
    for k in range(len(cores)):
        for _ in range(2):
            _apply_pair(cores[k], bases[k, 0], bases[k, 1])
            _take_adjoint(cores[k])


@kernel
def absorb_singles(
    rows: np.ndarray,
    singles: np.ndarray,
    doubles: np.ndarray,
    pending: np.ndarray,
    matrices: np.ndarray,
) -> None:
    """Fill a matrix for each row but the ONE rows, with the one-qubit gates before it taken in.

    Those that no row follows are left in `pending`, the last of which stands for no qubit.
    """
    count = 0
    for kind, a, b, ref in rows:
        first = pending[a]
        second = pending[b]
        if kind != TWO and kind != OTHER:
            for j in range(2):
                x = first[0, j]
                y = first[1, j]
                for i in range(2):
                    first[i, j] = singles[ref, i, 0] * x + singles[ref, i, 1] * y
        if kind == ONE:
            continue
        matrix = matrices[count]
        count += 1
        for i in range(4):
            for j in range(4):
                if kind == OTHER:  # the two pending gates, as blocks on the diagonal
                    matrix[i, j] = (second if i > 1 else first)[i & 1, j & 1] * (i // 2 == j // 2)
                else:
                    matrix[i, j] = doubles[ref, i, j] if kind == TWO else i == j
        if kind != OTHER:
            _apply_pair(matrix, first, second)
        for i in range(4):  # both become the identity
            first[i // 2, i & 1] = second[i // 2, i & 1] = i % 3 == 0


@helper
def _bit_for(cluster: np.ndarray, size: int, place: int) -> int:
    """Return the place's bit in an index of the cluster's matrix, or 0 if it is not in it."""
    for k in range(size):
        if cluster[k] == place:
            return 1 << k
    return 0


@helper
def _gather(side: Side, number: int, places: np.ndarray, cluster: np.ndarray, size: int) -> int:
    """Add the places of the cluster's steps; return how many there are, or too many.

    Here and below, empty `places` leave each wire where it is.
    """
    for k in range(side.firsts[number], side.firsts[number + 1]):
        for wire in side.wires[side.order[k]]:
            place = places[wire] if len(places) else wire
            if wire != NONE and size <= WIDEST_CLUSTER and not _bit_for(cluster, size, place):
                cluster[size] = place
                size += 1
    return size


@subroutine
def _apply_steps(
    side: Side, number: int, places: np.ndarray, cluster: np.ndarray, size: int, matrix: np.ndarray
) -> None:
    """Multiply on the left by each of the cluster's steps in turn."""
    for k in range(side.firsts[number], side.firsts[number + 1]):
        gate = side.matrices[side.order[k]]
        a, b = side.wires[side.order[k]]
        one = _bit_for(cluster, size, places[a] if len(places) else a)
        two = 0 if b == NONE else _bit_for(cluster, size, places[b] if len(places) else b)
        for base in range(1 << size):
            for column in range(0 if base & (one | two) else 1 << size):
                w = matrix[base, column]
                x = matrix[base + one, column]
                y = matrix[base + two, column]
                z = matrix[base + one + two, column]
                for i in range(4 if two else 2):
                    row = base + one * (i & 1) + two * (i >> 1)
                    matrix[row, column] = (
                        gate[i, 0] * w + gate[i, 1] * x + gate[i, 2] * y + gate[i, 3] * z
                    )


@helper
def _product_entry(factors: np.ndarray, size: int, skipped: int, row: int, column: int) -> complex:
    """Return an entry of the tensor product of the factors, without the one that is `skipped`."""
    entry = 1 + 0j
    for k in range(size):
        if k != skipped:
            entry *= factors[k, row >> k & 1, column >> k & 1]
    return entry


@helper
def _normalise(factor: np.ndarray, into: np.ndarray) -> None:
    """Scale a 2 x 2 matrix to the Frobenius norm of a unitary one."""
    norm = _LEAST_NORM
    for i in range(4):
        norm += factor[i >> 1, i & 1].real ** 2 + factor[i >> 1, i & 1].imag ** 2
    for i in range(4):
        into[i >> 1, i & 1] = factor[i >> 1, i & 1] * (2 / norm) ** 0.5


@subroutine
def _factorise(matrix: np.ndarray, size: int, factors: np.ndarray) -> float:
    """Find a gate per qubit whose product is nearest to the matrix; return the infidelity."""
    dimension = 1 << size
    spare = factors[-1]
    # The first factors are the slices of the matrix through the largest entry of column 0.
    top = 0
    largest = -1.0
    for row in range(dimension):
        weight = matrix[row, 0].real ** 2 + matrix[row, 0].imag ** 2
        if weight > largest:
            top = row
            largest = weight
    for k in range(size):
        for i in range(4):
            spare[i >> 1, i & 1] = matrix[top & ~(1 << k) | (i >> 1) << k, (i & 1) << k]
        _normalise(spare, factors[k])
    error = 0.0
    for _ in range(_REFINEMENTS):  # each factor in turn becomes the best for the others as they are
        for k in range(size):
            spare[0, 0] = spare[0, 1] = spare[1, 0] = spare[1, 1] = 0
            for row in range(dimension):
                for column in range(dimension):
                    others = _product_entry(factors, size, k, row, column)
                    spare[row >> k & 1, column >> k & 1] += matrix[row, column] * others.conjugate()
            _normalise(spare, factors[k])
        error = 0.0
        for row in range(dimension):
            for column in range(dimension):
                gap = matrix[row, column] - _product_entry(factors, size, size, row, column)
                error += (gap.real**2 + gap.imag**2) / dimension
        if not NEGLIGIBLE_ERROR < error < _HOPELESS_ERROR:
            break
    return error * (1 - error / 4)


@helper
def _pass_cluster(old: Side, new: Side, number: int, state: Progress, allowed: float) -> bool:
    """Pass a cluster, and return whether its two sides are equal within `allowed`.

    They may differ by one-qubit gates, which become the pending ones, and by a permutation.
    """
    cluster = state.cluster
    change = state.matrices[0]
    permuted = state.matrices[1]
    size = _gather(old, number, state.places, cluster, int64(0))
    size = _gather(new, number, state.places[:0], cluster, size)
    if size > WIDEST_CLUSTER:
        return False
    # The change is new pending old^-1. It is built by way of the adjoint, old pending^-1.
    for k in range(size):
        for i in range(4):
            state.factors[k, i >> 1, i & 1] = state.pending[cluster[k], i & 1, i >> 1].conjugate()
    for row in range(1 << size):
        for column in range(1 << size):
            permuted[row, column] = _product_entry(state.factors, size, size, row, column)
    _apply_steps(old, number, state.places, cluster, size, permuted)
    for row in range(1 << size):
        for column in range(1 << size):
            change[row, column] = permuted[column, row].conjugate()
    _apply_steps(new, number, state.places[:0], cluster, size, change)
    for order in _ORDERS[: _ORDER_COUNTS[size]]:
        for column in range(1 << size):
            moved = 0
            for k in range(size):
                moved |= (column >> k & 1) << order[k]
            for row in range(1 << size):
                permuted[row, moved] = change[row, column]
        infidelity = _factorise(permuted, size, state.factors)
        if infidelity <= allowed:
            if infidelity > NEGLIGIBLE_ERROR:
                state.angles[number] = np.arcsin(infidelity**0.5)
                state.pairs[number, 0] = cluster[0]
                state.pairs[number, 1] = cluster[size - 1]
            _accept(state, size, order)
            return True
    return False


@helper
def _accept(state: Progress, size: int, order: np.ndarray) -> None:
    """Permute the cluster's wires by `order`, and make the factors their pending gates."""
    cluster = state.cluster
    for k in range(size):
        cluster[WIDEST_CLUSTER + k] = state.occupants[cluster[k]]
    for k in range(size):
        wire = cluster[WIDEST_CLUSTER + k]
        place = cluster[order[k]]
        state.places[wire] = place
        state.occupants[place] = wire
        for i in range(4):
            state.pending[cluster[k], i >> 1, i & 1] = state.factors[k, i >> 1, i & 1]


@kernel
def pass_gates(old: Side, new: Side, start: int, stop: int, state: Progress, allowed: float) -> int:
    """Pass these clusters, which hold gates alone. Return the first that fails, or `stop`."""
    for number in range(start, stop):
        if not _pass_cluster(old, new, number, state, allowed):
            return number
    return stop
