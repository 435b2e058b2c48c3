"""Writing a planned circuit, stage by stage, with its loops kept."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import stim

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_OPERATIONS
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.cost import Nested, PricedGates
from canopus._core.results.stim import Cycle, Segment, Unrolled
from canopus._io.formats.stim_text import head_of
from canopus.qec._clifford.atoms import NO_QUBIT, Atom, annotation, line_of
from canopus.qec._clifford.natives import FORM_NAMED, Natives, name_of
from canopus.qec._clifford.pieces import Piece, reach_of
from canopus.qec._clifford.stages import NO_RECORD, Event, Stage
from canopus.qec._rounds.itinerary import Itinerary, PlannedLoop
from canopus.qec._rounds.stage_plan import Layout, StagePlan
from canopus.qec._stim.layers import layers_of
from canopus.qec._stim.operations import events_of

# In gates. Trips that are written out can multiply the text at each level of a nest of loops.
_LARGEST_TEXT = 10 * MAX_OPERATIONS
_PIECE_SIZE = 200  # the gates that an empty stage counts as. Chosen, not measured.


class Written(NamedTuple):
    """Part of the output, with its gates' prices and the hints for the verifier."""

    circuit: stim.Circuit
    priced: PricedGates
    trace: list[Any]  # a `Trace`, or the cycles of one loop

    @classmethod
    def joining(cls, parts: Iterable["Written"]) -> "Written":
        """Return the parts one after another."""
        circuit = stim.Circuit()
        priced: PricedGates = []
        trace = []
        for part in parts:
            circuit += part.circuit
            priced += part.priced
            trace += part.trace
        return cls(circuit, priced, trace)


class _Layered(NamedTuple):
    """A stage as one plan runs it."""

    layers: Sequence[Sequence[Event]]
    order: np.ndarray  # for each measurement written, its number among the stage's
    priced: PricedGates
    tagged: Sequence[int]  # as in `Segment`
    fixed: stim.Circuit | None  # unless feedback makes it depend on what came before


