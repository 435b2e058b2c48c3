"""A device and an ISA, from the forms that Cirq's users have."""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import cirq
import networkx
from qiskit.transpiler import Target

from canopus._core.algebra.named_gate import named
from canopus._core.algebra.ranges import ANY_ANGLE
from canopus._core.base.errors import CanopusError
from canopus._core.device.cirq_targets import (
    PULSE,
    TWO_QUBIT,
    Accepts,
    google_chip,
    qubits_of,
    validator_of,
)
from canopus._core.device.device import Device, as_device, from_cirq, nodes_in_order
from canopus._core.device.vendors import google_name
from canopus._core.isa.discrete import DiscreteFamily
from canopus._core.isa.family import Family, NativeGate
from canopus._core.isa.isa import ISA
from canopus._core.isa.learned import learned_rotation


class Chip(NamedTuple):
    """A device as the Qiskit front end takes it, with what Cirq knows it by."""

    device: Device
    isa: ISA | None  # None for a Qiskit target's own gates
    qubits: Sequence[cirq.Qid]  # by number
    source: cirq.Device | None  # which must accept the output
    has_phased_xz: bool  # if not, a one-qubit gate is written as powers of Z, X and Z


class _Priced(NamedTuple):
    name: str
    cost: float = 1.0
    error: float | None = None
    duration: float | None = None


def chip_for(device: Any, isa: Any, noise: Any, width: int) -> Chip:
    """Read a device and an ISA. `width` sizes a built-in device that has no size."""
    if isinstance(isa, cirq.Gate):
        isa = cirq.Gateset(isa, cirq.PhasedXZGate)
    gateset = isa if isinstance(isa, cirq.Gateset) else None
    allows = None if gateset is None else gateset.__contains__
    name = google_name(device) if isinstance(device, str) else None
    if name is not None:
        device, median = google_chip(name)
        noise = median if noise is None else noise
    source = device if isinstance(device, cirq.Device) else None
    qubits: Sequence[cirq.Qid]
    if source is not None:
        own = from_cirq(source, noise, allows, name or "the device")
        qubits = qubits_of(source)
        priced = _priced_by(own._target)
    elif noise is not None:
        raise CanopusError("noise goes with a cirq.Device, or the name of one of Google's chips")
    else:
        own = as_device(device, fit=width)
        qubits = _qubits_of_graph(device) or cirq.LineQubit.range(own.num_qubits)
        priced = [_Priced(name) for name in _names_in(gateset)]
    if gateset is not None or (isa is None and source is not None):
        isa = _isa_of(tuple(priced))
    elif isa is None and own._target is None:
        isa = "cz"
    judges: list[Accepts | None] = [allows, None if source is None else validator_of(source)]
    has_phased_xz = all(accepts(PULSE.on(qubits[0])) for accepts in judges if accepts)
    return Chip(own, None if isa is None else ISA.load(isa), qubits, source, has_phased_xz)


def _qubits_of_graph(device: Any) -> list[cirq.Qid]:
    """List the nodes of a graph of Cirq's qubits. Any other device has none."""
    is_graph = isinstance(device, networkx.Graph)
    if is_graph and all(isinstance(node, cirq.Qid) for node in device):
        return nodes_in_order(device)
    return []


def _names_in(gateset: cirq.Gateset | None) -> list[str]:
    if gateset is None:
        return []
    pair = cirq.LineQubit.range(2)
    return [name for name, (gate, _) in TWO_QUBIT.items() if gate.on(*pair) in gateset]


def _priced_by(target: Target) -> list[_Priced]:
    """Price the gates that every edge has, each by its time with the pulse that follows it."""
    names = [name for name in TWO_QUBIT if name in target]
    edges = {name: {frozenset(pair) for pair in target[name]} for name in names}
    everywhere = frozenset().union(*edges.values())
    pulse = _median(target["u"], "duration") or 0.0
    times = {n: _median(target[n], "duration") for n in names if edges[n] == everywhere}
    longest = max(filter(None, times.values()), default=0.0)
    return [
        _Priced(
            name,
            round((time + pulse) / (longest + pulse), 2) if time else 1.0,
            _median(target[name], "error"),
            time,
        )
        for name, time in times.items()
    ]


def _median(table: Mapping[Any, Any], figure: str) -> float | None:
    stated: Iterable[float | None] = (getattr(each, figure) for each in table.values())
    values = list(filter(None, stated))
    return statistics.median(values) if values else None


@lru_cache(maxsize=16)  # the polytopes of an ISA take far longer than a small circuit
def _isa_of(priced: tuple[_Priced, ...]) -> ISA:
    if not priced:
        known = ", ".join(str(gate) for name, (gate, _) in TWO_QUBIT.items() if name != "cp")
        raise CanopusError(f"no two-qubit gate is left to use; it takes one of {known}")
    name = "+".join(each.name for each in priced)
    families: list[Family] = []
    if any(each.name == "cp" for each in priced):
        families += filter(None, [learned_rotation("cp", TWO_QUBIT["cp"].qiskit, [ANY_ANGLE])])
        priced = tuple(_Priced(each.name, each.cost) for each in priced if each.name != "cp")
    if priced:
        families.insert(0, DiscreteFamily([_native(each) for each in priced]))
    return ISA(name, "", families)


def _native(priced: _Priced) -> NativeGate:
    gate = named(priced.name, TWO_QUBIT[priced.name].qiskit)
    native = NativeGate.from_operation(gate, priced.cost, priced.name)
    return native._replace(error=priced.error, duration=priced.duration)
