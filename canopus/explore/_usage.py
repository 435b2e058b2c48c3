"""Where in the Weyl chamber a circuit's gates lie."""

import numpy as np
from qiskit import QuantumCircuit

from canopus._isa.isa import ISA
from canopus._lowering.normalise import Policy, normalise
from canopus._lowering.tape import NONE
from canopus._qiskit.reader import read


def gate_shares(*circuits: QuantumCircuit) -> tuple[np.ndarray, np.ndarray]:
    """The distinct (n, 3) points of the merged blocks, commonest first, and their (n,) shares.

    Every circuit weighs the same. Gates with unbound angles have no one point, and are left out.
    """
    points, weights = [np.empty((0, 3))], [np.empty(0)]
    for circuit in circuits:
        blocks = normalise(read(circuit, inline_bodies=True).tape, Policy(ISA.load("cx"))).blocks
        points.append(blocks.coordinates[blocks.refs == NONE])
        weights.append(np.ones(len(points[-1])) / max(1, len(points[-1])) / len(circuits))
    everything = np.concatenate(points)
    rounded = everything.round(9) + 0.0
    _, examples, copies = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    shares = np.bincount(copies.ravel(), np.concatenate(weights), len(examples))
    order = np.argsort(-shares, kind="stable")
    return everything[examples[order]], shares[order]
