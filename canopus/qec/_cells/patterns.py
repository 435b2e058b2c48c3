"""Schedules as patterns: which term each move runs, whatever the terms and the sites are.

A designed schedule reuses couplers by identities that hold for every code of its weight. So it can
be laid with its terms in other orders, on other tilings, and on any chip that has such couplers.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from canopus.qec._cells.axes import Tiling
from canopus.qec._cells.couplers import CORNERS, Couplers, Point, centred, corner_of
from canopus.qec._cells.periodic import Kind
from canopus.qec._cells.schedule import NO_TERM, Schedule

_MOST_RELABELLINGS = 600  # those of two families of four terms. Chosen, not measured.


class Variants(NamedTuple):
    """Tilings of one code, each with every relabelling of its terms within their families."""

    tilings: Sequence[Tiling]
    labels: np.ndarray  # (relabellings, terms)
    terms: np.ndarray  # (tilings * relabellings, terms, 2)

    @classmethod
    def of(cls, tilings: Sequence[Tiling]) -> "Variants":
        count, first_g = len(tilings[0].terms), tilings[0].first_g
        labels = np.arange(count)[None]
        if can_be_relabelled(tilings[0]):
            families = permutations(range(first_g)), permutations(range(first_g, count))
            labels = np.array([f + g for f, g in product(*families)])
        terms = np.array([tiling.terms for tiling in tilings], np.int16)[:, labels]
        return cls(tilings, labels, terms.reshape(-1, count, 2))

    @property
    def size(self) -> Point | None:
        return self.tilings[0].size


def can_be_relabelled(tiling: Tiling) -> bool:
    sizes = tiling.first_g, len(tiling.terms) - tiling.first_g
    return math.prod(map(math.factorial, sizes)) <= _MOST_RELABELLINGS


def _keys(steps: ArrayLike) -> np.ndarray:
    """Return one number for each of (n, 2) steps."""
    return np.ascontiguousarray(steps, np.int16).view(np.int32)[:, 0]


class Pattern:
    """A schedule's moves as links between *homes*, the sites on which the sublattices start."""

    def __init__(self, schedule: Schedule, variants: Variants) -> None:
        self._schedule = schedule
        self._variants = variants
        # For each move, the two homes and the (variants, 2) step, were all homes at the origin.
        self._links: list[tuple[int, int, np.ndarray]] = []
        self._first_uses: dict[Couplers, int] = {}  # of each coupler
        homes = list(range(len(Kind)))
        offsets = np.zeros((len(Kind), len(variants.terms), 2), np.int16)
        for move, coupler in zip(schedule.moves, schedule.couplers(), strict=True):
            first, second = move.first, move.second
            key = Couplers.of([coupler], schedule.tiling.size)
            first_use = self._first_uses.setdefault(key, len(self._links))
            if move.term == NO_TERM:
                home, _, step = self._links[first_use]
                step = step if home == homes[first] else -step
            else:
                sign = 2 if first == Kind.X_CHECK else -2
                step = offsets[second] - offsets[first] + sign * variants.terms[:, move.term]
            self._links.append((homes[first], homes[second], step))
            if move.swaps:
                offsets[first] += step
                offsets[second] -= step
                homes[first], homes[second] = homes[second], homes[first]
        uses = (self._links[k] for k in self._first_uses.values())
        self._couplers_between = Counter(frozenset(link[:2]) for link in uses)

    def in_place(self) -> Iterator[Schedule]:
        """Yield each variant from the schedule's own start, with whatever couplers that takes."""
        for variant in range(len(self._variants.terms)):
            yield self._laid(variant, self._schedule.start)

    def on(self, couplers: Couplers) -> Iterator[Schedule]:
        """Yield the variants and starts in which every move has one of these couplers."""
        # A coupler's later uses rule out the fewest variants, and parallel couplers the most.
        firsts = [self._links[k] for k in self._first_uses.values()]
        firsts.sort(key=lambda link: -self._couplers_between[frozenset(link[:2])])
        links = [*firsts, *self._links]
        variants = np.arange(len(self._variants.terms))
        for corner in np.unique(couplers.likes).tolist():
            places = {links[0][0]: np.tile(CORNERS[corner], (len(variants), 1))}
            yield from self._completed(couplers, links, variants, places)

    def _completed(
        self,
        couplers: Couplers,
        links: Sequence[tuple[int, int, np.ndarray]],
        variants: np.ndarray,
        places: dict[int, np.ndarray],
    ) -> Iterator[Schedule]:
        """Keep the variants whose placed homes are coupled as they must be, and place one more."""
        corners = {home: int(corner_of(own[0])) for home, own in places.items()}
        for a, b, steps in (link for link in links if link[0] in places and link[1] in places):
            ways = centred(
                steps.take(variants, axis=0) + places[b] - places[a], self._variants.size
            )
            kept = np.flatnonzero(np.isin(_keys(ways), _keys(couplers.steps[corners[a]])))
            if not len(kept):
                return
            variants = variants[kept]
            places = {home: own.take(kept, axis=0) for home, own in places.items()}
        links = [link for link in links if not (link[0] in places and link[1] in places)]
        if not links:
            starts = np.stack([places[home] for home in range(len(Kind))], axis=1)
            yield from map(self._laid, variants.tolist(), starts)
            return
        link = next(link for link in links if link[0] in places or link[1] in places)
        links = [each for each in links if each is not link]
        a, b, steps = link
        known, new, sign = (a, b, 1) if a in places else (b, a, -1)
        counts = couplers.ways[1]
        for way in couplers.steps[corners[known]]:
            corner = corner_of(CORNERS[corners[known]] + way)
            needs = (
                (self._couplers_between[frozenset((home, new))], own)
                for home, own in corners.items()
            )
            if all(own != corner and counts[own, corner] >= need for need, own in needs):
                place = places[known] + way - sign * steps.take(variants, axis=0)
                yield from self._completed(couplers, links, variants, places | {new: place})

    def _laid(self, variant: int, start: np.ndarray) -> Schedule:
        tilings, labels, _ = self._variants
        number, relabelling = divmod(variant, len(labels))
        moves = []
        for move, (a, b, steps) in zip(self._schedule.moves, self._links, strict=True):
            x, y = centred(steps[variant] + start[b] - start[a], self._variants.size).tolist()
            term = NO_TERM if move.term == NO_TERM else int(labels[relabelling, move.term])
            moves.append(move._replace(direction=(x, y), term=term))
        return Schedule(tilings[number], start.astype(np.int64), moves)
