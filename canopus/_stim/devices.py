"""A device as a Stim circuit sees it."""

from canopus._device.device import Device, with_target
from canopus._device.resonators import resonators_of, without_resonators


def on_qubits(device: Device) -> Device:
    """Return the device with its resonators out of use, and edges for the qubits that they join."""
    resonators = None if device._target is None else resonators_of(device._target)
    if resonators is None:
        return device
    is_working = resonators.sites.isdisjoint(device.defective)
    plain = with_target(device, without_resonators(resonators) if is_working else device._target)
    plain.defective = tuple(sorted({*device.defective, *resonators.sites}))
    return plain


def lacks_reset(device: Device, qubit: int | None = None) -> bool:
    """Return whether the device has a target with no reset: on this qubit, or else on any."""
    qubits = None if qubit is None else (qubit,)
    return device._target is not None and not device._target.instruction_supported("reset", qubits)
