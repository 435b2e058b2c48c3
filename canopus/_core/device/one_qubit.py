"""Building any one-qubit gate from those that a qubit has.

Gates are told apart by their matrices. One must turn about some axis by any angle, and plays the
part of `rz`. Another, or a short word of them, must tilt that axis by a quarter turn. Failing
that, a quarter turn about any axis in the equator is enough.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, ParameterVector
from qiskit.circuit.library import RGate, U3Gate, UGate

from canopus._core.algebra.canonical import IDENTITY, PAULIS, adjoint, times
from canopus._core.algebra.euler import euler_angles, wrap
from canopus._core.algebra.named_gate import is_known
from canopus._core.device.native import NEGLIGIBLE, UNITS, Allows, Call, Native
from canopus._core.device.phased_pulses import PhasedPulses, phased_pulses

_LONGEST_WORD = 4  # repetitions of one fixed gate that are tried for a quarter turn
_SAMPLES = np.array([1.0, -2.5])  # radians; arbitrary angles at which a gate's matrix is tested
_BEYOND_BOUNDS = -7.0  # radians, past a full turn: a gate that allows this is taken as unbounded
_AGREES = 1e-10  # allows for rounding in the entries of a gate's matrix


class Rotation(NamedTuple):
    """A native gate that turns about one axis by any angle.

    At angle t the gate is exp(i phase_rate t) onto_z^-1 Rz(t) onto_z.
    """

    native: Native
    angles: list[float]
    position: int  # of t among the angles
    onto_z: np.ndarray  # the change of basis that takes its axis to Z
    phase_rate: float
    lowest: float  # it takes every angle from here to a full turn more; -inf if it takes any
    unit: float = 1.0  # the radians in each unit of the gate's own angle
    makes_a_turn: bool = True  # if not, it takes angles from 0 to pi, which serves for a tilt

    def call(self, angle: Any) -> Call:
        """Return the gate and its angles for a rotation by `angle` radians."""
        angles = list(self.angles)
        angles[self.position] = angle if self.unit == 1 else angle / self.unit
        return self.native, angles

    def calls(self, angles: np.ndarray) -> list[Call | None]:
        """Return the call for each of these angles, or None for a zero."""
        if len(self.angles) > 1 or self.unit != 1:
            return [self.call(angle) if angle else None for angle in angles.tolist()]
        return [(self.native, [angle]) if angle else None for angle in angles.tolist()]

    def in_range(self, angles: np.ndarray) -> np.ndarray:
        """Wrap angles into the range that the gate takes. Negligible ones become 0."""
        angles = np.where(abs(wrap(angles)) < NEGLIGIBLE, 0.0, wrap(angles))
        if math.isinf(self.lowest):
            return angles
        return np.where(angles == 0, 0.0, self.lowest + (angles - self.lowest) % math.tau)

    def matrices(self, angles: np.ndarray) -> np.ndarray:
        phases = np.exp(1j * np.outer(angles, self.phase_rate + np.array([-0.5, 0.5])))
        return times(adjoint(self.onto_z), phases[:, :, None] * self.onto_z)

    @property
    def axis(self) -> np.ndarray:
        return adjoint(self.onto_z) @ PAULIS[2] @ self.onto_z


class _Word(NamedTuple):
    """Fixed gates that, with a rotation's axis taken as Z, are Rz(after) Ry(tilt) Rz(before)."""

    calls: list[Call]
    matrix: np.ndarray
    tilt: float
    after: float
    before: float


