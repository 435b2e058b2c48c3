"""The couplers of a cell at each degree, and the logical errors that they give."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from canopus._core.device.device import Device

_COLOURS = "#1f6fb5", "#d9541e", "#2a9d5c", "#8e44ad"  # of the cell's four sites
_COLUMNS = 3
_PANEL_INCHES = 3.4
_BEND = 0.15  # of a long coupler, so that it passes beside the sites on its way


def couplers_figure(devices: Sequence[Device], rows: Sequence[Any]) -> Figure:
    """Draw one cell of each device with its couplers, and under those the errors by degree."""
    columns = min(_COLUMNS, len(devices))
    lines = math.ceil(len(devices) / columns)
    size = max(6, _PANEL_INCHES * columns), _PANEL_INCHES * (lines + 1)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(lines + 1, columns)
    for k, device in enumerate(devices):
        _draw_cell(figure.add_subplot(grid[divmod(k, columns)]), device)
    _draw_errors(figure.add_subplot(grid[lines, :], yscale="log"), rows)
    return figure


def _draw_cell(axes: Axes, device: Device) -> None:
    """Draw the couplers of one cell's four sites, each the shortest way round a torus."""
    places = np.array(device.coordinates)
    size = places.max(axis=0) + 1
    cells = places // 2
    middle_first = np.argsort(abs(places - places.mean(axis=0)).sum(axis=1), kind="stable")
    couplers = Counter(tuple(cells[site]) for edge in device.edges for site in edge)
    fullest = max(map(tuple, cells[middle_first]), key=couplers.__getitem__)
    in_cell = np.flatnonzero((cells == fullest).all(axis=1)).tolist()
    ends = []
    for site, colour in zip(in_cell, _COLOURS, strict=False):
        for other in (sum(edge) - site for edge in device.edges if site in edge):
            step = (places[other] - places[site] + size // 2) % size - size // 2
            ends.append(places[site] + step)
            bend = _BEND * (np.hypot(*step) > 1)
            line = {"arrowstyle": "-", "color": colour, "connectionstyle": f"arc3,rad={bend}"}
            axes.annotate("", ends[-1], places[site], arrowprops=line)
        axes.plot(*places[site], "o", color=colour, markersize=8, zorder=4)
    corners = np.vstack([*ends, places[in_cell]])
    xs, ys = (
        np.arange(low - 1, high + 2)
        for low, high in zip(corners.min(0), corners.max(0), strict=True)
    )
    axes.plot(*np.meshgrid(xs, ys), ".", color="0.8", markersize=4, zorder=1)
    axes.plot(*np.transpose(ends), "o", color="0.3", markersize=4, zorder=2)
    axes.set(aspect="equal", title=f"{device.name}: {len(device.edges)} couplers")
    axes.set(xticks=[], yticks=[], xlabel="a colour for each site of one cell")


def _draw_errors(axes: Axes, rows: Sequence[Any]) -> None:
    measured = [row for row in rows if not row.error]
    for p in sorted({row.p for row in measured}):
        own = [row for row in measured if row.p == p]
        degrees = np.array([row.degree for row in own])
        rates, low, high = np.array([(row.rate or np.nan, row.low, row.high) for row in own]).T
        bars = rates - low, high - rates
        line, *_ = axes.errorbar(degrees, rates, bars, marker="o", capsize=2, label=f"p = {p:g}")
        axes.plot(degrees[np.isnan(rates)], high[np.isnan(rates)], "v", color=line.get_color())
        surfaces = [row.surface_rate or np.nan for row in own]
        axes.plot(degrees, surfaces, "--", marker="_", color=line.get_color())
    axes.set(xlabel="mean degree allowed", ylabel="errors per logical qubit and round")
    axes.set_xticks(sorted({row.degree for row in rows}))
    axes.set_title("dashes: surface codes on as many qubits; triangles: no error, a bound", size=9)
    axes.grid(alpha=0.3)
    if measured:
        axes.legend(fontsize=8)
