"""ISAs that differ from a given one in a single gate."""

from collections.abc import Sequence

import numpy as np

from canopus._base.errors import CanopusError
from canopus._isa.discrete import DiscreteFamily
from canopus._isa.family import NativeGate
from canopus._isa.isa import ISA


def gates_of(isa: ISA) -> Sequence[NativeGate]:
    family = isa._families[0]
    if not isinstance(family, DiscreteFamily):
        raise CanopusError(f"{isa.name} is continuous; gates can be added to a discrete ISA only")
    return family.gates


def same_class(gate: NativeGate, other: NativeGate) -> bool:
    """Whether one-qubit gates turn the one into the other."""
    (a, b, c), theirs = gate.coordinates, np.array(other.coordinates)
    return any(abs(theirs - point).max() < 1e-9 for point in ((a, b, c), (1 - a, b, -c)))


def without_gate(isa: ISA, gate: NativeGate) -> list[NativeGate]:
    return [each for each in gates_of(isa) if not same_class(each, gate)]


def with_gate(isa: ISA, gate: NativeGate) -> ISA:
    """The gate is added, or replaces the one of its class."""
    name = f"{isa.name} with {gate.name} at {gate.cost:.6g}"
    try:
        return ISA(name, "", [DiscreteFamily([*without_gate(isa, gate), gate])])
    except CanopusError as error:
        raise CanopusError(f"{name}: {error}") from None
