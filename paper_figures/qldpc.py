"""Logical error rates of routed QLDPC codes: Fig. 9."""

from argparse import Namespace
from collections.abc import Collection
from itertools import product
from statistics import geometric_mean
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from canopus._io.plots.error_rates import COLOURS
from canopus.qec import ErrorRate, experiment
from canopus.qec._studies.compilers import COMPILERS
from paper_figures.page import picture, section, table

_DEVICES = {"square": "grid", "heavy-hex": "heavy-hex:156"}
_P = 5e-4
_PUBLISHED = {("square", "cx"): 4, ("heavy-hex", "cx"): 5}
_PUBLISHED |= {("square", "stab"): 6, ("heavy-hex", "stab"): 8}

Case = tuple[str, str, str]  # topology, code, ISA


def qldpc(arguments: Namespace) -> str:
    codes, isas, effort = ["bb18", "bb36"], ["cx", "stab"], "default"
    limits: dict[str, Any] = {"shots": 60_000, "failures": 25}
    if arguments.quick:
        codes, isas, effort, limits = codes[:1], isas[1:], "fast", limits | {"failures": 15}
    shared = {"basis": "Z", "output": arguments.output / "qldpc", "scheduler": arguments.scheduler}
    results = {
        (topology, code, isa): experiment(
            code, _DEVICES[topology], isa=isa, p=_P, effort=effort, **limits, **shared
        )
        for topology, code, isa in product(_DEVICES, codes, isas)
    }
    rows = [
        [*case, *map(_cell, three), _gain(three), _PUBLISHED[case[::2]]]
        for case, three in results.items()
    ]
    return section(
        "Fig. 9: logical error rates of QLDPC codes",
        f"Z memories over as many rounds as the distance, with uniform noise at p = {_P}, decoded "
        "by BP-OSD. Each rate is per shot, with its 95% interval and its shots. The paper's gains "
        "are means over other codes, under another noise model.",
        table(["topology", "code", "ISA", *COMPILERS, "SABRE / Canopus", "the paper's"], rows),
        _mean(results.values()),
        picture(arguments, "fig09-qldpc", _bars(results)),
    )


def _cell(row: ErrorRate) -> str:
    return row.error or f"{row.rate:.1e} ({row.low:.1e} to {row.high:.1e}; {row.shots})"


def _gain(three: list[ErrorRate]) -> str:
    _, theirs, ours = three
    return f"{theirs.rate / ours.rate:.1f}" if theirs.rate and ours.rate else ""


def _mean(results: Collection[list[ErrorRate]]) -> str:
    ratios = [ours.rate / theirs.rate for _, theirs, ours in results if ours.rate and theirs.rate]
    if len(ratios) < len(results):
        return "There is no mean of our rates over SABRE's, as some are zero or missing."
    return f"The geometric mean of our rates over SABRE's is {geometric_mean(ratios):.2f}."


def _bars(results: dict[Case, list[ErrorRate]]) -> Figure:
    figure = Figure(figsize=(6.5, 5.5), layout="constrained")
    for axes, topology in zip(figure.subplots(2, sharex=True), _DEVICES, strict=True):
        own = {case[1:]: three for case, three in results.items() if case[0] == topology}
        figures = [[(row.rate, row.low, row.high) for row in three] for three in own.values()]
        rates = np.array(figures, dtype=float)
        relative = rates / np.where(rates[:, :1, :1] > 0, rates[:, :1, :1], np.nan)
        for k, compiler in ((1, "sabre"), (2, "canopus")):
            rate, low, high = relative[:, k].T
            places, spans = np.arange(len(own)) + 0.36 * (k - 1.5), [rate - low, high - rate]
            axes.bar(places, rate, 0.36, yerr=spans, color=COLOURS[compiler], label=compiler)
        axes.set_xticks(range(len(own)), [", ".join(case) for case in own])
        axes.set(title=topology, yscale="log", ylabel="error rate over all-to-all", ylim=(1, None))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure
