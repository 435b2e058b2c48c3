"""Adding up gate prices into a count and a depth."""

from collections.abc import Sequence
from typing import NamedTuple

from canopus._qiskit.result import Cost

_TRIPS_FOLLOWED = 256


class Nested(NamedTuple):
    """A branch, of which the dearest arm counts, or a loop."""

    qubits: Sequence[int]
    arms: Sequence["Bill"]
    trips: int


Bill = list[tuple[int, int, float] | Nested]


def add_up(bill: Bill, num_qubits: int) -> Cost:
    clocks = [0.0] * num_qubits
    _advance(bill, clocks)
    # Sums of thirds and sixths should read as the round numbers that they are.
    return Cost(round(_count(bill), 10), round(max(clocks, default=0.0), 10))


def _count(bill: Bill) -> float:
    return sum(
        (
            item.trips * max(map(_count, item.arms), default=0.0)
            if isinstance(item, Nested)
            else item[2]
            for item in bill
        ),
        0.0,
    )


def _advance(bill: Bill, clocks: list[float]) -> None:
    for item in bill:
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
        earlier, gains = (
            gains,
            [round(new - old, 12) for new, old in zip(after, clocks, strict=True)],
        )
        clocks = after
        # Unequal gains may only be passing: a quicker qubit can still catch up with a late one.
        if (gains == earlier and len(set(gains) - {0.0}) <= 1) or trip >= _TRIPS_FOLLOWED:
            left = nested.trips - trip
            return [clock + gain * left for clock, gain in zip(clocks, gains, strict=True)]
    return clocks
