"""The commands and their options. Each command is run by the module of its name."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

import canopus
from canopus._core.base.errors import CanopusError
from canopus._core.ir.settings import AUTO, EFFORTS, FEWEST_LAYERS, OBJECTIVES, PLACEMENTS

_DEVICES = (
    "chain:N, ring:N, full:N, grid:RxC, torus:RxC, hex:RxC, heavy-hex:N, an IBM chip such as "
    "fake_fez, Google's rainbow, weber or willow_pink, or a file of edges; a name with no size is "
    "fitted to the circuit"
)
_CODES = (
    "bb18, bb36, bb72, bb144, gb48, tile288-12, tile288-14 or their parameters as in [[288,8,14]], "
    "surface:D, bb:LxM:A:B, gb:L:A:B, tile:WxH:A:B, directional:WxH:WORD, an .npz file with hx "
    "and hz, two files of check matrices as in hx.csv,hz.csv, or a .stim file"
)
_NOISE_MODELS = (
    "uniform (default), si1000, or calibrated from the device; rates of your own may follow, "
    "as in si1000,measurement=3"
)
_ISA = "a built-in name or a TOML file"
_GATE = "such as iswap, b, rzz(pi/8) or can(1/2,1/4,0)"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise CanopusError(f"{message} (see '{self.prog} --help')")


class _Several(argparse.Action):
    """Gathers the values of a repeated option. Unlike "extend", it drops the default."""

    def __call__(self, _: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, values if earlier is self.default else [*earlier, *values])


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
        ("qec", "measure the logical error rates of codes after routing", _qec),
        ("couplers", "design a code's chip at each degree, and measure its errors", _couplers),
        ("chiplets", "write the file of a device made of chiplets", _chiplets),
        ("requp", "map a hierarchical program onto a multi-core processor", _requp),
        ("precompile", "compile the searches now, so that no later call waits", lambda _: None),
    ):
        add_options(commands.add_parser(name, help=about, description=about))
    return top


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _qubits(text: str) -> list[int]:
    try:
        return [int(each) for each in text.strip(" []()").replace(",", " ").split()]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers, as in 2,0,1, not {text!r}") from None


def _tolerance(text: str) -> float | str:
    try:
        return AUTO if text.lower() == AUTO else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or {AUTO}, not {text!r}") from None


def _search_options(command: Any, objectives: Sequence[str] = OBJECTIVES) -> None:
    command.add_argument("--effort", type=str.lower, choices=EFFORTS, default="default")
    if objectives:
        command.add_argument("--objective", type=str.lower, choices=objectives, default="balanced")
    command.add_argument("--seed", type=int, default=0, help="of the search (default: 0)")


def _frames_option(command: Any) -> None:
    command.add_argument(
        "--no-frames",
        dest="frames",
        action="store_false",
        help="route with SWAPs alone, and never in a Pauli frame",
    )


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
    _frames_option(command)
    _dask_options(command, needs_output=needs_output)


def _seeds_option(command: Any) -> None:
    command.add_argument(
        "--seeds", type=int, metavar="N", help="how many, to give an interval (default: 3)"
    )


def _route(command: Any) -> None:
    command.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="OpenQASM 2 or 3, QPY or Stim; - for standard input; none for a built-in example",
    )
    command.add_argument("--isa", help=f"{_ISA} (default: an IBM chip's own gates, else cx)")
    command.add_argument("--device", default="heavy-hex", help=f"{_DEVICES} (default: heavy-hex)")
    _search_options(command, (*OBJECTIVES, FEWEST_LAYERS))
    _frames_option(command)
    command.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help="where to write the circuit: QPY if it ends in .qpy, OpenQASM if in .qasm; otherwise "
        "Stim stays Stim, and the rest is OpenQASM (default: standard output)",
    )
    _json_option(command)
    command.add_argument(
        "--plot",
        metavar="PICTURE",
        help="draw where the qubits start and end; with --objective layers, the layers",
    )
    command.add_argument("--compare", action="store_true", help="give Qiskit's figures too")
    command.add_argument(
        "--initial-layout",
        type=_qubits,
        metavar="P,Q",
        help="the physical qubit on which each logical one starts, as in 2,0,1",
    )
    command.add_argument(
        "--tolerance",
        type=_tolerance,
        help="the infidelity by which a block may move to become cheaper, or auto",
    )
    command.add_argument(
        "--preserve",
        choices=("unitary", "state", "outcomes"),
        help="what must stay the same: the unitary (default), only the state made from all zeros, "
        "or only the distribution of the classical bits",
    )
    command.add_argument(
        "--observable",
        action="append",
        metavar="SUM",
        help="keep only this expectation value, as in Z0 or '0.5*Z0*Z3 - X1'; may be repeated",
    )
    command.add_argument(
        "--range",
        action="append",
        metavar="NAME=LOW:HIGH",
        help="the values that an unbound parameter will take, as in J=0:pi/4; may be repeated",
    )
    stim = command.add_argument_group("for a Stim circuit")
    stim.add_argument(
        "--adapt", action="store_true", help="redesign a CSS memory's rounds for the device"
    )
    stim.add_argument("--noise", type=float, metavar="P", help="write it with noise of this rate")
    stim.add_argument("--noise-model", metavar="MODEL", help=_NOISE_MODELS)
    chiplets = command.add_argument_group("on a device with chiplets")
    chiplets.add_argument(
        "--patches",
        metavar="FILE",
        help="JSON lists of qubits, or a label for each (default: found)",
    )
    chiplets.add_argument("--placement", type=str.lower, choices=PLACEMENTS)
    chiplets.add_argument(
        "--links",
        help="basic, focus, tradeoff, or the weights of errors and of congestion, as in 1,0.5",
    )
    chiplets.add_argument(
        "--programs", metavar="DIR", help="compile chiplet by chiplet, and write each one's program"
    )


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
    _seeds_option(command)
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
    _seeds_option(command)
    _json_option(command)


def _qec(command: Any) -> None:
    several = {"nargs": "+", "action": _Several}
    command.add_argument(
        "--code", default="bb18", help=f"one or more of: {_CODES} (default: bb18)", **several
    )
    command.add_argument(
        "--device", default="grid", help=f"one or more of: {_DEVICES} (default: grid)", **several
    )
    command.add_argument(
        "--isa",
        default="cx",
        help="one or more of cx, stab, iswap and TOML files of Clifford gates (default: cx)",
        **several,
    )
    command.add_argument(
        "--p", default=["1e-3"], help="physical error rates (default: 1e-3)", **several
    )
    command.add_argument("--basis", help="of the memory: Z, X or both (default)", **several)
    command.add_argument("--adapt", action="store_true", help="compare adapted rounds as well")
    _sampling_options(command, "qec-results")


def _couplers(command: Any) -> None:
    several = {"nargs": "+", "action": _Several, "type": float}
    command.add_argument(
        "--code", default="bb72", help="a bicycle, tile or surface code (default: bb72)"
    )
    command.add_argument(
        "--degree",
        dest="degrees",
        default=[3, 3.5, 4, 4.5, 6],
        help="mean numbers of couplers on a qubit (default: 3 3.5 4 4.5 6)",
        **several,
    )
    command.add_argument("--isa", default="stab", help="of Clifford gates (default: stab)")
    command.add_argument("--max-length", type=float, help="of a coupler, in steps of the grid")
    command.add_argument("--built", metavar="DEVICE", help="a grid or torus to add couplers to")
    command.add_argument(
        "--p", default=[2e-3], help="physical error rates (default: 2e-3)", **several
    )
    _sampling_options(command, "couplers")


def _sampling_options(command: Any, output: str) -> None:
    command.add_argument("--noise", default="uniform", help=_NOISE_MODELS)
    command.add_argument(
        "--decoder",
        default="auto",
        help="auto (default), bp-osd, bp-lsd, or one of sinter's or Tesseract's, such as "
        "pymatching, pymatching-correlated or tesseract",
    )
    command.add_argument("--rounds", type=int, help="(default: a named code's distance, else 3)")
    command.add_argument("--shots", type=int, default=10_000, help="at most (default: 10000)")
    command.add_argument("--failures", type=int, default=100, help="to stop at (default: 100)")
    _search_options(command, objectives=())
    _dask_options(command, needs_output=False)
    command.set_defaults(output=output)
    _json_option(command)


def _chiplets(command: Any) -> None:
    command.add_argument("grid", metavar="RxC", help="the rows and columns of chiplets")
    command.add_argument(
        "--chiplet", default="grid:4x4", help="rotated:N, or any device (default: grid:4x4)"
    )
    command.add_argument("--links", type=int, help="per side (default: one for each qubit there)")
    command.add_argument("--error", type=float, default=1e-3, help="on a chiplet (default: 1e-3)")
    command.add_argument(
        "--link-error", type=float, nargs="+", default=[0.01], help="or a range (default: 0.01)"
    )
    command.add_argument("--defects", type=int, default=0, help="qubits, at random (default: 0)")
    command.add_argument("--seed", type=int, default=0, help="of those draws (default: 0)")
    command.add_argument("-o", "--output", metavar="FILE", required=True, help="the JSON file")
    command.add_argument("--plot", metavar="PICTURE", help="draw the device")


def _requp(command: Any) -> None:
    command.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="HF-QASM, or Clifford+T OpenQASM; - for standard input; none for a built-in example",
    )
    command.add_argument("--cores", metavar="K", help="or several, as in 1,2,4 (default: 4)")
    command.add_argument(
        "--ancillas", metavar="B", help="of all cores, or several budgets (default: the least)"
    )
    command.add_argument("--code", default="steane", help="steane (default), bacon-shor or a file")
    command.add_argument("--interconnect", type=int, default=3, help="its width (default: 3)")
    command.add_argument("--gamma", type=float, default=0.2, help="for the L2 cache (default: 0.2)")
    command.add_argument("--step-us", type=float, default=10, help="across a cell (default: 10)")
    command.add_argument("--sweep", action="store_true", help="try many core counts and budgets")
    command.add_argument("--plot", metavar="PICTURE", help="sweep, and draw the trade-off")
    command.add_argument("--schedule", metavar="FILE", help="write each module's steps as JSON")
    _json_option(command)
