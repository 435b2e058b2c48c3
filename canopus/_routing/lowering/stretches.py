"""The stretches of a tape on which a Pauli frame may pay: plain gates, many of them Clifford."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import rustworkx

from canopus._core.ir.rotations import SNAP, is_clifford
from canopus._core.ir.tape import NONE, OTHER, Blocks, Rewrite, Tape
from canopus._routing.lowering.barriers import between_barriers
from canopus._routing.lowering.pauli_words import as_rotations

_FEWEST_QUBITS = 3  # gates on two merge into one block anyway

# Chosen, not measured.
_GATES_PER_QUBIT = 1.5  # with fewer, the gates are about a tree, and no frame is tried
_ROTATION = 0.5  # what a rotation that is not Clifford takes from the promise of a CX

_MOST_CX = 3  # that any two-qubit gate needs

# All of these are chosen, not measured.
_LEAST_MARGIN = 12  # in CX: a stretch may hold a dip in promise this deep, or one for each qubit

# A long run is sampled before it is decomposed, which trades a missed stretch against time.
_SAMPLES = 10
_SAMPLE_ROWS = 200
_LONG_RUN = 4 * _SAMPLES * _SAMPLE_ROWS  # rows, so that sampling adds at most a quarter
_LEAST_SAMPLE_PROMISE = 2  # in CX; some sample must have more


class Stretch(NamedTuple):
    rows: range
    wires: np.ndarray
    gates: np.ndarray  # of ROTATION, on positions in `wires`
    phase: float  # that the gates lack
    weight: float  # about its cost in CX, as written
    is_fenced: bool  # it lies between barriers

    @property
    def rotations(self) -> int:
        return int(np.count_nonzero(~is_clifford(self.gates["angle"])))

    @property
    def pairs(self) -> np.ndarray:
        """The (gates, 2) qubits of the rotations on two."""
        couples = self.gates[self.gates["on_b"] > 0]
        return np.c_[couples["a"], couples["b"]].astype(np.int64)


class Stretches(NamedTuple):
    tape: Tape  # reordered, so that each stretch's rows are together
    rewrites: list[Rewrite]  # that did so
    promising: Sequence[Stretch]
    share: float  # of the tape's rows on two qubits that they hold


def promising_stretches(tape: Tape, merged: Blocks) -> Stretches:
    """Find the stretches of a tape that are worth a search in a Pauli frame.

    `merged` shows how many of the tape's gates are only a long way to write few.
    """
    order, bounds = _grouped(tape)
    rewrites = []
    if (np.diff(order) != 1).any():
        tape = tape._replace(rows=tape.rows[order])
        rewrites.append(Rewrite(np.argsort(order), tape, np.arange(len(order))))
    refs = np.where(tape.rows[:, 0] == OTHER, tape.rows[:, 3], NONE)
    fenced = between_barriers(tape.rows[:, 1:3], refs, tape.others) if bounds else refs
    found = [each for rows in bounds for each in _parts(tape, rows, fenced)]
    paired = np.cumsum(np.append(0, tape.rows[:, 2] != NONE))
    held = sum(paired[each.rows.stop] - paired[each.rows.start] for each in found)
    share = held / max(1, paired[-1])
    total = float(_costs_in_cx(merged).sum())
    scale = min(1.0, share * total / max(1.0, sum(each.weight for each in found)))
    found = [each._replace(weight=scale * each.weight) for each in found]
    promising = [each for each in found if _is_heavy(each.weight, each.wires)]
    return Stretches(tape, rewrites, promising, share)


def heaviest_load(merged: Blocks) -> float:
    """Return half the CX on the busiest wire: a quick bound on a stretch's weight per qubit."""
    pairs = merged.wires[merged.wires[:, 1] != NONE]
    return float(np.bincount(pairs.ravel(), _costs_in_cx(merged).repeat(2)).max(initial=0)) / 2


