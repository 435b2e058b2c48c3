"""Cutting a Stim circuit into stages, with its loops kept."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import stim

from canopus._base.errors import CanopusError
from canopus._base.limits import MAX_OPERATIONS
from canopus._clifford.atoms import ANNOTATIONS, NO_QUBIT, Atom, atoms_of, is_noise, kind_of
from canopus._clifford.pieces import Body, Loop, Piece
from canopus._clifford.stages import Stage, stage_of, stages_in_order
from canopus._formats.stim_text import text_of

_ROUND_SHARE = 0.25  # of the qubits, for a stretch that recurs to be worth a plan of its own
# A trip is written again if it looks back to measurements in another order than later trips do.
# That can double the text at each level, so deeper nests keep their measurements in order.
_DEEPEST_REORDERING = 6


class _Line(NamedTuple):
    instruction: stim.CircuitInstruction
    key: str  # empty if it has no atoms
    atoms: Sequence[Atom]
    paired: frozenset[int]  # the qubits of its two-qubit gates
    cut: frozenset[int]  # the qubits on which it does something other than a gate
    reach: int | None  # of its feedback, the shortest look-back


class Reader:
    def __init__(self, circuit: stim.Circuit) -> None:
        self._lines: dict[str, _Line] = {}
        self._stages: dict[tuple[str, ...], Stage] = {}
        self._ordered: dict[Stage, Sequence[Stage]] = {}
        self._removed: Counter[str] = Counter()
        self._size = 0
        self.reach = 0  # the longest of any piece
        self.body = self._read(circuit, in_order=False)
        atoms = (atom for line in self._lines.values() for atom in line.atoms)
        self.qubits = sorted({qubit for atom in atoms for qubit in atom[1:3]} - {NO_QUBIT})
        for what, count in self._removed.items():
            warnings.warn(what.format(count), stacklevel=3)

    def _read(self, circuit: stim.Circuit, *, in_order: bool) -> Body:
        block: list[Piece | Loop] = []
        run: list[_Line] = []
        for item in circuit:
            if isinstance(item, stim.CircuitRepeatBlock):
                block += self._pieces(run, in_order)
                inner, count = item.body_copy(), item.repeat_count
                is_deep = in_order or _depth(inner) >= _DEEPEST_REORDERING
                body = self._read(inner, in_order=is_deep)
                block.append(Loop(body, count, item.tag, count * sum(x.num_records for x in body)))
                run = []
            else:
                run.append(self._line(item))
        return block + self._pieces(run, in_order)

    def _line(self, instruction: stim.CircuitInstruction) -> _Line:
        if instruction.name == "DETECTOR":
            return _Line(instruction, "", (), frozenset(), frozenset(), None)
        if is_noise(instruction):
            self._removed[_NOISE] += 1
        elif instruction.tag and (instruction.name == "TICK" or kind_of(instruction.name).unitary):
            self._removed[_TAGS] += 1
        if (text := text_of(instruction)) not in self._lines:
            atoms = atoms_of(instruction)
            paired = {q for atom in atoms if atom.partner != NO_QUBIT for q in atom[1:3]}
            cut = {a.qubit for a in atoms if a.control is not None or not kind_of(a.name).unitary}
            reach = min((-a.control for a in atoms if isinstance(a.control, int)), default=None)
            cut.discard(NO_QUBIT)
            key = text if atoms else ""
            self._lines[text] = _Line(
                instruction, key, atoms, frozenset(paired), frozenset(cut), reach
            )
        self._size += len(self._lines[text].atoms)
        if self._size > MAX_OPERATIONS:
            raise CanopusError(
                f"the circuit has more operations than the limit of {MAX_OPERATIONS}"
            )
        return self._lines[text]

    def _pieces(self, run: Sequence[_Line], in_order: bool) -> list[Piece]:
        return [
            self._piece(lines, self._in_order(lines) if in_order else [self._stage(lines)])
            for stretch in _between_feedback(run)
            for lines in self._joined(list(_rounds(stretch)))
        ]

    def _joined(self, rounds: Sequence[list[_Line]]) -> list[list[_Line]]:
        """Narrow rounds join, as when one ancilla measures each check, so the search sees on."""
        width = len(set().union(*(line.paired for lines in rounds for line in lines)))
        cores = [self._stage(lines).core for lines in rounds]
        copies, joined, open_ended = Counter(cores), list[list[_Line]](), False
        for lines, core in zip(rounds, cores, strict=True):
            own = len(set().union(*(line.paired for line in lines)))
            alone = own >= width * (_ROUND_SHARE if copies[core] > 1 else 1 - _ROUND_SHARE)
            if open_ended and not alone:
                joined[-1] += lines
            else:
                joined.append(lines)
            open_ended = not alone
        return joined

    def _stage(self, lines: Sequence[_Line]) -> Stage:
        if (key := tuple(line.key for line in lines if line.key)) not in self._stages:
            self._stages[key] = stage_of(atom for line in lines for atom in line.atoms)
        return self._stages[key]

    def _in_order(self, lines: Sequence[_Line]) -> Sequence[Stage]:
        if (whole := self._stage(lines)) not in self._ordered:
            self._ordered[whole] = list(stages_in_order(a for line in lines for a in line.atoms))
        return self._ordered[whole]

    def _piece(self, lines: Sequence[_Line], stages: Sequence[Stage]) -> Piece:
        notes, records, reach = [], 0, 0
        for instruction, _, atoms, _, _, feedback in lines:
            offsets = [a.control for a in atoms if isinstance(a.control, int)] if feedback else []
            if instruction.name in ANNOTATIONS:
                notes.append((instruction, records))
                offsets = [target.value for target in instruction.targets_copy()]
            reach = max(reach, -min(offsets, default=0) - records)
            records += instruction.num_measurements
        self.reach = max(self.reach, reach)
        return Piece(stages, len(lines), notes, reach)


_NOISE = (
    "the noise in {} instruction(s) was removed, as it describes the circuit before routing; "
    "canopus.qec.add_noise puts noise on the routed one"
)
_TAGS = "the tags of {} gate or TICK instruction(s) were removed, as routing rebuilds those"


def _depth(circuit: stim.Circuit) -> int:
    loops = (item for item in circuit if isinstance(item, stim.CircuitRepeatBlock))
    return max((1 + _depth(loop.body_copy()) for loop in loops), default=0)


def _between_feedback(run: Sequence[_Line]) -> Iterator[Sequence[_Line]]:
    """Feedback starts a new stretch unless it reads earlier ones, so no stage waits on a bit."""
    start = records = 0
    for k, line in enumerate(run):
        if line.reach is not None and line.reach <= records:
            yield run[start:k]
            start, records = k, 0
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
            self._open_pairs |= {atom[1:3] for atom in line.atoms if atom.partner != NO_QUBIT}
        if closing := line.cut & self._paired:
            self._closed |= closing
            self._open_pairs = {pair for pair in self._open_pairs if closing.isdisjoint(pair)}

    def ends_before(self, line: _Line) -> bool:
        """Whether a closed qubit has gates again, or every check is read and the data go on."""
        if not (line.paired and self._closed):
            return False
        if not self._closed.isdisjoint(line.paired):
            return True
        is_product_measurement = line.instruction.num_measurements > 0
        return not self._open_pairs and (is_product_measurement or line.paired <= self._paired)
