"""Circuits, tapes and blocks as plain lists of steps: gates with a matrix, and fences."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction

from canopus._algebra.canonical import IDENTITY, PAULIS, adjoint, canonical_matrix, side_by_side
from canopus._algebra.named_gate import with_angles
from canopus._ir.tape import NONE, ONE, OTHER, TWO, Blocks, Other, Tape
from canopus._verify.qiskit.kernels import absorb_singles, conjugate
from canopus._verify.qiskit.reading import Flat

Bind = Callable[[Any], float]
_BATCH = 4096  # rows at a time, as their products would outweigh the circuit
_COMMUTES = 1e-9
_KEPT_APART = 3  # a kind of row: a one-qubit gate that is a step of its own


class Fence(NamedTuple):
    """Any operation that is not a gate, between one-qubit gates."""

    instruction: CircuitInstruction
    ref: int  # among the operations of its tape or circuit
    qubits: list[int]
    leads: np.ndarray  # (qubits, 2, 2)
    trails: np.ndarray


class Form(NamedTuple):
    num_qubits: int
    rows: np.ndarray  # (steps,) where each came from
    wires: np.ndarray  # (steps, 2) the second is NONE for a one-qubit gate, and both for a fence
    matrices: np.ndarray  # (steps, 4, 4) with the identity on a second qubit that is not there
    axes: np.ndarray  # (steps, 2, 2) by wire, the top row of a Pauli that commutes with it, or 0
    fences: dict[int, Fence]  # by step
    ending: np.ndarray  # (wires, 2, 2)
    phase: float


def circuit_form(flat: Flat, num_qubits: int, bind: Bind) -> Form:
    """A step's row is its position."""
    rows = np.frombuffer(flat.rows, np.int32).reshape(-1, 4)
    tables = [
        np.frombuffer(data, complex).reshape(-1, n, n)
        for data, n in zip(flat.matrices, (2, 4), strict=True)
    ]
    for row, instruction in flat.unbound.items():
        tables[rows[row, 0]][rows[row, 3]] = _bound_matrix(instruction, bind)
    others = [instruction for instruction, _ in flat.fences]
    form = _from_rows(rows, tables, others, num_qubits, sum(map(bind, flat.phases)))
    return form._replace(rows=np.arange(len(form.rows)))


def as_form(source: Tape | Blocks, bind: Bind) -> Form:
    return _tape_form(source, bind) if isinstance(source, Tape) else _blocks_form(source, bind)


def _bound_matrix(instruction: CircuitInstruction, bind: Bind) -> np.ndarray:
    return with_angles(instruction.operation, list(map(bind, instruction.params))).to_matrix()


def gate_matrix(other: Other, bind: Bind) -> np.ndarray | None:
    """Of an unbound or a fenced gate; None for any other operation."""
    if other.matrix is None and other.instruction.is_standard_gate():
        return _bound_matrix(other.instruction, bind)
    return other.matrix


def _gates_among(others: Sequence[Other], refs: np.ndarray, bind: Bind) -> dict[int, np.ndarray]:
    """By row, where `refs` names such a gate."""
    found = {
        row: gate_matrix(others[refs[row]], bind) for row in np.flatnonzero(refs != NONE).tolist()
    }
    return {row: matrix for row, matrix in found.items() if matrix is not None}


def _tape_form(tape: Tape, bind: Bind) -> Form:
    rows, tables = tape.rows.copy(), [tape.singles, tape.doubles]
    gates = _gates_among(tape.others, np.where(rows[:, 0] == OTHER, rows[:, 3], NONE), bind)
    for table, (size, kind) in enumerate(((2, _KEPT_APART), (4, TWO))):
        if own := [row for row, matrix in gates.items() if len(matrix) == size]:
            rows[own, 0], rows[own, 3] = kind, len(tables[table]) + np.arange(len(own))
            tables[table] = np.concatenate([tables[table], [gates[row] for row in own]])
    rows[rows[:, 1] >= tape.num_qubits, 1] = NONE  # a fence's bits are read from its instruction
    others = [other.instruction for other in tape.others]
    return _from_rows(rows, tables, others, tape.num_qubits, tape.phase)


