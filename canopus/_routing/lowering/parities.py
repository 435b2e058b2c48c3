"""Rewriting layers of commuting rotations as one-qubit rotations on parities of their qubits.

The parities are of X, which is the axis of a canonical gate.
"""

from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np

from canopus._core.algebra.canonical import ROUNDING, adjoint
from canopus._core.ir.rotations import QUARTER, ROTATION, X, Z
from canopus._core.ir.tape import NONE, Blocks, Rewrite, as_tape
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.normalise import Policy
from canopus._routing.lowering.pauli_words import bloch_rotations, rotation_matrices
from canopus._routing.lowering.splicing import Framer, Splicer
from canopus._routing.lowering.sweeps import Sweep, rows_in

Gate = tuple[float, int, int, int, int, int, int, bool]  # the fields of ROTATION
# From a sweep's rotations and its width: its new gates, and the wire on which each qubit ends.
Builder = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]


def lowered_on_parities(
    first: Lowered, schedule: list[Sweep | int], build: Builder, policy: Policy, *, keeps_axes: bool
) -> Lowered:
    """Rewrite each sweep of a schedule. `keeps_axes` tells that no qubit turns within one."""
    rewrite, stretches = _in_order(first.blocks, schedule, keeps_axes)
    framer = Framer(rewrite.after)  # type: ignore[arg-type]
    for rows, wires, before in stretches:
        after, ends = build(before, len(wires))
        # Each CX is exp(i pi/4) times its three quarter turns.
        phase = np.pi / 4 * np.count_nonzero(after["on_b"])
        framer.replace(rows, wires, before, after, ends, phase)
    framed = framer.finish()
    lowered = Lowered.from_tape(framed.after, policy.after(first.drift)._replace(relabel=False))
    lowered = lowered.after([*first.rewrites, rewrite, framed], framer.labels[first.labels])
    return lowered._replace(drift=first.drift + lowered.drift)


class Waiting:
    """The rotations of a sweep, by the qubits that they act on."""

    def __init__(self, before: np.ndarray) -> None:
        self._rotations: dict[tuple[int, int], tuple[float, int, bool]] = {}
        is_flipped = False
        for angle, _, a, b, group, *_ in before.tolist():
            if group != NONE:
                self._rotations[a, b] = angle, group, is_flipped
            is_flipped = group == NONE and angle == np.pi

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return iter(self._rotations)

    def __contains__(self, pair: tuple[int, int]) -> bool:
        return pair in self._rotations

    def rotation(self, pair: tuple[int, int], wire: int) -> list[Gate]:
        """Return the gates for a pair's rotation, on the wire that holds its parity."""
        angle, group, is_flipped = self._rotations[pair]
        if pair[0] == pair[1]:
            return [rotation(angle, wire, Z, group=group)]
        gate = rotation(angle, wire, X, group=group)
        if is_flipped:  # an unbound angle cannot change its sign
            return [rotation(np.pi, wire, Z), gate, rotation(-np.pi, wire, Z)]
        return [gate]


def _in_order(
    blocks: Blocks, schedule: list[Sweep | int], keeps_axes: bool
) -> tuple[Rewrite, list[tuple[range, np.ndarray, np.ndarray]]]:
    """Write the blocks as a tape in the schedule's order, with each sweep as rotations.

    Also return, for each sweep, its rows on that tape, its wires and its rotations.
    """
    order = rows_in(schedule)
    tape, sources = as_tape(blocks.select(np.array(order)))
    # The rows of one operation are interleaved, so cut only between operations.
    latest_source = np.maximum.accumulate(sources[: -blocks.num_qubits])
    cuts = np.searchsorted(latest_source, np.arange(len(order) + 1))
    splicer = Splicer(tape)
    clusters = []
    stretches = []
    done = 0  # blocks
    for is_sweep, items in groupby(schedule, key=lambda each: isinstance(each, Sweep)):
        if not is_sweep:
            count = len(list(items))
            rows = slice(cuts[done], cuts[done + count])
            splicer.copy(rows)
            clusters.append(sources[rows])
            done += count
            continue
        for sweep in items:
            assert isinstance(sweep, Sweep)
            wires = np.array(sweep.wires)
            start = splicer.length
            entries, exits, gates, unbound = _as_rotations(blocks, sweep, keeps_axes)
            splicer.add_singles(entries, wires)
            rotation_rows = splicer.add_rotations(gates, wires, unbound)
            splicer.add_singles(exits, wires)
            stretches.append((rotation_rows, wires, gates))
            cluster = np.full(splicer.length - start, done)
            paired_rows = gates["row"][gates["on_b"] > 0]
            cluster[paired_rows - start] += np.arange(len(sweep.rows))
            clusters.append(cluster)
            done += len(sweep.rows)
    last_rows = splicer.copy(slice(cuts[-1], None))
    clusters.append(np.full(len(last_rows), done))
    return Rewrite(np.argsort(order), splicer.tape(), np.concatenate(clusters)), stretches


