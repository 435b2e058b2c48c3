"""Choosing, among equal circuits, one whose one-qubit gates need few pulses.

On hardware a Z rotation is free, a gate that tips Z by a quarter or half turn is one pulse, and any
other is two. Many blocks let a rotation slide from their input to their output, and sliding just
the right one often saves a pulse on either side.
"""

import math
from typing import NamedTuple

import numpy as np

from canopus._core.algebra.canonical import (
    PAULIS,
    ROUNDING,
    adjoint,
    commutes_on_shared_qubit,
    times,
)
from canopus._core.base.jit import helper, kernel
from canopus._core.ir.tape import NONE
from canopus._routing.lowering.commutation import neighbours
from canopus._routing.lowering.kernels import multiply

_EXACT = 1e-13  # in the cosine of a tip
_FLAT = 1e-6  # a wave with a smaller amplitude has no angle that is worth trying

# Chosen, not measured.
_ENTRY_WEIGHT = 1.01  # a pulse weighs a little less at an exit, where the next span may remove it
_PASSES = 2  # the second takes what the first has made possible


class Spans(NamedTuple):
    """Runs of lines, each equal to afters Can(coordinates) befores."""

    firsts: np.ndarray  # (n,)
    lasts: np.ndarray  # (n,)
    coordinates: np.ndarray  # (n, 3)
    befores: np.ndarray  # (n, 2, 2, 2)
    afters: np.ndarray  # (n, 2, 2, 2)


class _Slides(NamedTuple):
    """Rotations that may pass through spans. Each has a leg on one wire, or on both at once."""

    legs: np.ndarray  # (n,) 1 or 2
    ends: np.ndarray  # (n, legs, 2) the one-qubit gates at a leg's entry and exit
    axes: np.ndarray  # (n, legs, 2, 2) as the entry sees them
    transports: np.ndarray  # (n, legs, 2, 2) from the entry's point of view to the exit's
    is_swap: np.ndarray  # (n,) whether any gate passes
    is_last: np.ndarray  # (n,) whether nothing but one-qubit gates follows the first leg's exit


def save_pulses(wires: np.ndarray, leads: np.ndarray, ending: np.ndarray, spans: Spans) -> None:
    """Change the one-qubit gates before each line and at the end, but not the circuit's action."""
    if not len(spans.firsts):
        return
    slides = _slides(wires, spans)
    gates = np.concatenate([leads.reshape(-1, 2, 2), ending])
    for _ in range(_PASSES):
        _slide(gates, slides, np.empty((2, 2, 2), complex), np.empty((4, 3)))
    leads[:] = gates[: 2 * len(leads)].reshape(leads.shape)
    ending[:] = gates[2 * len(leads) :]


def _slides(wires: np.ndarray, spans: Spans) -> _Slides:
    """List the rotations that can pass through each span."""
    a, b, c = spans.coordinates.T
    stays = commutes_on_shared_qubit(spans.coordinates)  # X rotations pass on their own wires
    crosses = b > 0.5 - ROUNDING  # Z rotations pass, onto the other wire
    # Equal Z rotations on both wires pass a gate that keeps the number of excitations.
    in_pairs = (a - b < ROUNDING) & ~stays & ~crosses
    span, first_side = np.nonzero(np.c_[stays | crosses | in_pairs, stays | crosses])
    is_swap = c[span] > 0.5 - ROUNDING

    each = span[:, None]
    sides = np.c_[first_side, 1 - first_side]
    exit_sides = sides ^ crosses[each]
    before = spans.befores[each, sides]
    axes = times(adjoint(before), times(PAULIS[np.where(stays[each], 0, 2)], before))
    axes[is_swap] = PAULIS[2]
    following = neighbours(wires).following
    following = np.where(following == NONE, len(following) + wires.ravel(), following)
    entries = 2 * spans.firsts[each] + sides
    exits = following[2 * spans.lasts[each] + exit_sides]
    transports = times(spans.afters[each, exit_sides], before)
    ends = np.stack([entries, exits], -1)
    return _Slides(1 + in_pairs[span], ends, axes, transports, is_swap, exits[:, 0] >= wires.size)


