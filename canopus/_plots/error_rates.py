"""Logical against physical error rates."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from canopus._plots.saving import literal

COLOURS = {"all-to-all": "0.45", "sabre": "#d9541e", "canopus": "#1f6fb5", "adapted": "#2a9d5c"}


def error_rates_figure(rows: Sequence[Any], title: str) -> Figure:
    """Draw a curve for each compiler, with error bars.

    A row with no logical error is drawn as a triangle at its upper bound.
    """
    figure = Figure(figsize=(6, 4.2))
    rates = sorted({row.p for row in rows})
    axes = figure.add_subplot(xscale="log", yscale="log", xlim=(rates[0] / 1.2, rates[-1] * 1.2))
    for compiler, colour in COLOURS.items():
        own = [row for row in rows if row.compiler == compiler and not row.error]
        if not own:
            continue
        measured = [row for row in own if row.rate]
        bounded = [row for row in own if not row.rate]
        below = [row.rate - row.low for row in measured]
        above = [row.high - row.rate for row in measured]
        axes.errorbar(
            [row.p for row in measured],
            [row.rate for row in measured],
            [below, above],
            marker="o",
            capsize=3,
            color=colour,
            label=compiler,
        )
        axes.plot([row.p for row in bounded], [row.high for row in bounded], "v", color=colour)
    axes.set_xticks(rates, [f"{rate:g}" for rate in rates])
    axes.set_xticks([], minor=True)
    axes.set(xlabel="physical error rate p", ylabel="logical errors per shot, with 95% intervals")
    axes.set_title(literal(title), fontsize=10)
    axes.grid(alpha=0.3)
    axes.legend()
    return figure
