"""A schedule as operations on the device.

A round undoes one contraction, runs the other, and measures its roots. No root is reset: a check
keeps its value, and a detector compares two measurements of it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from canopus.qec._adaptation.lattice import Lattice
from canopus.qec._adaptation.mending import SubsystemCode
from canopus.qec._adaptation.operators import BASES, Gate
from canopus.qec._adaptation.scheduling import Contraction, Schedule

# Depths are in layers.
_BRIDGED_GATE_DEPTH = 3  # copy, act and give back
_MEASUREMENT_DEPTH = 1
_PAIR_DEPTH = 2  # more, for a CX between a bridge and each site of the pair that it measures


class Operation(NamedTuple):
    name: str  # CX, RX, RZ, MX or MZ
    site: int
    other: int  # a gate's target, or the check that is measured


class Folding(NamedTuple):
    """A contraction, but for its last gates on bridges: the bridge measures such a pair instead."""

    layers: Sequence[Sequence[Gate]]
    roots: Mapping[int, int]  # by check, the site on which it is measured
    pairs: Mapping[int, Gate]  # by check, the two sites that a bridge measures

    @property
    def gates(self) -> list[Gate]:
        return [gate for layer in self.layers for gate in layer]


class Rounds(NamedTuple):
    """Rounds alternate. The k-th ends with the k-th folding."""

    foldings: Sequence[Folding]
    operations: Sequence[Sequence[Operation]]
    depths: Sequence[float]
    sites: frozenset[int]  # that hold the code


def rounds_of(schedule: Schedule, code: SubsystemCode, lattice: Lattice) -> Rounds:
    """Return the two rounds that carry out a schedule."""
    foldings = [_folding(each, code, lattice) for each in schedule.contractions]
    operations = []
    depths: list[float] = []
    # Bridges are noisier in the basis that they copy, so the two take turns.
    for basis, previous, folding in zip(BASES, foldings[::-1], foldings, strict=True):
        layers = _joined(previous.layers[::-1], folding.layers)
        own: list[Operation] = []
        for layer in layers:
            for gate in layer:
                own += _gate(gate, basis, lattice)
        own += _measurements(folding, code, lattice)
        operations.append(own)
        depths.append(_depth(len(layers), folding, lattice))
    if lattice.noise.has_slow_readout:
        depths = _durations(operations, lattice.noise.readout_time)
    sites = frozenset(site for check in code.checks for site in check.qubits) - schedule.unused
    logicals = [*code.logicals["X"], *code.logicals["Z"]]
    sites = sites.union(*(logical.qubits for logical in logicals))
    return Rounds(foldings, operations, depths, sites)


def _depth(layers: int, folding: Folding, lattice: Lattice) -> int:
    """Return the depth on the device of a round with so many layers of the lattice's gates."""
    depth = _BRIDGED_GATE_DEPTH * layers if lattice.bridges else layers
    if folding.pairs:
        depth += _PAIR_DEPTH
    return depth + _MEASUREMENT_DEPTH


def _durations(operations: Sequence[Sequence[Operation]], readout_time: float) -> list[float]:
    """Return how long each round takes, if every operation runs as early as it can."""
    clocks: dict[int, float] = defaultdict(float)
    ends = []
    for own in (operations[-1], *operations):
        for name, site, other in own:
            if name == "CX":
                clocks[site] = clocks[other] = max(clocks[site], clocks[other]) + 1
            else:
                clocks[site] += readout_time
        ends.append(max(clocks.values(), default=0.0))
    return [end - start for start, end in pairwise(ends)]


def _folding(contraction: Contraction, code: SubsystemCode, lattice: Lattice) -> Folding:
    """Replace each gate that only ends a check's folding by a measurement through its bridge."""
    layers, roots = contraction
    if not lattice.bridges:
        return Folding(layers, roots, {})
    last = {}  # by site, its last gate and that gate's layer
    for k, layer in enumerate(layers):
        for gate in layer:
            last[gate[0]] = last[gate[1]] = (k, gate)
    measured = set(roots.values())
    pairs = {}
    for check, root in roots.items():
        if root in last:
            _, gate = last[root]
            leaving, staying = gate if code.checks[check].basis == "Z" else gate[::-1]
            if staying == root and last[leaving] == last[root] and leaving not in measured:
                pairs[check] = gate
    replaced = {last[gate[0]] for gate in pairs.values()}
    kept_layers = []
    for k, layer in enumerate(layers):
        kept = [gate for gate in layer if (k, gate) not in replaced]
        if kept:
            kept_layers.append(kept)
    singles = {check: root for check, root in roots.items() if check not in pairs}
    return Folding(kept_layers, singles, pairs)


def _joined(
    expansion: Sequence[Sequence[Gate]], contraction: Sequence[Sequence[Gate]]
) -> list[Sequence[Gate]]:
    """Return the layers of both. A gate that ends the one and begins the other cancels."""
    if not (expansion and contraction):
        return [*expansion, *contraction]
    shared = set(expansion[-1]).intersection(contraction[0])
    before = [gate for gate in expansion[-1] if gate not in shared]
    after = [gate for gate in contraction[0] if gate not in shared]
    middle = [layer for layer in (before, after) if layer]
    return [*expansion[:-1], *middle, *contraction[1:]]


def _gate(gate: Gate, basis: str, lattice: Lattice) -> Sequence[Operation]:
    """Return the operations for one CX of the lattice.

    A bridge takes a copy of the control's Z, or of the target's X, and gives it back.
    """
    control, target = gate
    bridge = lattice.bridges.get(gate)
    if bridge is None:
        return [Operation("CX", control, target)]
    from_control = Operation("CX", control, bridge)
    to_target = Operation("CX", bridge, target)
    if basis == "Z":
        return [Operation("RZ", bridge, bridge), from_control, to_target, from_control]
    return [Operation("RX", bridge, bridge), to_target, from_control, to_target]


def _measurements(folding: Folding, code: SubsystemCode, lattice: Lattice) -> Iterator[Operation]:
    """Yield the end of a round: each pair's parity is put on its bridge, and all are measured."""
    roots = dict(folding.roots)
    for check, pair in folding.pairs.items():
        basis = code.checks[check].basis
        bridge = roots[check] = lattice.bridges[pair]
        yield Operation(f"R{basis}", bridge, bridge)
        for site in pair:
            yield Operation("CX", site, bridge) if basis == "Z" else Operation("CX", bridge, site)
    for check, root in roots.items():
        yield Operation(f"M{code.checks[check].basis}", root, check)
