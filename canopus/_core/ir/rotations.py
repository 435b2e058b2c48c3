"""Gates as products of Pauli rotations, and how a Pauli frame rewrote a tape."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from canopus._core.ir.tape import Tape

X, Z, Y = 1, 2, 3  # a bit for each of X and Z; 0 is the identity
QUARTER = np.pi / 2
SNAP = 1e-9  # how near to a multiple of a quarter turn an angle is taken to be one

# exp(-i angle/2 P), for the Pauli P that is `on_a` on qubit a and `on_b` on qubit b.
ROTATION = np.dtype(
    [
        ("angle", "f8"),  # NaN for that of an unbound gate
        ("row", "i4"),  # of the tape, whose gate it is part of
        ("a", "i4"),
        ("b", "i4"),  # equal to `a` if `on_b` is 0
        ("group", "i4"),  # shared by rotations that merge; -1 for a Clifford gate on its own
        ("on_a", "u1"),
        ("on_b", "u1"),
        ("is_clifford", "?"),  # alone, or now that it has joined its group
    ],
    align=True,
)


def is_clifford(angles: np.ndarray) -> np.ndarray:
    return abs(angles / QUARTER - np.rint(angles / QUARTER)) < SNAP


class FramedStretch(NamedTuple):
    """Rows that were rewritten. Its qubits are numbered by their positions in `wires`."""

    rows_before: range
    rows_after: range
    wires: np.ndarray  # (qubits,) of the tape before
    before: np.ndarray  # of ROTATION
    after: np.ndarray  # of ROTATION; one for each group that did not become a Clifford gate
    ends: np.ndarray  # (qubits,) the qubit on which the state of each ends


class FrameRewrite(NamedTuple):
    """A hint for the verifier. Rows outside the stretches are copied, onto their new wires."""

    after: Tape
    stretches: Sequence[FramedStretch]
