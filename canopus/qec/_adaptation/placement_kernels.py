"""One step of the beam search that places a code's qubits so that its checks stay connected."""

from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, int64, kernel

DROPPED = -1  # in place of a site

# These prices only rank placements; the faults of the best few are estimated later.
# Chosen, not measured.
_SPARE = 1.0  # for a spare site that joins two pieces of a check: the unit of all prices
BROKEN = 5.0  # for each further piece of a check
_OVERWEIGHT = 2.5  # more for a spare that makes a check heavier than any of the code's own
_PER_HOP = 0.1  # between two qubits of a check: it guides the beam until that is whole


class Sites(NamedTuple):
    """A lattice as arrays, with its sites numbered from zero."""

    hops: np.ndarray  # (sites, sites)
    edge_prices: np.ndarray  # (sites, sites)
    prices: np.ndarray  # (sites,)
    first_near: np.ndarray  # (sites + 1,) positions in `near`
    near: np.ndarray  # for each site those within a few hops, its neighbours first


class BeamStep(NamedTuple):
    """The placing of one qubit. Qubits are numbered in the order of their steps."""

    qubit: int
    drop_price: float  # if it gets no site
    partners: np.ndarray  # earlier qubits, each as often as it matters that it is close by
    first_member: np.ndarray  # positions in `members`
    members: np.ndarray  # the qubits of the checks that this one completes
    tree: np.ndarray  # room for the sites of the heaviest check


class Beam(NamedTuple):
    """A row for each partial placement."""

    layouts: np.ndarray  # (states, qubits)
    taken: np.ndarray  # (states, sites) by a qubit, or as a spare
    costs: np.ndarray  # (states,)


@kernel
def extend(
    beam: Beam,
    step: BeamStep,
    sites: Sites,
    parents: np.ndarray,
    chosen: np.ndarray,
    costs: np.ndarray,
) -> int:
    """List each state's ways to place the qubit, with their costs. Return how many there are."""
    count = 0
    for state in range(len(beam.costs)):
        layout = beam.layouts[state]
        taken = beam.taken[state]
        anchor = _anchor(layout, step)
        first = sites.first_near[anchor]
        end = sites.first_near[anchor + 1]
        for k in range(first, end + 1):  # the last way is to drop the qubit
            site = int64(sites.near[k]) if k < end else int64(DROPPED)
            if site == DROPPED or not taken[site]:
                layout[step.qubit] = site
                parents[count] = state
                chosen[count] = site
                costs[count] = beam.costs[state] + _own_price(layout, step, sites)
                costs[count] += _check_prices(layout, taken, step, sites, False)
                count += 1
    return count


@kernel
def reserve_sites(beam: Beam, step: BeamStep, sites: Sites) -> None:
    """Mark the site that the qubit got in each state, and the spares that its checks need."""
    for state in range(len(beam.costs)):
        layout = beam.layouts[state]
        taken = beam.taken[state]
        if layout[step.qubit] != DROPPED:
            taken[layout[step.qubit]] = True
        _check_prices(layout, taken, step, sites, True)


@helper
def _anchor(layout: np.ndarray, step: BeamStep) -> int:
    """Return the site of the closest partner that has one, else of the latest qubit that has."""
    for partner in step.partners:
        if layout[partner] != DROPPED:
            return int64(layout[partner])
    latest = step.qubit - 1
    while layout[latest] == DROPPED:
        latest -= 1
    return int64(layout[latest])


@helper
def _own_price(layout: np.ndarray, step: BeamStep, sites: Sites) -> float:
    """Return the price of the qubit's site and of its hops to its partners, or of dropping it."""
    site = layout[step.qubit]
    if site == DROPPED:
        return step.drop_price
    price = sites.prices[site]
    for partner in step.partners:
        if layout[partner] != DROPPED:
            price += _PER_HOP * (sites.hops[site, layout[partner]] - 1)
    return price


@helper
def _check_prices(
    layout: np.ndarray, taken: np.ndarray, step: BeamStep, sites: Sites, reserve: bool
) -> float:
    """Return the price of connecting the checks that the step completes.

    If `reserve`, the spares that this needs are marked as taken.
    """
    price = 0.0
    for check in range(len(step.first_member) - 1):
        size = 0
        for k in range(step.first_member[check], step.first_member[check + 1]):
            if layout[step.members[k]] != DROPPED:
                step.tree[size] = layout[step.members[k]]
                size += 1
        spare_price = _SPARE + _OVERWEIGHT * (size == len(step.tree))
        price += _spanning_price(step.tree[:size], taken, sites, spare_price, reserve)
    return price


@helper
def _spanning_price(
    tree: np.ndarray, taken: np.ndarray, sites: Sites, spare_price: float, reserve: bool
) -> float:
    """Return the price of a least spanning tree on these sites, by Prim's algorithm.

    Each site that is joined moves to the front of `tree`.
    """
    total = 0.0
    for joined in range(1, len(tree)):
        least = BROKEN
        nearest = joined
        spare = int64(DROPPED)
        for k in range(joined, len(tree)):
            for inside in tree[:joined]:
                price, through = _link(inside, tree[k], tree, taken, sites)
                price += spare_price * (through != DROPPED)
                if price < least:
                    least = price
                    nearest = k
                    spare = through
        tree[joined], tree[nearest] = tree[nearest], tree[joined]
        total += least
        if reserve and spare != DROPPED:
            taken[spare] = True
    return total


@helper
def _link(p: int, q: int, own: np.ndarray, taken: np.ndarray, sites: Sites) -> tuple[float, int]:
    """Return the price of joining two sites, and the spare between them if they need one."""
    if sites.hops[p, q] == 1:
        return sites.edge_prices[p, q], int64(DROPPED)
    if sites.hops[p, q] == 2:
        for spare in sites.near[sites.first_near[p] : sites.first_near[p + 1]]:
            if sites.hops[p, spare] > 1:
                break
            if sites.hops[q, spare] == 1 and not taken[spare] and not _holds(own, spare):
                edges = sites.edge_prices[p, spare] + sites.edge_prices[q, spare]
                return sites.prices[spare] + edges, int64(spare)
    return BROKEN, int64(DROPPED)


@helper
def _holds(sites: np.ndarray, site: int) -> bool:
    for each in sites:  # noqa: SIM110 (Numba has no generators)
        if each == site:
            return True
    return False
