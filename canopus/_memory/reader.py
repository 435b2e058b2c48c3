"""Reading a memory experiment as a CSS code's round, and writing one from that."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import stim

from canopus._adaptation.codes import Code, Round, data_code, logical_qubits_of
from canopus._adaptation.operators import OTHER, Gate, Operator, conflicts
from canopus._base.graphs import components, graph_of, one_side
from canopus._clifford.atoms import NO_QUBIT, Atom, atoms_of, kind_of
from canopus._formats.stim_limits import loops_of, with_fewer_trips

_PAULIS = {"CX": "ZX", "CZ": "ZZ", "XCZ": "XZ", "XCX": "XX"}
_BASES = {"R": "Z", "M": "Z", "MR": "Z", "RX": "X", "MX": "X", "MRX": "X"}
_TRIPS_READ = 3  # of each loop
_MOST_TRIPS = 2000


class NotPlainError(Exception):
    """The circuit is not one that can be read as rounds of CX on ancillas and data; it says why."""


class Memory(NamedTuple):
    each_round: Round
    code: Code  # on the data qubits, with a check for each ancilla
    basis: str
    rounds: int
    observables: Sequence[Sequence[int]]  # each is a product of these logical qubits' operators
    watches_both_bases: bool  # whether the other basis's checks have detectors too


class _Use(NamedTuple):
    """A gate's end, a reset or a measurement, with the H gates before it taken into its Pauli."""

    kind: str  # "gate", "reset" or "measure"
    pauli: str
    number: int  # of the gate or of the measurement


