"""The stretches of a tape on which a Pauli frame may pay: plain gates, many of them Clifford."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import rustworkx

from canopus._ir.rotations import SNAP, is_clifford
from canopus._ir.tape import NONE, OTHER, Blocks, Rewrite, Tape
from canopus._lowering.barriers import between_barriers
from canopus._lowering.pauli_words import as_rotations

_FEWEST_QUBITS = 3
_GATES_PER_QUBIT = 1.5  # with fewer, the gates are about a tree, and no frame can drop any
_ROTATION = 0.5  # what a rotation that is not Clifford takes from the promise of a CX
_SAMPLE = 2000  # rows that are looked at first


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


class Stretches(NamedTuple):
    tape: Tape  # reordered, so that each stretch's rows are together
    rewrites: list[Rewrite]  # that did so
    promising: Sequence[Stretch]
    share: float  # of the tape's rows on two qubits that they hold


def promising_stretches(tape: Tape, merged: Blocks) -> Stretches:
    """`merged` shows how many of the tape's gates are only a long way to write few."""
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
    return Stretches(
        tape, rewrites, [each for each in found if _is_heavy(each.weight, each.wires)], share
    )


def heaviest_load(merged: Blocks) -> float:
    """Half the CX on the busiest wire: a quick bound on a stretch's weight for each qubit."""
    pairs = merged.wires[merged.wires[:, 1] != NONE]
    return float(np.bincount(pairs.ravel(), _costs_in_cx(merged).repeat(2)).max(initial=0)) / 2


def _costs_in_cx(blocks: Blocks) -> np.ndarray:
    a, b, c = abs(blocks.coordinates[blocks.wires[:, 1] != NONE].T)
    return 2 - ((a > 0.5 - SNAP) & (b < SNAP)) + (c > SNAP)


def _is_heavy(weight: float, wires: np.ndarray) -> bool:
    return len(wires) >= _FEWEST_QUBITS and weight >= _GATES_PER_QUBIT * len(wires)


def _grouped(tape: Tape) -> tuple[np.ndarray, list[range]]:
    """An order of the rows, and in it the runs of gates that are connected and many enough."""
    is_rotation = np.array([*(other.axis != NONE for other in tape.others), True])
    is_gate = is_rotation[np.where(tape.rows[:, 0] == OTHER, tape.rows[:, 3], NONE)]
    levels = _levels(tape, is_gate)
    paired = is_gate & (tape.rows[:, 2] != NONE)
    keys = levels * (tape.num_wires + 1)
    by_level = np.argsort(levels, kind="stable")
    starts = np.searchsorted(levels[by_level], np.arange(levels.max(initial=0) + 2))
    for level in np.flatnonzero(np.bincount(levels[paired]) > _FEWEST_QUBITS).tolist():
        rows = by_level[starts[level] : starts[level + 1]]
        keys[rows] += _components(tape.rows[rows[paired[rows]], 1:3], tape.num_wires)[
            tape.rows[rows, 1]
        ]
    order = np.argsort(keys, kind="stable")
    cuts = [0, *(np.flatnonzero(np.diff(keys[order])) + 1).tolist(), len(order)]
    runs = [
        range(a, b) for a, b in pairwise(cuts) if a < b and keys[order[a]] % (tape.num_wires + 1)
    ]
    return (order if runs else np.arange(len(order))), runs


def _levels(tape: Tape, is_gate: np.ndarray) -> np.ndarray:
    """Even for gates and odd for the rest, and as low as each row's wires allow."""
    if is_gate[: np.count_nonzero(is_gate)].all():
        return (~is_gate).astype(np.int64)
    refs = np.where(is_gate, NONE, tape.rows[:, 3])
    firsts = np.flatnonzero(is_gate | (np.diff(refs, prepend=NONE) != 0)).tolist()
    wires, reached, levels = tape.rows[:, 1:3].tolist(), [0] * (tape.num_wires + 1), list[int]()
    for start, stop in pairwise([*firsts, len(wires)]):
        own = [wire for row in wires[start:stop] for wire in row if wire != NONE]
        level = max(reached[wire] for wire in own)
        level += level % 2 == is_gate[start]
        for wire in own:
            reached[wire] = level
        levels += [level] * (stop - start)
    return np.array(levels, np.int64)


