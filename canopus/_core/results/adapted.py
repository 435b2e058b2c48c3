"""What adapting a memory experiment returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import stim

from canopus._core.ir.cost import Cost
from canopus._core.results.stim import RoutingResult

Pauli = tuple[str, Sequence[int]]  # X or Z on each of some physical qubits


class Claim(NamedTuple):
    """The code as every other round leaves it."""

    stabilizers: Sequence[Pauli]
    readings: Sequence[Sequence[int]]  # for each, the round's measurements that give it, if any do
    logical_xs: Sequence[Pauli]
    logical_zs: Sequence[Pauli]


class Evidence(NamedTuple):
    source: stim.Circuit  # the input
    plain: stim.Circuit  # the adapted rounds in CX-class gates; the input itself if it was routed
    claims: Sequence[Claim]  # for the first round and for the second
    routing: RoutingResult  # from `plain` to the ISA's gates, in layers
    turned: frozenset[int] = frozenset()  # the sites whose X is the claims' Z, and the reverse


@dataclass
class AdaptationResult:
    """A memory experiment on a device, as `canopus.qec.adapt` returns it.

    Example:
        >>> import canopus
        >>> memory = canopus.qec.memory_circuit("surface:3")
        >>> result = canopus.qec.adapt(memory, "grid:5x5", effort="fast")
        >>> result.adapted, result.cost.count  # the code fits, so its rounds stay
        (False, 72.0)
    """

    circuit: stim.Circuit
    """Native gates on the device's edges, in layers between TICKs."""
    cost: Cost
    """The gate-by-gate price of `circuit`, with every trip of every REPEAT."""
    adapted: bool
    """False if `circuit` is what `canopus.qec.route` gives, as nothing better was found."""
    _evidence: Evidence = field(repr=False, compare=False)
