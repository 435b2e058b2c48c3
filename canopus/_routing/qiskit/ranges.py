"""Checking the `ranges` that callers give for unbound parameters, as a dict or as text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from qiskit.circuit import Parameter, ParameterVector, QuantumCircuit

from canopus._core.algebra.ranges import Interval
from canopus._core.base.errors import CanopusError
from canopus._core.ir.settings import Settings
from canopus._core.isa.toml_format import read_number

_NAMES_SHOWN = 8


def with_ranges(
    settings: Settings, ranges: Any, circuits: Sequence[QuantumCircuit] = ()
) -> Settings:
    """Add the ranges to the settings. If circuits are given, one must have each parameter."""
    if ranges is None:
        return settings
    if not isinstance(ranges, Mapping):
        raise CanopusError(f"ranges must be a dict, as in {{'J': (0, 1.5)}}, not {ranges!r:.60}")
    checked = _by_name((_name(key), ends) for key, ends in ranges.items())
    if circuits:
        _check_names(checked, circuits)
    return settings._replace(ranges=tuple(sorted(checked.items())))


def parse_ranges(texts: Iterable[str] | None) -> dict[str, Interval]:
    """Read ranges that are written as NAME=LOW:HIGH.

    >>> parse_ranges(["J=0:1.5", "h=-pi/4:0"])
    {'J': (0.0, 1.5), 'h': (-0.7853981633974483, 0.0)}
    """
    return _by_name(map(_parse_range, texts or ()))


def _parse_range(text: str) -> tuple[str, list[float]]:
    name, _, ends = text.rpartition("=")
    numbers = [read_number(end) for end in ends.split(":")]
    if not name.strip() or len(numbers) != 2 or any(map(math.isnan, numbers)):
        raise CanopusError(f"cannot read the range {text!r:.60}; write it like J=0:1.5 or J=0:pi/4")
    return name.strip(), numbers


def _name(key: object) -> str:
    if isinstance(key, Parameter | ParameterVector):
        return key.name
    if not isinstance(key, str) or not key:
        raise CanopusError(f"a key of ranges is a parameter or its name, not {key!r:.60}")
    return key


def _by_name(entries: Iterable[tuple[str, Any]]) -> dict[str, Interval]:
    checked = {}
    for name, ends in entries:
        if name in checked:
            raise CanopusError(f"the range of {name!r:.60} is given twice")
        checked[name] = _interval(name, ends)
    return checked


def _interval(name: str, ends: Any) -> Interval:
    try:
        low, high = (float(end) if isinstance(end, Real) else math.nan for end in ends)
    except (TypeError, ValueError, OverflowError):
        low = high = math.nan
    if not -math.inf < low <= high < math.inf:
        raise CanopusError(
            f"the range of {name!r:.60} must be two finite numbers, the lower first, "
            f"not {ends!r:.60}"
        )
    return low, high


def _check_names(names: Iterable[str], circuits: Sequence[QuantumCircuit]) -> None:
    own = list(dict.fromkeys(each.name for circuit in circuits for each in circuit.parameters))
    known = {*own, *(name.rpartition("[")[0] for name in own)}
    for name in names:
        if name not in known:
            shown = ", ".join(own[:_NAMES_SHOWN]) + (", ..." if len(own) > _NAMES_SHOWN else "")
            raise CanopusError(
                f"a range is given for {name!r:.60}, which is no parameter of the circuit; "
                f"it has {shown or 'none'}"
            )
