"""Blocks as the cores that paths pass through."""

from collections.abc import Sequence

import numpy as np

from canopus._core.algebra.canonical import IDENTITY, PAULIS, adjoint
from canopus._core.algebra.kak import kak
from canopus._core.ir.tape import NONE, Blocks, Other
from canopus._routing.damping.paths import GATE, MEASURE, PASS, RESET, Cores
from canopus._routing.lowering.normalise import identities


def cores_of(blocks: Blocks, angles: np.ndarray) -> Cores:
    """Return a core for each row, and then one for each qubit's last gate.

    `angles` gives a value to each of `blocks.others` that is an unbound rotation.
    """
    qubits = blocks.num_qubits
    kinds = np.array([*map(_kind_of, blocks.others), GATE])[blocks.refs]
    exits = np.concatenate([blocks.bases, identities(qubits, 2)])
    entries = exits.copy()
    entries[len(kinds) :, 0] = blocks.last_gates[:qubits]
    coordinates = np.vstack([blocks.coordinates, np.zeros((qubits, 3))])

    is_paired = blocks.wires[:, 1] != NONE
    axes = blocks.of_others("axis", NONE)
    pairs = np.flatnonzero((axes != NONE) & is_paired)
    coordinates[pairs, 0] = angles[blocks.refs[pairs]] / np.pi
    singles = np.flatnonzero((axes != NONE) & ~is_paired)
    half = angles[blocks.refs[singles], None, None] / 2
    turns = np.cos(half) * IDENTITY - 1j * np.sin(half) * PAULIS[axes[singles]]
    entries[singles, 0] = turns @ entries[singles, 0]

    for row, matrix in _fenced_gates(blocks.refs, blocks.others).items():
        if is_paired[row]:
            parts = kak(matrix[None])
            coordinates[row] = parts.coordinates[0]
            entries[row] = parts.before[0] @ entries[row]
            exits[row] = adjoint(parts.after[0]) @ exits[row]
        else:
            entries[row, 0] = matrix @ entries[row, 0]

    # A SWAP moves an operator whole. As three rotations it would split it along their axes.
    plain = np.cos(np.pi * coordinates)
    less_a_swap = np.cos(np.pi * (coordinates - 0.5))
    mirrored = (less_a_swap**2).sum(axis=1) > (plain**2).sum(axis=1)
    cosines = np.where(mirrored[:, None], less_a_swap, plain)
    return Cores(np.append(kinds, np.full(qubits, GATE)), entries, exits, cosines, mirrored)


def _kind_of(other: Other) -> int:
    """Say what an operation does to an operator. One that is opaque leaves it as it is."""
    if other.axis != NONE or other.matrix is not None:
        return GATE
    if other.reads_out:
        return MEASURE
    return RESET if other.name == "reset" else PASS


def _fenced_gates(refs: np.ndarray, others: Sequence[Other]) -> dict[int, np.ndarray]:
    """Return, by row, the matrix of each gate that barriers keep as it is."""
    matrices = {ref: other.matrix for ref, other in enumerate(others) if other.matrix is not None}
    rows = np.flatnonzero(np.isin(refs, list(matrices))).tolist()
    return {row: matrices[refs[row]] for row in rows}
