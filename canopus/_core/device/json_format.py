"""The device file format, which `docs/formats.md` describes."""

import json
from pathlib import Path
from typing import Any

from canopus._core.base.errors import CanopusError
from canopus._core.base.files import check_version, known_keys, read_text, write_whole
from canopus._core.device.edge_table import read_edge_table

_VERSION = 1
_KEYS: tuple[str, ...] = (
    "edges",
    "num_qubits",
    "errors",
    "qubit_errors",
    "coordinates",
    "chiplets",
    "defective",
    "readout_errors",
    "t1",
    "t2",
    "durations",
    "qubit_durations",
    "readout_durations",
)


def read_device_file(path: Path) -> dict[str, Any]:
    """Read a JSON file or a table of edges, and return the arguments of `Device`."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table = dict(pairs)
        if len(table) < len(pairs):
            keys = [key for key, _ in pairs]
            repeated = next(key for key in table if keys.count(key) > 1)
            raise CanopusError(f"{path}: the key {repeated!r} is given twice")
        return table

    text = read_text(path)
    if not text.lstrip().startswith(("{", "[")) and path.suffix.lower() != ".json":
        return read_edge_table(text, str(path))
    try:
        table = json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise CanopusError(f"{path} is not valid JSON: {error}") from None
    if isinstance(table, list):
        return {"edges": table}
    if not isinstance(table, dict):
        raise CanopusError(f'{path}: a device file is an object, as in {{"edges": [[0, 1]]}}')
    table = known_keys(table, ("version", "name", *_KEYS), str(path))
    check_version(table, _VERSION, str(path))
    if "edges" not in table:
        raise CanopusError(f"{path}: 'edges' is missing")
    if not isinstance(table.get("name") or "", str):
        raise CanopusError(f"{path}: the name must be text, not {table['name']!r:.60}")
    fields = {key: table[key] for key in _KEYS if table.get(key) is not None or key == "edges"}
    name = " ".join((table.get("name") or "").split())
    if name:
        fields["name"] = name
    return fields


def write_device_file(path: Path, device: Any) -> None:
    fields = {"version": _VERSION} | {key: getattr(device, key) for key in _KEYS}
    lines = (f' "{key}": {json.dumps(value)}' for key, value in fields.items() if value is not None)
    write_whole(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())
