"""A machine as the kernels see it. A site is a physical qubit."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from canopus._device.machine import Machine
from canopus._heap import pop, push
from canopus._jit import int64, kernel

EDGE = np.dtype(
    [("p", "u4"), ("q", "u4"), ("isa", "u2"), ("barred", "u2"), ("weight", "f4")], align=True
)
EXIT = np.dtype([("site", "u4"), ("edge", "u4")], align=True)
_FURTHEST = 2**15 - 1
_LENGTH_OF_GOOD_EDGE = 12


class Terrain(NamedTuple):
    edges: np.ndarray  # (edges,) of EDGE
    first_exit: np.ndarray  # (sites + 1,) where each site's exits start
    exits: np.ndarray  # (2 * edges,) of EXIT
    gaps: np.ndarray  # (sites, sites) twice the distance, plus 1 unless they share an edge
    uniform: bool  # every edge is alike
    unit: int  # the distance across an edge of weight 1


_SURVEYED: WeakKeyDictionary[Machine, Terrain] = WeakKeyDictionary()


def survey(machine: Machine) -> Terrain:
    if machine not in _SURVEYED:
        _SURVEYED[machine] = _survey(machine)
    return _SURVEYED[machine]


def _survey(machine: Machine) -> Terrain:
    edges = np.zeros(len(machine.edges), EDGE)
    edges["p"], edges["q"] = machine.edges.T
    edges["isa"], edges["weight"] = machine.edge_isa, machine.weights
    edges["barred"] = machine.links & (not machine.swaps_on_links)

    tails = machine.edges.T.ravel()
    order = np.argsort(tails, kind="stable")
    exits = np.zeros(len(order), EXIT)
    exits["site"], exits["edge"] = machine.edges.T[::-1].ravel()[order], order % max(len(edges), 1)
    first_exit = np.searchsorted(tails[order], np.arange(machine.num_qubits + 1)).astype("u4")

    swap_prices = np.array([isa.swap_cost for isa in machine.isas])
    lengths = machine.weights * swap_prices[machine.edge_isa] / swap_prices[0]
    uniform = len(machine.isas) == 1 and bool((lengths == 1).all())
    unit = 1 if uniform else _LENGTH_OF_GOOD_EDGE
    gaps = np.empty((machine.num_qubits,) * 2, "u2")
    heap = np.empty(len(exits) + 1, np.int64)
    while not _measure(first_exit, exits, _whole(lengths * unit), gaps, heap):
        # Too far for 16 bits: measure more coarsely, in the end by counting edges.
        lengths, unit = (lengths, unit // 2) if unit > 1 else (np.sqrt(lengths), 1)
    return Terrain(edges, first_exit, exits, gaps, uniform, unit)


def _whole(lengths: np.ndarray) -> np.ndarray:
    return np.maximum(1, np.rint(lengths)).astype(np.int64)


def pull_table(terrain: Terrain, exponent: float) -> np.ndarray:
    """For each gap, about how many SWAPs it costs, to a power."""
    distance = np.arange(int(terrain.gaps.max()) + 1) // 2 / terrain.unit
    shortest = min(1.0, terrain.edges["weight"].min(initial=1.0))
    return (np.maximum(distance - shortest, 0) ** exponent).astype("f4")


@kernel
def _measure(
    first_exit: np.ndarray,
    exits: np.ndarray,
    lengths: np.ndarray,
    gaps: np.ndarray,
    heap: np.ndarray,
) -> bool:
    """Dijkstra's algorithm from every site. False if a distance does not fit."""
    for source in range(len(gaps)):
        row = gaps[source]
        for site in range(len(row)):
            row[site] = _FURTHEST
        row[source] = 0
        size = push(heap, int64(0), source)
        while size:
            entry = pop(heap, size)
            size -= 1
            distance, site = entry >> 16, entry & 0xFFFF
            if distance > row[site]:
                continue
            for k in range(first_exit[site], first_exit[site + 1]):
                further = distance + lengths[exits[k].edge]
                if further >= _FURTHEST:
                    return False
                if further < row[exits[k].site]:
                    row[exits[k].site] = further
                    size = push(heap, size, (further << 16) + int64(exits[k].site))
        for site in range(len(row)):
            row[site] = 2 * row[site] + 1
        for k in range(first_exit[source], first_exit[source + 1]):
            row[exits[k].site] -= 1
    return True
