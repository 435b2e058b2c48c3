"""Verifying a memory in adapted rounds, against the code that its result claims for them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import stim

from canopus._base.errors import VerificationError
from canopus._formats.stim_limits import check_circuit, with_fewer_trips
from canopus._results.adapted import AdaptationResult, Claim, Pauli
from canopus._verify.stim.routing import check as check_routing

_NOTES = ("DETECTOR", "OBSERVABLE_INCLUDE")
_IDENTITY: Pauli = ("Z", ())


def check(result: AdaptationResult, circuit: Any) -> None:
    """Raise unless the result is a routing of its own rounds, and those keep what they claim."""
    check_circuit(circuit)
    source, plain, claims, routing = result._evidence
    if circuit.without_noise() != source.without_noise():
        raise VerificationError("the result was made for another circuit")
    check_routing(replace(routing, circuit=result.circuit, cost=result.cost), plain)
    if result.adapted != bool(claims):
        raise VerificationError("`adapted` does not say how the circuit was made")
    if not claims:
        return
    if plain.num_observables != circuit.num_observables:
        raise VerificationError("the observables are not those of the input")
    if _counts(plain)["SHIFT_COORDS"] != _rounds(circuit):
        raise VerificationError("the number of rounds is not that of the input")
    # Every later trip of the loop stands after the same two rounds as its second.
    short = with_fewer_trips(plain, 2)
    try:
        short.detector_error_model()
    except ValueError:
        raise VerificationError("a detector or an observable is not deterministic") from None
    _check_memory(short, claims)


def _counts(circuit: stim.Circuit) -> Counter[Any]:
    """Count how often each instruction runs, by name, and how often each qubit is measured."""
    counts: Counter[Any] = Counter()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            for key, count in _counts(item.body_copy()).items():
                counts[key] += count * item.repeat_count
        else:
            counts[item.name] += 1
            if item.num_measurements:
                counts.update(target.value for target in item.targets_copy())
    return counts


def _rounds(memory: stim.Circuit) -> int:
    """Return the number of rounds: the most times that any qubit is measured."""
    return max(count for key, count in _counts(memory).items() if isinstance(key, int))


def _unrolled(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    """Yield the instructions of every trip. Stim's `flattened` would drop SHIFT_COORDS."""
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield from [*_unrolled(item.body_copy())] * item.repeat_count
        else:
            yield item


def _parts(circuit: stim.Circuit) -> tuple[list[stim.Circuit], list[set[int]], list[set[int]]]:
    """Return the operations of each round and of the readout, the detectors and the observables.

    Those two are sets of measurements, numbered from the start.
    """
    parts = [stim.Circuit()]
    seen = 0
    notes: dict[str, list[set[int]]] = {name: [] for name in _NOTES}
    for instruction in _unrolled(circuit):
        if instruction.name == "SHIFT_COORDS":
            parts.append(stim.Circuit())
        elif instruction.name in _NOTES:
            notes[instruction.name].append({seen + t.value for t in instruction.targets_copy()})
        else:
            parts[-1].append(instruction)
            seen += instruction.num_measurements
    return parts, notes["DETECTOR"], notes["OBSERVABLE_INCLUDE"]


def _check_memory(circuit: stim.Circuit, claims: Sequence[Claim]) -> None:
    """Raise unless the rounds, which take turns, keep and watch the codes of the two claims."""
    parts, detectors, observables = _parts(circuit)
    *rounds, readout = parts
    basis = "X" if readout[0].name == "MX" else "Z"
    for claim in claims:
        _check_code(claim, circuit.num_qubits)
    for in_first, in_second in zip(claims[0].readings, claims[1].readings, strict=True):
        if not (in_first or in_second):
            raise VerificationError("a stabilizer is never measured")
    # The first round also holds the preparation, so the detectors' determinism vouches for it.
    for number, each in enumerate(rounds[1:], start=1):
        _check_round(each, claims[(number - 1) % 2], claims[number % 2], circuit.num_qubits)
    _check_detectors(rounds, claims, basis, detectors)
    last = claims[(len(rounds) - 1) % 2]
    _check_readout(circuit, readout, last, basis, detectors)
    _check_observables(circuit, observables, last.logical_zs if basis == "X" else last.logical_xs)


