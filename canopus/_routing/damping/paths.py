"""Carrying operators backwards through a circuit, along sampled paths.

A path holds a product of one-qubit operators: on each wire a unit vector of the Bloch sphere, or
the identity. A one-qubit gate only turns a vector. A rotation about XX splits the product into
orthogonal products, and the path follows one of them, with the chance of its squared weight. So no
choice of bases between the gates changes where the paths go.
"""

import math
from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, int64, kernel, subroutine
from canopus._core.ir.tape import NONE

# What a step does to an operator, besides damping it.
PASS, GATE, MEASURE, RESET = range(4)
_NEGLIGIBLE = 1e-12  # a squared weight that is only rounding


class Cores(NamedTuple):
    """Operations, each of which is exits^-1 core entries. Paths meet the exits first."""

    kinds: np.ndarray  # (cores,)
    entries: np.ndarray  # (cores, 2, 2, 2) a one-qubit gate for each side
    exits: np.ndarray  # (cores, 2, 2, 2)
    cosines: np.ndarray  # (cores, 3) of a gate's angles about XX, YY and ZZ
    mirrored: np.ndarray  # (cores,) whether a SWAP follows those rotations


class Steps(NamedTuple):
    """Cores on wires, in order, with the damping of an operator that each of them touches."""

    wires: np.ndarray  # (steps, 2) the second may be NONE, and both are for one on no qubit
    cores: np.ndarray  # (steps,) positions in `Cores`, or NONE
    swapped: np.ndarray  # (steps,) whether the two wires then change places
    readouts: np.ndarray  # (steps,) the row of `Paths.letters` that starts here, or NONE
    damping: np.ndarray  # (steps, 3) after it on the first wire and on the second, and within it


class Paths(NamedTuple):
    """The state of all paths, and what they gather."""

    letters: np.ndarray  # (readouts, paths) the axis that each reads there, or NONE
    weights: np.ndarray  # (paths,) of each in `exposures`
    is_active: np.ndarray  # (wires, paths) false for the identity
    vectors: np.ndarray  # (wires, paths, 3)
    places: np.ndarray  # (wires,) the row of those two that each wire has
    turns: np.ndarray  # (4, 3, 3) working memory: each side's exit, and then each side's entry
    damping: np.ndarray  # (paths,)
    overlaps: np.ndarray  # (paths,) the squared weight that measurements and resets have left
    exposures: np.ndarray  # (steps, 3) the weight of the paths that feel each of `Steps.damping`


