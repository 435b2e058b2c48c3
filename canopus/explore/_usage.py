"""Where in the Weyl chamber a circuit's gates lie."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit

from canopus._core.ir.tape import NONE
from canopus._core.isa.isa import ISA
from canopus._routing.lowering.normalise import Policy, normalise
from canopus._routing.qiskit.reader import Rules, read


def block_points(circuit: QuantumCircuit) -> np.ndarray:
    """Return the (n, 3) canonical coordinates of the circuit's merged two-qubit blocks.

    Blocks with unbound angles have no coordinates, and are left out.
    """
    tape = read(circuit, Rules(inline_bodies=True)).tape
    blocks = normalise(tape, Policy(ISA.load("cx"))).blocks
    return blocks.coordinates[blocks.refs == NONE]


def gate_shares(circuits: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct points among these `block_points`, commonest first, and their shares.

    Every circuit weighs the same.
    """
    per_circuit = [np.empty((0, 3)), *circuits]  # never empty, so that it can be concatenated
    weights = [np.ones(len(own)) / max(1, len(own)) / len(circuits) for own in per_circuit]
    points = np.concatenate(per_circuit)
    rounded = points.round(9) + 0.0  # the sum turns -0.0 into 0.0
    _, firsts, labels = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    shares = np.bincount(labels.ravel(), np.concatenate(weights), len(firsts))
    order = np.argsort(-shares, kind="stable")
    return points[firsts[order]], shares[order]
