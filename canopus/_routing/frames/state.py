"""The records that make up one state of the frame search, and the memory that holds a beam."""

from typing import Any, NamedTuple

import numpy as np

from canopus._core.base.jit import helper, subroutine
from canopus._core.base.threads import stop_flag

# A slot of the window holds an item: a rotation, or past those a row of the last Clifford gate.
SLOT = np.dtype(
    [
        ("key", "u8"),  # of its support
        ("item", "i4"),
        ("distance", "i4"),  # the CX that would gather it on one site
        ("blockers", "i4"),  # earlier rotations that are unfinished and anticommute with it
        ("weight", "f4"),
        ("patches", "u1"),  # of its tree since that was grown; `distance` is exact only with none
        ("has_roles", "?"),  # `Beam.roles` is that of its present support
    ],
    align=True,
)
# The numbers that describe one state as a whole.
SUMMARY = np.dtype(
    [
        ("score", "f8"),  # `paid`, and the weighted distances
        ("paid", "f8"),  # for cost and depth, less the rewards
        ("cost", "f8"),  # in CX
        ("depth", "f8"),
        ("hash", "u8"),  # of the items' supports, to find repeated states
        ("trail", "i8"),  # the entry that led here
        ("cursor", "i8"),  # the first item that has not entered the window
        ("size", "i8"),  # slots in use
        ("done", "i8"),  # rotations that have run
        ("done_when_weighed", "i8"),  # what `done` was when the weights were last given
        ("first", "i8"),  # for the last Clifford gate: the slots of the two rows in hand,
        ("second", "i8"),
        ("goal", "i8"),  # and the site to gather them on
    ],
    align=True,
)
# The weights and limits of one pass. `tuning.py` has their values.
TUNING = np.dtype(
    [
        ("price", "f8"),  # the weight of a move's cost
        ("depth", "f8"),  # of a rise in depth
        ("waiting", "f8"),  # of the time that one of a move's sites waits for the other
        ("reward", "f8"),  # for a rotation that runs
        ("relief", "f8"),  # the share that is forgiven of the rise in others' weights as it does
        ("decay", "f8"),  # of weight, per rank
        ("lead", "f8"),  # added to the first rank's weight
        ("blocked", "f8"),  # the factor on the weight of a rotation that is not ready
        ("home", "f8"),  # the least weight of the last Clifford gate's rows, against drifting
        ("floor", "f8"),  # the least weight of a rotation
        ("in_hand", "f8"),  # for the last Clifford gate: the weight of the two rows in hand,
        ("others", "f8"),  # of the nearest other rows,
        ("others_decay", "f8"),  # and its decay per rank
        ("noise", "f8"),  # the most that is added at random to an offer's score
        ("most_cost", "f8"),  # past which the search gives up
        ("most_trees", "f8"),  # likewise, of Steiner trees grown per step
        ("most_trees_in_all", "f8"),
        ("exact_weight", "f8"),  # below which the effect of a move on an item is only estimated
        ("far", "f8"),  # the distance past which an item's tree is trusted; see `cuts.py`
        ("most_patches", "i8"),  # of such a tree, before it is grown again
        ("seed", "u8"),
        ("scored", "i8"),  # ranks that have a weight
        ("focus", "i8"),  # nearest ready rotations that a move may bring closer
        ("goals", "i8"),  # qubits that compete to be finished next
        ("keeps_places", "?"),  # every qubit must end where it began
    ],
    align=True,
)
# An entry of the trail, which is the tree of every state's history. `what` is a move; or from RUN
# on, the rotation RUN + item; or from -1 down, a finished qubit.
STEP = np.dtype([("previous", "i4"), ("p", "i4"), ("q", "i4"), ("what", "i4")], align=True)
# A way to go on from the state in `row`. `what` is a move; or from RUN on, the rotation RUN + rank.
OFFER = np.dtype([("row", "i4"), ("p", "i4"), ("link", "i4"), ("what", "i4")], align=True)
RUN = 32  # past the number of every move
BOTH_SITES = 3  # as a string's support on an edge
NEVER_READY = 2**20  # the blockers of a row of the last Clifford gate: more than any rotation has

POSITION_BITS = 20  # the low bits of a heap entry, which hold its position in `Scratch.offers`
TRAIL_LENGTH, VISIT = range(2)  # positions in `Scratch.counters`

# Room for each state's offers. Those that do not fit are dropped. Chosen, not measured.
_OFFERS_PER_LINK = 10  # an edge is two links, and has up to 18 moves
_SPARE_OFFERS = 64


