"""Whether detectors and observables are deterministic, in loops nested too deep for Stim to walk.

Each measurement and reset leaves a Pauli frame that depends on a new random bit, a *coin*. A parity
is deterministic if no coin reaches it. Frames are linear over GF(2), so a block has a summary, and
a loop is its power.
"""

from collections import deque
from collections.abc import Sequence
from functools import cache, reduce
from itertools import product
from operator import xor

import stim

from canopus._core.algebra.gf2 import independent
from canopus._core.base.errors import CanopusError
from canopus._io.formats.stim_text import text_of
from canopus.qec._adaptation.operators import members
from canopus.qec._clifford.atoms import NO_QUBIT, Atom, atoms_of, kind_of
from canopus.qec._clifford.instructions import instructions_of

_PARTS = {"X": (0,), "Y": (0, 1), "Z": (1,)}  # of a qubit's frame, 0 is the X part and 1 the Z part
_LONGEST_NAME = 80  # in characters, of a detector that a message quotes


def check_by_summaries(circuit: stim.Circuit) -> None:
    """Raise an error unless every detector and observable is deterministic."""
    space = _Space(circuit)
    whole = _Summary(space)
    for qubit in space.qubits:
        whole.apply(Atom("R", qubit))
    whole.run(circuit)
    for index, row in space.observables.items():
        whole.require(whole.rows[row], f"observable {index}")


class _Space:
    """The bits that cross between blocks: two per qubit, the observables, and recent records."""

    def __init__(self, circuit: stim.Circuit) -> None:
        qubits: set[int] = set()
        observables: set[int] = set()
        self.reach = 0  # the longest look-back
        for instruction in instructions_of(circuit):
            qubits |= {qubit for atom in atoms_of(instruction) for qubit in atom.qubits}
            for target in instruction.targets_copy():
                self.reach = max(self.reach, -target.value)
            if instruction.name == "OBSERVABLE_INCLUDE":
                observables.add(int(instruction.gate_args_copy()[0]))
        # The first row of each qubit, and the row of each observable.
        self.qubits = {qubit: 2 * k for k, qubit in enumerate(qubits)}
        self.observables = {index: 2 * len(qubits) + k for k, index in enumerate(observables)}
        self.num_rows = 2 * len(qubits) + len(observables)
        self.size = self.num_rows + self.reach


