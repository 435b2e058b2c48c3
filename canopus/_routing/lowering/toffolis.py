"""Finding Toffoli gates among blocks, however they were written, and rebuilding them.

A Toffoli's target meets CX-class gates from its two controls in turn, b, a, b, a, and a ZZ rotation
joins the controls. About the right axis on each wire the whole is diagonal: a ZZ rotation on each
pair, and a ZZZ rotation. That form favours no qubit, so any of the three can be the middle one,
which must neighbour the other two.
"""

from typing import NamedTuple

import numpy as np

from canopus._core.algebra.canonical import (
    CX,
    HADAMARD,
    IDENTITY,
    PAULIS,
    ROUNDING,
    adjoint,
    commutes_on_shared_qubit,
)
from canopus._core.ir.cost import PRICE_TIE
from canopus._core.ir.tape import NONE, ONE, TWO, Blocks, Rewrite, as_tape
from canopus._core.isa.isa import ISA
from canopus._routing.lowering.commutation import groups, has_repeated_pair, neighbours

_DIAGONAL = 1e-11  # entries off the diagonal that are smaller are rounding
_SIGNS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])  # of Z on the controls a and b
_CZ = np.diag([1, 1, 1, -1]).astype(complex)

# A decomposition acts on roles (x, m, y), with m in the middle. Each line is a gate, its roles, and
# which angle it takes: that of the pair without role 0, 1 or 2, or that of all three.
Decomposition = tuple[tuple[str, int, int, int], ...]
_X, _M, _Y, _ALL = range(4)
_FOUR_CX: Decomposition = (
    ("cx", _X, _M, NONE),
    ("rz", _M, NONE, _Y),
    ("cx", _Y, _M, NONE),
    ("rz", _M, NONE, _ALL),
    ("cx", _X, _M, NONE),
    ("rz", _M, NONE, _X),
    ("cx", _Y, _M, NONE),
    ("rzz", _X, _Y, _M),
)
_TWO_CX: Decomposition = (
    ("rzz", _X, _M, _Y),
    ("cx", _Y, _M, NONE),
    ("rz", _M, NONE, _X),
    ("rzz", _X, _M, _ALL),
    ("cx", _Y, _M, NONE),
    ("rzz", _X, _Y, _M),
)
# Not equal to the gate, but as hard to route, and the same for every middle. Line k lacks role k.
TRIANGLE: Decomposition = (("cz", _M, _Y, NONE), ("cz", _X, _Y, NONE), ("cz", _X, _M, NONE))


class Toffolis(NamedTuple):
    """Toffoli gates. Each equals exits exp(-i (pair terms + triple term)) entries, in Pauli Z."""

    rows: np.ndarray  # (n, 5) the four CX-class blocks, and the controls' block or NONE
    wires: np.ndarray  # (n, 3) a, target, b
    entries: np.ndarray  # (n, 3, 2, 2)
    exits: np.ndarray  # (n, 3, 2, 2)
    angles: np.ndarray  # (n, 4) of the pair without each wire, then of all three


def promising_decompositions(isa: ISA) -> list[Decomposition]:
    """Return the decompositions that may be the cheapest in this ISA.

    Half a CX may be cheaper than a whole one, and yet dearer once it takes in a SWAP.
    """
    ratio = isa.cost(0.25, 0, 0) / isa.cost(0.5, 0, 0)
    decompositions = []
    if ratio < 1 + PRICE_TIE:
        decompositions.append(_TWO_CX)
    if ratio > 0.5 + PRICE_TIE:
        decompositions.append(_FOUR_CX)
    return decompositions


