"""Measure Canopus beside other compilers. Every output of Canopus is verified."""

import argparse
import math
import sys
from pathlib import Path

import canopus
from benchmarks.backends import backends
from benchmarks.chiplets import chiplets
from benchmarks.compare import compare, options
from benchmarks.compilers import QISKIT_LEVELS, rivals, with_canopus
from benchmarks.experiments import experiments
from benchmarks.families import families
from benchmarks.growth import growth
from benchmarks.lattices import lattices
from benchmarks.ranking import ranking
from benchmarks.requp import requp
from benchmarks.states import states
from benchmarks.tiles import tiles
from benchmarks.waits import waits
from canopus.explore._families import adder

_STUDIES = {"compare": compare, "options": options, "growth": growth, "backends": backends}
_STUDIES |= {"chiplets": chiplets, "requp": requp, "families": families, "lattices": lattices}
_STUDIES |= {"experiments": experiments, "ranking": ranking, "tiles": tiles}
_STUDIES |= {"states": states, "waits": waits}


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("study", nargs="?", choices=[*_STUDIES, "all"], default="compare")
    parser.add_argument("--circuits", metavar="DIR", help="in place of the generated families")
    parser.add_argument("--qubits", type=int, nargs="+", default=[16, 48], help="of those families")
    parser.add_argument("--devices", default="heavy-hex:156,grid:12x10")
    parser.add_argument("--levels", type=int, nargs="+", choices=range(4), default=[2])
    parser.add_argument("--isa", default="cx")
    parser.add_argument("--effort", choices=QISKIT_LEVELS, default="default")
    parser.add_argument("--seconds", type=float, default=140, help="of sampling, for tiles")
    parser.add_argument("--picture", type=Path, default="docs/images/tiles.png", help="of tiles")
    arguments = parser.parse_args(argv)
    if min(arguments.qubits) < 4:
        parser.error("--qubits must be at least 4")
    if not 0 < arguments.seconds < math.inf:
        parser.error("--seconds must be above 0")
    try:
        for warm_up in (with_canopus, *rivals().values()):
            warm_up(adder(6), canopus.Device.load("chain:6"), arguments.isa, "fast")
        for name in _STUDIES if arguments.study == "all" else [arguments.study]:
            _STUDIES[name](arguments)
    except canopus.CanopusError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
