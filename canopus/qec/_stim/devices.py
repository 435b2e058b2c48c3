"""A device as a Stim circuit sees it."""

from copy import copy

import numpy as np

from canopus._core.device.build import on_qubits_alone
from canopus._core.device.device import Device
from canopus._core.device.target import TargetReader


def on_qubits(device: Device) -> Device:
    """Return the device with its resonators, and other sites that cannot measure, out of use."""
    plain = on_qubits_alone(device)
    if plain._target is None:
        return plain
    lacking = TargetReader(plain._target).lacking(plain.num_qubits).get("measure", ())
    plain = copy(plain)
    plain.defective = tuple(sorted({*plain.defective, *np.flatnonzero(lacking).tolist()}))
    return plain


def lacks_reset(device: Device, qubit: int | None = None) -> bool:
    """Return whether the device has a target with no reset: on this qubit, or else on any."""
    qubits = None if qubit is None else (qubit,)
    return device._target is not None and not device._target.instruction_supported("reset", qubits)
