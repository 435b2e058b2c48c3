"""Whether detectors and observables are deterministic, in loops nested too deep for Stim to walk.

Each measurement and reset leaves a random Pauli frame, and a parity is deterministic if no such
coin reaches it. Frames are linear over GF(2), so a block has a summary, and a loop is its power.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache

import stim

from canopus._algebra.gf2 import independent
from canopus._base.errors import CanopusError
from canopus._clifford.atoms import NO_QUBIT, Atom, atoms_of, kind_of
from canopus._formats.stim_text import text_of

_PARTS = {"X": (0,), "Y": (0, 1), "Z": (1,)}  # of a qubit's frame, 0 is the X part and 1 the Z part


def check_by_summaries(circuit: stim.Circuit) -> None:
    space = _Space(circuit)
    whole = _Summary(space)
    for qubit in space.qubits:
        whole.apply(Atom("R", qubit))
    whole.run(circuit)
    for index, row in space.observables.items():
        whole.require(whole.rows[row], f"observable {index}")


def _instructions(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield from _instructions(item.body_copy())
        else:
            yield item


class _Space:
    """The bits that cross between blocks: two per qubit, the observables, and recent records."""

    def __init__(self, circuit: stim.Circuit) -> None:
        qubits, observables, self.reach = set(), set(), 0
        for instruction in _instructions(circuit):
            qubits |= {qubit for atom in atoms_of(instruction) for qubit in atom[1:3]} - {NO_QUBIT}
            self.reach = max([self.reach, *(-t.value for t in instruction.targets_copy())])
            if instruction.name == "OBSERVABLE_INCLUDE":
                observables.add(int(instruction.gate_args_copy()[0]))
        self.qubits = {qubit: 2 * k for k, qubit in enumerate(qubits)}
        self.observables = {index: 2 * len(qubits) + k for k, index in enumerate(observables)}
        self.num_rows = 2 * len(qubits) + len(observables)
        self.size = self.num_rows + self.reach


class _Summary:
    """Each bit after a block as a mask: of the bits before it, and above those of its coins."""

    def __init__(self, space: _Space) -> None:
        self._space, self._coins = space, 0
        self.rows = [1 << k for k in range(space.num_rows)]
        self._records: deque[int] = deque(maxlen=space.reach)
        self._checks: list[tuple[int, str]] = []  # masks that no earlier coin may reach, with names
        self._pivots: dict[int, int] = {}

    def run(self, circuit: stim.Circuit) -> None:
        for item in circuit:
            if isinstance(item, stim.CircuitRepeatBlock):
                body = _Summary(self._space)
                body.run(item.body_copy())
                self._repeat(body, item.repeat_count)
            elif item.name == "DETECTOR":
                self.require(self._parity(item), f"{text_of(item):.80}")
            elif item.name == "OBSERVABLE_INCLUDE":
                row = self._space.observables[int(item.gate_args_copy()[0])]
                self.rows[row] ^= self._parity(item)
            else:
                for atom in atoms_of(item):
                    self.apply(atom)

    def require(self, mask: int, name: str) -> None:
        if mask >> self._space.size:
            raise CanopusError(f"not deterministic, even without noise: {name}")
        if independent([mask], self._pivots):
            self._checks.append((mask, name))

    def apply(self, atom: Atom) -> None:
        if atom.qubit == NO_QUBIT:
            self._records.append(0)
        elif isinstance(atom.control, int):
            self._flip(atom.qubit, atom.name, self._record(atom.control))
        elif not kind_of(atom.name).unitary:
            self._collapse(atom)
        elif atom.control is None:
            starts = [self._space.qubits[qubit] for qubit in atom[1:3] if qubit != NO_QUBIT]
            places = [start + part for start in starts for part in (0, 1)]
            before = [self.rows[place] for place in places]
            for place, sources in zip(places, _action(atom.name), strict=True):
                self.rows[place] = _sum(before, sources)

    def _collapse(self, atom: Atom) -> None:
        kind, basis = kind_of(atom.name), atom.name[-1] if atom.name[-1] in "XY" else "Z"
        if kind.measures:
            self._records.append(self._flipped(atom.qubit, basis))
        if kind.resets:
            start = self._space.qubits[atom.qubit]
            self.rows[start] = self.rows[start + 1] = 0
        self._flip(atom.qubit, basis, 1 << self._space.size + self._coins)
        self._coins += 1

    def _flip(self, qubit: int, pauli: str, mask: int) -> None:
        for part in _PARTS[pauli]:
            self.rows[self._space.qubits[qubit] + part] ^= mask

    def _flipped(self, qubit: int, pauli: str) -> int:
        """Whether the qubit's frame anticommutes with a Pauli."""
        start = self._space.qubits[qubit]
        return self.rows[start] * (pauli != "X") ^ self.rows[start + 1] * (pauli != "Z")

    def _record(self, offset: int) -> int:
        earlier = -offset - len(self._records)
        return self._records[offset] if earlier <= 0 else 1 << self._space.num_rows + earlier - 1

    def _parity(self, note: stim.CircuitInstruction) -> int:
        mask = 0
        for target in note.targets_copy():
            if target.is_measurement_record_target:
                mask ^= self._record(target.value)
            else:
                mask ^= self._flipped(target.value, target.pauli_type)
        return mask

    def _repeat(self, body: "_Summary", trips: int) -> None:
        while trips:
            if trips % 2:
                self._extend(body)
            if trips := trips // 2:
                body._extend(body)

    def _extend(self, block: "_Summary") -> None:
        """Run a block after this one; it may be this one."""
        checks = [(self._through(mask), name) for mask, name in block._checks]
        rows, records = (list(map(self._through, x)) for x in (block.rows, block._records))
        for check in checks:
            self.require(*check)
        self._records.extend(records)
        masks, self._coins = _with_fewest_coins([*rows, *self._records], self._space.size)
        self.rows = masks[: len(rows)]
        self._records = deque(masks[len(rows) :], maxlen=self._space.reach)

    def _through(self, mask: int) -> int:
        """A mask of the next block, in terms of what came before this one."""
        size, num_rows = self._space.size, self._space.num_rows
        result, mask = mask >> size << size + self._coins, mask & (1 << size) - 1
        while mask:
            k = mask.bit_length() - 1
            result ^= self.rows[k] if k < num_rows else self._record(num_rows - k - 1)
            mask ^= 1 << k
        return result


def _with_fewest_coins(masks: Sequence[int], size: int) -> tuple[list[int], int]:
    """Only which sums of masks are free of coins matters, so a basis of coins is enough."""
    basis: dict[int, tuple[int, int]] = {}
    shorter = []
    for mask in masks:
        coins, mask = mask >> size, mask & (1 << size) - 1
        while coins:
            old, new = basis.setdefault(coins.bit_length(), (coins, 1 << size + len(basis)))
            coins, mask = coins ^ old, mask ^ new
        shorter.append(mask)
    return shorter, len(basis)


@cache
def _action(gate: str) -> list[list[int]]:
    """For each part of the frame after a gate, the parts before it whose sum it is."""
    tableau = stim.Tableau.from_named_gate(gate)
    qubits = range(len(tableau))
    images = [output(k) for k in qubits for output in (tableau.x_output, tableau.z_output)]
    return [
        [source for source, image in enumerate(images) if "_XYZ"[image[k]] in letters]
        for k in qubits
        for letters in ("XY", "YZ")
    ]


def _sum(masks: Sequence[int], chosen: Sequence[int]) -> int:
    total = 0
    for k in chosen:
        total ^= masks[k]
    return total
