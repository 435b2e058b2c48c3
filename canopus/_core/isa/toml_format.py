"""Gates as people write them, alone or in the ISA files that `docs/formats.md` describes."""

import math
import re
from pathlib import Path
from typing import Any

from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping

from canopus._core.algebra.gate import CanGate
from canopus._core.base.errors import CanopusError
from canopus._core.base.files import known_keys, read_toml
from canopus._core.base.limits import MAX_ISA_GATES, is_real
from canopus._core.isa.family import NativeGate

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
_VERSION = 1
# Limits on a number in a file, far beyond any cost or angle, which keep arithmetic on it finite.
_LARGEST_NUMBER = 1e12
_LONGEST_NUMBER = 64  # characters
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_FRACTION = re.compile(rf"([+-]?)(?:({_DECIMAL})|(?:({_DECIMAL})\*?)?(pi))(?:/({_DECIMAL}))?")


def read_isa_file(path: Path) -> tuple[str, str, list[NativeGate]]:
    """Return the ISA's name, description and gates."""
    table = read_toml(path, ("version", "name", "description", "gates"), _VERSION)
    entries = table.get("gates")
    if not entries or not isinstance(entries, list) or not all(type(e) is dict for e in entries):
        raise CanopusError(f"{path}: an ISA needs one [[gates]] table for each of its gates")
    if len(entries) > MAX_ISA_GATES:
        raise CanopusError(f"{path}: {len(entries)} gates are over the limit of {MAX_ISA_GATES}")
    gates = [
        gate_from_table(entry, f"{path}, gate {k}") for k, entry in enumerate(entries, start=1)
    ]
    for key in ("error", "duration"):
        lacking = [k for k, gate in enumerate(gates, start=1) if getattr(gate, key) is None]
        if 0 < len(lacking) < len(gates):
            raise CanopusError(
                f"{path}, gate {lacking[0]}: {key!r} is missing; other gates have it"
            )
    return str(table.get("name", path.stem)), str(table.get("description", "")), gates


def gate_from_table(entry: dict[str, Any], place: str) -> NativeGate:
    """Check one [[gates]] table, and make its gate. `place` names it in messages."""
    entry = known_keys(
        entry, ("name", "gate", "params", "canonical", "cost", "error", "duration"), place
    )
    if "cost" not in entry:
        raise CanopusError(f"{place}: 'cost' is missing")
    cost = _number(entry["cost"], f"{place}, cost")
    if not 1e-6 <= cost <= 1e6:
        raise CanopusError(f"{place}: the cost must be positive, from 1e-6 to 1e6, not {cost:g}")
    if ("gate" in entry) == ("canonical" in entry) or {"params", "canonical"} <= entry.keys():
        raise CanopusError(f"{place}: give either 'gate', with any 'params', or 'canonical'")
    values = entry.get("canonical", entry.get("params", []))
    if "canonical" in entry:
        operation: Gate = CanGate(*_numbers(values, 3, f"{place}, canonical"))
        name = operation.name
    else:
        name = str(entry["gate"]).strip().lower()
        call = _CALL.fullmatch(name)
        if call and call[2] and not values:  # the angles are in the name, as in "rzz(pi/4)"
            name = call[1]
            values = [value.strip() for value in call[2].split(",")]
        operation = _named_gate(name, values, place)
    label = f"{name}({', '.join(map(str, values))})" if values else name
    gate = NativeGate.from_operation(operation, cost, str(entry.get("name", label)))
    error = _fraction(entry, "error", "an error rate from 0 to 1", place)
    duration = _fraction(entry, "duration", "a time in seconds from 0 to 1, such as 6.8e-8", place)
    return gate._replace(error=error, duration=duration)


def _fraction(entry: dict[str, Any], key: str, wanted: str, place: str) -> float | None:
    """Read an optional number from 0 to 1. `wanted` describes it in the message."""
    if key not in entry:
        return None
    value = _number(entry[key], f"{place}, {key}")
    if not 0 <= value <= 1:
        raise CanopusError(f"{place}: the {key} must be {wanted}, not {value:g}")
    return value


def _named_gate(name: str, values: object, place: str) -> Gate:
    def angles(count: int) -> list[float]:
        return _numbers(values, count, f"{place}, params")

    standard = {k: g for k, g in get_standard_gate_name_mapping().items() if g.num_qubits == 2}
    if name in standard:
        return standard[name].base_class(*angles(len(standard[name].params)))
    if name in NAMED:
        return CanGate(*NAMED[name], *angles(0))
    if name == "can":
        return CanGate(*angles(3))
    if name == "pswap":
        return CanGate(0.5, 0.5, 0.5 - angles(1)[0] / math.pi)
    known = ", ".join(sorted({*standard, *NAMED, "can", "pswap"}))
    raise CanopusError(f"{place}: unknown gate {name!r}; known: {known}")


def _numbers(values: object, count: int, place: str) -> list[float]:
    if not isinstance(values, list) or len(values) != count:
        raise CanopusError(f"{place}: expected a list of {count} numbers, not {values!r}")
    return [_number(value, place) for value in values]


def _number(value: Any, place: str) -> float:
    """Read a TOML number, or text such as "1/3" or "-3*pi/4", which decimals cannot hold."""
    is_text = isinstance(value, str) and len(value) < _LONGEST_NUMBER
    number = read_number(value) if is_text else value
    if not (is_real(number) and abs(number) < _LARGEST_NUMBER):
        raise CanopusError(f'{place}: {value!r} is not a finite number, nor a fraction like "pi/6"')
    return float(number)


def read_number(text: str) -> float:
    """Read a decimal or a fraction such as -3*pi/4. Anything else gives NaN."""
    match = _FRACTION.fullmatch(text.replace(" ", "").lower())
    if match is None:
        return math.nan
    sign, plain, multiple, pi, divisor = match.groups()
    size = float(plain or multiple or 1) * (math.pi if pi else 1)
    size /= float(divisor or 1) or math.nan
    return -size if sign == "-" else size


def parse_gate(text: object, cost: object = 1) -> NativeGate:
    """Read a gate from its name, with any angles in brackets.

    >>> parse_gate("can(1/2, 1/4, 0)").coordinates == parse_gate("B").coordinates
    True
    """
    written = _CALL.fullmatch(text.strip().lower()) if isinstance(text, str) else None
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
