"""Parsing the command line. Nothing heavy is imported until a command runs."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import canopus
from canopus._errors import CanopusError, VerificationError
from canopus._search.options import EFFORTS, OBJECTIVES


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise CanopusError(f"{message} (see '{self.prog} --help')")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="canopus", description=canopus.__doc__)
    parser.add_argument("--version", action="version", version=f"canopus {canopus.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    about = "route a circuit onto a device, and verify the result"
    route = commands.add_parser("route", help=about, description=about)
    route.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="OpenQASM 2 or 3, or QPY; - for standard input; none for a built-in example",
    )
    route.add_argument("--isa", default="cx", help="a built-in name or a TOML file (default: cx)")
    route.add_argument(
        "--device",
        default="heavy-hex",
        help="chain:N, ring:N, full:N, grid:RxC, heavy-hex:N or a JSON file; a name with no size "
        "is fitted to the circuit (default: heavy-hex)",
    )
    route.add_argument("--effort", type=str.lower, choices=EFFORTS, default="default")
    route.add_argument("--objective", type=str.lower, choices=OBJECTIVES, default="balanced")
    route.add_argument("--seed", type=int, default=0, help="of the search (default: 0)")
    route.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help="where to write the circuit: QPY if it ends in .qpy, else OpenQASM "
        "(default: standard output)",
    )
    route.add_argument("--json", action="store_true", help="print the figures as one JSON object")

    commands.add_parser("isas", help="list the built-in ISAs")
    return parser


def _say(kind: str, message: object) -> None:
    print(f"canopus: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", message)


def main(argv: Sequence[str] | None = None) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            arguments = _parser().parse_args(argv)
            import_module(f"canopus._cli.{arguments.command}").run(arguments)
            sys.stdout.flush()
    except VerificationError as error:
        _say("error", f"the routed circuit failed verification, a fault in Canopus: {error}")
        return 1
    except CanopusError as error:
        _say("error", error)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes on exit
        return 141
    return 0
