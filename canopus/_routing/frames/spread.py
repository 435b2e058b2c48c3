"""How many qubits an error in a Pauli frame reaches, with every rotation's angle at zero."""

import numpy as np

from canopus._core.base.jit import int64, kernel
from canopus._routing.frames.moves import TURNS
from canopus._routing.frames.sequence import RotationSequence
from canopus._routing.frames.state import RUN


def reach_of(sequence: RotationSequence, steps: np.ndarray) -> float:
    """Return the number of qubits whose last Z touches a gate of a pass, as a mean over its gates.

    It is 2 for gates between plain qubits.
    """
    width = sequence.num_qubits
    last_z = sequence.strings[len(sequence.angles) + 1 :: 2, :-1]
    bits = np.unpackbits(np.ascontiguousarray(last_z).view(np.uint8), axis=1, bitorder="little")
    x, z = bits.reshape(width, 2, -1)[:, :, :width].transpose(1, 2, 0)
    gates = steps[(steps["what"] >= 0) & (steps["p"] != steps["q"])]
    touches = _count_touches(gates, np.ascontiguousarray(x | (z << 1)))
    return max(1.0, touches / len(gates)) if len(gates) else 2.0


@kernel
def _count_touches(gates: np.ndarray, letters: np.ndarray) -> int:
    """Follow Pauli strings, given as (sites, strings) letters, and count those at each gate."""
    touches = 0
    for gate in gates:
        first = letters[gate.p]
        second = letters[gate.q]
        for k in range(len(first)):
            pattern = int64(first[k]) | (int64(second[k]) << 2)
            touches += pattern != 0
            for turn in range(2 if gate.what < RUN else 0):
                axis = int64(TURNS[gate.what, turn])
                # The string turns if it crosses the axis on just one of the two sites.
                crossings = ((pattern & (axis >> 1)) ^ ((pattern >> 1) & axis)) & 0b0101
                if crossings == 0b0001 or crossings == 0b0100:
                    pattern ^= axis
            first[k] = pattern & 3
            second[k] = pattern >> 2
    return touches
