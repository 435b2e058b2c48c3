"""What each gate takes in an error-correcting code. `docs/requp.md` describes the file format."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from canopus._core.base.errors import CanopusError
from canopus._core.base.files import known_keys, read_toml
from canopus.requp._program import GATES

DATA = Path(__file__).parent / "data"
_VERSION = 1  # of the file format
_LARGEST = 10**9  # of any figure in a file, so that sums of them fit the kernels' 64 bits


class Price(NamedTuple):
    """The time and the physical ancillas that one logical gate takes."""

    delay_us: int
    ancillas: int


class Code(NamedTuple):
    """An error-correcting code, as far as scheduling needs it."""

    name: str
    length: int  # the physical qubits of a logical one
    prices: dict[str, Price]  # by gate


def load_code(source: str | os.PathLike[str]) -> Code:
    """Load a built-in code by its name, or any other from a TOML file."""
    built_in = {path.stem: path for path in sorted(DATA.glob("*.toml"))}
    if not isinstance(source, str | os.PathLike):
        raise CanopusError(f"a code is a name or a path, not {type(source).__name__}")
    path = built_in.get(str(source).strip().lower().replace("_", "-"), Path(source))
    if not (path.suffix or os.path.isfile(path)):
        known = ", ".join(built_in)
        raise CanopusError(f"unknown code {str(source)!r}; give a TOML file or one of: {known}")
    table = read_toml(path, ("version", "name", "length", "gates"), _VERSION)
    names = sorted({name.lower() for name in (*GATES, *GATES.values())})
    entries = known_keys(_table(table.get("gates"), f"{path}: gates"), names, f"{path}, gates")
    given = {key: _price(entry, f"{path}, gate {key}") for key, entry in entries.items()}
    prices = {}
    for gate, kind in GATES.items():
        price = given.get(gate.lower(), given.get(kind.lower()))
        if price is not None:
            prices[gate] = price
    name = str(table.get("name", path.stem))
    return Code(name, _whole(table, "length", 1, str(path)), prices)


def _price(entry: object, place: str) -> Price:
    table = known_keys(_table(entry, place), Price._fields, place)
    return Price(_whole(table, "delay_us", 1, place), _whole(table, "ancillas", 0, place))


def _table(value: object, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise CanopusError(f"{place} must be a table")
    return value


def _whole(table: dict[str, Any], key: str, least: int, place: str) -> int:
    """Return a table's entry, which must be a whole number from `least` up."""
    value = table.get(key)
    is_whole = type(value) is int or (type(value) is float and value.is_integer())
    if not is_whole or not least <= table[key] <= _LARGEST:
        raise CanopusError(f"{place}: {key} must be a whole number from {least} up, not {value!r}")
    return int(table[key])
