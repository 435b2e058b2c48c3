"""Dense layers on a path, after "SWAP-less Implementation of Quantum Algorithms".

Two CX pass a qubit's label along the path, and leave its parity with the next qubit behind. There
the rotation on that pair is a one-qubit gate. So n qubits take n^2 - 3 CX, with no SWAP. Here the
parities are of X, which is the axis of a canonical gate.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from canopus._algebra.canonical import ROUNDING, adjoint
from canopus._ir.rotations import QUARTER, ROTATION, X, Z
from canopus._ir.tape import NONE, Blocks, Rewrite, as_tape
from canopus._lowering.lower import Lowered
from canopus._lowering.pauli_words import bloch_rotations, rotation_matrices
from canopus._lowering.splicing import Framer, Splicer
from canopus._lowering.sweeps import Sweep, find_sweeps, rows_in
from canopus._planning.problem import Leader, Problem, SwapCandidate

_Gate = tuple[float, int, int, int, int, int, int, bool]  # the fields of ROTATION


def for_dense_layers(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    if not (problem.allows_frames and problem.policy.relabel):
        return
    first = problem.cautiously_lowered
    if not (schedule := find_sweeps(first.blocks)):
        return
    rewrite, stretches = _in_order(first.blocks, schedule)
    framer = Framer(rewrite.after)  # type: ignore[arg-type]
    for rows, wires, before in stretches:
        after, ends = _chains(before, len(wires))
        # Each CX is exp(i pi/4) times its three quarter turns.
        framer.replace(
            rows, wires, before, after, ends, np.pi / 4 * np.count_nonzero(after["on_b"])
        )
    framed, policy = framer.finish(), problem.policy._replace(relabel=False, settled=True)
    lowered = Lowered.from_tape(framed.after, policy)
    lowered = lowered.after([*first.rewrites, rewrite, framed], framer.labels[first.labels])
    yield SwapCandidate(problem, lowered._replace(drift=first.drift + lowered.drift))


def _in_order(
    blocks: Blocks, schedule: list[Sweep | int]
) -> tuple[Rewrite, list[tuple[range, np.ndarray, np.ndarray]]]:
    """The blocks as a tape, and for each sweep its rows there, its wires and its rotations."""
    order = rows_in(schedule)
    tape, sources = as_tape(blocks.select(np.array(order)))
    # The rows of one operation are interleaved, so cut only between operations.
    cuts = np.searchsorted(
        np.maximum.accumulate(sources[: -blocks.num_qubits]), np.arange(len(order) + 1)
    )
    splicer, clusters, stretches, done = Splicer(tape), [], [], 0
    for is_sweep, items in groupby(schedule, key=lambda each: isinstance(each, Sweep)):
        for item in items if is_sweep else [list(items)]:
            count = len(item.rows) if isinstance(item, Sweep) else len(item)  # type: ignore[arg-type]
            if isinstance(item, Sweep):
                wires, start = np.array(item.wires), splicer.length
                entries, exits, gates, unbound = _as_rotations(blocks, item)
                splicer.add_singles(entries, wires)
                stretches.append((splicer.add_rotations(gates, wires, unbound), wires, gates))
                splicer.add_singles(exits, wires)
                clusters.append(np.full(splicer.length - start, done))
                clusters[-1][gates["row"][gates["on_b"] > 0] - start] += np.arange(count)
            else:
                splicer.copy(rows := slice(cuts[done], cuts[done + count]))
                clusters.append(sources[rows])
            done += count
    clusters.append(np.full(len(splicer.copy(slice(cuts[-1], None))), done))
    return Rewrite(np.argsort(order), splicer.tape(), np.concatenate(clusters)), stretches


def _rotation(
    angle: float, a: int, on_a: int, b: int = NONE, on_b: int = 0, group: int = NONE
) -> _Gate:
    return angle, 0, a, b if on_b else a, group, on_a, on_b, group == NONE


def _as_rotations(
    blocks: Blocks, sweep: Sweep
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """One-qubit gates before and after; between them XX rotations, and one about Z per qubit."""
    pairs, rows = np.array(list(sweep.rows)), np.array(list(sweep.rows.values()))
    is_turned = blocks.wires[rows, 0] != np.array(sweep.wires)[pairs[:, 0]]
    bases = np.where(is_turned[:, None, None, None], blocks.bases[rows, ::-1], blocks.bases[rows])
    entries, exits, tilts = _axes(pairs, bases, len(sweep.wires))
    # A qubit is the first of a pair after its tilt, and the second before it.
    seen = bases @ adjoint(np.stack([exits[pairs[:, 0]], entries[pairs[:, 1]]], axis=1))
    signs = np.sign(bloch_rotations(seen.reshape(-1, 2, 2))[:, 0, 0]).reshape(-1, 2).prod(axis=1)
    is_unbound = blocks.refs[rows] != NONE
    angles = np.where(is_unbound, np.nan, signs * np.pi * blocks.coordinates[rows, 0])

    gates: list[_Gate] = []
    tilted = -1
    for (j, k), angle, flips in zip(pairs.tolist(), angles, is_unbound & (signs < 0), strict=True):
        if j > tilted:
            tilted = j
            gates.append(_rotation(tilts[j], j, Z, group=len(gates)))
        gates += [_rotation(np.pi, j, Z)] * int(flips)
        gates.append(_rotation(angle, j, X, k, X, group=len(gates)))
        gates += [_rotation(-np.pi, j, Z)] * int(flips)
    return entries, adjoint(exits), np.array(gates, ROTATION), blocks.refs[rows[is_unbound]]


def _axes(
    pairs: np.ndarray, bases: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each qubit, gates that take its first and its second axis to X, and the turn between."""
    first, second = np.tile(np.eye(2, dtype=complex), (2, width, 1, 1))
    first[pairs[:, 0]] = bases[:, 0]
    first[pairs[:, 1]] = second[pairs[:, 1]] = bases[:, 1]
    second[pairs[:, 0]] = bases[:, 0]
    x, y, z = bloch_rotations(second @ adjoint(first))[:, 0].T
    # Where the two axes are one, rounding must not choose a turn about it.
    first = _turns(X, -np.arctan2(z, y) * (np.hypot(y, z) > ROUNDING)) @ first
    tilts = -np.arctan2(np.hypot(y, z), x)
    tilts[np.setdiff1d(np.arange(width), pairs[:, 0])] = 0
    return first, _turns(Z, tilts) @ first, tilts


