"""Writing a planned circuit, stage by stage, with its loops kept."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import stim

from canopus._base.errors import CanopusError
from canopus._base.limits import MAX_OPERATIONS
from canopus._clifford.atoms import NO_QUBIT, Atom, line_of
from canopus._clifford.natives import FORM_NAMED, Natives, name_of
from canopus._clifford.pieces import Piece, reach_of
from canopus._clifford.stages import Event, Stage
from canopus._device.coupling import CouplingGraph
from canopus._formats.stim_text import head_of
from canopus._ir.cost import Nested, PricedGates
from canopus._results.stim import Cycle, Stretch, Unrolled
from canopus._rounds.itinerary import Itinerary, PlannedLoop
from canopus._rounds.stage_plan import Layout, StagePlan
from canopus._stim.layers import layers_of
from canopus._stim.operations import events_of

_LARGEST_TEXT = 10 * MAX_OPERATIONS
_PIECE_SIZE = 200  # the gates that take as long to write as an empty stage


class Written(NamedTuple):
    circuit: stim.Circuit
    priced: PricedGates
    trace: list[Any]  # a `Trace`, or the cycles of one loop

    @classmethod
    def joining(cls, parts: Iterable["Written"]) -> "Written":
        whole = cls(stim.Circuit(), [], [])
        for part in parts:
            whole.circuit.__iadd__(part.circuit)
            whole.priced.extend(part.priced)
            whole.trace.extend(part.trace)
        return whole


class _Laid(NamedTuple):
    layers: Sequence[Sequence[Event]]
    order: np.ndarray  # for each measurement written, its number among the stage's
    priced: PricedGates
    fixed: stim.Circuit | None  # unless feedback makes it depend on what came before


class Writer:
    def __init__(
        self,
        coupling: CouplingGraph,
        natives: Natives,
        layout: Layout,
        reach: int,
    ) -> None:
        self.layout = layout
        self.touched = set(layout)
        self._natives = natives
        self._sites = range(coupling.num_qubits)
        one_way = coupling.edges[~coupling.both_ways].tolist()
        self._forbidden = {(q, p) for p, q in one_way}
        self._size = 0
        self._laid: dict[tuple[object, StagePlan], _Laid] = {}
        # For each of the input's last measurements, how much later the output has it.
        self._delays, self._reach = np.zeros(0, np.int64), reach

    def write(self, itinerary: Itinerary) -> Written:
        return Written.joining(
            self._loop(item) if isinstance(item, PlannedLoop) else self._piece(*item)
            for item in itinerary.items
        )

    def _loop(self, planned: PlannedLoop) -> Written:
        """Write trips until the layout and the record are as before one; the rest repeat those."""
        loop = planned.loop
        count = loop.trips if planned.last_trip is None else loop.trips - 1
        reach = reach_of(loop.body)
        seen: dict[tuple[Layout, bytes], int] = {}
        trips: list[Written] = []
        while len(trips) < count and (state := self._state(reach)) not in seen:
            seen[state] = len(trips)
            trips.append(self.write(planned.trips[self.layout]))
        first = seen.get(self._state(reach), len(trips))
        parts = [_once(trip) for trip in trips[:first]]
        if cycle := trips[first:]:
            repeats, left = divmod(count - first, len(cycle))
            parts.append(self._repeated(cycle, repeats, loop.tag))
            parts += (_once(self.write(planned.trips[self.layout])) for _ in range(left))
        if planned.last_trip is not None:
            parts.append(_once(self.write(planned.last_trip)))
        whole = Written.joining(parts)
        return whole._replace(trace=[Unrolled(list(whole.trace))])

    def _state(self, reach: int) -> tuple[Layout, bytes]:
        return self.layout, self._delays[len(self._delays) - reach :].tobytes()

    def _repeated(self, cycle: Sequence[Written], repeats: int, tag: str) -> Written:
        body, circuit = Written.joining(cycle), stim.Circuit()
        circuit.append(stim.CircuitRepeatBlock(repeats, body.circuit, tag=tag))
        if count := body.circuit.num_measurements:
            copies = min(repeats - 1, self._reach // count + 1)
            self._remember(np.tile(self._delays[-count:], copies))
        trace = Cycle([trip.trace for trip in cycle], repeats)
        return Written(circuit, [Nested(self._sites, [body.priced], repeats)], [trace])

    def _remember(self, delays: np.ndarray) -> None:
        kept = np.concatenate([self._delays, delays])
        self._delays = kept[max(0, len(kept) - self._reach) :]

    def _piece(self, piece: Piece, plans: Sequence[StagePlan]) -> Written:
        # Where the output has each of the input's measurements, counted from the piece's start.
        earlier = (np.arange(-len(self._delays), 0) + self._delays).tolist()
        circuit, priced, places = stim.Circuit(), PricedGates(), list[int]()
        for stage, stage_plan in zip(piece.stages, plans, strict=True):
            laid = self._follow(stage, stage_plan)
            if len(circuit) and laid.layers:
                circuit.append("TICK")
            if laid.fixed is None:
                circuit += self._circuit(laid.layers, [k - len(places) for k in earlier + places])
            else:
                circuit += laid.fixed
            priced += laid.priced
            places += (np.argsort(laid.order) + len(places)).tolist()
        where, count = places + earlier, len(places)
        notes = (_note(each, where, before, count) for each, before in piece.notes)
        circuit += stim.Circuit("\n".join([*filter(None, notes), *["TICK"] * bool(len(circuit))]))
        self._remember(np.array(places, np.int64) - np.arange(count))
        stretch = Stretch(piece.length, len(circuit), self.layout, np.argsort(places))
        return Written(circuit, priced, [stretch])

    def _follow(self, stage: Stage, stage_plan: StagePlan) -> _Laid:
        if (stage, stage_plan) not in self._laid:
            self._laid[stage, stage_plan] = self._lay(stage, stage_plan)
        laid, self.layout = self._laid[stage, stage_plan], stage_plan.end
        self._size += _PIECE_SIZE + len(laid.priced)
        if self._size > _LARGEST_TEXT:
            raise CanopusError("the routed circuit grows too long; nest fewer REPEAT blocks")
        return laid

    def _lay(self, stage: Stage, stage_plan: StagePlan) -> _Laid:
        events = events_of(stage, stage_plan, self._natives)
        events = [event._replace(atom=self._turned(event.atom)) for event in events]
        self.touched.update(site for atom, _ in events for site in atom[1:3])
        layers = layers_of(events, aligned=stage_plan.is_plain)
        order = [event.record for layer in layers for event in layer if event.record >= 0]
        priced: PricedGates = [
            (atom.qubit, atom.partner, self._natives.cost(FORM_NAMED[atom.name]))
            for atom, _ in events
            if atom.partner != NO_QUBIT
        ]
        has_feedback = any(isinstance(atom.control, int) for atom, _ in events)
        fixed = None if has_feedback else self._circuit(layers, [])
        return _Laid(layers, np.array(order, np.int64), priced, fixed)

    def _turned(self, atom: Atom) -> Atom:
        """On a one-way edge, the same gate by the name that has its qubits in the edge's order."""
        if (atom.qubit, atom.partner) not in self._forbidden:
            return atom
        return Atom(str(name_of(FORM_NAMED[atom.name].flipped())), atom.partner, atom.qubit)

    def _circuit(self, layers: Sequence[Sequence[Event]], where: Sequence[int]) -> stim.Circuit:
        lines, written = [], 0
        for layer in layers:
            for atom, record in layer:
                lines.append(line_of(atom, where, written))
                written += record >= 0
            lines.append("TICK")
        return stim.Circuit("\n".join(lines[:-1]))


def _once(trip: Written) -> Written:
    return trip._replace(trace=[Cycle([trip.trace], None)])


def _note(note: stim.CircuitInstruction, where: Sequence[int], before: int, count: int) -> str:
    targets = note.targets_copy()
    offsets = [where[before + t.value] - count for t in targets if t.is_measurement_record_target]
    if targets and not offsets:
        return ""  # its Paulis stand where they act
    return " ".join([head_of(note), *(f"rec[{offset}]" for offset in offsets)])
