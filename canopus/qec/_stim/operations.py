"""A stage and its plan as native operations on sites, in an order in which they can run."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from canopus.qec._clifford.atoms import NO_QUBIT, Atom, is_plain_gate
from canopus.qec._clifford.gates import SWAP, Form, then
from canopus.qec._clifford.natives import BOTH, Natives, build
from canopus.qec._clifford.stages import NO_RECORD, Event, Gate, Stage
from canopus.qec._rounds.stage_plan import StagePlan, Step
from canopus.qec._stim.layers import premature_records

_RESETS = {"X": "RX", "Y": "RY", "Z": "R"}


def events_of(
    stage: Stage, stage_plan: StagePlan, natives: Natives, *, slow_readout: bool
) -> list[Event]:
    """Return the native operations that carry out a plan for the stage.

    With `slow_readout`, no SWAP has to wait for a measurement or a reset.
    """
    if slow_readout:
        every_record = set(range(stage.num_records))
        return _Operations(stage, stage_plan, natives, every_record, starts_at_once=True).events
    events = _Operations(stage, stage_plan, natives, set()).events
    late = premature_records(events)
    return _Operations(stage, stage_plan, natives, late).events if late else events


class _Operations:
    """Builds `events` by following a plan step by step.

    Measurements run as early as they can and resets as late, so SWAPs meet dead qubits. Those
    whose records are `late` wait, as resets do. With `starts_at_once`, what comes before a qubit's
    first gate does not wait.
    """

    def __init__(
        self,
        stage: Stage,
        stage_plan: StagePlan,
        natives: Natives,
        late: set[int],
        *,
        starts_at_once: bool = False,
    ) -> None:
        self.events: list[Event] = []
        self._stage = stage
        self._natives = natives
        self._late = late
        self._sites = {qubit: site for qubit, site in enumerate(stage_plan.start) if site >= 0}
        self._occupants = {site: qubit for qubit, site in self._sites.items()}
        self._counts: Counter[int] = Counter()  # by qubit, its two-qubit gates so far
        self._waiting: dict[int, Sequence[Event]] = {}  # by qubit, until its next gate
        self._pending: dict[int, str] = {}  # by site, one-qubit gates that may merge with the next

        self.events += stage.events.get((NO_QUBIT, 0), ())
        for qubit in self._sites:
            self._run_early_events(qubit)
            if starts_at_once:
                self._release(qubit)
        for step in stage_plan.steps:
            self._take(step)
        for qubit in list(self._waiting):
            self._release(qubit)
        for site in list(self._pending):
            self._flush_pending(site)

    def _run_early_events(self, qubit: int) -> None:
        """Run what follows the qubit's latest gate, up to its last measurement. The rest waits."""
        events = self._stage.events.get((qubit, self._counts[qubit]), ())
        split = 0
        if self._late.isdisjoint(event.record for event in events):
            for k, event in enumerate(events):
                if event.record != NO_RECORD:
                    split = k + 1
        self._run(qubit, events[:split])
        if events[split:]:
            self._waiting[qubit] = events[split:]

    def _release(self, qubit: int) -> None:
        """Run the qubit's waiting events."""
        self._run(qubit, self._waiting.pop(qubit, ()))

    def _run(self, qubit: int, events: Iterable[Event]) -> None:
        site = self._sites[qubit]
        for atom, record in events:
            if is_plain_gate(atom):
                self._add_pending(site, atom.name)
            else:
                self._add(atom._replace(qubit=site, origin=(qubit,)), record)

    def _take(self, step: Step) -> None:
        """Run a step: a gate, a SWAP, or both as one."""
        if step.appears is not None:
            self._appear(*step.appears)
            return
        gate = step.gate
        qubits = (gate.first, gate.second) if gate else ()
        for qubit in qubits:
            self._release(qubit)
        if gate is not None and gate.tagged:
            p, q = (self._sites[qubit] for qubit in qubits)
            self._add(gate.tagged._replace(qubit=p, partner=q, origin=qubits))
            if step.swap:
                self._apply(SWAP, p, q)
        elif gate is not None and any(step.relays):
            self._bridge(gate, *step.relays)
        else:
            p, q = [self._sites[qubit] for qubit in qubits] if gate else list(step.swap or ())
            if step.onto_zero is not None and step.onto_zero.resets:
                self._pending.pop(q, None)
                self._add(Atom("R", q))
            self._apply(step.form, p, q)
        if step.swap:
            self._exchange(*step.swap)
        for qubit in qubits:
            self._counts[qubit] += 1
            self._run_early_events(qubit)

    def _appear(self, qubit: int, site: int) -> None:
        """Give a new site to a qubit whose reset is still waiting. It leaves nothing behind."""
        if self._occupants.get(self._sites[qubit]) == qubit:
            del self._occupants[self._sites[qubit]]
        self._pending.pop(site, None)
        self._sites[qubit] = site
        self._occupants[site] = qubit

    def _exchange(self, p: int, q: int) -> None:
        movers = {q: self._occupants.pop(p, None), p: self._occupants.pop(q, None)}
        for site, qubit in movers.items():
            if qubit is not None:
                self._sites[qubit] = site
                self._occupants[site] = qubit

    def _bridge(self, gate: Gate, *relays: Sequence[int]) -> None:
        """Copy each qubit's Pauli along its relays, act on the copies, and take them back.

        A fault anywhere in this reaches the gate's own two qubits only, so no distance is lost.
        """
        copies = []
        ends = []
        qubits = (gate.first, gate.second)
        for qubit, axis, path in zip(qubits, gate.form.paulis, relays, strict=True):
            copy = Form(axis + ("Z" if axis == "X" else "X"))
            sites = [self._sites[qubit], *path]
            copies += [(copy, p, q) for p, q in pairwise(sites)]
            ends.append(sites[-1])
            for site in path:
                self._add(Atom(_RESETS[axis], site))
        for form, p, q in (*copies, (gate.form, ends[0], ends[1]), *copies[::-1]):
            self._apply(form, p, q)

    def _apply(self, form: Form, p: int, q: int) -> None:
        """Run a form on two sites, in native gates."""
        for name, on in build(self._natives, form):
            if on == BOTH:
                self._add(Atom(name, p, q))
            else:
                self._add_pending((p, q)[on], name)

    def _add_pending(self, site: int, name: str) -> None:
        self._pending[site] = then(self._pending.get(site, "I"), name)

    def _flush_pending(self, site: int) -> None:
        name = self._pending.pop(site, "I")
        if name != "I":
            self.events.append(Event(Atom(name, site)))

    def _add(self, atom: Atom, record: int = NO_RECORD) -> None:
        self._flush_pending(atom.qubit)
        self._flush_pending(atom.partner)
        self.events.append(Event(atom, record))
