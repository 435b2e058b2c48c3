"""Keeping what was read from the last `Target`, as most programs compile many circuits for one."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

from qiskit.transpiler import Target

_Value = TypeVar("_Value")
_MOST_VALUES = 8  # past this many, all are forgotten, which bounds the memory held


class _Entry(NamedTuple):
    target: Target
    contents: list[Any]
    values: dict[Hashable, Any]


_TARGETS_KEPT = 2  # a user's target, and its copy with what the vendor leaves unstated
_recent: list[_Entry] = []
_compared: ContextVar[list[_Entry] | None] = ContextVar("compared", default=None)


@contextmanager
def target_unchanged() -> Iterator[None]:
    """Compare a target with its last reading only once, within a call that does not change it."""
    token = _compared.set([])
    try:
        yield
    finally:
        _compared.reset(token)


def remembered(target: Target, key: Hashable, read: Callable[[], _Value]) -> _Value:
    """Return what `read` gave for this key. Call it anew if the target has changed since."""
    values = _entry_for(target).values
    if key not in values:
        values[key] = read()
    return values[key]


def _entry_for(target: Target) -> _Entry:
    """Return a recent entry if it is still true of this target, or else an empty one."""
    global _recent
    compared = _compared.get()
    for entry in compared or ():
        if entry.target is target:
            return entry
    contents = _contents(target)
    recent = _recent
    entry = next((each for each in recent if each.target is target), _Entry(target, [], {}))
    if entry.contents != contents or len(entry.values) > _MOST_VALUES:
        entry = _Entry(target, contents, {})
    _recent = [entry, *(each for each in recent if each.target is not target)][:_TARGETS_KEPT]
    if compared is not None:
        compared.append(entry)
    return entry


def _contents(target: Target) -> list[Any]:
    """List all that we read and that can change. An instruction, once added, stays as it is."""
    qubits = target.qubit_properties or ()
    contents: list[Any] = [target.num_qubits, target.dt]
    contents.append([each and each.t1 for each in qubits])
    contents.append([each and each.t2 for each in qubits])
    for name, table in target.items():
        contents += name, list(table)
        contents.append([each and each.error for each in table.values()])
        contents.append([each and each.duration for each in table.values()])
    return contents
