"""The moves of one cell in one round."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from canopus.qec._cells.axes import Tiling
from canopus.qec._cells.couplers import Point, corner_of
from canopus.qec._cells.periodic import Kind

NO_TERM = -1
# A half turn of the plane takes the code to itself, with each sublattice in the other's place.
_PARTNERS = (Kind.Z_CHECK, Kind.X_CHECK, Kind.RIGHT, Kind.LEFT)


class Prices(NamedTuple):
    gate: float
    gate_and_swap: float
    swap: float


class Move(NamedTuple):
    """Two sublattices run their gate, that gate with a SWAP, or a SWAP."""

    first: Kind
    second: Kind
    direction: tuple[int, int]  # from a qubit of the first sublattice to its partner
    term: int  # its label, or NO_TERM
    swaps: bool

    def price(self, prices: Prices) -> float:
        if self.term == NO_TERM:
            return prices.swap
        return prices.gate_and_swap if self.swaps else prices.gate

    def opposite(self) -> "Move":
        return self._replace(direction=(-self.direction[0], -self.direction[1]))


class Schedule(NamedTuple):
    tiling: Tiling
    start: np.ndarray  # (4, 2) the site of each qubit of the cell at the origin
    moves: list[Move]

    def backwards(self) -> "Schedule":
        """Return the moves in reverse, which measure the same checks and lead back to the start."""
        offsets = self.start.copy()
        for move in self.moves:
            if move.swaps:
                offsets[move.first] += move.direction
                offsets[move.second] -= move.direction
        moves = [move.opposite() if move.swaps else move for move in reversed(self.moves)]
        return Schedule(self.tiling, offsets, moves)

    def couplers(self) -> Iterator[tuple[int, Point]]:
        """Yield the coupler of each move, as a corner of the cell and a step from it."""
        offsets = self.start.copy()
        for move in self.moves:
            yield int(corner_of(offsets[move.first])), move.direction
            if move.swaps:
                offsets[move.first] += move.direction
                offsets[move.second] -= move.direction

    def turned(self) -> "Schedule":
        """Return the same moves after a half turn that exchanges the sites of the two checks."""
        centre = self.start[Kind.X_CHECK] + self.start[Kind.Z_CHECK]
        moves = [
            move.opposite()._replace(first=_PARTNERS[move.first], second=_PARTNERS[move.second])
            for move in self.moves
        ]
        return Schedule(self.tiling, centre - self.start[list(_PARTNERS)], moves)

    def orders(self) -> frozenset[tuple[int, ...]]:
        """Return the orders of the terms on a check, either way round. Hooks depend on these."""
        found = set()
        for check in (Kind.X_CHECK, Kind.Z_CHECK):
            own = (move for move in self.moves if check in move[:2] and move.term != NO_TERM)
            terms = tuple(move.term for move in own)
            found.add((check, *min(terms, terms[::-1])))
        return frozenset(found)

    def cost(self, prices: Prices) -> float:
        return sum(move.price(prices) for move in self.moves)

    def depth(self, prices: Prices) -> float:
        clocks = [0.0] * len(Kind)
        for move in self.moves:
            end = max(clocks[move.first], clocks[move.second]) + move.price(prices)
            clocks[move.first] = clocks[move.second] = end
        return max(clocks)
