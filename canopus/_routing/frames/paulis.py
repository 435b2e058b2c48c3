"""Pauli strings of any length, and the tableau of a Clifford circuit.

A string i^k X^x Z^z is an array of words: those of x, those of z, and then k.
"""

from typing import Any

import numpy as np

from canopus._core.base.jit import helper, int64
from canopus._core.ir.rotations import X, Y, Z


def new_strings(count: int, qubits: int) -> np.ndarray:
    """Return so many identity strings."""
    words = (qubits + 63) // 64
    return np.zeros((count, 2 * words + 1), np.uint64)


def new_tableau(qubits: int) -> np.ndarray:
    """Return the tableau of C = I. Rows 2q and 2q + 1 are C^-1 X C and C^-1 Z C on qubit q."""
    tableau = new_strings(2 * qubits, qubits)
    words = tableau.shape[1] // 2
    each = np.arange(qubits)
    bits = np.uint64(1) << (each % 64).astype(np.uint64)
    tableau[2 * each, each // 64] = bits
    tableau[2 * each + 1, words + each // 64] = bits
    return tableau


@helper
def count_bits(word: np.uint64) -> int:
    """Return the number of set bits, summed over fields of 2, 4 and 8 bits in turn."""
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    low_pairs = np.uint64(0x3333333333333333)
    word = (word & low_pairs) + ((word >> np.uint64(2)) & low_pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@helper
def bit_of(qubit: int) -> np.uint64:
    """Return the qubit's bit within its word, which is number `qubit >> 6`."""
    return np.uint64(1) << np.uint64(qubit & 63)


@helper
def add_phase(string: np.ndarray, quarters: int) -> None:
    """Multiply the string by i to this power."""
    string[-1] = (int64(string[-1]) + quarters) & 3


@helper
def assign(string: np.ndarray, source: np.ndarray) -> None:
    for k in range(len(string)):
        string[k] = source[k]


@helper
def clear(string: np.ndarray) -> None:
    for k in range(len(string)):
        string[k] = 0


@helper
def multiply(string: np.ndarray, factor: np.ndarray) -> None:
    """Multiply the string by the factor on the right, in place."""
    words = len(string) // 2
    crossings = np.uint64(0)
    for k in range(words):
        crossings ^= string[words + k] & factor[k]
        string[k] ^= factor[k]
        string[words + k] ^= factor[words + k]
    add_phase(string, int64(factor[-1]) + 2 * count_bits(crossings))


@helper
def anticommute(first: np.ndarray, second: np.ndarray) -> bool:
    words = len(first) // 2
    crossings = np.uint64(0)
    for k in range(words):
        crossings ^= (first[k] & second[words + k]) ^ (first[words + k] & second[k])
    return count_bits(crossings) & 1 == 1


@helper
def relative_sign(first: np.ndarray, second: np.ndarray) -> int:
    """Return 1 if two Hermitian strings are equal, -1 if they are opposite, and else 0."""
    for k in range(len(first) - 1):
        if first[k] != second[k]:
            return 0
    return 1 if first[-1] == second[-1] else -1


@helper
def pull_back(tableau: np.ndarray, rotation: Any, image: np.ndarray) -> None:
    """Put C^-1 P C in `image`, for the rotation's Pauli P."""
    clear(image)
    for qubit, pauli in ((rotation.a, rotation.on_a), (rotation.b, rotation.on_b)):
        if pauli & X:
            multiply(image, tableau[2 * qubit])
        if pauli & Z:
            multiply(image, tableau[2 * qubit + 1])
        add_phase(image, int64(pauli == Y))


@helper
def turn(tableau: np.ndarray, rotation: Any, quarters: int, image: np.ndarray) -> None:
    """Follow C with so many quarter turns about the rotation's Pauli, whose image is given."""
    for qubit, pauli in ((rotation.a, rotation.on_a), (rotation.b, rotation.on_b)):
        for row, opposed in ((2 * qubit, Z), (2 * qubit + 1, X)):
            if pauli & opposed:
                if quarters & 1:
                    multiply(tableau[row], image)
                add_phase(tableau[row], quarters + 2 * (quarters & 1))