def _turns(pauli: int, angles: np.ndarray) -> np.ndarray:
    return rotation_matrices(np.full(len(angles), pauli), angles)[:, :2, :2]


def _add_parity(source: int, onto: int) -> list[_Gate]:
    """CX, as seen in the X basis."""
    turns = _rotation(QUARTER, source, X), _rotation(QUARTER, onto, Z)
    return [*turns, _rotation(-QUARTER, source, X, onto, Z)]


def _chains(before: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The gates, and the wire on which each qubit ends."""
    waiting: dict[tuple[int, int], tuple[float, int, bool]] = {}
    for k, (angle, _, a, b, group, *_) in enumerate(before.tolist()):
        if group != NONE:
            waiting[a, b] = (
                angle,
                group,
                bool(k) and before[k - 1]["angle"] == np.pi and before[k - 1]["is_clifford"],
            )
    gates: list[_Gate] = []
    path = [1, 0, *range(2, width)]
    for j in range(width - 1):
        if (j, j) in waiting:  # only the first site holds this qubit now
            gates.append(
                _rotation(waiting[j, j][0], path[0 if j else 1], Z, group=waiting[j, j][1])
            )
        for site in range(width - 1 - j):
            gates += _add_parity(path[site + 1], path[site])
            # The first label starts one site along, and the last need not be passed on.
            if (j, site) not in ((0, 0), (width - 2, 0)):
                gates += _add_parity(path[site], path[site + 1])
            if (pair := (j, j + site + 1)) in waiting:
                angle, group, flips = waiting[pair]
                gates += [_rotation(np.pi, path[site], Z)] * int(flips)
                gates.append(_rotation(angle, path[site], X, group=group))
                gates += [_rotation(-np.pi, path[site], Z)] * int(flips)
    for site in reversed(range(width - 1)):
        gates += _add_parity(path[site + 1], path[site])
    return np.array(gates, ROTATION), np.array(path)[[*range(width - 1, 1, -1), 0, 1]]
