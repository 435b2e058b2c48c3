"""Swap networks on a line: brick layers of SWAPs, which bring every pair together in turn.

The network is cut short once the wanted pairs have met, and the starting order is annealed so
that this happens soon. It follows "Scaling of the quantum approximate optimization algorithm on
superconducting qubit based hardware" (arXiv:2202.03459).
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import kernel
from canopus._routing.layout.annealing import draw, kernel_seed

Pair = tuple[int, int]

# A meeting weighs this much more for each layer that it waits, so the last ones count most.
# Chosen, not measured.
_GROWTH = 1.25
_STEPS_PER_PAIR = 60  # of annealing, for each two places; twice as many save 1% of the bricks
# The first and last temperatures, as shares of the current weight of all meetings.
# Chosen, not measured.
_HOTTEST = 0.03
_COLDEST = 0.001


class Brick(NamedTuple):
    """What happens on two neighbouring places, `place` and the next."""

    layer: int
    place: int
    meeting: Pair | None  # the members whose gate runs here, the lower first
    swaps: bool


class Network(NamedTuple):
    """The bricks of a swap network, and the order of the line before and after them."""

    start: list[int]  # the member on each place
    bricks: list[Brick]
    end: list[int]

    def backwards(self) -> "Network":
        """Return the same meetings in reverse, which lead back to the start."""
        bricks = [brick._replace(layer=-brick.layer) for brick in reversed(self.bricks)]
        return Network(self.end, bricks, self.start)


def annealed_order(
    members: Sequence[int],
    pairs: Collection[Pair],
    rng: np.random.Generator,
    kept: int | None = None,
) -> list[int]:
    """Order the members so that the pairs meet early. The member on place `kept` stays there."""
    size = len(members)
    number = {member: k for k, member in enumerate(members)}
    links = np.zeros((size, size))
    for a, b in pairs:
        links[number[a], number[b]] = links[number[b], number[a]] = 1
    weights = _GROWTH ** (_meeting_layers(size) - size)
    order = np.arange(size)
    movable = np.array([place for place in range(size) if place != kept])
    total = float((links * weights).sum() / 2)
    _anneal(links, weights, movable, _STEPS_PER_PAIR * size**2, total, kernel_seed(rng), order)
    return [members[k] for k in order.tolist()]


def _meeting_layers(size: int) -> np.ndarray:
    """Return the layer in which the members of each two starting places meet."""
    layers = np.zeros((size, size))
    at = np.arange(size)
    for layer in range(size):
        left = np.arange(layer % 2, size - 1, 2)
        layers[at[left], at[left + 1]] = layers[at[left + 1], at[left]] = layer
        at[left], at[left + 1] = at[left + 1], at[left]
    return layers


@kernel
def _anneal(
    links: np.ndarray,
    weights: np.ndarray,
    movable: np.ndarray,
    steps: int,
    total: float,
    random: np.ndarray,
    order: np.ndarray,
) -> None:
    """Exchange members of `order` in place, to lower the `total` weight of their meetings."""
    share = _HOTTEST
    cooling = (_COLDEST / _HOTTEST) ** (1 / steps)
    for _ in range(steps):
        p = movable[int(draw(random) * len(movable))]
        q = movable[int(draw(random) * len(movable))]
        first = links[order[p]]
        second = links[order[q]]
        change = 0.0
        for place in range(len(order)):
            if place != p and place != q:
                other = order[place]
                change += (second[other] - first[other]) * (weights[p, place] - weights[q, place])
        if change < -share * total * math.log(1 - draw(random)):
            order[p], order[q] = order[q], order[p]
            total += change
        share *= cooling


def network(order: Sequence[int], pairs: Collection[Pair], *, may_reorder: bool) -> Network:
    """Lay bricks from this order until all pairs have met, without the SWAPs that nothing needs.

    With `may_reorder`, SWAPs that no gate precedes become changes of the starting order.
    """
    line = list(order)
    waiting = set(pairs)
    bricks = []
    layer = 0
    while waiting:
        for place in range(layer % 2, len(line) - 1, 2):
            a, b = line[place : place + 2]
            pair = min(a, b), max(a, b)
            meeting = pair if pair in waiting else None
            bricks.append(Brick(layer, place, meeting, swaps=True))
            waiting.discard(pair)
            line[place : place + 2] = b, a
        layer += 1
    # Read from the end, the idle SWAPs are those that no gate follows.
    last_to_first, _ = _without_idle_swaps(bricks[::-1])
    bricks = last_to_first[::-1]
    start = list(order)
    if may_reorder:
        bricks, dropped = _without_idle_swaps(bricks)
        start = _after(start, dropped)
    end = _after(start, [brick.place for brick in bricks if brick.swaps])
    return Network(start, bricks, end)


def _without_idle_swaps(bricks: Sequence[Brick]) -> tuple[list[Brick], list[int]]:
    """Drop each SWAP on two places that no earlier brick has used. Also returns their places."""
    used: set[int] = set()
    kept = []
    dropped = []
    for brick in bricks:
        if brick.swaps and brick.place not in used and brick.place + 1 not in used:
            dropped.append(brick.place)
            brick = brick._replace(swaps=False)
        if brick.swaps or brick.meeting:
            kept.append(brick)
            used.update((brick.place, brick.place + 1))
    return kept, dropped


def _after(order: Sequence[int], swaps: Sequence[int]) -> list[int]:
    """Return the order after a SWAP of each of these places with the next."""
    line = list(order)
    for place in swaps:
        line[place], line[place + 1] = line[place + 1], line[place]
    return line


def networks(order: Sequence[int], layers: Sequence[Collection[Pair]]) -> list[Network]:
    """Chain a network for each layer. One with the pairs of the last runs that one backwards."""
    chain: list[Network] = []
    for k, pairs in enumerate(layers):
        if k and set(pairs) == set(layers[k - 1]):
            chain.append(chain[-1].backwards())
        else:
            start = chain[-1].end if chain else order
            chain.append(network(start, pairs, may_reorder=not chain))
    return chain
