"""Choosing among designed chips by the circuit that `route` finds, which may be another one."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import stim

from canopus._core.base.errors import CanopusError
from canopus._core.device.device import Device
from canopus._core.results.stim import RoutingResult
from canopus.qec._faults.distance import distance_if_searched

# Chosen, not measured.
_BEARABLE_LOSS = 1 / 3  # of the distance, before dearer designs are tried
_DISTANCE_PRICE = 1.2  # the factor on the count that one unit of distance is worth


class NoChipError(CanopusError):
    """No chip within the limits was found, though one of a higher degree may be."""


class Designed(NamedTuple):
    device: Device
    cost: float  # the count of the memory, by the schedule that it was designed for


class _Tried(NamedTuple):
    device: Device
    result: RoutingResult
    lost: int  # of the distance

    @property
    def price(self) -> float:
        return self.result.cost.count * _DISTANCE_PRICE**self.lost


def best_when_routed(
    bands: Iterable[Iterable[Designed]],
    memory: stim.Circuit,
    route: Callable[[Device], RoutingResult],
) -> tuple[Device, RoutingResult]:
    """Route on each design until one is as good as it seemed, and return the best so far.

    Each band is dearer than the last, and is tried only if those lose much of the distance.
    """
    own = distance_if_searched(memory.without_noise())
    tried = []
    for band in bands:
        for device, cost in band:
            result = route(device)
            is_as_designed = result.cost.count <= cost
            if result.why_no_cell and not is_as_designed:
                continue
            kept = distance_if_searched(result.circuit)
            tried.append(_Tried(device, result, own.faults - kept.faults if own and kept else 0))
            if is_as_designed and tried[-1].lost <= 0:
                break
        if not tried:
            raise NoChipError(f"no designed chip serves this code, as {result.why_no_cell}")
        best = min(tried, key=lambda each: each.price)
        if not own or best.lost <= _BEARABLE_LOSS * own.faults:
            break
    return best.device, best.result