class Writer:
    """Writes an itinerary, and follows the layout and the order of measurements as it goes."""

    def __init__(
        self,
        coupling: CouplingGraph,
        natives: Natives,
        layout: Layout,
        reach: int,
        *,
        slow_readout: bool,
    ) -> None:
        self.layout = layout
        self.touched = set(layout)
        self._natives = natives
        self._slow_readout = slow_readout
        self._sites = range(coupling.num_qubits)
        one_way = coupling.edges[~coupling.both_ways].tolist()
        self._forbidden = {(q, p) for p, q in one_way}
        self._size = 0
        self._layered: dict[tuple[Stage, StagePlan], _Layered] = {}
        self._reach = reach  # the longest look-back
        # For each of the input's last `reach` measurements, how much later the output has it.
        self._delays = np.zeros(0, np.int64)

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
        state = self._state(reach)
        while len(trips) < count and state not in seen:
            seen[state] = len(trips)
            trips.append(self.write(planned.trips[self.layout]))
            state = self._state(reach)
        cycle_start = seen.get(state, len(trips))
        parts = [_once(trip) for trip in trips[:cycle_start]]
        cycle = trips[cycle_start:]
        if cycle:
            repeats, left = divmod(count - cycle_start, len(cycle))
            parts.append(self._repeated(cycle, repeats, loop.tag))
            for _ in range(left):
                parts.append(_once(self.write(planned.trips[self.layout])))
        if planned.last_trip is not None:
            parts.append(_once(self.write(planned.last_trip)))
        whole = Written.joining(parts)
        return whole._replace(trace=[Unrolled(list(whole.trace))])

    def _state(self, reach: int) -> tuple[Layout, bytes]:
        """Return all that the text of a trip depends on, if it looks back this far."""
        return self.layout, self._delays[len(self._delays) - reach :].tobytes()

    def _repeated(self, cycle: Sequence[Written], repeats: int, tag: str) -> Written:
        """Put trips that have just been written into one REPEAT block."""
        body = Written.joining(cycle)
        circuit = stim.Circuit()
        circuit.append(stim.CircuitRepeatBlock(repeats, body.circuit, tag=tag))
        count = body.circuit.num_measurements
        if count:
            copies = min(repeats - 1, self._reach // count + 1)
            self._remember(np.tile(self._delays[-count:], copies))
        trace = Cycle([trip.trace for trip in cycle], repeats)
        return Written(circuit, [Nested(self._sites, [body.priced], repeats)], [trace])

    def _remember(self, delays: np.ndarray) -> None:
        """Add the delays of new measurements, and forget those that nothing can look back to."""
        kept = np.concatenate([self._delays, delays])
        self._delays = kept[max(0, len(kept) - self._reach) :]

    def _piece(self, piece: Piece, plans: Sequence[StagePlan]) -> Written:
        """Write a piece's stages, and then its annotations."""
        # Where the output has each of the input's measurements, counted from the piece's start:
        # those from before the piece, and its own.
        earlier = (np.arange(-len(self._delays), 0) + self._delays).tolist()
        places: list[int] = []
        circuit = stim.Circuit()
        priced: PricedGates = []
        tagged: list[int] = []
        for stage, stage_plan in zip(piece.stages, plans, strict=True):
            layered = self._follow(stage, stage_plan)
            if len(circuit) and layered.layers:
                circuit.append("TICK")
            if layered.fixed is None:
                from_stage_start = [place - len(places) for place in earlier + places]
                circuit += self._circuit(layered.layers, from_stage_start)
            else:
                circuit += layered.fixed
            priced += layered.priced
            tagged += layered.tagged
            places += (np.argsort(layered.order) + len(places)).tolist()

        where = places + earlier  # so that a negative index finds an earlier measurement
        notes = [_note(note, where, before, len(places)) for note, before in piece.notes]
        lines = [line for line in notes if line]
        if len(circuit):
            lines.append("TICK")
        circuit += stim.Circuit("\n".join(lines))
        self._remember(np.array(places, np.int64) - np.arange(len(places)))
        segment = Segment(piece.length, len(circuit), self.layout, np.argsort(places), tagged)
        return Written(circuit, priced, [segment])

    def _follow(self, stage: Stage, stage_plan: StagePlan) -> _Layered:
        """Return the stage in layers, and move on to the layout in which its plan ends."""
        if (stage, stage_plan) not in self._layered:
            self._layered[stage, stage_plan] = self._in_layers(stage, stage_plan)
        layered = self._layered[stage, stage_plan]
        self.layout = stage_plan.end
        self._size += _PIECE_SIZE + len(layered.priced)
        if self._size > _LARGEST_TEXT:
            raise CanopusError("the routed circuit grows too long; nest fewer REPEAT blocks")
        return layered

    def _in_layers(self, stage: Stage, stage_plan: StagePlan) -> _Layered:
        events = events_of(stage, stage_plan, self._natives, slow_readout=self._slow_readout)
        events = [event._replace(atom=self._oriented(event.atom)) for event in events]
        for atom, _ in events:
            self.touched.update((atom.qubit, atom.partner))
        layers = layers_of(events, aligned=stage_plan.is_plain)
        order = []
        tagged: list[int] = []
        for layer in layers:
            order += [record for _, record in layer if record != NO_RECORD]
            for atom, record in layer:
                if atom.tag and record == NO_RECORD:
                    tagged += atom.origin
        priced: PricedGates = [
            (atom.qubit, atom.partner, self._natives.cost_of_gate(atom.name))
            for atom, _ in events
            if atom.partner != NO_QUBIT
        ]
        has_feedback = any(isinstance(atom.control, int) for atom, _ in events)
        fixed = None if has_feedback else self._circuit(layers, [])
        return _Layered(layers, np.array(order, np.int64), priced, tagged, fixed)

    def _oriented(self, atom: Atom) -> Atom:
        """Return the same gate by the name that has its qubits in the order of a one-way edge."""
        if (atom.qubit, atom.partner) not in self._forbidden:
            return atom
        if atom.tag:
            raise CanopusError(
                f"{line_of(atom, (), 0)} would run against a one-way edge, and a tagged gate "
                "cannot be turned round; remove its tag, or give the device as a list of edges"
            )
        name = name_of(FORM_NAMED[atom.name].flipped())
        return Atom(str(name), atom.partner, atom.qubit)

    def _circuit(self, layers: Sequence[Sequence[Event]], where: Sequence[int]) -> stim.Circuit:
        """Return the layers with TICKs between them. `where` is as in `line_of`."""
        lines = []
        written = 0
        for layer in layers:
            for atom, record in layer:
                lines.append(line_of(atom, where, written))
                if record != NO_RECORD:
                    written += 1
            lines.append("TICK")
        return stim.Circuit("\n".join(lines[:-1]))


def _once(trip: Written) -> Written:
    """Mark a trip as one that is written out, in no REPEAT block."""
    return trip._replace(trace=[Cycle([trip.trace], None)])


def _note(note: stim.CircuitInstruction, where: Sequence[int], before: int, count: int) -> str:
    """Return an annotation's line, to stand after all `count` measurements of its piece.

    In the input it stood after `before` of them.
    """
    targets = note.targets_copy()
    offsets = [where[before + t.value] - count for t in targets if t.is_measurement_record_target]
    if targets and not offsets:
        return ""  # its Paulis stand where they act
    return annotation(head_of(note), offsets)
