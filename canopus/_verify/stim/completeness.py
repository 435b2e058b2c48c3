"""Proving that a memory's detectors leave out nothing that its measurements determine.

Stim finds every product of measurements that is deterministic, and so needs no claim. A *parity*
is such a product, held as an integer with a bit for each measurement.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property, reduce
from operator import or_, xor

import stim

from canopus._core.algebra.gf2 import independent
from canopus._core.base.errors import VerificationError

_NOTES = ("DETECTOR", "OBSERVABLE_INCLUDE")


def parity_of(records: Iterable[int]) -> int:
    return reduce(xor, (1 << record for record in records), 0)


class Records:
    """A circuit's measurements, and the parities that it declares."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self.qubits: list[int] = []  # of each measurement
        self.detectors: list[int] = []
        self.by_gate: dict[str, int] = defaultdict(int)  # the measurements that each name makes
        self._operations = stim.Circuit()
        observables: dict[float, int] = defaultdict(int)
        for instruction in circuit.flattened():
            targets = instruction.targets_copy()
            seen = len(self.qubits)
            if instruction.name not in _NOTES:
                self._operations.append(instruction)
                if instruction.num_measurements:
                    self.qubits += [target.value for target in targets]
                    self.by_gate[instruction.name] |= parity_of(range(seen, len(self.qubits)))
                continue
            records = (seen + t.value for t in targets if t.is_measurement_record_target)
            # A circuit with fewer trips than it was written for may look back past its start.
            parity = parity_of(record for record in records if record >= 0)
            if instruction.name == "DETECTOR":
                self.detectors.append(parity)
            else:
                observables[instruction.gate_args_copy()[0]] ^= parity
        self.observables = list(observables.values())

    @cached_property
    def deterministic(self) -> list[int]:
        """Parities that generate all the deterministic ones."""
        found = self._operations.missing_detectors()
        count = len(self.qubits)
        return [parity_of(count + t.value for t in each.targets_copy()) for each in found]

    def missing(self, mask: int, declared: Iterable[int]) -> list[int]:
        """Return generators of what `declared` leaves out, going by the records in `mask` alone.

        Their last records all differ, so none could end earlier.
        """
        pivots: dict[int, int] = {}
        independent((parity & mask for parity in declared), pivots)
        return independent((parity & mask for parity in self.deterministic), pivots)

    @property
    def watches_every_qubit(self) -> bool:
        """Whether each measured qubit is in a detector, as both bases' ancillas then are."""
        watched = reduce(or_, self.detectors, 0)
        return {q for k, q in enumerate(self.qubits) if watched >> k & 1} == set(self.qubits)

    def unobserved_logicals(self) -> int:
        """Count what the readout of the data determines, and nothing declares."""
        counts = Counter(self.qubits)
        readout = parity_of(k for k, qubit in enumerate(self.qubits) if counts[qubit] == 1)
        return len(self.missing(readout, [*self.detectors, *self.observables]))


def check_rounds_complete(
    records: Records, mask: int, round_ends: list[int], excused: Iterable[int] = ()
) -> None:
    """Raise if the rounds determine a parity of one basis's records that no detectors give."""
    if any(parity & mask and parity & ~mask for parity in records.detectors):
        raise VerificationError("a detector mixes the two bases")
    missing = records.missing(mask, [*records.detectors, *excused])
    for number, end in enumerate(round_ends, start=1):
        if any(parity.bit_length() <= end for parity in missing):
            raise VerificationError(f"a stabilizer has no detector in round {number}")


def check_readout_complete(records: Records, mask: int, source: Records) -> None:
    """Raise if the readout leaves more unwatched than the input's unobserved logical qubits."""
    missing = records.missing(mask, [*records.detectors, *records.observables])
    if missing and len(missing) > source.unobserved_logicals():
        raise VerificationError("a stabilizer has no detector at the readout")
