"""Refusing Stim circuits that are past the limits."""

from collections.abc import Iterator

import stim

from canopus._core.base.errors import CanopusError
from canopus._core.base.libraries import wrong_circuit
from canopus._core.base.limits import MAX_NESTING, MAX_QUBITS

_MOST_RUNS = 1e200  # so that costs stay finite
_QUBIT_NUMBERS = 10 * MAX_QUBITS  # more than the qubits, as a circuit may leave gaps between them


def check_circuit(circuit: object) -> None:
    """Refuse anything but a `stim.Circuit` within the limits."""
    if not isinstance(circuit, stim.Circuit):
        raise wrong_circuit("stim.Circuit", circuit)
    if circuit.num_qubits > _QUBIT_NUMBERS:
        raise CanopusError(
            f"the circuit uses qubit {circuit.num_qubits - 1}; numbers end at {_QUBIT_NUMBERS - 1}"
        )
    if any(entries * trips > _MOST_RUNS for entries, trips in loops_of(circuit)):
        raise CanopusError(f"nested REPEATs make more trips than the limit of {_MOST_RUNS:.0e}")


def loops_of(circuit: stim.Circuit, entries: int = 1, depth: int = 1) -> Iterator[tuple[int, int]]:
    """Yield, for each loop, how often it is entered and the trips that it then makes."""
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            if depth > MAX_NESTING:
                raise CanopusError(f"REPEAT is nested deeper than the limit of {MAX_NESTING}")
            yield entries, item.repeat_count
            yield from loops_of(item.body_copy(), entries * item.repeat_count, depth + 1)


def with_fewer_trips(circuit: stim.Circuit, most: int, period: int = 1) -> stim.Circuit:
    """Return a copy in which no loop makes more than `most` trips.

    With a `period`, a loop also keeps the trips that are left over from its whole periods.
    """
    short = stim.Circuit()
    start = 0  # slices, as appending instructions one by one is slow
    for position, item in enumerate(circuit):
        if isinstance(item, stim.CircuitRepeatBlock):
            short += circuit[start:position]
            body = with_fewer_trips(item.body_copy(), most, period)
            trips = min(item.repeat_count, most + item.repeat_count % period)
            short.append(stim.CircuitRepeatBlock(trips, body))
            start = position + 1
    return short + circuit[start:]
