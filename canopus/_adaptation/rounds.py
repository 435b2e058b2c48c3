"""A schedule as operations on the device.

A round undoes one contraction, runs the other, and measures its roots. No root is reset: a check
keeps its value, and a detector compares two measurements of it.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from canopus._adaptation.lattice import Lattice
from canopus._adaptation.mending import SubsystemCode
from canopus._adaptation.operators import BASES, Gate
from canopus._adaptation.scheduling import Contraction, Schedule


class Operation(NamedTuple):
    name: str  # CX, RX, RZ, MX or MZ
    site: int
    other: int  # a gate's target, or the check that is measured


class Folding(NamedTuple):
    """A contraction, but for its last gates on bridges: the bridge measures such a pair instead."""

    layers: Sequence[Sequence[Gate]]
    roots: Mapping[int, int]
    pairs: Mapping[int, Gate]


class Rounds(NamedTuple):
    """Rounds alternate. The k-th ends with the k-th folding."""

    foldings: Sequence[Folding]
    operations: Sequence[Sequence[Operation]]
    depths: Sequence[int]
    sites: frozenset[int]  # that hold the code


def rounds_of(schedule: Schedule, code: SubsystemCode, lattice: Lattice) -> Rounds:
    foldings = [_folding(each, code, lattice) for each in schedule.contractions]
    operations, depths = [], []
    # Bridges are noisier in the basis that they copy, so the two take turns.
    for basis, last, folding in zip(BASES, foldings[::-1], foldings, strict=True):
        layers = _joined(last.layers[::-1], folding.layers)
        gates = [each for layer in layers for gate in layer for each in _gate(gate, basis, lattice)]
        operations.append([*gates, *_measurements(folding, code, lattice)])
        depths.append(len(layers) * (3 if lattice.bridges else 1) + 1 + 2 * bool(folding.pairs))
    sites = frozenset(site for check in code.checks for site in check.qubits) - schedule.unused
    sites = sites.union(*(each.qubits for both in code.logicals.values() for each in both))
    return Rounds(foldings, operations, depths, sites)


def _folding(contraction: Contraction, code: SubsystemCode, lattice: Lattice) -> Folding:
    layers, roots = contraction
    if not lattice.bridges:
        return Folding(layers, roots, {})
    last = {site: (k, gate) for k, layer in enumerate(layers) for gate in layer for site in gate}
    measured, pairs = set(roots.values()), {}
    for check, root in roots.items():
        if root in last:
            _, gate = last[root]
            leaving, staying = gate if code.checks[check].basis == "Z" else gate[::-1]
            if staying == root and last[leaving] == last[root] and leaving not in measured:
                pairs[check] = gate
    replaced = {last[gate[0]] for gate in pairs.values()}
    kept = ([gate for gate in layer if (k, gate) not in replaced] for k, layer in enumerate(layers))
    singles = {check: root for check, root in roots.items() if check not in pairs}
    return Folding([layer for layer in kept if layer], singles, pairs)


def _joined(
    expansion: Sequence[Sequence[Gate]], contraction: Sequence[Sequence[Gate]]
) -> list[Sequence[Gate]]:
    """A gate that ends the one and begins the other cancels."""
    if not (expansion and contraction):
        return [*expansion, *contraction]
    shared = set(expansion[-1]).intersection(contraction[0])
    middle = ([g for g in layer if g not in shared] for layer in (expansion[-1], contraction[0]))
    return [*expansion[:-1], *filter(None, middle), *contraction[1:]]


def _gate(gate: Gate, basis: str, lattice: Lattice) -> Sequence[Operation]:
    """A bridge takes a copy of the control's Z, or of the target's X, and gives it back."""
    control, target = gate
    if (bridge := lattice.bridges.get(gate)) is None:
        return [Operation("CX", control, target)]
    first, second = Operation("CX", control, bridge), Operation("CX", bridge, target)
    copy, middle = (first, second) if basis == "Z" else (second, first)
    return [Operation(f"R{basis}", bridge, bridge), copy, middle, copy]


def _measurements(folding: Folding, code: SubsystemCode, lattice: Lattice) -> Iterator[Operation]:
    roots = dict(folding.roots)
    for check, pair in folding.pairs.items():
        basis, roots[check] = code.checks[check].basis, lattice.bridges[pair]
        yield Operation(f"R{basis}", roots[check], roots[check])
        for site in pair:
            yield Operation("CX", *(site, roots[check])[:: 1 if basis == "Z" else -1])
    for check, root in roots.items():
        yield Operation(f"M{code.checks[check].basis}", root, check)
