"""The vendors' chips: IBM's and Google's by name, and the demands that targets do not state."""

import os
import re
from collections.abc import Mapping
from functools import cache
from math import pi
from typing import Any

from qiskit.transpiler import QubitProperties, Target

from canopus._core.algebra.ranges import Interval
from canopus._core.base.errors import CanopusError
from canopus._core.base.extras import require
from canopus._core.base.qiskit_private import angle_bounds

Bounds = list[Interval | None]
Tables = Mapping[str, Mapping[Any, Any]]  # by name and then by qubits, an operation's properties

GOOGLE_CHIPS = ("rainbow", "weber", "willow_pink")  # those whose calibrations Cirq publishes
_AQT_OPERATIONS = {"rz", "r", "rxx", "measure"}
# From the models of `aqt-connector`, which check every job before it is sent.
_AQT_BOUNDS: dict[str, Bounds] = {"r": [(0, pi), (0, 2 * pi)], "rxx": [(0, pi / 2)]}
# In turns, as IonQ's service takes them. Its Qiskit package does not check them.
_IONQ_BOUNDS: dict[str, Bounds] = {
    "gpi": [(-1, 1)],
    "gpi2": [(-1, 1)],
    "ms": [(-1, 1), (-1, 1), (0, 0.25)],
    "zz": [(0, 0.25)],
}


def completed(target: Target) -> Target:
    """Return a target that states what its chip can run. Most do so already, and are returned."""
    bounds = _unstated_bounds(target)
    stand_ins = _stand_ins(target)
    lifetimes = target.qubit_properties
    if not (bounds or stand_ins or (lifetimes and len(lifetimes) < target.num_qubits)):
        return target
    tables = dict(target.items())
    if stand_ins:
        tables["cz"] = {pair: each for pair, each in target["cz"].items() if pair not in stand_ins}
    return rebuilt(target, tables, bounds)


def rebuilt(source: Target, tables: Tables, bounds: Mapping[str, Bounds]) -> Target:
    """Return a target with these of the source's operations, and these bounds besides its own."""
    lifetimes = source.qubit_properties or None
    if lifetimes:  # IQM lists none for its resonators, which come last
        lifetimes = [*lifetimes, *[QubitProperties()] * (source.num_qubits - len(lifetimes))]
    target = Target(num_qubits=source.num_qubits, dt=source.dt, qubit_properties=lifetimes)
    for name, table in tables.items():
        operation = source.operation_from_name(name)
        if isinstance(operation, type):
            target.add_instruction(operation, name=name)
        elif table:
            is_stated = source.gate_has_angle_bounds(name)
            own = angle_bounds(source, name) if is_stated else bounds.get(name)
            target.add_instruction(operation, dict(table), name=name, angle_bounds=own)
    return target


def target_of(source: Any) -> Any:
    """Return a backend's target. Anything else is returned as it is."""
    target = getattr(source, "target", source)
    # A copy of an IQM backend still knows of its resonators, but its target no longer does.
    is_star = hasattr(source, "has_resonators") and source.has_resonators()
    return source.target_with_resonators if is_star and not hasattr(target, "iqm_dqa") else target


def with_hidden_resonators(target: Target) -> Target:
    """Add the resonators that the target of an IQM backend leaves out, though its chip has them."""
    architecture = getattr(target, "iqm_dqa", None)
    if architecture is None or "move" in target or "move" not in architecture.gates:
        return target
    whole = type(target)(
        architecture=architecture,
        component_to_idx=target.iqm_component_to_idx,
        include_resonators=True,
        include_fictional_czs=False,
        metrics=target.iqm_metrics,
    )
    # A user may have added figures and operations to the target.
    whole.dt = target.dt
    whole.qubit_properties = target.qubit_properties
    for name, table in target.items():
        if name not in whole:
            operation = target.operation_from_name(name)
            whole.add_instruction(operation, None if None in table else dict(table), name=name)
        for qubits in filter(None, table.keys() & whole[name].keys()):
            whole.update_instruction_properties(name, qubits, table[qubits])
    return whole


def is_aqt(target: Target) -> bool:
    """Return whether a target is AQT's. Only its operations tell, each of which runs anywhere."""
    names = set(target.operation_names)
    return names == _AQT_OPERATIONS and all(None in target[name] for name in names)


def _unstated_bounds(target: Target) -> dict[str, Bounds]:
    """Return the vendor's bounds on each gate for which the target states none."""
    if is_aqt(target):
        bounds = _AQT_BOUNDS
    else:
        bounds = {name: each for name, each in _IONQ_BOUNDS.items() if _is_ionqs(target, name)}
    return {name: each for name, each in bounds.items() if not target.gate_has_angle_bounds(name)}


def _is_ionqs(target: Target, name: str) -> bool:
    if name not in target:
        return False
    kinds = type(target.operation_from_name(name)).__mro__
    return any(kind.__module__.startswith("qiskit_ionq.") for kind in kinds)


def _stand_ins(target: Target) -> set[tuple[int, int]]:
    """Return the pairs whose `cz` only stands for a way through a resonator, as IQM lists them.

    They are known by being listed for every such way and in both orders, which no chip has.
    """
    if "move" not in target or "cz" not in target:
        return set()
    moves = [pair for pair in target["move"] if pair and len(pair) == 2]
    meetings = set(filter(None, target["cz"]))
    ways = {(p, q) for p, hub in moves for q, site in meetings if site == hub and p != q}
    ways |= {(q, p) for p, q in ways}
    return ways if ways <= meetings else set()


def google_name(name: str) -> str | None:
    """Return the name of one of Google's chips as Cirq spells it, or None for any other name."""
    known = {_plain(each): each for each in GOOGLE_CHIPS}
    return None if os.path.isfile(name) else known.get(_plain(name))


def is_snapshot(name: str) -> bool:
    return bool(re.fullmatch(r"fake[\w-]+", name.strip().lower())) and not os.path.isfile(name)


def snapshot(name: str) -> Any:
    """Return the fake backend with this name, such as fake_fez or FakeFez."""
    require("ibm", "qiskit_ibm_runtime")
    from qiskit_ibm_runtime import fake_provider

    classes = (getattr(fake_provider, each) for each in dir(fake_provider))
    known = {_plain(each.backend_name): each for each in classes if hasattr(each, "conf_filename")}
    if _plain(name) not in known:
        names = ", ".join(sorted(each.backend_name for each in known.values()))
        raise CanopusError(f"unknown chip {name!r}; known: {names}")
    return _built(known[_plain(name)])


def _plain(name: str) -> str:
    """Return a name in lower case, without separators or a final "v2"."""
    return re.sub(r"[\s_-]|v2$", "", name.lower())


@cache
def _built(backend_class: type) -> Any:
    return backend_class()