def _costs_in_cx(blocks: Blocks) -> np.ndarray:
    """Return the CX that each two-qubit block needs: one, two or three."""
    a, b, c = abs(blocks.coordinates[blocks.wires[:, 1] != NONE].T)
    is_cx = (a > 0.5 - SNAP) & (b < SNAP)
    return np.where(is_cx, 1, 2) + np.where(c > SNAP, 1, 0)


def _is_heavy(weight: float, wires: np.ndarray) -> bool:
    return len(wires) >= _FEWEST_QUBITS and weight >= _GATES_PER_QUBIT * len(wires)


def _grouped(tape: Tape) -> tuple[np.ndarray, list[range]]:
    """Return an order of the rows, and in it the runs of enough connected gates."""
    is_rotation = np.array([*(other.axis != NONE for other in tape.others), True])
    is_gate = is_rotation[np.where(tape.rows[:, 0] == OTHER, tape.rows[:, 3], NONE)]
    levels = _levels(tape, is_gate)
    paired = is_gate & (tape.rows[:, 2] != NONE)
    # A row's key is its level, and then its component, which is 0 outside any run.
    stride = tape.num_wires + 1
    keys = levels * stride
    by_level = np.argsort(levels, kind="stable")
    starts = np.searchsorted(levels[by_level], np.arange(levels.max(initial=0) + 2))
    for level in np.flatnonzero(np.bincount(levels[paired]) > _FEWEST_QUBITS).tolist():
        rows = by_level[starts[level] : starts[level + 1]]
        pairs = tape.rows[rows[paired[rows]], 1:3]
        component_of_wire = _components(pairs, tape.num_wires)
        components = component_of_wire[tape.rows[rows, 1]]
        # Variants that differ in their input states or measurement bases must get the same runs.
        opens, closes = _outer_gates(tape.rows[rows, 1:3], tape.num_wires)
        keys[rows] += np.select([(components == 0) | opens, closes], [0, stride], components)
    order = np.argsort(keys, kind="stable")
    cuts = [0, *(np.flatnonzero(np.diff(keys[order])) + 1).tolist(), len(order)]
    runs = [range(a, b) for a, b in pairwise(cuts) if a < b and keys[order[a]] % stride]
    return (order if runs else np.arange(len(order))), runs


def _levels(tape: Tape, is_gate: np.ndarray) -> np.ndarray:
    """Return a level for each row: even for gates, odd for the rest, and as low as can be."""
    if is_gate[: np.count_nonzero(is_gate)].all():
        return (~is_gate).astype(np.int64)
    refs = np.where(is_gate, NONE, tape.rows[:, 3])
    firsts = np.flatnonzero(is_gate | (np.diff(refs, prepend=NONE) != 0)).tolist()
    wires = tape.rows[:, 1:3].tolist()
    reached = [0] * (tape.num_wires + 1)
    levels: list[int] = []
    for start, stop in pairwise([*firsts, len(wires)]):
        own = [wire for row in wires[start:stop] for wire in row if wire != NONE]
        level = max(reached[wire] for wire in own)
        is_odd = level % 2 == 1
        if is_odd == is_gate[start]:
            level += 1
        for wire in own:
            reached[wire] = level
        levels += [level] * (stop - start)
    return np.array(levels, np.int64)


def _outer_gates(wires: np.ndarray, num_wires: int) -> tuple[np.ndarray, np.ndarray]:
    """Return which rows come before every two-qubit gate on their wire, and which after."""
    positions = np.arange(len(wires))
    paired = wires[:, 1] != NONE
    first = np.full(num_wires, len(wires))
    last = np.full(num_wires, NONE)
    np.minimum.at(first, wires[paired], positions[paired, None])
    np.maximum.at(last, wires[paired], positions[paired, None])
    return positions < first[wires[:, 0]], positions > last[wires[:, 0]]