def _string(pauli: Pauli, width: int) -> stim.PauliString:
    basis, qubits = pauli
    string = stim.PauliString(width)
    for qubit in qubits:
        string[qubit] = basis
    return string


def _check_code(claim: Claim, width: int) -> None:
    """Raise unless the claimed operators commute as those of a code do."""
    stabilizers = [_string(each, width) for each in claim.stabilizers]
    xs = [_string(each, width) for each in claim.logical_xs]
    zs = [_string(each, width) for each in claim.logical_zs]
    if not all(a.commutes(b) for a, b in product(stabilizers, [*stabilizers, *xs, *zs])):
        raise VerificationError("the stabilizers and the logical operators do not commute")
    for (j, x), (k, z) in product(enumerate(xs), enumerate(zs)):
        anticommutes = not x.commutes(z)
        if anticommutes != (j == k):
            raise VerificationError("the logical operators are not those of separate qubits")


def _check_round(operations: stim.Circuit, before: Claim, after: Claim, width: int) -> None:
    """Raise unless a round takes one claim's code to the other's, and measures what it claims."""

    def flow(start: Pauli, end: Pauli, records: Sequence[int] = ()) -> stim.Flow:
        output = _string(end, width)
        return stim.Flow(input=_string(start, width), output=output, measurements=records)

    starts = [*before.logical_xs, *before.logical_zs]
    ends = [*after.logical_xs, *after.logical_zs]
    if not operations.has_all_flows(list(map(flow, starts, ends)), unsigned=True):
        raise VerificationError("a round does not keep the logical operators")
    flows = list(map(flow, before.stabilizers, after.stabilizers))
    for stabilizer, records in zip(before.stabilizers, after.readings, strict=True):
        if records:
            flows.append(flow(stabilizer, _IDENTITY, records))
    if not operations.has_all_flows(flows, unsigned=True):
        raise VerificationError("a round does not measure the code that it claims")


def _check_detectors(
    rounds: Sequence[stim.Circuit], claims: Sequence[Claim], basis: str, found: Sequence[set[int]]
) -> None:
    """Raise unless each reading of a stabilizer of this basis is compared with the one before."""
    detectors = set(map(frozenset, found))
    start = 0  # the round's first measurement
    latest: dict[int, frozenset[int]] = {}  # by stabilizer, its last reading
    for number, each in enumerate(rounds):
        stabilizers, readings, *_ = claims[number % 2]
        for k, ((own, _), reading) in enumerate(zip(stabilizers, readings, strict=True)):
            if own == basis and reading:
                records = frozenset(start + record for record in reading)
                if records | latest.get(k, frozenset()) not in detectors:
                    raise VerificationError(f"a stabilizer has no detector in round {number + 1}")
                latest[k] = records
        start += each.num_measurements


def _check_readout(
    circuit: stim.Circuit,
    readout: stim.Circuit,
    last: Claim,
    basis: str,
    detectors: Sequence[set[int]],
) -> None:
    """Raise unless each stabilizer of this basis is read once more from the data qubits."""
    data = [target.value for instruction in readout for target in instruction.targets_copy()]
    start = circuit.num_measurements - len(data)
    read = set()  # for each detector, the data qubits whose readout is in it
    for records in detectors:
        read.add(frozenset(data[record - start] for record in records if record >= start))
    data_qubits = frozenset(data)
    for own, qubits in last.stabilizers:
        support = data_qubits.intersection(qubits)
        if own == basis and support and support not in read:
            raise VerificationError("a stabilizer has no detector at the readout")


def _check_observables(
    circuit: stim.Circuit, observables: Sequence[set[int]], flips: Sequence[Pauli]
) -> None:
    """Raise unless one of `flips` anticommutes with each observable, so none is a stabilizer."""
    measured = []
    for instruction in circuit.flattened():
        if instruction.num_measurements:
            measured += [target.value for target in instruction.targets_copy()]
    for records in observables:
        qubits = {measured[record] for record in records}
        if not any(len(qubits.intersection(flip)) % 2 for _, flip in flips):
            raise VerificationError("an observable is not a logical operator")