class OneQubitBasis:
    """The one-qubit gates of a qubit, by name."""

    pulses: PhasedPulses | None = None  # set only if nothing else builds every gate

    def __init__(self, gates: Mapping[str, Gate], allows: Allows | None = None) -> None:
        allows = allows or (lambda name, angles: True)
        natives = [Native(name, gate) for name, gate in gates.items() if is_known(gate)]
        free = [native for native in natives if _takes_any_angles(native, allows)]
        self.unbounded = {n.gate.base_class for n in free if n.name == n.gate.name}
        self._known = frozenset(native.name for native in natives)
        self._whole = next((n for n in free if isinstance(n.gate, UGate | U3Gate)), None)
        self._equatorial = next(filter(None, map(_as_equatorial, free)), None)
        self._tilts = [each for native in natives for each in _rotations(native, allows)]
        rotations = [each for each in self._tilts if each.makes_a_turn]
        # Z rotations take no pulse on hardware.
        self.rotations = sorted(rotations, key=lambda each: -round(abs(each.axis[0, 0]), 9))
        self._spin: Rotation | None = None
        fixed = [
            (native, angles)
            for native in natives
            for angles in _fixed_settings(native)
            if allows(native.name, angles)
        ]
        if self._whole is None:
            self._choose_spin(fixed)
        if self._spin is not None and abs(self._spin.axis[0, 0]) > 0.5:
            self._equatorial = None  # one pulse and Z rotations are better than two pulses
        if not self.is_universal:
            self.pulses = phased_pulses(natives, allows)

    def _choose_spin(self, fixed: list[Call]) -> None:
        """Let the first rotation whose axis a word tilts by a quarter turn play `rz`."""
        for rotation in self.rotations:
            quarter = _word(fixed, rotation, math.pi / 2, _LONGEST_WORD)
            if quarter is None:
                continue
            self._spin = rotation
            self._quarter = quarter
            self._half = _word(fixed, rotation, math.pi, 1)
            tilts = (*self.rotations, *self._tilts)
            across = (r for r in tilts if abs(np.trace(r.axis @ rotation.axis)) < 1e-9)
            self._tilt = next(across, None)  # a rotation about a perpendicular axis
            return

    @property
    def is_universal(self) -> bool:
        return self._whole is not None or self._spin is not None or self.pulses is not None

    @cached_property
    def written(self) -> frozenset[str]:
        """The names of the gates that `build` writes; if it cannot, of all that have a matrix."""
        if self._whole is not None:
            natives = [self._whole]
        elif self.pulses is not None:
            natives = [self.pulses.quarter.native, self.pulses.half[0].native]
        elif self._spin is None:
            return self._known
        elif self._equatorial is not None:
            natives = [self._equatorial[0]]
        else:
            natives = [each.native for each in (self._spin, self._tilt) if each]
            natives += [word.calls[0][0] for word in (self._quarter, self._half) if word]
        return frozenset(native.name for native in natives)

    def build(self, matrices: np.ndarray) -> tuple[list[list[Call]], float]:
        """Return gates for each of the (n, 2, 2) matrices, and the phase that they lack in all."""
        calls: list[list[Call]] = [[] for _ in range(len(matrices))]
        if self._whole is not None:
            angles, phases = euler_angles(matrices)
            rows = np.flatnonzero(angles.any(axis=1))
            for row, own in zip(rows.tolist(), angles[rows].tolist(), strict=True):
                calls[row].append((self._whole, own))
            return calls, float(phases.sum())
        if not calls:
            return calls, 0.0
        products = np.empty_like(matrices)
        for rows, parts in self._patterns(matrices):
            if len(rows):
                products[rows] = _assemble(parts, [calls[row] for row in rows.tolist()])
        overlaps = (products.conj() * matrices).sum(axis=(1, 2))
        return calls, float(np.angle(overlaps).sum())

    def _patterns(self, matrices: np.ndarray) -> Iterator[tuple[np.ndarray, list[Any]]]:
        """Yield sets of rows, each with its words and its (rotation, angles) in time order."""
        if self.pulses is not None:
            yield from self.pulses.patterns(matrices)
            return
        assert self._spin is not None
        spin = self._spin
        quarter = self._quarter
        half = self._half
        if self._equatorial is not None:
            yield from _two_pulses(*self._equatorial, matrices)
            return
        turned = times(spin.onto_z, times(matrices, adjoint(spin.onto_z)))
        tilts, afters, befores = euler_angles(turned)[0].T
        left = np.ones(len(matrices), bool)

        def take(tilt: float | None) -> np.ndarray:
            """Claim the rows still left that have this tilt; for None, all of them."""
            rows = np.flatnonzero(left & (tilt is None or abs(tilts - tilt) < NEGLIGIBLE))
            left[rows] = False
            return rows

        rows = take(0.0)
        yield rows, [(spin, afters[rows] + befores[rows])]
        if half is not None:
            rows = take(math.pi)
            yield rows, [half, (spin, afters[rows] - befores[rows] - half.after + half.before)]
        rows = take(math.pi / 2)
        first = befores[rows] - quarter.before
        last = afters[rows] - quarter.after
        yield rows, [(spin, first), quarter, (spin, last)]
        rows = take(None)
        if self._tilt is not None:
            lean = _seen_from(spin, self._tilt.matrices(np.ones(1))[0])[1]
            first = befores[rows] + lean
            last = afters[rows] - lean
            yield rows, [(spin, first), (self._tilt, tilts[rows]), (spin, last)]
        else:
            first = befores[rows] + math.pi / 2 - quarter.before
            middle = tilts[rows] + math.pi - quarter.before - quarter.after
            last = afters[rows] + math.pi / 2 - quarter.after
            yield rows, [(spin, first), quarter, (spin, middle), quarter, (spin, last)]


def _takes_any_angles(native: Native, allows: Allows) -> bool:
    """Return whether every angle of the gate is free and has no bounds."""
    count = len(native.gate.params)
    return allows(native.name, [_BEYOND_BOUNDS] * count) and len(native.free) == count


