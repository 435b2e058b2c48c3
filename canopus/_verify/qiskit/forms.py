"""Circuits, tapes and blocks as plain lists of matrices and fences."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction

from canopus._algebra.canonical import IDENTITY, PAULIS, adjoint, canonical_matrix, side_by_side
from canopus._algebra.named_gate import with_angles
from canopus._ir.tape import NONE, ONE, TWO, Blocks, Other, Tape
from canopus._verify.qiskit.reading import Flat, classical_wires

Bind = Callable[[Any], float]
_COMMUTES = 1e-9


class Step(NamedTuple):
    """A gate with a matrix, or a fence: any other operation, between one-qubit gates."""

    row: int
    wires: tuple[int, ...]  # qubits
    matrix: np.ndarray | None
    ref: int = NONE  # of a fence, among the form's `fences`
    leads: tuple[np.ndarray, ...] = ()  # of a fence, per wire
    trails: tuple[np.ndarray, ...] = ()
    axes: tuple[tuple[complex, complex] | None, ...] = ()  # per wire, a Pauli that commutes with it


class Form(NamedTuple):
    num_qubits: int
    steps: list[Step]
    ending: np.ndarray  # (wires, 2, 2)
    fences: Sequence[CircuitInstruction]
    phase: float

    def classical_wires(self, step: Step) -> list[Any]:
        return [] if step.matrix is not None else classical_wires(self.fences[step.ref])


def circuit_form(flat: Flat, num_qubits: int, bind: Bind) -> Form:
    """One-qubit gates join the next step on their qubit. A step's row is its position."""
    pending, steps, fences = [IDENTITY] * num_qubits, list[Step](), list[CircuitInstruction]()
    for instruction, qubits, is_gate in flat.leaves:
        if is_gate and len(qubits) == 1:
            pending[qubits[0]] = _matrix(instruction, bind) @ pending[qubits[0]]
            continue
        leads = tuple(pending[qubit] for qubit in qubits)
        for qubit in qubits:
            pending[qubit] = IDENTITY
        if is_gate:
            matrix = _matrix(instruction, bind) @ side_by_side(np.array(leads))
            steps.append(Step(len(steps), qubits, matrix))
        else:
            trails = (IDENTITY,) * len(qubits)
            steps.append(Step(len(steps), qubits, None, len(fences), leads, trails))
            fences.append(instruction)
    phase = sum(map(bind, flat.phases))
    return Form(num_qubits, steps, np.array(pending).reshape(-1, 2, 2), fences, phase)


def as_form(source: Tape | Blocks, bind: Bind) -> Form:
    steps, ending = (_tape_steps if isinstance(source, Tape) else _block_steps)(source, bind)
    joined: list[Step] = []
    pieces: list[Step] = []
    for k, step in enumerate(steps):
        pieces.append(step)
        if step.ref == NONE:
            joined.append(pieces.pop())
        elif k + 1 == len(steps) or steps[k + 1].ref != step.ref:
            joined.append(_join(pieces, source.num_qubits))
            pieces = []
    fences = [other.operation for other in source.others]
    return Form(source.num_qubits, joined, ending, fences, source.phase)


def _join(pieces: list[Step], num_qubits: int) -> Step:
    """The rows of one fence as one step. Its classical wires are read from its instruction."""
    on_qubits = [piece for piece in pieces if piece.wires[0] < num_qubits]
    return pieces[0]._replace(
        wires=tuple(wire for piece in on_qubits for wire in piece.wires),
        leads=tuple(lead for piece in on_qubits for lead in piece.leads),
        trails=tuple(trail for piece in on_qubits for trail in piece.trails),
    )


def _matrix(instruction: CircuitInstruction, bind: Bind) -> np.ndarray:
    if instruction.is_parameterized():
        return with_angles(instruction.operation, list(map(bind, instruction.params))).to_matrix()
    if instruction.is_standard_gate():
        return instruction.matrix
    # Qiskit lets through matrices that are unitary to eight places.
    left, _, right = np.linalg.svd(np.asarray(instruction.operation, complex))
    return left @ right


def gate_matrix(other: Other, bind: Bind) -> np.ndarray | None:
    if other.matrix is None and other.operation.is_standard_gate():
        return _matrix(other.operation, bind)
    return other.matrix


def _tape_steps(tape: Any, bind: Bind) -> tuple[list[Step], np.ndarray]:
    pending = [IDENTITY] * tape.num_wires
    steps = []
    for row, (kind, a, b, ref) in enumerate(tape.rows.tolist()):
        if kind == ONE:
            pending[a] = tape.singles[ref] @ pending[a]
            continue
        wires = (a,) if b == NONE else (a, b)
        leads = tuple(pending[wire] for wire in wires)
        for wire in wires:
            pending[wire] = IDENTITY
        core = tape.doubles[ref] if kind == TWO else gate_matrix(tape.others[ref], bind)
        if core is None:
            steps.append(Step(row, wires, None, ref, leads, (IDENTITY,) * len(wires)))
        else:
            lead = leads[0] if b == NONE else side_by_side(np.array(leads))
            steps.append(Step(row, wires, core @ lead))
    return steps, np.array(pending).reshape(-1, 2, 2)


def _block_steps(blocks: Any, bind: Bind) -> tuple[list[Step], np.ndarray]:
    cores, fences = canonical_matrix(blocks.coordinates), blocks.refs != NONE
    for row in np.flatnonzero(fences).tolist():
        if (core := gate_matrix(blocks.others[blocks.refs[row]], bind)) is not None:
            cores[row], fences[row] = core if len(core) == 4 else np.kron(IDENTITY, core), False
    bases = side_by_side(blocks.bases)
    matrices = adjoint(bases) @ cores @ bases

    # The router names an axis for each row; it counts only where the matrix commutes with it.
    paulis = PAULIS[blocks.of_others("axis", 0)]
    axes = (adjoint(blocks.bases) @ paulis[:, None] @ blocks.bases)[:, :, 0].tolist()
    commutes = np.empty((len(cores), 2), bool)
    for side in range(2):
        pair = np.stack([paulis, np.broadcast_to(IDENTITY, paulis.shape)][:: 1 - 2 * side], axis=1)
        pauli = side_by_side(pair)
        commutes[:, side] = abs(cores @ pauli - pauli @ cores).max(axis=(1, 2)) < _COMMUTES

    steps = []
    for row, (a, b) in enumerate(blocks.wires.tolist()):
        wires = (a,) if b == NONE else (a, b)
        if fences[row]:
            leads = blocks.bases[row, : len(wires)]
            steps.append(
                Step(row, wires, None, blocks.refs[row], tuple(leads), tuple(adjoint(leads)))
            )
        else:
            own = tuple(axes[row][s] if commutes[row, s] else None for s in range(len(wires)))
            size = 2 * len(wires)
            steps.append(Step(row, wires, matrices[row, :size, :size], axes=own))
    return steps, blocks.frames
