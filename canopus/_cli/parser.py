"""The commands and their options. Each command is run by the module of its name."""

import argparse
from typing import Any, NoReturn

import canopus
from canopus._errors import CanopusError
from canopus._search.options import EFFORTS, OBJECTIVES

_DEVICES = "chain:N, ring:N, full:N, grid:RxC, heavy-hex:N or a JSON file; a name with no size is "
_DEVICES += "fitted to the circuit"
_ISA = "a built-in name or a TOML file"
_GATE = "such as iswap, b, rzz(pi/8) or can(1/2,1/4,0)"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise CanopusError(f"{message} (see '{self.prog} --help')")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="canopus", description=canopus.__doc__)
    top.add_argument("--version", action="version", version=f"canopus {canopus.__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, about, add_options in (
        ("route", "route a circuit onto a device, and verify the result", _route),
        ("isas", "list the built-in ISAs, or describe one", _isas),
        ("explore", "route circuits in several ISAs on several devices, and compare", _explore),
        ("suggest", "rank candidate gates by what adding each to an ISA saves", _suggest),
        ("break-even", "find the cost at which a gate stops paying", _break_even),
    ):
        add_options(commands.add_parser(name, help=about, description=about))
    return top


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _search_options(command: Any) -> None:
    command.add_argument("--effort", type=str.lower, choices=EFFORTS, default="default")
    command.add_argument("--objective", type=str.lower, choices=OBJECTIVES, default="balanced")
    command.add_argument("--seed", type=int, default=0, help="of the search (default: 0)")


def _json_option(command: Any) -> None:
    command.add_argument("--json", action="store_true", help="print the figures as one JSON object")


def _dask_options(command: Any, *, needs_output: bool) -> None:
    command.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        required=needs_output,
        help="the folder for the results; a run into the same one resumes",
    )
    command.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
    command.add_argument("--workers", type=int, help="local processes (default: one per core)")


def _study_options(command: Any, *, needs_output: bool = False) -> None:
    command.add_argument(
        "--circuits", metavar="DIR", help="OpenQASM and QPY files (default: built-in families)"
    )
    command.add_argument(
        "--devices", type=_names, metavar="X,Y", help=f"{_DEVICES} (default: chain,heavy-hex,grid)"
    )
    _search_options(command)
    _dask_options(command, needs_output=needs_output)


def _route(command: Any) -> None:
    command.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="OpenQASM 2 or 3, or QPY; - for standard input; none for a built-in example",
    )
    command.add_argument("--isa", default="cx", help=f"{_ISA} (default: cx)")
    command.add_argument("--device", default="heavy-hex", help=f"{_DEVICES} (default: heavy-hex)")
    _search_options(command)
    command.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help="where to write the circuit: QPY if it ends in .qpy, else OpenQASM "
        "(default: standard output)",
    )
    _json_option(command)


def _isas(command: Any) -> None:
    command.add_argument("name", nargs="?", metavar="NAME", help=_ISA)
    command.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="draw its coverage polytopes as PNG, SVG or PDF (default: NAME-coverage.png)",
    )


def _explore(command: Any) -> None:
    command.add_argument(
        "--isas", type=_names, metavar="A,B", help=f"each {_ISA} (default: the discrete ones)"
    )
    _study_options(command, needs_output=True)


def _suggest(command: Any) -> None:
    command.add_argument("--isa", default="cx", help=f"to add to: {_ISA} (default: cx)")
    command.add_argument(
        "--candidate",
        action="append",
        metavar="GATE[=COST]",
        help=f"{_GATE}; may be repeated (default: well-known gates and the circuits' commonest)",
    )
    _study_options(command)
    _json_option(command)


def _break_even(command: Any) -> None:
    command.add_argument("gate", metavar="GATE", help=_GATE)
    command.add_argument("--isa", default="cx", help=f"to put it in: {_ISA} (default: cx)")
    command.add_argument(
        "--against", metavar="ISA", help="to compare with (default: the ISA without the gate)"
    )
    command.add_argument(
        "--margin", type=float, default=0.01, help="the least share worth saving (default: 0.01)"
    )
    _study_options(command)
    _json_option(command)