def _components(pairs: np.ndarray, num_wires: int) -> np.ndarray:
    """For each wire, a number from 1 up if it is in a connected set with enough gates; else 0."""
    graph, numbers = rustworkx.PyGraph(), np.zeros(num_wires, np.int64)
    keys = np.unique(pairs @ [num_wires, 1]).tolist()
    graph.extend_from_edge_list([divmod(key, num_wires) for key in keys])
    counts = np.bincount(pairs[:, 0], minlength=num_wires)
    for wires in map(sorted, rustworkx.connected_components(graph)):
        if len(wires) >= _FEWEST_QUBITS and counts[wires].sum() >= _GATES_PER_QUBIT * len(wires):
            numbers[wires] = wires[0] + 1
    return numbers


def _scores(tape: Tape, rows: np.ndarray, gates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of the rows: about its cost in CX, and that less a share for its rotations."""
    places, clifford = np.searchsorted(rows, gates["row"]), is_clifford(gates["angle"])
    weights = np.minimum(np.bincount(places, (gates["on_b"] > 0) * (2.0 - clifford), len(rows)), 3)
    return weights, weights - _ROTATION * np.bincount(places, ~clifford, len(rows))


def _parts(tape: Tape, run: range, fenced: np.ndarray) -> Iterator[Stretch]:
    rows = np.arange(run.start, run.stop)
    if len(rows) > 4 * _SAMPLE and not _may_hold_a_part(tape, rows):
        return
    gates, phases = as_rotations(tape, rows)
    weights, scores = _scores(tape, rows, gates)
    for start, stop in _rising(scores, max(12, len(np.unique(tape.rows[rows, 1])))):
        own = gates[
            slice(*np.searchsorted(gates["row"], [run.start + start, run.start + stop]))
        ].copy()
        wires = np.unique(tape.rows[rows[start:stop], 1:3])
        wires, weight = wires[wires != NONE], float(weights[start:stop].sum())
        if _is_heavy(weight, wires):
            own["a"], own["b"] = np.searchsorted(wires, own["a"]), np.searchsorted(wires, own["b"])
            is_fenced, phase = bool(fenced[rows[start:stop]].any()), phases[start:stop].sum()
            yield Stretch(run[start:stop], wires, own, phase, weight, is_fenced)


def _may_hold_a_part(tape: Tape, rows: np.ndarray) -> bool:
    """By ten samples, which spares a long circuit of random gates their decomposition."""
    firsts = np.linspace(0, len(rows) - _SAMPLE // 10, 10).astype(int)
    sample = rows[firsts[:, None] + np.arange(_SAMPLE // 10)].ravel()
    scores = _scores(tape, sample, as_rotations(tape, sample)[0])[1]
    return bool((scores.reshape(10, -1).sum(axis=1) > 2).any())


def _rising(scores: np.ndarray, margin: float) -> Iterator[tuple[int, int]]:
    """The spans over which the sum rises, with no fall of more than the margin inside them."""
    sums = np.append(0, np.cumsum(scores))
    start, earlier = 0, False
    while start < len(scores):
        lowest = np.minimum.accumulate(sums[start:])
        risen = np.flatnonzero(sums[start:] - lowest > min(margin, max(sums[-1], 0) / 2) + 1)
        if not len(risen):
            return
        first = start + int(sums[start : start + risen[0] + 1].argmin())
        fallen = np.flatnonzero(np.maximum.accumulate(sums[first:]) - sums[first:] > margin)
        start = first + fallen[0] if len(fallen) else len(scores)
        last = first + int(sums[first:start].argmax()) if len(fallen) else start
        yield (
            (0 if sums[: first + 1].max() - sums[first] <= margin and not earlier else first),
            last,
        )
        earlier = True
