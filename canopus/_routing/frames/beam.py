"""The beam search over Clifford moves: first through the rotations, then the last Clifford gate."""

from typing import Any

import numpy as np

from canopus._core.base.heap import pop
from canopus._core.base.jit import helper, inlined, int64, kernel
from canopus._routing.frames.last_clifford import (
    close_stage,
    open_stage,
    propose_for_qubit,
    rescore,
)
from canopus._routing.frames.moves import apply_move, pay
from canopus._routing.frames.paulis import bit_of
from canopus._routing.frames.state import (
    POSITION_BITS,
    RUN,
    TRAIL_LENGTH,
    Beam,
    Items,
    Scratch,
    copy_state,
)
from canopus._routing.frames.steiner import Graph
from canopus._routing.frames.window import finish, propose, run_free_rotations

GAVE_UP = -1
# Steps that the beam goes on for once a state has finished, in case a cheaper one is close behind.
# Chosen, not measured.
_STEPS_PAST_FIRST = 2
# The share of a pass's limits that may be spent before any rotation has run. Chosen, not measured.
_HEAD_START = 0.1


@helper
def _start(beam: Beam) -> None:
    """Make row 0 the first state, in which each qubit is on the site of its own number."""
    words = beam.frames.shape[3] // 2
    for qubit in range(len(beam.clocks[0])):
        for plane in range(2):
            beam.frames[0, qubit, plane, plane * words + (qubit >> 6)] = bit_of(qubit)
    for slot in range(beam.ranks.shape[1]):
        beam.ranks[0, slot] = slot
    beam.summaries[0].trail = -1


@helper
def _choose(beam: Beam, scratch: Scratch, count: int) -> int:
    """Take the best offers, and give each a row that holds its parent; return how many."""
    alive = min(count, len(scratch.chosen))
    for k in range(alive):
        position = pop(scratch.heap, count - k) & (2**POSITION_BITS - 1)
        scratch.chosen[k] = scratch.offers[position]
        scratch.children[scratch.chosen[k].row] += 1
    # A parent's last child takes over its row. The others copy it into rows that nothing needs.
    spare = 0
    for k in range(alive):
        row = scratch.alive[k] = scratch.chosen[k].row
        if scratch.children[row] > 1:
            while scratch.children[spare]:
                spare += 1
            copy_state(beam, int64(row), int64(spare))
            scratch.children[row] -= 1
            scratch.children[spare] = 1
            scratch.alive[k] = spare
    for k in range(alive):
        scratch.children[scratch.alive[k]] = 0
    return alive


@helper
def _is_repeat(beam: Beam, scratch: Scratch, k: int, alive: int) -> bool:
    """Return whether a better state in the beam has the same supports as the k-th."""
    own = beam.summaries[scratch.alive[k]]
    for j in range(alive):
        other = beam.summaries[scratch.alive[j]]
        is_same = other.hash == own.hash and other.goal == own.goal and other.first == own.first
        if is_same and (other.score < own.score or (other.score == own.score and j < k)):
            return True
    return False


@inlined
def _carry_out(
    beam: Beam, scratch: Scratch, k: int, items: Items, graph: Graph, tuning: Any
) -> None:
    """Apply the k-th chosen offer to its row: a move, or a rotation as a two-qubit gate."""
    row = scratch.alive[k]
    offer = scratch.chosen[k]
    p = int64(offer.p)
    link = graph.links[offer.link]
    if offer.what < RUN:
        apply_move(beam, row, p, link, int64(offer.what), graph, scratch, tuning)
    else:
        rank = int64(offer.what - RUN)
        item = beam.slots[row, beam.ranks[row, rank]].item
        pay(beam, row, p, link, items.prices[item], tuning)
        finish(beam, row, rank, items, scratch, tuning)


@inlined
def _run_stage(
    beam: Beam, alive: int, is_last: bool, items: Items, graph: Graph, scratch: Scratch, tuning: Any
) -> bool:
    """Run all rotations or, if `is_last`, finish one qubit of the last Clifford gate.

    Return whether any state got there. The best of those is left in the beam's last row.
    """
    best = np.inf
    steps_left = _STEPS_PAST_FIRST
    rotations = len(items.prices)
    while alive and steps_left >= 0 and scratch.counters[TRAIL_LENGTH] < len(scratch.trail):
        trees_grown = graph.trees_grown[0]
        # The first steps find no distance remembered, so they get two steps' allowance a site.
        steps = scratch.counters[TRAIL_LENGTH] + 2 * len(graph.keys)
        if trees_grown > tuning.most_trees * steps or scratch.stop[0]:
            return False
        open_states = int64(0)
        for k in range(alive):
            row = scratch.alive[k]
            summary = beam.summaries[row]
            if is_last:
                is_finished = rescore(beam, row, graph, tuning)
            else:
                run_free_rotations(beam, row, items, graph, scratch, tuning)
                is_finished = summary.done == rotations
            if is_finished and summary.score < best:
                best = summary.score
                copy_state(beam, row, len(beam.summaries) - 1)
            share = min(1.0, _HEAD_START + (summary.done + 1) / (rotations + 1))
            is_cheap = summary.cost <= tuning.most_cost * share
            is_quick = trees_grown <= tuning.most_trees_in_all * share
            if is_cheap and is_quick and not is_finished:
                scratch.alive[open_states] = row
                open_states += 1
        count = int64(0)
        for k in range(open_states):
            if _is_repeat(beam, scratch, k, open_states):
                continue
            if is_last:
                count = propose_for_qubit(beam, scratch.alive[k], graph, scratch, count, tuning)
            else:
                count = propose(beam, scratch.alive[k], items, graph, scratch, count, tuning)
        alive = _choose(beam, scratch, count)
        for k in range(alive):
            _carry_out(beam, scratch, k, items, graph, tuning)
        steps_left -= best < np.inf
    return best < np.inf


@helper
def _read_trail(trail: np.ndarray, last: int) -> int:
    """Gather the steps that led to entry `last` at the back of the trail; return the first."""
    place = len(trail)
    while last >= 0:
        place -= 1
        trail[place] = trail[last]
        last = trail[place].previous
    return place


@kernel
def search(beam: Beam, items: Items, graph: Graph, scratch: Scratch, settings: np.ndarray) -> int:
    """Run one pass, and return where the best state's steps start in the trail, or GAVE_UP.

    That state is left in the beam's last row. Stage 0 runs the rotations, and each later stage
    finishes one qubit of the last Clifford gate.
    """
    tuning = settings[0]
    _start(beam)
    for stage in range(len(beam.clocks[0]) + 1):
        alive = open_stage(beam, items, graph, scratch, tuning) if stage else 1
        if not _run_stage(beam, alive, stage > 0, items, graph, scratch, tuning):
            return GAVE_UP
        if stage:
            close_stage(beam, items, graph, scratch)
    is_whole = scratch.counters[TRAIL_LENGTH] < len(scratch.trail)
    return _read_trail(scratch.trail, beam.summaries[-1].trail) if is_whole else GAVE_UP
