"""One-qubit unitaries as Qiskit's `u` gate."""

import numpy as np

_NEGLIGIBLE = 1e-13  # an entry or angle this small is floating-point error


def euler_angles(unitaries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return angles (..., 3) and phases (...) with U = exp(i phase) u(theta, phi, lambda).

    The identity, up to rounding and phase, gets three exact zeros.
    """
    (top_left, top_right), (low_left, low_right) = np.moveaxis(unitaries, (-2, -1), (0, 1))
    half = np.angle(top_left * low_right - top_right * low_left) / 2
    cosine = low_right * np.exp(-1j * half)
    sine = low_left * np.exp(-1j * half)
    diagonal = abs(sine) < _NEGLIGIBLE
    antidiagonal = abs(cosine) < _NEGLIGIBLE
    mean = np.angle(cosine)
    spread = np.angle(sine)
    spread = np.where(diagonal, -mean, spread)
    mean = np.where(antidiagonal, -spread, mean)
    theta = 2 * np.arctan2(abs(sine), abs(cosine))
    angles = np.stack([theta, wrap(mean + spread), wrap(mean - spread)], axis=-1)
    return np.where(abs(angles) < 2 * _NEGLIGIBLE, 0.0, angles), half - mean


def wrap(angles: np.ndarray) -> np.ndarray:
    """Return the equivalent angles between -pi and pi."""
    return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))