class Items(NamedTuple):
    """The rotations to run, and after them the rows of the last Clifford gate."""

    strings: np.ndarray  # (rotations + 2 qubits, words)
    prices: np.ndarray  # (rotations,) of each as one two-qubit gate, in CX
    in_order: int  # the first so many keep their order; the others follow them in any order


class Beam(NamedTuple):
    """A row for each state. One with a single child hands its row on, and nothing is copied."""

    summaries: np.ndarray  # (width,) of SUMMARY
    paulis: np.ndarray  # (width, sites, slots) each item in the state's frame
    roles: np.ndarray  # (width, slots, sites) in each item's tree; see `cuts.py`
    slots: np.ndarray  # (width, slots) of SLOT
    ranks: np.ndarray  # (width, slots) the slots in use, by rank
    frames: np.ndarray  # (width, sites, 2, words) which of the input's X and Z have an X or Z there
    clocks: np.ndarray  # (width, sites) when each site's last gate ends, in CX


class Scratch(NamedTuple):
    """The working memory of one pass."""

    alive: np.ndarray  # (width,) the rows that hold the beam's states
    children: np.ndarray  # (width + 1,) how many chosen offers still need each row
    chosen: np.ndarray  # (width,) of OFFER
    offers: np.ndarray  # of OFFER
    heap: np.ndarray  # scores, each packed with a position in `offers`
    changes: np.ndarray  # (16, 4) by pattern on an edge and by the support that it is left with
    visits: np.ndarray  # (sites,) when each was last looked at
    work: np.ndarray  # (5, sites) for the last Clifford gate
    roles: np.ndarray  # (2, sites) in the trees that join the two rows in hand to their goal
    trail: np.ndarray  # of STEP
    counters: np.ndarray  # the trail's length, and the number of the current visit
    stop: np.ndarray  # (1,) set by another thread if the pass is no longer wanted


def new_beam(width: int, sites: int, slots: int, words: int) -> Beam:
    """Return an empty beam, with one more row than its width for the best finished state."""
    rows = width + 1
    return Beam(
        summaries=np.zeros(rows, SUMMARY),
        paulis=np.zeros((rows, sites, slots), np.uint8),
        roles=np.zeros((rows, slots, sites), np.uint8),
        slots=np.zeros((rows, slots), SLOT),
        ranks=np.zeros((rows, slots), np.int32),
        frames=np.zeros((rows, sites, 2, words), np.uint64),
        clocks=np.zeros((rows, sites), np.float32),
    )


def new_scratch(width: int, sites: int, links: int, trail: int) -> Scratch:
    offers = min(width * (_OFFERS_PER_LINK * links + _SPARE_OFFERS), 2**POSITION_BITS)
    return Scratch(
        alive=np.zeros(width, np.int64),
        children=np.zeros(width + 1, np.int64),
        chosen=np.empty(width, OFFER),
        offers=np.empty(offers, OFFER),
        heap=np.empty(offers, np.int64),
        changes=np.zeros((16, 4), np.float32),
        visits=np.zeros(sites, np.int64),
        work=np.zeros((5, sites), np.int64),
        roles=np.zeros((2, sites), np.uint8),
        trail=np.empty(trail, STEP),
        counters=np.zeros(2, np.int64),
        stop=stop_flag(),
    )


@helper
def _copy(old: np.ndarray, new: np.ndarray) -> None:
    for k in range(len(old)):
        new[k] = old[k]


@subroutine
def copy_state(beam: Beam, source: int, destination: int) -> None:
    beam.summaries[destination] = beam.summaries[source]
    for site in range(beam.paulis.shape[1]):
        _copy(beam.paulis[source, site], beam.paulis[destination, site])
        for plane in range(2):
            _copy(beam.frames[source, site, plane], beam.frames[destination, site, plane])
    for slot in range(beam.slots.shape[1]):
        if beam.slots[source, slot].has_roles:
            _copy(beam.roles[source, slot], beam.roles[destination, slot])
    _copy(beam.slots[source], beam.slots[destination])
    _copy(beam.ranks[source], beam.ranks[destination])
    _copy(beam.clocks[source], beam.clocks[destination])


@helper
def record(scratch: Scratch, summary: Any, p: int, q: int, what: int) -> None:
    """Add a step to the state's history. A full trail stays full, which ends the search."""
    place = min(scratch.counters[TRAIL_LENGTH], len(scratch.trail) - 1)
    step = scratch.trail[place]
    step.previous = summary.trail
    step.p = p
    step.q = q
    step.what = what
    summary.trail = place
    scratch.counters[TRAIL_LENGTH] = place + 1
