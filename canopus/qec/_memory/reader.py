"""Reading a memory experiment as a CSS code's round."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from itertools import chain
from typing import NamedTuple

import stim

from canopus._core.base.graphs import components, graph_of, one_side
from canopus._io.formats.stim_limits import loops_of, with_fewer_trips
from canopus.qec._adaptation.codes import Code, Round, data_code, logical_qubits_of
from canopus.qec._adaptation.operators import OTHER, Gate, Operator, conflicts
from canopus.qec._clifford.atoms import NO_QUBIT, Atom, atoms_of, kind_of

_PAULIS = {"CX": "ZX", "CZ": "ZZ", "XCZ": "XZ", "XCX": "XX"}  # that control it, on each qubit
_BASES = {"R": "Z", "M": "Z", "MR": "Z", "RX": "X", "MX": "X", "MRX": "X"}
# Chosen, not measured.
_TRIPS_READ = 3  # of each loop, to see that they are alike without unrolling them all
_MOST_TRIPS = 2000  # of all loops together after that, as the circuit is then flattened


class NotPlainError(Exception):
    """The circuit is not one that can be read as rounds of CX on ancillas and data; it says why."""


class Memory(NamedTuple):
    """A memory experiment: data are prepared, kept for some rounds, and measured."""

    each_round: Round
    code: Code  # on the data qubits, with a check for each ancilla
    basis: str
    rounds: int
    observables: Sequence[Sequence[int]]  # each is a product of these logical qubits' operators
    watches_both_bases: bool  # whether the other basis's checks have detectors too
    turned: frozenset[int]  # the data qubits that have X and Z exchanged between rounds, as in XZZX


class _UseKind(Enum):
    GATE = auto()
    RESET = auto()
    MEASURE = auto()


class _Use(NamedTuple):
    """A gate's end, a reset or a measurement, with the H gates before it taken into its Pauli."""

    kind: _UseKind
    pauli: str
    number: int  # of the gate or of the measurement


class _PairGate(NamedTuple):
    first: int
    second: int
    paulis: str  # that control it, on each qubit
    tick: int  # how many TICKs come before it


# For each qubit, its lives. A life is some gates and then a measurement.
_Lives = dict[int, list[list[_Use]]]


class _Uses:
    """What happens to each qubit. Paulis are those of its first reset's time."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self.by_qubit: dict[int, list[_Use]] = defaultdict(list)
        self.gates: list[_PairGate] = []
        self.measured: list[int] = []  # the qubit of each record
        self.detected: set[int] = set()  # the records that are in a detector
        self.observables: list[set[int]] = [set() for _ in range(circuit.num_observables)]
        self.turned_between_rounds: set[int] = set()
        self._turned: set[int] = set()  # the qubits on which X and Z have now changed places
        self._first_resets: dict[int, str] = {}
        self._ticks = 0
        for instruction in circuit.flattened():
            self._note(instruction)
            for atom in atoms_of(instruction):
                self._add(atom)

    def _note(self, instruction: stim.CircuitInstruction) -> None:
        """Take in what an instruction's atoms do not show: TICKs, detectors and observables."""
        if instruction.name == "TICK":
            self._ticks += 1
        targets = instruction.targets_copy()
        if any(target.is_inverted_result_target for target in targets):
            raise NotPlainError("it has an inverted measurement")
        if instruction.name not in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            return
        for target in targets:
            if not target.is_measurement_record_target:
                continue
            record = len(self.measured) + target.value
            if instruction.name == "DETECTOR":
                self.detected.add(record)
            else:
                self.observables[int(instruction.gate_args_copy()[0])] ^= {record}

    def _pauli(self, qubit: int, physical: str) -> str:
        return OTHER[physical] if qubit in self._turned else physical

    def _add(self, atom: Atom) -> None:
        name = atom.name
        if atom.tag:
            raise NotPlainError(f"it has the tagged operation {name}[{atom.tag}]")
        if atom.control is not None or name not in ("H", *_PAULIS, *_BASES):
            raise NotPlainError("it has feedback" if atom.control else f"it has the gate {name}")
        if name == "H":
            self._turned ^= {atom.qubit}
        elif atom.partner != NO_QUBIT:
            self._add_gate(atom.qubit, atom.partner, _PAULIS[name])
        if kind_of(name).measures:
            self._add_measurement(atom.qubit, _BASES[name])
        if kind_of(name).resets:
            self._add_reset(atom.qubit, _BASES[name])

    def _add_gate(self, first: int, second: int, physical: str) -> None:
        paulis = self._pauli(first, physical[0]) + self._pauli(second, physical[1])
        for qubit, pauli in zip((first, second), paulis, strict=True):
            self.by_qubit[qubit].append(_Use(_UseKind.GATE, pauli, len(self.gates)))
        self.gates.append(_PairGate(first, second, paulis, self._ticks))

    def _add_measurement(self, qubit: int, basis: str) -> None:
        if not self.measured:
            self.turned_between_rounds = set(self._turned)
        pauli = self._pauli(qubit, basis)
        self.by_qubit[qubit].append(_Use(_UseKind.MEASURE, pauli, len(self.measured)))
        self.measured.append(qubit)

    def _add_reset(self, qubit: int, basis: str) -> None:
        first_basis = self._first_resets.setdefault(qubit, basis)
        if basis == first_basis:
            self._turned.discard(qubit)
        else:
            self._turned.add(qubit)
        self.by_qubit[qubit].append(_Use(_UseKind.RESET, first_basis, 0))


