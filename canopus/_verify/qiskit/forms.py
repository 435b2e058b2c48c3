"""Circuits, tapes and blocks as plain lists of steps: gates with a matrix, and fences."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction
from qiskit.quantum_info import Operator

from canopus._core.algebra.canonical import (
    IDENTITY,
    PAULIS,
    adjoint,
    canonical_matrix,
    side_by_side,
)
from canopus._core.algebra.named_gate import with_angles
from canopus._core.ir.tape import NONE, ONE, OTHER, TWO, Blocks, Other, Tape
from canopus._verify.qiskit.kernels import absorb_singles, conjugate
from canopus._verify.qiskit.reading import KIND, REF, ROW_LENGTH, WIRES, Flat

Bind = Callable[[Any], float]  # it gives a value to an angle that may be unbound
_BATCH = 4096  # rows at a time, as their products would outweigh the circuit
_COMMUTES = 1e-9  # the largest entry of a commutator that is put down to rounding
_KEPT_APART = 3  # a kind of row: a one-qubit gate that is a step of its own


class Fence(NamedTuple):
    """Any operation that is not a gate, between one-qubit gates."""

    instruction: CircuitInstruction
    ref: int  # among the operations of its tape or circuit
    qubits: list[int]
    leads: np.ndarray  # (qubits, 2, 2) the gates before it
    trails: np.ndarray  # and those after it


class CircuitForm(NamedTuple):
    """A circuit at one point of routing, as steps and then a one-qubit gate on each wire."""

    num_qubits: int
    rows: np.ndarray  # (steps,) where each came from
    wires: np.ndarray  # (steps, 2) the second is NONE for a one-qubit gate, and both for a fence
    matrices: np.ndarray  # (steps, 4, 4) with the identity on a second qubit that is not there
    axes: np.ndarray  # (steps, 2, 2) by wire, the top row of a Pauli that commutes with it, or 0
    fences: dict[int, Fence]  # by step
    ending: np.ndarray  # (wires, 2, 2)
    phase: float


def circuit_form(flat: Flat, num_qubits: int, bind: Bind) -> CircuitForm:
    """Return the form of the input or the output. A step's row is its position."""
    rows = np.frombuffer(flat.rows, np.int32).reshape(-1, ROW_LENGTH)
    singles = np.frombuffer(flat.matrices[ONE], complex).reshape(-1, 2, 2)
    doubles = np.frombuffer(flat.matrices[TWO], complex).reshape(-1, 4, 4)
    for row, instruction in flat.unbound.items():
        table = singles if rows[row, KIND] == ONE else doubles
        table[rows[row, REF]] = _bound_matrix(instruction, bind)
    others = [instruction for instruction, _ in flat.fences]
    form = _from_rows(rows, singles, doubles, others, num_qubits, sum(map(bind, flat.phases)))
    return form._replace(rows=np.arange(len(form.rows)))


def as_form(source: Tape | Blocks, bind: Bind) -> CircuitForm:
    return _tape_form(source, bind) if isinstance(source, Tape) else _blocks_form(source, bind)


def _bound_matrix(instruction: CircuitInstruction, bind: Bind) -> np.ndarray:
    gate = instruction.operation
    if hasattr(gate, "__array__"):
        return with_angles(gate, list(map(bind, instruction.params))).to_matrix()
    values = {parameter: bind(parameter) for parameter in gate.definition.parameters}
    return Operator(gate.definition.assign_parameters(values)).data


def gate_matrix(other: Other, bind: Bind) -> np.ndarray | None:
    """Return the matrix of an unbound or a fenced gate, and None for any other operation."""
    if other.matrix is None and other.instruction.is_standard_gate():
        return _bound_matrix(other.instruction, bind)
    return other.matrix


def on_two_qubits(matrix: np.ndarray) -> np.ndarray:
    """Return a gate's matrix, with the identity on a second qubit if it has only one."""
    return matrix if len(matrix) == 4 else np.kron(IDENTITY, matrix)


def _gates_among(others: Sequence[Other], refs: np.ndarray, bind: Bind) -> dict[int, np.ndarray]:
    """Return, by row, the matrix of each unbound or fenced gate that `refs` names."""
    gates = {}
    for row in np.flatnonzero(refs != NONE).tolist():
        matrix = gate_matrix(others[refs[row]], bind)
        if matrix is not None:
            gates[row] = matrix
    return gates


def _tape_form(tape: Tape, bind: Bind) -> CircuitForm:
    rows = tape.rows.copy()
    other_refs = np.where(rows[:, KIND] == OTHER, rows[:, REF], NONE)
    gates = _gates_among(tape.others, other_refs, bind)

    def with_gates(table: np.ndarray, size: int, kind: int) -> np.ndarray:
        """Append the gates of this size to the table, and point their rows at it."""
        own = [row for row, matrix in gates.items() if len(matrix) == size]
        if not own:
            return table
        rows[own, KIND] = kind
        rows[own, REF] = len(table) + np.arange(len(own))
        return np.concatenate([table, [gates[row] for row in own]])

    singles = with_gates(tape.singles, 2, _KEPT_APART)
    doubles = with_gates(tape.doubles, 4, TWO)
    first_wires = rows[:, WIRES.start]  # a view
    first_wires[first_wires >= tape.num_qubits] = NONE  # a fence's instruction has its bits
    others = [other.instruction for other in tape.others]
    return _from_rows(rows, singles, doubles, others, tape.num_qubits, tape.phase)


