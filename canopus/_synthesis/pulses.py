"""Choosing, among equal circuits, one whose one-qubit gates need few pulses.

On hardware a Z rotation is free, a gate that tips Z by a quarter or half turn is one pulse, and any
other is two. Many blocks let a rotation slide from their input to their output, and sliding just
the right one often saves a pulse on either side.
"""

import math
from typing import NamedTuple

import numpy as np

from canopus._algebra.canonical import PAULIS, ROUNDING, adjoint, commutes_on_shared_qubit
from canopus._base.jit import helper, kernel
from canopus._ir.tape import NONE
from canopus._lowering.commutation import neighbours
from canopus._lowering.kernels import multiply

_EXACT = 1e-13


class Spans(NamedTuple):
    """Stretches of lines, each equal to afters Can(coordinates) befores."""

    firsts: np.ndarray  # (n,)
    lasts: np.ndarray  # (n,)
    coordinates: np.ndarray  # (n, 3)
    befores: np.ndarray  # (n, 2, 2, 2)
    afters: np.ndarray  # (n, 2, 2, 2)


def save_pulses(wires: np.ndarray, leads: np.ndarray, ending: np.ndarray, spans: Spans) -> None:
    """Change the one-qubit gates before each line and at the end, but not the circuit's action."""
    _, b, c = spans.coordinates.T
    stays = commutes_on_shared_qubit(spans.coordinates)  # X rotations pass on their own wires
    crosses = b > 0.5 - ROUNDING  # Z rotations pass, onto the other wire
    span, side = np.nonzero(np.c_[stays | crosses, stays | crosses])
    other_side = side ^ crosses[span]
    is_swap = c[span] > 0.5 - ROUNDING  # everything passes

    before = spans.befores[span, side]
    axes = adjoint(before) @ PAULIS[2 * crosses[span]] @ before
    axes[is_swap] = PAULIS[2]
    following = neighbours(wires).following
    following = np.where(following == NONE, len(following) + wires.ravel(), following)
    ends = np.stack(
        [2 * spans.firsts[span] + side, following[2 * spans.lasts[span] + other_side]], 1
    )
    transports = spans.afters[span, other_side] @ before

    gates = np.concatenate([leads.reshape(-1, 2, 2), ending])
    for _ in range(2):
        _slide(gates, ends, axes, transports, is_swap, np.empty((2, 2, 2), complex))
    leads[:], ending[:] = gates[: 2 * len(leads)].reshape(leads.shape), gates[2 * len(leads) :]


@helper
def _wave(still: complex, turned: complex) -> tuple[float, float, float]:
    """A gate's corner is still cos(t/2) + turned sin(t/2); the cosine of its tip is a wave in t."""
    p, q = abs(still) ** 2, abs(turned) ** 2
    cosine, sine = p - q, 2 * (still * turned.conjugate()).real
    return p + q - 1, math.hypot(cosine, sine), math.atan2(sine, cosine)


@helper
def _pulses(wave: tuple[float, float, float], angle: float) -> int:
    tip = wave[0] + wave[1] * math.cos(angle - wave[2])
    return 0 if tip > 1 - _EXACT else 1 if abs(tip) < _EXACT or tip < _EXACT - 1 else 2


@helper
def _best_angle(entry: tuple[float, float, float], exit: tuple[float, float, float]) -> float:
    """A pulse weighs a little less at the exit, where the next block may yet remove it."""
    best, least = 0.0, 1.01 * _pulses(entry, 0.0) + _pulses(exit, 0.0)
    for mean, amplitude, peak in (entry, exit):
        if amplitude > 1e-6:
            crossing = math.acos(max(-1.0, min(1.0, -mean / amplitude)))
            for angle in (peak, peak + math.pi, peak + crossing, peak - crossing):
                cost = 1.01 * _pulses(entry, angle) + _pulses(exit, angle)
                if cost < least:
                    best, least = angle, cost
    return best


@helper
def _invert(matrix: np.ndarray, inverse: np.ndarray) -> None:
    corner = matrix[0, 1].conjugate()
    inverse[0, 0], inverse[1, 1] = matrix[0, 0].conjugate(), matrix[1, 1].conjugate()
    inverse[0, 1], inverse[1, 0] = matrix[1, 0].conjugate(), corner


@helper
def _pass_gate(
    gate: np.ndarray, entry: np.ndarray, exit: np.ndarray, transport: np.ndarray, spare: np.ndarray
) -> None:
    """Add `gate` to the entry, and undo it at the exit. `gate` is overwritten."""
    multiply(gate, entry, entry)
    multiply(transport, gate, gate)
    _invert(gate, spare)
    multiply(transport, spare, spare)
    multiply(exit, spare, spare)
    for i in range(4):
        exit[i // 2, i % 2] = spare[i // 2, i % 2]


@kernel
def _slide(
    gates: np.ndarray,
    ends: np.ndarray,
    axes: np.ndarray,
    transports: np.ndarray,
    is_swap: np.ndarray,
    scratch: np.ndarray,
) -> None:
    gate, spare = scratch[0], scratch[1]
    for k in range(len(ends)):
        entry, exit, axis, transport = gates[ends[k, 0]], gates[ends[k, 1]], axes[k], transports[k]
        if is_swap[k]:
            _invert(entry, gate)
            _pass_gate(gate, entry, exit, transport, spare)
        multiply(axis, entry, gate)
        entry_wave = _wave(entry[0, 0], -1j * gate[0, 0])
        _invert(transport, gate)
        multiply(axis, gate, gate)
        multiply(transport, gate, gate)
        multiply(exit, gate, gate)
        half = _best_angle(entry_wave, _wave(exit[0, 0], 1j * gate[0, 0])) / 2
        if half != 0:
            for i in range(4):
                gate[i // 2, i % 2] = math.cos(half) * (i % 3 == 0)
                gate[i // 2, i % 2] -= 1j * math.sin(half) * axis[i // 2, i % 2]
            _pass_gate(gate, entry, exit, transport, spare)
