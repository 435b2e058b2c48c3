"""Cutting a Stim circuit into stages, with its loops kept."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import stim

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_OPERATIONS
from canopus._io.formats.stim_text import text_of
from canopus.qec._clifford.atoms import (
    ANNOTATIONS,
    NO_QUBIT,
    PRODUCTS,
    Atom,
    atoms_of,
    is_noise,
    kind_of,
)
from canopus.qec._clifford.pieces import Body, Loop, Piece
from canopus.qec._clifford.stages import Stage, stage_of, stages_in_order

# A round that recurs is worth a plan of its own if it has gates on this share of the qubits. One
# that does not recur must leave out no more than this share. Chosen, not measured.
_ROUND_SHARE = 0.25
# A trip is written again if it looks back to measurements in another order than later trips do.
# That can double the text at each level, so deeper nests keep their measurements in order.
# Chosen, not measured.
_DEEPEST_REORDERING = 6

_NOISE = (
    "the noise in {} instruction(s) was removed, as it describes the circuit before routing; "
    "canopus.qec.add_noise puts noise on the routed one"
)
_TAGS = "the tags of {} TICK or QUBIT_COORDS instruction(s) were removed, as routing rebuilds those"


class _Line(NamedTuple):
    """An instruction, with what is needed to find where stages end."""

    instruction: stim.CircuitInstruction
    key: str  # empty if it has no atoms
    atoms: Sequence[Atom]
    paired: frozenset[int]  # the qubits of its two-qubit gates
    cut: frozenset[int]  # the qubits on which it does something other than a gate
    reach: int | None  # of its feedback, the shortest look-back


class Reader:
    """Reads a circuit into `body`, and warns of what it leaves out.

    Equal lines are read once, and equal runs of lines share one stage.
    """

    def __init__(self, circuit: stim.Circuit) -> None:
        self._lines: dict[str, _Line] = {}
        self._stages: dict[tuple[str, ...], Stage] = {}
        self._ordered: dict[Stage, Sequence[Stage]] = {}
        self._removed: Counter[str] = Counter()  # by the warning's text
        self._size = 0
        self.reach = 0  # the longest of any piece
        self.body = self._read(circuit, in_order=False)
        atoms = _atoms_in(self._lines.values())
        self.qubits = sorted({qubit for atom in atoms for qubit in atom.qubits})
        for what, count in self._removed.items():
            warnings.warn(what.format(count), stacklevel=3)

    @property
    def folds_products(self) -> bool:
        """Whether some Pauli product has become several gates, each of which can fail."""
        return any(
            line.paired and line.instruction.name in PRODUCTS for line in self._lines.values()
        )

    @property
    def tagged_pairs(self) -> list[Atom]:
        """The two-qubit gates that have tags."""
        atoms = _atoms_in(self._lines.values())
        return [atom for atom in atoms if atom.tag and atom.partner != NO_QUBIT]

    def _read(self, circuit: stim.Circuit, *, in_order: bool) -> Body:
        """Return a block's pieces and loops. If `in_order`, its measurements keep their order."""
        block: list[Piece | Loop] = []
        run: list[_Line] = []
        for item in circuit:
            if isinstance(item, stim.CircuitRepeatBlock):
                block += self._pieces(run, in_order)
                run = []
                inner = item.body_copy()
                is_deep = in_order or _depth(inner) >= _DEEPEST_REORDERING
                body = self._read(inner, in_order=is_deep)
                trips = item.repeat_count
                num_records = trips * sum(each.num_records for each in body)
                block.append(Loop(body, trips, item.tag, num_records))
            else:
                run.append(self._line(item))
        return block + self._pieces(run, in_order)

    def _line(self, instruction: stim.CircuitInstruction) -> _Line:
        if instruction.name == "DETECTOR":
            return _Line(instruction, "", (), frozenset(), frozenset(), None)
        if is_noise(instruction):
            self._removed[_NOISE] += 1
        elif instruction.tag and instruction.name in ("TICK", "QUBIT_COORDS"):
            self._removed[_TAGS] += 1
        text = text_of(instruction)
        if text not in self._lines:
            self._lines[text] = _new_line(instruction, text)
        self._size += len(self._lines[text].atoms)
        if self._size > MAX_OPERATIONS:
            raise CanopusError(
                f"the circuit has more operations than the limit of {MAX_OPERATIONS}"
            )
        return self._lines[text]

    def _pieces(self, run: Sequence[_Line], in_order: bool) -> list[Piece]:
        """Cut lines with no loop among them into pieces, each about one round."""
        pieces = []
        for part in _between_feedback(run):
            for lines in self._joined(list(_rounds(part))):
                stages = self._in_order(lines) if in_order else [self._stage(lines)]
                pieces.append(self._piece(lines, stages))
        return pieces

    def _joined(self, rounds: Sequence[list[_Line]]) -> list[list[_Line]]:
        """Join narrow rounds that follow one another, so that the search sees further ahead.

        Rounds are narrow when, for example, one ancilla measures each check in turn.
        """
        width = _width(line for lines in rounds for line in lines)
        cores = [self._stage(lines).core for lines in rounds]
        copies = Counter(cores)
        joined: list[list[_Line]] = []
        follows_narrow = False
        for lines, core in zip(rounds, cores, strict=True):
            share = _ROUND_SHARE if copies[core] > 1 else 1 - _ROUND_SHARE
            is_narrow = _width(lines) < width * share
            if is_narrow and follows_narrow:
                joined[-1] += lines
            else:
                joined.append(lines)
            follows_narrow = is_narrow
        return joined

    def _stage(self, lines: Sequence[_Line]) -> Stage:
        key = tuple(line.key for line in lines if line.key)
        if key not in self._stages:
            self._stages[key] = stage_of(_atoms_in(lines))
        return self._stages[key]

    def _in_order(self, lines: Sequence[_Line]) -> Sequence[Stage]:
        """Return the lines as stages that keep the order of their measurements."""
        whole = self._stage(lines)
        if whole not in self._ordered:
            self._ordered[whole] = list(stages_in_order(_atoms_in(lines)))
        return self._ordered[whole]

    def _piece(self, lines: Sequence[_Line], stages: Sequence[Stage]) -> Piece:
        notes = []
        records = 0
        reach = 0
        for line in lines:
            instruction = line.instruction
            if instruction.name in ANNOTATIONS:
                notes.append((instruction, records))
                offsets = [target.value for target in instruction.targets_copy()]
            else:
                offsets = _feedback_offsets(line.atoms) if line.reach else []
            reach = max(reach, -min(offsets, default=0) - records)
            records += instruction.num_measurements
        self.reach = max(self.reach, reach)
        return Piece(stages, len(lines), notes, reach)