def read_memory(circuit: stim.Circuit) -> Memory:
    """Recognise a memory experiment of a CSS code, or raise a `NotPlainError`."""
    short = with_fewer_trips(circuit, _TRIPS_READ)
    if sum(entries * trips for entries, trips in loops_of(short)) > _MOST_TRIPS:
        raise NotPlainError("its REPEAT blocks are nested too deep")
    uses = _Uses(short)
    lives = {qubit: _lives(qubit, own) for qubit, own in sorted(uses.by_qubit.items())}
    data = _data_qubits(lives)
    flipped = _flipped(uses, data)

    def basis_of(qubit: int) -> str:
        first_measurement = lives[qubit][0][-1]
        return OTHER[first_measurement.pauli] if qubit in flipped else first_measurement.pauli

    bases = set(map(basis_of, data))
    if len(bases) != 1:
        raise NotPlainError("its data qubits are not all measured in one basis")
    (basis,) = bases
    ancillas = {qubit: basis_of(qubit) for qubit in lives if qubit not in data}
    each_round = Round(_layers(uses, lives, ancillas, flipped), ancillas, data)
    code = data_code(each_round)
    if code is None:
        raise NotPlainError("its rounds do not measure fixed checks that commute")
    observables = [_observable(each, uses, data, basis, code) for each in uses.observables]
    watched = {ancillas.get(uses.measured[record]) for record in uses.detected}
    rounds = (circuit.num_measurements - len(data)) // len(ancillas)
    turned = frozenset(flipped ^ uses.turned_between_rounds).intersection(data)
    return Memory(each_round, code, basis, rounds, observables, OTHER[basis] in watched, turned)


def _lives(qubit: int, uses: Sequence[_Use]) -> list[list[_Use]]:
    """Cut a qubit's uses into lives, each measured in the basis in which it was prepared."""
    lives = []
    life: list[_Use] = []
    prepared: str | None = "Z"  # Stim starts each qubit in |0>
    for use in uses:
        if use.kind is _UseKind.RESET and not life:
            prepared = use.pauli
            continue
        life.append(use)
        if use.kind is _UseKind.MEASURE and use.pauli == prepared:
            lives.append(life)
            life = []
            prepared = None
        elif use.kind is not _UseKind.GATE:
            raise NotPlainError(f"qubit {qubit} is not prepared afresh, and then measured alike")
    if life or not lives:
        raise NotPlainError(f"qubit {qubit} is never measured")
    return lives


