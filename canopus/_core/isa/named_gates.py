"""Two-qubit gates as people write them: iswap, b, rzz(pi/8), can(1/2, 1/4, 0)."""

from canopus._core.base.errors import CanopusError
from canopus._core.isa.family import NativeGate
from canopus._core.isa.toml_format import CALL, NAMED, gate_from_table


def parse_gate(text: object, cost: object = 1) -> NativeGate:
    """Read a gate from its name, with any angles in brackets.

    >>> parse_gate("can(1/2, 1/4, 0)").coordinates == parse_gate("B").coordinates
    True
    """
    written = CALL.fullmatch(text.strip().lower()) if isinstance(text, str) else None
    if written is None:
        raise CanopusError(
            f"cannot read the gate {text!r}; write it like iswap, rzz(pi/8) or can(1/2,1/4,0)"
        )
    name = written[1]
    values = written[2].split(",") if written[2] else []
    table: dict[str, object] = {"gate": name, "params": values}
    if name in NAMED and not values:
        table = {"canonical": list(NAMED[name])}
    return gate_from_table(table | {"name": written[0], "cost": cost}, f"the gate {text!r}")
