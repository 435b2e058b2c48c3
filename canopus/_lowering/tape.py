"""The two forms that a circuit takes between front end and search."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from canopus._algebra.canonical import adjoint

# Kinds of row on a tape.
ONE = 0  # a one-qubit matrix
TWO = 1  # a two-qubit matrix
OTHER = 2  # part of an operation that has no matrix
NONE = -1  # in place of a second wire, or of a position in `others`

# Roles of operations without a matrix.
PLAIN = 0  # keeps its order on each of its wires
WALL = 1  # nor may a SWAP be moved across it
CONTROL = 2  # a wall that may hold two-qubit gates
COUPLED = 3  # a wall whose first two wires must share an edge
ROTATION = 4  # exp(-i angle/2 XX) for an unbound angle


class Other(NamedTuple):
    """An operation without a matrix. It takes consecutive rows: see `rows_of`."""

    operation: Any
    wires: tuple[int, ...]  # qubits, then classical wires
    role: int = PLAIN
    axis: int = NONE  # the Pauli (X, Y, Z) that it commutes with on each qubit
    reads_out: bool = False


def rows_of(other: Other, position: int) -> list[int]:
    """Flattened rows: one for the pair that needs an edge, if any, then one for each wire."""
    paired = 2 * (other.role in (COUPLED, ROTATION))
    rows = [OTHER, *other.wires[:2], position] if paired else []
    for wire in other.wires[paired:]:
        rows += OTHER, wire, NONE, position
    return rows


class Tape(NamedTuple):
    """Operations in order. Wires past the qubits are classical."""

    num_qubits: int
    num_wires: int
    rows: np.ndarray  # (rows, 4): kind, first wire, second wire, position in the kind's table
    singles: np.ndarray  # (_, 2, 2)
    doubles: np.ndarray  # (_, 4, 4)
    others: Sequence[Other]
    phase: float


class Blocks(NamedTuple):
    """A circuit with its one-qubit gates pushed to the end, where they form a frame per wire.

    Row k is bases[k]^-1 core bases[k], whose core is Can(coordinates[k]) or part of one of
    `others`. Nothing stands between rows, so rows that commute can simply change places.
    """

    num_qubits: int
    num_wires: int
    wires: np.ndarray  # (rows, 2)
    refs: np.ndarray  # (rows,) positions in `others`, or NONE
    coordinates: np.ndarray  # (rows, 3)
    bases: np.ndarray  # (rows, 2, 2, 2)
    frames: np.ndarray  # (wires, 2, 2)
    others: Sequence[Other]
    phase: float

    def select(self, rows: np.ndarray) -> "Blocks":
        fields = ("wires", "refs", "coordinates", "bases")
        return self._replace(**{field: getattr(self, field)[rows] for field in fields})

    def of_others(self, field: str, default: int) -> np.ndarray:
        """A field of each row's operation, or `default` for a canonical gate."""
        return np.array([*(getattr(other, field) for other in self.others), default])[self.refs]


class Rewrite(NamedTuple):
    """A hint for the verifier: rows with equal numbers, before and after, do the same."""

    clusters_before: np.ndarray  # a number for each row of the form before; any for ONE rows
    after: Tape | Blocks
    clusters_after: np.ndarray  # never decreasing
    moves_blocks: bool = False  # whether the tolerance was applied


def spell_out(
    blocks: Blocks, cores: np.ndarray, mirrored: np.ndarray | None = None
) -> tuple[Tape, np.ndarray]:
    """The tape with these (rows, 4, 4) cores, and the row of `blocks` behind each of its rows.

    The cores of the `mirrored` rows end in a SWAP.
    """
    count = len(blocks.refs)
    index = np.arange(count)
    rows = np.full((count, 5, 4), NONE, np.int32)
    rows[:, :, 0] = ONE
    for slot, side, offset in ((0, 0, 0), (1, 1, 0), (3, 0, 2 * count), (4, 1, 2 * count)):
        rows[:, slot, 1], rows[:, slot, 3] = blocks.wires[:, side], 2 * index + side + offset
    if mirrored is not None:
        rows[mirrored, 3:, 1] = blocks.wires[mirrored, ::-1]
    is_other = blocks.refs != NONE
    rows[:, 2, 0], rows[:, 2, 1:3] = np.where(is_other, OTHER, TWO), blocks.wires
    rows[:, 2, 3] = np.where(is_other, blocks.refs, index)

    # The rows of one operation must stay together, with all of its bases before and after them.
    operation = np.cumsum(~is_other | (blocks.refs != np.roll(blocks.refs, 1)) | (index == 0))
    order = np.argsort((3 * operation[:, None] + [0, 0, 1, 2, 2]).ravel(), kind="stable")
    order = order[rows[:, :, 1].ravel()[order] != NONE]

    wires = np.arange(blocks.num_qubits)
    ending = np.c_[np.full_like(wires, ONE), wires, np.full_like(wires, NONE), 4 * count + wires]
    bases = blocks.bases.reshape(-1, 2, 2)
    tape = Tape(
        blocks.num_qubits,
        blocks.num_wires,
        np.concatenate([rows.reshape(-1, 4)[order], ending], dtype=np.int32),
        np.concatenate([bases, adjoint(bases), blocks.frames]),
        cores,
        blocks.others,
        blocks.phase,
    )
    return tape, np.append(order // 5, np.full_like(wires, NONE))
