"""From a tape to canonical blocks: merge runs, decompose, and apply the tolerance."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from canopus._core.algebra.canonical import (
    IDENTITY,
    ROUNDING,
    SWAP,
    commutes_on_shared_qubit,
    mirror,
    reduce_to_chamber,
)
from canopus._core.algebra.kak import KAK, kak
from canopus._core.base.hashing import distinct
from canopus._core.ir.cost import PRICE_TIE
from canopus._core.ir.settings import Tolerance
from canopus._core.ir.tape import NONE, ONE, Blocks, Rewrite, Tape
from canopus._core.isa.isa import ISA
from canopus._routing.lowering.barriers import between_barriers, with_fenced_gates_moved
from canopus._routing.lowering.kernels import Runs, fuse, make_unitary, push_pending_gates

# Most circuits have only a few kinds of block, such as CX, and the same as the circuit before. For
# so few, the time of a decomposition is all NumPy's overhead, so it is remembered.
# Chosen, not measured.
_FEW_BLOCKS = 16
_DECOMPOSITIONS_KEPT = 64

_SHRINKING = 0.9  # of the first move that is too many, as the next radius. Chosen, not measured.


class Policy(NamedTuple):
    """What lowering may do to a circuit, and the ISA whose prices guide it."""

    isa: ISA
    tolerance: Tolerance = Tolerance()
    merge: bool = True
    relabel: bool = False  # keep a block's mirror where that is cheaper, and rename the wires
    plain_mirrors: bool = False  # only where the mirror is a rotation, which commutes
    by_gate: bool = False  # merge only two CX, so that each rotation stays a block of its own
    already_moved: bool = False  # gates that merge with nothing have been moved already

    def after(self, drift: float) -> "Policy":
        """Return the policy for blocks that have been lowered, and have moved so far."""
        return self._replace(tolerance=self.tolerance.after(drift), already_moved=True)


class Normalised(NamedTuple):
    blocks: Blocks
    labels: np.ndarray  # (wires,) where the state of each of the tape's wires ends
    rewrite: Rewrite
    relabelled: bool
    moves: np.ndarray  # the distances, beyond rounding, by which blocks were moved

    @property
    def drift(self) -> float:
        return float(self.moves.sum())


def normalise(tape: Tape, policy: Policy) -> Normalised:
    """Merge each run on one pair into a block, and move that to a cheaper point if it may.

    If the moves are too many for the tolerance, only the shortest are made.
    """
    radius, most_drift, _ = policy.tolerance
    while True:
        step = _normalise(tape, policy._replace(tolerance=policy.tolerance._replace(radius=radius)))
        if step.drift <= most_drift or radius <= ROUNDING:
            return step
        moves = np.sort(step.moves)
        affordable = np.searchsorted(moves[:-1].cumsum(), most_drift, "right")
        radius = max(ROUNDING, _SHRINKING * min(radius, moves[affordable]))


def _normalise(tape: Tape, policy: Policy) -> Normalised:
    """Normalise a tape, and move every block that gains within the radius."""
    radius = policy.tolerance.radius
    fenced_radius = ROUNDING if policy.tolerance.is_counted else radius
    tape, fenced_moves = with_fenced_gates_moved(tape, policy.isa, fenced_radius)
    runs, owners, pending = _fuse(tape, policy)
    gates = np.flatnonzero(runs.refs == NONE)
    examples, copies = distinct(runs.matrices, gates)
    # Equal blocks are decomposed once, or twice if only some of them may lose a SWAP.
    fenced = between_barriers(runs.wires, runs.refs, tape.others)[gates]
    relabels = np.full(len(examples), policy.relabel)
    if fenced.any():
        kinds, copies = np.unique(2 * copies + fenced, return_inverse=True)
        examples = examples[kinds // 2]
        relabels = policy.relabel & (kinds % 2 == 0)
    fewest_gates_to_move = 2 if policy.already_moved else 1
    may_move = runs.sizes[gates] >= fewest_gates_to_move
    movable = np.bincount(copies, may_move, len(examples)) > 0
    decompose = _decompose if len(examples) > _FEW_BLOCKS else _decompose_few
    parts, mirrored, moves = decompose(runs.matrices[examples], movable, relabels, policy)

    count = len(runs.refs)
    coordinates = np.zeros((count, 3))
    coordinates[gates] = parts.coordinates[copies]
    swaps = np.zeros(count, bool)
    swaps[gates] = mirrored[copies]
    bases = runs.leads
    forms = np.full(count, NONE)
    forms[gates] = copies
    last_gates = identities(tape.num_wires)
    labels = np.arange(tape.num_wires)
    push_pending_gates(
        runs.wires, bases, forms, parts.before, parts.after, swaps, last_gates, labels
    )
    last_gates[labels] = pending @ last_gates[labels]
    make_unitary(bases.reshape(-1, 2, 2))
    make_unitary(last_gates)

    phase = tape.phase + float(parts.phase[copies].sum())
    blocks = Blocks(
        tape.num_qubits,
        tape.num_wires,
        runs.wires,
        runs.refs,
        coordinates,
        bases,
        last_gates,
        tape.others,
        phase,
    )
    kept = np.flatnonzero((runs.refs != NONE) | (coordinates[:, 0] > ROUNDING))
    if len(kept) < count:
        blocks = blocks.select(kept)
    dropped = _dropped(runs.wires[gates], moves[copies]) if policy.tolerance.is_counted else 0.0
    rewrite = Rewrite(owners, blocks, kept, radius > ROUNDING, dropped)
    moves = np.append(fenced_moves, moves[copies])
    return Normalised(blocks, labels, rewrite, bool(mirrored.any()), moves[moves > ROUNDING])


def _dropped(pairs: np.ndarray, moves: np.ndarray) -> float:
    """Estimate the loss that moves cause. Those of one pair may all go the same way, and so add."""
    slots = np.unique(np.sort(pairs, axis=1), axis=0, return_inverse=True)[1]
    return float((np.bincount(slots, np.pi / 2 * moves) ** 2).sum())


def identities(*shape: int) -> np.ndarray:
    return IDENTITY[None].repeat(math.prod(shape), axis=0).reshape(*shape, 2, 2)


def _fuse(tape: Tape, policy: Policy) -> tuple[Runs, np.ndarray, np.ndarray]:
    """Return the tape's runs, the run of each row, and the gates left pending on each wire."""
    most = int((tape.rows[:, 0] != ONE).sum()) + 1
    runs = Runs(
        wires=np.empty((most, 2), np.int64),
        refs=np.empty(most, np.int64),
        leads=identities(most, 2),
        matrices=np.zeros((most, 4, 4), complex),
        sizes=np.zeros(most, np.int64),
        room=np.zeros(most, np.int64),
    )
    owners = np.full(len(tape.rows), NONE)
    latest = np.full(tape.num_wires, NONE)
    pending = identities(tape.num_wires)
    singles = np.ascontiguousarray(tape.singles)
    doubles = np.ascontiguousarray(tape.doubles)
    longest = np.full(len(doubles), len(tape.rows) if policy.merge else 1)
    if policy.by_gate and len(doubles):
        a, b, _ = kak(doubles).coordinates.T
        is_cx = (a > 0.5 - ROUNDING) & (b < ROUNDING)
        longest = np.where(is_cx, 2, 1)
    count = fuse(tape.rows, singles, doubles, longest, runs, owners, pending, latest)
    return Runs(*(field[:count] for field in runs)), owners, pending


