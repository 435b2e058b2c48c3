"""Keeping what was read from the last `Target`, as most programs compile many circuits for one."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

from qiskit.transpiler import Target

_Value = TypeVar("_Value")
_MOST_VALUES = 8  # past this many, all are forgotten, which bounds the memory held


class _Entry(NamedTuple):
    target: Target | None
    contents: list[Any]
    values: dict[Hashable, Any]


_last = _Entry(None, [], {})


def remembered(target: Target, key: Hashable, read: Callable[[], _Value]) -> _Value:
    """Return what `read` gave for this key. Call it anew if the target has changed since."""
    global _last
    entry = _last
    contents = _contents(target)
    is_stale = entry.target is not target or entry.contents != contents
    if is_stale or len(entry.values) > _MOST_VALUES:
        entry = _last = _Entry(target, contents, {})
    if key not in entry.values:
        entry.values[key] = read()
    return entry.values[key]


def _contents(target: Target) -> list[Any]:
    """List all that we read and that can change. An instruction, once added, stays as it is."""
    contents: list[Any] = [target.num_qubits, target.dt]
    contents.append([each and (each.t1, each.t2) for each in target.qubit_properties or ()])
    for name, table in target.items():
        figures = [each and (each.error, each.duration) for each in table.values()]
        contents += name, list(table), figures
    return contents
