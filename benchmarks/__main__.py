"""Measure Canopus beside other compilers. docs/benchmarks.md says what each study checks."""

import argparse
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import canopus
from benchmarks.backends import backends
from benchmarks.chiplets import chiplets
from benchmarks.compare import compare, options
from benchmarks.compilers import QISKIT_LEVELS, rivals, with_canopus
from benchmarks.damping import signal
from benchmarks.decoders import decoders
from benchmarks.evolution import evolution
from benchmarks.experiments import experiments
from benchmarks.families import families
from benchmarks.google import google
from benchmarks.growth import growth
from benchmarks.lattices import lattices
from benchmarks.properties import properties
from benchmarks.ranking import ranking
from benchmarks.repeats import repeats
from benchmarks.requp import requp
from benchmarks.states import states
from benchmarks.tiles import tiles
from benchmarks.waits import waits
from canopus.explore._families import adder

_CIRCUITS = {"circuits": None, "fitted": False, "qubits": [16, 48]}
_EFFORT = {"effort": "default"}
_LATTICES = {"devices": "heavy-hex:156,grid:12x10", "isa": "cx"} | _EFFORT
_PYTKET = {"without_pytket": False}
# Each study, with the options that it reads and their defaults.
_STUDIES: dict[str, tuple[Callable[[argparse.Namespace], None], dict[str, Any]]] = {
    "compare": (compare, {**_CIRCUITS, **_LATTICES, **_PYTKET}),
    "options": (options, {**_CIRCUITS, **_LATTICES, "qubits": [24]}),
    "families": (families, {**_LATTICES, **_PYTKET, "circuits": None, "devices": "heavy-hex:156"}),
    "backends": (
        backends,
        {**_CIRCUITS, "devices": "fake_fez,fake_kingston,fake_torino", "levels": [1, 2, 3]},
    ),
    "signal": (signal, {"devices": "fake_fez,fake_kingston"}),
    "ranking": (ranking, {"devices": "fake_fez,fake_sherbrooke"}),
    "experiments": (experiments, {**_EFFORT, "devices": "fake_fez,fake_kingston"}),
    "evolution": (evolution, _EFFORT),
    "repeats": (repeats, {"devices": "fake_kingston"}),
    "properties": (properties, {**_EFFORT, "cases": 30}),
    "states": (states, {**_EFFORT, "devices": "fake_kingston"}),
    "google": (google, {**_EFFORT, "devices": "weber", "qubits": [12]}),
    "waits": (waits, {}),
    "growth": (growth, {"gates": 100_000}),
    "tiles": (tiles, {**_EFFORT, "seconds": 140, "picture": Path("docs/images/tiles.png")}),
    "decoders": (decoders, {}),
    "lattices": (lattices, _EFFORT),
    "chiplets": (chiplets, {}),
    "requp": (requp, {}),
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description=__doc__, argument_default=argparse.SUPPRESS
    )
    parser.add_argument("study", nargs="?", choices=[*_STUDIES, "all"], default="compare")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--circuits", metavar="DIR", help="in place of the generated circuits")
    source.add_argument("--fitted", action="store_true", help="the families of the SWAP tuning")
    parser.add_argument("--qubits", type=int, nargs="+", help="of the generated circuits")
    parser.add_argument("--devices", help="with commas between them")
    parser.add_argument("--levels", type=int, nargs="+", choices=range(4), help="of backends")
    parser.add_argument("--isa")
    parser.add_argument("--effort", choices=QISKIT_LEVELS)
    parser.add_argument("--without-pytket", action="store_true", help="as it takes the longest")
    parser.add_argument("--gates", type=int, help="of the longest circuit, for growth")
    parser.add_argument("--cases", type=int, help="that are generated, for properties")
    parser.add_argument("--seconds", type=float, help="of sampling, for tiles")
    parser.add_argument("--picture", type=Path, help="of tiles")
    return parser


def _warm_up(arguments: argparse.Namespace) -> None:
    """Run once each compiler that the study times."""
    others = rivals(getattr(arguments, "without_pytket", True))
    for run in (with_canopus, *others.values()):
        run(adder(6), canopus.Device.load("chain:6"), getattr(arguments, "isa", "cx"), "fast")


def main(argv: list[str] | None = None) -> int:
    parser = _parser()
    given = vars(parser.parse_args(argv))
    name = given.pop("study")
    studies = list(_STUDIES.values()) if name == "all" else [_STUDIES[name]]
    for option in given:
        if not any(option in defaults for _, defaults in studies):
            parser.error(f"the study {name} does not take --{option.replace('_', '-')}")
    if "circuits" in given and "qubits" in given:
        parser.error("--qubits is for the generated circuits, not for --circuits")
    if "qubits" in given and min(given["qubits"]) < 4:
        parser.error("--qubits must be at least 4")
    if "gates" in given and given["gates"] < 10:
        parser.error("--gates must be at least 10")
    if "seconds" in given and not 0 < given["seconds"] < math.inf:
        parser.error("--seconds must be above 0")
    try:
        for study, defaults in studies:
            arguments = argparse.Namespace(**defaults | given)
            _warm_up(arguments)
            study(arguments)
    except canopus.CanopusError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1 if isinstance(error, canopus.VerificationError) else 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