def _from_rows(
    rows: np.ndarray,
    singles: np.ndarray,
    doubles: np.ndarray,
    others: Sequence[CircuitInstruction],
    num_qubits: int,
    phase: float,
) -> CircuitForm:
    """Return the form of a tape's rows. One-qubit gates join the next step on their qubit."""
    if len(rows) and rows[:, WIRES].max() >= num_qubits:
        raise IndexError("a gate is on a qubit that the circuit lacks")
    kept = np.flatnonzero(rows[:, KIND] != ONE)
    matrices = np.zeros((len(kept), 4, 4), complex)
    pending = np.tile(IDENTITY, (num_qubits + 1, 1, 1))
    singles = np.array(singles, complex, order="C")
    doubles = np.array(doubles, complex, order="C")
    absorb_singles(np.array(rows), singles, doubles, pending, matrices)
    form = CircuitForm(
        num_qubits=num_qubits,
        rows=kept,
        wires=rows[kept, WIRES].astype(np.int64),
        matrices=matrices,
        axes=np.zeros((0, 2, 2), complex),
        fences={},
        ending=pending[:-1],
        phase=phase,
    )
    is_fence = rows[kept, KIND] == OTHER
    refs = np.where(is_fence, rows[kept, REF], NONE)
    # A fence's row holds no gate, so the two leads stand side by side in its matrix.
    leads = np.stack([matrices[is_fence, :2, :2], matrices[is_fence, 2:, 2:]], axis=1)
    trails = np.broadcast_to(IDENTITY, leads.shape)
    return _with_fences(form, refs, others, leads, trails)


def _blocks_form(blocks: Blocks, bind: Bind) -> CircuitForm:
    """Return the form of blocks, each of which is a core in a basis of one-qubit gates."""
    cores = canonical_matrix(blocks.coordinates)
    refs = blocks.refs.copy()
    for row, core in _gates_among(blocks.others, refs, bind).items():
        cores[row] = on_two_qubits(core)
        refs[row] = NONE
    names = np.where(refs == NONE, blocks.of_others("axis", 0), NONE)
    axes = np.zeros((len(cores), 2, 2), complex)
    for first in range(0, len(cores), _BATCH):
        batch = slice(first, first + _BATCH)
        axes[batch] = _axes(names[batch], cores[batch], blocks.bases[batch])
    bases = np.where((blocks.wires == NONE)[..., None, None], IDENTITY, blocks.bases)
    conjugate(cores, bases)
    form = CircuitForm(
        num_qubits=blocks.num_qubits,
        rows=np.arange(len(refs)),
        wires=np.where(blocks.wires >= blocks.num_qubits, NONE, blocks.wires),
        matrices=cores,
        axes=axes,
        fences={},
        ending=blocks.last_gates,
        phase=blocks.phase,
    )
    others = [other.instruction for other in blocks.others]
    leads = bases[refs != NONE]
    return _with_fences(form, refs, others, leads, adjoint(leads))


def _axes(names: np.ndarray, cores: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """Return `CircuitForm.axes` for these rows.

    The router names an axis for each row; it counts only where the core commutes with it.
    """
    axes = np.zeros((len(cores), 2, 2), complex)
    for name, pauli in enumerate(PAULIS):
        rows = np.flatnonzero(names == name)
        own = cores[rows]
        for side, pair in enumerate(([pauli, IDENTITY], [IDENTITY, pauli])):
            commuting = rows[_commute_with(own, side_by_side(np.array(pair)))]
            turns = bases[commuting, side]
            axes[commuting, side] = np.einsum("nj,njk->nk", turns[:, :, 0].conj() @ pauli, turns)
    return axes


def _commute_with(cores: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return whether each core commutes with the matrix. They are stacked for one tall product."""
    right = (cores.reshape(-1, 4) @ matrix).reshape(-1, 4, 4)
    left_transposed = (cores.swapaxes(1, 2).reshape(-1, 4) @ matrix.T).reshape(-1, 4, 4)
    commutators = right - left_transposed.swapaxes(1, 2)
    return abs(commutators).max(axis=(1, 2), initial=0) < _COMMUTES


def _with_fences(
    form: CircuitForm,
    refs: np.ndarray,
    others: Sequence[CircuitInstruction],
    leads: np.ndarray,
    trails: np.ndarray,
) -> CircuitForm:
    """Join the rows of each fence into one step. Those rows have `leads` and `trails` by wire."""
    rows = np.flatnonzero(refs != NONE)
    if not len(rows):
        return form
    is_kept = (refs == NONE) | (np.diff(refs, prepend=NONE) != 0)  # gates, and fences' first rows
    steps = np.cumsum(is_kept) - 1
    fences = {}
    for start, stop in pairwise([*np.flatnonzero(is_kept[rows]).tolist(), len(rows)]):
        ref = int(refs[rows[start]])
        wires = form.wires[rows[start:stop]]
        is_qubit = wires != NONE
        fences[int(steps[rows[start]])] = Fence(
            instruction=others[ref],
            ref=ref,
            qubits=wires[is_qubit].tolist(),
            leads=leads[start:stop][is_qubit],
            trails=trails[start:stop][is_qubit],
        )
    gate_wires = np.where(refs[:, None] == NONE, form.wires, NONE)
    return form._replace(
        rows=form.rows[is_kept],
        wires=gate_wires[is_kept],
        matrices=form.matrices[is_kept],
        axes=form.axes[is_kept] if len(form.axes) else form.axes,
        fences=fences,
    )
