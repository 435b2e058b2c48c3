"""The global phase of a Clifford circuit, which its tableau does not hold.

Follow the state that the circuit makes of |0...0>: its stabilizers, with their X parts in reduced
echelon form, and its amplitude on one basis state.
"""

import cmath
from typing import Any

import numpy as np

from canopus._core.base.jit import helper, int64, kernel
from canopus._core.ir.rotations import X, Y, Z
from canopus._routing.frames.paulis import (
    add_phase,
    anticommute,
    assign,
    bit_of,
    clear,
    count_bits,
    multiply,
    new_strings,
    new_tableau,
)

_NO_PIVOT = -1


def phase_of_identity(gates: np.ndarray, quarters: np.ndarray, num_qubits: int) -> float:
    """Return the phase of so many quarter turns about each gate's Pauli.

    Together they must keep |0...0>.
    """
    stabilizers = new_tableau(num_qubits)[1::2].copy()
    pivots = np.full(num_qubits, _NO_PIVOT)  # by stabilizer, its column
    owners = np.full(num_qubits, _NO_PIVOT)  # by column, the stabilizer whose pivot it is
    amplitude = _follow(gates, quarters, stabilizers, pivots, owners, new_strings(3, num_qubits))
    return cmath.phase(amplitude)


@helper
def _write(gate: Any, string: np.ndarray) -> None:
    """Put the gate's Pauli in the string."""
    clear(string)
    for qubit, pauli in ((gate.a, gate.on_a), (gate.b, gate.on_b)):
        string[qubit >> 6] ^= bit_of(qubit) * np.uint64(pauli & X != 0)
        string[len(string) // 2 + (qubit >> 6)] ^= bit_of(qubit) * np.uint64(pauli & Z != 0)
        add_phase(string, int64(pauli == Y))


@helper
def _factor(string: np.ndarray, basis_state: np.ndarray) -> complex:
    """Return what the string multiplies a basis state by, as it flips its bits."""
    words = len(string) // 2
    crossings = np.uint64(0)
    for k in range(words):
        crossings ^= string[words + k] & basis_state[k]
    power_of_i = (int64(string[-1]) + 2 * count_bits(crossings)) & 3
    return (1 + 0j, 1j, -1 + 0j, -1j)[power_of_i]


@helper
def _reduce(string: np.ndarray, stabilizers: np.ndarray, owners: np.ndarray) -> int:
    """Clear the pivots' columns by stabilizers. Return a column of X that is left, or -1."""
    left = _NO_PIVOT
    for qubit in range(len(owners)):
        if owners[qubit] != _NO_PIVOT and string[qubit >> 6] & bit_of(qubit):
            multiply(string, stabilizers[owners[qubit]])
    for qubit in range(len(owners)):
        left = qubit if string[qubit >> 6] & bit_of(qubit) else left
    return left


@helper
def _turn_stabilizers(
    pauli: np.ndarray, stabilizers: np.ndarray, pivots: np.ndarray, owners: np.ndarray
) -> None:
    """Apply a quarter turn about the Pauli to the stabilizers, and restore their echelon form.

    All but one are made to commute with the Pauli, so only that one changes.
    """
    chosen = _NO_PIVOT
    for row in range(len(stabilizers)):
        is_preferred = chosen == _NO_PIVOT or pivots[row] == _NO_PIVOT
        if is_preferred and anticommute(stabilizers[row], pauli):
            chosen = row
    if chosen == _NO_PIVOT:
        return
    changed = stabilizers[chosen]
    for row in range(len(stabilizers)):
        if row != chosen and anticommute(stabilizers[row], pauli):
            multiply(stabilizers[row], changed)
    multiply(changed, pauli)
    add_phase(changed, 1)
    if pivots[chosen] != _NO_PIVOT:
        owners[pivots[chosen]] = _NO_PIVOT
    pivots[chosen] = column = _reduce(changed, stabilizers, owners)
    if column != _NO_PIVOT:
        owners[column] = chosen
        for row in range(len(stabilizers)):
            if row != chosen and stabilizers[row, column >> 6] & bit_of(column):
                multiply(stabilizers[row], changed)


@helper
def _flip(basis_state: np.ndarray, pauli: np.ndarray) -> None:
    for k in range(len(pauli) // 2):
        basis_state[k] ^= pauli[k]


@kernel
def _follow(
    gates: np.ndarray,
    quarters: np.ndarray,
    stabilizers: np.ndarray,
    pivots: np.ndarray,
    owners: np.ndarray,
    scratch: np.ndarray,
) -> complex:
    """Apply the turns to |0...0>, and return the phase of its amplitude on the last basis state."""
    pauli = scratch[0]
    reduced = scratch[1]
    basis_state = scratch[2]
    amplitude = 1 + 0j
    for g in range(len(gates)):
        _write(gates[g], pauli)
        # Seven quarter turns are one about the opposite Pauli, and four are a sign.
        count = quarters[g] & 3
        amplitude *= -1 if (quarters[g] + (count == 3)) & 4 else 1
        add_phase(pauli, 2 * (count == 3))
        for _ in range(1 if count == 3 else count):
            assign(reduced, pauli)
            is_diagonal = _reduce(reduced, stabilizers, owners) == _NO_PIVOT
            # Times stabilizers, the Pauli acts on the state as before. If that flips no bit, it
            # gives the amplitude here; else the flipped basis state has none yet.
            change = 1 - 1j * _factor(reduced, basis_state) if is_diagonal else 1 + 0j
            if change == 0:
                change = -1j * _factor(pauli, basis_state)
                _flip(basis_state, pauli)
            amplitude *= change / abs(change)
            _turn_stabilizers(pauli, stabilizers, pivots, owners)
    return amplitude
