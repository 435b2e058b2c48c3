"""ISAs that differ from a given one in a single gate."""

from collections.abc import Sequence

import numpy as np

from canopus._core.base.errors import CanopusError
from canopus._core.isa.discrete import DiscreteFamily
from canopus._core.isa.family import NativeGate
from canopus._core.isa.isa import ISA

_SAME_POINT = 1e-9  # coordinates that differ by less are equal but for rounding


def gates_of(isa: ISA) -> Sequence[NativeGate]:
    """Return the gates of a discrete ISA, and refuse a continuous one."""
    family = isa._families[0]
    if not isinstance(family, DiscreteFamily):
        raise CanopusError(f"{isa.name} is continuous; gates can be added to a discrete ISA only")
    return family.gates


def by_cost_alone(isa: ISA) -> ISA:
    """Return the ISA without errors and durations, which an added gate would lack."""
    if all(gate.error is None and gate.duration is None for gate in isa._gates()):
        return isa
    gates = [gate._replace(error=None, duration=None) for gate in gates_of(isa)]
    return ISA(isa.name, isa.description, [DiscreteFamily(gates)])


def same_class(gate: NativeGate, other: NativeGate) -> bool:
    """Return whether one-qubit gates turn the one into the other."""
    a, b, c = gate.coordinates
    equivalents = ((a, b, c), (1 - a, b, -c))
    other_point = np.array(other.coordinates)
    return any(abs(other_point - point).max() < _SAME_POINT for point in equivalents)


def without_gate(isa: ISA, gate: NativeGate) -> list[NativeGate]:
    """Return the ISA's gates that are not of this gate's class."""
    return [each for each in gates_of(isa) if not same_class(each, gate)]


def with_gate(isa: ISA, gate: NativeGate) -> ISA:
    """Return the ISA with the gate added, in place of any of its class."""
    name = f"{isa.name} with {gate.name} at {gate.cost:.6g}"
    try:
        return ISA(name, "", [DiscreteFamily([*without_gate(by_cost_alone(isa), gate), gate])])
    except CanopusError as error:
        raise CanopusError(f"{name}: {error}") from None
