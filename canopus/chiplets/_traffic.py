"""Splitting a circuit between chiplets, whose links carry nothing but SWAPs.

A slot is one of a chiplet's own virtual qubits. Where it lies is left to the chiplet's routing.
"""

import heapq
import math
from collections import Counter, defaultdict, deque
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from canopus._base.errors import CanopusError
from canopus.chiplets._assignment import Board, Link
from canopus.chiplets._operations import Operation

_LOOKAHEAD, _DECAY = 8, 0.7
_RECENT = 8  # link SWAPs that count towards congestion


class Slot(NamedTuple):
    chiplet: int
    number: int


class Run(NamedTuple):
    operation: int  # its position in the circuit
    slots: tuple[Slot, ...]


class Exchange(NamedTuple):
    slots: tuple[Slot, Slot]
    link: Link


class Arrive(NamedTuple):
    """A qubit takes a slot, which must be reset unless nothing has touched it."""

    qubit: int
    slot: Slot
    resets: bool


Move = Run | Exchange | Arrive


class Traffic:
    """If subcircuits take turns, each arrives when it is needed and leaves when it has ended."""

    def __init__(
        self,
        operations: Sequence[Operation],
        groups: Sequence[Sequence[int]],
        homes: Mapping[int, int] | None,
        board: Board,
        congestion: float,
        takes_turns: bool,
    ) -> None:
        self.moves: list[Move] = []
        self.homes = dict(homes or {})
        self.slots: dict[int, Slot] = {}  # of the qubits that are on the machine
        self._operations, self._groups, self._board = operations, groups, board
        self._congestion, self._takes_turns = congestion, takes_turns
        self._group_of = {qubit: k for k, group in enumerate(groups) for qubit in group}
        self._occupants: list[list[int | None]] = [[None] * len(sites) for sites in board.sites]
        self._touched: set[Slot] = set()
        self._load: Counter[int] = Counter()  # each chiplet's operations so far
        self._recent: deque[frozenset[int]] = deque(maxlen=_RECENT)
        self._queues: dict[int, deque[int]] = defaultdict(deque)
        self._partners: dict[int, deque[int]] = defaultdict(deque)
        self._measured: set[int] = set()
        for k, step in enumerate(operations):
            for qubit in step.qubits:
                self._queues[qubit].append(k)
            for a, b in (step.qubits, step.qubits[::-1]) if step.couples else ():
                self._partners[a].append(b)
        for group, home in self.homes.items():
            self._arrive(group, home)
        for group in () if takes_turns else sorted(set(range(len(groups))) - self.homes.keys()):
            self._arrive(group, self._home_for(group))
        self._run_all()

    def _run_all(self) -> None:
        """Ready operations in program order; those of absent subcircuits only if no other is."""
        ready = sorted({queue[0] for queue in self._queues.values() if self._is_ready(queue[0])})
        waiting: list[int] = []
        while ready or waiting:
            if not ready:
                for group in self._absent(min(waiting)):
                    self._arrive(group, self._home_for(group))
                ready, waiting = sorted(waiting), []
            elif self._absent(k := heapq.heappop(ready)):
                waiting.append(k)
            else:
                for successor in self._run(k):
                    heapq.heappush(ready, successor)

    def _is_ready(self, k: int) -> bool:
        return all(self._queues[qubit][0] == k for qubit in self._operations[k].qubits)

    def _absent(self, k: int) -> list[int]:
        step = self._operations[k]
        qubits = () if step.operation.name == "barrier" else step.qubits
        return sorted({self._group_of[qubit] for qubit in qubits} - self.homes.keys())

    def _run(self, k: int) -> set[int]:
        """Return the operations that become ready."""
        step = self._operations[k]
        if step.couples:
            self._bring_together(*step.qubits)
        slots = tuple(self.slots[qubit] for qubit in step.qubits if qubit in self.slots)
        self.moves.append(Run(k, slots))
        self._touched.update(slots)
        self._load.update(slot.chiplet for slot in slots)
        for qubit in step.qubits:
            self._queues[qubit].popleft()
            if step.couples:
                self._partners[qubit].popleft()
            if step.operation.name in ("measure", "reset"):
                self._measured.add(qubit)
            elif step.operation.name != "barrier":
                self._measured.discard(qubit)
        for group in {self._group_of[qubit] for qubit in step.qubits} if self._takes_turns else ():
            self._leave_if_ended(group)
        heads = {self._queues[qubit][0] for qubit in step.qubits if self._queues[qubit]}
        return set(filter(self._is_ready, heads))

    def _leave_if_ended(self, group: int) -> None:
        qubits = self._groups[group]
        if not any(self._queues[qubit] for qubit in qubits):
            for qubit in self._measured.intersection(qubits):
                if (slot := self.slots.pop(qubit, None)) is not None:
                    self._occupants[slot.chiplet][slot.number] = None

    def _free(self, chiplet: int) -> list[Slot]:
        return [Slot(chiplet, k) for k, q in enumerate(self._occupants[chiplet]) if q is None]

    def _home_for(self, group: int) -> int:
        """With room, near the subcircuit's partners, and with the least work so far."""
        qubits = self._groups[group]

        def rank(chiplet: int) -> tuple[int, float, int]:
            lacking = max(0, len(qubits) - len(self._free(chiplet)))
            return (
                lacking,
                sum(self._strain(qubit, chiplet) for qubit in qubits),
                self._load[chiplet],
            )

        return min(range(len(self._occupants)), key=rank)

    def _arrive(self, group: int, home: int) -> None:
        """What does not fit spills over to the nearest chiplets."""
        nearest = self._board.distances[home].argsort(kind="stable").tolist()
        free = [slot for chiplet in nearest for slot in self._free(chiplet)]
        if len(free) < len(qubits := self._groups[group]):
            raise CanopusError(
                f"too few working qubits: the subcircuit of qubit {qubits[0]} needs {len(qubits)}, "
                f"but only {len(free)} are free then; a qubit's place is reused only once its "
                "subcircuit has ended and it has been measured"
            )
        self.homes[group] = home
        for qubit, slot in zip(qubits, free, strict=False):
            self.slots[qubit], self._occupants[slot.chiplet][slot.number] = slot, qubit
            self.moves.append(Arrive(qubit, slot, slot in self._touched))
            self._touched.add(slot)

    def _strain(self, qubit: int | None, chiplet: int) -> float:
        """How far a qubit on this chiplet would be from its next partners."""
        partners = () if qubit is None else islice(self._partners[qubit], _LOOKAHEAD)
        far = self._board.distances[chiplet]
        return sum(
            _DECAY**k * min(far[self.slots[partner].chiplet], 1e9)
            for k, partner in enumerate(partners)
            if partner in self.slots
        )

    def _bring_together(self, a: int, b: int) -> None:
        """Each exchange takes one of the two a chiplet nearer to the other."""
        distances = self._board.distances
        while (here := self.slots[a].chiplet) != (there := self.slots[b].chiplet):
            offers = [
                offer
                for mover, other, start, goal in ((a, b, here, there), (b, a, there, here))
                for onwards in self._board.links[start]
                if distances[onwards, goal] < distances[start, goal] < math.inf
                for offer in self._offers(mover, other, onwards)
            ]
            if not offers:
                raise CanopusError(
                    f"qubits {a} and {b} share a gate, but there is no path between their chiplets"
                )
            self._exchange(*min(offers)[1:])

    def _offers(self, mover: int, other: int, there: int) -> list[tuple[float, Slot, Slot]]:
        here = self.slots[mover].chiplet
        gain = self._strain(mover, there) - self._strain(mover, here)
        gain += self._board.distances[here, there]
        return [
            (
                gain + self._strain(q, here) - self._strain(q, there),
                self.slots[mover],
                Slot(there, k),
            )
            for k, q in enumerate(self._occupants[there])
            if q != other
        ]

    def _exchange(self, first: Slot, second: Slot) -> None:
        link = min(
            self._board.links[first.chiplet][second.chiplet],
            key=lambda each: (
                each.weight + self._congestion * self._recent.count(frozenset(each[:2]))
            ),
        )
        self._recent.append(frozenset(link[:2]))
        self.moves.append(Exchange((first, second), link))
        movers = [self._occupants[chiplet][number] for chiplet, number in (second, first)]
        self._touched.update((first, second))
        for slot, qubit in zip((first, second), movers, strict=True):
            self._occupants[slot.chiplet][slot.number] = qubit
            if qubit is not None:
                self.slots[qubit] = slot
