"""Logical against physical error rates."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from canopus._io.plots.saving import literal

COLOURS = {"all-to-all": "0.45", "sabre": "#d9541e", "canopus": "#1f6fb5", "adapted": "#2a9d5c"}
# With several codes, colours tell those apart, and these the compilers.
_STYLES: dict[str, dict[str, Any]] = {
    "all-to-all": {"linestyle": "--", "marker": "s", "linewidth": 1, "markerfacecolor": "white"},
    "sabre": {"linestyle": ":", "marker": "x", "linewidth": 1},
    "canopus": {"linestyle": "-", "marker": "o", "linewidth": 2},
    "adapted": {"linestyle": "-.", "marker": "D", "linewidth": 2},
}
_SURFACE_MARKERS = "*Phd"
_PANEL_INCHES = 5.2, 4.6
_BELOW = 0.5, -0.16  # a panel and its axis's label, in shares of its size
_LONGEST_NAME = 32  # letters of a code's name in a legend
_MOST_TICKS = 6  # with more error rates, their labels would overlap


class Panel(NamedTuple):
    """The rows that are drawn together."""

    title: str
    rows: list[Any]
    rivals: dict[str, list[Any]]  # by code, the rows of the surface code on as many qubits


def error_rates_figure(panels: Sequence[Panel], title: str) -> Figure:
    """Draw a curve for each code and compiler, per logical qubit and round, with error bars.

    A row with no logical error is drawn as a triangle at its upper bound.
    """
    columns = 3 if len(panels) % 2 and len(panels) > 1 else min(2, len(panels))
    lines = math.ceil(len(panels) / columns)
    width, height = _PANEL_INCHES
    figure = Figure(figsize=(width * columns + 1, height * lines + 0.8), layout="constrained")
    rows = [row for panel in panels for row in panel.rows]
    codes = list(dict.fromkeys(row.code for row in rows))
    palette = colormaps["tab10" if len(codes) <= 10 else "tab20"]
    colours = {code: palette(k % palette.N) for k, code in enumerate(codes) if len(codes) > 1}
    first = None
    for k, panel in enumerate(panels):
        axes = figure.add_subplot(lines, columns, k + 1, xscale="log", yscale="log", sharey=first)
        first = first or axes
        _frame(axes, panel)
        _draw(axes, panel, colours)
        if k % columns == 0:
            axes.set_ylabel("logical errors per logical qubit and round")
    compilers = dict.fromkeys(row.compiler for row in rows)
    key = [
        Line2D([], [], color="0.3" if colours else COLOURS[by], label=by, **_STYLES[by])
        for by in compilers
    ]
    if any(row.rate == 0 for row in rows):
        key.append(Line2D([], [], color="0.3", marker="v", linestyle="", label="no error: a bound"))
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), fontsize=8)
    figure.suptitle(literal(f"{title}; 95% intervals"), fontsize=10)
    return figure


def _frame(axes: Axes, panel: Panel) -> None:
    rates = sorted({row.p for row in panel.rows})
    axes.set(xlim=(rates[0] / 1.2, rates[-1] * 1.2), xlabel="physical error rate p")
    ticks = rates[:: math.ceil(len(rates) / _MOST_TICKS)]
    axes.set_xticks(ticks, [f"{rate:.3g}" for rate in ticks])
    axes.set_xticks([], minor=True)
    axes.set_title(literal(panel.title), fontsize=10)
    axes.grid(alpha=0.3)


def _draw(axes: Axes, panel: Panel, colours: Mapping[str, Any]) -> None:
    """Draw a panel's curves, and under it a legend of its codes."""
    key = []
    for code in dict.fromkeys(row.code for row in panel.rows):
        own = [row for row in panel.rows if row.code == code]
        for by, style in _STYLES.items():
            rows = [row for row in own if row.compiler == by]
            _curve(axes, rows, style | {"color": colours.get(code, COLOURS[by])})
        colour = colours.get(code, COLOURS["canopus"])
        key.append(Line2D([], [], color=colour, linewidth=4, label=_code_label(own)))
    beside: dict[str, list[str]] = {}
    for code, rows in panel.rivals.items():
        beside.setdefault(rows[0].code, []).append(code)
    for k, codes in enumerate(beside.values()):
        rows = panel.rivals[codes[0]]
        marker = _SURFACE_MARKERS[k % len(_SURFACE_MARKERS)]
        style = {"color": "black", "marker": marker, "markersize": 8, "linewidth": 0.8}
        _curve(axes, rows, style)
        names = ", ".join(map(_shortened, codes))
        name = _shortened(rows[0].code)
        size = f"1 logical in {rows[0].physical_qubits} qubits"
        label = f"{name}: {size}, by {_shortened(rows[0].decoder)}, beside {names}"
        key.append(Line2D([], [], label=label, **style))
    labels = [str(each.get_label()) for each in key]  # given outright, one may start with "_"
    axes.legend(key, labels, fontsize=8, frameon=False, loc="upper center", bbox_to_anchor=_BELOW)


def _code_label(rows: Sequence[Any]) -> str:
    name = _shortened(rows[0].code)
    ours = (row for row in rows if row.compiler in ("canopus", "adapted") and row.physical_qubits)
    if (row := next(ours, None)) is None:
        return f"{name}: not routed"
    device = _shortened(row.device)
    size = f"{row.logical_qubits} logical in {row.physical_qubits} qubits"
    return f"{name}: {size} of {device}, by {_shortened(row.decoder)}"


def _shortened(name: str) -> str:
    return literal(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…")


def _curve(axes: Axes, rows: Sequence[Any], style: dict[str, Any]) -> None:
    measured = [row for row in rows if row.rate]
    bounded = [row for row in rows if row.rate == 0]
    if measured:
        rates = [row.rate_per_qubit_round for row in measured]
        below = [row.rate_per_qubit_round - row.low_per_qubit_round for row in measured]
        above = [row.high_per_qubit_round - row.rate_per_qubit_round for row in measured]
        ps = [row.p for row in measured]
        axes.errorbar(ps, rates, [below, above], capsize=2, elinewidth=0.8, **style)
    if bounded:
        bounds = [row.high_per_qubit_round for row in bounded]
        fill = style.get("markerfacecolor", style["color"])
        ps = [row.p for row in bounded]
        axes.plot(ps, bounds, "v", color=style["color"], markerfacecolor=fill)
