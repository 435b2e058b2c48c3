"""`canopus couplers`."""

import json
from argparse import Namespace
from dataclasses import asdict

from canopus._cli.progress import progress_on_terminal
from canopus.qec._couplers.trade_off import Design, trade_off

_HEADING = (
    f"{'degree':>6}{'p':>8}{'couplers':>10}{'gates':>8}{'depth':>7}{'distance':>12}"
    f"{'errors':>11}{'surface codes':>24}  device"
)


def run(arguments: Namespace) -> None:
    options = {k: v for k, v in vars(arguments).items() if k not in ("command", "json")}
    with progress_on_terminal():
        rows = trade_off(**options)
    if arguments.json:
        print(json.dumps({"rows": list(map(asdict, rows))}))
        return
    print("gates and depth are for a round, and errors for a logical qubit and a round")
    print(_HEADING, *map(_line, rows), sep="\n")
    print(f"wrote couplers.csv, couplers.png and the devices' files in {arguments.output}")


def _line(row: Design) -> str:
    start = f"{row.degree:6g}{row.p:8g}"
    if row.error:
        return f"{start}  {row.error}"
    distance = "" if row.distance_bound is None else f"at most {row.distance_bound}"
    errors = f"{row.rate:.1e}" if row.rate else f"< {row.high:.1e}"
    surface = f"{row.surface_rate:.1e} ({row.surface_code})" if row.surface_code else ""
    figures = f"{row.couplers:10}{row.gates:8.0f}{row.depth:7.1f}"
    return f"{start}{figures}{distance:>12}{errors:>11}{surface:>24}  {row.device}"
