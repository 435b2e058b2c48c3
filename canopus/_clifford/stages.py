"""A stretch of a circuit that is routed as one, such as a round of checks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from canopus._clifford.atoms import NO_QUBIT, Atom, kind_of
from canopus._clifford.gates import Form, factor, then

NO_RECORD = -1


class Gate(NamedTuple):
    first: int
    second: int
    form: Form


class Core(NamedTuple):
    """All of a stage that routing depends on. Rounds with equal cores share a plan."""

    gates: tuple[Gate, ...]
    breaks: frozenset[tuple[int, int]]  # (qubit, its gates so far) with other operations between


class Event(NamedTuple):
    """An operation on one qubit. A look-back in its control counts from the stage's start."""

    atom: Atom
    record: int = NO_RECORD  # among the stage's measurements


@dataclass(frozen=True, eq=False)
class Stage:
    core: Core
    events: dict[tuple[int, int], list[Event]]  # by qubit and the number of its gates before them
    num_records: int


def stages_in_order(atoms: Iterable[Atom]) -> Iterator[Stage]:
    """Measurements stand alone, a layer to a stage, so that routing cannot change their order."""
    run: list[Atom] = []
    measured: set[int] = set()
    for atom in atoms:
        measures = kind_of(atom.name).measures
        if run and (measures != bool(measured) or atom.qubit in measured):
            yield stage_of(run)
            run, measured = [], set()
        run.append(atom)
        if measures:
            measured.add(atom.qubit)
    yield stage_of(run)


def stage_of(atoms: Iterable[Atom]) -> Stage:
    """One-qubit gates between two-qubit ones move to after them, so commutation is plain to see."""
    gates: list[Gate] = []
    events: dict[tuple[int, int], list[Event]] = defaultdict(list)
    counts: dict[int, int] = defaultdict(int)
    frames: dict[int, str] = {}
    records = 0

    def settle(qubit: int) -> None:
        if (frame := frames.pop(qubit, "I")) != "I":
            events[qubit, counts[qubit]].append(Event(Atom(frame, qubit)))

    for atom in atoms:
        a, b = atom.qubit, atom.partner
        if b != NO_QUBIT:
            for qubit in (a, b):
                if not counts[qubit] or (qubit, counts[qubit]) in events:
                    settle(qubit)
                counts[qubit] += 1
            form, frames[a], frames[b] = factor(frames.get(a, "I"), frames.get(b, "I"), atom.name)
            gates.append(Gate(a, b, form))
        elif atom.control is None and kind_of(atom.name).unitary:
            frames[a] = then(frames.get(a, "I"), atom.name)
        else:
            settle(a)
            if isinstance(atom.control, int):
                atom = atom._replace(control=atom.control + records)
            measures = kind_of(atom.name).measures
            events[a, counts[a]].append(Event(atom, records if measures else NO_RECORD))
            records += measures
    for qubit in list(frames):
        settle(qubit)
    breaks = frozenset((qubit, count) for qubit, count in events if 0 < count < counts[qubit])
    return Stage(Core(tuple(gates), breaks), dict(events), records)
