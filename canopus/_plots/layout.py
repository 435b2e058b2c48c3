"""Where each logical qubit starts and ends on a device."""

from collections.abc import Collection, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from canopus._device.build import stated_errors
from canopus._device.device import Device
from canopus._device.target import DEAD
from canopus._plots.places import places_of
from canopus._plots.saving import literal

_BLUE = "#1f6fb5"
_MOST_SHOWN = 200  # qubits; of a larger device, only the surroundings of the circuit are drawn
_MOST_NUMBERED = 1200
_INCHES_PER_EDGE, _WIDEST = 0.5, 14.0


def layout_figure(
    device: Device, start: Sequence[int], end: Sequence[int], used: Collection[frozenset[int]]
) -> Figure:
    """A layout has -1 for a qubit with no place. The `used` edges are drawn in colour."""
    places = places_of(device)
    lengths = [float(np.linalg.norm(places[p] - places[q])) for p, q in device.edges]
    places = places / max(float(np.median(lengths or [1])), 1e-9)
    busy = sorted({*start, *end}.union(*used) - {-1})
    near = places[busy] if busy and device.num_qubits > _MOST_SHOWN else places
    low, high = near.min(axis=0) - 0.8, near.max(axis=0) + 0.8
    shown = np.flatnonzero(((places > low) & (places < high)).all(axis=1)).tolist()
    scale = min(_INCHES_PER_EDGE, _WIDEST / (high - low).max())
    width, height = (high - low) * scale + (0.2, 0.5)
    is_wide = width > 1.5 * height
    size = (width, 2 * height + 0.6) if is_wide else (2 * width, height + 0.6)
    figure = Figure(figsize=(max(size[0], 6), size[1]), layout="constrained")
    panels = figure.subplots(*((2, 1) if is_wide else (1, 2)))
    dead = {edge for edge, error in stated_errors(device).items() if error >= DEAD}
    for axes, title, layout in zip(panels, ("start", "end"), (start, end), strict=True):
        _draw_edges(axes, device, places, used, dead)
        _draw_qubits(axes, device, places, shown, layout, 72 * scale)
        axes.set(aspect="equal", xlim=(low[0], high[0]), ylim=(high[1], low[1]), title=title)
        axes.set_axis_off()
    figure.suptitle(f"Layout on {literal(device.name)}")
    key = "white on blue: logical qubit    grey: physical qubit    blue line: an edge in use"
    faults = ["cross: defective"] * bool(device.defective) + ["red dots: a dead edge"] * bool(dead)
    figure.supxlabel(f"{key}\n{'    '.join(faults)}".strip(), fontsize=8)
    return figure


def _draw_edges(
    axes: Axes,
    device: Device,
    places: np.ndarray,
    used: Collection[frozenset[int]],
    dead: Collection[frozenset[int]],
) -> None:
    edges = [edge for edge in device.edges if frozenset(edge) not in dead]
    is_used = [frozenset(edge) in used for edge in edges]
    lines = LineCollection(
        [places[list(edge)] for edge in edges],
        colors=[_BLUE if each else "0.8" for each in is_used],
        linewidths=[2.0 if each else 0.8 for each in is_used],
        zorder=1,
    )
    axes.add_collection(lines)
    for edge in dead:
        axes.plot(*places[list(edge)].T, ":", color="tab:red", linewidth=1.2, zorder=1)


def _draw_qubits(
    axes: Axes,
    device: Device,
    places: np.ndarray,
    shown: Sequence[int],
    layout: Sequence[int],
    points: float,
) -> None:
    """An edge is so many `points` long."""
    holders = {site: qubit for qubit, site in enumerate(layout) if site >= 0}
    axes.plot(*places.T, "o", color="0.8", markersize=0.2 * points)
    axes.plot(*places[list(holders)].T, "o", color=_BLUE, markersize=0.48 * points)
    axes.plot(*places[list(device.defective)].T, "kx", markersize=0.3 * points)
    for site in shown if len(shown) <= _MOST_NUMBERED else ():
        x, y = places[site]
        axes.text(x + 0.2, y - 0.24, str(site), color="0.4", size=0.17 * points)
        if site in holders:
            label, size = str(holders[site]), 0.22 * points
            axes.text(x, y, label, color="white", size=size, ha="center", va="center_baseline")
