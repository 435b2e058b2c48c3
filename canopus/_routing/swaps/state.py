"""The records that make up one state of the search, and the memory that holds a beam of them."""

from typing import NamedTuple

import numpy as np

from canopus._core.base.threads import stop_flag
from canopus._routing.layout.arrays import CouplingArrays

# Values of `WIRE.last` that are not nodes. Below these, JUST_SWAPPED - e marks a SWAP on edge e.
UNTOUCHED = -1
SEALED = -2
JUST_SWAPPED = -3
NO_NODE = -1
WHOLE_SHARE = 256

_MOST_MOVES = 2**22  # proposed in one step; their positions must fit in `moves.POSITION_BITS`
# In the table of hashes, so that few push each other out. Chosen, not measured.
_SLOTS_PER_CHILD = 16

# Every site holds a wire; those that the program does not use are simply never needed.
WIRE = np.dtype(
    [
        ("site", "u2"),
        ("share", "u2"),  # its part of what the loss of a SWAP counts for, in units of WHOLE_SHARE
        ("key", "u4"),  # random while the wire has nodes left, then 0: where it lies is moot
        ("left", "i4"),
        ("group", "i4"),  # of the last node that ran
        ("last", "i4"),  # the last thing that happened on the wire's site
        ("loose0", "i4"),  # recent gates of `group` that could as well run now
        ("loose1", "i4"),
        ("loose2", "i4"),
        ("clock", "f4"),
        ("tail", "f4"),  # the critical path still ahead
    ],
    align=True,
)

SUMMARY = np.dtype(
    [
        ("cost", "f8"),  # beyond what the finished gates would cost on good edges
        ("credit", "f8"),  # the sum of the finished gates' references
        ("score", "f8"),
        ("hash", "u8"),
        ("peak", "f8"),  # the latest estimate of a wire's finishing time
        ("mass", "f8"),  # the soft count of wires near that peak
        ("nearest", "f8"),  # the least penalty among ready gates
        ("record", "f8"),  # the least `nearest` since a gate last ran
        ("stall", "i8"),  # SWAPs since `record` last changed
        ("done", "i8"),  # gates
        ("cursor", "i8"),  # the first node that has not entered the window
        ("waiting", "i8"),  # nodes in the window
        ("trail", "i8"),  # the entry of the trail that led here
        ("move", "i8"),  # the last move, until it is entered in the trail
    ],
    align=True,
)

# The window holds the first unfinished nodes of the schedule; no other node can run.
WAITING = np.dtype([("node", "u4"), ("weight", "f4"), ("in_front", "u4")], align=True)

TUNING = np.dtype(
    [
        ("progress", "f8"),  # reward per finished gate
        ("lookahead", "f8"),  # weight of the window's penalty
        ("reference", "f8"),  # the share of the leader's penalty that states are measured against
        ("decay", "f8"),  # of a gate's weight, per level of dependence
        ("crowding", "f8"),  # of a gate's weight, per earlier gate on its wires that commutes
        ("nearest", "f8"),  # weight of the nearest ready gate's penalty
        ("unlock", "f8"),  # expected reward for a gate that a move lets run
        ("depth", "f8"),  # weight of the estimated depth
        ("softness", "f8"),  # how far below the peak a wire still counts towards it
        ("path_growth", "f8"),  # how much routing will lengthen the path ahead
        ("noise", "f8"),  # breaks ties
        ("final_depth", "f8"),  # weight of depth in the objective
        ("seed", "u8"),
        ("width", "i8"),  # states kept per step
        ("children", "i8"),  # states tried per step
        ("window", "i8"),
        ("patience", "i8"),  # SWAPs without progress before the oldest gate is forced through
        ("active", "i8"),  # wires that count towards depth
        ("commute", "?"),  # gates may run ahead of others in their group
        ("defer", "?"),  # gates may wait for a SWAP to merge with
        ("absorb", "?"),
    ],
    align=True,
)

# Per node: its penalty in the leading state, until some state runs it.
REFERENCE = np.dtype([("penalty", "f4"), ("fixed", "u4")], align=True)
# Per wire, while a window is scanned: bounds on the weight of the nodes still to be seen.
MARK = np.dtype([("group", "i4"), ("current", "f4"), ("next", "f4"), ("crowd", "f4")], align=True)
# Per edge, while moves are proposed: what a SWAP there would do to the window.
EFFECT = np.dtype(
    [("penalty", "f4"), ("nearest", "f4"), ("unlocked", "i2"), ("closer", "u1"), ("seen", "u1")],
    align=True,
)
# A proposed SWAP: the hash that it leads to, the row that it starts from, and its edge.
MOVE = np.dtype([("hash", "u8"), ("parent", "u4"), ("move", "u4")], align=True)
# The trail is a tree of the moves of all states kept, each linked to the one before it.
TRAIL_ENTRY = np.dtype([("previous", "i4"), ("move", "i4")], align=True)


class Beam(NamedTuple):
    """Room for two generations of states, each state a row."""

    summaries: np.ndarray  # (states,) of SUMMARY
    wires: np.ndarray  # (states, wires) of WIRE
    wire_words: np.ndarray  # the same memory as 64-bit words, for copying
    occupants: np.ndarray  # (states, sites) the wire on each site
    windows: np.ndarray  # (states, window) of WAITING
    marks: np.ndarray  # (wires,) of MARK
    references: np.ndarray  # (nodes,) of REFERENCE


class Scratch(NamedTuple):
    """The working memory of one pass, besides its states."""

    effects: np.ndarray  # (edges,) of EFFECT, all unseen between uses
    touched: np.ndarray  # (edges,) the edges whose effects are in use
    moves: np.ndarray  # of MOVE
    heap: np.ndarray  # scores, each packed with a position in `moves` or in the beam
    alive: np.ndarray  # (width,) rows of the beam
    seen: np.ndarray  # hashes, in a table whose size is a power of two
    trail: np.ndarray  # of TRAIL_ENTRY
    stop: np.ndarray  # (1,) set by another thread if the pass is no longer wanted


def new_beam(num_nodes: int, num_wires: int, num_sites: int, children: int, window: int) -> Beam:
    rows = 2 * children
    wires = np.zeros((rows, num_wires), WIRE)
    return Beam(
        summaries=np.zeros(rows, SUMMARY),
        wires=wires,
        wire_words=wires.view(np.uint64),
        occupants=np.empty((rows, num_sites), "u4"),
        windows=np.empty((rows, window), WAITING),
        marks=np.empty(num_wires, MARK),
        references=np.zeros(num_nodes, REFERENCE),
    )


def new_scratch(arrays: CouplingArrays, width: int, children: int, trail: int) -> Scratch:
    edges = len(arrays.edges)
    moves = max(min(width * edges, _MOST_MOVES), edges, children) + 1
    return Scratch(
        effects=np.zeros(edges, EFFECT),
        touched=np.empty(edges, "u4"),
        moves=np.empty(moves, MOVE),
        heap=np.empty(moves, np.int64),
        alive=np.empty(width, np.int64),
        seen=np.zeros(1 << (_SLOTS_PER_CHILD * children).bit_length(), np.uint64),
        trail=np.empty(trail, TRAIL_ENTRY),
        stop=stop_flag(),
    )
