"""Annealing a long path or cycle of sites, for a chain or a ring of wires that does not fit.

A beam places one wire at a time, and on a crowded device runs into dead ends. Here the path is
whole from the start, and each move sends a part of it another way.
"""

import math
from collections.abc import Collection
from itertools import pairwise
from random import Random

import numpy as np

from canopus._routing.layout.arrays import CouplingArrays

# Judgements, with which cycles on IBM's chips come within about a tenth of the longest.
_MOVES_PER_SITE = 20
_LONGEST_DETOUR = 24  # sites; twice round a hexagon of heavy-hex
_FIRST_TEMPERATURE = 3.0  # in misfits; a detour on heavy-hex changes the length by 4 or 8
_MOVES_AT_AN_END = 0.25  # their share, on a path


class PathAnnealer:
    """Finds paths and cycles of about a wanted length, on good edges and sites."""

    def __init__(
        self, arrays: CouplingArrays, prices: np.ndarray, rng: np.random.Generator
    ) -> None:
        """Keep each edge's price in misfits, a misfit being one site too many or too few."""
        self._prices: list[dict[int, float]] = [{} for _ in arrays.gaps]
        for (p, q), price in zip(arrays.edges[["p", "q"]].tolist(), prices.tolist(), strict=True):
            self._prices[p][q] = self._prices[q][p] = price
        self._are_alike = not prices.any()
        self._random = Random(int(rng.integers(2**62)))

    def anneal(self, length: int, is_closed: bool, starts: list[int]) -> list[int]:
        """Return the best path or cycle that grows from one of `starts`, or [] if there is none."""
        path = self._first_cycle(starts) if is_closed else [self._random.choice(starts)]
        if not path:
            return []
        move = self._other_cycle if is_closed else self._other_path
        best = path
        least = cost = self._cost(path, length, is_closed)
        moves = _MOVES_PER_SITE * length
        for step in range(moves):
            other = move(path)
            if other is None:
                continue
            other = other if is_closed else other[-length:]
            other_cost = self._cost(other, length, is_closed)
            temperature = _FIRST_TEMPERATURE * (1 - step / moves)
            if other_cost - cost <= -temperature * math.log(1 - self._random.random()):
                path = other
                cost = other_cost
            if cost < least:
                best = path
                least = cost
            if self._are_alike and len(best) == length:
                break
        return best

    def _cost(self, path: list[int], length: int, is_closed: bool) -> float:
        edges = pairwise(path + path[:1] if is_closed else path)
        return sum(self._prices[p][q] for p, q in edges) + abs(len(path) - length)

    def _first_cycle(self, starts: list[int]) -> list[int]:
        """Walk at random, and back out of dead ends, until the walk meets itself."""
        walk = [self._random.choice(starts)]
        dead_ends: set[int] = set()
        while walk:
            neighbours = self._prices[walk[-1]]
            ways = [site for site in neighbours if site not in walk[-2:] and site not in dead_ends]
            if not ways:
                dead_ends.add(walk.pop())
                continue
            site = self._random.choice(ways)
            if site in walk:
                return walk[walk.index(site) :]
            walk.append(site)
        return []

    def _detour(
        self, path: list[int], place: int, beside: Collection[int]
    ) -> tuple[list[int], int | None]:
        """Walk at random from this place, whose neighbours on the path are `beside`.

        Return the new sites, and the place where the walk meets the path again, if it does.
        """
        detour: list[int] = []
        passed = {path[place]}
        ways = [site for site in self._prices[path[place]] if site not in beside]
        while ways and len(detour) < _LONGEST_DETOUR:
            site = self._random.choice(ways)
            if site in path:
                return detour, path.index(site)
            detour.append(site)
            passed.add(site)
            ways = [other for other in self._prices[site] if other not in passed]
        return detour, None

    def _other_cycle(self, cycle: list[int]) -> list[int] | None:
        """Replace the shorter of the two arcs that a detour joins."""
        turn = self._random.randrange(len(cycle))
        cycle = cycle[turn:] + cycle[:turn]
        detour, met = self._detour(cycle, 0, {cycle[-1], cycle[1]})
        if met is None:
            return None
        if 2 * met > len(cycle):
            return cycle[: met + 1] + detour[::-1]
        return cycle[:1] + detour + cycle[met:]

    def _other_path(self, path: list[int]) -> list[int] | None:
        """Replace a part of the path, or its end, by a detour."""
        if self._random.random() < 0.5:
            path = path[::-1]
        is_at_end = self._random.random() < _MOVES_AT_AN_END
        place = len(path) - 1 if is_at_end else self._random.randrange(len(path))
        detour, met = self._detour(path, place, path[max(0, place - 1) : place + 2])
        if met is None:
            return path[: place + 1] + detour if detour else None
        if met > place:
            return path[: place + 1] + detour + path[met:]
        if place == len(path) - 1:  # the loop that this closes is run the other way round
            return path[: met + 1] + detour[::-1] + path[:met:-1]
        return path[: met + 1] + detour[::-1] + path[place:]
