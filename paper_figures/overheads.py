"""Routing overheads and the worth of commutation: Tables 4, 5 and 6."""

import math
from argparse import Namespace
from collections.abc import Sequence
from itertools import product
from statistics import geometric_mean

import numpy as np
from matplotlib.figure import Figure

from canopus import Device
from canopus._core.device.lattices import grid
from canopus._io.jobs.runner import Runner, warn_of_failures
from canopus.explore._cases import Row, Study, comparable
from canopus.explore._families import FAMILIES
from canopus.explore._inputs import read_isas
from paper_figures import published
from paper_figures.page import picture, section, table
from paper_figures.published import ISAS, TOPOLOGIES

_QUICK = ("qft", "adder", "qaoa", "quantum-volume"), 10, "fast"
_KINDS = ("count", "depth")
_GRAPHS = (
    "Each device has exactly the circuit's qubits. Chains and square lattices are the paper's; "
    "the heavy-hex graph is cut from a Heron-style lattice, which the paper's is not."
)

Table = dict[tuple[str, str, str], tuple[float, float]]  # by circuit, topology and ISA


def square(qubits: int) -> Device:
    """The first qubits of a square grid, as in the paper."""
    side = math.ceil(math.sqrt(qubits))
    return Device([edge for edge in grid(side, side) if edge[1] < qubits], num_qubits=qubits)


def _measure(arguments: Namespace, **options: bool) -> tuple[Table, dict[str, str | None]]:
    """The overheads, and the paper's name for each circuit that it has too."""
    names, width, effort = _QUICK if arguments.quick else (FAMILIES, 20, "default")
    families = {name: FAMILIES[name](width) for name in names}
    study = Study(arguments.circuits or families, ["chain"], effort, "balanced", 0, **options)
    study.devices = dict(zip(TOPOLOGIES, ("chain", "heavy-hex", square), strict=True))
    with Runner(arguments.output, arguments.scheduler, None) as runner:
        rows = study.run(read_isas(ISAS), runner)
    warn_of_failures([row.error for row in rows])
    figures = {(r.circuit, r.device, r.isa): _both(r) for r in comparable(rows)}
    whole = [n for n in study.subjects if all((n, t, ISAS[0]) in figures for t in TOPOLOGIES)]
    return figures, {name: published.paper_name(name, study.subjects[name]) for name in whole}


def _both(row: Row) -> tuple[float, float]:
    assert row.count_overhead and row.depth_overhead
    return row.count_overhead, row.depth_overhead


def _means(
    ours: Table, names: dict[str, str | None], topology: str, isa: str, k: int
) -> list[float]:
    """Ours; then the paper's CANOPUS and SABRE, if it has all of the circuits."""
    means = [geometric_mean(ours[name, topology, isa][k] for name in names)]
    for compiler in ("canopus", "sabre") if all(names.values()) else ():
        theirs = (published.overheads()[str(n), topology, isa, compiler] for n in names.values())
        means.append(geometric_mean(both[k] for both in theirs))
    return means


def _over_published(ours: Table, names: dict[str, str | None]) -> list[str]:
    """Return the mean count and depth over the paper's CANOPUS, on all topologies and ISAs."""
    cells = []
    for k in range(len(_KINDS)):
        means = (_means(ours, names, *case, k) for case in product(TOPOLOGIES, ISAS))
        cells.append(f"{geometric_mean(own / theirs for own, theirs, _ in means):.2f}")
    return cells


def _cell(values: Sequence[float]) -> str:
    return f"{values[0]:.2f}" + (f" ({values[1]:.2f})" if len(values) > 1 else "")


def overheads(arguments: Namespace) -> str:
    (plain, names), (framed, _) = _measure(arguments, frames=False), _measure(arguments)
    if not names:
        return section("Tables 4 and 5: routing overheads", "No circuit could be routed.")
    parts = [f"In brackets: the paper's CANOPUS, for circuits that are the paper's. {_GRAPHS}"]
    parts.append(
        "The paper routes with SWAPs alone. With Pauli frames, an overhead can be below 1."
    )
    if all(names.values()):
        methods = ("Canopus", framed), ("Canopus with SWAPs alone", plain)
        means = [[method, *_over_published(ours, names)] for method, ours in methods]
        parts.append(table(["over the published CANOPUS", *_KINDS], means))
    parts.append(picture(arguments, "tables4-5-overheads", _bars(framed, plain, names)))
    for (k, kind), topology in product(enumerate(_KINDS), TOPOLOGIES):
        parts.append(f"### Table {4 + k}: {kind}, {topology}")
        for method, ours in (("SWAPs alone", plain), ("with Pauli frames", framed)):
            rows = [
                [label, *(_cell(_means(ours, some, topology, isa, k)) for isa in ISAS)]
                for label, some in [*((n, {n: names[n]}) for n in names), ("geometric mean", names)]
            ]
            parts.append(table([method, *ISAS], rows))
    return section("Tables 4 and 5: routing overheads", *parts)


def _bars(framed: Table, plain: Table, names: dict[str, str | None]) -> Figure:
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    panels = figure.subplots(2, len(TOPOLOGIES), sharex=True, sharey="row")
    labels = ("Canopus", "Canopus with SWAPs alone", "the paper's CANOPUS", "the paper's SABRE")
    for (k, column), axes in np.ndenumerate(panels):
        cases = [(names, TOPOLOGIES[column], isa, k) for isa in ISAS]
        series = np.transpose([[_means(framed, *case)[0], *_means(plain, *case)] for case in cases])
        for number, heights in enumerate(series):
            places = np.arange(len(ISAS)) + 0.21 * (number - (len(series) - 1) / 2)
            colour = ("#0d3f6e", "#1f6fb5", "#9ec3e3", "#c4c4c4")[number]
            axes.bar(places, heights, 0.21, color=colour, label=labels[number])
        axes.set_xticks(range(len(ISAS)), ISAS, rotation=30, ha="right")
        axes.set_title("" if k else TOPOLOGIES[column])
        axes.set_ylabel("" if column else f"{_KINDS[k]} overhead")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def ablation(arguments: Namespace) -> str:
    (ours, names), (plain, _) = (
        _measure(arguments, frames=False, commute=c) for c in (True, False)
    )
    same = len(set(names.values()) - {None}) == len(names) == 12
    parts = ["The change from `commute=False` to the default, in percent, with SWAPs alone."]
    parts[0] += " In brackets: the paper's." * same
    headings = ["ISA", *(f"{topology}, {x}" for topology in TOPOLOGIES for x in ("mean", "best"))]
    for k, kind in enumerate(_KINDS if names else ()):
        rows = []
        for isa in ISAS:
            changes: list[float] = []
            for topology in TOPOLOGIES:
                ratios = [ours[n, topology, isa][k] / plain[n, topology, isa][k] for n in names]
                changes += 100 * (geometric_mean(ratios) - 1), 100 * (min(ratios) - 1)
            beside = zip(changes, *[published.ABLATION[kind][isa]] * same, strict=True)
            rows.append([isa, *map(_cell, beside)])
        parts += f"### {kind}", table(headings, rows)
    return section("Table 6: what commutation is worth", *parts)