def find_toffolis(blocks: Blocks) -> Toffolis | None:
    """Return the Toffolis among these blocks, no two of which share a block, or None if none."""
    if not has_repeated_pair(blocks):
        return None
    slots, joint = _patterns(blocks)
    if not len(slots):
        return None
    bases = blocks.bases.reshape(-1, 2, 2)
    # A slot on each of a, the target and b. The other slot of the same block is `slot ^ 1`.
    wire_slots = np.c_[slots[:, 1] ^ 1, slots[:, 0], slots[:, 0] ^ 1]
    axes = adjoint(bases[slots]) @ PAULIS[0] @ bases[slots]  # on the target
    entries = HADAMARD @ bases[wire_slots]

    def sign(slot: np.ndarray, role: int) -> np.ndarray:
        """Return 1 where a slot's axis is +Z after the entry gate of this wire, and -1 where -Z."""
        turned = entries[:, role] @ adjoint(bases[slot])
        return np.sign((turned @ PAULIS[0] @ adjoint(turned))[:, 0, 0].real)

    # What the target undergoes, for each value of the controls.
    turns = np.broadcast_to(IDENTITY, (len(slots), 4, 2, 2))
    for k, role in enumerate((2, 0, 2, 0)):
        signs = sign(slots[:, k] ^ 1, role)[:, None] * _SIGNS[:, role // 2]
        turns = (IDENTITY - 1j * signs[:, :, None, None] * axes[:, None, k]) @ turns / np.sqrt(2)
    relative = adjoint(turns[:, :1]) @ turns
    generators = (relative - adjoint(relative)) / 2j
    strongest = (abs(generators) ** 2).sum(axis=(2, 3)).argmax(axis=1)
    entries[:, 1] = adjoint(np.linalg.eigh(generators[np.arange(len(slots)), strongest])[1])
    diagonal = entries[:, None, 1] @ relative @ adjoint(entries[:, None, 1])

    za, zb = _SIGNS.T
    terms = -np.angle(diagonal[:, :, 0, 0]) @ np.c_[zb, np.ones(4), za, za * zb] / 4
    exits = adjoint(entries)
    exits[:, 1] = turns[:, 0] @ exits[:, 1] @ _turns(terms[:, 1], [1, -1])
    turn = np.pi / 2 * blocks.coordinates[joint[:, 0] // 2, 0]
    terms[:, 1] = turn * sign(joint[:, 0], 0) * sign(joint[:, 1], 2) * (joint[:, 0] != NONE)
    rows = np.c_[slots // 2, np.where(joint[:, 0] == NONE, NONE, joint[:, 0] // 2)]
    found = Toffolis(rows, blocks.wires.ravel()[wire_slots], entries, exits, terms)
    is_diagonal = abs(diagonal[:, :, 0, 1]).max(axis=1, initial=0) < _DIAGONAL
    keep = _disjoint(rows, is_diagonal)
    return Toffolis(*(field[keep] for field in found)) if keep else None


def _patterns(blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """Return the target's four slots in each likely Toffoli, and the two of its controls' block."""
    order, previous, following = neighbours(blocks.wires)
    numbers = groups(blocks, commute=True).ravel()
    wires = blocks.wires.ravel()
    is_turn = (blocks.refs == NONE) & commutes_on_shared_qubit(blocks.coordinates)
    is_cx = is_turn & (abs(blocks.coordinates[:, 0] - 0.5) < ROUNDING)
    slots = order[np.arange(max(len(order) - 3, 0))[:, None] + np.arange(4)]
    slots = slots[(wires[slots[:, 0]] == wires[slots[:, 3]]) & is_cx[slots // 2].all(axis=1)]
    # Each control's slot in its first gate on the target, and in its second.
    firsts = slots[:, :2] ^ 1
    seconds = slots[:, 2:] ^ 1
    fits = (following[firsts] == seconds) & (numbers[firsts] == numbers[seconds])
    slots = slots[fits.all(axis=1) & (wires[firsts[:, 0]] != wires[firsts[:, 1]])]

    joint = np.full((len(slots), 2), NONE)
    for beside, ends in ((previous, slots[:, [1, 0]] ^ 1), (following, slots[:, [3, 2]] ^ 1)):
        near = beside[ends]
        fits = (near[:, 0] ^ 1 == near[:, 1]) & is_turn[near[:, 0] // 2]
        fits &= (numbers[near] == numbers[ends]).all(axis=1)
        joint[fits] = near[fits]
    return slots, joint


def _disjoint(rows: np.ndarray, valid: np.ndarray) -> list[int]:
    """Choose, in order, the valid Toffolis that share no row with an earlier choice."""
    taken: set[int] = set()
    kept = []
    for k in np.flatnonzero(valid).tolist():
        members = set(rows[k].tolist()) - {NONE}
        if taken.isdisjoint(members):
            taken |= members
            kept.append(k)
    return kept


def _turns(angles: np.ndarray, signs: list[int]) -> np.ndarray:
    """Return exp(-i angle P), for the Pauli P with these signs on its diagonal."""
    return np.exp(-1j * np.outer(angles, signs))[:, :, None] * np.eye(len(signs))


def rebuilt(
    blocks: Blocks,
    toffolis: Toffolis,
    decomposition: Decomposition,
    roles: np.ndarray,
    backwards: np.ndarray,
) -> tuple[Rewrite, np.ndarray]:
    """Return the blocks with each Toffoli built anew, and the (n, lines) rows of its new gates.

    `roles` is (n, 3): which of a Toffoli's wires plays x, m and y.
    """
    tape, sources = as_tape(blocks)
    count = len(roles)
    each = np.arange(len(roles))[:, None]
    wires = np.c_[toffolis.wires[each, roles], np.full(count, NONE)]
    angles = np.c_[toffolis.angles[each, roles], toffolis.angles[:, _ALL]]
    tables = {ONE: [tape.singles], TWO: [tape.doubles]}
    lines = []

    def add(matrices: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
        kind = ONE if matrices.shape[-1] == 2 else TWO
        refs = sum(map(len, tables[kind])) + np.arange(count) % len(matrices)
        tables[kind].append(matrices)
        lines.append(np.c_[np.full(count, kind), first, second, refs])

    for k in range(3):
        add(toffolis.entries[:, k], toffolis.wires[:, k], wires[:, NONE])
    for gate, first, second, angle in decomposition:
        if gate in ("cx", "cz"):
            matrices = (CX if gate == "cx" else _CZ)[None]
        else:
            matrices = _turns(angles[:, angle], [1, -1] if gate == "rz" else [1, -1, -1, 1])
        add(matrices, wires[:, first], wires[:, second])
    for k in range(3):
        add(toffolis.exits[:, k], toffolis.wires[:, k], wires[:, NONE])
    new = np.stack(lines, axis=1)
    new[backwards, 3:-3] = new[backwards, -4:2:-1]  # diagonal gates read the same both ways

    # Each takes the place of its second block, which every other block of it can reach.
    anchors = toffolis.rows[:, 1]
    clusters = np.arange(len(blocks.refs) + 1)
    clusters[toffolis.rows] = anchors[:, None]
    clusters[NONE] = len(blocks.refs)
    kept = np.flatnonzero(~np.isin(sources, toffolis.rows[toffolis.rows != NONE]))
    places = np.searchsorted(np.maximum.accumulate(sources), anchors)
    order = np.argsort(np.append(kept, np.repeat(places, len(lines))), kind="stable")
    tape = tape._replace(
        rows=np.concatenate([tape.rows[kept], new.reshape(-1, 4)], dtype=np.int32)[order],
        singles=np.concatenate(tables[ONE]),
        doubles=np.concatenate(tables[TWO]),
    )
    after = np.append(clusters[sources[kept]], np.repeat(anchors, len(lines)))[order]
    positions = np.argsort(order)[len(kept) :].reshape(count, -1)[:, 3:-3]
    return Rewrite(clusters[:-1], tape, after), positions


def assign_roles(
    toffolis: Toffolis, times: np.ndarray, swapped: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Choose each Toffoli's roles and direction, to suit how its `TRIANGLE` was routed.

    `times` tells when each line ran, and `swapped` whether it took in a SWAP. The pair that runs
    last is left to the ZZ rotation, or the first if its SWAP sets up the others.
    """
    order = np.argsort(times, axis=1)
    first_swaps, second_swaps, _ = np.take_along_axis(swapped, order, axis=1).T
    backwards = first_swaps & ~second_swaps
    # Without a block on the controls, a ZZ rotation on another pair would be one gate more.
    target_stays = toffolis.rows[:, 4] == NONE
    backwards &= ~target_stays
    order[backwards] = order[backwards, ::-1]
    roles = order[:, [1, 2, 0]]
    roles[target_stays] = np.where(
        times[target_stays, 2:] < times[target_stays, :1], [0, 1, 2], [2, 1, 0]
    )
    return roles, backwards