def _new_line(instruction: stim.CircuitInstruction, text: str) -> _Line:
    atoms = atoms_of(instruction)
    is_tagged_gate = instruction.tag and kind_of(instruction.name).unitary
    if is_tagged_gate and sum(bool(atom.tag) for atom in atoms) < len(instruction.target_groups()):
        raise CanopusError(
            f"{text:.60} cannot keep its tag, as routing rebuilds it; remove the tag, or "
            "put it on a gate of one or two qubits that is not a Pauli product"
        )
    paired: set[int] = set()
    cut: set[int] = set()
    for atom in atoms:
        if atom.partner != NO_QUBIT:
            paired.update(atom.qubits)
        elif atom.control is not None or not kind_of(atom.name).unitary:
            cut.update(atom.qubits)
    reach = min((-offset for offset in _feedback_offsets(atoms)), default=None)
    key = text if atoms else ""
    return _Line(instruction, key, atoms, frozenset(paired), frozenset(cut), reach)


def _feedback_offsets(atoms: Sequence[Atom]) -> list[int]:
    """Return the look-backs, which are negative, of the Paulis that a measurement controls."""
    return [atom.control for atom in atoms if isinstance(atom.control, int)]


def _atoms_in(lines: Iterable[_Line]) -> Iterator[Atom]:
    for line in lines:
        yield from line.atoms


def _width(lines: Iterable[_Line]) -> int:
    """Return the number of qubits that have two-qubit gates."""
    return len(set[int]().union(*(line.paired for line in lines)))


def _depth(circuit: stim.Circuit) -> int:
    """Return how deep the circuit's loops nest."""
    loops = (item for item in circuit if isinstance(item, stim.CircuitRepeatBlock))
    return max((1 + _depth(loop.body_copy()) for loop in loops), default=0)


def _between_feedback(run: Sequence[_Line]) -> Iterator[Sequence[_Line]]:
    """Cut lines before feedback that reads a measurement among them, so no stage waits on a bit."""
    start = records = 0
    for k, line in enumerate(run):
        if line.reach is not None and line.reach <= records:
            yield run[start:k]
            start = k
            records = 0
        records += line.instruction.num_measurements
    if start < len(run):
        yield run[start:]


def _rounds(run: Sequence[_Line]) -> Iterator[list[_Line]]:
    """Cut lines into rounds. The resets after a round's last measurement go with the next."""
    start = 0
    end = 0
    progress = _Progress()
    for k, line in enumerate(run):
        if progress.ends_before(line):
            yield list(run[start:end])
            start = end
            progress = _Progress()
        progress.add(line)
        if line.paired or line.instruction.num_measurements or line.instruction.name in ANNOTATIONS:
            end = k + 1
    yield list(run[start:])


class _Progress:
    """How far a round has got."""

    def __init__(self) -> None:
        self._paired: set[int] = set()  # the qubits that have had two-qubit gates
        self._closed: set[int] = set()  # those of them that were then measured or reset
        self._open_pairs: set[tuple[int, int]] = set()  # of the gates with neither qubit closed

    def add(self, line: _Line) -> None:
        self._paired |= line.paired
        if line.paired:
            self._open_pairs |= {
                (atom.qubit, atom.partner) for atom in line.atoms if atom.partner != NO_QUBIT
            }
        closing = line.cut & self._paired
        if closing:
            self._closed |= closing
            self._open_pairs = {pair for pair in self._open_pairs if closing.isdisjoint(pair)}

    def ends_before(self, line: _Line) -> bool:
        """Return whether the line begins the next round.

        It does if a closed qubit has gates again, or if every check is read and the data go on.
        """
        if not (line.paired and self._closed):
            return False
        if not self._closed.isdisjoint(line.paired):
            return True
        is_product_measurement = line.instruction.num_measurements > 0
        return not self._open_pairs and (is_product_measurement or line.paired <= self._paired)
