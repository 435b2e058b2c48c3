"""`canopus suggest`."""

import json
from argparse import Namespace
from dataclasses import asdict

from canopus._cli.explore import SAVINGS_HEADING, method, savings_text, study_options
from canopus.explore import suggest


def run(arguments: Namespace) -> None:
    parts = [text.partition("=") for text in arguments.candidate or ()]
    candidates = {gate: cost if equals else None for gate, equals, cost in parts}
    ranked = suggest(isa=arguments.isa, candidates=candidates or None, **study_options(arguments))
    if arguments.json:
        print(json.dumps({"suggestions": list(map(asdict, ranked)), "frames": arguments.frames}))
    elif not ranked:
        print("the ISA already builds every usual candidate at its assumed cost, or less")
    else:
        width = max(4, *(len(each.gate) for each in ranked)) + 2
        print(f"{'gate':{width}}{'at cost':>8}{SAVINGS_HEADING}")
        for each in ranked:
            print(f"{each.gate:{width}}{each.cost:8.3g}{savings_text(asdict(each))}")
        print(method(arguments))
