"""Check matrices of planar codes whose checks are one tile, repeated.

They are from "Tile Codes" (arXiv:2504.09171). The directional ones, whose tile is a walk on the
grid, are from "Nearest-neighbour gates are all you need" (arXiv:2606.19482).
"""

from collections.abc import Sequence

import numpy as np

from canopus._core.base.errors import CanopusError

Terms = Sequence[tuple[int, int]]
_STEPS = {"n": (0, 1), "e": (1, 0), "s": (0, -1), "w": (-1, 0)}


def tile_of_walk(word: str) -> tuple[Terms, Terms]:
    """Return the qubits that a check meets on a walk: those on level edges, and on upright ones."""
    steps = np.array([_STEPS[letter] for letter in word])
    corners = np.cumsum(steps, axis=0)
    edges = np.minimum(corners, corners - steps).tolist()
    level = [(x, y) for (x, y), letter in zip(edges, word, strict=True) if letter in "ew"]
    upright = [(x, y) for (x, y), letter in zip(edges, word, strict=True) if letter in "ns"]
    return level, upright


def tile_checks(f: Terms, g: Terms, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the X and the Z checks of a patch with so many whole tiles across and up.

    A cell has two data qubits. An X check acts on the first by `f` and on the second by `g`, and a
    Z check is that tile turned by half a turn, with the two exchanged.
    """
    if not f or not g or len(set(f)) < len(f) or len(set(g)) < len(g):
        raise CanopusError("a tile must meet qubits of both kinds, and none of them twice")
    x_tile = np.array([(0, *term) for term in f] + [(1, *term) for term in g])
    x_tile[:, 1:] -= x_tile[:, 1:].min(axis=0)
    across, up = x_tile[:, 1:].max(axis=0)
    z_tile = (1, across, up) - x_tile
    width, height = shape
    patch = 2, width + across, height + up
    x_checks = _copies(x_tile, range(width), range(-up, height + up), patch)
    z_checks = _copies(z_tile, range(-across, width + across), range(height), patch)
    is_protected = x_checks.any(axis=0) & z_checks.any(axis=0)
    x_checks, z_checks = (checks[:, is_protected] for checks in (x_checks, z_checks))
    return x_checks[x_checks.any(axis=1)], z_checks[z_checks.any(axis=1)]


def _copies(tile: np.ndarray, xs: range, ys: range, patch: tuple[int, int, int]) -> np.ndarray:
    """Return a check for each shift of a tile, cut where it leaves the patch."""
    shifts = np.array([(0, x, y) for x in xs for y in ys])
    places = shifts[:, None] + tile
    rows, terms = np.nonzero(((places >= 0) & (places < patch)).all(axis=2))
    checks = np.zeros((len(shifts), np.prod(patch)), np.uint8)
    checks[rows, np.ravel_multi_index(tuple(places[rows, terms].T), patch)] = 1
    return checks
