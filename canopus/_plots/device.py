"""A device's graph, with patches and the use of links."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from canopus._device.build import edge_errors
from canopus._device.device import Device
from canopus._plots.places import places_of
from canopus._plots.saving import literal

_PATCH_COLOURS = ("#1f6fb5", "#2ca02c", "#9467bd", "#17becf", "#8c564b", "#e377c2", "#7f7f22")


def device_figure(
    device: Device, patches: Sequence[Sequence[int]], uses: Mapping[frozenset[int], int]
) -> Figure:
    places, edges = places_of(device), np.array(device.edges, int).reshape(-1, 2)
    chiplets = np.array(device.chiplets or [0] * device.num_qubits)
    is_link = chiplets[edges[:, 0]] != chiplets[edges[:, 1]]
    size = min(9.0, 110 / np.sqrt(device.num_qubits))

    figure = Figure(figsize=(8, 7))
    axes = figure.add_subplot(aspect="equal")
    axes.add_collection(LineCollection(list(places[edges[~is_link]]), colors="0.8", linewidths=0.7))
    if is_link.any():
        counts = np.array([uses.get(frozenset(edge), 0) for edge in edges[is_link].tolist()], float)
        errors = np.maximum(np.array(edge_errors(device))[is_link], 1e-6)
        links = LineCollection(
            list(places[edges[is_link]]),
            array=errors,
            cmap="autumn_r",
            norm=LogNorm(errors.min() / 2, errors.max() * 1.1),
            linewidths=1 + size * counts / max(counts.max(), 1),
        )
        widest = f"; the widest has {counts.max():.0f} gates" * bool(counts.any())
        figure.colorbar(axes.add_collection(links), shrink=0.7, label=f"error of a link{widest}")
    axes.plot(*places.T, "o", color="0.75", markersize=0.6 * size)
    for k, sites in enumerate(patches):
        colour = _PATCH_COLOURS[k % len(_PATCH_COLOURS)]
        axes.plot(*places[list(sites)].T, "o", color=colour, markersize=size)
    if device.defective:
        axes.plot(*places[list(device.defective)].T, "kx", markersize=size + 2, label="defective")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False)
    axes.set_title(literal(device.name) + ", with a colour for each patch" * bool(patches))
    axes.invert_yaxis()
    axes.set_axis_off()
    return figure
