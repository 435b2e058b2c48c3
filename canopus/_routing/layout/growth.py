"""A beam search for the embedding that misses the fewest gates, and then has the least loss.

It places one wire per step, on a site beside the wire's earlier partners. A state misses a gate
only if it has no other way on, unless the beam is lenient. Wires are numbered by their steps.
"""

from typing import Any, NamedTuple

import numpy as np

from canopus._core.base.heap import pop, push
from canopus._core.base.jit import helper, int64, kernel
from canopus._routing.layout.annealing import NOWHERE, Constraints, Interactions, site_cost
from canopus._routing.layout.arrays import CouplingArrays

FREE = 2**16 - 1  # the occupant of an empty site
STATE = np.dtype(
    [
        ("cost", "f8"),  # of the gates among the placed wires, and of those wires' own errors
        ("outlook", "f8"),  # what the room that is left is likely to cost
        ("hash", "u8"),  # of the sites in use, and of where the wires with partners to come lie
        ("misses", "i4"),
        ("row", "i4"),  # of the state's tables; for a child, its parent's
        ("site", "i4"),  # of the last wire
    ],
    align=True,
)
WEIGHTS = np.dtype(
    [
        ("miss", "f8"),  # the factor on the weight of a gate that is on no edge
        ("shortage", "f8"),  # per partner to come that has no free site beside its wire
        ("compactness", "f8"),  # per edge that is no longer between two free sites
        ("most_misses", "i8"),
        ("is_lenient", "i8"),  # a gate may be missed by choice, at the price of its SWAPs
        ("seed", "u8"),
    ],
    align=True,
)
# A heap entry is a rank in fixed point, above a position. Together they fit in 63 bits.
_POSITION_BITS = 22
_LARGEST_RANK = 3e7
_RANK_SCALE = 2**16
_TIE_BREAK_DIVISOR = 2**17  # of a random byte, which then adds less than 0.002 to a rank

# Chosen, not measured.
_MISS_PER_GAP = 0.05  # a missed gate costs a little more, the further apart its wires lie
_LENIENT_PER_GAP = 0.25  # likewise, from nothing for neighbours, whose gap would be 3
_OPEN_CYCLE = 0.5  # shortages, for each hop by which a cycle is too long to close
_CHILDREN_PER_STATE = 16  # that there is room for, on average
_SLOTS_PER_STATE = 8  # in the table of hashes, so that few push each other out
_PARTNERS_TRIED = 3  # near which sites are listed, when a gate must be missed
_FURTHEST_LOOK = 256  # wires that are visited to find the way to close a cycle


class Growth(NamedTuple):
    """The beam. A state that has one child hands its row on, so most steps copy nothing."""

    states: np.ndarray  # (width,) of STATE
    children: np.ndarray  # of STATE
    heap: np.ndarray  # (children,)
    seen: np.ndarray  # hashes, in a table whose size is a power of two
    layouts: np.ndarray  # (width, wires)
    occupants: np.ndarray  # (width, sites) a wire, or FREE
    rooms: np.ndarray  # (width, sites) free neighbours
    row_users: np.ndarray  # (width,) children that still need each row
    needs: np.ndarray  # (wires,) partners to come
    depths: np.ndarray  # (wires,) all zero between uses
    queue: np.ndarray  # (wires,)
    sites: np.ndarray  # those to try for one state
    bias: np.ndarray  # (2, sites) on the first wire, and on each later one


def new_growth(width: int, graph: Interactions, arrays: CouplingArrays, bias: np.ndarray) -> Growth:
    wires = len(graph.first_partner) - 1
    rooms = np.diff(arrays.first_neighbour)
    children = min(2**_POSITION_BITS, max(width * _CHILDREN_PER_STATE, 4 * len(rooms)))
    growth = Growth(
        states=np.zeros(width, STATE),
        children=np.empty(children, STATE),
        heap=np.empty(children, np.int64),
        seen=np.zeros(1 << (_SLOTS_PER_STATE * width).bit_length(), np.uint64),
        layouts=np.zeros((width, wires), "u2"),
        occupants=np.empty((width, len(rooms)), "u2"),
        rooms=np.empty((width, len(rooms)), "u2"),
        row_users=np.zeros(width, np.int64),
        needs=np.diff(graph.first_partner).astype(np.int64),
        depths=np.zeros(wires, np.int64),
        queue=np.empty(wires, np.int64),
        sites=np.empty(2 * len(rooms) + 200, np.int64),
        bias=bias,
    )
    # Every other row starts as a copy.
    growth.occupants[0] = FREE
    growth.rooms[0] = rooms
    return growth


@helper
def _key(wire: int, site: int) -> np.uint64:
    """Hash a wire and a site to 64 bits, with the multipliers of SplitMix64."""
    mixed = np.uint64((int64(wire) << 20) + int64(site) + 1) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)


