"""Choosing the tolerance, so that a rotation is dropped only where its gates would lose more."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from canopus._core.algebra.canonical import radius_of
from canopus._core.base.errors import CanopusError
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.settings import Settings, Tolerance
from canopus._core.results.qiskit import RoutingResult

# Infidelities that are tried, in losses of a typical gate. A rotation takes two gates, and may
# bring SWAPs and waits; a run of rotations on one pair may add up. Chosen, not measured.
_TRIED = (4.0, 1.0, 0.25, 0.02)
_LOOSEST = 0.05  # on a chip with very poor gates. Chosen, not measured.


def best_truncation(
    route_with: Callable[[Settings], Sequence[RoutingResult]],
    settings: Settings,
    coupling: CouplingGraph,
) -> Sequence[RoutingResult]:
    """Route with ever lower tolerances and then with the default, and keep the least loss."""
    calibration = coupling.calibration
    if calibration is None or not calibration.states_anything or not len(coupling.edges):
        raise CanopusError(
            f'tolerance="auto" weighs rotations against errors, and {coupling.name} states none; '
            "give a number"
        )
    gate_loss = coupling.good_loss * float(np.median(coupling.weights))
    tried = [[replace(each, infidelity=0.0) for each in route_with(settings)]]
    for multiple in _TRIED:
        tolerance = Tolerance(radius_of(min(multiple * gate_loss, _LOOSEST)), is_counted=True)
        results = route_with(settings._replace(tolerance=tolerance))
        if not any(each.infidelity for each in results):
            break
        tried.append(list(results))
        if len(tried) > 2 and _loss(tried[-2]) < min(_loss(results), _loss(tried[0])):
            break
    return min(tried, key=_loss)


def _loss(results: Sequence[RoutingResult]) -> float:
    return sum(each.loss.total for each in results if each.loss)
