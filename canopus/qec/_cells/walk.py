"""Playing a cell's moves on every cell of a code, with what the edges of a patch need.

Where a qubit's partner is missing, it steps onto an empty site. That site is reset, so the step
costs what a gate with a SWAP does. An ancilla that is reset in each round appears only for its
first gate, and stays where its last one leaves it.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from enum import Enum, auto
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from canopus.qec._cells.couplers import Point
from canopus.qec._cells.periodic import PeriodicCode
from canopus.qec._cells.schedule import NO_TERM, Move, Prices, Schedule

Site = TypeVar("Site", Point, int)  # a point of the plane, or once placed, a site of the device


class Action(Enum):
    APPEAR = auto()  # an ancilla that is yet to be reset takes this site
    GATE = auto()
    GATE_AND_SWAP = auto()
    SWAP = auto()
    STEP = auto()  # from the first site onto the second, which holds 0
    RESET_AND_STEP = auto()


MOVES = (Action.SWAP, Action.STEP)


class Operation(NamedTuple, Generic[Site]):
    action: Action
    sites: tuple[Site, Site]
    qubits: tuple[
        int, ...
    ] = ()  # of a gate, or those on its sites, if known; or the one that appears


class Walk(NamedTuple):
    """One round on the points of a plane or a torus."""

    layers: list[list[Operation[Point]]]  # one for each move, until they are joined
    end: dict[int, Point]


class _InTheWay(Exception):
    """An ancilla that has finished lies where another must appear."""

    def __init__(self, qubit: int) -> None:
        self.qubit = qubit


def walk(
    code: PeriodicCode,
    schedule: Schedule,
    gates: Collection[tuple[int, int]],
    fresh: Collection[int],
    prices: Prices,
) -> Walk:
    """Play a schedule. `gates` has each check with each of its qubits; `fresh` ones are reset."""
    carried: set[int] = set()
    while True:
        try:
            return _Player(code, schedule, gates, set(fresh), carried, prices).play()
        except _InTheWay as conflict:
            carried.add(conflict.qubit)


class _Player:
    def __init__(
        self,
        code: PeriodicCode,
        schedule: Schedule,
        gates: Collection[tuple[int, int]],
        fresh: set[int],
        carried: set[int],
        prices: Prices,
    ) -> None:
        self._code = code
        self._schedule = schedule
        self._gates = gates
        self._prices = prices
        self._unborn = fresh
        self._left = Counter(check for check, _ in gates if check in fresh and check not in carried)
        self._finished: dict[Point, int] = {}  # the ancillas that no longer follow the schedule
        self._retired: set[int] = set()
        self._offsets = schedule.start.copy()
        self._layer: list[Operation[Point]] = []

    def play(self) -> Walk:
        layers = []
        for move in self._schedule.moves:
            self._layer = []
            self._move(move)
            layers.append(self._layer)
        end = {qubit: site for kind in range(4) for site, qubit in self._sublattice(kind).items()}
        return Walk(layers, end | {qubit: site for site, qubit in self._finished.items()})

    def _sublattice(self, kind: int, shift: Point = (0, 0)) -> dict[Point, int]:
        """Return where the schedule has each qubit of a kind that follows it, moved by a shift."""
        members = np.flatnonzero(self._code.kinds == kind)
        sites = 2 * self._schedule.tiling.cells[members] + self._offsets[kind] + shift
        if self._schedule.tiling.shape is not None:
            sites %= 2 * np.array(self._schedule.tiling.shape)
        qubits = (self._code.qubits[k] for k in members.tolist())
        placed = zip(map(tuple, sites.tolist()), qubits, strict=True)
        return {site: qubit for site, qubit in placed if qubit not in self._retired}

    def _move(self, move: Move) -> None:
        x, y = move.direction
        firsts = self._sublattice(move.first)
        seconds = self._sublattice(move.second, (-x, -y))  # by the sites of their partners
        shape = self._schedule.tiling.shape
        for here in sorted(firsts.keys() | seconds.keys()):
            there = here[0] + x, here[1] + y
            if shape is not None:
                there = there[0] % (2 * shape[0]), there[1] % (2 * shape[1])
            a = firsts.get(here)
            b = seconds.get(here)
            if move.term != NO_TERM and a is not None and b is not None and (a, b) in self._gates:
                self._gate(a, b, here, there, move.swaps)
            elif move.swaps:
                self._exchange(self._if_present(a), self._if_present(b), here, there)
        if move.swaps:
            self._offsets[move.first] += move.direction
            self._offsets[move.second] -= move.direction

    def _if_present(self, qubit: int | None) -> int | None:
        return None if qubit in self._unborn else qubit

    def _gate(self, check: int, data: int, here: Point, there: Point, swaps: bool) -> None:
        if check in self._unborn:
            if here in self._finished:
                raise _InTheWay(self._finished[here])
            self._unborn.remove(check)
            self._layer.append(Operation(Action.APPEAR, (here, here), (check,)))
        action = Action.GATE_AND_SWAP if swaps else Action.GATE
        self._layer.append(Operation(action, (here, there), (check, data)))
        if check in self._left:
            self._left[check] -= 1
            if not self._left[check]:
                self._retired.add(check)
                self._finished[there if swaps else here] = check

    def _exchange(self, a: int | None, b: int | None, here: Point, there: Point) -> None:
        if a is None:
            a, b, here, there = b, a, there, here
        if a is None:
            return
        action = Action.SWAP
        if there in self._finished:
            self._finished[here] = self._finished.pop(there)
        elif b is None and self._prices.gate_and_swap < self._prices.swap:
            action = Action.STEP
        self._layer.append(Operation(action, (here, there), (a,) if b is None else (a, b)))


def operations_of(walks: Iterable[Walk]) -> list[Operation[Point]]:
    return [operation for each in walks for layer in each.layers for operation in layer]
