"""Where in the Weyl chamber a circuit's gates lie."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit

from canopus._ir.tape import NONE
from canopus._isa.isa import ISA
from canopus._lowering.normalise import Policy, normalise
from canopus._qiskit.reader import Rules, read


def block_points(circuit: QuantumCircuit) -> np.ndarray:
    """(n, 3), for the merged blocks. Those with unbound angles have no point, and are left out."""
    blocks = normalise(read(circuit, Rules(inline_bodies=True)).tape, Policy(ISA.load("cx"))).blocks
    return blocks.coordinates[blocks.refs == NONE]


def gate_shares(circuits: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct (n, 3) points among these `block_points`, commonest first, and their shares.

    Every circuit weighs the same.
    """
    points = [np.empty((0, 3)), *circuits]
    weights = [np.ones(len(own)) / max(1, len(own)) / len(circuits) for own in points]
    everything = np.concatenate(points)
    rounded = everything.round(9) + 0.0
    _, examples, copies = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    shares = np.bincount(copies.ravel(), np.concatenate(weights), len(examples))
    order = np.argsort(-shares, kind="stable")
    return everything[examples[order]], shares[order]
