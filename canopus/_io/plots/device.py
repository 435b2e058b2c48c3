"""A device's graph, with patches and the use of links."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from canopus._core.device.build import edge_errors
from canopus._core.device.device import Device
from canopus._io.plots.places import places_of
from canopus._io.plots.saving import literal

_PATCH_COLOURS = ("#1f6fb5", "#2ca02c", "#9467bd", "#17becf", "#8c564b", "#e377c2", "#7f7f22")
_LARGEST_DOT = 9.0  # a qubit's diameter, in points
_ROW_OF_DOTS = 110  # points that the qubits along one side of a square device fill together
_LEAST_ERROR = 1e-6  # shown for any lower one, as the scale of colours is logarithmic


def device_figure(
    device: Device, patches: Sequence[Sequence[int]], uses: Mapping[frozenset[int], int]
) -> Figure:
    """Draw a device with a colour for the sites of each patch. `uses` counts each edge's gates."""
    places = places_of(device)
    edges = np.array(device.edges, int).reshape(-1, 2)
    chiplets = np.array(device.chiplets or [0] * device.num_qubits)
    is_link = chiplets[edges[:, 0]] != chiplets[edges[:, 1]]
    size = min(_LARGEST_DOT, _ROW_OF_DOTS / np.sqrt(device.num_qubits))

    figure = Figure(figsize=(8, 7))
    axes = figure.add_subplot(aspect="equal")
    axes.add_collection(LineCollection(list(places[edges[~is_link]]), colors="0.8", linewidths=0.7))
    if is_link.any():
        links = edges[is_link]
        counts = np.array([uses.get(frozenset(link), 0) for link in links.tolist()], float)
        errors = np.maximum(np.array(edge_errors(device))[is_link], _LEAST_ERROR)
        _draw_links(figure, axes, places[links], errors, counts, size)
    axes.plot(*places.T, "o", color="0.75", markersize=0.6 * size)
    for k, sites in enumerate(patches):
        colour = _PATCH_COLOURS[k % len(_PATCH_COLOURS)]
        axes.plot(*places[list(sites)].T, "o", color=colour, markersize=size)
    if device.defective:
        axes.plot(*places[list(device.defective)].T, "kx", markersize=size + 2, label="defective")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False)
    title = literal(device.name)
    if patches:
        title += ", with a colour for each patch"
    axes.set_title(title)
    axes.invert_yaxis()
    axes.set_axis_off()
    return figure


def _draw_links(
    figure: Figure,
    axes: Axes,
    segments: np.ndarray,
    errors: np.ndarray,
    counts: np.ndarray,
    size: float,
) -> None:
    """Draw links with colours by their errors, and wider by up to `size` for their gate counts."""
    lines = LineCollection(
        list(segments),
        array=errors,
        cmap="autumn_r",
        norm=LogNorm(errors.min() / 2, errors.max() * 1.1),  # a range even if all are equal
        linewidths=1 + size * counts / max(counts.max(), 1),
    )
    label = "error of a link"
    if counts.any():
        label += f"; the widest has {counts.max():.0f} gates"
    figure.colorbar(axes.add_collection(lines), shrink=0.7, label=label)