def _assemble(parts: list[Any], calls: list[list[Call]]) -> np.ndarray:
    """Append the parts to each list of calls, and return their products."""
    products = IDENTITY
    for part in parts:
        if isinstance(part, _Word):
            products = times(part.matrix, products)
            for each in calls:
                each += part.calls
        elif isinstance(part[0], Native):
            native = part[0]
            angles = part[1].tolist()
            products = np.array([native.matrix(a) for a in angles]).reshape(-1, 2, 2) @ products
            for each, own in zip(calls, angles, strict=True):
                each.append((native, own))
        else:
            rotation = part[0]
            angles = rotation.in_range(part[1])
            products = times(rotation.matrices(angles), products)
            for each, call in zip(calls, rotation.calls(angles), strict=True):
                if call:
                    each.append(call)
    return products


def _two_pulses(
    pulse: Native, unit: float, matrices: np.ndarray
) -> Iterator[tuple[np.ndarray, list[Any]]]:
    """Yield sets of rows, each with at most two `r(theta, phi)` pulses that build it.

    A half turn about a second axis supplies the Z rotation.
    """
    tilts, afters, befores = euler_angles(matrices)[0].T
    is_pulse = abs(wrap(afters + befores)) < NEGLIGIBLE
    yield np.flatnonzero(is_pulse & (tilts < NEGLIGIBLE)), []
    rows = np.flatnonzero(is_pulse & (tilts >= NEGLIGIBLE))
    yield rows, [(pulse, np.c_[tilts, afters + math.pi / 2][rows] / unit)]
    rows = np.flatnonzero(~is_pulse)
    first = np.c_[tilts - math.pi, math.pi / 2 - befores]
    second = np.c_[np.full_like(tilts, math.pi), (afters - befores + math.pi) / 2]
    yield rows, [(pulse, first[rows] / unit), (pulse, second[rows] / unit)]


def _as_equatorial(native: Native) -> tuple[Native, float] | None:
    """Return the gate and the unit of its angles, if it is Qiskit's `r` up to phase."""
    if len(native.gate.params) != 2:
        return None
    for unit in UNITS:
        overlap = np.vdot(RGate(*_SAMPLES).to_matrix(), native.matrix((_SAMPLES / unit).tolist()))
        if abs(abs(overlap) - 2) < 1e-13:
            return native, unit
    return None


def _fixed_settings(native: Native) -> Iterator[list[float]]:
    """Yield the angles at which a gate may be a quarter turn or a half."""
    if CircuitInstruction(native.gate).is_standard_gate():
        return native.settings([math.pi / 2, 0.0])
    return native.settings([0.0, *(math.pi / 2 / unit for unit in UNITS)])


def _rotations(native: Native, allows: Allows) -> Iterator[Rotation]:
    """Yield each way to use the gate as a rotation that can make a full turn, or else a half."""
    units = UNITS[:1] if CircuitInstruction(native.gate).is_standard_gate() else UNITS
    for position, unit in itertools.product(native.free, units):
        quarter = math.pi / 2 / unit
        for angles in native.settings([0.0, -quarter, quarter], zero=position):
            blank = Rotation(native, angles, position, IDENTITY, 0.0, -math.inf, unit)
            matrices = np.array([native.matrix(blank.call(t)[1]) for t in _SAMPLES.tolist()])
            rate = round(float(np.angle(np.linalg.det(matrices[0]))) / 2, 12)
            special = matrices[0] * np.exp(-1j * rate)
            onto_z = adjoint(np.linalg.eigh((special - adjoint(special)) / 2j)[1])
            rotation = blank._replace(onto_z=onto_z, phase_rate=rate)
            if abs(rotation.matrices(_SAMPLES) - matrices).max() > _AGREES:
                continue
            lowest = native.lowest_of_a_turn(angles, position, unit, allows)
            if lowest is not None:
                yield rotation._replace(lowest=lowest)
            elif all(allows(native.name, rotation.call(end)[1]) for end in (0.0, math.pi)):
                yield rotation._replace(lowest=0.0, makes_a_turn=False)


def _seen_from(rotation: Rotation, matrix: np.ndarray) -> list[float]:
    """Return the Euler angles of a matrix, with the rotation's axis taken as Z."""
    return euler_angles(rotation.onto_z @ matrix @ adjoint(rotation.onto_z))[0].tolist()


def _word(fixed: list[Call], rotation: Rotation, tilt: float, longest: int) -> _Word | None:
    """Find the shortest repetition of one fixed gate that tilts the rotation's axis so far."""
    preferred = sorted(fixed, key=lambda call: _unfamiliarity(call[0]))
    for length in range(1, longest + 1):
        for native, angles in preferred:
            matrix = np.linalg.matrix_power(native.matrix(angles), length)
            euler = _seen_from(rotation, matrix)
            if abs(euler[0] - tilt) < 1e-12:
                return _Word([(native, angles)] * length, matrix, *euler)
    return None


def _unfamiliarity(native: Native) -> tuple[bool, bool]:
    """Sort gates with no free angle first, and `sx` and `x` first among those."""
    return bool(native.free), native.name not in ("sx", "x")


PLAIN_U = OneQubitBasis({"u": UGate(*ParameterVector("u", 3))})
