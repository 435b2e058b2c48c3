"""The phase of a stabilizer state, by the CH-form.

From "Simulation of quantum circuits by low-rank stabilizer decompositions": the state is
omega U_C U_H |s>, where U_C keeps |0...0>, and U_H is a Hadamard gate on each qubit of v. Then
U_C^-1 Z_p U_C is Z^G[p], and U_C^-1 X_p U_C is i^gamma[p] X^F[p] Z^M[p].
The tables are kept by columns.
"""

from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, kernel

_EIGHTH = complex(np.exp(1j * np.pi / 4))  # of a full turn; omega is a power of it


class _State(NamedTuple):
    """A CH-form but for omega, with the paper's names."""

    F: np.ndarray
    G: np.ndarray
    M: np.ndarray
    gamma: np.ndarray
    v: np.ndarray
    s: np.ndarray
    x: np.ndarray  # the Pauli in hand
    z: np.ndarray


def amplitude_of_zero(turns: np.ndarray, width: int) -> complex:
    """Return the amplitude of |0...0> after quarter turns, or 0 unless they take it to itself.

    Each row of `turns` is (a, the Pauli on a, b, the Pauli on b, the number of quarter turns).
    """
    identity = np.eye(width, dtype=np.uint8)
    vectors = np.zeros((5, width), np.uint8)
    state = _State(identity, identity.copy(), np.zeros_like(identity), *vectors)
    omega = _simulate(np.ascontiguousarray(turns, np.int64), state)
    return 0j if state.v.any() or state.s.any() else omega


@helper
def _add(target: np.ndarray, source: np.ndarray) -> None:
    for p in range(len(target)):
        target[p] ^= source[p]


@helper
def _append_cx(state: _State, q: int, r: int) -> None:
    """Multiply U_C on the right by CX from q to r. The next two do so with CZ and with S."""
    _add(state.G[q], state.G[r])
    _add(state.F[r], state.F[q])
    _add(state.M[q], state.M[r])


@helper
def _append_cz(state: _State, q: int, r: int) -> None:
    _add(state.M[q], state.F[r])
    _add(state.M[r], state.F[q])
    for p in range(len(state.s)):
        state.gamma[p] = (state.gamma[p] + 2 * state.F[q, p] * state.F[r, p]) & 3


@helper
def _append_s(state: _State, q: int) -> None:
    _add(state.M[q], state.F[q])
    for p in range(len(state.s)):
        state.gamma[p] = (state.gamma[p] + 3 * state.F[q, p]) & 3


@helper
def _pull_through(state: _State, turn: np.ndarray) -> int:
    """Return k such that the turn's Pauli takes the state to i^k times that with s + x."""
    x = state.x
    z = state.z
    power = 0
    for j in range(len(x)):
        x[j] = z[j] = 0
    for side in range(2):
        p = turn[2 * side]
        has_x = turn[2 * side + 1] & 1
        has_z = turn[2 * side + 1] >> 1
        power += has_x * (state.gamma[p] + has_z)
        for j in range(len(x) if has_x or has_z else 0):
            power += 2 * has_x * z[j] * state.F[j, p]
            x[j] ^= has_x * state.F[j, p]
            z[j] ^= has_x * state.M[j, p] ^ has_z * state.G[j, p]
    for j in range(len(x)):
        if state.v[j]:  # a Hadamard gate exchanges X and Z, and negates Y
            power += 2 * x[j] * z[j]
            x[j], z[j] = z[j], x[j]
        power += 2 * z[j] * state.s[j]
    return power


@helper
def _superpose(state: _State, delta: int) -> int:
    """Replace |s> with (|s> + i^delta |s + x>) / sqrt(2). Return the eighths that omega gains."""
    q = -1  # a qubit on which the two terms differ, with no Hadamard gate if there is one such
    for j in range(len(state.s)):
        if state.x[j] and (q < 0 or (state.v[q] and not state.v[j])):
            q = j
    if q < 0:
        return 1 if delta == 1 else -1
    # Gates that join U_C make the terms differ on q alone.
    for j in range(len(state.s)):
        if state.x[j] and j != q:
            state.s[j] ^= state.s[q]
            if state.v[q]:
                _append_cx(state, j, q)
            elif state.v[j]:
                _append_cz(state, q, j)
            else:
                _append_cx(state, q, j)
    # Write the state of q as a phase, S, H and a basis state.
    eighths = 0
    if state.s[q]:
        eighths = 2 * delta
        delta = -delta & 3
    if state.v[q] and delta & 1:
        eighths += 2 - delta
        delta = -delta & 3
    state.v[q] = 0 if state.v[q] and not delta & 1 else 1
    state.s[q] = delta >> 1
    if delta & 1:
        _append_s(state, q)
    return eighths


@kernel
def _simulate(turns: np.ndarray, state: _State) -> complex:
    """Apply the turns, and return omega. A quarter turn about P is (1 - iP) / sqrt(2)."""
    eighths = 0
    for turn in turns:
        quarters = turn[4]
        power_of_i = 3 if quarters > 0 else 1
        for _ in range(abs(quarters)):
            eighths += _superpose(state, (_pull_through(state, turn) + power_of_i) & 3)
    return _EIGHTH ** (eighths & 7)
