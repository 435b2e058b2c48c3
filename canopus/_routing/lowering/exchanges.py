"""Unbound rotations about XX, YY and ZZ on one pair, in as few CX as bound ones would take."""

import numpy as np

from canopus._core.algebra.canonical import CX, HADAMARD, IDENTITY, PAULIS, adjoint
from canopus._core.ir.cost import PRICE_TIE
from canopus._core.ir.tape import NONE, ONE, OTHER, TWO, Blocks, Rewrite, Role, as_tape
from canopus._core.isa.isa import ISA
from canopus._routing.lowering.commutation import neighbours
from canopus._routing.lowering.program import row_prices

_SQUARE = 1e-11  # two axes whose product is smaller are at right angles but for rounding
_CZ = np.diag([1, 1, 1, -1]).astype(complex)
_X, _Y, _Z = PAULIS


def with_exchanges(blocks: Blocks, isa: ISA) -> Rewrite | None:
    """Rewrite each run of two or three such rotations, or return None if there is none.

    One CX turns XX, ZZ and YY into X, Z and -XZ, so two CX serve the first two. The CZ that the
    third needs on each side merges with the first CX.
    """
    runs = _runs(blocks, isa)
    if not runs:
        return None
    tape, sources = as_tape(blocks)
    singles = [*tape.singles]
    others = list(tape.others)
    cx, cz = len(tape.doubles), len(tape.doubles) + 1
    rows: list[tuple[int, int, int, int]] = []
    anchors: list[int] = []
    clusters = np.arange(len(blocks.refs) + 1)

    def turn(matrix: np.ndarray, wire: int) -> None:
        rows.append((ONE, wire, NONE, len(singles)))
        singles.append(matrix)

    def rotation(row: int, wire: int, basis: np.ndarray) -> None:
        """Rotate by a row's angle, about the axis that `basis` takes to X."""
        ref = blocks.refs[row]
        others[ref] = others[ref].on_one_qubit()
        turn(basis, wire)
        rows.append((OTHER, wire, NONE, ref))
        turn(adjoint(basis), wire)

    for run in runs:
        p, q = pair = blocks.wires[run[0]].tolist()
        axes = np.array([_axes_of(blocks, row, pair) for row in run])
        frames = [_frame(axes[0, side], axes[1, side]) for side in range(2)]
        for frame, wire in zip(frames, pair, strict=True):
            turn(frame, wire)
        rows.append((TWO, p, q, cx))
        if len(run) == 3:
            seen = [
                frame @ axis @ adjoint(frame) for frame, axis in zip(frames, axes[2], strict=True)
            ]
            is_plus_yy = np.trace(seen[0] @ seen[1]).real > 0
            rows.append((TWO, p, q, cz))
            rotation(run[2], p, _Z if is_plus_yy else IDENTITY)
            rows.append((TWO, p, q, cz))
        rotation(run[0], p, IDENTITY)
        rotation(run[1], q, HADAMARD)
        rows.append((TWO, p, q, cx))
        for frame, wire in zip(frames, pair, strict=True):
            turn(adjoint(frame), wire)
        anchors += [run[0]] * (len(rows) - len(anchors))
        clusters[run] = run[0]

    kept = np.flatnonzero(~np.isin(sources, np.concatenate(runs)))
    places = np.searchsorted(np.maximum.accumulate(sources), anchors)
    order = np.argsort(np.append(kept, places), kind="stable")
    tape = tape._replace(
        rows=np.concatenate([tape.rows[kept], rows], dtype=np.int32)[order],
        singles=np.array(singles),
        doubles=np.concatenate([tape.doubles, [CX, _CZ]]),
        others=others,
    )
    return Rewrite(clusters[:-1], tape, np.append(clusters[sources[kept]], anchors)[order])


def _runs(blocks: Blocks, isa: ISA) -> list[list[int]]:
    """List the runs of rotations on one pair whose axes are at right angles on both wires."""
    is_unbound = blocks.of_others("role", Role.PLAIN) == Role.ROTATION
    if np.count_nonzero(is_unbound) < 2:
        return []
    is_unbound &= row_prices(blocks, isa)[:, 0] > isa.cost(0.5, 0, 0) + PRICE_TIE
    following = neighbours(blocks.wires).following.reshape(-1, 2) // 2
    is_linked = is_unbound & (following[:, 0] == following[:, 1]) & (following[:, 0] != NONE)
    is_linked &= is_unbound[following[:, 0]]
    runs = []
    taken: set[int] = set()
    for row in np.flatnonzero(is_linked).tolist():
        if row in taken:
            continue
        pair = blocks.wires[row].tolist()
        run = [row]
        while is_linked[run[-1]]:
            later = int(following[run[-1], 0])
            earlier = np.array([_axes_of(blocks, each, pair) for each in run])
            products = np.einsum("rsij,sji->rs", earlier, _axes_of(blocks, later, pair))
            if abs(products).max() > _SQUARE:
                break
            run.append(later)
        if len(run) > 1:
            runs.append(run)
            taken.update(run)
    return runs


def _axes_of(blocks: Blocks, row: int, pair: list[int]) -> np.ndarray:
    """Return the Pauli matrix of a rotation on each of these wires."""
    bases = blocks.bases[row, :: 1 if blocks.wires[row, 0] == pair[0] else -1]
    return adjoint(bases) @ _X @ bases


def _frame(onto_x: np.ndarray, onto_z: np.ndarray) -> np.ndarray:
    """Return the gate that takes two Pauli matrices at right angles to X and Z."""
    up = np.linalg.eigh(onto_z)[1][:, 1]
    return np.array([up, onto_x @ up]).conj()
