"""`canopus explore`."""

from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from canopus._core.base.errors import CanopusError
from canopus.explore import sweep
from canopus.explore._cases import losses, ranking
from canopus.explore._savings import with_interval

_SHARED = ("circuits", "isas", "devices", "output", "effort", "objective", "seed", "frames")
_RUNNING = ("seeds", "scheduler", "workers")
SAVINGS_HEADING = f"{'saves count (95% interval)':>29}{'saves depth (95% interval)':>29}"


def study_options(arguments: Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name, None) for name in (*_SHARED, *_RUNNING)}
    return {name: value for name, value in given.items() if value is not None}


def method(arguments: Namespace) -> str:
    return "routed with SWAPs " + ("and in Pauli frames" if arguments.frames else "alone")


def savings_text(figures: Mapping[str, Any]) -> str:
    """Return the two columns under `SAVINGS_HEADING`."""
    cells = (
        with_interval(*(figures[f"{kind}_{part}"] for part in ("saving", "low", "high")))
        for kind in ("count", "depth")
    )
    return "".join(f"{cell:>29}" for cell in cells)


def run(arguments: Namespace) -> None:
    rows = sweep(**study_options(arguments))
    if all(row.error for row in rows):
        raise CanopusError(f"every case failed; see {Path(arguments.output, 'results.csv')}")
    width = max(len(row.isa) for row in rows) + 2
    print(f"{'ISA':{width}}{'count overhead':>16}{'depth overhead':>16}")
    for name, (count, depth) in ranking(rows).items():
        print(f"{name:{width}}{count:16.3f}{depth:16.3f}")
    if by_loss := losses(rows):
        print(f"\n{'ISA':{width}}{'loss':>16}{'two-qubit gates':>16}")
        for name, (loss, gates) in by_loss.items():
            print(f"{name:{width}}{loss:16.3g}{gates:16.1f}")
    print(method(arguments))
    print(f"{len(rows)} cases; wrote results.csv and report.html in {arguments.output}")
