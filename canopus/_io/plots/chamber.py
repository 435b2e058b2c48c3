"""The Weyl chamber, seen from a fixed point of view."""

import math
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from canopus._core.isa.toml_format import NAMED

# Where a unit step in each of the coordinates a, b and c goes on the page.
_VIEW = np.array([[0.86, -0.2], [0.5, 0.3], [0.0, 0.9]])
_CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 1], [1, 1, -1]]) / 2
_MIDDLE_PLANE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0]]) / 2  # where c = 0
# Each named point, and the offset of its label in typographic points.
_LANDMARKS = {
    "I": ((0.0, 0.0, 0.0), (-12, -3)),
    "CX": (NAMED["cx"], (-13, -10)),
    "iSWAP": (NAMED["iswap"], (9, -3)),
    "SWAP": (NAMED["swap"], (9, -3)),
    "SWAP†": ((0.5, 0.5, -0.5), (9, -3)),
}
# Areas of dots, in square points.
_LEAST_AREA = 5  # so that the rarest gate still shows
_AREA_PER_SHARE = 330


def project(points: ArrayLike) -> np.ndarray:
    """Return the (..., 2) places on the page of (..., 3) canonical coordinates."""
    return np.asarray(points, dtype=float) @ _VIEW


def draw_chamber(axes: Axes, font_size: float = 9) -> None:
    """Draw the chamber's edges, and label its well-known gates."""
    for edge in combinations(_CORNERS, 2):
        axes.plot(*project(edge).T, color="0.35", linewidth=0.8, zorder=1)
    for edge in combinations(_MIDDLE_PLANE, 2):
        axes.plot(*project(edge).T, color="0.6", linewidth=0.6, linestyle=":", zorder=1)
    for name, (point, offset) in _LANDMARKS.items():
        label(axes, name, point, offset, fontsize=font_size, color="0.3")
    axes.set(aspect="equal", xlim=(-0.07, 0.86), ylim=(-0.46, 0.56))
    axes.set_axis_off()


def label(axes: Axes, text: str, point: ArrayLike, offset: tuple[int, int], **style: Any) -> None:
    """Write text beside a point of the chamber, at an offset in typographic points."""
    x, y = project(point)
    axes.annotate(text, (x, y), offset, textcoords="offset points", zorder=5, **style)


def gates_figure(points: np.ndarray, shares: np.ndarray) -> Figure:
    """Draw the chamber with dots at the (n, 3) points, with areas by their (n,) shares."""
    figure, (axes,) = chamber_panels(1)
    x, y = project(points).T
    areas = _LEAST_AREA + _AREA_PER_SHARE * shares
    axes.scatter(x, y, s=areas, alpha=0.6, linewidths=0, zorder=3)
    return figure


def chamber_panels(count: int) -> tuple[Figure, list[Axes]]:
    """Return a figure with `count` empty chambers, and the axes of each."""
    if count <= 5:
        columns = count
    elif count <= 8:
        columns = 4
    elif count <= 20:
        columns = 5
    else:
        columns = 6
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(2.5 * columns, 2.8 * rows + 0.4), layout="constrained")
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for axes in panels:
        draw_chamber(axes, font_size=7)
    return figure, panels