def _data_qubits(lives: _Lives) -> list[int]:
    """Return the qubits that are measured once or, if all are, that meet checks of both bases."""
    if any(len(each) > 1 for each in lives.values()):
        return [qubit for qubit, each in lives.items() if len(each) == 1]
    data = []
    for qubit, (life,) in lives.items():
        gates = life[:-1]
        if len({use.pauli for use in gates}) > 1:
            data.append(qubit)
    return data


def _flipped(uses: _Uses, data: Sequence[int]) -> set[int]:
    """Return the qubits on which X and Z must change places for every gate to be a CX."""
    flipped = one_side([(a, b, paulis[0] == paulis[1]) for a, b, paulis, _ in uses.gates])
    if flipped is None:
        raise NotPlainError("its checks are not each all X or all Z")
    graph = graph_of(sorted(uses.by_qubit), ((gate.first, gate.second, 1) for gate in uses.gates))
    for part in map(set, components(graph)):
        # Either way round will do. Most data qubits keep the bases that they have between rounds.
        own = part.intersection(data)
        changed = own & (flipped ^ uses.turned_between_rounds)
        if 2 * len(changed) > len(own):
            flipped ^= part
    return flipped


def _as_cx(gate: _PairGate, flipped: set[int]) -> Gate:
    """Return the gate's control and target, once X and Z have changed places on `flipped`."""
    first_controls = (gate.paulis[0] == "Z") != (gate.first in flipped)
    return (gate.first, gate.second) if first_controls else (gate.second, gate.first)


def _layers(
    uses: _Uses, lives: _Lives, ancillas: Iterable[int], flipped: set[int]
) -> list[list[Gate]]:
    """Return the first round's layers of CX, after checking that all rounds are alike."""
    round_counts = {len(lives[qubit]) for qubit in ancillas}
    gates = [_as_cx(gate, flipped) for gate in uses.gates]
    in_first_round: set[int] = set()
    for qubit, own in lives.items():
        history = [
            gates[use.number] if use.kind is _UseKind.GATE else use.pauli
            for use in chain.from_iterable(own)
        ]
        if qubit not in ancillas:
            history.pop()  # the last measurement is in no round
        rounds = max(round_counts, default=1)
        length = len(history) // rounds
        if len(round_counts) != 1 or history != history[:length] * rounds:
            raise NotPlainError("its rounds are not all alike")
        in_first_round.update(use.number for use in own[0][:length] if use.kind is _UseKind.GATE)
    timed = [(gates[k], uses.gates[k].tick) for k in sorted(in_first_round)]
    untimed = [(gate, 0) for gate, _ in timed]
    return min(_layered(timed), _layered(untimed), key=len)


def _layered(timed: Iterable[tuple[Gate, int]]) -> list[list[Gate]]:
    """Put each gate in the earliest layer that it can have, after the gates of earlier TICKs."""
    layers: list[list[Gate]] = []
    depths: Counter[int] = Counter()
    floor = 0
    current_tick = None
    for (control, target), tick in timed:
        if tick != current_tick:
            floor = len(layers)
            current_tick = tick
        depth = max(floor, depths[control], depths[target])
        if depth == len(layers):
            layers.append([])
        layers[depth].append((control, target))
        depths[control] = depths[target] = depth + 1
    return layers


def _observable(
    records: set[int], uses: _Uses, data: Sequence[int], basis: str, code: Code
) -> list[int]:
    """Return the logical qubits whose operators' product these records measure."""
    observable = Operator(basis, frozenset(uses.measured[record] for record in records))
    factors = logical_qubits_of(observable, code)
    is_on_data = observable.qubits.issubset(data)
    if not factors or not is_on_data or any(conflicts([observable], code.checks)):
        raise NotPlainError("an observable is not a logical operator on the last measurements")
    return factors
