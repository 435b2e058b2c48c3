"""Pictures of the Weyl chamber: Figs. 3, 5 and 11 to 17."""

from argparse import Namespace

import numpy as np
from matplotlib.figure import Figure

from canopus import ISA
from canopus._core.algebra.canonical import mirror
from canopus._core.isa.discrete import DiscreteFamily
from canopus._core.isa.toml_format import NAMED, parse_gate
from canopus._io.plots.chamber import draw_chamber, label, project
from canopus._io.plots.coverage import coverage_figure
from paper_figures.page import picture, section

_COVERED = {11: "cx", 12: "sqisw", 13: "sqisw-mirror", 14: "zzphase", 15: "zzphase-mirror"}
_COVERED |= {16: "het"}
_LABELS = {"sqrt-cx": "√CX", "sqrt-iswap": "√iSWAP", "b": "B", "ecp": "ECP", "sqrt-swap": "√SWAP"}


def chamber(arguments: Namespace) -> str:
    return section(
        "Figs. 3 and 17: the Weyl chamber, and mirror gates",
        picture(arguments, "fig03-chamber", _named_gates()),
        "A gate and its product with SWAP have the same colour.",
        picture(arguments, "fig17-mirrors", _mirrors()),
    )


def _named_gates() -> Figure:
    figure = Figure(figsize=(5.5, 5.5))
    draw_chamber(axes := figure.add_subplot())
    for name, ends in {
        "ZZ(θ)": [(0, 0, 0), NAMED["cx"]],
        "iSWAP family": [(0, 0, 0), NAMED["iswap"]],
        "pSWAP(θ)": [NAMED["iswap"], NAMED["swap"]],
    }.items():
        axes.plot(*project(ends).T, linewidth=2.5, label=name)
    axes.plot(*project(list(NAMED.values())).T, "o", color="black", markersize=4, zorder=4)
    for name, text in _LABELS.items():
        label(axes, text, NAMED[name], (-8, 7), fontsize=9)
    axes.legend(loc="upper left", frameon=False)
    return figure


def _mirrors() -> Figure:
    steps = np.linspace(0, 0.5, 21)
    plane = np.array([(a, b, 0) for a in steps for b in steps if b <= a])
    colours = np.c_[2 * plane[:, 0], 2 * plane[:, 1], 1 - 2 * plane[:, 0]] * 0.85
    images = mirror(plane)
    images[:, 2] = abs(images[:, 2])  # on the face a = 1/2, c and -c are one gate
    figure = Figure(figsize=(9, 4.8))
    sides = {"Can(a, b, 0)": plane, "its mirror, Can(1/2, 1/2 - b, 1/2 - a)": images}
    for axes, (title, points) in zip(figure.subplots(1, 2), sides.items(), strict=True):
        draw_chamber(axes)
        axes.scatter(*project(points).T, c=colours, s=14, zorder=3)
        axes.set_title(title)
    return figure


def coverage(arguments: Namespace) -> str:
    gates = [parse_gate("sqrt-iswap"), parse_gate("ecp")]
    isas = {5: ISA("√iSWAP with ECP (each at 1)", "", [DiscreteFamily(gates)])}
    isas |= {number: ISA.load(name) for number, name in _COVERED.items()}
    return section(
        "Figs. 5 and 11 to 16: coverage sets",
        "Each colour is one sentence of gates. Those inside a cheaper one are left out.",
        *(picture(arguments, f"fig{k:02}-coverage", coverage_figure(i)) for k, i in isas.items()),
    )
