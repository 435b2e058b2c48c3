"""Count, depth and time beside the other compilers', and with each option changed."""

from argparse import Namespace
from typing import Any

from benchmarks.cases import cases
from benchmarks.compilers import Compiler, Figures, ratios, rivals, with_canopus
from benchmarks.tables import print_table


def compare(arguments: Namespace) -> None:
    compilers: dict[str, Compiler] = {"Canopus": with_canopus, **rivals(arguments.without_pytket)}
    figures: dict[str, list[Figures]] = {name: [] for name in compilers}
    everything = cases(arguments)
    print(" " * 40 + "".join(f"{name + ': count, depth, s':>26}" for name in compilers))
    for name, circuit, device in everything:
        for compiler, run in compilers.items():
            figures[compiler].append(run(circuit, device, arguments.isa, arguments.effort))
        row = "".join(f"{each[-1]!s:>26}" for each in figures.values())
        print(f"{name:25}{device.name:15}{row}", flush=True)
    ours = figures.pop("Canopus")
    print_table(
        ("over", "count", "depth", "worst count", "worst depth", "time"),
        ([rival, *(f"{x:.2f}" for x in ratios(ours, theirs))] for rival, theirs in figures.items()),
    )


def options(arguments: Namespace) -> None:
    everything = cases(arguments)

    def run(**changes: Any) -> list[Figures]:
        isa, effort = arguments.isa, arguments.effort
        return [with_canopus(c, device, isa, effort, **changes) for _, c, device in everything]

    defaults, rows = run(), []
    for option, value in (
        ("frames", False),
        ("commute", False),
        ("absorb", False),
        ("objective", "count"),
        ("objective", "depth"),
    ):
        found = ratios(run(**{option: value}), defaults)
        title = f"`{option}={value!r}`".replace("'", '"')
        rows.append([title, f"{found.total:.2f}", f"{found.depth:.2f}"])
    print_table(("option", "count", "depth"), rows)
