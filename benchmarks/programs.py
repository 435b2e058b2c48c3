"""Generated hierarchical programs, in HF-QASM as the Scaffold compiler writes it."""

import math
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


_TOFFOLI = """module Toffoli ( qbit a , qbit b , qbit t ) {
    H(t); CNOT(b, t); Tdag(t); CNOT(a, t); T(t); CNOT(b, t); Tdag(t); CNOT(a, t);
    T(b); T(t); H(t); CNOT(a, b); T(a); Tdag(b); CNOT(a, b);
}"""


def grover(width: int, marked: int = 0) -> str:
    """The search for one value of three or more bits, with the best number of iterations."""

    def on_bits(gate: str, mask: int = -1) -> str:
        return " ".join(f"{gate}(x[{k}]);" for k in range(width) if mask >> k & 1)

    carries = ["x[0]", *(f"pad[{k}]" for k in range(width - 2))]
    ladder = [f"Toffoli({carries[k]}, x[{k + 1}], {carries[k + 1]});" for k in range(width - 2)]
    last = f"x[{width - 1}]"
    sign = [*ladder, f"H({last}); CNOT({carries[-1]}, {last}); H({last});", *ladder[::-1]]
    flips, spread = on_bits("X", ~marked), on_bits("H")
    iterations = math.floor(math.pi / 4 * 2 ** (width / 2))
    bodies = {
        "Sign ( qbit* x )": [f"qbit pad[{width - 2}];", *sign],
        "Oracle ( qbit* x )": [flips, "Sign(x);", flips],
        "Diffuse ( qbit* x )": [spread, on_bits("X"), "Sign(x);", on_bits("X"), spread],
        "main ( )": [
            f"qbit x[{width}];",
            on_bits("PrepZ"),
            spread,
            *["Oracle(x); Diffuse(x);"] * iterations,
            on_bits("MeasZ"),
        ],
    }
    modules = ("\n".join([f"module {head} {{", *body, "}"]) for head, body in bodies.items())
    return "\n".join([_TOFFOLI, *modules])
