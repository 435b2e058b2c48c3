"""The two forms that a circuit takes between front end and search."""

from collections.abc import Sequence
from enum import IntEnum
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from canopus._core.algebra.canonical import IDENTITY, SWAP, adjoint, canonical_matrix
from canopus._core.base.hashing import distinct

# Kinds of row on a tape.
ONE = 0  # a one-qubit matrix
TWO = 1  # a two-qubit matrix
OTHER = 2  # part of an operation that has no matrix
NONE = -1  # in place of a second wire, or of a position in `others`


class Role(IntEnum):
    """What the planner must know of an operation that has no matrix."""

    PLAIN = 0  # keeps its order on each of its wires
    WALL = 1  # nor may a SWAP be moved across it
    CONTROL = 2  # a wall that may hold two-qubit gates
    COUPLED = 3  # a wall whose first two wires must share an edge
    ROTATION = 4  # exp(-i angle/2 XX) for an unbound angle


class Other(NamedTuple):
    """An operation that merges with nothing. It takes consecutive rows: see `rows_of`."""

    instruction: Any  # the front end's own; only that and the verifier look into it
    wires: tuple[int, ...]  # qubits, then classical wires
    role: Role = Role.PLAIN
    axis: int = NONE  # the Pauli (X, Y, Z) that it commutes with on each qubit
    name: str = ""
    label: str | None = None
    angle: Any = None  # of a rotation whose angle is unbound
    matrix: np.ndarray | None = None  # of a gate that stays as it is, because barriers fence it
    gate: Any = None  # that gate, as an ISA would list it
    delay: float = 0.0  # the seconds that it only waits
    reads_out: bool = False
    is_barrier: bool = False
    is_primitive: bool = False  # it acts on one qubit, and cannot be built from other operations
    requires: frozenset[str] = frozenset()  # the operations other than gates, its bodies' too
    as_rx: Any = None  # of a ROTATION: the instruction for the X rotation by its angle
    reach: tuple[float, float] = (-np.inf, np.inf)  # of a ROTATION: its least and greatest angle
    written_as: tuple[Any, ...] = ()  # native instructions to write in its place, if any

    def on_one_qubit(self) -> "Other":
        """Turn a rotation about XX into one about X."""
        if self.as_rx is None:
            return self
        return Other(self.as_rx, self.wires[:1], axis=0, name="rx", angle=self.angle)


def rows_of(other: Other, position: int) -> list[int]:
    """Return flattened rows: one for the pair that needs an edge, if any, then one per wire."""
    paired = 2 if other.role in (Role.COUPLED, Role.ROTATION) else 0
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

    @property
    def is_paired(self) -> np.ndarray:
        """Which rows are on two wires, and so need an edge."""
        return self.rows[:, 2] != NONE


class Blocks(NamedTuple):
    """A circuit with its one-qubit gates pushed to the end, where each wire has one.

    Row k is bases[k]^-1 core bases[k], whose core is Can(coordinates[k]) or part of one of
    `others`. Nothing stands between rows, so rows that commute can simply change places.
    """

    num_qubits: int
    num_wires: int
    wires: np.ndarray  # (rows, 2)
    refs: np.ndarray  # (rows,) positions in `others`, or NONE
    coordinates: np.ndarray  # (rows, 3)
    bases: np.ndarray  # (rows, 2, 2, 2)
    last_gates: np.ndarray  # (wires, 2, 2) the one-qubit gates that follow all rows
    others: Sequence[Other]
    phase: float

    def select(self, rows: np.ndarray) -> "Blocks":
        fields = ("wires", "refs", "coordinates", "bases")
        return self._replace(**{field: getattr(self, field)[rows] for field in fields})

    def of_others(self, field: str, default: int) -> np.ndarray:
        """Return a field of each row's operation, or `default` for a canonical gate."""
        values = [*map(attrgetter(field), self.others), default]
        return np.fromiter(values, bool if isinstance(default, bool) else int)[self.refs]


class Rewrite(NamedTuple):
    """A hint for the verifier: rows with equal numbers, before and after, do the same."""

    clusters_before: np.ndarray  # a number for each row of the form before; any for ONE rows
    after: Tape | Blocks
    clusters_after: np.ndarray  # never decreasing
    moves_blocks: bool = False  # whether the tolerance was applied
    dropped: float = 0.0  # the loss that those moves are estimated to cause


def as_tape(blocks: Blocks, mirrored: np.ndarray | None = None) -> tuple[Tape, np.ndarray]:
    """Return the same circuit as a tape, and the row of `blocks` behind each of its rows.

    The `mirrored` rows, given as a mask, are each followed by a SWAP that is part of their core.
    """
    mirrored = np.zeros(len(blocks.refs), bool) if mirrored is None else mirrored
    cores, core_refs = _distinct_cores(blocks.coordinates, mirrored)
    turned = (blocks.bases != IDENTITY).any(axis=(2, 3)) & (blocks.wires != NONE)
    bases = blocks.bases[turned]
    singles = np.concatenate([bases, adjoint(bases), blocks.last_gates])

    rows = _five_rows_each(blocks, mirrored, turned, core_refs).reshape(-1, 4)
    order = _operations_kept_together(blocks.refs)
    order = order[rows[order, 3] != NONE]
    wires = np.arange(blocks.num_qubits)
    nothing = np.full(blocks.num_qubits, NONE)
    last_rows = np.c_[np.full_like(wires, ONE), wires, nothing, 2 * len(bases) + wires]
    rows = np.concatenate([rows[order], last_rows], dtype=np.int32)
    tape = Tape(*blocks[:2], rows, singles, cores, blocks.others, blocks.phase)
    return tape, np.append(order // 5, nothing)


def _distinct_cores(coordinates: np.ndarray, mirrored: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrices of the different cores, and which of them each row has."""
    examples, copies = distinct(np.c_[coordinates, mirrored])
    cores = canonical_matrix(coordinates[examples])
    cores[mirrored[examples]] = SWAP @ cores[mirrored[examples]]
    return cores, copies


def _five_rows_each(
    blocks: Blocks, mirrored: np.ndarray, turned: np.ndarray, core_refs: np.ndarray
) -> np.ndarray:
    """Return (blocks, 5, 4) rows of a tape: two bases, the core, and the bases undone.

    A row of no use refers to NONE.
    """
    rows = np.full((len(blocks.refs), 5, 4), NONE, np.int32)
    into = rows[:, :2]
    core = rows[:, 2]
    back = rows[:, 3:]
    count = np.count_nonzero(turned)
    is_other = blocks.refs != NONE
    into[..., 0] = ONE
    into[..., 1] = blocks.wires
    into[..., 3][turned] = np.arange(count)
    core[:, 0] = np.where(is_other, OTHER, TWO)
    core[:, 1:3] = blocks.wires
    core[:, 3] = np.where(is_other, blocks.refs, core_refs)
    back[..., 0] = ONE
    back[..., 1] = np.where(mirrored[:, None], blocks.wires[:, ::-1], blocks.wires)
    back[..., 3][turned] = count + np.arange(count)
    return rows


def _operations_kept_together(refs: np.ndarray) -> np.ndarray:
    """Order the five rows of each block, with all of an operation's bases before and after it."""
    operation = np.cumsum((refs == NONE) | (np.diff(refs, prepend=NONE) != 0))
    return np.argsort((3 * operation[:, None] + [0, 0, 1, 2, 2]).ravel(), kind="stable")
