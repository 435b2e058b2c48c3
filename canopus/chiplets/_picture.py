"""A device with a routed circuit's patches and its use of links."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

import stim

from canopus._core.base.errors import CanopusError
from canopus._core.device.device import as_device


def plot(device: Any, path: str | os.PathLike[str], result: Any = None) -> None:
    """Draw a device; with a result, also where its patches start and how much each link is used.

    On a device with no chiplets, a result's picture shows where each qubit starts and ends. This
    needs the `plot` extra.

    Args:
        device: Any device with its size.
        path: The picture to write, which ends in .png, .svg or .pdf.
        result: What routing or `compile_each` returned for this device.

    Raises:
        CanopusError: The file cannot be written, or the result is for a larger device.

    Example:
        >>> import tempfile
        >>> from canopus.chiplets import make_device
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     plot(make_device(1, 2, "grid:2x2"), Path(folder, "device.svg"))
        ...     os.listdir(folder)
        ['device.svg']
    """
    from canopus._io.plots.device import device_figure
    from canopus._io.plots.layout import layout_figure
    from canopus._io.plots.saving import save

    device = as_device(device)
    patches = []
    uses: Counter[frozenset[int]] = Counter()
    if result is not None:
        layout = result.initial_layout
        if max(layout, default=0) >= device.num_qubits:
            raise CanopusError(f"the result is for a larger device than {device.name}")
        for group in result._evidence.patches or [range(len(layout))]:
            patches.append([layout[qubit] for qubit in group if layout[qubit] >= 0])
        uses = _uses(result.circuit, range(device.num_qubits))
        if device.chiplets is None:
            pairs = {pair for pair in uses if len(pair) == 2}
            save(layout_figure(device, layout, result.final_layout, pairs), Path(path))
            return
    save(device_figure(device, patches, uses), Path(path))


def _uses(circuit: Any, sites: Any) -> Counter[frozenset[int]]:
    """Count the gates on each set of sites. Stim's loops count every trip, Qiskit's bodies once."""
    uses: Counter[frozenset[int]] = Counter()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            for pair, count in _uses(item.body_copy(), sites).items():
                uses[pair] += count * item.repeat_count
        elif isinstance(item, stim.CircuitInstruction):
            if stim.gate_data(item.name).is_two_qubit_gate:
                for targets in item.target_groups():
                    uses[frozenset(each.value for each in targets if each.is_qubit_target)] += 1
        else:
            own = [sites[circuit.find_bit(qubit).index] for qubit in item.qubits]
            for body in getattr(item.operation, "blocks", ()):
                uses += _uses(body, own)
            if not item.is_control_flow() and item.name != "barrier":
                uses[frozenset(own)] += 1
    return uses
