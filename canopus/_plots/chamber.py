"""The Weyl chamber, seen from a fixed point of view."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from canopus._isa.toml_format import NAMED

_VIEW = np.array([[0.86, -0.2], [0.5, 0.3], [0.0, 0.9]])
_CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 1], [1, 1, -1]]) / 2
_MIDDLE_PLANE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0]]) / 2
_LANDMARKS = {"I": (0.0, 0.0, 0.0), "CX": NAMED["cx"], "iSWAP": NAMED["iswap"]}
_LANDMARKS |= {"SWAP": NAMED["swap"], "SWAP†": (0.5, 0.5, -0.5)}


def project(points: ArrayLike) -> np.ndarray:
    return np.asarray(points, dtype=float) @ _VIEW


def draw_chamber(axes: Axes, font_size: float = 9) -> None:
    for edge in combinations(_CORNERS, 2):
        axes.plot(*project(edge).T, color="0.35", linewidth=0.8, zorder=1)
    for edge in combinations(_MIDDLE_PLANE, 2):
        axes.plot(*project(edge).T, color="0.6", linewidth=0.6, linestyle=":", zorder=1)
    for name, point in _LANDMARKS.items():
        offset = {"I": (-12, -3), "CX": (-13, -10)}.get(name, (9, -3))
        label(axes, name, point, offset, fontsize=font_size, color="0.3")
    axes.set(aspect="equal", xlim=(-0.07, 0.86), ylim=(-0.46, 0.56))
    axes.set_axis_off()


def label(axes: Axes, text: str, point: ArrayLike, offset: tuple[int, int], **style: Any) -> None:
    x, y = project(point)
    axes.annotate(text, (x, y), offset, textcoords="offset points", zorder=5, **style)


def gates_figure(points: np.ndarray, shares: np.ndarray) -> Figure:
    """Dots at the (n, 3) points, with areas by their (n,) shares."""
    figure, (axes,) = chamber_panels(1)
    x, y = project(points).T
    axes.scatter(x, y, s=5 + 330 * shares, alpha=0.6, linewidths=0, zorder=3)
    return figure


def chamber_panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = count if count <= 5 else 4 if count <= 8 else 5 if count <= 20 else 6
    rows = -(-count // columns)
    figure = Figure(figsize=(2.5 * columns, 2.8 * rows + 0.4), layout="constrained")
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for axes in panels:
        draw_chamber(axes, font_size=7)
    return figure, panels
