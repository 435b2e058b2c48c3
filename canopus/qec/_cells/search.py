"""The two searches for the moves of one cell: over half of a round, and over the whole of it."""

import math
from itertools import product

import numpy as np

from canopus.qec._cells.axes import Tiling
from canopus.qec._cells.beam import Beam
from canopus.qec._cells.periodic import Kind
from canopus.qec._cells.schedule import Prices, Schedule
from canopus.qec._cells.terms import F_PAIRS, G_PAIRS, Pair, Terms

# Chosen, not measured.
_STARTS_PER_STATE = 6  # of the beam's width, as many starts look alike until their first move
_MOST_TERMS_FOR_WHOLE_ROUNDS = 6  # with more, only half rounds are searched


def schedules(tiling: Tiling, prices: Prices, width: int) -> list[Schedule]:
    """Return good schedules with many different orders of the terms."""
    terms = Terms(tiling)
    found = _HalfRound(terms, prices).schedules(width)
    if terms.labels <= _MOST_TERMS_FOR_WHOLE_ROUNDS:
        found += _WholeRound(terms, prices).schedules(width)
    return found


class _HalfRound(Beam):
    """Searches from the middle of a round to its end, and needs each term on only one check.

    The first half is the second, turned and run backwards. A Z check then takes its terms in the
    reverse of an X check's order, so the two commute wherever they overlap.
    """

    def _starts(self, width: int) -> np.ndarray:
        """Return offsets that a half turn leaves alone."""
        offsets = self._terms.all_offsets()
        nearest = []
        for pairs in (F_PAIRS, G_PAIRS):
            tours = self._shared_tour(pairs, np.zeros(len(offsets), int), offsets, -offsets)
            order = np.argsort(tours, kind="stable")
            nearest.append(offsets[order[: math.isqrt(_STARTS_PER_STATE * width)]])
        left, right = np.array(list(product(*nearest))).transpose(1, 0, 2)
        return _on_four_corners(np.stack([0 * left, left + right, left, right], axis=1))

    def _marked(self, states: np.ndarray, check: Kind, labels: np.ndarray) -> np.ndarray:
        states["done"] |= 1 << labels[:, None]
        return states

    def _tours(self, states: np.ndarray) -> np.ndarray:
        offsets = states["offsets"]
        steps = np.zeros(len(states))
        for pairs in (F_PAIRS, G_PAIRS):
            apart = (offsets[:, data] - offsets[:, check] for check, data in pairs)
            steps += self._shared_tour(pairs, states["done"][:, 0], *apart)
        return steps

    def _shared_tour(
        self, pairs: tuple[Pair, Pair], done: np.ndarray, from_x: np.ndarray, from_z: np.ndarray
    ) -> np.ndarray:
        """Return the steps past one family's other terms, if the two checks share them at best."""
        family = self._terms.families[pairs[0]]
        shares = np.arange(2 ** len(family))[:, None] << family.start
        by_x = self._terms.tour(pairs[0], done | shares, from_x)
        by_z = self._terms.tour(pairs[1], done | shares[::-1], from_z)
        return (by_x + by_z).min(axis=0)

    def _round(self, path: Schedule) -> Schedule:
        first_half = path.turned().backwards()
        return first_half._replace(moves=first_half.moves + path.moves)


class _WholeRound(Beam):
    """Searches every order in which the checks commute. The surface code's own is among them."""

    def __init__(self, terms: Terms, prices: Prices) -> None:
        super().__init__(terms, prices)
        # For a label and the terms that the other check has run, the overlaps that it is first in.
        self._overlaps = np.zeros((terms.labels, 2**terms.labels), np.uint64)
        done = np.arange(2**terms.labels)
        families = terms.families[F_PAIRS[0]], terms.families[G_PAIRS[0]]
        for bit, (f, g) in enumerate(product(*families)):
            self._overlaps[f, done >> g & 1 == 0] |= np.uint64(1 << bit)
            self._overlaps[g, done >> f & 1 == 0] |= np.uint64(1 << bit)

    def _starts(self, width: int) -> np.ndarray:
        """Return the offsets from which the tours are shortest."""
        offsets = self._terms.all_offsets()
        count = round((_STARTS_PER_STATE * width) ** (1 / 3)) + 1
        pairs = *F_PAIRS, G_PAIRS[0]
        orders = (np.argsort(self._terms.tour(pair, 0, offsets), kind="stable") for pair in pairs)
        nearest = (offsets[order[:count]] for order in orders)
        left, right_from_z, right = np.array(list(product(*nearest))).transpose(1, 0, 2)
        return _on_four_corners(np.stack([0 * left, right - right_from_z, left, right], axis=1))

    def _marked(self, states: np.ndarray, check: Kind, labels: np.ndarray) -> np.ndarray:
        overlaps = self._overlaps[labels, states["done"][:, 1 - check]]
        states["done"][:, check] |= 1 << labels
        states["firsts"][:, check] |= overlaps
        # Two checks commute only if the same one comes first on both qubits that they share.
        return states[states["firsts"][:, 1 - check] & overlaps == 0]

    def _tours(self, states: np.ndarray) -> np.ndarray:
        steps = np.zeros(len(states))
        for check, data in self._terms.families:
            apart = states["offsets"][:, data] - states["offsets"][:, check]
            steps += self._terms.tour((check, data), states["done"][:, check], apart)
        return steps

    def _round(self, path: Schedule) -> Schedule:
        return path


def _on_four_corners(offsets: np.ndarray) -> np.ndarray:
    """Keep the states in which each sublattice has its own corner of the cell."""
    corners = np.sort(offsets % 2 @ [1, 2], axis=1)
    return offsets[(corners == np.arange(len(Kind))).all(axis=1)]
