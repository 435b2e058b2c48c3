"""Two-qubit gates as people write them: iswap, b, rzz(pi/8), can(1/2, 1/4, 0)."""

import re

from canopus._base.errors import CanopusError
from canopus._isa.family import NativeGate
from canopus._isa.toml_format import gate_from_table

NAMED = {
    "cx": (0.5, 0.0, 0.0),
    "sqrt-cx": (0.25, 0.0, 0.0),
    "iswap": (0.5, 0.5, 0.0),
    "sqrt-iswap": (0.25, 0.25, 0.0),
    "b": (0.5, 0.25, 0.0),
    "ecp": (0.5, 0.25, 0.25),
    "swap": (0.5, 0.5, 0.5),
    "sqrt-swap": (0.25, 0.25, 0.25),
}
_CALL = re.compile(r"([\w-]+)\s*(?:\((.*)\))?")


def parse_gate(text: object, cost: object = 1) -> NativeGate:
    """
    >>> parse_gate("can(1/2, 1/4, 0)").coordinates == parse_gate("B").coordinates
    True
    """
    written = _CALL.fullmatch(text.strip().lower()) if isinstance(text, str) else None
    if written is None:
        raise CanopusError(
            f"cannot read the gate {text!r}; write it like iswap, rzz(pi/8) or can(1/2,1/4,0)"
        )
    name, values = written[1], written[2].split(",") if written[2] else []
    table: dict[str, object] = {"gate": name, "params": values}
    if name == "can" or (name in NAMED and not values):
        table = {"canonical": list(NAMED.get(name, values))}
    return gate_from_table(table | {"name": written[0], "cost": cost}, f"the gate {text!r}")
