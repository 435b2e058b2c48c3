"""The studies of "Squash 2": latency against ancillas and cores, and three architectures."""

from argparse import Namespace
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.programs import grover, program
from canopus.requp import Mapping, sweep
from paper_figures.page import picture, section, table


def squash(arguments: Namespace) -> str:
    width, gates = (8, 60) if arguments.quick else (20, 600)
    programs = {
        f"Grover, {width} bits": grover(width),
        "many small modules": program(20, gates // 10, layers=3, calls=4),
        "three large modules": program(3, 2 * gates, layers=2, calls=6),
    }
    figure, rows = Figure(figsize=(9, 3.6), layout="constrained"), []
    by_ancillas, by_cores = figure.subplots(1, 2)
    for name, text in programs.items():
        best, *_ = mappings = sweep(text)
        _draw(by_ancillas, mappings, "ancillas", name)
        _draw(by_cores, mappings, "cores", name)
        ancillas = best.physical_ancillas, best.cqla_ancillas, best.qla_ancillas
        latency = f"{best.latency_us / 1e6:.3g}"
        rows.append([name, best.gates, best.cores, best.ancillas, latency, *ancillas])
    by_ancillas.set(xlabel="budget of ancillas, on the best cores", ylabel="latency over the least")
    by_cores.set(xlabel="cores, with the best budget", xticks=range(1, 11))
    by_ancillas.legend()
    return section(
        "Squash 2, Figs. 8 to 10 and Sec. 6.3: a multi-core processor",
        "The paper's programs are not ours to pass on. These are generated, so compare only "
        "the shapes. The paper finds that the latency of a program of many small modules stops "
        "falling at a "
        "budget of 200 ancillas. Its comparison of architectures is an argument with no table: QLA "
        "has 100 ancillas for each qubit, and CQLA 100 for each gate that runs at once. The last "
        "three columns count physical ancillas at each program's best point, in the Steane code.",
        table(["program", "gates", "cores", "budget", "seconds", "Requp", "CQLA", "QLA"], rows),
        picture(arguments, "squash-latency", figure),
    )


def _draw(axes: Axes, mappings: Sequence[Mapping], field: str, label: str) -> None:
    values = sorted({getattr(each, field) for each in mappings})
    least = [min(m.latency_us for m in mappings if getattr(m, field) == x) for x in values]
    axes.plot(values, [each / min(least) for each in least], "o-", label=label)