@helper
def _set_wave(wave: np.ndarray, still: complex, turned: complex) -> None:
    """Fill `wave` with the mean, amplitude and peak of the cosine of a gate's tip.

    The gate's corner is still cos(t/2) + turned sin(t/2), so that cosine is a wave in t.
    """
    p = still.real**2 + still.imag**2
    q = turned.real**2 + turned.imag**2
    sine = 2 * (still * turned.conjugate()).real
    wave[0] = p + q - 1
    wave[1] = math.hypot(p - q, sine)
    wave[2] = math.atan2(sine, p - q)


@helper
def _pulses(waves: np.ndarray, count: int, angle: float) -> float:
    """Count the pulses of the gates, which are entries and exits in turn, at this angle."""
    total = 0.0
    for k in range(count):
        tip = waves[k, 0] + waves[k, 1] * math.cos(angle - waves[k, 2])
        pulses = 0 if tip > 1 - _EXACT else 1 if abs(tip) < _EXACT or tip < _EXACT - 1 else 2
        total += pulses * (1.0 if k % 2 else _ENTRY_WEIGHT)
    return total


@helper
def _best_angle(waves: np.ndarray, count: int) -> float:
    """Return the angle that needs the fewest pulses.

    Those are tried at which one of the gates has no tip, a quarter turn or a half.
    """
    best = 0.0
    least = _pulses(waves, count, 0.0)
    for k in range(count):
        if waves[k, 1] > _FLAT:
            crossing = math.acos(max(-1.0, min(1.0, -waves[k, 0] / waves[k, 1])))
            for offset in (0.0, math.pi, crossing, -crossing):
                cost = _pulses(waves, count, waves[k, 2] + offset)
                if cost < least:
                    best = waves[k, 2] + offset
                    least = cost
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
def _slide(gates: np.ndarray, slides: _Slides, scratch: np.ndarray, waves: np.ndarray) -> None:
    """Pass through each span, in turn, the rotation that leaves the fewest pulses at its ends."""
    gate = scratch[0]
    spare = scratch[1]
    for k in range(len(slides.legs)):
        if slides.is_swap[k] and slides.is_last[k]:
            # A site that a SWAP has left would otherwise wait to the end for its last pulse.
            exit = gates[slides.ends[k, 0, 1]]
            transport = slides.transports[k, 0]
            multiply(exit, transport, gate)
            _invert(transport, spare)
            multiply(spare, gate, gate)
            _pass_gate(gate, gates[slides.ends[k, 0, 0]], exit, transport, spare)
            continue
        for leg in range(slides.legs[k]):
            entry = gates[slides.ends[k, leg, 0]]
            exit = gates[slides.ends[k, leg, 1]]
            transport = slides.transports[k, leg]
            if slides.is_swap[k]:
                _invert(entry, gate)
                _pass_gate(gate, entry, exit, transport, spare)
            multiply(slides.axes[k, leg], entry, gate)
            _set_wave(waves[2 * leg], entry[0, 0], -1j * gate[0, 0])
            _invert(transport, gate)
            multiply(slides.axes[k, leg], gate, gate)
            multiply(transport, gate, gate)
            multiply(exit, gate, gate)
            _set_wave(waves[2 * leg + 1], exit[0, 0], 1j * gate[0, 0])
        half = _best_angle(waves, 2 * slides.legs[k]) / 2
        for leg in range(slides.legs[k] if half != 0 else 0):
            for i in range(4):
                gate[i // 2, i % 2] = math.cos(half) * (i % 3 == 0)
                gate[i // 2, i % 2] -= 1j * math.sin(half) * slides.axes[k, leg, i // 2, i % 2]
            entry = gates[slides.ends[k, leg, 0]]
            _pass_gate(gate, entry, gates[slides.ends[k, leg, 1]], slides.transports[k, leg], spare)
