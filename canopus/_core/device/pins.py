"""Checking the layout that a caller asks for."""

from collections.abc import Iterable, Mapping
from typing import Any

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import is_whole
from canopus._core.device.device import Device


def check_pins(layout: Any, width: int, device: Device, index: Mapping[Any, int]) -> dict[int, int]:
    """Check a layout, and return the pinned qubits, logical to physical.

    `index` numbers a front end's own qubit objects.
    """
    if layout is None:
        return {}
    if not isinstance(layout, Mapping):
        if not isinstance(layout, Iterable) or isinstance(layout, str):
            raise CanopusError(f"initial_layout must be a list or a dict, not {layout!r}")
        layout = dict(enumerate(layout))
        if len(layout) != width:
            raise CanopusError(
                f"initial_layout lists {len(layout)} qubits, but the circuit has "
                f"{width}; use a dict to pin only some"
            )
    owners: dict[int, int] = {}
    for key, physical in layout.items():
        logical = index.get(key, key)
        if not is_whole(logical) or not 0 <= logical < width:
            raise CanopusError(f"initial_layout names qubit {key!r}, which the circuit lacks")
        if not is_whole(physical) or not 0 <= physical < device.num_qubits:
            raise CanopusError(f"initial_layout uses qubit {physical!r}, which {device.name} lacks")
        if physical in device.defective:
            raise CanopusError(f"initial_layout uses qubit {physical}, which is defective")
        if owners.setdefault(int(physical), int(logical)) != logical:
            raise CanopusError(f"initial_layout puts two qubits on physical qubit {physical}")
    return {logical: physical for physical, logical in owners.items()}
