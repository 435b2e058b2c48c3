"""One-qubit gates from pulses of a fixed size about any axis in the equator, as on trapped ions."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ParameterExpression

from canopus._core.algebra.euler import euler_angles, wrap
from canopus._core.device.native import NEGLIGIBLE, UNITS, Allows, Call, Native

_SAMPLES = (0.7, -2.3)  # radians; arbitrary angles at which a gate's matrix is tested
_SAME_TILT = 1e-12  # radians; allows for rounding in Euler angles
_AGREES = 1e-10  # likewise in the entries of a matrix


class Pulse(NamedTuple):
    """A native gate that tilts by a fixed angle, about an axis that its one parameter turns.

    At angle t, up to phase: Rz(a) Ry(tilt) Rz(-a), where a = unit t + offset is its azimuth.
    """

    native: Native
    tilt: float
    unit: float
    offset: float
    lowest: float  # in radians; it takes every angle from here to a full turn more

    def at(self, azimuths: np.ndarray) -> tuple[Native, np.ndarray]:
        """Return the gate, and its (n, 1) angles for these azimuths."""
        turned = np.sign(self.unit) * (azimuths - self.offset)
        turned = np.where(abs(wrap(turned)) < NEGLIGIBLE, 0.0, wrap(turned))
        if math.isfinite(self.lowest):
            turned = self.lowest + (turned - self.lowest) % math.tau
        return self.native, turned[:, None] / abs(self.unit)

    def in_range(self, turn: Any) -> Any:
        """Return the gate's angle that turns its axis by `turn` radians, which may be unbound."""
        if math.isinf(self.lowest) or not isinstance(turn, ParameterExpression):
            return turn / self.unit
        middle = self.lowest + math.pi
        offset = math.copysign(1, self.unit) * turn - middle
        # Qiskit's expressions have no remainder, but this takes whole turns off as one would.
        return (middle + 2 * (offset / 2).tan().arctan()) / abs(self.unit)


class PhasedPulses(NamedTuple):
    """A quarter turn, and a half turn or else the same quarter turn twice."""

    quarter: Pulse
    half: list[Pulse]

    def patterns(self, matrices: np.ndarray) -> Iterator[tuple[np.ndarray, list[Any]]]:
        """Yield sets of rows, each with its pulses in the order of time. Three are enough."""
        tilts, afters, befores = euler_angles(matrices)[0].T
        spins = wrap(afters + befores)
        spreads = (afters - befores) / 2
        is_flat, is_quarter, is_half = (
            abs(tilts - tilt) < NEGLIGIBLE for tilt in (0, math.pi / 2, math.pi)
        )
        has_spin = abs(spins) >= NEGLIGIBLE
        quarter = [self.quarter]
        half = self.half
        general = [
            (quarter, math.pi / 2 - befores),
            (half, (tilts + math.pi) / 2 + spreads),
            (quarter, math.pi / 2 + afters),
        ]
        cases = [
            (is_flat & ~has_spin, []),
            (is_flat & has_spin, [(half, np.zeros_like(spins)), (half, spins / 2)]),
            (is_quarter & ~has_spin, [(quarter, afters)]),
            (is_quarter & has_spin, [(quarter, -befores - math.pi), (half, spreads)]),
            (is_half, [(half, spreads)]),
            (~(is_flat | is_quarter | is_half), general),
        ]
        for mask, steps in cases:
            parts = [pulse.at(azimuths[mask]) for pulses, azimuths in steps for pulse in pulses]
            yield np.flatnonzero(mask), parts

    def z_rotation(self, angle: Any) -> tuple[list[Call], float]:
        """Return two half turns that make Rz(angle), and the phase that they lack."""
        pulse = self.half[0]
        steps = (0.0, pulse.in_range(angle / 2))
        calls = [(pulse.native, [step]) for step in steps for _ in self.half]
        at_zero = np.linalg.matrix_power(pulse.native.matrix([0.0]), len(calls))
        return calls, -float(np.angle(at_zero[0, 0]))


def phased_pulses(natives: Sequence[Native], allows: Allows) -> PhasedPulses | None:
    """Find such pulses among a qubit's gates, by their matrices."""
    pulses = [pulse for native in natives if (pulse := _as_pulse(native, allows))]
    quarters = [each for each in pulses if abs(each.tilt - math.pi / 2) < _SAME_TILT]
    halves = [each for each in pulses if abs(each.tilt - math.pi) < _SAME_TILT]
    if not quarters:
        return None
    half = [halves[0]] if halves else [quarters[0], quarters[0]]
    return PhasedPulses(quarters[0], half)


def _as_pulse(native: Native, allows: Allows) -> Pulse | None:
    """Return the gate as a `Pulse`, if it is one and can take a full turn of azimuths."""
    if len(native.gate.params) != 1 or not native.free:
        return None
    at_zero = native.matrix([0.0])
    tilt, after, before = euler_angles(at_zero)[0].tolist()
    if abs(tilt - math.pi) < NEGLIGIBLE:  # only the difference of the other two angles counts
        after = (after - before) / 2
    elif abs(wrap(np.array(after + before))) > NEGLIGIBLE:
        return None
    for unit in (*UNITS, *(-each for each in UNITS)):
        if all(_is_turned(native.matrix([t / unit]), at_zero, t) for t in _SAMPLES):
            lowest = native.lowest_of_a_turn([0.0], 0, abs(unit), allows)
            return None if lowest is None else Pulse(native, tilt, unit, after, lowest)
    return None


def _is_turned(matrix: np.ndarray, original: np.ndarray, angle: float) -> bool:
    """Return whether the matrix is Rz(angle) original Rz(-angle)."""
    phases = np.exp(1j * angle * np.array([[0, -1], [1, 0]]))
    return bool(abs(matrix - original * phases).max() < _AGREES)
