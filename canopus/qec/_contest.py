"""Which of two ways to run a memory makes fewer logical errors, under a device's own rates."""

from collections import defaultdict
from collections.abc import Sequence

import stim

from canopus._adaptation.faults import GOOD_EDGE
from canopus._adaptation.lattice import gate_errors, readout_errors
from canopus._adaptation.walks import BOUNDARY, Edge, failure_estimate
from canopus._device.coupling import CouplingGraph
from canopus.qec._noise import Model, Noise

_MODEL = Model(one_qubit=0.1, reset=1, measurement=1, waiting=0.1, readout_time=1)


def is_safer(
    ours: Sequence[stim.Circuit],
    rivals: Sequence[stim.Circuit],
    coupling: CouplingGraph,
    is_graph_like: bool,
) -> bool:
    """Each side has a circuit for each basis."""
    mine, theirs = (sum(_estimate(each, coupling) for each in side) for side in (ours, rivals))
    return mine < theirs


def _noisy(circuit: stim.Circuit, coupling: CouplingGraph, p: float) -> stim.Circuit:
    edge_rates = {frozenset(edge): p * error for edge, error in gate_errors(coupling).items()}
    return Noise(p, _MODEL, edge_rates, readout_errors(coupling)).on(circuit)


def _estimate(circuit: stim.Circuit, coupling: CouplingGraph) -> float:
    model = _noisy(circuit, coupling, GOOD_EDGE).detector_error_model(
        decompose_errors=True, ignore_decomposition_failures=True
    )
    chances: dict[Edge, float] = defaultdict(float)
    for fault in (each for each in model if each.type == "error"):
        for part in fault.target_groups():
            ends = sorted(target.val for target in part if target.is_relative_detector_id())
            flips = sum(1 << target.val for target in part if target.is_logical_observable_id())
            if len(ends) <= 2:
                first, second = [BOUNDARY, BOUNDARY, *ends][-2:]
                chances[Edge(first, second, flips)] += fault.args_copy()[0]
    return failure_estimate(chances)