@helper
def _tether(growth: Growth, wire: int, graph: Interactions) -> tuple[int, int]:
    """Return the placed wire that is nearest through wires to come, and in how many steps."""
    depths = growth.depths
    queue = growth.queue
    queue[0] = wire
    depths[wire] = 1
    read = 0
    size = 1
    found = int64(NOWHERE)
    steps = int64(0)
    while read < min(size, _FURTHEST_LOOK) and found == NOWHERE:
        here = queue[read]
        read += 1
        for k in range(graph.first_partner[here], graph.first_partner[here + 1]):
            other = int64(graph.partners[k].wire)
            if other < wire and here != wire:
                found = other
                steps = depths[here]
            elif other > wire and not depths[other]:
                queue[size] = other
                depths[other] = depths[here] + 1
                size += 1
    for k in range(size):
        depths[queue[k]] = 0
    return found, steps


@helper
def _edge_weight(arrays: CouplingArrays, p: int, q: int) -> float:
    if not arrays.uniform:
        for k in range(arrays.first_neighbour[p], arrays.first_neighbour[p + 1]):
            if arrays.neighbours[k].site == q:
                return float(arrays.edges[arrays.neighbours[k].edge].gate_loss)
    return 1.0


@helper
def _add_gates(
    child: Any, growth: Growth, wire: int, graph: Interactions, arrays: CouplingArrays, weights: Any
) -> None:
    """Charge the child for the gates between the wire and its earlier partners.

    Those partners come first in the wire's list.
    """
    layout = growth.layouts[child.row]
    rooms = growth.rooms[child.row]
    site = child.site
    for k in range(graph.first_partner[wire], graph.first_partner[wire + 1]):
        partner = graph.partners[k]
        if partner.wire > wire:
            break
        there = layout[partner.wire]
        needs = growth.needs[partner.wire]
        if arrays.hops[site, there] & 1:
            child.misses += 1
            distance_factor = 1 + _MISS_PER_GAP * arrays.hops[site, there]
            if weights.is_lenient:
                distance_factor = _LENIENT_PER_GAP * (arrays.hops[site, there] - 3)
            child.cost += partner.weight * weights.miss * distance_factor
            child.outlook -= weights.shortage * (needs + 1 > rooms[there])
        else:
            child.cost += partner.weight * _edge_weight(arrays, site, there)
            # `_add_room` takes this site from the partner too, but it is the partner's gain.
            child.outlook -= weights.shortage * (needs >= rooms[there])
        if needs == 0:
            child.hash -= _key(partner.wire + 1, there)


@helper
def _add_room(child: Any, growth: Growth, wire: int, arrays: CouplingArrays, weights: Any) -> None:
    """Charge the child for the free sites that the wire takes from itself and its neighbours."""
    occupants = growth.occupants[child.row]
    rooms = growth.rooms[child.row]
    site = child.site
    short = max(0, growth.needs[wire] - int64(rooms[site]))
    for k in range(arrays.first_neighbour[site], arrays.first_neighbour[site + 1]):
        beside = arrays.neighbours[k].site
        if occupants[beside] != FREE:
            short += growth.needs[occupants[beside]] >= rooms[beside]
    child.outlook += weights.shortage * short + weights.compactness * rooms[site]
    child.hash += _key(0, site) + _key(wire + 1, site) * np.uint64(growth.needs[wire] > 0)


@helper
def _offer(
    growth: Growth,
    count: int,
    parent: int,
    site: int,
    most_misses: int,
    step: tuple[int, int, int],
    graph: Interactions,
    constraints: Constraints,
    arrays: CouplingArrays,
    weights: Any,
) -> int:
    """Add the child with the step's wire on this site, if it is allowed; return the new count."""
    wire, tether, steps = step
    row = growth.states[parent].row
    if growth.occupants[row, site] != FREE or count == len(growth.children):
        return count
    growth.children[count] = growth.states[parent]
    child = growth.children[count]
    child.site = site
    _add_gates(child, growth, wire, graph, arrays, weights)
    if child.misses > most_misses:
        return count
    _add_room(child, growth, wire, arrays, weights)
    child.cost += site_cost(constraints, wire, site)
    child.outlook += growth.bias[int(wire > 0), site]
    rank = child.cost + child.outlook
    if tether != NOWHERE:
        too_far = int64(arrays.hops[site, growth.layouts[row, tether]] >> 1) - steps
        rank += weights.shortage * _OPEN_CYCLE * max(0, too_far)
    mixed = (child.hash ^ weights.seed) * np.uint64(0x9E3779B97F4A7C15)
    rank += int64(mixed >> np.uint64(56)) / _TIE_BREAK_DIVISOR
    fixed_point = int64(min(rank, _LARGEST_RANK) * _RANK_SCALE)
    return push(growth.heap, count, (fixed_point << _POSITION_BITS) + count)


