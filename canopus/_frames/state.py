"""The records that make up one state of the frame search, and the memory that holds a beam."""

from typing import Any, NamedTuple

import numpy as np

from canopus._base.jit import helper

EMPTY = -1
# A slot of the window holds an item: a rotation, or past those a row of the last Clifford gate.
SLOT = np.dtype(
    [
        ("key", "u8"),  # of its support
        ("item", "i4"),
        ("distance", "i4"),
        ("blockers", "i4"),  # earlier rotations that are unfinished and anticommute with it
        ("weight", "f4"),
    ],
    align=True,
)
SUMMARY = np.dtype(
    [
        ("score", "f8"),  # `paid`, and the weighted distances
        ("paid", "f8"),  # for cost and depth, less the rewards
        ("cost", "f8"),  # in CX
        ("depth", "f8"),
        ("hash", "u8"),
        ("trail", "i8"),  # the entry that led here
        ("cursor", "i8"),  # the first item that has not entered the window
        ("size", "i8"),  # slots in use
        ("done", "i8"),  # rotations
        ("settled", "i8"),  # what `done` was when the weights were last given
        ("first", "i8"),  # for the last Clifford gate: the slots of the two rows in hand,
        ("second", "i8"),
        ("goal", "i8"),  # and the site to gather them on
    ],
    align=True,
)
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
        ("in_hand", "f8"),  # for the last Clifford gate: the weight of the two rows in hand,
        ("others", "f8"),  # of the nearest other rows,
        ("others_decay", "f8"),  # and its decay per rank
        ("noise", "f8"),
        ("most_cost", "f8"),  # past which the search gives up
        ("most_trees", "f8"),  # likewise, of Steiner trees grown per step
        ("seed", "u8"),
        ("scored", "i8"),  # ranks that have a weight
        ("focus", "i8"),  # nearest ready rotations that a move may bring closer
        ("goals", "i8"),  # qubits that compete to be finished next
        ("keeps_places", "?"),  # every qubit must end where it began
    ],
    align=True,
)
# `what` is a move; or from RUN on, the rotation RUN + item; or from -1 down, a finished qubit.
STEP = np.dtype([("previous", "i4"), ("p", "i4"), ("q", "i4"), ("what", "i4")], align=True)
OFFER = np.dtype([("row", "i4"), ("p", "i4"), ("link", "i4"), ("what", "i4")], align=True)
RUN = 32


class Items(NamedTuple):
    strings: np.ndarray  # (rotations + 2 qubits, words)
    prices: np.ndarray  # (rotations,) of each as one two-qubit gate, in CX


class Beam(NamedTuple):
    """A row for each state. One with a single child hands its row on, and nothing is copied."""

    summaries: np.ndarray  # (width,) of SUMMARY
    paulis: np.ndarray  # (width, sites, slots) each item in the state's frame
    slots: np.ndarray  # (width, slots) of SLOT
    ranks: np.ndarray  # (width, slots) the slots in use, by rank
    frames: np.ndarray  # (width, sites, 2, words) which of the input's X and Z have an X or Z there
    clocks: np.ndarray  # (width, sites)


class Scratch(NamedTuple):
    alive: np.ndarray  # (width,) rows
    heirs: np.ndarray  # (width + 1,) children that still need each row
    chosen: np.ndarray  # (width,) of OFFER
    offers: np.ndarray  # of OFFER
    heap: np.ndarray  # scores, each packed with a position in `offers`
    changes: np.ndarray  # (16, 4) by pattern on an edge and by the support that it is left with
    visits: np.ndarray  # (sites,) when each was last looked at
    work: np.ndarray  # (5, sites) for the last Clifford gate
    trail: np.ndarray  # of STEP
    counters: np.ndarray  # the trail's length, and the number of visits


def new_beam(width: int, sites: int, slots: int, words: int) -> Beam:
    """It has one more row, for the best finished state."""
    rows = width + 1
    return Beam(
        summaries=np.zeros(rows, SUMMARY),
        paulis=np.zeros((rows, sites, slots), np.uint8),
        slots=np.zeros((rows, slots), SLOT),
        ranks=np.zeros((rows, slots), np.int32),
        frames=np.zeros((rows, sites, 2, words), np.uint64),
        clocks=np.zeros((rows, sites), np.float32),
    )


def new_scratch(width: int, sites: int, links: int, trail: int) -> Scratch:
    offers = min(width * (10 * links + 64), 2**20)
    return Scratch(
        alive=np.zeros(width, np.int64),
        heirs=np.zeros(width + 1, np.int64),
        chosen=np.empty(width, OFFER),
        offers=np.empty(offers, OFFER),
        heap=np.empty(offers, np.int64),
        changes=np.zeros((16, 4), np.float32),
        visits=np.zeros(sites, np.int64),
        work=np.zeros((5, sites), np.int64),
        trail=np.empty(trail, STEP),
        counters=np.zeros(2, np.int64),
    )


@helper
def _copy(old: np.ndarray, new: np.ndarray) -> None:
    for k in range(len(old)):
        new[k] = old[k]


@helper
def copy_state(beam: Beam, source: int, destination: int) -> None:
    beam.summaries[destination] = beam.summaries[source]
    for site in range(beam.paulis.shape[1]):
        _copy(beam.paulis[source, site], beam.paulis[destination, site])
        for plane in range(2):
            _copy(beam.frames[source, site, plane], beam.frames[destination, site, plane])
    _copy(beam.slots[source], beam.slots[destination])
    _copy(beam.ranks[source], beam.ranks[destination])
    _copy(beam.clocks[source], beam.clocks[destination])


@helper
def record(scratch: Scratch, summary: Any, p: int, q: int, what: int) -> None:
    """A full trail stays full, which ends the search."""
    place = min(scratch.counters[0], len(scratch.trail) - 1)
    step = scratch.trail[place]
    step.previous, step.p, step.q, step.what = summary.trail, p, q, what
    summary.trail, scratch.counters[0] = place, place + 1