class _Summary:
    """What a block does: each bit after it, as a sum of the bits before it and of its coins.

    A sum is a mask. Its low `space.size` bits are those before the block, and the coins follow.
    """

    def __init__(self, space: _Space) -> None:
        self._space = space
        self._coins = 0
        self.rows = [1 << k for k in range(space.num_rows)]
        self._records: deque[int] = deque(maxlen=space.reach)
        self._checks: list[tuple[int, str]] = []  # masks that no earlier coin may reach, with names
        self._pivots: dict[int, int] = {}  # of those masks, so that only independent ones are kept

    def run(self, circuit: stim.Circuit) -> None:
        """Extend the block by a circuit."""
        for item in circuit:
            if isinstance(item, stim.CircuitRepeatBlock):
                body = _Summary(self._space)
                body.run(item.body_copy())
                self._repeat(body, item.repeat_count)
            elif item.name == "DETECTOR":
                self.require(self._parity(item), text_of(item)[:_LONGEST_NAME])
            elif item.name == "OBSERVABLE_INCLUDE":
                row = self._space.observables[int(item.gate_args_copy()[0])]
                self.rows[row] ^= self._parity(item)
            else:
                for atom in atoms_of(item):
                    self.apply(atom)

    def require(self, mask: int, name: str) -> None:
        """Raise an error if a coin reaches the mask, and else keep it for the blocks before."""
        if mask >> self._space.size:
            raise CanopusError(f"not deterministic, even without noise: {name}")
        if independent([mask], self._pivots):
            self._checks.append((mask, name))

    def apply(self, atom: Atom) -> None:
        """Extend the block by one operation."""
        if atom.qubit == NO_QUBIT:
            self._records.append(0)
        elif isinstance(atom.control, int):
            self._flip(atom.qubit, atom.name, self._record(atom.control))
        elif not kind_of(atom.name).unitary:
            self._collapse(atom)
        elif atom.control is None:
            starts = [self._space.qubits[qubit] for qubit in atom.qubits]
            places = [start + part for start in starts for part in (0, 1)]
            before = [self.rows[place] for place in places]
            for place, sources in zip(places, _action(atom.name), strict=True):
                self.rows[place] = reduce(xor, (before[k] for k in sources), 0)

    def _collapse(self, atom: Atom) -> None:
        """Measure or reset a qubit, which puts a new coin in its frame."""
        kind = kind_of(atom.name)
        basis = atom.name[-1] if atom.name[-1] in "XY" else "Z"
        if kind.measures:
            self._records.append(self._flipped(atom.qubit, basis))
        if kind.resets:
            start = self._space.qubits[atom.qubit]
            self.rows[start] = self.rows[start + 1] = 0
        self._flip(atom.qubit, basis, 1 << (self._space.size + self._coins))
        self._coins += 1

    def _flip(self, qubit: int, pauli: str, mask: int) -> None:
        for part in _PARTS[pauli]:
            self.rows[self._space.qubits[qubit] + part] ^= mask

    def _flipped(self, qubit: int, pauli: str) -> int:
        """Return the mask for whether the qubit's frame anticommutes with a Pauli."""
        start = self._space.qubits[qubit]
        by_x_part = 0 if pauli == "X" else self.rows[start]
        by_z_part = 0 if pauli == "Z" else self.rows[start + 1]
        return by_x_part ^ by_z_part

    def _record(self, offset: int) -> int:
        """Return the mask of a look-back, which may reach to before the block."""
        earlier = -offset - len(self._records)
        if earlier <= 0:
            return self._records[offset]
        return 1 << (self._space.num_rows + earlier - 1)

    def _parity(self, note: stim.CircuitInstruction) -> int:
        """Return the mask of the targets of a detector or an observable."""
        mask = 0
        for target in note.targets_copy():
            if target.is_measurement_record_target:
                mask ^= self._record(target.value)
            else:
                mask ^= self._flipped(target.value, target.pauli_type)
        return mask

    def _repeat(self, body: "_Summary", trips: int) -> None:
        """Extend the block by so many trips of a body, which is squared in place as it goes."""
        while trips:
            if trips % 2:
                self._extend(body)
            trips //= 2
            if trips:
                body._extend(body)

    def _extend(self, block: "_Summary") -> None:
        """Run a block after this one; it may be this one."""
        checks = [(self._through(mask), name) for mask, name in block._checks]
        rows = [self._through(mask) for mask in block.rows]
        records = [self._through(mask) for mask in block._records]
        for mask, name in checks:
            self.require(mask, name)
        self._records.extend(records)
        masks, self._coins = _with_fewest_coins([*rows, *self._records], self._space.size)
        self.rows = masks[: len(rows)]
        self._records = deque(masks[len(rows) :], maxlen=self._space.reach)

    def _through(self, mask: int) -> int:
        """Return a mask of the next block in terms of what came before this one."""
        size = self._space.size
        num_rows = self._space.num_rows
        coins, inputs = _split(mask, size)
        result = coins << (size + self._coins)  # the next block's coins follow this one's
        for k in members(inputs):
            result ^= self.rows[k] if k < num_rows else self._record(num_rows - k - 1)
        return result


def _split(mask: int, size: int) -> tuple[int, int]:
    """Return a mask's coins, and its bits from before the block."""
    return mask >> size, mask & ((1 << size) - 1)


def _with_fewest_coins(masks: Sequence[int], size: int) -> tuple[list[int], int]:
    """Return the masks in terms of as few new coins as can be, and the number of those.

    Only which sums of masks are free of coins matters, so a basis of coins is enough.
    """
    basis: dict[int, tuple[int, int]] = {}  # by its top bit: a sum of old coins, and its new coin
    shorter = []
    for mask in masks:
        coins, rewritten = _split(mask, size)
        while coins:
            old, new = basis.setdefault(coins.bit_length(), (coins, 1 << (size + len(basis))))
            coins ^= old
            rewritten ^= new
        shorter.append(rewritten)
    return shorter, len(basis)


@cache
def _action(gate: str) -> list[list[int]]:
    """Return, for each part of the frame after a gate, the parts before it whose sum it is."""
    tableau = stim.Tableau.from_named_gate(gate)
    qubits = range(len(tableau))
    images = [of(q).to_numpy() for q in qubits for of in (tableau.x_output, tableau.z_output)]
    parts = product(qubits, (0, 1))
    return [[k for k, image in enumerate(images) if image[part][qubit]] for qubit, part in parts]
