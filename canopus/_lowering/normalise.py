"""From a tape to canonical blocks: merge runs, decompose, and apply the tolerance."""

from typing import NamedTuple

import numpy as np

from canopus._algebra.canonical import (
    IDENTITY,
    ROUNDING,
    SWAP,
    adjoint,
    commutes_on_shared_qubit,
    mirror,
    reduce_to_chamber,
)
from canopus._algebra.kak import KAK, kak
from canopus._ir.tape import NONE, ONE, Blocks, Rewrite, Tape, distinct
from canopus._isa.isa import ISA
from canopus._lowering.barriers import between_barriers, with_fenced_gates_moved
from canopus._lowering.kernels import Runs, fuse, push_frames


class Policy(NamedTuple):
    isa: ISA
    radius: float = ROUNDING  # how far a block may move to reach a cheaper region
    merge: bool = True
    relabel: bool = False  # keep a block's mirror where that is cheaper, and rename the wires
    plain_mirrors: bool = False  # only where the mirror is a rotation, which commutes
    by_gate: bool = False  # merge only two CX, so that each rotation stays a block of its own
    settled: bool = False  # gates that merge with nothing have been moved already


class Normalised(NamedTuple):
    blocks: Blocks
    labels: np.ndarray  # (wires,) where the state of each of the tape's wires ends
    rewrite: Rewrite
    relabelled: bool
    drift: float  # the sum of the distances by which blocks were moved


def normalise(tape: Tape, policy: Policy) -> Normalised:
    tape, drift = with_fenced_gates_moved(tape, policy.isa, policy.radius)
    runs, owners, pending = _fuse(tape, policy)
    gates = np.flatnonzero(runs.refs == NONE)
    examples, copies = distinct(runs.matrices, gates)
    # Equal blocks are decomposed once, or twice if only some of them may lose a SWAP.
    fenced = between_barriers(runs.wires, runs.refs, tape.others)[gates]
    kinds, copies = np.unique(2 * copies + fenced, return_inverse=True)
    examples, relabels = examples[kinds // 2], policy.relabel & (kinds % 2 == 0)
    movable = np.bincount(copies, runs.sizes[gates] > policy.settled, len(examples)) > 0
    parts, mirrored, moves = _decompose(runs.matrices[examples], movable, relabels, policy)

    count = len(runs.refs)
    coordinates, swaps = np.zeros((count, 3)), np.zeros(count, bool)
    coordinates[gates], swaps[gates] = parts.coordinates[copies], mirrored[copies]
    bases, afters = runs.leads, identities(count, 2)
    bases[gates], afters[gates] = parts.before[copies] @ bases[gates], parts.after[copies]
    frames, labels = identities(tape.num_wires), np.arange(tape.num_wires)
    push_frames(runs.wires, bases, afters, swaps, frames, labels)
    frames[labels] = pending @ frames[labels]

    phase = tape.phase + float(parts.phase[copies].sum())
    blocks = Blocks(
        *tape[:2],
        runs.wires,
        runs.refs,
        coordinates,
        _unitary(bases),
        _unitary(frames),
        tape.others,
        phase,
    )
    kept = np.flatnonzero((runs.refs != NONE) | (coordinates[:, 0] > ROUNDING))
    blocks = blocks.select(kept)
    rewrite = Rewrite(owners, blocks, kept, moves_blocks=policy.radius > ROUNDING)
    return Normalised(blocks, labels, rewrite, bool(mirrored.any()), drift + moves[copies].sum())


def identities(*shape: int) -> np.ndarray:
    return np.tile(IDENTITY, (*shape, 1, 1))


def _unitary(matrices: np.ndarray) -> np.ndarray:
    """One Newton step to the nearest unitary, so that rounding does not build up along a wire."""
    return 1.5 * matrices - 0.5 * matrices @ adjoint(matrices) @ matrices


def _fuse(tape: Tape, policy: Policy) -> tuple[Runs, np.ndarray, np.ndarray]:
    most = int((tape.rows[:, 0] != ONE).sum()) + 1
    runs = Runs(
        wires=np.empty((most, 2), np.int64),
        refs=np.empty(most, np.int64),
        leads=identities(most, 2),
        matrices=np.zeros((most, 4, 4), complex),
        sizes=np.zeros(most, np.int64),
        room=np.zeros(most, np.int64),
    )
    owners, latest = np.full(len(tape.rows), NONE), np.full(tape.num_wires, NONE)
    pending = identities(tape.num_wires)
    singles, doubles = np.ascontiguousarray(tape.singles), np.ascontiguousarray(tape.doubles)
    longest = np.full(len(doubles), len(tape.rows) if policy.merge else 1)
    if policy.by_gate and len(doubles):
        a, b, _ = kak(doubles).coordinates.T
        longest = np.where((a > 0.5 - ROUNDING) & (b < ROUNDING), 2, 1)
    count = fuse(tape.rows, singles, doubles, longest, runs, owners, pending, latest)
    return Runs(*(field[:count] for field in runs)), owners, pending


def _decompose(
    matrices: np.ndarray, movable: np.ndarray, relabels: np.ndarray, policy: Policy
) -> tuple[KAK, np.ndarray, np.ndarray]:
    """The moved KAK forms, which of them are mirrors that a SWAP must follow, and the moves."""
    parts = kak(matrices)
    points, exact = parts.coordinates, parts.coordinates.copy()
    mirrored = np.zeros(len(points), bool)
    for rows, radius in ((movable, policy.radius), (~movable, ROUNDING)):
        if (plain := rows & ~relabels).any():
            points[plain] = policy.isa._cheapest(points[plain], radius)[1]
        if (free := rows & relabels).any():
            points[free], mirrored[free] = _move_or_mirror(points[free], radius, policy)
    moves = np.linalg.norm(points - exact, axis=1)
    if mirrored.any():
        chosen = KAK(*(field[mirrored] for field in parts))
        for field, values in zip(parts, kak(SWAP @ chosen.matrices()), strict=True):
            field[mirrored] = values
    return parts, mirrored, moves


def _move_or_mirror(
    points: np.ndarray, radius: float, policy: Policy
) -> tuple[np.ndarray, np.ndarray]:
    """Move each point to where it, or else its mirror, is cheapest; say which mirrors to keep."""
    costs, moved = policy.isa._cheapest(points, radius)
    mirror_costs, moved_mirrors = policy.isa._cheapest(mirror(points), radius)
    x, y, z = moved_mirrors.T
    sign = np.where(points[:, 2] < 0, -1, 1)
    unmirrored = np.stack([0.5 + sign * z, 0.5 - y, sign * (0.5 - x)], axis=-1)
    mirrored = mirror_costs < costs - 1e-9
    if policy.plain_mirrors:
        mirrored &= commutes_on_shared_qubit(moved_mirrors)
    stayed = np.linalg.norm(moved - points, axis=1) <= ROUNDING
    mirror_moved = np.linalg.norm(unmirrored - points, axis=1) > ROUNDING
    # A move of the mirror can take the point itself across a wall of the chamber.
    reduced = reduce_to_chamber(unmirrored)
    harmless = (abs(reduced - unmirrored).max(axis=1) <= ROUNDING / 100) & (
        policy.isa._cheapest(reduced)[0] <= costs
    )
    follow_mirror = mirrored | (stayed & mirror_moved & harmless)
    return np.where(follow_mirror[:, None], unmirrored, moved), mirrored
