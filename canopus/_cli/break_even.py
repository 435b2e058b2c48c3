"""`canopus break-even`."""

import json
import math
from argparse import Namespace

from canopus._cli.explore import method, study_options
from canopus.explore import break_even


def run(arguments: Namespace) -> None:
    rule = {name: getattr(arguments, name) for name in ("isa", "against", "margin")}
    found = break_even(arguments.gate, **rule, **study_options(arguments))
    if arguments.json:
        curve = [
            {"cost": cost, "count_saving": count, "depth_saving": depth}
            for cost, (count, depth) in found.savings.items()
        ]
        always = found.cost == math.inf  # which JSON cannot hold
        figures = {"gate": found.gate, "baseline": found.baseline, "margin": found.margin}
        figures |= {"cost": None if always else found.cost, "pays_at_any_cost": always}
        print(json.dumps(figures | {"savings": curve, "frames": arguments.frames}))
        return
    print(f"{'cost':>8}{'saves count':>13}{'saves depth':>13}")
    for cost, (count, depth) in found.savings.items():
        print(f"{cost:8.3f}{count:13.1%}{depth:13.1%}")
    print(method(arguments))
    print(found)
