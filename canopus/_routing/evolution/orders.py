"""Orders of the terms that move no mode: in colours, as written, and by likeness."""

from collections.abc import Sequence
from functools import reduce
from itertools import chain, combinations
from operator import or_

import numpy as np
import rustworkx

from canopus._routing.evolution.terms import PauliTerm, Sweep, by_flips, qubits_in
from canopus._routing.lowering.layers import edge_colours


def in_colours(terms: Sequence[PauliTerm]) -> Sweep:
    return Sweep(list(chain(*gatherings(terms))))


def gatherings(terms: Sequence[PauliTerm]) -> list[list[int]]:
    """Gather the terms on the same qubits, and list gatherings that share none side by side.

    The largest colours are first and last, as those merge with the next sweep's. Terms on one
    qubit go between colours, where they keep nothing from merging.
    """
    homes = _by_support(terms)
    housed = set(chain(*homes.values()))
    lone = [[k] for k in chain(*by_flips(terms).values()) if k not in housed]
    first, *others = sorted(_colours(list(homes)), key=len, reverse=True) or [[]]
    colours = [[homes[support] for support in colour] for colour in (first, *others)]
    return [*colours[0], *lone, *chain(*reversed(colours[1:]))]


def _by_support(terms: Sequence[PauliTerm]) -> dict[int, list[int]]:
    """Put each group of terms on several qubits with a largest one whose qubits include its own."""
    flips = by_flips(terms)
    groups = [*([k] for k in flips.pop(0, [])), *flips.values()]
    supports = [reduce(or_, (terms[k].support for k in group)) for group in groups]
    homes: dict[int, list[int]] = {}
    around: dict[int, list[int]] = {}  # by qubit, the supports of the homes that have it
    for support, group in sorted(zip(supports, groups, strict=True), key=_widest_first):
        if support.bit_count() < 2:
            continue
        nearby = around.get(next(qubits_in(support)), [])
        home = next((each for each in nearby if each | support == each), support)
        if home not in homes:
            for qubit in qubits_in(home):
                around.setdefault(qubit, []).append(home)
        homes.setdefault(home, []).extend(group)
    return homes


def _widest_first(group: tuple[int, list[int]]) -> int:
    return -group[0].bit_count()


def _colours(supports: Sequence[int]) -> list[list[int]]:
    """Split sets of qubits into few colours, in each of which no two overlap."""
    if all(support.bit_count() == 2 for support in supports):
        pairs = [(min(qubits_in(each)), max(qubits_in(each))) for each in supports]
        return [[1 << p | 1 << q for p, q in colour] for colour in edge_colours(pairs)]
    clashes = rustworkx.PyGraph()
    clashes.add_nodes_from(supports)
    pairs_of_sets = combinations(enumerate(supports), 2)
    clashes.add_edges_from_no_data([(j, k) for (j, a), (k, b) in pairs_of_sets if a & b])
    colours: dict[int, list[int]] = {}
    strategy = rustworkx.ColoringStrategy.Saturation
    for node, colour in sorted(rustworkx.graph_greedy_color(clashes, strategy=strategy).items()):
        colours.setdefault(colour, []).append(supports[node])
    return list(colours.values())


def nearly_as_written(terms: Sequence[PauliTerm]) -> Sweep:
    """Keep the written order, but for bringing together the terms that flip the same qubits."""
    return Sweep(list(chain(*by_flips(terms).values())))


def by_likeness(terms: Sequence[PauliTerm]) -> Sweep:
    """Follow each group by the one that is most like it, which suits a Pauli frame."""
    flips = by_flips(terms)
    order = flips.pop(0, [])
    groups = list(flips.values())
    width = max(term.support.bit_length() for term in terms)
    bits = np.zeros((len(groups), 2, width), bool)
    for own, group in zip(bits, groups, strict=True):
        term = terms[group[0]]
        own[0, list(qubits_in(term.x))] = True
        own[1, list(qubits_in(term.z & ~term.x))] = True
    is_left = np.ones(len(groups), bool)
    latest = np.zeros((2, width), bool)
    for _ in groups:
        distances = (bits != latest).sum(axis=(1, 2))
        nearest = int(np.where(is_left, distances, np.inf).argmin())
        is_left[nearest] = False
        latest = bits[nearest]
        order += groups[nearest]
    return Sweep(order)
