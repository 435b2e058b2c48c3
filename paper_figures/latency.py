"""Compilation time on quantum-volume circuits: Fig. 10."""

from argparse import Namespace
from collections import defaultdict

from matplotlib.figure import Figure

from benchmarks.compilers import Compiler, with_canopus, with_qiskit
from canopus.explore._families import quantum_volume
from paper_figures.overheads import square
from paper_figures.page import picture, section, table

_RUNS: dict[str, tuple[Compiler, str, str, str]] = {
    "Canopus fast": (with_canopus, "fast", "#1f6fb5", "--"),
    "Qiskit level 2": (with_qiskit, "fast", "0.5", "--"),
    "Canopus default": (with_canopus, "default", "#1f6fb5", "-"),
    "Qiskit level 3": (with_qiskit, "default", "0.5", "-"),
}


def latency(arguments: Namespace) -> str:
    widths, depths = (15, 20), (10, 20, 30) if arguments.quick else (50, 100, 150, 200)
    figure, rows = Figure(figsize=(9, 3.6), layout="constrained"), []
    for axes, width in zip(figure.subplots(1, 2, sharey=True), widths, strict=True):
        seconds = defaultdict(list)
        for depth in (2, *depths):  # the first only warms up
            circuit = quantum_volume(width, depth)
            for name, (compiler, effort, *_) in _RUNS.items():
                seconds[name].append(compiler(circuit, square(width), "cx", effort).seconds)
        for name, (*_, colour, style) in _RUNS.items():
            axes.plot(depths, seconds[name][1:], f"o{style}", color=colour, label=name)
        axes.set(title=f"{width} qubits", xlabel="layers", ylabel="seconds", xticks=depths)
        for k, depth in enumerate(depths, start=1):
            rows.append([width, depth, *(f"{seconds[name][k]:.2f}" for name in _RUNS)])
    figure.axes[0].legend()
    return section(
        "Fig. 10: compilation time",
        "Seconds for the whole call, synthesis included, on a square lattice, with Pauli frames "
        "competing. The paper reports "
        "1.31 times the time of a SABRE that it ran in Qiskit with ten trials.",
        table(["qubits", "layers", *_RUNS], rows),
        picture(arguments, "fig10-latency", figure),
    )
