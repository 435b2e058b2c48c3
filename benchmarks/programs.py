"""Generated hierarchical programs, in HF-QASM as the Scaffold compiler writes it."""

import random

_SINGLES = ("H", "X", "Z", "S", "Sdag", "T", "T", "Tdag", "Tdag")


def _gate(rng: random.Random, width: int, ancillas: int) -> str:
    a, b = (
        f"data[{k}]" if k < width else f"pad[{k - width}]"
        for k in rng.sample(range(width + ancillas), 2)
    )
    return f"CNOT ( {a} , {b} );" if rng.random() < 0.4 else f"{rng.choice(_SINGLES)} ( {a} );"


def program(
    modules: int, gates: int, *, width: int = 24, layers: int = 1, calls: int = 0, seed: int = 0
) -> str:
    """Modules of random gates, in layers of which each makes so many calls to the one below."""
    rng, lines = random.Random(seed), ["-------QASM Generation Pass:"]
    rows = [
        range(k * (modules - 1) // layers, (k + 1) * (modules - 1) // layers) for k in range(layers)
    ]
    for below, row in zip([range(0), *rows], [*rows, range(modules - 1, modules)], strict=True):
        for number in row:
            is_main, ancillas = number == modules - 1, rng.randint(1, 4)
            body = [_gate(rng, width, ancillas) for _ in range(gates)]
            # Each module is called by at least one of those above it.
            callees = list(below[(number - row[0]) :: len(row)])
            callees += rng.choices(below, k=max(0, calls - len(callees))) if below else []
            for callee in callees:
                body.insert(rng.randint(0, len(body)), f"Part_{callee} ( data );")
            head = (
                f"main (  ) {{\n\tqbit data[{width}];"
                if is_main
                else f"Part_{number} ( qbit* data ) {{"
            )
            lines += f"module {head}", f"\tqbit pad[{ancillas}];", *(f"\t{x}" for x in body), "}\n"
    return "\n".join([*lines, "--------End of QASM generation\n"])
