"""Targets whose qubits meet through resonators, as at the centre of IQM's stars.

A resonator has no one-qubit gate but `id`, and no measurement. A qubit's state moves into it, meets
other qubits in CZ gates, and moves home. Routing sees only the pairs that can meet that way.
"""

import math
from collections.abc import Collection, Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate
from qiskit.transpiler import InstructionProperties, Target

from canopus._core.algebra.canonical import SWAP
from canopus._core.algebra.named_gate import is_known, matrix_of, named
from canopus._core.device.calibration import Figures, figures_of
from canopus._core.device.vendors import rebuilt

_CZ = np.diag([1, 1, 1, -1])
_SAME_ENTRY = 1e-12  # allows for rounding in the entries of a gate's matrix


class Passage(NamedTuple):
    """How one qubit's state reaches another qubit. The resonator is in both pairs."""

    resonator: int
    move: tuple[int, ...]  # the sites of the move, in the target's order
    meeting: tuple[int, ...]  # those of the CZ


class Resonators(NamedTuple):
    """The resonators of a target, and the ways through them."""

    target: Target
    sites: frozenset[int]
    move: Gate  # under the target's name for it, as `cz` is
    cz: Gate
    passages: Mapping[tuple[int, int], list[Passage]]  # by the qubit that moves and its partner

    def figures(self, passage: Passage) -> Figures:
        """Return the error and the duration of a CZ with a move on either side."""
        move = figures_of(self.target[self.move.name][passage.move])
        cz = figures_of(self.target[self.cz.name][passage.meeting])
        fidelity = (1 - move.error) ** 2 * (1 - cz.error)
        return Figures(1 - fidelity, 2 * move.duration + cz.duration)


def resonators_of(target: Target, defective: Collection[int] = ()) -> Resonators | None:
    """Find a target's resonators. None unless some pair of qubits could meet through one."""
    operations = {name: target.operation_from_name(name) for name in sorted(target.operation_names)}
    gates = {name: gate for name, gate in operations.items() if isinstance(gate, Gate)}
    pairs = [
        named(n, gate) for n, gate in gates.items() if gate.num_qubits == 2 and not gate.params
    ]
    move = next(filter(_is_move, pairs), None)
    cz = next(filter(_is_cz, pairs), None)
    if move is None or cz is None or None in target[cz.name]:
        return None
    singles = [name for name, gate in gates.items() if gate.num_qubits == 1 and name != "id"]
    places = [place for name in singles for place in target[name]]
    if None in places:
        return None
    sites = frozenset(range(target.num_qubits or 0)) - {qubit for (qubit,) in places}
    moves = _spokes(target, move.name, sites)
    meetings = _spokes(target, cz.name, sites)
    passages: dict[tuple[int, int], list[Passage]] = {}
    for site in sorted(sites):
        for p, q in permutations(sorted({*moves[site], *meetings[site]}), 2):
            if p in moves[site] and q in meetings[site]:
                passage = Passage(site, moves[site][p], meetings[site][q])
                passages.setdefault((p, q), []).append(passage)
    working = {
        pair: kept
        for pair, own in passages.items()
        if (kept := [each for each in own if each.resonator not in defective])
    }
    return Resonators(target, sites, move, cz, working) if passages else None


def _is_move(gate: Gate) -> bool:
    """Return whether the gate moves a state between a qubit and a resonator.

    A move exchanges one excitation. IQM gives it no matrix, so then its name must tell.
    """
    if gate.name == "swap":  # in a circuit, that is a gate on two qubits
        return False
    if not is_known(gate):
        return gate.name == "move"
    return np.allclose(matrix_of(gate)[:, :3], SWAP[:, :3], rtol=0, atol=_SAME_ENTRY)


def _is_cz(gate: Gate) -> bool:
    return is_known(gate) and np.allclose(matrix_of(gate), _CZ, rtol=0, atol=_SAME_ENTRY)


def _spokes(
    target: Target, name: str, sites: frozenset[int]
) -> dict[int, dict[int, tuple[int, ...]]]:
    """Map each resonator, and each qubit that shares this gate with it, to the gate's sites."""
    spokes: dict[int, dict[int, tuple[int, ...]]] = {site: {} for site in sites}
    for pair in filter(None, target[name]):
        for qubit, site in (pair, pair[::-1]):
            if site in sites and qubit not in sites:
                spokes[site].setdefault(qubit, pair)
    return spokes


def without_resonators(resonators: Resonators) -> Target:
    """Return a target with the same numbering, and a CZ on each pair of qubits that can meet."""
    source = resonators.target
    tables = {}
    for name in sorted(set(source.operation_names) - {resonators.move.name}):
        tables[name] = {
            sites: properties
            for sites, properties in source[name].items()
            if len(sites or ()) < 2 or resonators.sites.isdisjoint(sites)
        }
    cz = resonators.cz.name
    direct = {frozenset(pair) for pair in tables[cz] if pair}
    tables[cz] = _meetings(resonators, direct) | tables[cz]
    return rebuilt(source, tables, {})


def _meetings(
    resonators: Resonators, direct: set[frozenset[int]]
) -> dict[tuple[int, int], InstructionProperties]:
    """Give each pair with no edge of its own the figures of its best passage, in both orders."""
    best: dict[tuple[int, int], Figures] = {}
    for pair, passages in resonators.passages.items():
        if frozenset(pair) in direct:
            continue
        figures = [resonators.figures(passage) for passage in passages]
        for order in (pair, pair[::-1]):
            best[order] = min(best.get(order, Figures(math.inf)), *figures)
    return {
        pair: InstructionProperties(duration or None, error or None)
        for pair, (error, duration) in best.items()
    }
