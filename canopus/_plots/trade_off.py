"""Latency against physical ancillas, for each number of cores."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from canopus._plots.saving import literal


def trade_off_figure(mappings: Sequence[Any]) -> Figure:
    """The first is the best."""
    figure, best = Figure(figsize=(7.5, 4.6)), mappings[0]
    axes = figure.add_subplot(xscale="log")
    for cores in sorted({each.cores for each in mappings}):
        own = sorted(
            (m.physical_ancillas, m.latency_us / 1e6) for m in mappings if m.cores == cores
        )
        axes.plot(*zip(*own, strict=True), "o-", markersize=4, label=f"{cores} core(s)")
    name = f"best: {best.cores} core(s), budget {best.ancillas}"
    axes.plot(best.physical_ancillas, best.latency_us / 1e6, "k*", markersize=15, label=name)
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
