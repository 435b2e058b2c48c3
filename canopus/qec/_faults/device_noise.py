"""The noise by which plans are judged on a device."""

from dataclasses import replace

import numpy as np

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.noise import TWO_QUBIT_FAULTS, TYPICAL, NoiseModel
from canopus.qec._faults.rates import median_stated


def states_readout(coupling: CouplingGraph) -> bool:
    """Whether the device states what measurements, resets or waiting cost, beside its gates."""
    errors = (table[coupling.usable, 0] for table in coupling.operations.values())
    return coupling.times is not None or any(each.any() for each in errors)


def noise_on(coupling: CouplingGraph) -> NoiseModel:
    """Return a model with the device's median figures, if it states more than its gates' errors.

    The coupling graph's losses are in units of a good edge's chance of a fault, which is `p`.
    """
    calibration = coupling.calibration
    if calibration is None or not len(coupling.edges) or not states_readout(coupling):
        return TYPICAL
    infidelity = median_stated(each.error for each in calibration.edges.values())
    p = TWO_QUBIT_FAULTS * infidelity / float(np.median(coupling.weights))
    model = replace(TYPICAL, p=p or TYPICAL.p)
    if not coupling.waiting_loss:
        return model
    gates = readout_seconds(coupling) / coupling.typical_gate_time
    return replace(model, waiting=coupling.waiting_loss, readout_time=gates or model.readout_time)


def readout_seconds(coupling: CouplingGraph) -> float:
    """Return the median time of a measurement or a reset, or 0 if none is stated."""
    names = coupling.operations.keys() & {"measure", "reset"}
    return median_stated(x for name in names for x in coupling.operations[name][:, 1].tolist())
