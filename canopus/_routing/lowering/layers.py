"""Commuting layers: finding them among blocks, and ordering each as an edge colouring.

A gate's *level* is one more than that of the last gate that it must wait for. So gates of one
level commute, and levels do not depend on the order in which such gates were written.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import rustworkx

from canopus._core.algebra.canonical import commutes_on_shared_qubit
from canopus._core.base.jit import kernel
from canopus._core.ir.tape import NONE, Blocks, Role
from canopus._routing.lowering.commutation import groups

Pair = tuple[int, int]
Colouring = list[list[Pair]]  # the pairs of each colour, which share no wire


class Layer(NamedTuple):
    """The two-qubit gates of one level."""

    level: int
    rows: np.ndarray
    pairs: list[Pair]  # of each row, the lower wire first

    @property
    def is_star(self) -> bool:
        """Whether one wire is in all of the gates, so that no two can run side by side."""
        return any(all(wire in pair for pair in self.pairs) for wire in self.pairs[0])


class Levels(NamedTuple):
    """The level of each row, and the layers in which the order of gates is worth choosing."""

    by_row: np.ndarray  # an operation that is no two-qubit gate follows the gates of its level
    is_gate: np.ndarray
    is_rotation: np.ndarray  # a two-qubit gate that turns about one axis on each wire
    crowded: list[Layer]  # the rotations of each level in which some wire has several

    def order(self, ranks: np.ndarray) -> np.ndarray:
        """Order the rows by level, and the gates of a level by their ranks."""
        return np.lexsort((np.where(self.is_gate, ranks, np.inf), self.by_row))


def levels_of(blocks: Blocks) -> Levels:
    is_paired = blocks.wires[:, 1] != NONE
    is_gate = is_paired & (blocks.of_others("role", Role.ROTATION) == Role.ROTATION)
    is_rotation = is_gate & commutes_on_shared_qubit(blocks.coordinates)
    numbers = groups(blocks, commute=True)
    levels = np.zeros(len(numbers), np.int64)
    state = np.zeros((blocks.num_wires, 3), np.int64)
    _find_levels(blocks.wires, numbers, blocks.refs, is_gate, state, levels)
    any_commute = np.bincount(numbers[is_rotation].ravel()).max(initial=0) > 1
    crowded = _crowded_layers(blocks, levels, is_rotation) if any_commute else []
    return Levels(levels, is_gate, is_rotation, crowded)


def _crowded_layers(blocks: Blocks, levels: np.ndarray, is_rotation: np.ndarray) -> list[Layer]:
    """Return the rotations of each level in which some wire has several."""
    rows = np.flatnonzero(is_rotation)
    rows = rows[np.argsort(levels[rows], kind="stable")]
    pairs = np.sort(blocks.wires[rows], axis=1)
    slots, counts = np.unique(levels[rows, None] * blocks.num_wires + pairs, return_counts=True)
    crowded = []
    for level in np.unique(slots[counts > 1] // blocks.num_wires).tolist():
        own = slice(*np.searchsorted(levels[rows], [level, level + 1]))
        crowded.append(Layer(level, rows[own], list(map(tuple, pairs[own].tolist()))))
    return crowded


@kernel
def _find_levels(
    wires: np.ndarray,
    numbers: np.ndarray,
    refs: np.ndarray,
    is_gate: np.ndarray,
    state: np.ndarray,
    levels: np.ndarray,
) -> None:
    """Fill `levels` with the level of each row.

    For each wire, `state` holds its group, the level before that group, and the highest yet.
    """
    start = 0
    while start < len(wires):
        stop = start + 1
        while stop < len(wires) and refs[stop] != NONE and refs[stop] == refs[start]:
            stop += 1
        level = 0
        for row in range(start, stop):
            for side in range(1 if wires[row, 1] == NONE else 2):
                wire = state[wires[row, side]]
                if wire[0] != numbers[row, side]:
                    wire[0] = numbers[row, side]
                    wire[1] = wire[2]
                level = max(level, wire[1])
        level += is_gate[start]
        for row in range(start, stop):
            levels[row] = level
            for side in range(1 if wires[row, 1] == NONE else 2):
                state[wires[row, side], 2] = max(state[wires[row, side], 2], level)
        start = stop


def coloured_order(levels: Levels) -> np.ndarray:
    """Order the rows so that each layer runs colour by colour.

    A layer opens with the pairs that closed the last one, where it has them. Those gates then
    merge, so the first and the last colour are made as large as they can be.
    """
    ranks = np.zeros(len(levels.by_row))
    known: dict[frozenset[Pair], Colouring] = {}
    closing: set[Pair] = set()
    for layer in levels.crowded:
        edges = frozenset(layer.pairs)
        if edges not in known:
            known[edges] = _with_large_ends(edge_colours(sorted(edges)))
        colours = _opening_with(closing, known[edges])
        closing = set(colours[-1])
        rank = {pair: k for k, pair in enumerate(chain.from_iterable(colours))}
        ranks[layer.rows] = [rank[pair] for pair in layer.pairs]
    return levels.order(ranks)


def edge_colours(pairs: Sequence[Pair]) -> Colouring:
    """Colour the pairs so that those of one colour share no wire.

    This takes as many colours as the busiest wire has gates, or one more if there is an odd cycle.
    """
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(pairs)
    if rustworkx.is_bipartite(graph):
        colour_of_edge = rustworkx.graph_bipartite_edge_color(graph)
    else:
        colour_of_edge = rustworkx.graph_misra_gries_edge_color(graph)
    colours: dict[int, list[Pair]] = {}
    for edge, colour in sorted(colour_of_edge.items()):
        colours.setdefault(colour, []).append(pairs[edge])
    return [colours[colour] for colour in sorted(colours)]


def _with_large_ends(colours: Colouring) -> Colouring:
    """Move pairs from the inner colours to the two outer ones, while any can move."""
    if len(colours) < 3:
        return colours
    first, last, *inner = sorted(colours, key=len, reverse=True)
    size = 0
    while size < len(first) + len(last):
        size = len(first) + len(last)
        for k in range(len(inner)):
            first, inner[k] = _rebalanced(first, inner[k])
            last, inner[k] = _rebalanced(last, inner[k])
            first, last = _rebalanced(first, last)
    return [colour for colour in (first, *inner, last) if colour]


def _rebalanced(favoured: list[Pair], other: list[Pair]) -> tuple[list[Pair], list[Pair]]:
    """Return two colours with as many pairs as can be in the favoured one.

    Two colours form paths and cycles. They are exchanged on each path that has more of the other.
    """
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list([*favoured, *other])
    parts = rustworkx.connected_components(graph)
    part_of = {wire: k for k, part in enumerate(parts) for wire in part}
    excess = [0] * len(parts)
    for pair in other:
        excess[part_of[pair[0]]] += 1
    for pair in favoured:
        excess[part_of[pair[0]]] -= 1

    def gathered(kept: list[Pair], taken: list[Pair]) -> list[Pair]:
        staying = (pair for pair in kept if excess[part_of[pair[0]]] <= 0)
        joining = (pair for pair in taken if excess[part_of[pair[0]]] > 0)
        return sorted([*staying, *joining])

    return gathered(favoured, other), gathered(other, favoured)


def _opening_with(closing: set[Pair], colours: Colouring) -> Colouring:
    """Put first the colour that has the most of these pairs, and keep a large one last."""
    best = max(range(len(colours)), key=lambda k: len(closing.intersection(colours[k])))
    if best == len(colours) - 1:
        return colours[::-1]
    return [colours[best], *colours[:best], *colours[best + 1 :]]
