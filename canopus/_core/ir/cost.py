"""Adding up gate prices into a count and a depth."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

PRICE_TIE = 1e-9  # prices, or ratios of prices, that are this close differ by rounding alone

# Chosen, not measured.
_TRIPS_FOLLOWED = 256  # of a loop, after which the rest are extrapolated
_FEW_STEPS = 100_000  # up to this many, every trip is followed
_ENTRIES_PER_STEP = 10  # NumPy is taken to add so many matrix entries in the time of one step


@dataclass(frozen=True)
class Cost:
    """The cost of a circuit's two-qubit gates, in the units of an ISA.

    Example:
        >>> import canopus
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(4)
        >>> _ = circuit.cx([0, 2], [1, 3])
        >>> canopus.cost(circuit, "cx")
        Cost(count=2.0, depth=1.0)
    """

    count: float
    """The total."""
    depth: float
    """The total along the dearest path."""


class Nested(NamedTuple):
    """A branch, of which the dearest arm counts, or a loop."""

    qubits: Sequence[int]
    arms: Sequence["PricedGates"]
    trips: int


PricedGates = list[tuple[int, int, float] | Nested]


def total_cost(priced: PricedGates, num_qubits: int) -> Cost:
    """Return the count and depth of priced gates.

    Following trips suits wide circuits, and matrices of longest paths suit deep nests.
    """
    steps = _steps(priced)
    is_deep = steps > max(_FEW_STEPS, len(priced))
    used = set(_used(priced, range(num_qubits))) if is_deep else set()
    if is_deep and steps > len(used) ** 3 // _ENTRIES_PER_STEP:
        rows = {qubit: k for k, qubit in enumerate(used)}
        depth = float(_longest_paths(priced, rows, len(rows)).max(initial=0.0))
    else:
        clocks = [0.0] * num_qubits
        _advance(priced, clocks)
        depth = max(clocks, default=0.0)
    # Sums of thirds and sixths should read as the round numbers that they are.
    return Cost(round(_count(priced), 10), round(depth, 10))


def _steps(priced: PricedGates) -> int:
    """Return an upper bound on the steps that `_advance` takes."""
    steps = 0
    for item in priced:
        if isinstance(item, Nested):
            per_trip = len(item.qubits) + sum(map(_steps, item.arms))
            steps += min(item.trips, _TRIPS_FOLLOWED) * per_trip
        else:
            steps += 1
    return steps


def _used(priced: PricedGates, qubits: Sequence[int]) -> Iterator[int]:
    """Yield the qubits of every gate, under the outer numbering `qubits`."""
    for item in priced:
        if isinstance(item, Nested):
            for arm in item.arms:
                yield from _used(arm, [qubits[q] for q in item.qubits])
        else:
            yield from (qubits[item[0]], qubits[item[1]])


def _count(priced: PricedGates) -> float:
    return sum(
        (
            item.trips * max(map(_count, item.arms), default=0.0)
            if isinstance(item, Nested)
            else item[2]
            for item in priced
        ),
        0.0,
    )


def _advance(priced: PricedGates, clocks: list[float]) -> None:
    """Move each qubit's clock on, in place, to the end of these gates."""
    for item in priced:
        if isinstance(item, Nested):
            after = _repeat(item, [clocks[q] for q in item.qubits])
            for qubit, clock in zip(item.qubits, after, strict=True):
                clocks[qubit] = clock
        else:
            p, q, cost = item
            clocks[p] = clocks[q] = max(clocks[p], clocks[q]) + cost


def _repeat(nested: Nested, clocks: list[float]) -> list[float]:
    """Follow trips until each qubit gains what it gained before, then extend that line."""
    gains: list[float] = []
    for trip in range(1, nested.trips + 1):
        ends = [list(clocks) for _ in nested.arms]
        for arm, end in zip(nested.arms, ends, strict=True):
            _advance(arm, end)
        after = [max(each) for each in zip(clocks, *ends, strict=True)]
        earlier = gains
        gains = [round(new - old, 12) for new, old in zip(after, clocks, strict=True)]
        clocks = after
        # Unequal gains may only be passing: a quicker qubit can still catch up with a late one.
        is_steady = gains == earlier and len(set(gains) - {0.0}) <= 1
        if is_steady or trip >= _TRIPS_FOLLOWED:
            left = nested.trips - trip
            return [clock + gain * left for clock, gain in zip(clocks, gains, strict=True)]
    return clocks


def _longest_paths(priced: PricedGates, rows: Mapping[int, int], size: int) -> np.ndarray:
    """Return the matrix of longest paths.

    At [i, j], the dearest chain of gates from the start of row j's qubit to the end of i's.
    """
    paths = np.where(np.eye(size, dtype=bool), 0.0, -np.inf)
    for item in priced:
        if isinstance(item, Nested):
            inner = {k: rows[qubit] for k, qubit in enumerate(item.qubits) if qubit in rows}
            body = np.max([_longest_paths(arm, inner, size) for arm in item.arms or [[]]], axis=0)
            paths = _repeated(paths, body, item.trips)
        else:
            p, q = rows[item[0]], rows[item[1]]
            paths[p] = paths[q] = np.maximum(paths[p], paths[q]) + item[2]
    return paths


def _repeated(paths: np.ndarray, body: np.ndarray, trips: int) -> np.ndarray:
    """Return the paths followed by so many trips of the body, by repeated squaring."""
    while trips:
        if trips % 2:
            paths = _joined(paths, body)
        trips //= 2
        if trips:
            body = _joined(body, body)
    return paths


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the longest paths through `first` and then `second`: their max-plus product."""
    paths = np.empty_like(first)
    for k, row in enumerate(second):
        through = np.isfinite(row)
        paths[k] = (first[through] + row[through, None]).max(axis=0)
    return paths


def trips_of(operation: Any) -> int:
    """Return how often a body counts: each trip of a `for` loop, and else once."""
    indices = operation.params[0] if operation.name == "for_loop" else None
    if isinstance(indices, range):
        return max(0, -((indices.start - indices.stop) // indices.step))
    return len(indices) if isinstance(indices, Sequence) else 1


def most_trips_of(operation: Any) -> float:
    """Return how often a body may run, which in a `while` loop has no bound."""
    return math.inf if operation.name == "while_loop" else trips_of(operation)
