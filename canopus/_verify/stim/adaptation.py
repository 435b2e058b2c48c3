"""Verifying a memory in adapted rounds, against the code that its result claims for them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import stim

from canopus._base.errors import VerificationError
from canopus._formats.stim_limits import check_circuit, with_fewer_trips
from canopus._results.adapted import AdaptationResult, Claim, Pauli
from canopus._verify.stim.routing import check as check_routing

_NOTES = ("DETECTOR", "OBSERVABLE_INCLUDE")


def check(result: AdaptationResult, circuit: Any) -> None:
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
    """How often each instruction runs, by name, and how often each qubit is measured."""
    counts: Counter[Any] = Counter()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            counts.update({k: n * item.repeat_count for k, n in _counts(item.body_copy()).items()})
        else:
            counts[item.name] += 1
            counts.update(t.value for t in item.targets_copy() if item.num_measurements)
    return counts


def _rounds(memory: stim.Circuit) -> int:
    return max(count for key, count in _counts(memory).items() if isinstance(key, int))


def _unrolled(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield from [*_unrolled(item.body_copy())] * item.repeat_count
        else:
            yield item


def _parts(circuit: stim.Circuit) -> tuple[list[stim.Circuit], list[set[int]], list[set[int]]]:
    """The operations of each round and of the readout, then the detectors and the observables."""
    parts, seen = [stim.Circuit()], 0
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
    (*rounds, readout), detectors, observables = _parts(circuit)
    basis = "X" if readout[0].name == "MX" else "Z"
    for claim in claims:
        _check_code(claim, circuit.num_qubits)
    if not all(map(any, zip(claims[0].readings, claims[1].readings, strict=True))):
        raise VerificationError("a stabilizer is never measured")
    # The first round also holds the preparation, so the detectors' determinism vouches for it.
    for number, each in enumerate(rounds[1:], start=1):
        _check_round(each, claims[(number - 1) % 2], claims[number % 2], circuit.num_qubits)
    _check_detectors(rounds, claims, basis, detectors)
    last = claims[(len(rounds) - 1) % 2]
    _check_readout(circuit, readout, last, basis, detectors)
    _check_observables(circuit, observables, last.logical_zs if basis == "X" else last.logical_xs)


def _string(pauli: Pauli, width: int) -> stim.PauliString:
    string = stim.PauliString(width)
    for qubit in pauli[1]:
        string[qubit] = pauli[0]
    return string


def _check_code(claim: Claim, width: int) -> None:
    stabilizers, xs, zs = (
        [_string(each, width) for each in paulis]
        for paulis in (claim.stabilizers, claim.logical_xs, claim.logical_zs)
    )
    if not all(a.commutes(b) for a in stabilizers for b in (*stabilizers, *xs, *zs)):
        raise VerificationError("the stabilizers and the logical operators do not commute")
    if any(x.commutes(z) == (j == k) for j, x in enumerate(xs) for k, z in enumerate(zs)):
        raise VerificationError("the logical operators are not those of separate qubits")


def _check_round(operations: stim.Circuit, before: Claim, after: Claim, width: int) -> None:
    def flow(start: Pauli, end: Pauli | None, records: Sequence[int] = ()) -> stim.Flow:
        output = _string(end or ("Z", ()), width)
        return stim.Flow(input=_string(start, width), output=output, measurements=records)

    starts, ends = ([*each.logical_xs, *each.logical_zs] for each in (before, after))
    if not operations.has_all_flows(list(map(flow, starts, ends)), unsigned=True):
        raise VerificationError("a round does not keep the logical operators")
    flows = list(map(flow, before.stabilizers, after.stabilizers))
    measured = zip(before.stabilizers, after.readings, strict=True)
    flows += (flow(stabilizer, None, records) for stabilizer, records in measured if records)
    if not operations.has_all_flows(flows, unsigned=True):
        raise VerificationError("a round does not measure the code that it claims")


def _check_detectors(
    rounds: Sequence[stim.Circuit], claims: Sequence[Claim], basis: str, found: Sequence[set[int]]
) -> None:
    """Each measurement of a stabilizer of the memory's basis is compared with the one before."""
    detectors, start = set(map(frozenset, found)), 0
    latest: dict[int, frozenset[int]] = {}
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
    """Each stabilizer of the memory's basis is read once more from the data qubits."""
    data = [target.value for instruction in readout for target in instruction.targets_copy()]
    start = circuit.num_measurements - len(data)
    read = {frozenset(data[k - start] for k in each if k >= start) for each in detectors}
    for own, qubits in last.stabilizers:
        if own == basis and (support := frozenset(data) & {*qubits}) and support not in read:
            raise VerificationError("a stabilizer has no detector at the readout")


def _check_observables(
    circuit: stim.Circuit, observables: Sequence[set[int]], flips: Sequence[Pauli]
) -> None:
    """A logical operator of the other basis flips each one, so none is a mere stabilizer."""
    measured = [
        t.value for x in circuit.flattened() if x.num_measurements for t in x.targets_copy()
    ]
    for records in observables:
        qubits = {measured[record] for record in records}
        if not any(len(qubits.intersection(flip)) % 2 for _, flip in flips):
            raise VerificationError("an observable is not a logical operator")