def rotation(
    angle: float, a: int, on_a: int, b: int = NONE, on_b: int = 0, group: int = NONE
) -> Gate:
    """Return a rotation about the Pauli `on_a` on qubit a, and `on_b` on qubit b if given."""
    return angle, 0, a, b if on_b else a, group, on_a, on_b, group == NONE


def _as_rotations(
    blocks: Blocks, sweep: Sweep, keeps_axes: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Write a sweep as XX rotations, and one rotation about Z for each qubit.

    Return the one-qubit gates before and after, the rotations, and the unbound ones' operations.
    """
    pairs = np.array(list(sweep.rows))
    rows = np.array(list(sweep.rows.values()))
    is_turned = blocks.wires[rows, 0] != np.array(sweep.wires)[pairs[:, 0]]
    bases = np.where(is_turned[:, None, None, None], blocks.bases[rows, ::-1], blocks.bases[rows])
    entries, exits, tilts = _axes(pairs, bases, len(sweep.wires))
    if keeps_axes:
        exits = entries
    # A qubit is the first of a pair after its tilt, and the second before it.
    seen = bases @ adjoint(np.stack([exits[pairs[:, 0]], entries[pairs[:, 1]]], axis=1))
    signs = np.sign(bloch_rotations(seen.reshape(-1, 2, 2))[:, 0, 0]).reshape(-1, 2).prod(axis=1)
    is_unbound = blocks.refs[rows] != NONE
    angles = np.where(is_unbound, np.nan, signs * np.pi * blocks.coordinates[rows, 0])

    gates: list[Gate] = []
    tilted = -1
    for (j, k), angle, flips in zip(pairs.tolist(), angles, is_unbound & (signs < 0), strict=True):
        if j > tilted and not keeps_axes:
            tilted = j
            gates.append(rotation(tilts[j], j, Z, group=len(gates)))
        if flips:
            gates.append(rotation(np.pi, j, Z))
        gates.append(rotation(angle, j, X, k, X, group=len(gates)))
        if flips:
            gates.append(rotation(-np.pi, j, Z))
    return entries, adjoint(exits), np.array(gates, ROTATION), blocks.refs[rows[is_unbound]]


def _axes(
    pairs: np.ndarray, bases: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the gates that take each qubit's first and second axis to X, and the tilt between."""
    first, second = np.tile(np.eye(2, dtype=complex), (2, width, 1, 1))
    first[pairs[:, 0]] = bases[:, 0]
    first[pairs[:, 1]] = second[pairs[:, 1]] = bases[:, 1]
    second[pairs[:, 0]] = bases[:, 0]
    x, y, z = bloch_rotations(second @ adjoint(first))[:, 0].T
    # Where the two axes are one, rounding must not choose a turn about it.
    is_tilted = np.hypot(y, z) > ROUNDING
    first = _turns(X, -np.arctan2(z, y) * is_tilted) @ first
    tilts = -np.arctan2(np.hypot(y, z), x)
    tilts[np.setdiff1d(np.arange(width), pairs[:, 0])] = 0
    return first, _turns(Z, tilts) @ first, tilts


def _turns(pauli: int, angles: np.ndarray) -> np.ndarray:
    return rotation_matrices(np.full(len(angles), pauli), angles)[:, :2, :2]


def add_parity(source: int, onto: int) -> list[Gate]:
    """Return the rotations of a CX, as seen in the X basis."""
    turns = rotation(QUARTER, source, X), rotation(QUARTER, onto, Z)
    return [*turns, rotation(-QUARTER, source, X, onto, Z)]
