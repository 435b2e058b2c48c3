"""Where each logical qubit starts and ends on a device, and the layers of gates on it."""

import math
from collections.abc import Collection, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from canopus._core.device.build import stated_errors
from canopus._core.device.device import Device
from canopus._core.device.target import DEAD
from canopus._io.plots.places import places_of
from canopus._io.plots.saving import literal

_BLUE = "#1f6fb5"
_MOST_SHOWN = 200  # qubits; of a larger device, only the surroundings of the circuit are drawn
_MOST_NUMBERED = 1200  # qubits in view; with more, their numbers would be too small to read
_MOST_LAYERS = 16  # that are drawn; each title gives the number of all
_MARGIN = 0.8  # around the qubits in view, in lengths of an edge
_INCHES_PER_EDGE = 0.5  # unless a panel would then be larger than `_LARGEST_PANEL`
_LARGEST_PANEL = 14.0  # inches, on its longer side
_WIDE = 1.5  # two panels with a higher ratio of width to height go one above the other
_POINTS_PER_INCH = 72


def layout_figure(
    device: Device, start: Sequence[int], end: Sequence[int], used: Collection[frozenset[int]]
) -> Figure:
    """Draw the device twice, with the layouts at the start and the end, and `used` edges in colour.

    A layout has -1 for a qubit with no place.
    """
    view = _View.of(device, {*start, *end}.union(*used) - {-1})
    figure, panels = _panels(view.inches, 2)
    for axes, title, layout in zip(panels, ("start", "end"), (start, end), strict=True):
        view.draw(axes, title, layout, used)
    figure.suptitle(f"Layout on {literal(device.name)}")
    figure.supxlabel(view.key, fontsize=8)
    return figure


def layers_figure(
    device: Device, start: Sequence[int], layers: Sequence[Sequence[tuple[int, int]]]
) -> Figure:
    """Draw the device once for each of the first few layers, with that layer's edges in colour."""
    drawn = [set(map(frozenset, layer)) for layer in layers[:_MOST_LAYERS]] or [set()]
    view = _View.of(device, set(start).union(*chain(*drawn)), is_cropped=True)
    figure, panels = _panels(view.inches, len(drawn))
    for number, (axes, layer) in enumerate(zip(panels, drawn, strict=True), 1):
        view.draw(axes, f"layer {number} of {len(layers)}" if layers else "no layer", start, layer)
    figure.suptitle(f"Layers on {literal(device.name)}, with the qubits where they start")
    figure.supxlabel(view.key, fontsize=8)
    return figure


class _View(NamedTuple):
    """The part of a device that is drawn, between the corners `low` and `high`."""

    device: Device
    places: np.ndarray
    low: np.ndarray
    high: np.ndarray
    dead: Collection[frozenset[int]]

    @classmethod
    def of(cls, device: Device, busy: Collection[int], *, is_cropped: bool = False) -> "_View":
        places = _places_with_unit_edges(device)
        is_cropped |= device.num_qubits > _MOST_SHOWN
        in_view = places[sorted(busy)] if busy and is_cropped else places
        dead = {edge for edge, error in stated_errors(device).items() if error >= DEAD}
        return cls(
            device, places, in_view.min(axis=0) - _MARGIN, in_view.max(axis=0) + _MARGIN, dead
        )

    @property
    def inches_per_edge(self) -> float:
        return min(_INCHES_PER_EDGE, _LARGEST_PANEL / (self.high - self.low).max())

    @property
    def inches(self) -> np.ndarray:
        return (self.high - self.low) * self.inches_per_edge

    @property
    def key(self) -> str:
        key = "white on blue: logical qubit    grey: physical qubit    blue line: an edge in use"
        faults = []
        if self.device.defective:
            faults.append("cross: defective")
        if self.dead:
            faults.append("red dots: a dead edge")
        return f"{key}\n{'    '.join(faults)}".strip()

    def draw(
        self, axes: Axes, title: str, layout: Sequence[int], used: Collection[frozenset[int]]
    ) -> None:
        device, places, low, high, dead = self
        shown = np.flatnonzero(((places > low) & (places < high)).all(axis=1)).tolist()
        _draw_edges(axes, device, places, used, dead)
        _draw_qubits(axes, device, places, shown, layout, _POINTS_PER_INCH * self.inches_per_edge)
        axes.set(aspect="equal", xlim=(low[0], high[0]), ylim=(high[1], low[1]), title=title)
        axes.set_axis_off()


def _places_with_unit_edges(device: Device) -> np.ndarray:
    """Return the qubits' places, scaled so that the median edge has length 1."""
    places = places_of(device)
    lengths = [float(np.linalg.norm(places[p] - places[q])) for p, q in device.edges]
    median = float(np.median(lengths or [1]))
    return places / max(median, 1e-9)


def _panels(inches: np.ndarray, count: int) -> tuple[Figure, Sequence[Axes]]:
    """Return a figure with so many panels, each for a drawing of this width and height."""
    width, height = inches + np.array([0.2, 0.5])  # with a gap beside it, and its title
    columns = min(count, max(1, math.ceil(math.sqrt(count * _WIDE * height / width / 2))))
    rows = math.ceil(count / columns)
    # The figure's own title and key need a least width, and some more height.
    size = (max(columns * width, 6), rows * height + 0.6)
    figure = Figure(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def _draw_edges(
    axes: Axes,
    device: Device,
    places: np.ndarray,
    used: Collection[frozenset[int]],
    dead: Collection[frozenset[int]],
) -> None:
    """Draw the edges: used ones in blue, dead ones dotted in red, and the others in grey."""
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
    """Draw the sites, and number those `shown` and their qubits. An edge is `points` long."""
    qubit_at = {site: qubit for qubit, site in enumerate(layout) if site >= 0}
    axes.plot(*places.T, "o", color="0.8", markersize=0.2 * points)
    axes.plot(*places[list(qubit_at)].T, "o", color=_BLUE, markersize=0.48 * points)
    axes.plot(*places[list(device.defective)].T, "kx", markersize=0.3 * points)
    if len(shown) > _MOST_NUMBERED:
        return
    for site in shown:
        x, y = places[site]
        axes.text(x + 0.2, y - 0.24, str(site), color="0.4", size=0.17 * points)
        if site in qubit_at:
            label = str(qubit_at[site])
            size = 0.22 * points
            axes.text(x, y, label, color="white", size=size, ha="center", va="center_baseline")
