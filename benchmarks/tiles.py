"""At which noise, if any, a QLDPC code on a flat grid beats surface codes on as many qubits."""

import multiprocessing
from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.tile_rates import (
    ISA,
    ROUNDS,
    Case,
    Count,
    Curve,
    largest_distance,
    pooled,
    routed_curve,
    surface_curve,
)
from canopus._core.base.extras import require

CASES = (
    Case("bicycle code [[144,12,12]]", "bb144", "grid:24x12", (1.4e-3, 1e-3, 7e-4, 5e-4)),
    Case("tile code [[288,8,14]]", "tile288-14", "grid:44x44", (3e-3, 2.5e-3, 2e-3, 1.5e-3)),
    Case(
        "tile code [[128,8]]",
        "tile:6x6:1+x2+y+y2:1+y2+xy+x2y2",
        "grid:32x32",
        (2.5e-3, 2e-3, 1.4e-3, 1e-3),
    ),
)
_BASES = "XZ"
_WORKERS = 2
_FEWEST_FAILURES = 3  # for a point to take part in a fit
_FURTHEST = 10  # times beyond the sampled noises, at which a fit is still quoted


class Comparison(NamedTuple):
    case: Case
    routed: Curve
    surfaces: dict[int, Curve]  # by distance: the largest that fits the qubits, and the next


def compare(cases: Sequence[Case], effort: str, seconds: float, pool: Executor) -> list[Comparison]:
    """Sample each case in both bases, each of them for so many seconds."""
    jobs = [[pool.submit(routed_curve, c, b, effort, seconds) for b in _BASES] for c in cases]
    comparisons = []
    for case, by_basis in zip(cases, jobs, strict=True):
        routed = pooled([job.result() for job in by_basis])
        logicals = routed.counts[0].logicals
        fitting = largest_distance(routed.qubits, logicals)
        surfaces = {}
        for distance in (fitting, fitting + 1):
            rivals = [
                pool.submit(surface_curve, distance, logicals, case.noises, basis)
                for basis in _BASES
            ]
            surfaces[distance] = pooled([job.result() for job in rivals])
        comparisons.append(Comparison(case, routed, surfaces))
    return comparisons


def _power_law(noises: Sequence[float], counts: Sequence[Count]) -> np.ndarray | None:
    """Return the slope and the offset of log(rate) over log(p); None if too few shots failed."""
    points = [
        (p, count.rate, count.failures)
        for p, count in zip(noises, counts, strict=True)
        if _FEWEST_FAILURES <= count.failures < count.shots
    ]
    if len(points) < 2:
        return None
    p, rates, failures = np.array(points).T
    return np.polyfit(np.log(p), np.log(rates), 1, w=np.sqrt(failures))


def verdict(noises: Sequence[float], routed: Curve, surface: Curve) -> str:
    """Say where the power laws through the two curves cross."""
    ours, theirs = (_power_law(noises, curve.counts) for curve in (routed, surface))
    if ours is None or theirs is None:
        return "too few failures to say"
    slope, offset = ours - theirs
    slopes = f"errors grow as p^{ours[0]:.1f} and p^{theirs[0]:.1f}"
    ends = np.log([min(noises) / _FURTHEST, max(noises)])
    wins_low, wins_high = slope * ends + offset < 0
    if wins_low == wins_high:
        outcome = "wins" if wins_low else "loses"
        return f"{outcome} at every p from {np.exp(ends[0]):.1e} to {max(noises):.1e} ({slopes})"
    crossing = np.exp(-offset / slope)
    how = "within the sampled range" if crossing >= min(noises) else "extrapolated"
    return f"wins {'below' if wins_low else 'above'} p = {crossing:.1e}, {how} ({slopes})"


def _cell(count: Count) -> str:
    low, high = count.interval
    return f"{count.rate:.1e} ({low:.1e} to {high:.1e})"


def table(comparison: Comparison) -> str:
    case, routed, surfaces = comparison
    curves = {"routed": routed} | {f"surface, d = {d}": each for d, each in surfaces.items()}
    heads = "".join(f"{f'{name}, {each.qubits} qubits':>31}" for name, each in curves.items())
    lines = [f"{case.title} on {case.device}", f"{'p':>8}{'failures':>14}{heads}"]
    for k, p in enumerate(case.noises):
        tally = f"{routed.counts[k].failures} in {routed.counts[k].shots}"
        cells = "".join(f"{_cell(each.counts[k]):>31}" for each in curves.values())
        lines.append(f"{p:8.1e}{tally:>14}{cells}")
    for distance, surface in surfaces.items():
        lines.append(f"by a fit, against d = {distance}: {verdict(case.noises, routed, surface)}")
    return "\n".join(lines)


def draw(comparisons: Sequence[Comparison], path: Path) -> None:
    """Draw a panel for each code. A triangle is the upper bound where no shot failed."""
    from matplotlib.figure import Figure

    from canopus._io.plots.saving import save

    figure = Figure(figsize=(3.8 * len(comparisons), 4), layout="constrained")
    (panels,) = figure.subplots(1, len(comparisons), sharey=True, squeeze=False)
    for axes, (case, routed, surfaces) in zip(panels, comparisons, strict=True):
        names = ["routed", *(f"surface codes, d = {distance}" for distance in surfaces)]
        styles = ("#1f6fb5", "-"), ("#d9541e", "-"), ("0.45", "--")
        noises = 100 * np.array(case.noises)
        for name, curve, style in zip(names, [routed, *surfaces.values()], styles, strict=True):
            colour, line = style
            rates = np.array([count.rate or np.nan for count in curve.counts])
            low, high = np.array([count.interval for count in curve.counts]).T
            bars = [rates - low, high - rates]
            label = f"{name}, {curve.qubits} qubits"
            axes.errorbar(noises, rates, bars, fmt=f"o{line}", color=colour, capsize=3, label=label)
            axes.plot(noises[np.isnan(rates)], high[np.isnan(rates)], "v", color=colour)
        axes.set(xscale="log", yscale="log", title=case.title, xlabel="physical error rate p (%)")
        axes.set_xticks(noises, [f"{p:g}" for p in noises])
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.2), frameon=False)
    panels[0].set_ylabel("errors per logical qubit and round")
    save(figure, path)


def tiles(arguments: Namespace) -> None:
    require("benchmarks", "ldpc", "matplotlib", "pymatching", "sinter")
    from canopus._io.plots.saving import picture_format

    picture_format(arguments.picture)  # to refuse a bad path before the work
    print(f"errors per logical qubit and round: {ROUNDS} rounds, both bases, {ISA}, uniform noise")
    seconds = arguments.seconds * _WORKERS / (len(CASES) * len(_BASES))
    with ProcessPoolExecutor(_WORKERS, multiprocessing.get_context("spawn")) as pool:
        comparisons = compare(CASES, arguments.effort, seconds, pool)
    print("\n\n".join(map(table, comparisons)))
    draw(comparisons, arguments.picture)
    print(f"wrote {arguments.picture}")
