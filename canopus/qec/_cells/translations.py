"""Finding the translations of a chip from its graph alone, in spite of its edges and its defects.

A translation is grown from one site and its neighbours. Each site beside those that are mapped goes
to the one whose counts of walks to the mapped sites are most like its own.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.sparse import csr_array

UNMAPPED = -1

# All of these are chosen, not measured.
_LONGEST_WALK = 8
_TARGETS = 80  # the sites nearest to the centre, onto which it may be moved
_SEEDS_KEPT = 48  # ways to map the centre's neighbours, as they are built one neighbour at a time
_SEEDS_GROWN = 2  # for each target
_SAME = 1e-3  # a difference that a far boundary or defect may make
_DOUBT = 30  # hops of spread, that a whole unit of difference counts for
_ALIKE = 0.1  # the most by which two sites' counts may differ, as a share of their squares
_CLEARLY = 0.4  # of the next difference, below which a site is mapped without waiting for others
_MOST_GUESSES = 16  # in one map, where no site is clearly the best
_MOST_GROWN = 40  # maps, from one centre
_MOST_COMMUTING = 6
_LEAST_MAPPED = 0.4  # of the sites
_MOSTLY = 0.9  # of the mapped sites, for a property to count as the whole map's
_MOST_SPREAD = 4  # hops, by which a translation moves other sites further than the centre


class Translations:
    """Finds maps from sites to sites that keep the edges, and that commute with each other."""

    def __init__(self, graph: csr_array, hops: np.ndarray) -> None:
        self._graph = graph
        self._hops = hops
        self._degrees = np.diff(graph.indptr)
        walks = total = graph.toarray().astype(np.float32)
        for _ in range(_LONGEST_WALK - 1):
            walks = graph @ walks
            total = total + walks
        self._walks = np.log1p(total)
        self._walks -= self._walks.mean()

    def centres(self) -> list[int]:
        """List the sites, first those whose surroundings are most whole and far from any edge."""
        wholeness = self._walks.sum(axis=1).round(2)
        return np.lexsort((self._hops.sum(axis=1), -wholeness)).tolist()

    def around(self, centre: int) -> Iterator[list[np.ndarray]]:
        """Yield sets of translations that commute, from the shortest translations on.

        A chip with many symmetries has several such sets that do not commute with each other.
        """
        targets = np.argsort(self._hops[centre], kind="stable")[1:_TARGETS].tolist()
        seeds = [seed for target in targets for seed in self._seeds(centre, target)]
        found: list[np.ndarray] = []
        new_seeds = (
            (sources, images)
            for *_, sources, images in sorted(seeds)
            if not any(each[images].tolist() == sources for each in found)  # its inverse is known
        )
        for seed in islice(new_seeds, _MOST_GROWN):
            image = self._grown(*seed)
            if self._is_translation(image, centre):
                commuting = [image]
                for each in found:
                    if len(commuting) < _MOST_COMMUTING and all(
                        _commute(each, other) for other in commuting
                    ):
                        commuting.append(each)
                found.append(image)
                yield commuting

    def _beside(self, site: int) -> list[int]:
        return self._graph.indices[slice(*self._graph.indptr[site : site + 2])].tolist()

    def _seeds(self, centre: int, target: int) -> list[tuple[float, int, list[int], list[int]]]:
        """List the likeliest ways to map the centre's neighbours to the target's.

        Each comes after the spread and the length of its moves, as a translation's are all alike.
        """
        if self._degrees[target] != self._degrees[centre]:
            return []
        sources = [centre, *self._beside(centre)]
        choices = np.array(self._beside(target))
        ways = np.array([[target]])
        for count in range(2, len(sources) + 1):
            ways = np.c_[ways.repeat(len(choices), axis=0), np.tile(choices, len(ways))]
            ways = ways[(ways[:, :-1] != ways[:, -1:]).all(axis=1)]
            own = self._walks[np.ix_(sources[:count], sources[:count])]
            errors = ((self._walks[ways[:, :, None], ways[:, None]] - own) ** 2).mean(axis=(1, 2))
            kept = np.argsort(errors, kind="stable")[:_SEEDS_KEPT]
            ways = ways[kept]
            errors = errors[kept]
        moves = self._hops[sources, ways]
        errors /= own.var()
        is_likely = (errors <= 2 * errors[0] + _SAME) & (errors < _ALIKE)
        seeds = (
            (
                round(each.std() + _DOUBT * errors[k], 2),
                int(each[0]),
                sources,
                ways[k].tolist(),
            )
            for k, each in enumerate(moves)
            if is_likely[k] and each.all()
        )
        return sorted(seeds)[:_SEEDS_GROWN]

    def _grown(self, sources: list[int], images: list[int]) -> np.ndarray:
        image = np.full(len(self._degrees), UNMAPPED)
        image[sources] = images
        guesses = 0
        while guesses < _MOST_GUESSES:
            mapped = np.flatnonzero(image != UNMAPPED)
            is_free = np.ones(len(image), bool)
            is_free[image[mapped]] = False
            olds, news = (self._graph[mapped].T @ self._graph[image[mapped]]).nonzero()
            is_open = (image[olds] == UNMAPPED) & is_free[news]
            olds, rows = np.unique(olds[is_open], return_inverse=True)
            news, columns = np.unique(news[is_open], return_inverse=True)
            here = self._walks[olds][:, mapped]
            there = self._walks[news][:, image[mapped]]
            sizes = (here**2).sum(axis=1)[rows] + (there**2).sum(axis=1)[columns]
            errors = np.ones((len(olds) + 1, len(news) + 1))
            errors[rows, columns] = abs(1 - 2 * (here @ there.T)[rows, columns] / sizes) + 1e-6
            rows, columns, is_guess = _surest(errors)
            if not len(rows):
                break
            image[olds[rows]] = news[columns]
            guesses += is_guess
        return self._where_edges_are_kept(image)

    def _where_edges_are_kept(self, image: np.ndarray) -> np.ndarray:
        """Leave out the sites that have an edge to a mapped site which their images lack."""
        tails, heads = self._graph.nonzero()
        is_mapped = (image[tails] != UNMAPPED) & (image[heads] != UNMAPPED)
        is_lost = is_mapped & (self._hops[image[tails], image[heads]] != 1)
        image[tails[is_lost]] = UNMAPPED
        return image

    def _is_translation(self, image: np.ndarray, centre: int) -> bool:
        """Tell a translation from a wrong map, and from a turn or a reflection."""
        mapped = np.flatnonzero(image != UNMAPPED)
        if len(mapped) < _LEAST_MAPPED * len(image) or image[centre] == UNMAPPED:
            return False
        moves = self._hops[mapped, image[mapped]]
        is_even = moves <= self._hops[centre, image[centre]] + _MOST_SPREAD
        return (is_even & (moves > 0) & (then(image, image)[mapped] != mapped)).mean() >= _MOSTLY


def _surest(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return the rows and columns of the entries that are far below all others in both.

    Failing those, guess the one that comes nearest to that, if any is small, and say so.
    """
    rows = np.arange(len(errors) - 1)
    columns = errors[rows].argmin(axis=1)
    least = errors[rows, columns]
    is_best = (errors.argmin(axis=0)[columns] == rows) & (least < _ALIKE)
    if not is_best.any():
        return rows[:0], columns[:0], False
    in_rows = np.partition(errors, 1, axis=1)[rows, 1]
    in_columns = np.partition(errors, 1, axis=0)[1, columns]
    ratios = np.where(is_best, least / np.minimum(in_rows, in_columns), np.inf)
    is_guess = bool(ratios.min() >= _CLEARLY)
    chosen = [ratios.argmin()] if is_guess else np.flatnonzero(ratios < _CLEARLY)
    return rows[chosen], columns[chosen], is_guess


def then(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.append(second, UNMAPPED)[first]


def _commute(first: np.ndarray, second: np.ndarray) -> bool:
    one_way = then(first, second)
    other_way = then(second, first)
    is_known = (one_way != UNMAPPED) & (other_way != UNMAPPED)
    return bool(is_known.any() and (one_way == other_way)[is_known].mean() >= _MOSTLY)
