"""Verifying a memory in adapted rounds, against the code that its result claims for them."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import accumulate, pairwise, product
from operator import xor
from typing import Any

import stim

from canopus._core.algebra.gf2 import dependencies
from canopus._core.base.errors import VerificationError
from canopus._core.results.adapted import AdaptationResult, Claim, Pauli
from canopus._io.formats.stim_limits import check_circuit, with_fewer_trips
from canopus._verify.stim.completeness import (
    Records,
    check_readout_complete,
    check_rounds_complete,
    parity_of,
)
from canopus._verify.stim.routing import check as check_routing

_NOTES = ("DETECTOR", "OBSERVABLE_INCLUDE")
_IDENTITY: Pauli = ("Z", ())
_OTHER = {"X": "Z", "Z": "X"}
_MEASURES = {"X": "MX", "Z": "M"}
_PAULIS = {"R": "Z", "RX": "X", "M": "Z", "MX": "X"}  # on each qubit of an operation
_PAULIS |= {"CX": "ZX", "CZ": "ZZ", "XCZ": "XZ", "XCX": "XX"}
_INPUT_TRIPS = 3  # of each loop; its rounds are all alike

_Readings = dict[int, dict[int, int]]  # by stabilizer and round


def check(result: AdaptationResult, circuit: Any) -> None:
    """Raise unless the result is a routing of its own rounds, and those keep what they claim."""
    check_circuit(circuit)
    source, plain, claims, routing, turned = result._evidence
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
    declared = Records(with_fewer_trips(circuit.without_noise(), _INPUT_TRIPS))
    _check_memory(_as_css(short, turned), claims, declared)


def _as_css(circuit: stim.Circuit, turned: Collection[int]) -> stim.Circuit:
    """Unroll a circuit, and exchange X and Z on the `turned` sites. Only CX gates may be left."""
    lines = []
    for instruction in _unrolled(circuit):
        if instruction.name in (*_NOTES, "SHIFT_COORDS"):
            lines.append(str(instruction))
            continue
        paulis = _PAULIS.get(instruction.name, "")
        for group in instruction.target_groups():
            sites = [target.value for target in group]
            own = "".join(
                _OTHER[p] if q in turned else p for p, q in zip(paulis, sites, strict=False)
            )
            if own not in ("X", "Z", "ZX"):
                raise VerificationError("the rounds are not those of a CSS code")
            name = "CX" if own == "ZX" else instruction.name[0] + own
            lines.append(" ".join([name, *map(str, sites)]))
    return stim.Circuit("\n".join(lines))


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


def _parts(circuit: stim.Circuit) -> list[stim.Circuit]:
    """Return the operations of each round, and then those of the readout."""
    parts = [stim.Circuit()]
    for instruction in circuit:
        if instruction.name == "SHIFT_COORDS":
            parts.append(stim.Circuit())
        elif instruction.name not in _NOTES:
            parts[-1].append(instruction)
    return parts


def _check_memory(circuit: stim.Circuit, claims: Sequence[Claim], source: Records) -> None:
    """Raise unless the rounds, which take turns, keep and watch the codes of the two claims."""
    *rounds, readout = _parts(circuit)
    basis = "X" if readout[0].name == "MX" else "Z"
    for claim in claims:
        _check_code(claim, circuit.num_qubits)
    for in_first, in_second in zip(claims[0].readings, claims[1].readings, strict=True):
        if not (in_first or in_second):
            raise VerificationError("a stabilizer is never measured")
    # The first round also holds the preparation, so the detectors' determinism vouches for it.
    for number, each in enumerate(rounds[1:], start=1):
        _check_round(each, claims[(number - 1) % 2], claims[number % 2], circuit.num_qubits)
    records = Records(circuit)
    ends = list(accumulate(each.num_measurements for each in rounds))
    own = records.by_gate[_MEASURES[basis]]
    other = records.by_gate[_MEASURES[_OTHER[basis]]]
    _check_comparisons(_readings(claims, ends, basis), records.detectors)
    check_rounds_complete(records, own, ends)
    if source.watches_every_qubit or any(parity & other for parity in records.detectors):
        readings = _readings(claims, ends, _OTHER[basis])
        _check_comparisons(readings, records.detectors)
        check_rounds_complete(records, other, ends, _redundancies(claims[0], readings))
    last = claims[(len(rounds) - 1) % 2]
    _check_observables(records, last.logical_zs if basis == "X" else last.logical_xs)
    check_readout_complete(records, own, source)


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


def _readings(claims: Sequence[Claim], round_ends: Sequence[int], basis: str) -> _Readings:
    """Return, for each stabilizer of this basis, the parity that gives it in each round."""
    own = [k for k, (pauli, _) in enumerate(claims[0].stabilizers) if pauli == basis]
    found: _Readings = {k: {} for k in own}
    for number, start in enumerate([0, *round_ends[:-1]]):
        for k in own:
            if reading := claims[number % 2].readings[k]:
                found[k][number] = parity_of(reading) << start
    return found


def _check_comparisons(readings: _Readings, detectors: Iterable[int]) -> None:
    """Raise unless a detector compares each reading of a stabilizer with the one before."""
    declared = set(detectors)
    for by_round in readings.values():
        for before, number in pairwise(by_round):
            if by_round[before] ^ by_round[number] not in declared:
                raise VerificationError(f"a stabilizer has no detector in round {number + 1}")


def _redundancies(claim: Claim, readings: _Readings) -> Iterator[int]:
    """Yield the first readings of each set of stabilizers whose product is the identity.

    Such a parity is known though each reading is random. It spans the whole code, as on a torus,
    and by custom is no detector.
    """
    supports = [parity_of(claim.stabilizers[k][1]) for k in readings]
    firsts = [next(iter(by_round.values()), 0) for by_round in readings.values()]
    for chosen in dependencies(supports):
        yield reduce(xor, (first for k, first in enumerate(firsts) if chosen >> k & 1))


def _check_observables(records: Records, flips: Sequence[Pauli]) -> None:
    """Raise unless one of `flips` anticommutes with each observable, so none is a stabilizer."""
    for parity in records.observables:
        qubits = {qubit for k, qubit in enumerate(records.qubits) if parity >> k & 1}
        if not any(len(qubits.intersection(flip)) % 2 for _, flip in flips):
            raise VerificationError("an observable is not a logical operator")
