"""The two forms that a circuit takes between front end and search."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from canopus._algebra.canonical import IDENTITY, SWAP, adjoint, canonical_matrix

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
    """An operation that merges with nothing. It takes consecutive rows: see `rows_of`."""

    operation: Any
    wires: tuple[int, ...]  # qubits, then classical wires
    role: int = PLAIN
    axis: int = NONE  # the Pauli (X, Y, Z) that it commutes with on each qubit
    reads_out: bool = False
    matrix: np.ndarray | None = None  # of a gate that stays as it is, because barriers fence it
    is_barrier: bool = False
    needs_support: bool = False  # it cannot be built from other operations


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


def spell_out(blocks: Blocks, mirrored: np.ndarray | None = None) -> tuple[Tape, np.ndarray]:
    """The same circuit as a tape, and the row of `blocks` behind each of its rows.

    The `mirrored` rows, given as a mask, are each followed by a SWAP that is part of their core.
    """
    count, is_other = len(blocks.refs), blocks.refs != NONE
    mirrored = np.zeros(count, bool) if mirrored is None else mirrored
    kinds, core_refs = distinct(np.c_[blocks.coordinates, mirrored])
    cores = canonical_matrix(blocks.coordinates[kinds])
    cores[mirrored[kinds]] = SWAP @ cores[mirrored[kinds]]
    turned = (blocks.bases != IDENTITY).any(axis=(2, 3)) & (blocks.wires != NONE)
    bases = blocks.bases[turned]

    # Each block becomes up to five rows: two bases, the core, and the bases undone.
    rows = np.full((count, 5, 4), NONE, np.int32)
    rows[:, :, 0] = ONE
    rows[:, :2, 1] = blocks.wires
    rows[:, 3:, 1] = np.where(mirrored[:, None], blocks.wires[:, ::-1], blocks.wires)
    rows[:, :2, 3][turned] = np.arange(len(bases))
    rows[:, 3:, 3][turned] = len(bases) + np.arange(len(bases))
    rows[:, 2, 0], rows[:, 2, 1:3] = np.where(is_other, OTHER, TWO), blocks.wires
    rows[:, 2, 3] = np.where(is_other, blocks.refs, core_refs)

    # The rows of one operation must stay together, with all of its bases before and after them.
    operation = np.cumsum(~is_other | (np.diff(blocks.refs, prepend=NONE) != 0))
    order = np.argsort((3 * operation[:, None] + [0, 0, 1, 2, 2]).ravel(), kind="stable")
    order = order[rows[:, :, 3].ravel()[order] != NONE]

    wires, nothing = np.arange(blocks.num_qubits), np.full(blocks.num_qubits, NONE)
    ending = np.c_[np.full_like(wires, ONE), wires, nothing, 2 * len(bases) + wires]
    tape = Tape(
        blocks.num_qubits,
        blocks.num_wires,
        np.concatenate([rows.reshape(-1, 4)[order], ending], dtype=np.int32),
        np.concatenate([bases, adjoint(bases), blocks.frames]),
        cores,
        blocks.others,
        blocks.phase,
    )
    return tape, np.append(order // 5, nothing)


def distinct(items: np.ndarray, rows: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Of some rows of an array: one row of each value, and which of those each row equals.

    Real circuits repeat a few gates many times. Unlike sorting, hashing copies nothing.
    """
    rows = np.arange(len(items)) if rows is None else rows
    numbers: dict[bytes, int] = {}
    copies = [numbers.setdefault(items[row].tobytes(), len(numbers)) for row in rows.tolist()]
    examples = np.empty(len(numbers), np.int64)
    examples[copies] = rows
    return examples, np.array(copies, np.int64)
