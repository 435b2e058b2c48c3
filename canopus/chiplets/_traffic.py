"""Splitting a circuit between chiplets, whose links carry nothing but SWAPs.

A slot is one of a chiplet's own virtual qubits. Where it lies is left to the chiplet's routing.
"""

import heapq
import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from canopus._core.base.errors import CanopusError
from canopus._core.results.chiplets import Arrive, Exchange, Link, Move, Operation, Run, Slot
from canopus.chiplets._assignment import Board

# An exchange is chosen by the next gates of the qubits that it moves. Chosen, not measured.
_LOOKAHEAD = 8  # two-qubit gates of each qubit
_DECAY = 0.7  # the weight of each of those, relative to the one before
_UNREACHABLE = 1e9  # stands for an infinite distance, so that differences are defined
_RECENT = 8  # link SWAPs that count towards congestion; older ones are taken to have ended


class Traffic:
    """The `moves` that run a circuit with each two-qubit gate inside one chiplet.

    If subcircuits take turns, each arrives when it is needed and leaves when it has ended.
    """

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
        self.homes = dict(homes or {})  # the chiplet on which each subcircuit arrived
        self.slots: dict[int, Slot] = {}  # of the qubits that are on the machine
        self._operations = operations
        self._groups = groups
        self._board = board
        self._congestion = congestion
        self._takes_turns = takes_turns
        self._group_of = {qubit: k for k, group in enumerate(groups) for qubit in group}
        self._occupants: list[list[int | None]] = [[None] * len(sites) for sites in board.sites]
        self._touched: set[Slot] = set()
        self._load: Counter[int] = Counter()  # each chiplet's operations so far
        self._recent: deque[frozenset[int]] = deque(maxlen=_RECENT)  # the links used last
        self._queues: dict[int, deque[int]] = defaultdict(deque)  # each qubit's operations to come
        self._partners: dict[int, deque[int]] = defaultdict(deque)  # and its partners in those
        self._measured: set[int] = set()  # qubits whose last operation was a measurement or reset
        for k, item in enumerate(operations):
            for qubit in item.qubits:
                self._queues[qubit].append(k)
            if item.couples:
                a, b = item.qubits
                self._partners[a].append(b)
                self._partners[b].append(a)
        for group, home in self.homes.items():
            self._arrive(group, home)
        if not takes_turns:
            for group in range(len(groups)):
                if group not in self.homes:
                    self._arrive(group, self._home_for(group))
        self._run_all()

    def _run_all(self) -> None:
        """Run ready operations in order; those of absent subcircuits only if no other is ready."""
        ready = sorted({queue[0] for queue in self._queues.values() if self._is_ready(queue[0])})
        waiting: list[int] = []
        while ready or waiting:
            if not ready:
                for group in self._absent(min(waiting)):
                    self._arrive(group, self._home_for(group))
                ready = sorted(waiting)
                waiting = []
            k = heapq.heappop(ready)
            if self._absent(k):
                waiting.append(k)
            else:
                for successor in self._run(k):
                    heapq.heappush(ready, successor)

    def _is_ready(self, k: int) -> bool:
        return all(self._queues[qubit][0] == k for qubit in self._operations[k].qubits)

    def _absent(self, k: int) -> list[int]:
        """Return the subcircuits that must arrive before operation k can run."""
        item = self._operations[k]
        if item.is_barrier:
            return []
        return sorted({self._group_of[qubit] for qubit in item.qubits} - self.homes.keys())

    def _run(self, k: int) -> set[int]:
        """Run operation k, and return the operations that become ready."""
        item = self._operations[k]
        if item.couples:
            self._bring_together(*item.qubits)
        slots = tuple(self.slots[qubit] for qubit in item.qubits if qubit in self.slots)
        self.moves.append(Run(k, slots))
        self._touched.update(slots)
        self._load.update(slot.chiplet for slot in slots)
        for qubit in item.qubits:
            self._queues[qubit].popleft()
            if item.couples:
                self._partners[qubit].popleft()
            if item.operation.name in ("measure", "reset"):
                self._measured.add(qubit)
            elif not item.is_barrier:
                self._measured.discard(qubit)
        if self._takes_turns:
            for group in {self._group_of[qubit] for qubit in item.qubits}:
                self._leave_if_ended(group)
        heads = {self._queues[qubit][0] for qubit in item.qubits if self._queues[qubit]}
        return set(filter(self._is_ready, heads))

    def _leave_if_ended(self, group: int) -> None:
        """Free the slots of a subcircuit's measured qubits, if it has no operation left."""
        qubits = self._groups[group]
        if any(self._queues[qubit] for qubit in qubits):
            return
        for qubit in self._measured.intersection(qubits):
            slot = self.slots.pop(qubit, None)
            if slot is not None:
                self._occupants[slot.chiplet][slot.number] = None

    def _free_slots(self, chiplet: int) -> list[Slot]:
        occupants = self._occupants[chiplet]
        return [Slot(chiplet, k) for k, qubit in enumerate(occupants) if qubit is None]

    def _home_for(self, group: int) -> int:
        """Choose a subcircuit's chiplet: with room, then near its partners, then the least busy."""
        qubits = self._groups[group]

        def rank(chiplet: int) -> tuple[int, float, int]:
            lacking = max(0, len(qubits) - len(self._free_slots(chiplet)))
            distance = sum(self._partner_distance(qubit, chiplet) for qubit in qubits)
            return lacking, distance, self._load[chiplet]

        return min(range(len(self._occupants)), key=rank)

    def _arrive(self, group: int, home: int) -> None:
        """Give a subcircuit's qubits slots at `home`, and on the nearest chiplets if it is full."""
        qubits = self._groups[group]
        nearest = self._board.distances[home].argsort(kind="stable").tolist()
        free = [slot for chiplet in nearest for slot in self._free_slots(chiplet)]
        if len(free) < len(qubits):
            raise CanopusError(
                f"too few working qubits: the subcircuit of qubit {qubits[0]} needs {len(qubits)}, "
                f"but only {len(free)} are free then; a qubit's place is reused only once its "
                "subcircuit has ended and it has been measured"
            )
        self.homes[group] = home
        for qubit, slot in zip(qubits, free, strict=False):
            self.slots[qubit] = slot
            self._occupants[slot.chiplet][slot.number] = qubit
            self.moves.append(Arrive(qubit, slot, resets=slot in self._touched))
            self._touched.add(slot)

    def _partner_distance(self, qubit: int | None, chiplet: int) -> float:
        """Return how far a qubit on this chiplet would be from its next partners; 0 for None."""
        if qubit is None:
            return 0
        partners = islice(self._partners[qubit], _LOOKAHEAD)
        distances = self._board.distances[chiplet]
        return sum(
            _DECAY**k * min(distances[self.slots[partner].chiplet], _UNREACHABLE)
            for k, partner in enumerate(partners)
            if partner in self.slots
        )

    def _bring_together(self, a: int, b: int) -> None:
        """Make exchanges until two qubits share a chiplet. Each takes one nearer to the other."""
        while self.slots[a].chiplet != self.slots[b].chiplet:
            options = [*self._exchanges_towards(a, b), *self._exchanges_towards(b, a)]
            if not options:
                raise CanopusError(
                    f"qubits {a} and {b} share a gate, but there is no path between their chiplets"
                )
            _, first, second = min(options)
            self._exchange(first, second)

    def _exchanges_towards(self, mover: int, partner: int) -> Iterator[tuple[float, Slot, Slot]]:
        """Yield the cost and the slots of each exchange that takes a qubit nearer to its partner.

        The cost is the way across the link, plus the change in `_partner_distance` of both qubits.
        """
        distances = self._board.distances
        here = self.slots[mover].chiplet
        goal = self.slots[partner].chiplet
        for there in self._board.links[here]:
            if not distances[there, goal] < distances[here, goal] < math.inf:
                continue
            own_cost = self._partner_distance(mover, there) - self._partner_distance(mover, here)
            own_cost += distances[here, there]
            for number, displaced in enumerate(self._occupants[there]):
                if displaced != partner:
                    cost = own_cost + self._partner_distance(displaced, here)
                    cost -= self._partner_distance(displaced, there)
                    yield cost, self.slots[mover], Slot(there, number)

    def _exchange(self, first: Slot, second: Slot) -> None:
        """Swap two slots' contents across the link with the least weight and congestion."""

        def cost(link: Link) -> float:
            return link.weight + self._congestion * self._recent.count(frozenset(link.ends))

        link = min(self._board.links[first.chiplet][second.chiplet], key=cost)
        self._recent.append(frozenset(link.ends))
        self.moves.append(Exchange((first, second), link))
        self._touched.update((first, second))
        from_first = self._occupants[first.chiplet][first.number]
        from_second = self._occupants[second.chiplet][second.number]
        for slot, qubit in ((first, from_second), (second, from_first)):
            self._occupants[slot.chiplet][slot.number] = qubit
            if qubit is not None:
                self.slots[qubit] = slot