@helper
def _candidate_sites(
    growth: Growth, row: int, wire: int, reach: int, graph: Interactions, arrays: CouplingArrays
) -> int:
    """List the sites beside the first partner, or within two hops of the first few."""
    count = 0
    first = int64(graph.first_partner[wire])
    sites = growth.sites
    last = min(int64(graph.first_partner[wire + 1]), first + (_PARTNERS_TRIED if reach else 1))
    for k in range(first, last):
        if graph.partners[k].wire < wire:
            home = growth.layouts[row, graph.partners[k].wire]
            for j in range(arrays.first_neighbour[home], arrays.first_neighbour[home + 1]):
                beside = arrays.neighbours[j].site
                start = arrays.first_neighbour[beside]
                stop = arrays.first_neighbour[beside + 1]
                if count + 1 + stop - start < len(sites):
                    sites[count] = beside
                    count += 1
                    for i in range(start, stop if reach else start):
                        sites[count] = arrays.neighbours[i].site
                        count += 1
    return count


@helper
def _free_sites(growth: Growth, row: int, wire: int, constraints: Constraints) -> int:
    """List where a wire with no earlier partner, or a pinned one, may go."""
    count = 0
    pin = constraints.pins[wire]
    for site in range(len(constraints.usable)):
        is_open = constraints.usable[site] and growth.occupants[row, site] == FREE
        if site == pin or (pin == NOWHERE and is_open and growth.rooms[row, site] > 0):
            growth.sites[count] = site
            count += 1
    return count


@helper
def _keep_best(growth: Growth, count: int, wire: int) -> int:
    """Make the best distinct children the states; return how many."""
    alive = 0
    while count and alive < len(growth.states):
        position = pop(growth.heap, count) & (2**_POSITION_BITS - 1)
        count -= 1
        key = growth.children[position].hash + _key(wire, FREE)
        slot = (key >> np.uint64(24)) & np.uint64(len(growth.seen) - 1)
        if growth.seen[slot] != key:
            growth.seen[slot] = key
            growth.states[alive] = growth.children[position]
            growth.row_users[growth.states[alive].row] += 1
            alive += 1
    return alive


@helper
def _copy(table: np.ndarray, source: int, destination: int) -> None:
    old = table[source]
    new = table[destination]
    for k in range(len(old)):
        new[k] = old[k]


@helper
def _place_wire(growth: Growth, alive: int, wire: int, arrays: CouplingArrays) -> None:
    """Give each state a row of its own, and place its last wire there."""
    spare = 0
    for k in range(alive):
        state = growth.states[k]
        if growth.row_users[state.row] > 1:
            growth.row_users[state.row] -= 1
            while growth.row_users[spare]:
                spare += 1
            for table in (growth.layouts, growth.occupants, growth.rooms):
                _copy(table, state.row, spare)
            state.row = spare
            growth.row_users[spare] = 1
    for k in range(alive):
        row = growth.states[k].row
        site = growth.states[k].site
        growth.row_users[row] = 0
        growth.layouts[row, wire] = site
        growth.occupants[row, site] = wire
        for j in range(arrays.first_neighbour[site], arrays.first_neighbour[site + 1]):
            growth.rooms[row, arrays.neighbours[j].site] -= 1


@kernel
def grow(
    growth: Growth,
    graph: Interactions,
    constraints: Constraints,
    arrays: CouplingArrays,
    settings: np.ndarray,
) -> tuple[int, int]:
    """Place the wires in turn; return how many were placed, and how many states are left."""
    weights = settings[0]
    alive = 1
    for wire in range(len(growth.needs)):
        has_partner = False
        for k in range(graph.first_partner[wire], graph.first_partner[wire + 1]):
            if graph.partners[k].wire < wire:
                growth.needs[graph.partners[k].wire] -= 1
                growth.needs[wire] -= 1
                has_partner = True
        tether, steps = _tether(growth, wire, graph)
        is_tied = has_partner and constraints.pins[wire] == NOWHERE
        count = int64(0)
        for parent in range(alive):
            row = growth.states[parent].row
            misses = growth.states[parent].misses
            before = count
            for reach in range(2):
                allowed = weights.most_misses if reach or weights.is_lenient else int64(misses)
                if count > before or (reach and misses == allowed):
                    break
                if is_tied:
                    listed = _candidate_sites(growth, row, wire, reach, graph, arrays)
                else:
                    listed = _free_sites(growth, row, wire, constraints)
                for k in range(listed):
                    step = (wire, tether, steps)
                    count = _offer(
                        growth,
                        count,
                        parent,
                        growth.sites[k],
                        allowed,
                        step,
                        graph,
                        constraints,
                        arrays,
                        weights,
                    )
        if not count:
            return wire, 0
        alive = _keep_best(growth, count, wire)
        _place_wire(growth, alive, wire, arrays)
    return len(growth.needs), alive
