"""The generators of a circuit's stabilizer flows, up to sign.

Stim also brings them to a normal form, which takes time in the cube of the circuit's width.
"""

from collections.abc import Iterator

import numpy as np
import stim

_WORD = 64  # bits

Flow = tuple[stim.PauliString, stim.PauliString, list[int]]  # input, output and measurements


class FlowTable:
    """A flow for each Pauli at the end and for each measurement, carried back to the start.

    Flows are bits, 64 to a row. The columns are X and Z on each qubit, and then which of those
    first flows each one is now the product of. That part alone keeps them independent.
    """

    def __init__(self, circuit: stim.Circuit, width: int) -> None:
        """The circuit is `decomposed()`, and has no feedback."""
        self._width = width
        size = 2 * width + circuit.num_measurements
        flows = np.arange(size)
        bits = np.uint64(1) << (flows % _WORD).astype(np.uint64)
        self._table = np.zeros((size // _WORD + 1, 2 * width + size), np.uint64)
        self._table[flows // _WORD, 2 * width + flows] = bits
        ends = flows[: 2 * width]
        self._table[ends // _WORD, ends] = bits[ends]
        self._is_kept = np.ones(size, bool)
        self._measurements = reversed(range(2 * width, size))  # their flows, the last first
        self._xs = [self._table[:, qubit] for qubit in range(width)]
        self._zs = [self._table[:, width + qubit] for qubit in range(width)]
        for instruction in reversed(circuit):
            self._undo(instruction.name, [target.value for target in instruction.targets_copy()])

    def __len__(self) -> int:
        return int(self._is_kept.sum())

    def __iter__(self) -> Iterator[Flow]:
        for flow in np.flatnonzero(self._is_kept).tolist():
            bits = self._bits_of(flow)
            x_in, z_in, x_out, z_out = bits[: 4 * self._width].reshape(4, self._width)
            yield (
                stim.PauliString.from_numpy(xs=x_in, zs=z_in),
                stim.PauliString.from_numpy(xs=x_out, zs=z_out),
                np.flatnonzero(bits[4 * self._width :]).tolist(),
            )

    def _bits_of(self, flow: int) -> np.ndarray:
        """Return the flow's value in each column."""
        row, bit = divmod(flow, _WORD)
        return (self._table[row] & np.uint64(1 << bit)) != 0

    def _undo(self, name: str, qubits: list[int]) -> None:
        """Carry every flow back through one instruction."""
        xs = self._xs
        zs = self._zs
        if name == "CX":
            for control, target in zip(qubits[-2::-2], qubits[::-2], strict=True):
                xs[target] ^= xs[control]
                zs[control] ^= zs[target]
            return
        for qubit in reversed(qubits):
            if name == "H":
                xs[qubit][:], zs[qubit][:] = zs[qubit], xs[qubit].copy()
            elif name == "S":
                zs[qubit] ^= xs[qubit]
            elif name == "R":
                self._keep_commuting(qubit)
                zs[qubit][:] = 0
            elif name == "M":
                self._keep_commuting(qubit)
                row, bit = divmod(next(self._measurements), _WORD)
                zs[qubit][row] |= np.uint64(1 << bit)
            elif name == "MPAD":
                next(self._measurements)
            else:
                raise ValueError(f"{name} is not among the gates of a decomposed circuit")

    def _keep_commuting(self, qubit: int) -> None:
        """Drop one flow that has X on the qubit, after multiplying it into all others that have."""
        rows = np.flatnonzero(self._xs[qubit])
        if len(rows):
            members = self._xs[qubit][rows]
            pivot = int(rows[-1]) * _WORD + int(members[-1]).bit_length() - 1
            self._table[rows[:, None], np.flatnonzero(self._bits_of(pivot))] ^= members[:, None]
            self._is_kept[pivot] = False
