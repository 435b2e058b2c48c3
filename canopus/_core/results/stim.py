"""What routing a Stim circuit returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import stim

from canopus._core.base.errors import CanopusError
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.device import Device
from canopus._core.ir.cost import Cost

_LONGEST_ORDER = 50_000_000  # measurements; a Python list of so many takes about 2 GB


class Segment(NamedTuple):
    """A hint for the verifier: so many instructions of the input became so many of the output."""

    inputs: int
    outputs: int
    end: tuple[int, ...]  # the layout
    order: np.ndarray  # for each of the output's measurements, its number among the input's
    tagged: Sequence[int] = ()  # the input's qubit at each target of a tagged gate or reset


class Cycle(NamedTuple):
    """Trips through a loop of the input, inside one REPEAT of the output or written out."""

    trips: Sequence["Trace"]
    repeats: int | None  # None if they are written out


class Unrolled(NamedTuple):
    """All of one loop of the input."""

    cycles: Sequence[Cycle]


Trace = Sequence[Segment | Unrolled]


class Evidence(NamedTuple):
    """What the verifier needs beside the two circuits."""

    device: Device
    coupling: CouplingGraph
    gate_costs: Mapping[str, float]  # by Stim's names
    trace: Trace
    patches: Sequence[Sequence[int]]
    # Each fault of the output acts as one fault of the input would, so no distance is lost.
    has_no_new_faults: bool = False


@dataclass
class RoutingResult:
    """A routed Stim circuit with its cost and layouts, as `canopus.qec.route` returns it.

    Example:
        >>> import canopus
        >>> circuit = stim.Circuit("CX 0 1") + stim.Circuit("M 0 1")
        >>> result = canopus.qec.route(circuit, "chain:3", initial_layout=[2, 1])
        >>> result.cost.count, result.final_layout, sorted(result.measurement_order)
        (1.0, [2, 1], [0, 1])
    """

    circuit: stim.Circuit
    """Native gates on the device's edges, in layers between TICKs."""
    cost: Cost
    """The gate-by-gate price of `circuit`, with every trip of every REPEAT."""
    initial_layout: list[int]
    """The physical qubit on which each starts; -1 for an unused number that finds no free one."""
    final_layout: list[int]
    """The physical qubit on which each qubit ends."""
    _evidence: Evidence = field(repr=False, compare=False)
    why_no_cell: str = field(default="", kw_only=True)
    """Why the search for a cell's moves stood aside; empty if it competed, or the code fits."""

    @cached_property
    def measurement_order(self) -> list[int]:
        """For each measurement of `circuit`, its index in the input."""
        return order_of(self._evidence.trace)


def order_of(trace: Trace) -> list[int]:
    """Return, for each measurement of the output, its index in the input."""
    count = _count(trace)
    if count > _LONGEST_ORDER:
        raise CanopusError(
            f"{count} measurements are too many to list; the limit is {_LONGEST_ORDER}"
        )
    delays = _delays(trace)
    return (np.arange(len(delays)) + delays).tolist()


def _count(trace: Trace) -> int:
    """Return the number of measurements, with those of every trip."""
    count = 0
    for item in trace:
        if isinstance(item, Segment):
            count += len(item.order)
        else:
            for trips, repeats in item.cycles:
                count += (repeats or 1) * sum(map(_count, trips))
    return count


def _delays(trace: Trace) -> np.ndarray:
    """Return, for each measurement of the output, how much later the input has it."""
    parts = [np.zeros(0, np.int64)]
    for item in trace:
        if isinstance(item, Segment):
            parts.append(item.order - np.arange(len(item.order)))
        else:
            for trips, repeats in item.cycles:
                one_cycle = np.concatenate([_delays(trip) for trip in trips])
                parts.append(np.tile(one_cycle, repeats or 1))
    return np.concatenate(parts)
