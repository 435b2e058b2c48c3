"""`canopus qec`."""

import json
from argparse import Namespace
from dataclasses import asdict

from canopus._base.errors import CanopusError
from canopus.qec import experiment
from canopus.qec._experiment import circuit_files


def run(arguments: Namespace) -> None:
    options = {k: v for k, v in vars(arguments).items() if k not in ("command", "json")}
    try:
        options["p"] = [float(rate) for group in arguments.p for rate in group.split(",")]
    except ValueError:
        raise CanopusError(f"--p takes numbers, not {' '.join(arguments.p)!r}") from None
    rows = experiment(**options)
    if arguments.json:
        print(json.dumps({"rows": list(map(asdict, rows))}))
        return
    first = rows[0]
    print(f"{first.code} on {first.device}, ISA {first.isa}, {first.noise} noise, {first.decoder}")
    print(f"{'p':>8}  {'compiler':12}{'gates':>8}{'shots':>10}{'error rate':>12}  95% interval")
    for row in rows:
        figures = row.error or (
            f"{row.gates:8}{row.shots:10}{row.rate:12.2e}  {row.low:.1e} to {row.high:.1e}"
        )
        print(f"{row.p:8g}  {row.compiler:12}{figures}")
    *files, last = ["error_rates.csv", "error_rates.png", *circuit_files(rows)]
    print(f"wrote {', '.join(files)} and {last} in {arguments.output}")
