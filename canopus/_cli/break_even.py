"""`canopus break-even`."""

import json
import math
from argparse import Namespace

from canopus._cli.explore import SAVINGS_HEADING, method, savings_text, study_options
from canopus.explore import break_even
from canopus.explore._break_even import table_of


def run(arguments: Namespace) -> None:
    rule = {name: getattr(arguments, name) for name in ("isa", "against", "margin")}
    found = break_even(arguments.gate, **rule, **study_options(arguments))
    curve = table_of(found)
    if arguments.json:
        always = found.cost == math.inf  # which JSON cannot hold
        figures = {"gate": found.gate, "baseline": found.baseline, "margin": found.margin}
        figures |= {"cost": None if always else found.cost, "pays_at_any_cost": always}
        ends = found.cost_interval
        figures["cost_interval"] = ends and [None if end == math.inf else end for end in ends]
        print(json.dumps(figures | {"savings": curve, "frames": arguments.frames}))
        return
    print(f"{'cost':>8}{SAVINGS_HEADING}")
    for point in curve:
        print(f"{point['cost']:8.3f}{savings_text(point)}")
    print(method(arguments))
    print(found)