class _Uses:
    """What happens to each qubit. Paulis are those of its first reset's time."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self.by_qubit: dict[int, list[_Use]] = defaultdict(list)
        self.gates: list[tuple[int, int, str, int]] = []  # two qubits, their Paulis, and the TICK
        self.measured: list[int] = []
        self.detected: set[int] = set()
        self.observables: list[set[int]] = [set() for _ in range(circuit.num_observables)]
        self.turned_between_rounds: set[int] = set()
        self._turned: set[int] = set()
        self._first_resets: dict[int, str] = {}
        self._ticks = 0
        for instruction in circuit.flattened():
            self._note(instruction)
            for atom in atoms_of(instruction):
                self._add(atom)

    def _note(self, instruction: stim.CircuitInstruction) -> None:
        self._ticks += instruction.name == "TICK"
        if any(target.is_inverted_result_target for target in instruction.targets_copy()):
            raise NotPlainError("it has an inverted measurement")
        if instruction.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            targets = (t for t in instruction.targets_copy() if t.is_measurement_record_target)
            for record in (len(self.measured) + target.value for target in targets):
                if instruction.name == "DETECTOR":
                    self.detected.add(record)
                else:
                    self.observables[int(instruction.gate_args_copy()[0])] ^= {record}

    def _pauli(self, qubit: int, physical: str) -> str:
        return OTHER[physical] if qubit in self._turned else physical

    def _add(self, atom: Atom) -> None:
        name, qubit = atom.name, atom.qubit
        if atom.control is not None or name not in ("H", *_PAULIS, *_BASES):
            raise NotPlainError("it has feedback" if atom.control else f"it has the gate {name}")
        if name == "H":
            self._turned ^= {qubit}
        elif atom.partner != NO_QUBIT:
            paulis = "".join(map(self._pauli, (qubit, atom.partner), _PAULIS[name]))
            for each, pauli in zip((qubit, atom.partner), paulis, strict=True):
                self.by_qubit[each].append(_Use("gate", pauli, len(self.gates)))
            self.gates.append((qubit, atom.partner, paulis, self._ticks))
        if kind_of(name).measures:
            if not self.measured:
                self.turned_between_rounds = set(self._turned)
            pauli = self._pauli(qubit, _BASES[name])
            self.by_qubit[qubit].append(_Use("measure", pauli, len(self.measured)))
            self.measured.append(qubit)
        if kind_of(name).resets:
            first = self._first_resets.setdefault(qubit, _BASES[name])
            self._turned.discard(qubit)
            self._turned |= {qubit} if first != _BASES[name] else set()
            self.by_qubit[qubit].append(_Use("reset", first, 0))


def read_memory(circuit: stim.Circuit) -> Memory:
    short = with_fewer_trips(circuit, _TRIPS_READ)
    if sum(entries * trips for entries, trips in loops_of(short)) > _MOST_TRIPS:
        raise NotPlainError("its REPEAT blocks are nested too deep")
    uses = _Uses(short)
    lives = {qubit: _lives(qubit, own) for qubit, own in sorted(uses.by_qubit.items())}
    data = _data_qubits(lives, uses)
    flipped = _flipped(uses, data)

    def basis_of(qubit: int) -> str:
        pauli = lives[qubit][0][-1].pauli
        return OTHER[pauli] if qubit in flipped else pauli

    if len(bases := set(map(basis_of, data))) != 1:
        raise NotPlainError("its data qubits are not all measured in one basis")
    (basis,) = bases
    ancillas = {qubit: basis_of(qubit) for qubit in lives if qubit not in data}
    each_round = Round(_layers(uses, lives, ancillas, flipped), ancillas, data)
    if (code := data_code(each_round)) is None:
        raise NotPlainError("its rounds do not measure fixed checks that commute")
    observables = [_observable(each, uses, data, basis, code) for each in uses.observables]
    watched = {ancillas.get(uses.measured[record]) for record in uses.detected}
    rounds = (circuit.num_measurements - len(data)) // len(ancillas)
    return Memory(each_round, code, basis, rounds, observables, OTHER[basis] in watched)


def _lives(qubit: int, uses: Sequence[_Use]) -> list[list[_Use]]:
    """Each is some gates and then a measurement, in the basis in which the qubit was prepared."""
    lives, prepared = [], "Z"
    life: list[_Use] = []
    for use in uses:
        if use.kind == "reset" and not life:
            prepared = use.pauli
            continue
        life.append(use)
        if use.kind == "measure" and use.pauli == prepared:
            lives.append(life)
            life, prepared = [], ""
        elif use.kind != "gate":
            raise NotPlainError(f"qubit {qubit} is not prepared afresh, and then measured alike")
    if life or not lives:
        raise NotPlainError(f"qubit {qubit} is never measured")
    return lives


def _data_qubits(lives: dict[int, list[list[_Use]]], uses: _Uses) -> list[int]:
    """They are measured once. If all qubits are, it is they that meet checks of both bases."""
    if any(len(each) > 1 for each in lives.values()):
        return [qubit for qubit, each in lives.items() if len(each) == 1]
    return [qubit for qubit, (life,) in lives.items() if len({u.pauli for u in life[:-1]}) > 1]


def _flipped(uses: _Uses, data: Sequence[int]) -> set[int]:
    """The qubits on which X and Z must change places for every gate to be a CX."""
    flipped = one_side([(a, b, paulis[0] == paulis[1]) for a, b, paulis, _ in uses.gates])
    if flipped is None:
        raise NotPlainError("its checks are not each all X or all Z")
    graph = graph_of(sorted(uses.by_qubit), ((a, b, 1) for a, b, *_ in uses.gates))
    for part in map(set, components(graph)):
        # Either way round will do. Most data qubits keep the bases that they have between rounds.
        own = part.intersection(data)
        if 2 * len(own & (flipped ^ uses.turned_between_rounds)) > len(own):
            flipped ^= part
    return flipped


def _layers(
    uses: _Uses, lives: dict[int, list[list[_Use]]], ancillas: Iterable[int], flipped: set[int]
) -> list[list[Gate]]:
    """Those of the first round, if all rounds are alike."""
    rounds = {len(lives[qubit]) for qubit in ancillas}
    gates = [
        (a, b) if (paulis[0] == "Z") != (a in flipped) else (b, a) for a, b, paulis, _ in uses.gates
    ]
    first: set[int] = set()
    for qubit, own in lives.items():
        history = [(gates[u.number] if u.kind == "gate" else u.pauli) for x in own for u in x]
        history = history if qubit in ancillas else history[:-1]
        length = len(history) // max(rounds, default=1)
        if len(rounds) != 1 or history != history[:length] * max(rounds):
            raise NotPlainError("its rounds are not all alike")
        first.update(use.number for use in own[0][:length] if use.kind == "gate")
    ordered = [(gates[k], uses.gates[k][3]) for k in sorted(first)]
    return min(_layered(ordered), _layered((gate, 0) for gate, _ in ordered), key=len)


def _layered(timed: Iterable[tuple[Gate, int]]) -> list[list[Gate]]:
    """Gates run as early as they can, but after those of earlier TICKs."""
    layers: list[list[Gate]] = []
    depths, floor, now = Counter[int](), 0, None
    for (control, target), tick in timed:
        floor, now = floor if tick == now else len(layers), tick
        depth = max(floor, depths[control], depths[target])
        layers += [[]] if depth == len(layers) else []
        layers[depth].append((control, target))
        depths[control] = depths[target] = depth + 1
    return layers


def _observable(
    records: set[int], uses: _Uses, data: Sequence[int], basis: str, code: Code
) -> list[int]:
    observable = Operator(basis, frozenset(uses.measured[record] for record in records))
    factors = logical_qubits_of(observable, code)
    if not factors or not observable.qubits <= {*data} or any(conflicts([observable], code.checks)):
        raise NotPlainError("an observable is not a logical operator on the last measurements")
    return factors


def plain_circuit(memory: Memory) -> stim.Circuit:
    """The memory in CX gates, with detectors on the checks of its own basis."""
    (layers, ancillas, data), basis = memory.each_round, memory.basis
    lines = [f"R{own} {qubit}" for qubit, own in ancillas.items()]
    for layer in layers:
        lines += ["TICK", *(f"CX {control} {target}" for control, target in layer)]
    lines += (f"M{own} {qubit}" for qubit, own in ancillas.items())
    period, last = len(ancillas), {qubit: k - len(data) for k, qubit in enumerate(data)}
    own_checks = {k - period: q for k, (b, q) in enumerate(memory.code.checks) if b == basis}
    first = [*lines, *notes("DETECTOR", ([k] for k in own_checks))]
    later = [*lines, *notes("DETECTOR", ([k, k - period] for k in own_checks))]
    closing = ([k - len(data), *(last[q] for q in qubits)] for k, qubits in own_checks.items())
    text = [*(f"R{basis} {q}" for q in data), *first, f"REPEAT {memory.rounds - 1} {{", *later, "}"]
    text += [*(f"M{basis} {q}" for q in data), *notes("DETECTOR", closing)]
    for k, (_, qubits) in enumerate(memory.code.logicals[basis]):
        text += notes(f"OBSERVABLE_INCLUDE({k})", [[last[qubit] for qubit in qubits]])
    return stim.Circuit("\n".join(text))


def notes(head: str, records: Iterable[Iterable[int]]) -> Iterator[str]:
    return (" ".join([head, *(f"rec[{k}]" for k in sorted(each))]) for each in records)