@helper
def _draw(core: int, path: int, axis: int) -> float:
    """Hash three numbers to one in [0, 1), so that plans with the same cores get the same paths."""
    mixed = np.uint64(3 * core + axis + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed ^= np.uint64(path + 1) * np.uint64(0xD1B54A32D192ED03)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int64(mixed >> np.uint64(24)) / 2**40


@subroutine
def _fill_turn(gate: np.ndarray, turn: np.ndarray) -> None:
    """Fill in the rotation of the Bloch sphere that a one-qubit gate makes."""
    a = gate[0, 0].conjugate()
    b = gate[0, 1].conjugate()
    c = gate[1, 0]
    d = gate[1, 1]
    turn[0, 0] = (a * d + b * c).real
    turn[1, 0] = (a * d + b * c).imag
    turn[0, 1] = (b * c - a * d).imag
    turn[1, 1] = (a * d - b * c).real
    turn[0, 2] = (a * c - b * d).real
    turn[1, 2] = (a * c - b * d).imag
    turn[2, 0] = 2 * (a.conjugate() * b).real
    turn[2, 1] = 2 * (a.conjugate() * b).imag
    turn[2, 2] = a.real**2 + a.imag**2 - b.real**2 - b.imag**2


_Vector = tuple[float, float, float]


@helper
def _turned(turn: np.ndarray, vector: np.ndarray) -> _Vector:
    x, y, z = vector[0], vector[1], vector[2]
    return (
        turn[0, 0] * x + turn[0, 1] * y + turn[0, 2] * z,
        turn[1, 0] * x + turn[1, 1] * y + turn[1, 2] * z,
        turn[2, 0] * x + turn[2, 1] * y + turn[2, 2] * z,
    )


@helper
def _store_turned_back(turn: np.ndarray, value: _Vector, vector: np.ndarray) -> bool:
    """Store a vector, and return whether it is other than the identity's, which is zero."""
    x, y, z = value
    for k in range(3):
        vector[k] = turn[0, k] * x + turn[1, k] * y + turn[2, k] * z
    return x != 0 or y != 0 or z != 0


@helper
def _scaled(vector: _Vector, along: float, across: float) -> _Vector:
    """Scale a vector's first component and its other two, and return it with the length 1."""
    x = along * vector[0]
    y = across * vector[1]
    z = across * vector[2]
    scale = 1 / math.sqrt(x * x + y * y + z * z)
    return scale * x, scale * y, scale * z


@helper
def _spread(vector: _Vector, cosine: float, draw: float) -> tuple[_Vector, _Vector]:
    """Pass a rotation about XX with an operator that is the identity on the other qubit."""
    x, y, z = vector
    if draw < (1 - cosine**2) * (y * y + z * z) - _NEGLIGIBLE:
        return _scaled((x, -z, y), 0.0, 1.0), (1.0, 0.0, 0.0)
    return _scaled(vector, 1.0, cosine), (0.0, 0.0, 0.0)


@helper
def _split(first: _Vector, second: _Vector, cosine: float, draw: float) -> tuple[_Vector, _Vector]:
    """Pass a rotation about XX with an operator on both qubits.

    It may leave either qubit. What stays on both is a 2 x 2 matrix, by the parts of the vectors
    along X and across it, and splits into two products by its singular values.
    """
    a = first[0]
    p = second[0]
    b = math.sqrt(first[1] ** 2 + first[2] ** 2) + _NEGLIGIBLE
    q = math.sqrt(second[1] ** 2 + second[2] ** 2) + _NEGLIGIBLE
    nothing = (0.0, 0.0, 0.0)
    draw -= (1 - cosine**2) * (b * p) ** 2 - _NEGLIGIBLE
    if draw < 0:
        return _scaled((a, -first[2], first[1]), 0.0, 1.0), nothing
    draw -= (1 - cosine**2) * (a * q) ** 2
    if draw < 0:
        return nothing, _scaled((p, -second[2], second[1]), 0.0, 1.0)
    top = (a * p) ** 2 + (cosine * a * q) ** 2
    low = (cosine * b * p) ** 2 + (b * q) ** 2
    corner = cosine * a * b
    larger = (top + low) / 2 + math.sqrt(((top - low) / 2) ** 2 + corner**2)
    along, across = (larger - low + _NEGLIGIBLE, corner) if top >= low else (corner, larger - top)
    if draw > larger + _NEGLIGIBLE:
        along, across = -across, along
    other_along = (along * a + across * cosine * b) * p
    other_across = along * cosine * a + across * b
    return (
        _scaled((1.0, first[1], first[2]), along, across / b),
        _scaled((1.0, second[1], second[2]), other_along, other_across),
    )


@subroutine
def _pass_pair(cores: Cores, core: int, one: int, two: int, paths: Paths) -> None:
    """Carry every path back through a two-qubit gate, whose wires have these rows."""
    turns = paths.turns
    nothing = (0.0, 0.0, 0.0)
    for path in range(len(paths.damping)):
        has_first = paths.is_active[one, path]
        has_second = paths.is_active[two, path]
        if not (has_first or has_second):
            continue
        first = _turned(turns[0], paths.vectors[one, path]) if has_first else nothing
        second = _turned(turns[1], paths.vectors[two, path]) if has_second else nothing
        if cores.mirrored[core]:
            first, second = second, first
        for axis in range(3):
            cosine = cores.cosines[core, axis]
            if cosine < 1:
                draw = _draw(core, path, axis)
                if second == nothing:
                    first, second = _spread(first, cosine, draw)
                elif first == nothing:
                    second, first = _spread(second, cosine, draw)
                else:
                    first, second = _split(first, second, cosine, draw)
            # The next axis comes to the front.
            first = first[1], first[2], first[0]
            second = second[1], second[2], second[0]
        paths.is_active[one, path] = _store_turned_back(turns[2], first, paths.vectors[one, path])
        paths.is_active[two, path] = _store_turned_back(turns[3], second, paths.vectors[two, path])


@subroutine
def _pass_single(kind: int, row: int, readout: int, paths: Paths) -> None:
    """Carry every path back through an operation on one qubit, or start it at a readout."""
    turns = paths.turns
    for path in range(len(paths.damping)):
        vector = paths.vectors[row, path]
        letter = NONE if readout == NONE else paths.letters[readout, path]
        if letter != NONE:
            value = (1.0 * (letter == 0), 1.0 * (letter == 1), 1.0 * (letter == 2))
        elif paths.is_active[row, path]:
            value = _turned(turns[0], vector)
            if kind != GATE:
                paths.overlaps[path] *= value[2] ** 2
                value = (0.0, 0.0, 1.0 * (kind == MEASURE))
        else:
            continue
        paths.is_active[row, path] = _store_turned_back(turns[2], value, vector)


@subroutine
def _damp(one: int, two: int, damping: float, paths: Paths) -> float:
    """Damp the paths that are active on either row, and return their weight."""
    weight = 0.0
    for path in range(len(paths.damping)):
        is_felt = paths.is_active[one, path] | paths.is_active[two, path]
        paths.damping[path] += damping * is_felt
        weight += paths.weights[path] * is_felt
    return weight


@kernel
def follow(steps: Steps, cores: Cores, paths: Paths) -> None:
    """Carry the paths from the last step to before the first."""
    places = paths.places
    for step in range(len(steps.cores) - 1, -1, -1):
        p = steps.wires[step, 0]
        q = p if steps.wires[step, 1] == NONE else steps.wires[step, 1]
        if p == NONE:
            continue
        for side in range(1 if p == q else 2):
            row = places[steps.wires[step, side]]
            paths.exposures[step, side] = _damp(row, row, steps.damping[step, side], paths)
        if steps.swapped[step]:
            places[p], places[q] = places[q], places[p]
        core = steps.cores[step]
        if core != NONE and cores.kinds[core] != PASS:
            for side in range(1 if p == q else 2):
                _fill_turn(cores.exits[core, side], paths.turns[side])
                _fill_turn(cores.entries[core, side], paths.turns[2 + side])
            if p == q:
                _pass_single(cores.kinds[core], places[p], steps.readouts[step], paths)
            else:
                _pass_pair(cores, core, places[p], places[q], paths)
        paths.exposures[step, 2] = _damp(places[p], places[q], steps.damping[step, 2], paths)
