"""A part of a circuit that is routed as one, such as a round of checks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from canopus.qec._clifford.atoms import NO_QUBIT, Atom, is_plain_gate, kind_of
from canopus.qec._clifford.gates import NOTHING, Form, factor, form_of, then

NO_RECORD = -1


class Gate(NamedTuple):
    first: int
    second: int
    form: Form
    tagged: Atom | None = None  # if so, it is written as it is, and `form` only prices it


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
    """Two-qubit gates in canonical form, and all else that happens to each qubit between them."""

    core: Core
    events: dict[tuple[int, int], list[Event]]  # by qubit and the number of its gates before them
    num_records: int


def stages_in_order(atoms: Iterable[Atom]) -> Iterator[Stage]:
    """Cut atoms into stages so that routing cannot change the order of the measurements.

    Those stand alone, a layer to a stage.
    """
    run: list[Atom] = []
    measured: set[int] = set()
    for atom in atoms:
        measures = kind_of(atom.name).measures
        if run and (measures != bool(measured) or atom.qubit in measured):
            yield stage_of(run)
            run = []
            measured = set()
        run.append(atom)
        if measures:
            measured.add(atom.qubit)
    yield stage_of(run)


def stage_of(atoms: Iterable[Atom]) -> Stage:
    """Return the atoms as one stage.

    One-qubit gates between two-qubit ones move to after them, so commutation is plain to see.
    Nothing moves past a tagged gate, or merges with it.
    """
    gates: list[Gate] = []
    events: dict[tuple[int, int], list[Event]] = defaultdict(list)
    counts: dict[int, int] = defaultdict(int)  # by qubit, its two-qubit gates so far
    pending: dict[int, str] = {}  # by qubit, the product of the one-qubit gates not yet placed
    records = 0

    def flush_pending(qubit: int) -> None:
        name = pending.pop(qubit, "I")
        if name != "I":
            events[qubit, counts[qubit]].append(Event(Atom(name, qubit)))

    for atom in atoms:
        a = atom.qubit
        b = atom.partner
        if b != NO_QUBIT:
            for qubit in (a, b):
                # Before its first gate, or beside other events, a pending gate breaks nothing.
                if atom.tag or not counts[qubit] or (qubit, counts[qubit]) in events:
                    flush_pending(qubit)
                counts[qubit] += 1
            if atom.tag:
                own = form_of(atom.name)  # an identity needs an edge, as any other gate does
                gates.append(Gate(a, b, Form("ZZ") if own == NOTHING else own, atom))
                continue
            before = (pending.get(a, "I"), pending.get(b, "I"))
            form, pending[a], pending[b] = factor(*before, atom.name)
            gates.append(Gate(a, b, form))
        elif is_plain_gate(atom):
            pending[a] = then(pending.get(a, "I"), atom.name)
        else:
            flush_pending(a)
            if isinstance(atom.control, int):
                atom = atom._replace(control=atom.control + records)
            if kind_of(atom.name).measures:
                events[a, counts[a]].append(Event(atom, records))
                records += 1
            else:
                events[a, counts[a]].append(Event(atom))
    for qubit in list(pending):
        flush_pending(qubit)
    breaks = frozenset((qubit, count) for qubit, count in events if 0 < count < counts[qubit])
    return Stage(Core(tuple(gates), breaks), dict(events), records)