def _from_rows(
    rows: np.ndarray,
    tables: Sequence[np.ndarray],
    others: Sequence[CircuitInstruction],
    num_qubits: int,
    phase: float,
) -> Form:
    """One-qubit gates join the next step on their qubit."""
    if len(rows) and rows[:, 1:3].max() >= num_qubits:
        raise IndexError("a gate is on a qubit that the circuit lacks")
    kept = np.flatnonzero(rows[:, 0] != ONE)
    is_fence, refs = rows[kept, 0] == OTHER, rows[kept, 3]
    matrices, pending = (
        np.zeros((len(kept), 4, 4), complex),
        np.tile(IDENTITY, (num_qubits + 1, 1, 1)),
    )
    singles, doubles = (np.array(table, complex, order="C") for table in tables)
    absorb_singles(np.array(rows), singles, doubles, pending, matrices)
    # A fence's row holds no gate, so the two leads stand side by side in its matrix.
    leads = np.stack([matrices[is_fence, :2, :2], matrices[is_fence, 2:, 2:]], axis=1)
    form = Form(
        num_qubits,
        kept,
        rows[kept, 1:3].astype(np.int64),
        matrices,
        np.zeros((0, 2, 2), complex),
        {},
        pending[:-1],
        phase,
    )
    return _with_fences(
        form, np.where(is_fence, refs, NONE), others, leads, np.broadcast_to(IDENTITY, leads.shape)
    )


def _blocks_form(blocks: Blocks, bind: Bind) -> Form:
    cores, refs = canonical_matrix(blocks.coordinates), blocks.refs.copy()
    for row, core in _gates_among(blocks.others, refs, bind).items():
        cores[row], refs[row] = core if len(core) == 4 else np.kron(IDENTITY, core), NONE
    names = np.where(refs == NONE, blocks.of_others("axis", 0), NONE)
    axes = np.zeros((len(cores), 2, 2), complex)
    for batch in (slice(first, first + _BATCH) for first in range(0, len(cores), _BATCH)):
        axes[batch] = _axes(names[batch], cores[batch], blocks.bases[batch])
    bases = np.where((blocks.wires == NONE)[..., None, None], IDENTITY, blocks.bases)
    conjugate(cores, bases)
    wires = np.where(blocks.wires >= blocks.num_qubits, NONE, blocks.wires)
    form = Form(
        blocks.num_qubits, np.arange(len(refs)), wires, cores, axes, {}, blocks.frames, blocks.phase
    )
    others, leads = [other.instruction for other in blocks.others], bases[refs != NONE]
    return _with_fences(form, refs, others, leads, adjoint(leads))


def _axes(names: np.ndarray, cores: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """The router names an axis for each row; it counts only where the core commutes with it."""
    axes = np.zeros((len(cores), 2, 2), complex)
    for name, pauli in enumerate(PAULIS):
        rows = np.flatnonzero(names == name)
        own = cores[rows].reshape(-1, 4)
        for side, pair in enumerate(([pauli, IDENTITY], [IDENTITY, pauli])):
            wide = side_by_side(np.array(pair))
            right = (own @ wide).reshape(-1, 4, 4)
            left = (own.reshape(-1, 4, 4).swapaxes(1, 2).reshape(-1, 4) @ wide.T).reshape(-1, 4, 4)
            commuting = rows[
                abs(right - left.swapaxes(1, 2)).max(axis=(1, 2), initial=0) < _COMMUTES
            ]
            turns = bases[commuting, side]
            axes[commuting, side] = np.einsum("nj,njk->nk", turns[:, :, 0].conj() @ pauli, turns)
    return axes


def _with_fences(
    form: Form,
    refs: np.ndarray,
    others: Sequence[CircuitInstruction],
    leads: np.ndarray,
    trails: np.ndarray,
) -> Form:
    """Join the rows of each fence into one step. Those rows have `leads` and `trails` by wire."""
    rows = np.flatnonzero(refs != NONE)
    if not len(rows):
        return form
    kept = (refs == NONE) | (np.diff(refs, prepend=NONE) != 0)
    steps, fences = np.cumsum(kept) - 1, {}
    for start, stop in pairwise([*np.flatnonzero(kept[rows]).tolist(), len(rows)]):
        wires, ref = form.wires[rows[start:stop]], int(refs[rows[start]])
        own = wires != NONE
        fence = Fence(
            others[ref], ref, wires[own].tolist(), leads[start:stop][own], trails[start:stop][own]
        )
        fences[int(steps[rows[start]])] = fence
    wires = np.where(refs[:, None] == NONE, form.wires, NONE)
    axes = form.axes[kept] if len(form.axes) else form.axes
    return form._replace(
        rows=form.rows[kept],
        wires=wires[kept],
        matrices=form.matrices[kept],
        axes=axes,
        fences=fences,
    )
