"""Count, depth and time beside the other compilers', and with each option changed."""

from argparse import Namespace
from statistics import median
from typing import Any

from benchmarks.cases import cases
from benchmarks.compilers import Compiler, Figures, mean_ratios, rivals, with_canopus


def _summary(title: str, ours: list[Figures], theirs: list[Figures]) -> str:
    count, depth, _ = mean_ratios(pairs := list(zip(ours, theirs, strict=True)))
    seconds = median(a.seconds / b.seconds for a, b in pairs)
    return f"{title}: count {count:.3f}, depth {depth:.3f}, median time {seconds:.3f}"


def compare(arguments: Namespace) -> None:
    compilers: dict[str, Compiler] = {"Canopus": with_canopus, **rivals()}
    figures: dict[str, list[Figures]] = {name: [] for name in compilers}
    everything = cases(arguments)
    print(" " * 40 + "".join(f"{name + ': count, depth, s':>26}" for name in compilers))
    for name, circuit, device in everything:
        for compiler, run in compilers.items():
            figures[compiler].append(run(circuit, device, arguments.isa, arguments.effort))
        row = "".join(f"{each[-1]!s:>26}" for each in figures.values())
        print(f"{name:25}{device.name:15}{row}", flush=True)
    for rival in list(compilers)[1:]:
        print(_summary(f"ratio to {rival}", figures["Canopus"], figures[rival]))


def options(arguments: Namespace) -> None:
    everything = cases(arguments)

    def run(**changes: Any) -> list[Figures]:
        isa, effort = arguments.isa, arguments.effort
        return [with_canopus(c, device, isa, effort, **changes) for _, c, device in everything]

    defaults = run()
    for option, value in (
        ("frames", False),
        ("commute", False),
        ("absorb", False),
        ("objective", "count"),
        ("objective", "depth"),
    ):
        title = f"{option}={value!r}, ratio to the defaults"
        print(_summary(title, run(**{option: value}), defaults), flush=True)
