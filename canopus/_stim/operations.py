"""A stage and its plan as native operations on sites, in an order in which they can run."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from canopus._clifford.atoms import NO_QUBIT, Atom, kind_of
from canopus._clifford.gates import NOTHING, Form, then
from canopus._clifford.natives import BOTH, Natives, build
from canopus._clifford.stages import Event, Gate, Stage
from canopus._rounds.stage_plan import StagePlan, Step
from canopus._stim.layers import premature_records

_RESETS = {"X": "RX", "Y": "RY", "Z": "R"}


def events_of(stage: Stage, stage_plan: StagePlan, natives: Natives) -> list[Event]:
    events = _Operations(stage, stage_plan, natives, set()).events
    late = premature_records(events)
    return _Operations(stage, stage_plan, natives, late).events if late else events


class _Operations:
    """Measurements run as early as they can and resets as late, so SWAPs meet dead qubits.

    Those whose records are `late` wait, as resets do.
    """

    def __init__(
        self, stage: Stage, stage_plan: StagePlan, natives: Natives, late: set[int]
    ) -> None:
        self._late = late
        self.events: list[Event] = []
        self._natives, self._stage = natives, stage
        self._sites = {qubit: site for qubit, site in enumerate(stage_plan.start) if site >= 0}
        self._occupants = {site: qubit for qubit, site in self._sites.items()}
        self._counts: Counter[int] = Counter()
        self._waiting: dict[int, Sequence[Event]] = {}
        self._frames: dict[int, str] = {}  # one-qubit gates that may yet merge with the next

        self.events += stage.events.get((NO_QUBIT, 0), ())
        for qubit in self._sites:
            self._reach(qubit)
        for step in stage_plan.steps:
            self._take(step)
        for qubit in list(self._waiting):
            self._release(qubit)
        for site in list(self._frames):
            self._settle(site)

    def _reach(self, qubit: int) -> None:
        """Run what follows the qubit's latest gate, up to its last measurement."""
        events = self._stage.events.get((qubit, self._counts[qubit]), ())
        split = max((k + 1 for k, event in enumerate(events) if event.record >= 0), default=0)
        split *= self._late.isdisjoint(event.record for event in events)
        self._run(qubit, events[:split])
        if events[split:]:
            self._waiting[qubit] = events[split:]

    def _release(self, qubit: int) -> None:
        self._run(qubit, self._waiting.pop(qubit, ()))

    def _run(self, qubit: int, events: Iterable[Event]) -> None:
        site = self._sites[qubit]
        for atom, record in events:
            if atom.control is None and kind_of(atom.name).unitary:
                self._turn(site, atom.name)
            else:
                self._add(atom._replace(qubit=site), record)

    def _take(self, step: Step) -> None:
        gate = step.gate
        qubits = gate[:2] if gate else ()
        for qubit in qubits:
            self._release(qubit)
        if gate is not None and any(step.relays):
            self._bridge(gate, *step.relays)
        else:
            p, q = [self._sites[qubit] for qubit in qubits] or list(step.swap or ())
            form = gate.form if gate else NOTHING
            self._apply(form.mirrored() if step.swap else form, p, q)
        if step.swap:
            self._exchange(*step.swap)
        for qubit in qubits:
            self._counts[qubit] += 1
            self._reach(qubit)

    def _exchange(self, p: int, q: int) -> None:
        movers = {q: self._occupants.pop(p, None), p: self._occupants.pop(q, None)}
        for site, qubit in movers.items():
            if qubit is not None:
                self._sites[qubit], self._occupants[site] = site, qubit

    def _bridge(self, gate: Gate, *relays: Sequence[int]) -> None:
        """Copy each qubit's Pauli along its relays, act on the copies, and take them back.

        A fault anywhere in this reaches the gate's own two qubits only, so no distance is lost.
        """
        copies, ends = [], []
        for qubit, axis, path in zip(gate[:2], gate.form.paulis, relays, strict=True):
            copy = Form(axis + ("Z" if axis == "X" else "X"))
            copies += [(copy, p, q) for p, q in pairwise([self._sites[qubit], *path])]
            ends.append(path[-1] if path else self._sites[qubit])
            for site in path:
                self._add(Atom(_RESETS[axis], site))
        for copy_step in (*copies, (gate.form, ends[0], ends[1]), *copies[::-1]):
            self._apply(*copy_step)

    def _apply(self, form: Form, p: int, q: int) -> None:
        for name, on in build(self._natives, form):
            if on == BOTH:
                self._add(Atom(name, p, q))
            else:
                self._turn((p, q)[on], name)

    def _turn(self, site: int, name: str) -> None:
        self._frames[site] = then(self._frames.get(site, "I"), name)

    def _settle(self, site: int) -> None:
        if (frame := self._frames.pop(site, "I")) != "I":
            self.events.append(Event(Atom(frame, site)))

    def _add(self, atom: Atom, record: int = -1) -> None:
        self._settle(atom.qubit)
        self._settle(atom.partner)
        self.events.append(Event(atom, record))