def _components(pairs: np.ndarray, num_wires: int) -> np.ndarray:
    """Number the connected sets of wires that have enough gates from 1 up; other wires get 0."""
    graph = rustworkx.PyGraph()
    numbers = np.zeros(num_wires, np.int64)
    keys = np.unique(pairs @ [num_wires, 1]).tolist()
    graph.extend_from_edge_list([divmod(key, num_wires) for key in keys])
    counts = np.bincount(pairs[:, 0], minlength=num_wires)
    for wires in map(sorted, rustworkx.connected_components(graph)):
        if len(wires) >= _FEWEST_QUBITS and counts[wires].sum() >= _GATES_PER_QUBIT * len(wires):
            numbers[wires] = wires[0] + 1
    return numbers


def _promises(rows: np.ndarray, gates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return about each row's cost in CX, and its *promise*: that less a share per rotation."""
    places = np.searchsorted(rows, gates["row"])
    clifford = is_clifford(gates["angle"])
    cx_if_paired = np.where(clifford, 1.0, 2.0)
    cx = np.where(gates["on_b"] > 0, cx_if_paired, 0.0)
    weights = np.minimum(np.bincount(places, cx, len(rows)), _MOST_CX)
    return weights, weights - _ROTATION * np.bincount(places, ~clifford, len(rows))


def _parts(tape: Tape, run: range, fenced: np.ndarray) -> Iterator[Stretch]:
    """Yield the stretches within one run of connected gates."""
    rows = np.arange(run.start, run.stop)
    if len(rows) > _LONG_RUN and not _may_hold_a_part(tape, rows):
        return
    gates, phases = as_rotations(tape, rows)
    weights, promises = _promises(rows, gates)
    margin = max(_LEAST_MARGIN, len(np.unique(tape.rows[rows, 1])))
    for start, stop in _rising(promises, margin):
        wires = np.unique(tape.rows[rows[start:stop], 1:3])
        wires = wires[wires != NONE]
        weight = float(weights[start:stop].sum())
        if not _is_heavy(weight, wires):
            continue
        first, last = np.searchsorted(gates["row"], [run.start + start, run.start + stop])
        own = gates[first:last].copy()
        own["a"] = np.searchsorted(wires, own["a"])
        own["b"] = np.searchsorted(wires, own["b"])
        is_fenced = bool(fenced[rows[start:stop]].any())
        yield Stretch(run[start:stop], wires, own, phases[start:stop].sum(), weight, is_fenced)


def _may_hold_a_part(tape: Tape, rows: np.ndarray) -> bool:
    """Return whether some sample of these rows has promise.

    This spares a long circuit of random gates their decomposition.
    """
    # The run's ends have lost their one-qubit gates, and so would always look promising.
    firsts = (len(rows) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES - _SAMPLE_ROWS / 2).astype(int)
    sampled = rows[firsts[:, None] + np.arange(_SAMPLE_ROWS)].ravel()
    gates, _ = as_rotations(tape, sampled)
    _, promises = _promises(sampled, gates)
    by_sample = promises.reshape(_SAMPLES, -1).sum(axis=1)
    return bool((by_sample > _LEAST_SAMPLE_PROMISE).any())


def _rising(promises: np.ndarray, margin: float) -> Iterator[tuple[int, int]]:
    """Yield the spans over which the sum rises, with no fall of more than the margin inside."""
    sums = np.append(0, np.cumsum(promises))
    least_rise = min(margin, max(sums[-1], 0) / 2) + 1
    start = 0
    is_first_span = True
    while start < len(promises):
        lowest = np.minimum.accumulate(sums[start:])
        risen = np.flatnonzero(sums[start:] - lowest > least_rise)
        if not len(risen):
            return
        first = start + int(sums[start : start + risen[0] + 1].argmin())
        fallen = np.flatnonzero(np.maximum.accumulate(sums[first:]) - sums[first:] > margin)
        if len(fallen):
            start = first + fallen[0]
            last = first + int(sums[first:start].argmax())
        else:
            start = last = len(promises)
        # The first span takes in the rows before it, unless the sum falls too far there.
        if is_first_span and sums[: first + 1].max() - sums[first] <= margin:
            first = 0
        yield first, last
        is_first_span = False
