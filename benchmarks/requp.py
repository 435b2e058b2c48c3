"""How long mapping onto Requp takes, and how near its schedules come to a lower bound."""

import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path

from benchmarks.compilers import timed
from benchmarks.growth import in_fresh_process, peak_megabytes
from benchmarks.programs import program
from benchmarks.tables import print_table
from canopus.requp import map_program
from canopus.requp._codes import load_code


def _measure(path: Path) -> tuple[int, float, float]:
    map_program()
    mapping, seconds = timed(partial(map_program, path, cores=5, ancillas=1000))
    return mapping.gates, seconds, peak_megabytes()


def _quality() -> None:
    """The bound is the critical path, or the ancillas' work spread evenly, whichever is longer."""
    prices = load_code("steane").prices
    found = []
    for width in (8, 24, 100):
        text, ratios = program(1, 3000, width=width), []
        for cores, ancillas in ((1, 100), (1, 400), (4, 400), (4, 800), (10, 2000)):
            mapping = map_program(text, cores=cores, ancillas=ancillas)
            work = sum(step.duration_us * prices[step.name].ancillas for step in mapping.schedule())
            bound = max(mapping.critical_path_us, work / ancillas)
            found.append(mapping.latency_us / bound)
            ratios.append(f"{cores} x {ancillas // cores}: {found[-1]:.3f}")
        print(f"latency over a lower bound, {width} qubits: {', '.join(ratios)}", flush=True)
    print(f"The latency is {min(found):.2f} to {max(found):.2f} times a lower bound.")


def requp(_: Namespace) -> None:
    _quality()
    rows = []
    for modules, gates, layers, calls in (
        (1, 20_000, 1, 0),
        (300, 100, 6, 17),
        (10_000, 120, 4, 6),
    ):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "program.hfq")
            size = path.write_text(program(modules, gates, layers=layers, calls=calls))
            executed, seconds, peak = in_fresh_process(_measure, path)
        title = f"{modules} module(s), {size / 1e6:.1f} MB, {executed:.2e} gates executed"
        rows.append([title, f"{seconds:.2g}", f"{peak:.0f} MB"])
    print_table(("program", "seconds", "peak memory"), rows)
