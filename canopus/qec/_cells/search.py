"""The two searches for the moves of one cell: over half of a round, and over the whole of it."""

import math
from itertools import permutations, product

import numpy as np

from canopus.qec._cells.axes import Tiling
from canopus.qec._cells.beam import STATE, Beam
from canopus.qec._cells.couplers import CORNERS, SQUARE, corner_of
from canopus.qec._cells.periodic import Kind
from canopus.qec._cells.schedule import Prices, Schedule
from canopus.qec._cells.terms import F_PAIRS, G_PAIRS, Pair, Terms

# Chosen, not measured.
_STARTS_PER_STATE = 6  # of the beam's width, as many starts look alike until their first move
# With more terms, only half rounds are searched. Those need a chip that a half turn leaves alone.
_MOST_TERMS_ON_A_GRID = 6
MOST_TERMS = 10
# So few terms are soon searched, and a narrower beam misses the surface code's order on a grid.
FEW_TERMS = 4
_WIDTH_FOR_FEW = 2000


def schedules(tiling: Tiling, prices: Prices, width: int) -> list[Schedule]:
    """Return good schedules with many different orders of the terms."""
    terms = Terms(tiling)
    found = _HalfRound(terms, prices).schedules(width)
    is_square = tiling.couplers == SQUARE
    if terms.labels <= (_MOST_TERMS_ON_A_GRID if is_square else MOST_TERMS):
        is_small = is_square and terms.labels <= FEW_TERMS
        found += WholeRound(terms, prices).schedules(max(width, _WIDTH_FOR_FEW * is_small))
    return found


class _HalfRound(Beam):
    """Searches from the middle of a round to its end, and needs each term on only one check.

    The first half is the second, turned and run backwards. A Z check then takes its terms in the
    reverse of an X check's order, so the two commute wherever they overlap.
    """

    def _starts(self, width: int) -> np.ndarray:
        """Return offsets that a half turn leaves alone, where it leaves the chip alone too."""
        terms = self._terms
        couplers = terms.tiling.couplers
        size = terms.tiling.size
        keeps_chip = np.array([couplers.survives_half_turn(each, size) for each in range(4)])
        offsets = terms.all_offsets()
        corners = np.unique(couplers.likes)
        count = math.isqrt(_STARTS_PER_STATE * width // len(corners))
        starts = []
        for corner in CORNERS[corners]:
            nearest = []
            for pairs in (F_PAIRS, G_PAIRS):
                # The Z check's corner is not known yet, so it is taken to be the X check's.
                alike = np.stack([0 * offsets, 0 * offsets, offsets, offsets], axis=1)
                alike[:, pairs[1][1]] *= -1
                tours = self._shared_tour(pairs, np.zeros(len(offsets), int), alike + corner)
                nearest.append(offsets[np.argsort(tours, kind="stable")[:count]])
            left, right = np.array(list(product(*nearest))).transpose(1, 0, 2)
            own = np.stack([0 * left, left + right, left, right], axis=1) + corner
            starts.append(own[keeps_chip[corner_of(left + right)]])
        return _on_four_corners(np.concatenate(starts))

    def _marked(self, states: np.ndarray, check: Kind, labels: np.ndarray) -> np.ndarray:
        states["done"] |= 1 << labels[:, None]
        return states

    def _tours(self, states: np.ndarray) -> np.ndarray:
        offsets = states["offsets"]
        steps = np.zeros(len(states))
        for pairs in (F_PAIRS, G_PAIRS):
            steps += self._shared_tour(pairs, states["done"][:, 0], offsets)
        return steps

    def _shared_tour(
        self, pairs: tuple[Pair, Pair], done: np.ndarray, offsets: np.ndarray
    ) -> np.ndarray:
        """Return the steps past one family's other terms, if the two checks share them at best."""
        family = self._terms.families[pairs[0]]
        shares = np.arange(2 ** len(family))[:, None] << family.start
        by_x = self._terms.tour(pairs[0], done | shares, *_of(pairs[0], offsets))
        by_z = self._terms.tour(pairs[1], done | shares[::-1], *_of(pairs[1], offsets))
        return (by_x + by_z).min(axis=0)

    def _round(self, path: Schedule) -> Schedule:
        first_half = path.turned().backwards()
        return first_half._replace(moves=first_half.moves + path.moves)


class WholeRound(Beam):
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
        terms = self._terms
        offsets = terms.all_offsets()
        likes = np.unique(terms.tiling.couplers.likes)
        count = round((_STARTS_PER_STATE * width) ** (1 / 3) / 2) + 1

        def nearest(pair: Pair, check: int, data: int) -> np.ndarray:
            own = offsets[corner_of(CORNERS[check] + offsets) == data]
            tours = terms.tour(pair, 0, CORNERS[check], CORNERS[check] + own)
            return own[np.argsort(tours, kind="stable")[:count]]

        starts = []
        for x, z, left, right in permutations(range(len(CORNERS))):
            if x in likes:
                ways = (
                    nearest(F_PAIRS[0], x, left),
                    nearest(F_PAIRS[1], z, right),
                    nearest(G_PAIRS[0], x, right),
                )
                to_left, from_z, to_right = np.array(list(product(*ways))).transpose(1, 0, 2)
                starts.append(
                    np.stack([0 * to_left, to_right - from_z, to_left, to_right], 1) + CORNERS[x]
                )
        states = np.zeros(sum(map(len, starts)), STATE)
        states["offsets"] = np.concatenate(starts)
        best = np.argsort(self._tours(states), kind="stable")[: 2 * width]
        return states["offsets"][best]

    def _marked(self, states: np.ndarray, check: Kind, labels: np.ndarray) -> np.ndarray:
        overlaps = self._overlaps[labels, states["done"][:, 1 - check]]
        states["done"][:, check] |= 1 << labels
        states["firsts"][:, check] |= overlaps
        # Two checks commute only if the same one comes first on both qubits that they share.
        return states.compress(states["firsts"][:, 1 - check] & overlaps == 0)

    def _tours(self, states: np.ndarray) -> np.ndarray:
        steps = np.zeros(len(states))
        for check, data in self._terms.families:
            offsets = _of((check, data), states["offsets"])
            steps += self._terms.tour((check, data), states["done"][:, check], *offsets)
        return steps

    def _round(self, path: Schedule) -> Schedule:
        return path


def _of(pair: Pair, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return offsets[:, pair[0]], offsets[:, pair[1]]


def _on_four_corners(offsets: np.ndarray) -> np.ndarray:
    """Keep the states in which each sublattice has its own corner of the cell."""
    corners = np.sort(corner_of(offsets), axis=1)
    return offsets[(corners == np.arange(len(Kind))).all(axis=1)]
