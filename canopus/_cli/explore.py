"""`canopus explore`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from canopus._base.errors import CanopusError
from canopus.explore import sweep
from canopus.explore._cases import ranking

_SHARED = ("circuits", "isas", "devices", "output", "effort", "objective", "seed", "frames")


def study_options(arguments: Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name, None) for name in (*_SHARED, "scheduler", "workers")}
    return {name: value for name, value in given.items() if value is not None}


def method(arguments: Namespace) -> str:
    return "routed with SWAPs " + ("and in Pauli frames" if arguments.frames else "alone")


def run(arguments: Namespace) -> None:
    rows = sweep(**study_options(arguments))
    if all(row.error for row in rows):
        raise CanopusError(f"every case failed; see {Path(arguments.output, 'results.csv')}")
    width = max(len(row.isa) for row in rows) + 2
    print(f"{'ISA':{width}}{'count overhead':>16}{'depth overhead':>16}")
    for name, (count, depth) in ranking(rows).items():
        print(f"{name:{width}}{count:16.3f}{depth:16.3f}")
    print(method(arguments))
    print(f"{len(rows)} cases; wrote results.csv and report.html in {arguments.output}")
