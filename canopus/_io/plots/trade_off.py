"""Latency against physical ancillas, for each number of cores."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from canopus._io.plots.saving import literal

_US_PER_SECOND = 1e6


def trade_off_figure(mappings: Sequence[Any]) -> Figure:
    """Draw a curve for each number of cores, and a star for the first mapping, the best."""
    best = mappings[0]
    figure = Figure(figsize=(7.5, 4.6))
    axes = figure.add_subplot(xscale="log")
    for cores in sorted({each.cores for each in mappings}):
        points = sorted(_point(each) for each in mappings if each.cores == cores)
        ancillas, seconds = zip(*points, strict=True)
        axes.plot(ancillas, seconds, "o-", markersize=4, label=f"{cores} core(s)")
    name = f"best: {best.cores} core(s), budget {best.ancillas}"
    axes.plot(*_point(best), "k*", markersize=15, label=name)
    axes.axvline(
        best.cqla_ancillas, color="0.4", linestyle="--", label=f"CQLA: {best.cqla_ancillas}"
    )
    axes.axvline(best.qla_ancillas, color="0.4", linestyle=":", label=f"QLA: {best.qla_ancillas}")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="physical ancillas", ylabel="latency, seconds")
    axes.set_title(f"Latency against ancillas, in the code {literal(best.code)}")
    axes.grid(alpha=0.3, which="both")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _point(mapping: Any) -> tuple[int, float]:
    return mapping.physical_ancillas, mapping.latency_us / _US_PER_SECOND