def _decompose_few(
    matrices: np.ndarray, movable: np.ndarray, relabels: np.ndarray, policy: Policy
) -> tuple[KAK, np.ndarray, np.ndarray]:
    """Decompose matrices, or return the shared arrays from the last time that they came."""
    return _decompose_bytes(matrices.tobytes(), movable.tobytes(), relabels.tobytes(), policy)


@lru_cache(maxsize=_DECOMPOSITIONS_KEPT)
def _decompose_bytes(
    matrices: bytes, movable: bytes, relabels: bytes, policy: Policy
) -> tuple[KAK, np.ndarray, np.ndarray]:
    unitaries = np.frombuffer(matrices, complex).reshape(-1, 4, 4)
    return _decompose(
        unitaries, np.frombuffer(movable, bool), np.frombuffer(relabels, bool), policy
    )


def _decompose(
    matrices: np.ndarray, movable: np.ndarray, relabels: np.ndarray, policy: Policy
) -> tuple[KAK, np.ndarray, np.ndarray]:
    """Return the moved KAK forms, which are mirrors that a SWAP must follow, and the moves."""
    parts = kak(matrices)
    points = parts.coordinates  # moved in place
    exact = points.copy()
    mirrored = np.zeros(len(points), bool)
    for rows, radius in ((movable, policy.tolerance.radius), (~movable, ROUNDING)):
        plain = rows & ~relabels
        if plain.any():
            points[plain] = policy.isa._cheapest(points[plain], radius)[1]
        free = rows & relabels
        if free.any():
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
    mirrored = mirror_costs < costs - PRICE_TIE
    if policy.plain_mirrors:
        mirrored &= commutes_on_shared_qubit(moved_mirrors)
    stayed = np.linalg.norm(moved - points, axis=1) <= ROUNDING
    mirror_moved = np.linalg.norm(unmirrored - points, axis=1) > ROUNDING
    # A move of the mirror can take the point itself across a wall of the chamber.
    reduced = reduce_to_chamber(unmirrored)
    in_chamber = abs(reduced - unmirrored).max(axis=1) <= ROUNDING / 100
    harmless = in_chamber & (policy.isa._cheapest(reduced)[0] <= costs)
    follow_mirror = mirrored | (stayed & mirror_moved & harmless)
    return np.where(follow_mirror[:, None], unmirrored, moved), mirrored
