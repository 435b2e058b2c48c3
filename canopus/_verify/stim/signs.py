"""The signs of many stabilizer flows at once. Stim checks them one by one, which is far slower."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import product

import stim

from canopus._verify.stim.generators import Flow

_I, _X, _Y, _Z = range(4)


@cache
def _pulled_back(gate: str) -> list[tuple[tuple[int, ...], list[int], bool]]:
    """Each Pauli after a gate, the one before it, and whether the sign differs."""
    inverse = stim.Tableau.from_named_gate(gate).inverse()
    paulis = list(product(range(4), repeat=len(inverse)))
    images = (inverse(stim.PauliString(each)) for each in paulis)
    return [(each, list(x), x.sign == -1) for each, x in zip(paulis, images, strict=True)]


def negative_flows(circuit: stim.Circuit, flows: Sequence[Flow], inverted: Sequence[bool]) -> int:
    """The flows must hold up to sign, and the circuit measure and reset single qubits only.

    `inverted` says of each measurement whether its result is. Each flow's output is carried
    backwards through the circuit. A set of flows is an integer with a bit for each, and every
    qubit has four sets: the flows that have I, X, Y and Z on it.
    """
    everyone, negative = (1 << len(flows)) - 1, 0
    sets: dict[int, list[int]] = defaultdict(lambda: [everyone, 0, 0, 0])
    readers = [0] * circuit.num_measurements
    for k, (_, after, records) in enumerate(flows):
        for qubit in after.pauli_indices():
            sets[qubit][_I] ^= 1 << k
            sets[qubit][after[qubit]] ^= 1 << k
        for record in records:
            readers[record] ^= 1 << k
            negative ^= inverted[record] << k

    for instruction in reversed(circuit):
        name, gate = instruction.name, stim.gate_data(instruction.name)
        for group in reversed(instruction.target_groups()):
            qubits = [target.value for target in group]
            if name == "MPAD":
                negative ^= readers.pop() * qubits[0]
            elif gate.is_unitary:
                negative ^= _through_gate(name, qubits, sets)
            else:
                own = sets[qubits[0]] = [everyone, 0, 0, 0] if gate.is_reset else sets[qubits[0]]
                if gate.produces_measurements:
                    reading = readers.pop()
                    own[_I] ^= reading
                    own[{"X": _X, "Y": _Y}.get(name[-1], _Z)] ^= reading
    return negative


def _through_gate(name: str, qubits: Sequence[int], sets: dict[int, list[int]]) -> int:
    """Return the flows whose sign changes."""
    first, second = sets[qubits[0]], sets[qubits[-1]]
    earlier, flipped = [[0, 0, 0, 0] for _ in qubits], 0
    for after, before, flips in _pulled_back(name):
        if members := first[after[0]] & second[after[-1]]:
            for own, pauli in zip(earlier, before, strict=True):
                own[pauli] |= members
            flipped |= members * flips
    sets.update(zip(qubits, earlier, strict=True))
    return flipped
