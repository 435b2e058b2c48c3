"""The signs of many stabilizer flows at once. Stim checks them one by one, which is far slower."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import product

import stim

from canopus._verify.stim.generators import Flow

_I, _X, _Y, _Z = range(4)  # as Stim numbers them
_MEASURED = {"X": _X, "Y": _Y}  # by the last letter of a measurement's name; else Z


@cache
def _pulled_back(gate: str) -> list[tuple[tuple[int, ...], list[int], bool]]:
    """Return each Pauli after a gate, the one before it, and whether the sign differs."""
    inverse = stim.Tableau.from_named_gate(gate).inverse()
    table = []
    for after in product(range(4), repeat=len(inverse)):
        before = inverse(stim.PauliString(after))
        table.append((after, list(before), before.sign == -1))
    return table


def negative_flows(circuit: stim.Circuit, flows: Sequence[Flow], inverted: Sequence[bool]) -> int:
    """Return the set of the flows that hold with a minus sign.

    The flows must hold up to sign, and the circuit measure and reset single qubits only.
    `inverted` says of each measurement whether its result is. Each flow's output is carried
    backwards through the circuit. A set of flows is an integer with a bit for each, and every
    qubit has four sets: the flows that have I, X, Y and Z on it.
    """
    all_flows = (1 << len(flows)) - 1
    negative = 0
    sets: dict[int, list[int]] = defaultdict(lambda: [all_flows, 0, 0, 0])
    readers = [0] * circuit.num_measurements  # by measurement, the flows that include it
    for k, (_, after, records) in enumerate(flows):
        for qubit in after.pauli_indices():
            sets[qubit][_I] ^= 1 << k
            sets[qubit][after[qubit]] ^= 1 << k
        for record in records:
            readers[record] ^= 1 << k
            if inverted[record]:
                negative ^= 1 << k

    for instruction in reversed(circuit):
        name = instruction.name
        gate = stim.gate_data(name)
        for group in reversed(instruction.target_groups()):
            qubits = [target.value for target in group]
            if name == "MPAD":
                reading = readers.pop()
                if qubits[0]:  # the constant that it records
                    negative ^= reading
            elif gate.is_unitary:
                negative ^= _through_gate(name, qubits, sets)
            else:
                if gate.is_reset:
                    sets[qubits[0]] = [all_flows, 0, 0, 0]
                own = sets[qubits[0]]
                if gate.produces_measurements:
                    reading = readers.pop()
                    own[_I] ^= reading
                    own[_MEASURED.get(name[-1], _Z)] ^= reading
    return negative


def _through_gate(name: str, qubits: Sequence[int], sets: dict[int, list[int]]) -> int:
    """Carry `sets` back through a gate, and return the flows whose sign changes."""
    first = sets[qubits[0]]
    second = sets[qubits[-1]]  # the same, for a one-qubit gate
    earlier = [[0, 0, 0, 0] for _ in qubits]
    flipped = 0
    for after, before, flips in _pulled_back(name):
        members = first[after[0]] & second[after[-1]]
        if members:
            for own, pauli in zip(earlier, before, strict=True):
                own[pauli] |= members
            if flips:
                flipped |= members
    sets.update(zip(qubits, earlier, strict=True))
    return flipped
